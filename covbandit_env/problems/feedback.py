"""When rewards reach an agent: late, in batches, or from a log before the game."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array

Batch = int | tuple[int, ...]


def checked_batch(batch: Any) -> Batch:
    """One size, or the sizes of successive batches."""
    if isinstance(batch, str) or not isinstance(batch, Iterable):
        return checks.whole("batch", batch, 1)
    if not (sizes := tuple(checks.whole("each size in batch", size, 1) for size in batch)):
        raise ValueError("batch must hold at least one size")
    return sizes if len(set(sizes)) > 1 else sizes[0]


def batch_ends(batch: Batch) -> Iterator[int]:
    """The numbers of decisions after which rewards are delivered. The last size repeats."""
    sizes = (batch,) if isinstance(batch, int) else batch
    return itertools.accumulate(itertools.chain(sizes, itertools.repeat(sizes[-1])))


def first_delivery(delay: int, batch: Batch) -> int:
    """After how many decisions the first reward arrives."""
    sizes = (batch,) if isinstance(batch, int) else batch
    for end in itertools.accumulate(sizes):
        if end > delay:
            return end
    return end + ((delay - end) // sizes[-1] + 1) * sizes[-1]


def require_fitting_source(problem: Any, source: Any) -> None:
    """The agents are built for the problem, and must be able to take the source's pulls."""
    if (source.n_arms, source.dim, source.arm_dim) != (
        problem.n_arms,
        problem.dim,
        problem.arm_dim,
    ):
        raise ValueError(f"source must have the arms and covariates of {problem!r}, got {source!r}")
    for name in ("covariate_range", "reward_range"):
        (low, high), (least, most) = getattr(problem, name), getattr(source, name)
        if np.any(least < low) or np.any(most > high):
            raise ValueError(
                f"the source's {name} {(least, most)} must lie within the problem's, {(low, high)}"
            )


def logged_pulls(problem: Any, seed: int) -> Iterator[tuple[Array, Array, Array]]:
    """Blocks of covariates, random arms and rewards, from a stream that no game shares."""
    rng = np.random.default_rng([seed, 3])
    source = problem if problem.source is None else problem.source.for_run(seed)
    for block in source._first_step_game(problem.warm_start, rng).blocks():
        arms = np.where(block.masks, rng.random(block.means.shape), -1).argmax(axis=1)
        yield block.covariates, arms, block.rewards[np.arange(len(arms)), arms]
