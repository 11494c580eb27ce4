"""Runs kept in a folder, so that a benchmark can be stopped, resumed and extended."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from covbandit_env import Problem
from covbandit_lab.comparison import played
from covbandit_lab.sweep.plan import Plan, make_plan
from covbandit_lab.sweep.settings import Execution, Settings

OUT = Path("results/benchmarks")


def stored_runs(
    problems: dict[str, Problem],
    name: str,
    setting: str,
    seeds: int,
    out: Path,
    jobs: int,
    horizon: int | None = None,
    at_most: float = np.inf,
) -> pd.DataFrame:
    """`early` is the regret a step over a run's first tenth, and `late` over its last half."""
    tasks = []
    for label, problem in problems.items():
        steps = min(horizon or problem.default_horizon, at_most)
        tasks += make_plan(Settings.of({label: problem}, {name: setting}, steps, seeds, 0)).tasks
    tasks = [replace(task, draws_map=False) for task in tasks]
    # A folder is named after its first seed, so more seeds extend it.
    key = Plan([task for task in tasks if not task.seed], {}, []).key
    folder = out / re.sub(r"[^\w.=-]", "_", setting) / key
    with played(
        Plan(tasks, {}, []), "benchmarks", Execution(jobs, out=folder, progress=False, resume=True)
    ) as results:
        if results.failures:
            raise RuntimeError(results.failures[0])
    early, half, whole = np.transpose(
        [
            np.interp(np.array([0.1, 0.5, 1]) * run.horizon, run.steps, run.regret)
            for _, run in results._each_run()
        ]
    )
    steps = results.runs.horizon
    return results.runs.assign(early=10 * early / steps, late=2 * (whole - half) / steps)
