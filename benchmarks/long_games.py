"""Lipschitz problems on which an agent must keep learning: `python -m benchmarks.long_games`.

Targets on the first four: `auto` at most 500, 4,000, 5,000 and 500, with a late rate at most 0.5
of its early one; `abse-practical` at most half of the best grid agent, and 0.7 of its early rate.
"""

from pathlib import Path

import numpy as np
import typer

from benchmarks import OUT
from covbandit_common.checks import Array
from covbandit_env import Problem
from covbandit_lab import compare

STEPS = 200_000
OURS = ("auto", "abse-practical")


def _bump(x: Array, centre: list[float], width: float) -> Array:
    return np.exp(-0.5 * ((x - centre) ** 2).sum(axis=1, keepdims=True) / width**2)


def _board(x: Array, cells: float) -> Array:
    return np.sin(cells * np.pi * x).prod(axis=1, keepdims=True)


def tuning() -> dict[str, Problem]:
    def nuisance(x: Array) -> Array:
        trend = 0.35 * np.sin(23 * x[:, :1]) * np.cos(17 * x[:, 1:2])
        return 0.5 + trend + 0.1 * (x[:, 2:] - 0.5) * [1, -1, 0]

    return {
        "cove": Problem(lambda x: [0.5, 0.2] + _bump(x, [0.7, 0.3], 0.1) * [0, 0.7], dim=2),
        "fine": Problem(lambda x: 0.5 + _board(x, 12) * [0.3, -0.3], dim=2),
        "cube": Problem(lambda x: 0.5 + _board(x, 6) * [0.3, -0.3], dim=3),
        "nuisance": Problem(nuisance, dim=3),
    }


def held_out() -> dict[str, Problem]:
    """Not played while the agents were tuned."""

    def reefs(x: Array) -> Array:
        near, far = _bump(x[:, :2], [0.2, 0.8], 0.08), _bump(x[:, 1:], [0.3, 0.35], 0.12)
        return [0.55, 0.25, 0.35] + near * [0, 0.7, 0] + far * [0, 0, 0.5]

    def ripples(x: Array) -> Array:
        return 0.5 + 0.3 * np.sin(45 * np.hypot(x[:, :1] - 0.3, x[:, 1:] - 0.6) + [0, 2, 4])

    def tide(x: Array) -> Array:
        trend = 0.3 * np.sin(19 * x[:, :1] + 11 * x[:, 3:])
        return 0.5 + trend + 0.05 * np.tanh(9 * (x[:, 1:2] - 0.4)) * [1, -1]

    return {
        "reefs": Problem(reefs, dim=3),
        "ripples": Problem(ripples, dim=2),
        "tide": Problem(tide, dim=4),
    }


def main(out: Path = OUT / "long-games", jobs: int = -1, runs: int = 5) -> None:
    names = [*OURS, "bse", "ucbogram", "epsilon-greedy", "uniform"]
    results = compare(tuning() | held_out(), names, STEPS, runs, jobs=jobs, out=out)
    print(results.table())
    curves = results.select(OURS).curves
    regret = curves.pivot(index=["problem", "agent"], columns="step", values="regret_mean")
    early, late = 10 * regret[STEPS // 10], 2 * (regret[STEPS] - regret[STEPS // 2])
    print("Regret a step over the last half ÷ over the first tenth")
    print((late / early).unstack().round(2).to_string())


if __name__ == "__main__":
    typer.run(main)
