"""Finished runs: their `scores` with `intervals`, as `tables`, a `report` and `files`.

`results` is what users hold.
"""
