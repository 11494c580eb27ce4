"""What `covbandit_lab` may use of this package beyond its public names. It is not for users."""

from typing import Any

from covbandit_env import checks, drawing, specs, style
from covbandit_env.checks import Array
from covbandit_env.files import write_atomically
from covbandit_env.game import Game, ResampledRows
from covbandit_env.problems.base import Block, Problem, require_possible_margin
from covbandit_env.problems.catalog import BUILDERS, DESCRIPTIONS
from covbandit_env.problems.suite import LoweredBeta
from covbandit_env.view import Axis, View, view_of

__all__ = [
    "BUILDERS",
    "DESCRIPTIONS",
    "Array",
    "Axis",
    "Block",
    "Game",
    "LoweredBeta",
    "ResampledRows",
    "View",
    "checks",
    "drawing",
    "horizon_note",
    "read_log",
    "remarks",
    "require_possible_margin",
    "specs",
    "style",
    "view_of",
    "write_atomically",
]


def horizon_note(problem: Problem, horizon: int) -> str | None:
    """What a user should know about a game of this length, if anything."""
    return problem._horizon_note(horizon)


def remarks(problem: Problem) -> tuple[str, ...]:
    """What a user was warned of when the problem was made."""
    return problem._remarks


def read_log(source: Any, arm: Any, reward: Any, propensity: Any, options: dict[str, Any]) -> Any:
    from covbandit_env.tables import table  # on first use, because it brings pandas

    return table.from_log(source, arm, reward, propensity, options)
