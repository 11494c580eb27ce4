"""Where in a student's files a run failed, and what may mend it."""

import os
from pathlib import Path

from agents.harness import MissingArgumentError
from covbandit_lab.contests.sources import CELL
from covbandit_lab.sweep.records import Failure

_LONGEST_ERROR = 300
_SIGNATURES = {"act": "act(self, x)", "update": "update(self, x, arm, reward)"}


def reason(failure: Failure, file: Path, folder: Path) -> str:
    """The game, the line and the error, with paths counted from the class's `folder`."""
    place = ""
    if failure.place:
        source, line = failure.place
        if source.startswith(CELL):
            source = f"{file.name}, cell {source.removeprefix(CELL).rstrip('>')}"
        place = f" at {Path(source).name}, line {line}"
    error = failure.error.replace(f"{folder}{os.sep}", "")[:_LONGEST_ERROR]
    return f"failed on {failure.problem.label}{place}: {error}{_advice(failure)}"


def _advice(failure: Failure) -> str:
    if failure.error_type == MissingArgumentError.__name__:
        return ". Give it a default, or call it n_arms, dim, horizon or seed"
    if failure.error_type == EOFError.__name__:
        return ". Nobody answers input() in a tournament"
    # With no line of the student's in the traceback, the call itself did not fit.
    is_bad_call = failure.error_type == TypeError.__name__ and not failure.own_lines
    if is_bad_call and failure.phase in _SIGNATURES:
        return f". Write {_SIGNATURES[failure.phase]}"
    return ""
