"""Twenty problems in up to 64 dimensions: `python -m benchmarks.wide_problems`.

They check that the gains carry beyond the open suite. The held-out ones were not played while the
agents were tuned.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import typer

from benchmarks import OUT
from covbandit_common.checks import Array
from covbandit_env import Problem, make_problem
from covbandit_lab import compare

AGENTS = ["auto", "abse-practical", "kernel-ucb", "linucb:bonus=0.25", "dqn", "uniform"]


def _problem(means: Callable[[Array], Array], dim: int, **options: str) -> Problem:
    return Problem(lambda x: means(x).clip(0, 1), dim=dim, **options)  # type: ignore[arg-type]


def _projection(dim: int, rank: int, seed: int) -> Callable[[Array], Array]:
    """Random orthogonal directions, scaled to a standard deviation of 1."""
    basis = np.linalg.qr(np.random.default_rng(seed).normal(size=(dim, rank)))[0]
    return lambda x: np.sqrt(12) * (x - 0.5) @ basis


def _peaks(z: Array, centres: Array, width: float) -> Array:
    return np.exp(-((z[:, None] - centres) ** 2).sum(axis=2) / width**2)


def tuning() -> dict[str, Problem]:
    rng = np.random.default_rng(1)
    line, plane = _projection(20, 1, 1), _projection(10, 2, 2)
    sites, tiles = rng.random((20, 2)), rng.uniform(0.1, 0.9, (3, 3, 4))
    slopes = rng.normal(size=(32, 8)) / np.sqrt(32)
    return {
        "ridge": _problem(lambda x: 0.5 + 0.35 * np.sin(1.5 * line(x) + [0, 2, 4]), 20),
        "tilted-rings": _problem(
            lambda x: make_problem("rings").means((0.5 + plane(x) / 4).clip(0, 1)), 10
        ),
        "hidden-checker": make_problem("checker", dim=24),
        "tiles": _problem(
            lambda x: tiles[(x[:, 1] * 2.7).astype(int), (x[:, 3] ** 2 * 2.9).astype(int)], 5
        ),
        "rare": _problem(lambda x: 0.02 + 0.08 * _peaks(x[:, :2], sites[:4], 0.35), 3),
        "twenty-arms": _problem(lambda x: 0.2 + 0.6 * _peaks(x, sites, 0.25), 2),
        "dense-logistic": _problem(lambda x: 1 / (1 + np.exp(-4 * (x - 0.5) @ slopes)), 32),
        "island": _problem(
            lambda x: np.hstack(
                [0.55 + 0 * x[:, :1], 0.3 + 0.65 * _peaks(x, sites[:1] / 2 + 0.25, 0.22)]
            ),
            2,
        ),
        "rough": make_problem("holder", beta=0.5, lipschitz=1.5, rewards="continuous"),
        "digits": make_problem("digits"),
    }


def held_out() -> dict[str, Problem]:
    rng = np.random.default_rng(2)
    line, space = _projection(64, 1, 3), _projection(16, 3, 4)
    sites, rates = rng.normal(size=(6, 3)), rng.normal(size=(6, 10))
    phases = rng.uniform(0, 2 * np.pi, (3, 5))
    return {
        "rings-in-64": make_problem("rings", dim=64),
        "oblique-jump": _problem(
            lambda x: 0.3 + 0.4 * (np.digitize(line(x), [-0.5, 0.5]) == np.arange(3)), 64
        ),
        "peaks-in-16": _problem(lambda x: 0.15 + 0.7 * _peaks(space(x), sites, 1.6), 16),
        "parity": _problem(
            lambda x: 0.25 + 0.5 * ((x[:, 2:3] > 0.4) ^ (x[:, 7:8] > 0.6) == [0, 1]), 12
        ),
        "clicks": _problem(lambda x: 0.03 * np.exp((x - 0.5) @ rates), 6),
        "additive": _problem(
            lambda x: 0.5 + 0.15 * np.sin(5 * x[:, :3, None] + phases).sum(axis=1), 10
        ),
        "shared-trend": _problem(
            lambda x: 0.5 + 0.3 * np.sin(7 * x[:, :1]) + 0.2 * (x[:, 1:2] - 0.5) * [-1, 0, 1], 4
        ),
        "sixteen-waves": make_problem("waves", n_arms=16, dim=3, covariates="skewed"),
        "noiseless": make_problem("holder", n_arms=5, dim=3, lipschitz=3, rewards="noiseless"),
        "breast-cancer": make_problem("breast-cancer"),
    }


def main(out: Path = OUT / "wide-problems", jobs: int = -1, runs: int = 5) -> None:
    for name, problems in (("held-out", held_out()), ("tuning", tuning())):
        print(compare(problems, AGENTS, runs=runs, jobs=jobs, out=out / name).table())


if __name__ == "__main__":
    typer.run(main)
