"""`auto`'s cost, long games and lock-in: `python -m benchmarks.auto [cost|long|lock-in]`."""

import pickle
import time
from typing import Annotated

import numpy as np
import pandas as pd
import typer

import agents
from benchmarks.suite import open_suite
from benchmarks.tables import show
from covbandit_env import CovBanditEnv
from covbandit_lab import compare


def cost() -> None:
    """The time of a step, beside PPO's on the same problem in the same minute."""
    compare("linear", ["auto", "ppo"], horizon=500, runs=1)  # compile and import
    seconds = {}
    for name, problem in open_suite().items():
        summary = compare(problem, ["auto", "ppo"], runs=1).summary
        seconds[name] = summary.set_index("agent").seconds
    table = pd.DataFrame(seconds).assign(suite=lambda table: table.sum(axis=1))
    show((table.loc["auto"] / table.loc["ppo"]).to_frame("auto ÷ PPO").T.map("{:.3f}".format))


def long() -> None:
    """Regret, time a step and size after 20,000 and 200,000 steps of one game."""
    rows = {}
    for problem in ("margin", "waves", "checker", "sparse", "linear", "static"):
        env = CovBanditEnv(problem, horizon=200_000)
        agent = agents.Auto.for_env(env, seed=0)
        x, _ = env.reset(seed=0)
        marks, start = [], time.perf_counter()
        for step in range(1, env.horizon + 1):
            arm = agent.act(x)
            next_x, reward, _, _, info = env.step(arm)
            agent.update(x, arm, reward)
            x = next_x
            if step in (20_000, 200_000):
                pace = (time.perf_counter() - start) / step
                marks.append([info["cumulative_regret"], pace, len(pickle.dumps(agent))])
        rows[problem] = np.divide(marks[1], marks[0])
    show(pd.DataFrame(rows, index=["regret", "time a step", "size"]).map("{:.2f}×".format))


def lock_in(jobs: int) -> None:
    """The worst of 200 games, against random play."""
    problems = ["margin", "static"]
    runs = compare(problems, "auto", runs=200, jobs=jobs).runs.groupby("problem").regret
    random = compare(problems, "uniform", runs=3).summary.set_index("problem").regret_mean
    table = {"mean": runs.mean(), "worst": runs.max(), "worst ÷ uniform": runs.max() / random}
    show(pd.DataFrame(table).round(3))


def main(parts: Annotated[list[str] | None, typer.Argument()] = None, jobs: int = -1) -> None:
    measurements = {"cost": cost, "long": long, "lock-in": lambda: lock_in(jobs)}
    for part in parts or measurements:
        measurements[part]()


if __name__ == "__main__":
    typer.run(main)
