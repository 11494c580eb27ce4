"""Seeded random games in several families and in random units, on which `auto` is tuned.

`python -m benchmarks.random_games` plays them, plainly and with events such as an outlier. It
prints regret as a share of random play's, for the mean of the seeds and for the worst seed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import gymnasium as gym
import numpy as np
import pandas as pd
import typer
from numpy.random import Generator
from scipy import special

from covbandit_common.checks import Array
from covbandit_env import Problem
from covbandit_lab import compare

STEPS = 5000
_LEVELS = 12  # of a category


def _wave(u: Array, rng: Generator, n_arms: int, frequency: float) -> Array:
    """A draw of a Gaussian process for each arm, with a deviation of 1."""
    phases = u @ rng.normal(0, frequency, (u.shape[1], 16)) + rng.uniform(0, 2 * np.pi, 16)
    return np.cos(phases) @ rng.normal(size=(16, n_arms)) / np.sqrt(8)


def _smooth(u: Array, rng: Generator, n_arms: int) -> Array:
    return special.ndtr(0.7 * _wave(u[:, :3], rng, n_arms, rng.uniform(2, 7)))


def _linear(u: Array, rng: Generator, n_arms: int) -> Array:
    slopes = rng.normal(size=(u.shape[1], n_arms)) / np.sqrt(u.shape[1])
    return (0.5 + 0.6 * (u - 0.5) @ slopes).clip(0, 1)


def _sparse(u: Array, rng: Generator, n_arms: int) -> Array:
    return _smooth(u[:, : rng.integers(1, 3)], rng, n_arms)


def _ridge(u: Array, rng: Generator, n_arms: int) -> Array:
    return _smooth(u @ rng.normal(size=(u.shape[1], 1)) / np.sqrt(u.shape[1]), rng, n_arms)


def _classes(u: Array, rng: Generator, n_arms: int) -> Array:
    return np.eye(n_arms)[_wave(u[:, :5], rng, n_arms, rng.uniform(1.5, 4)).argmax(axis=1)]


def _boxes(u: Array, rng: Generator, n_arms: int) -> Array:
    cells = (u[:, :4] > rng.uniform(0.2, 0.8, 4)) @ 2 ** np.arange(4)
    return rng.beta(0.7, 0.7, (16, n_arms))[cells]


def _trend(u: Array, rng: Generator, n_arms: int) -> Array:
    contrast = 0.25 * _linear(u[:, :1], rng, n_arms) + rng.uniform(0, 0.08, n_arms)
    return 0.66 * special.ndtr(_wave(u[:, :3], rng, 1, 8)) + contrast


def _clicks(u: Array, rng: Generator, n_arms: int) -> Array:
    return special.expit(-3.5 + 5 * (_linear(u, rng, n_arms) - 0.5))


def _spot(u: Array, rng: Generator, n_arms: int) -> Array:
    means = np.tile([0.1, *rng.uniform(0.25, 0.4, n_arms - 1)], (len(u), 1))
    means[np.hypot(*(u[:, :2] - rng.uniform(0.2, 0.8, 2)).T) < rng.uniform(0.12, 0.2), 0] = 0.95
    return means


def _category(u: Array, rng: Generator, n_arms: int) -> Array:
    means = _linear(u[:, :2], rng, n_arms)
    means[:, 0] = np.where(u[:, -1] < 2 / _LEVELS, 0.85, 0.25)
    return means


# With the least and most covariates of each.
FAMILIES: dict[str, tuple[Callable[[Array, Generator, int], Array], int, int]] = {
    "smooth": (_smooth, 1, 3),
    "linear": (_linear, 2, 20),
    "sparse": (_sparse, 8, 25),
    "ridge": (_ridge, 4, 10),
    "classes": (_classes, 2, 10),
    "boxes": (_boxes, 4, 10),
    "trend": (_trend, 2, 5),
    "clicks": (_clicks, 2, 6),
    "spot": (_spot, 2, 3),
    "category": (_category, 3, 5),
}


@dataclass(frozen=True)
class _Units:
    """Shows uniform covariates shifted, stretched or skewed, and perhaps the last as a category."""

    origins: Array
    widths: Array
    is_skewed: Array
    has_category: bool

    def shown(self, uniform: Array) -> Array:
        u = uniform[:, : len(self.widths)].clip(1e-6, 1 - 1e-6)
        xs = self.origins + self.widths * np.where(self.is_skewed, np.exp(special.ndtri(u)), u)
        if self.has_category:
            return np.column_stack([xs[:, :-1], np.eye(_LEVELS)[(u[:, -1] * _LEVELS).astype(int)]])
        return xs

    def uniform(self, xs: Array) -> Array:
        u = (xs[:, : len(self.widths)] - self.origins) / self.widths
        u = np.where(self.is_skewed, special.ndtr(np.log(u.clip(1e-9))), u)
        if self.has_category:
            u[:, -1] = (xs[:, -_LEVELS:].argmax(axis=1) + 0.5) / _LEVELS
        return u


def _means(xs: Array, family: str, units: _Units, n_arms: int, seed: int, ends: Array) -> Array:
    plain = FAMILIES[family][0](units.uniform(xs), np.random.default_rng(seed), n_arms)
    return ends[0] + np.ptp(ends) * plain


def _rewards(means: Array, rng: Generator, noise: str, ends: Array) -> Array:
    if noise == "normal":
        return rng.normal(means, 0.25 * np.ptp(ends))
    paid = 1.0 * (rng.random(means.shape) < (means - ends[0]) / np.ptp(ends))
    if noise == "long-tailed":
        paid *= rng.lognormal(-0.5, 1, means.shape)
    return ends[0] + np.ptp(ends) * paid


def random_game(family: str, seed: int) -> Problem:
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    dim = int(rng.integers(*FAMILIES[family][1:], endpoint=True))
    n_arms = int(rng.choice([2, 3, 3, 4, 5, 8]))
    widths = 10 ** rng.uniform(-3, 5, dim)
    units = _Units(
        widths * rng.normal(0, 3, dim), widths, rng.random(dim) < 0.2, family == "category"
    )
    noise = (
        "coin"
        if family in ("classes", "clicks")
        else rng.choice(["coin", "coin", "normal", "long-tailed"])
    )
    ends = np.array([0.0, 1.0])
    if noise != "coin" or rng.random() < 0.3:
        ends = (ends + rng.normal(0, 2)) * 10 ** rng.uniform(-3, 3)
    means = partial(
        _means, family=family, units=units, n_arms=n_arms, seed=int(rng.integers(2**32)), ends=ends
    )
    return Problem(
        means,
        dim=dim + (_LEVELS - 1) * units.has_category,
        covariates=units.shown,
        rewards=partial(_rewards, noise=str(noise), ends=ends),
        covariate_range=(-np.inf, np.inf),
        reward_range=(-np.inf, np.inf),
    )


def random_games(each: int, first_seed: int = 0) -> dict[str, Problem]:
    seeds = range(first_seed, first_seed + each)
    return {f"{family}-{seed}": random_game(family, seed) for family in FAMILIES for seed in seeds}


class Steps(NamedTuple):
    """One seed of a game. Where arms have features, only the first `offered` arms are on offer."""

    xs: Array
    means: Array
    rewards: Array
    offered: Array


def steps_of(problem: Problem, seed: int, count: int = STEPS) -> Steps:
    xs, means, rewards = map(np.concatenate, zip(*problem.game(count, seed).blocks(), strict=True))
    return Steps(xs.astype(float), means, rewards.astype(float), np.full(count, problem.n_arms))


def _outlier(steps: Steps, rng: Generator) -> Steps:
    """One reward is far too high or too low, whichever arm is pulled."""
    size = rng.choice([-1, 1]) * 10 ** rng.uniform(1.5, 6)
    steps.rewards[rng.integers(STEPS // 2)] += size * np.ptp(steps.means)
    return steps


def _shift(steps: Steps, rng: Generator) -> Steps:
    """The covariates move to another range, and the means move with them."""
    distance = rng.choice([-1, 1]) * 10 ** rng.uniform(0, 1.5)
    steps.xs[rng.integers(STEPS // 4, 3 * STEPS // 4) :] += distance * np.ptp(steps.xs, axis=0)
    return steps


def _prices(steps: Steps, rng: Generator) -> Steps:
    """What a sale pays rises or falls steadily, by a factor of up to three."""
    price, least = np.geomspace(1, 3 ** rng.uniform(-1, 1), STEPS)[:, None], steps.rewards.min()
    means, rewards = (least + price * (values - least) for values in (steps.means, steps.rewards))
    return steps._replace(means=means, rewards=rewards)


def _rounded(steps: Steps, rng: Generator) -> Steps:
    """The covariates are recorded coarsely, so that their values repeat."""
    unit = steps.xs.std(axis=0) / rng.uniform(3, 12, steps.xs.shape[1])
    return steps._replace(xs=(steps.xs / unit).round())


def catalogue(game: int, seed: int) -> Steps:
    """Items with features, beside a user's in odd games. The last join late, and one is best."""
    layout, rng = np.random.default_rng(game), np.random.default_rng([game, seed])
    first, late = layout.integers(3, 12), layout.integers(1, 4)
    items = layout.random((first + late, layout.integers(2, 6)))
    worth = layout.uniform(0.1, 0.5, first + late)
    worth[-1] = 0.75
    users = rng.random((STEPS, 1, game % 2)).repeat(len(items), axis=1)
    means = worth + (users - 0.5).sum(axis=2) * 0.3 * (items[:, 0] - 0.5)
    offered = first + late * (np.arange(STEPS) >= layout.integers(STEPS // 10, STEPS // 2))
    xs = np.dstack([np.tile(items, (STEPS, 1, 1)), users])
    return Steps(xs, means, 1.0 * (rng.random(means.shape) < means), offered)


EVENTS = {"outlier": _outlier, "shift": _shift, "prices": _prices, "rounded": _rounded}


def with_event(problem: Problem, event: str, number: int, seed: int) -> Steps:
    return EVENTS[event](steps_of(problem, seed), np.random.default_rng([number, seed]))


class Replay(gym.Env):
    """Plays the steps that a function draws for the seed."""

    def __init__(self, draw: Callable[[int], Steps]) -> None:
        self._draw, first = draw, draw(0)
        self.observation_space = gym.spaces.Box(-np.inf, np.inf, first.xs.shape[1:], np.float64)
        self.action_space = gym.spaces.Discrete(first.means.shape[1])
        self.arm_dim = first.xs.shape[2] if first.xs.ndim == 3 else None

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Array, dict]:
        self._steps, self._t = self._draw(seed or 0), 0
        return self._steps.xs[0], {}

    def action_masks(self) -> Array:
        return np.arange(self.action_space.n) < self._steps.offered[self._t]

    def step(self, arm: int) -> tuple[Array, float, bool, bool, dict]:
        xs, means, rewards, offered = self._steps
        t, self._t = self._t, (self._t + 1) % STEPS
        regret = means[t, : offered[t]].max() - means[t, arm]
        return xs[self._t], rewards[t, arm], False, False, {"regret": regret}


def all_games(each: int, first_game: int = 0) -> dict[str, dict[str, Any]]:
    """By kind. Each plain game is also played with one of the events."""
    games: dict[str, dict[str, Any]] = {"plain": random_games(each, first_game)}
    for number, (name, problem) in enumerate(games["plain"].items()):
        event = list(EVENTS)[number % len(EVENTS)]
        draw = partial(with_event, problem, event, number)
        games.setdefault(event, {})[name] = partial(Replay, draw)
    numbers = range(first_game, first_game + 2 * each)
    games["catalogue"] = {str(n): partial(Replay, partial(catalogue, n)) for n in numbers}
    return games


def main(
    agent: str = "auto",
    games: int = 2,
    seeds: int = 8,
    first_game: int = 0,
    jobs: int = -1,
    scores: Annotated[Path | None, typer.Option(help="Write each run's score here.")] = None,
) -> None:
    runs = pd.concat(
        compare(problems, agent, STEPS, seeds, jobs=jobs).scores.assign(kind=kind)
        for kind, problems in all_games(games, first_game).items()
    )
    if scores:
        runs.to_csv(scores, index=False)
    shares = runs.assign(share=1 - runs.score).groupby(["kind", "problem"]).share
    logs = np.log(shares.agg(["mean", "max"])).groupby("kind").mean()
    print(np.exp(logs).rename(columns={"max": "worst seed"}).round(3).to_string())


if __name__ == "__main__":
    typer.run(main)
