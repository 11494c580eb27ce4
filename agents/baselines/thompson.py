"""Thompson sampling."""

import math
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np

from agents.base import probabilities
from agents.base.agent import Common
from agents.baselines.binned import BinnedBaseline, Grid, count_reward, issue_highest
from agents.compiling.compiled import inlined
from agents.compiling.steps import Step, compile_steps
from agents.grid import bins
from agents.scaling.scaler import UNKNOWN_MEAN
from agents.storage.state import Field, Table
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array, require

_NOISE_PRIOR = 2.0  # the first guess at the noise counts for so many rewards


class Posteriors(NamedTuple):
    grid: Grid  # its options are the prior's two numbers, and the noise if that is known
    faded: Array  # by bin and arm: the discounted total and count, and the time that they are for
    clock: Array  # one number: the rewards so far
    errors: Array  # the rewards' squared errors about their means, and their degrees of freedom
    discount: float
    guessed_noise: float  # 0 for Beta posteriors


@inlined
def _evidence(known: Posteriors, b: int, arm: int) -> tuple[float, float]:
    """The total and count of an arm's rewards in a bin."""
    if known.discount == 1:
        record = known.grid.table.arms[b, arm]
        return record.total, float(record.count)
    weight = known.discount ** (known.clock[0] - known.faded[b, arm, 2])
    return weight * known.faded[b, arm, 0], weight * known.faded[b, arm, 1]


@inlined
def _posterior(known: Posteriors, b: int, arm: int) -> tuple[float, float]:
    """A Beta law's two parameters, or a normal law's mean and standard deviation."""
    (total, count), (first, second, noise) = _evidence(known, b, arm), known.grid.options
    if not known.guessed_noise:
        return first + total, second + count - total
    squares = _NOISE_PRIOR * known.guessed_noise**2 + known.errors[0]
    variance = noise**2 or squares / (_NOISE_PRIOR + known.errors[1])
    prior_count = variance / second**2
    if count + prior_count < 1e-12:  # with a flat prior, an arm of which nothing is known is first
        return math.inf, 0.0
    mean = (prior_count * first + total) / (prior_count + count)
    return mean, math.sqrt(variance / (prior_count + count))


@inlined
def _choose(known: Posteriors, b: int, available: Array) -> int:
    rng = known.grid.rng
    for arm in range(len(available)):
        first, second = _posterior(known, b, arm)
        draw = rng.normal(first, second) if known.guessed_noise else rng.beta(first, second)
        known.grid.scores[arm] = draw
    return issue_highest(known.grid, b, available)


@inlined
def _learn(known: Posteriors, b: int, arm: int, reward: float) -> None:
    total, count = _evidence(known, b, arm)
    if not known.guessed_noise:
        reward = min(max(reward, 0.0), 1.0)
    elif count > 1e-12:  # Welford's update
        known.errors[0] += (reward - total / count) ** 2 * count / (count + 1)
        known.errors[1] += 1
    count_reward(known.grid, b, arm, reward)
    if known.discount < 1:
        known.clock[0] += 1
        total, count = _evidence(known, b, arm)
        faded = known.faded[b, arm]
        faded[0], faded[1], faded[2] = total + reward, count + 1, known.clock[0]


@inlined
def _locate(known: Posteriors, x: Array) -> int:
    return bins.live_bin(known.grid.table, x)


@inlined
def _is_full(known: Posteriors) -> bool:
    return bins.is_full(known.grid.table)


