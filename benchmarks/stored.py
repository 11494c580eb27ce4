"""Runs kept a seed at a time, so that a benchmark can be stopped, resumed and extended."""

import re
from pathlib import Path

import pandas as pd

from covbandit_env import Problem
from covbandit_lab.comparison import played
from covbandit_lab.sweep.plan import make_plan


def stored_runs(
    problems: dict[str, Problem], name: str, setting: str, seeds: int, out: Path, jobs: int
) -> pd.DataFrame:
    runs = []
    for seed in range(seeds):
        plan = make_plan(problems, {name: setting}, horizon=None, runs=1, seed=seed)
        folder = out / re.sub(r"[^\w.=-]", "_", setting) / plan.key
        with played(plan, "benchmarks", jobs, out=folder, progress=False, resume=True) as results:
            if results.failures:
                raise RuntimeError(results.failures[0])
        runs.append(results.runs)
    return pd.concat(runs, ignore_index=True)
