"""Scoring an agent on a log, without playing."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agents.base.agent import BaseAgent
from agents.base.inputs import ArmFeatureInputs
from agents.base.protocol import Agent
from agents.samples import dependence
from agents.scaling.scaler import Scaler
from agents.stepping import choose, teach
from covbandit_common import checks
from covbandit_common.checks import Array

_ROUNDING = 0.02  # logs often round their propensities
_WHY_UNIFORM = (
    "Replay keeps the rows where the log agrees with the agent, and those must be a fair sample. "
    "Pass the logger's propensities if every arm had a chance everywhere. Otherwise the log "
    "serves covbandit_lab.evaluate, and as a warm start through update_batch"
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
    seed: int = 0,
) -> Replay:
    """Play a copy of the agent through a log whose arms were drawn at random.

    A row counts only if the agent picks the logged arm, so n rows stand for a game of about
    n / K steps. `n_arms` is the agent's own, or else the log's highest arm + 1.

    With unequal `propensities`, the probabilities of the logged arms, rows are first dropped at
    random (by `seed`) until every arm is equally likely. The least propensity then takes the place
    of 1 / K.

    Args:
        agent: It is copied, and not changed.
        covariates, arms, rewards: The log, with a row a decision.

    Returns:
        A named tuple of `mean_reward`, `steps`, `rewards` and the trained `agent`.

    Raises:
        ValueError: If the log is malformed, or its arms were not drawn at random.

    >>> import numpy as np
    >>> from agents import replay
    >>> from agents import SE
    >>> arms = np.random.default_rng(0).integers(2, size=4000)
    >>> result = replay(SE(2, horizon=2000), np.zeros((4000, 1)), arms, rewards=arms)
    >>> result.agent.active_arms, result.mean_reward > 0.95
    ((1,), True)

    Reference: Li, Chu, Langford and Wang (2011).
    """
    if isinstance(agent, BaseAgent) and isinstance(agent._inputs, ArmFeatureInputs):
        raise ValueError(f"replay needs a fixed set of arms, but {agent.name} has arm features")
    # All rows are checked, though the agent will learn only from those that it agrees with.
    scaler = agent._scaler if isinstance(agent, BaseAgent) else Scaler(getattr(agent, "dim", None))
    points = checks.covariates(covariates, getattr(agent, "dim", None))
    n_arms = n_arms or getattr(agent, "n_arms", None)
    logged = checks.arms(arms, len(points), n_arms or checks.MAX_ARMS)
    paid = checks.rewards(rewards, len(points))
    scaler.covariates(points), scaler.rewards(paid, len(paid))
    n_arms = checks.whole("n_arms", n_arms or logged.max(initial=1) + 1, 2, checks.MAX_ARMS)
    if propensities is not None:
        rows = _rejection_sample(propensities, len(points), n_arms, seed)
        points, logged, paid = points[rows], logged[rows], paid[rows]
    _require_uniform(points, logged, n_arms)

    agent, kept = copy.deepcopy(agent), []
    for x, arm, reward in zip(points, logged.tolist(), paid.tolist(), strict=True):
        chosen = choose(agent, x, n_arms)
        if chosen == arm:
            teach(agent, x, arm, reward)
            kept.append(reward)
        elif isinstance(agent, BaseAgent):
            agent._withdraw(agent._scaler.covariate(x), chosen)
    if not kept:
        raise ValueError(f"the agent agreed with none of the log's {len(points)} rows")
    return Replay(float(np.mean(kept)), len(kept), np.array(kept), agent)


def _rejection_sample(propensities: ArrayLike, count: int, n_arms: int, seed: int) -> Array:
    probabilities = np.asarray(propensities, dtype=np.float64)
    if probabilities.shape not in ((), (count,)):
        raise ValueError(f"propensities must have shape ({count},), got {probabilities.shape}")
    probabilities = np.broadcast_to(probabilities, count)
    for row in np.flatnonzero(~((probabilities > 0) & (probabilities <= 1)))[:1]:
        raise ValueError(f"propensities must lie in (0, 1], but row {row} is {probabilities[row]}")
    if np.allclose(probabilities, 1 / n_arms, rtol=_ROUNDING, atol=0):
        return np.arange(count)
    # Averaged over a log, 1 / propensity counts the arms that had a chance.
    inverses = 1 / probabilities
    if abs(inverses.mean() - n_arms) > _ROUNDING * n_arms + 5 * inverses.std() / math.sqrt(count):
        raise ValueError(
            f"by the propensities, {inverses.mean():.2f} arms had a chance, not {n_arms}. "
            + _WHY_UNIFORM
        )
    # The spawn key keeps these draws apart from those that made a simulated log.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2,)))
    return np.flatnonzero(rng.random(count) * probabilities < probabilities.min())


def _require_uniform(points: Array, logged: Array, n_arms: int) -> None:
    counts, expected = np.bincount(logged, minlength=n_arms), len(logged) / n_arms
    # Bernstein's bound: a uniform log is refused less than once in a million.
    rarity = math.log(2e6 * n_arms)
    if np.abs(counts - expected).max() > math.sqrt(2 * expected * rarity) + 2 * rarity / 3:
        raise ValueError(
            f"the log is not uniform: its arms were pulled {counts.min():,} to {counts.max():,} "
            f"times. {_WHY_UNIFORM}"
        )
    if dependence.predicts(points, logged, n_arms):
        raise ValueError(f"the log is not uniform: its covariates predict the arm. {_WHY_UNIFORM}")