class Thompson(BinnedBaseline):
    """Thompson sampling: pulls the arm with the highest draw from its posterior.

    After n rewards that sum to S, an arm's posterior is Beta(a + S, b + n − S). Where rewards are
    unbounded, or `noise` is given, the rewards are taken to be normal, and so is the posterior.

    Args:
        bins_per_axis: 1 ignores the covariate; more keeps a posterior in each cell of a grid.
        discount: Each reward multiplies every S and n by this factor, as in Raj and Kalyani (2017).
        prior: (a, b), by default (1, 1). For a normal posterior, it is the mean and the standard
            deviation in the rewards' units; by default it is flat, and untried arms come first.
        noise: The standard deviation of normal rewards. By default it is estimated as the game
            goes on, as one number for all arms.

    >>> import agents
    >>> agent = agents.make("thompson", n_arms=2, seed=0)
    >>> agent.update_batch([[0.5]] * 40, arms=[0, 1] * 20, rewards=[0, 1] * 20)
    >>> agent.act([0.5])
    1

    Reference: Thompson (1933).
    """

    name = "thompson"
    _tags = Tags(uses_covariates=False, needs_bounds=False, compiled=True)
    _search_space = {"bins_per_axis": "1|2|4|8|16"}
    _stored = (Table("_visited_faded", "faded"), Field("squared_errors", "_errors", least=0))
    _steps = compile_steps(name, locate=_locate, choose=_choose, learn=_learn, is_full=_is_full)

    def __init__(
        self,
        n_arms: int,
        dim: int | None = None,
        bins_per_axis: int = 1,
        seed: int | None = None,
        discount: float = 1.0,
        prior: tuple[float, float] | None = None,
        noise: float | None = None,
        **common: Unpack[Common],
    ) -> None:
        if bins_per_axis != 1:
            self._tags = replace(self._tags, uses_covariates=True)
        super().__init__(n_arms, dim, seed, **common)
        self.bins_per_axis = checks.whole("bins_per_axis", bins_per_axis, 1)
        self.discount = checks.positive("discount", discount, 1)
        self._lay_grid(self.bins_per_axis)
        self.noise = None if noise is None else checks.positive("noise", noise)
        self._is_normal = bool(self.noise) or self._scaler.has_tails
        self.prior = None if prior is None else self._checked_prior(prior)
        self._clock, self._errors = np.zeros(1), np.zeros(2)
        self._lay_faded(np.zeros((0, self.n_arms, 3)))

    def _checked_prior(self, prior: tuple[float, float]) -> tuple[float, float]:
        names = ("mean", "standard deviation") if self._is_normal else ("a", "b")
        if np.shape(prior) != (2,):
            raise ValueError(f"prior must be the two numbers ({', '.join(names)}), got {prior!r}")
        if not self._is_normal and prior[0] == 0:
            raise ValueError("a Beta prior needs a positive a. For a normal prior, give noise too")
        first = checks.finite if self._is_normal else checks.positive
        return first(f"the prior's {names[0]}", prior[0]), checks.positive(
            f"the prior's {names[1]}", prior[1]
        )

    def _constants(self) -> tuple[float, ...]:
        if not self._is_normal:
            return *(self.prior or (1.0, 1.0)), 0.0
        entry, (mean, deviation) = self._scaler.reward_entry, self.prior or (0.0, math.inf)
        span = float(entry.span)
        return float(entry.inward(mean)), deviation / span, (self.noise or 0.0) / span

    def _lay_faded(self, faded: Array) -> None:
        room = len(self._bins.arms) - len(faded) if self.discount < 1 else 0
        self._faded = np.pad(faded, [(0, room), (0, 0), (0, 0)])

    def _make_room(self) -> None:
        super()._make_room()
        self._lay_faded(self._faded)

    def _parts(self) -> Posteriors:  # type: ignore[override]
        guessed_noise = self._scaler.spread / 2 if self._is_normal else 0.0
        return Posteriors(
            super()._parts(), self._faded, self._clock, self._errors, self.discount, guessed_noise
        )

    def _of_each_arm(self, pair: Step, x: Array) -> Array:
        b = self._path(x)[-1]  # before its first visit, a cell's parent stands in, with nothing
        return np.array([pair(self._held, b, arm) for arm in range(self.n_arms)]).T

    def _probabilities(self, x: Array, available: Array) -> Array:
        first, second = self._of_each_arm(_posterior, x)
        if not self._is_normal:
            return probabilities.of_beta_scores(first, second, available)
        if np.isinf(first[available]).any():
            return probabilities.of_fixed_scores(first, available)
        return probabilities.of_normal_scores(first, second, available)

    def _estimate(self, x: Array) -> Array:
        totals, counts = self._of_each_arm(_evidence, x)
        return np.where(counts > 0, totals / counts.clip(1e-300), UNKNOWN_MEAN)

    @property
    def _adjustable(self) -> tuple[str, ...]:  # type: ignore[override]
        """With no discount it keeps no times, which a later discount would need."""
        return ("discount",) if self.discount < 1 else ()

    @property
    def _visited_faded(self) -> Array:
        return self._faded[: self._bins.used.item()]

    @_visited_faded.setter
    def _visited_faded(self, faded: Array) -> None:
        require(
            self.discount == 1 or len(faded) == self._bins.used.item(), "a bin has no posterior"
        )
        require(faded[..., 1:] >= 0, "a bad posterior")
        self._clock = np.array([faded[..., 2].max(initial=0)])
        self._lay_faded(faded)

    def _on_restored(self) -> None:
        super()._on_restored()
        arms, faded = self._bins.arms, self._faded
        for totals, counts in ((arms["total"], arms["count"]), (faded[..., 0], faded[..., 1])):
            require(
                self._is_normal or (totals >= 0) & (totals <= counts), "a mean is not in [0, 1]"
            )
