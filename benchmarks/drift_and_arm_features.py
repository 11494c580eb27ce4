"""Drift and arms with features: `python -m benchmarks.drift_and_arm_features [PART ...]`.

The parts are drift, steady (where nothing changes), electricity, features and categories.
"""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks import OUT
from benchmarks.open_suite import open_suite
from covbandit_common.checks import Array
from covbandit_env import Problem, make_problem
from covbandit_lab import compare

_LEVELS = 20


def _with_category(uniform: Array) -> Array:
    return np.column_stack([uniform[:, :3], np.eye(_LEVELS)[(uniform[:, 3] * _LEVELS).astype(int)]])


def _few_levels(x: Array) -> Array:
    return np.column_stack([0.2 + 0.6 * x[:, 0], 0.8 - 0.6 * x[:, 0], 0.3 + 0.5 * x[:, 3:7].sum(1)])


def _named(*specs: str) -> dict[str, Problem]:
    return {spec: make_problem(spec) for spec in specs}


PARTS = {
    "categories": (
        lambda: {
            "4 of 20 levels": Problem(_few_levels, dim=3 + _LEVELS, covariates=_with_category)
        },
        ["auto", "linucb"],
    ),
    "drift": (lambda: _named("switch", "glide", "comeback"), ["tracking", "auto"]),
    "steady": (open_suite, ["tracking", "auto"]),
    "features": (
        lambda: _named("offers", "offers:link=cosine", "offers:link=linear:n_arms=100:arm_dim=10"),
        ["auto", "linucb"],
    ),
    "electricity": (lambda: _named("electricity:shuffle=false"), ["tracking", "auto"]),
}


def main(
    parts: Annotated[list[str] | None, typer.Argument()] = None,
    out: Path = OUT / "drift-and-arm-features",
    jobs: int = -1,
    runs: int = 5,
) -> None:
    for part in parts or PARTS:
        problems, names = PARTS[part]
        print(compare(problems(), names, runs=runs, jobs=jobs, out=out / part).table())


if __name__ == "__main__":
    typer.run(main)
