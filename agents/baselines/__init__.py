"""The standard baselines, one a file. All break ties at random from their seed."""
