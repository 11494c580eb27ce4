"""What `covbandit_lab` may use of this package beyond its public names. It is not for users."""

from covbandit_env import checks, specs
from covbandit_env.files import write_atomically
from covbandit_env.game import Game, ResampledRows
from covbandit_env.problems.base import Block, Problem
from covbandit_env.problems.laws import Array

__all__ = [
    "Array",
    "Block",
    "Game",
    "ResampledRows",
    "checks",
    "horizon_note",
    "specs",
    "write_atomically",
]


def horizon_note(problem: Problem, horizon: int) -> str | None:
    """What a user should know about a game of this length, if anything."""
    return problem._horizon_note(horizon)
