"""What becomes of a run's warnings. Those about ranges are its notes, and the rest are shown."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from agents.harness import RangeWarning

# Changing the filters makes Python forget which warnings it has shown, so each run would repeat
# them. These are the ones shown in this experiment.
shown_warnings: set[tuple[str, str, int]] = set()


@contextmanager
def caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(
            record=True, action="default", category=RangeWarning
        ) as caught:
            yield caught
    finally:
        for warning in caught:
            seen = str(warning.message), warning.filename, warning.lineno
            if not issubclass(warning.category, RangeWarning) and seen not in shown_warnings:
                shown_warnings.add(seen)
                warnings.showwarning(
                    warning.message, warning.category, warning.filename, warning.lineno
                )


def notes_in(caught: list[warnings.WarningMessage]) -> list[str]:
    ranges = (warning for warning in caught if issubclass(warning.category, RangeWarning))
    return list(dict.fromkeys(str(warning.message) for warning in ranges))
