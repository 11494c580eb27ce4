"""Scoring agents on a log: `models` of it, `warning_signs` in it, `estimators` and `evaluation`."""
