"""Scoring an agent on a log, without playing."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agents.base import checks
from agents.base.agent import BaseAgent
from agents.base.checks import Array
from agents.base.protocol import Agent

_WHY_UNIFORM = (
    "Replay keeps the rows where the log agrees with the agent. Unless every arm was equally "
    "likely, those rows favour the logging policy's covariates and arms, and weighting the "
    "score would not undo what the agent learned from them. The log still serves as a warm "
    "start, through update_batch"
)


class Replay(NamedTuple):
    mean_reward: float
    steps: int  # the length of the online game that the estimate stands for
    rewards: Array  # one for each of those steps
    agent: Any  # the trained copy


def replay(
    agent: Agent,
    covariates: ArrayLike,
    arms: ArrayLike,
    rewards: ArrayLike,
    *,
    propensities: ArrayLike | None = None,
    n_arms: int | None = None,
) -> Replay:
    """Play a copy of the agent through a log whose arms were drawn uniformly at random.

    A row counts only if the agent picks the logged arm, so n rows stand for a game of about
    n / K steps. `n_arms` is the agent's own, or else the log's highest arm + 1.

    >>> from agents import SE
    >>> arms = np.random.default_rng(0).integers(2, size=4000)
    >>> result = replay(SE(2, horizon=2000), np.zeros((4000, 1)), arms, rewards=arms)
    >>> result.agent.active_arms, result.mean_reward > 0.95
    ((1,), True)

    Reference: Li, Chu, Langford and Wang (2011).
    """
    points = checks.covariates(covariates, getattr(agent, "dim", None))
    n_arms = n_arms or getattr(agent, "n_arms", None)
    logged = checks.arms(arms, len(points), n_arms or checks.MAX_ARMS)
    paid = checks.rewards(rewards, len(points))
    n_arms = checks.whole("n_arms", n_arms or logged.max(initial=1) + 1, 2, checks.MAX_ARMS)
    _require_uniform(logged, n_arms, propensities)

    agent, kept = copy.deepcopy(agent), []
    for x, arm, reward in zip(points, logged.tolist(), paid.tolist(), strict=True):
        chosen = checks.arm(agent.act(x), n_arms)
        if chosen == arm:
            agent.update(x, arm, reward)
            kept.append(reward)
        elif isinstance(agent, BaseAgent):
            agent._withdraw(x, chosen)
    if not kept:
        raise ValueError(f"the agent agreed with none of the log's {len(points)} rows")
    return Replay(float(np.mean(kept)), len(kept), np.array(kept), agent)


def _require_uniform(logged: Array, n_arms: int, propensities: ArrayLike | None) -> None:
    if propensities is not None:
        chances = np.asarray(propensities, dtype=np.float64)
        if chances.shape not in ((), logged.shape):
            raise ValueError(f"propensities must have shape {logged.shape}, got {chances.shape}")
        if not np.allclose(chances, 1 / n_arms, rtol=0.02, atol=0):  # logs often round them
            raise ValueError(f"propensities must all be 1/{n_arms}. {_WHY_UNIFORM}")
    counts, expected = np.bincount(logged, minlength=n_arms), len(logged) / n_arms
    # Bernstein's bound: a uniform log is refused less than once in a million.
    rarity = math.log(2e6 * n_arms)
    if np.abs(counts - expected).max() > math.sqrt(2 * expected * rarity) + 2 * rarity / 3:
        raise ValueError(
            f"the log is not uniform: its arms were pulled {counts.min():,} to {counts.max():,} "
            f"times. {_WHY_UNIFORM}"
        )
