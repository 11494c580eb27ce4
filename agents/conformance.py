"""A check that users can run on their own agent."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from agents.base.protocol import Agent
from agents.building.build import build
from agents.building.seeding import call_seeded
from agents.stepping import choose, teach
from covbandit_common.checks import Array

_SIZES = [{"n_arms": 2, "dim": 1}, {"n_arms": 5, "dim": 3}]
_UNIT_RANGES = {"covariate_range": (0, 1), "reward_range": (0, 1)}
# Both signs, and far from [0, 1], as in the benchmark's games.
_OTHER_RANGES = {"covariate_range": (-300, 6000), "reward_range": (-35, 300)}
_STEPS = 300
_ADVICE_ON_UNITS = (
    "Many problems have units of their own. Name `covariate_range` and `reward_range` in the "
    "constructor to be told their ranges, and clip values that fall outside. For an agent that "
    "is meant for [0, 1] alone, pass other_units=False"
)


def check_agent(factory: Callable[..., Agent], *, other_units: bool = True, **options: Any) -> None:
    """Raise an AssertionError that names the first rule that an agent breaks.

    The rules are:

    - `act` returns an integer arm, also at the ends of the covariates' range, and when all
      rewards are the lowest or the highest.
    - It does so when covariates and rewards lie in [0, 1], and when they have other units.
    - Neither `act` nor `update` changes the covariate that it is given.
    - Two agents built alike play alike: randomness comes from `seed` or a global
      generator (Python's, NumPy's or torch's), and no state is shared between instances.

    Args:
        factory: A class or a function. As in `compare`, it is given whichever of `n_arms`, `dim`,
            `horizon`, `seed`, `covariate_range` and `reward_range` it names. If it requires
            `arm_dim`, or that is among the options, it is checked on arms with features.
        other_units: False for an agent that is meant for values in [0, 1] alone.
        **options: Further arguments for the factory.

    Raises:
        AssertionError: If a rule is broken.
        ValueError: If the factory cannot be built with these options.

    >>> from agents import check_agent
    >>> class First:
    ...     def act(self, x): return 0
    ...     def update(self, x, arm, reward): pass
    >>> check_agent(First)
    """
    if not callable(factory):
        raise ValueError(f"factory must be a class or a function that builds one, got {factory!r}")
    for size in _SIZES:
        _check(factory, size | _UNIT_RANGES, options)
    if other_units:
        try:
            _check(factory, _SIZES[-1] | _OTHER_RANGES, options)
        except AssertionError as error:
            raise AssertionError(f"in other units, {error}. {_ADVICE_ON_UNITS}") from error


def _check(factory: Callable[..., Agent], game: dict[str, Any], options: dict[str, Any]) -> None:
    metadata = {"horizon": _STEPS, "seed": 0} | game | options
    if "arm_dim" in options or _requires_arm_dim(factory):
        metadata["dim"] = metadata.setdefault("arm_dim", game["dim"])
    for xs, rewards in _games(metadata):
        play = partial(_play, factory, metadata, options, xs, rewards)
        if call_seeded(0, play) != call_seeded(0, play):
            raise AssertionError(
                "two agents built alike played differently: draw random numbers from the "
                "`seed` argument, and keep state in the instance, not the class"
            )


def _requires_arm_dim(factory: Callable[..., Agent]) -> bool:
    parameter = inspect.signature(factory).parameters.get("arm_dim")
    return parameter is not None and parameter.default is parameter.empty


def _games(metadata: dict[str, Any]) -> Iterator[tuple[Array, Array]]:
    """Covariates, with rewards that are graded, two-valued, all lowest and all highest."""
    rng, shape = np.random.default_rng(0), (_STEPS, metadata["n_arms"])
    rows = shape if "arm_dim" in metadata else shape[:1]
    shares = rng.random((*rows, metadata["dim"]))
    shares[::10], shares[5::10] = 0, 1
    xs = _within(metadata["covariate_range"], shares).astype(np.float32)
    for paid in (rng.random(shape), rng.random(shape).round(), np.zeros(shape), np.ones(shape)):
        yield xs, _within(metadata["reward_range"], paid)


def _within(ends: Any, shares: Array) -> Array:
    low, high = map(np.asarray, (0, 1) if ends is None else ends)
    return low + shares * (high - low)


def _play(
    factory: Callable[..., Agent],
    metadata: dict[str, Any],
    options: dict[str, Any],
    xs: Array,
    rewards: Array,
) -> list[int]:
    pulled: list[int] = []
    agent = build(factory, metadata, options)
    if not isinstance(agent, Agent):
        raise AssertionError("an agent must have act(x) and update(x, arm, reward) methods")
    for original, row in zip(xs, rewards, strict=True):
        x = original.copy()
        try:
            pulled.append(arm := choose(agent, x, len(row)))
            teach(agent, x, arm, float(row[arm]))
        except Exception as error:
            where = f"with {len(row)} arms, at the covariate {original}"
            raise AssertionError(f"{where}: {type(error).__name__}: {error}") from error
        if not np.array_equal(x, original):
            raise AssertionError("act or update changed the covariate that it was given")
    return pulled
