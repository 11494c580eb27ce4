"""What the three packages share, so that none writes it again. It is private."""
