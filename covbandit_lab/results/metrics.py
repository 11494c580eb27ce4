"""The measures by which runs can be judged."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from covbandit_common.checks import Array
from covbandit_lab.sweep.probes import Probes
from covbandit_lab.sweep.records import Run

_END = 0.1  # the share of a game that counts as its end


def _last(steps: Array, totals: Array) -> Array:
    return totals[:, -1]


def _overall(steps: Array, totals: Array) -> Array:
    return totals[:, -1] / steps[-1]


def _at_the_end(steps: Array, totals: Array) -> Array:
    start = np.abs(np.append(0, steps[:-1]) - (1 - _END) * steps[-1]).argmin()
    before, step = (totals[:, start - 1], steps[start - 1]) if start else (0, 0)
    return (totals[:, -1] - before) / (steps[-1] - step)


class Metric(NamedTuple):
    name: str
    title: str
    curve_title: str
    field: str  # of a `Run`: its values at the checkpoints
    value: Callable[[Array, Array], Array]  # from the checkpoints, and a row of those for each run
    is_per_step: bool  # whether its curve shows the means between checkpoints
    sign: int  # 1 if lower is better
    limits: tuple[float, float] = (0, np.inf)

    @property
    def is_recorded(self) -> bool:
        """Whether it is a user's. Nothing says whether more of it is better."""
        return self.field == "recorded"

    @property
    def column(self) -> str:
        return self.name if self.is_recorded else self.name.replace("-", "_")

    @property
    def columns(self) -> list[str]:
        return [f"{self.column}_{part}" for part in ("mean", "ci_low", "ci_high")]

    def is_in(self, runs: Sequence[Run]) -> bool:
        return all(getattr(run, self.field) is not None for run in runs)

    def series(self, runs: Sequence[Run]) -> tuple[Array, Array] | None:
        """The checkpoints, and a row for each run. None if any run lacks it."""
        rows = [getattr(run, self.field) for run in runs]
        if self.is_recorded and runs:
            rows = [found.get(self.name, runs[0].steps * np.nan) for found in rows]
        return (runs[0].steps, np.array(rows)) if rows and self.is_in(runs) else None

    def of(self, runs: Sequence[Run]) -> list[float]:
        """The value of each of one agent's runs in one game."""
        return (
            self.value(*series).tolist() if (series := self.series(runs)) else [np.nan] * len(runs)
        )

    def spelled(self, value: float, beside: float | None = None, half_width: float = 0) -> str:
        """With as many decimals as the mean `beside` it and that mean's interval call for."""
        size = np.nan_to_num(abs(value if beside is None else beside))
        if half_width > 1e-9 * size:  # more than rounding
            size = min(size, 100 * half_width)
        digits = 2 if self.name == "regret" and size < 10 else 3
        decimals = int(np.clip(digits - 1 - np.floor(np.log10(size or 1)), 0, 9))
        return "–" if np.isnan(value) else f"{value:,.{decimals}f}"


_ANY = (-np.inf, np.inf)
REGRET = Metric("regret", "regret", "cumulative regret", "regret", _last, is_per_step=False, sign=1)
REWARD = Metric(
    "reward",
    "mean reward",
    "reward a step",
    "reward",
    _overall,
    is_per_step=True,
    sign=-1,
    limits=_ANY,
)
BEST_PULLS = REWARD._replace(
    name="best-pulls",
    title="share of best pulls",
    curve_title="share of best pulls",
    field="best_pulls",
    limits=(0, 1),
)
FINAL_REGRET = REGRET._replace(
    name="final-regret",
    title="regret a step over the last tenth",
    curve_title="regret a step",
    value=_at_the_end,
    is_per_step=True,
)
EPISODE_RETURN = REGRET._replace(
    name="episode-return",
    title="mean return of an episode",
    curve_title="mean return of the episodes so far",
    field="episode_return",
    sign=-1,
    limits=_ANY,
)
METRICS = {m.name: m for m in (REGRET, REWARD, BEST_PULLS, FINAL_REGRET, EPISODE_RETURN)}


_COLUMNS = (  # of the frames in which a recorded metric has a column too
    *("problem", "agent", "horizon", "seed", "agent_seed", "problem_seed", "role", "failed"),
    *("seconds", "random_regret", "theory", "score", "loss", "step", "runs"),
)


def checked_record(record: Probes | None) -> Probes:
    if not isinstance(record, Mapping | None):
        raise ValueError(f"record must be a dict from names to functions, got {record!r}")
    for name, function in (record or {}).items():
        if not (isinstance(name, str) and name.strip() and "," not in name and callable(function)):
            raise ValueError(
                "record must map names without commas to functions of the agent, got "
                f"{name!r}: {function!r}"
            )
        if name in _COLUMNS or name.replace("_", "-") in METRICS:
            raise ValueError(f"results already have a column {name!r}: record it by another name")
    return dict(record or {})


def recorded_metrics(runs: Sequence[Run]) -> dict[str, Metric]:
    return {
        name: Metric(name, name, name, "recorded", _last, is_per_step=False, sign=1, limits=_ANY)
        for name in dict.fromkeys(name for run in runs for name in run.recorded)
    }


def metrics_of(runs: Sequence[Run]) -> list[str]:
    """The measures that all of the runs have. There is no return unless an episode has ended."""
    names = [name for name, m in METRICS.items() if m.is_in(runs)]
    has_episodes = any(run.episode_lengths for run in runs)
    return [name for name in names if has_episodes or name != EPISODE_RETURN.name]


def usual_metric(runs: Sequence[Run]) -> Metric:
    """Regret if it is known. Else the reward, or the return where episodes differ in length."""
    if REGRET.is_in(runs):
        return REGRET
    lengths: dict[tuple[str, int], set[int]] = defaultdict(set)
    for run in runs:
        lengths[run.problem.label, run.horizon].update(run.episode_lengths or [run.horizon])
    is_uneven = any(len(seen) > 1 for seen in lengths.values())
    return EPISODE_RETURN if is_uneven and EPISODE_RETURN.is_in(runs) else REWARD


def why_lacking(known: Sequence[str], chosen: Metric) -> str:
    """Empty if no measure is lacking."""
    if chosen is EPISODE_RETURN and chosen.name not in known:
        return "Only a comparison of external envs whose episodes end has their return."
    if not (names := ", ".join(n for n in METRICS if n not in (*known, EPISODE_RETURN.name))):
        return ""
    if REGRET.name in known:
        return f"Some runs were stored by an earlier release, and lack these measures: {names}."
    measure = "the return of an episode" if chosen is EPISODE_RETURN else "reward"
    return f"An env gives no regret, so agents are ranked by {measure}. It lacks: {names}."
