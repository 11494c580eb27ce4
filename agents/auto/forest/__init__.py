"""Randomised trees that the arms share. `trees` keeps them, `growing` cuts, `reading` forecasts."""
