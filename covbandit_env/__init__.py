"""The world: problems and the Gymnasium environments. Importing this registers the envs."""

from typing import TYPE_CHECKING, Any

import gymnasium

from covbandit_env.env import CovBanditEnv
from covbandit_env.problems.base import Problem
from covbandit_env.problems.catalog import make_problem
from covbandit_env.wrappers import AsBandit

if TYPE_CHECKING:
    from covbandit_env.tables.scaling import Scaling

__all__ = ["AsBandit", "CovBanditEnv", "Problem", "Scaling", "make_problem"]


def __getattr__(name: str) -> Any:
    if name == "Scaling":  # on first use, because it brings pandas
        from covbandit_env.tables.scaling import Scaling

        return Scaling
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


gymnasium.register(
    "CovBandit-v0",
    entry_point="covbandit_env.env:CovBanditEnv",
    vector_entry_point="covbandit_env.vector:CovBanditVectorEnv",
)
gymnasium.register("CovBanditMeta-v0", entry_point="covbandit_env.meta:CovBanditMetaEnv")
