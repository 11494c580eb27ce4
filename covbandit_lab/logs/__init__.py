"""Scoring agents on a log: `models` of the log, `estimators` of a value, and `evaluation`."""
