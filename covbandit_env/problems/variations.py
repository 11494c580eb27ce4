"""The options that every problem takes. Each changes its source, its drift or its conditions."""

from dataclasses import replace
from typing import Any

from covbandit_common import checks
from covbandit_env.game import Source
from covbandit_env.problems.bounds import Bounds
from covbandit_env.problems.conditions import Walk
from covbandit_env.problems.drift import Drift

VARIATIONS = (
    *("covariates", "rewards", "noise", "drift", "drift_period", "drift_step", "shuffle"),
    *("delay", "batch", "available", "warm_start", "source"),
)
_WALK_STEP = 0.01  # as in Sutton and Barto's exercise; of the rewards' range, if that is finite


def varied_source(source: Source, options: dict[str, Any]) -> Source:
    if (covariates := options.get("covariates")) is not None:
        source = source.with_covariates(covariates)
    if (shuffle := options.get("shuffle")) is not None:
        source = source.with_shuffle(shuffle)
    rewards = source.rewards.but(options.get("rewards"), options.get("noise"))
    return replace(source, rewards=rewards)  # type: ignore[type-var]


def drift_of(options: dict[str, Any], horizon: int, rewards: Bounds) -> Drift | Walk | None:
    """By default, a game of `horizon` steps has four periods."""
    kind, period, step = map(options.get, ("drift", "drift_period", "drift_step"))
    if kind is not None:
        kind = checks.one_of("drift", kind, ("none", "sudden", "gradual", "walk"))
    if kind == "none":  # the control in a sweep, which shares its period or step with the others
        return None
    if period is not None and kind in (None, "walk"):
        raise ValueError("drift_period needs a drift: sudden or gradual")
    if kind == "walk":
        usual = _WALK_STEP * (rewards.high - rewards.low if rewards.is_finite else 1)
        return Walk(checks.positive("drift_step", usual if step is None else step))
    if step is not None:
        raise ValueError("drift_step needs drift=walk")
    period = max(horizon // 4, 1) if period is None else period
    return None if kind is None else Drift(kind, checks.whole("drift_period", period, 1))
