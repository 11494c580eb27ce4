"""Agents by name."""

from typing import Any

from agents.abse import ABSE
from agents.auto.agent import Auto
from agents.baselines.epsilon_greedy import EpsilonGreedy
from agents.baselines.knn_ucb import KNNUCB
from agents.baselines.lints import LinTS
from agents.baselines.linucb import LinUCB
from agents.baselines.thompson import Thompson
from agents.baselines.ucb1 import UCB1
from agents.baselines.ucbogram import UCBogram
from agents.bse import BSE
from agents.core import checks
from agents.core.base import BaseAgent
from agents.core.facts import build
from agents.doubling import Doubling
from agents.practical.agent import PracticalABSE
from agents.se import SE
from agents.uniform import Uniform

FAMILIES: dict[str, tuple[type[BaseAgent], ...]] = {
    "paper": (SE, BSE, ABSE, Doubling),
    "practical": (Auto, PracticalABSE),
    "baseline": (Uniform, UCB1, Thompson, EpsilonGreedy, UCBogram, KNNUCB, LinUCB, LinTS),
}
AGENTS = {cls.name: cls for family in FAMILIES.values() for cls in family}


def make(
    name: str,
    n_arms: int | None = None,
    dim: int | None = None,
    horizon: int | None = None,
    seed: int | None = None,
    **options: Any,
) -> BaseAgent:
    """Build an agent by its command-line name. Each takes what it needs of the first four.

    >>> make("se", n_arms=3, dim=2, horizon=1000, seed=0, gamma=2)
    SE(n_arms=3, horizon=1000.0, gamma=2.0, dim=2)
    """
    facts = {"n_arms": n_arms, "dim": dim, "horizon": horizon, "seed": seed}
    return build(AGENTS[checks.one_of("agent", name, AGENTS)], facts, options)
