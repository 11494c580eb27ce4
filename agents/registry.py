"""Agents by name: making one, and loading a saved one."""

import os
from pathlib import Path
from typing import Any

from agents.abse import ABSE
from agents.auto.agent import Auto
from agents.base import archive, checks
from agents.base.agent import BaseAgent
from agents.base.facts import build
from agents.baselines.epsilon_greedy import EpsilonGreedy
from agents.baselines.exp3 import Exp3
from agents.baselines.forest import Forest
from agents.baselines.gradient import Gradient
from agents.baselines.kernel_ucb import KernelUCB
from agents.baselines.knn_ucb import KNNUCB
from agents.baselines.lints import LinTS
from agents.baselines.linucb import LinUCB
from agents.baselines.logistic_ucb import LogisticUCB
from agents.baselines.sacb import SACB
from agents.baselines.squarecb import SquareCB
from agents.baselines.thompson import Thompson
from agents.baselines.ucb1 import UCB1
from agents.baselines.ucbogram import UCBogram
from agents.baselines.uniform import Uniform
from agents.bse import BSE
from agents.doubling import Doubling
from agents.neural.linear import NeuralLinear
from agents.neural.thompson import NeuralTS
from agents.neural.ucb import NeuralUCB
from agents.peers.coba import Coba
from agents.peers.mabwiser import MABWiser
from agents.peers.river import River
from agents.peers.vw import VowpalWabbit
from agents.practical.agent import PracticalABSE
from agents.se import SE

FAMILIES: dict[str, tuple[type[BaseAgent], ...]] = {
    "paper": (SE, BSE, ABSE, Doubling),
    "practical": (Auto, PracticalABSE),
    "baseline": (
        Uniform,
        UCB1,
        Thompson,
        EpsilonGreedy,
        Gradient,
        Exp3,
        UCBogram,
        KNNUCB,
        SACB,
        LinUCB,
        LinTS,
        LogisticUCB,
        KernelUCB,
        SquareCB,
        Forest,
    ),
    "neural": (NeuralLinear, NeuralUCB, NeuralTS),
    "library": (VowpalWabbit, River, MABWiser, Coba),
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

    With `arm_dim=` in place of `dim`, it plays arms with features by one model for them all.

    >>> make("se", n_arms=3, dim=2, horizon=1000, seed=0, gamma=2)
    SE(n_arms=3, horizon=1000.0, gamma=2.0, dim=2)
    """
    facts = {"n_arms": n_arms, "dim": dim, "horizon": horizon, "seed": seed}
    return build(AGENTS[checks.one_of("agent", name, AGENTS)], facts, options)


def load(path: str | os.PathLike[str]) -> Any:
    """Read an agent that `agent.save` wrote. It goes on exactly as the original would.

    The agent is built from its settings as a user would, and then checks every array, so
    compiled code never sees a state that play could not have reached.
    """
    header, state = archive.read(Path(path))
    try:
        agent = build(
            AGENTS[checks.one_of("agent", header["agent"], AGENTS)], {}, header["settings"]
        )
        agent._rng.bit_generator.state = header["random_state"]
        if header["version"] < archive.VERSION:
            state = agent._upgrade(state, header["version"])
        agent._restore(state)
        checks.require(set(state) == set(agent._state()), "it holds arrays that are not used")
    except (ValueError, TypeError, KeyError, OverflowError) as error:
        raise ValueError(f"{path} is inconsistent: {error}") from None
    return agent
