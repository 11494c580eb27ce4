"""Pictures. Each public function takes Matplotlib axes, or makes them, and returns them."""
