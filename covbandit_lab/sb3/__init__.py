"""All that imports Stable-Baselines3."""
