"""What `covbandit_lab` may use of this package beyond its public names. It is not for users."""

from covbandit_env import checks, drawing, specs, style
from covbandit_env.checks import Array
from covbandit_env.files import write_atomically
from covbandit_env.game import Game, ResampledRows
from covbandit_env.problems.base import Block, Problem, require_possible_margin
from covbandit_env.problems.catalog import BUILDERS, DESCRIPTIONS
from covbandit_env.view import View, view_of

__all__ = [
    "BUILDERS",
    "DESCRIPTIONS",
    "Array",
    "Block",
    "Game",
    "ResampledRows",
    "View",
    "checks",
    "drawing",
    "horizon_note",
    "require_possible_margin",
    "specs",
    "style",
    "table_warnings",
    "view_of",
    "write_atomically",
]


def horizon_note(problem: Problem, horizon: int) -> str | None:
    """What a user should know about a game of this length, if anything."""
    return problem._horizon_note(horizon)


def table_warnings(problem: Problem) -> list[str]:
    """What the reader warned of, if the problem is a table."""
    lines = getattr(problem, "summary", "").splitlines()
    return [line.removeprefix("Warning: ") for line in lines if line.startswith("Warning: ")]
