"""`evaluate` where the truth is known: `python -m benchmarks.simulated_logs [coverage|scale]`."""

import os
import subprocess
import sys
import warnings
from typing import Annotated

import numpy as np
import pandas as pd
import typer
from joblib import Parallel, delayed

from covbandit_lab import evaluate

TRUTH = {"uniform": 0.45, "always a": 0.5, "best": 0.65}


def simulated_log(
    rows: int, logger: str, seed: int, dim: int = 2, flat: bool = False
) -> pd.DataFrame:
    """Arms a, b and c pay 0.2 + 0.6·x0, 0.8 − 0.6·x0 and 0.35; if `flat`, they all pay ½."""
    rng = np.random.default_rng([seed, 7])
    xs = rng.random((rows, dim))
    means = np.column_stack([0.2 + 0.6 * xs[:, 0], 0.8 - 0.6 * xs[:, 0], np.full(rows, 0.35)])
    greed = {"uniform": 0, "greedy": 0.7, "rule": 1}[logger]
    chances = greed * np.eye(3)[means.argmax(axis=1)] + (1 - greed) / 3
    arms = (chances.cumsum(axis=1) < rng.random((rows, 1))).sum(axis=1).clip(0, 2)
    paid = rng.random(rows) < (0.5 if flat else means[range(rows), arms])
    columns = {"arm": np.array(list("abc"))[arms], "reward": paid * 1.0}
    return pd.DataFrame(xs).add_prefix("x").assign(**columns, chance=chances[range(rows), arms])


def _covers(logger: str, is_known: bool, flat: bool, seed: int) -> list[bool]:
    options = {"propensity": "chance"} if is_known else {"drop": "chance"}
    with warnings.catch_warnings(action="ignore"):
        log = simulated_log(2000, logger, seed, flat=flat)
        result = evaluate(log, "arm", "reward", "uniform,linucb", progress=False, **options)
    rows = pd.concat([result.summary, result.references[1:2]])
    truths = 0.5 if flat else np.array([TRUTH["uniform"], TRUTH["best"], TRUTH["always a"]])
    return ((rows.ci_low <= truths) & (truths <= rows.ci_high)).tolist()


def coverage() -> None:
    """The share of 200 logs whose interval holds the truth. The target is 0.93 or more.

    `linucb` is held to the best policy's value, which it nearly reaches, except on equal arms.
    """
    cases = {
        "uniform logger": ("uniform", True, False),
        "prefers the best arm": ("greedy", True, False),
        "the same, propensities estimated": ("greedy", False, False),
        "the same logger on equal arms": ("greedy", True, True),
    }
    shares = {
        name: np.mean(Parallel(-1)(delayed(_covers)(*case, seed) for seed in range(200)), axis=0)
        for name, case in cases.items()
    }
    for kind in ("clicks", "revenue"):
        shares[kind] = np.mean(
            Parallel(-1)(delayed(_covers_skewed)(kind, s) for s in range(200)), axis=0
        )
    print(pd.DataFrame(shares, index=["uniform", "linucb", "one arm"]).T.to_string())


def skewed_log(kind: str, seed: int) -> tuple[pd.DataFrame, float]:
    """Two equal arms, with rare clicks or long-tailed revenue; and their mean."""
    rng = np.random.default_rng([seed, 8])
    rows, rate, spread = {"clicks": (300, 0.004, 0), "revenue": (2000, 0.05, 1.5)}[kind]
    paid = (rng.random(rows) < rate) * rng.lognormal(-(spread**2) / 2, spread, rows)
    arms = rng.choice(["a", "b"], rows)
    return pd.DataFrame({"x": rng.random(rows), "arm": arms, "reward": paid, "chance": 0.5}), rate


def _covers_skewed(kind: str, seed: int) -> list[bool]:
    log, truth = skewed_log(kind, seed)
    with warnings.catch_warnings(action="ignore"):
        result = evaluate(
            log, "arm", "reward", "uniform,linucb", propensity="chance", progress=False
        )
    rows = pd.concat([result.summary, result.references[1:2]])
    return ((rows.ci_low <= truth) & (truth <= rows.ci_high)).tolist()


def scale() -> None:
    """Time and peak memory for ten columns. The targets: about 10× the time, and within 2 GB."""
    code = (
        "import time; from benchmarks.simulated_logs import *\n"
        "log = simulated_log({}, 'greedy', 0, dim=7)\n"
        "start = time.perf_counter(); evaluate(log, 'arm', 'reward', propensity='chance')\n"
        "peak = open('/proc/self/status').read().split('VmHWM:')[1].split()[0]\n"
        "print(time.perf_counter() - start, int(peak) / 1e6)"
    )
    one_thread = os.environ | {"OMP_NUM_THREADS": "1"}
    rows = {
        f"{n:,} rows": subprocess.check_output(
            [sys.executable, "-c", code.format(n)], env=one_thread
        ).split()
        for n in (10**5, 10**6)
    }
    print(pd.DataFrame(rows, index=["seconds", "GB"]).T.astype(float).round(2).to_string())


def main(parts: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    for part in parts or ["coverage", "scale"]:
        {"coverage": coverage, "scale": scale}[part]()


if __name__ == "__main__":
    typer.run(main)
