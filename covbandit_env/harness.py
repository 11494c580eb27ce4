"""The helpers that `covbandit_lab` shares with this package. They are not for users."""

from typing import Any

from covbandit_env.game import Block
from covbandit_env.loading import load
from covbandit_env.meta import with_last_pull
from covbandit_env.problems.base import NOT_REDRAWN, ProblemWarning
from covbandit_env.problems.catalog import BUILDERS, NotAProblemError, is_redrawn, options_of
from covbandit_env.problems.datasets import TABLES
from covbandit_env.problems.feedback import Batch, batch_ends, logged_pulls
from covbandit_env.problems.ranges import find_ranges
from covbandit_env.problems.variations import VARIATIONS
from covbandit_env.regret import RegretMeter
from covbandit_env.rendering import drawing, style, views
from covbandit_env.table_options import Column, ColumnList, TableSource
from covbandit_env.text import printable, shortened, split_formulas
from covbandit_env.wrappers import Flattened


def read_log(source: Any, arm: Any, reward: Any, propensity: Any, options: dict[str, Any]) -> Any:
    from covbandit_env.tables import table  # on first use, because it brings pandas

    return table.from_log(source, arm, reward, propensity, options)
