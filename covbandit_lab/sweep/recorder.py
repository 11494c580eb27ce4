"""What a run records: cumulative sums, at checkpoints only, so that memory does not grow."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from agents.harness import compiled, inlined, vectorised
from covbandit_common.checks import Array
from covbandit_env.harness import Block

REGRET, REWARD, BEST_PULLS, RANDOM_REGRET = range(4)


class Recorder:
    """Takes a game's steps, in blocks or one by one.

    `watch` is called at each checkpoint with the agent, once that has learned from the step.
    """

    def __init__(
        self,
        horizon: int,
        checkpoints: Sequence[int] | None = None,
        watch: Callable[[object, "Recorder"], None] | None = None,
    ) -> None:
        is_usual = checkpoints is None
        self.steps = usual_checkpoints(horizon) if is_usual else np.array(checkpoints, np.int64)
        self.played, self.totals = 0, np.zeros(4)
        self.episodes = Episodes()
        self._table, self._reached, self._watched = np.empty((4, len(self.steps))), 0, 0
        self._watch = watch

    def pieces(self, block: Block) -> Iterator[Block]:
        """The block, cut at the checkpoints if anything watches them. Add each before the next."""
        while self._watch and (ahead := self.steps[self._reached] - self.played) < len(block.means):
            yield Block._make(part[:ahead] for part in block)
            block = Block._make(part[ahead:] for part in block)
        yield block

    def add_block(self, block: Block, pulled: Array, has_masks: bool) -> None:
        means, rewards = np.ascontiguousarray(block.means.T), np.ascontiguousarray(block.rewards.T)
        stops = self.steps[self._reached :] - self.played
        self._reached = _add_steps(
            means, rewards, pulled, has_masks, stops, self.totals, self._table, self._reached
        )
        self.played += len(pulled)

    def add_step(self, x: Array, arm: int, reward: float, regret: float, ends: bool) -> None:
        """`regret` is NaN if the env does not tell it. `ends` says whether an episode does."""
        self.totals += regret, reward, math.nan if math.isnan(regret) else regret <= 0, math.nan
        self.played += 1
        self.episodes.add(reward, ends)
        if self._reached < len(self.steps) and self.played == self.steps[self._reached]:
            self._table[:, self._reached] = self.totals
            self._reached += 1
            self.episodes.note_checkpoint()

    def show(self, agent: object) -> None:
        """Runners call this after each block or step."""
        if self._watch and self._watched < self._reached:
            self._watched = self._reached
            self._watch(agent, self)

    def total(self, which: int) -> float | None:
        return None if math.isnan(total := self.totals.item(which)) else total

    def curve(self, which: int) -> Array | None:
        return None if self.total(which) is None else self._table[which]


class Episodes:
    """The returns and lengths of a run's episodes.

    Attributes:
        mean_returns: At each checkpoint, the mean return of the episodes that have ended. Until
            one has, it is the reward of the first so far.
    """

    def __init__(self) -> None:
        self.mean_returns: list[float] = []
        self.lengths: set[int] = set()
        self._running = self._ended = 0
        self._reward = self._reward_of_ended = 0.0

    def add(self, reward: float, ends: bool) -> None:
        self._running += 1
        self._reward += reward
        if ends:
            self.lengths.add(self._running)
            self._running, self._reward_of_ended = 0, self._reward
            self._ended += 1

    def note_checkpoint(self) -> None:
        ended = self._ended
        self.mean_returns.append(self._reward_of_ended / ended if ended else self._reward)

    def shortest_and_longest(self) -> list[int] | None:
        """None if no episode has ended. The longest may still be running."""
        return [min(self.lengths), max(*self.lengths, self._running)] if self.lengths else None


@lru_cache(maxsize=64)
def usual_checkpoints(horizon: int) -> Array:
    """Every hundredth of the game, and fifty steps that are even on a logarithmic axis."""
    spaced = np.concatenate([np.linspace(0, horizon, 101)[1:], np.geomspace(1, horizon, 50)])
    return np.unique(np.rint(spaced).clip(1, horizon).astype(np.int64))


Sums = tuple[float, float, float, float]  # in the order of `totals`


@inlined
def _sums(means: Array, rewards: Array, pulled: Array, start: int, stop: int) -> Sums:
    """Unsigned indices need no check for wrapping."""
    regret, reward, best_pulls, random_regret = 0.0, 0.0, 0.0, 0.0
    for t in range(np.uint64(start), np.uint64(stop)):
        best, gaps, on_offer, arm = -np.inf, 0.0, 0, np.uint64(pulled[t])
        for other in range(len(means)):
            best = max(best, means[other, t])
        for other in range(len(means)):
            if means[other, t] > -np.inf:
                gaps, on_offer = gaps + (best - means[other, t]), on_offer + 1
        regret += best - means[arm, t]
        reward += rewards[arm, t]
        best_pulls += best == means[arm, t]
        random_regret += gaps / on_offer
    return regret, reward, best_pulls, random_regret


@vectorised
def _sums_of_two(means: Array, rewards: Array, pulled: Array, start: int, stop: int) -> Sums:
    """The same for the paper's usual game, with two arms and no mask, at a third of the cost."""
    regret, reward, best_pulls, random_regret = 0.0, 0.0, 0.0, 0.0
    for t in range(np.uint64(start), np.uint64(stop)):
        gap, first, second = means[1, t] - means[0, t], rewards[0, t], rewards[1, t]
        lost = max(-gap if pulled[t] else gap, 0.0)
        regret += lost
        reward += second if pulled[t] else first
        best_pulls += 1.0 if lost == 0 else 0.0
        random_regret += abs(gap)
    return regret, reward, best_pulls, random_regret / 2


@compiled
def _add_steps(
    means: Array,
    rewards: Array,
    pulled: Array,
    has_masks: bool,
    stops: Array,
    totals: Array,
    table: Array,
    reached: int,
) -> int:
    """Add to `totals`, and copy them to `table` at each of the `stops`. Return its next column.

    `means` and `rewards` have a row an arm. Summing span by span keeps the totals accurate over
    billions of steps.
    """
    start = 0
    for checkpoint in stops:
        stop = min(checkpoint, len(pulled))
        if len(means) == 2 and not has_masks:
            sums = _sums_of_two(means, rewards, pulled, start, stop)
        else:
            sums = _sums(means, rewards, pulled, start, stop)
        for which in range(len(totals)):
            totals[which] += sums[which]
            table[which, reached] = totals[which]
        if checkpoint > stop:
            break
        start, reached = stop, reached + 1
    return reached
