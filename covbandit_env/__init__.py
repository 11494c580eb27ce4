"""The world: problems and the Gymnasium environment. Importing this registers `CovBandit-v0`."""

import gymnasium

from covbandit_env.env import CovBanditEnv
from covbandit_env.problems.base import Problem
from covbandit_env.problems.catalog import make_problem

__all__ = ["CovBanditEnv", "Problem", "make_problem"]

gymnasium.register(
    "CovBandit-v0",
    entry_point="covbandit_env.env:CovBanditEnv",
    vector_entry_point="covbandit_env.vector:CovBanditVectorEnv",
)
