"""Speed and memory, each as a ratio from this run: `python -m benchmarks.speed [NAME ...]`.

Run it on an otherwise idle machine with two cores or more.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import gymnasium as gym
import numpy as np
import pandas as pd
import typer

import agents
from covbandit_env import Problem, make_problem
from covbandit_lab import compare


def seconds(*contenders: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each one's best time. They take turns, so that a slow spell of the machine hits all."""
    best = [np.inf] * len(contenders)
    for _ in range(rounds):
        for index, contender in enumerate(contenders):
            start = time.perf_counter()
            contender()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def python(code: str, **variables: str) -> str:
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | variables, text=True)


def step() -> tuple[str, str, float]:
    count = 50_000
    bandit, cart_pole = gym.make("CovBandit-v0", horizon=count), gym.make("CartPole-v1")

    def loop() -> None:
        agent = agents.ABSE.for_env(bandit)
        x, _ = bandit.reset(seed=0)
        for _ in range(count):
            arm = agent.act(x)
            next_x, reward, _, _, _ = bandit.step(arm)
            agent.update(x, arm, reward)
            x = next_x

    def balance() -> None:  # kept upright, so that almost no reset counts against CartPole
        cart_pole.reset(seed=0)
        for action in actions:
            if cart_pole.step(action)[3]:
                cart_pole.reset(seed=0)

    actions, (state, _) = [], cart_pole.reset(seed=0)
    for _ in range(500):
        actions.append(int(state @ [0.1, 0.3, 1, 1] > 0))
        state, _, fell, _, _ = cart_pole.step(actions[-1])
        assert not fell
    actions *= count // 500
    ours, theirs = seconds(loop, balance)
    return "ABSE `act` + `env.step` + `update` ÷ a `CartPole-v1` step", "≤ 0.8", ours / theirs


def bulk() -> tuple[str, str, float]:
    count, rng, buffer = 10**8, np.random.default_rng(0), np.empty(20_000)

    def draw() -> None:
        for _ in range(2 * count // len(buffer)):
            rng.random(out=buffer)

    ours, theirs = seconds(lambda: compare("margin", "abse", count, runs=1).summary, draw, rounds=3)
    return (
        "ABSE on `margin` through `compare`, 10⁸ steps ÷ two NumPy doubles a step",
        "≤ 3",
        ours / theirs,
    )


def short_runs() -> tuple[str, str, float]:
    runs, epsilons = 2000, (0, 0.01, 0.1)

    def all_at_once() -> None:
        rng, rows = np.random.default_rng(0), np.arange(runs)
        for epsilon in epsilons:
            best_arms = (means := rng.normal(size=(runs, 10))).argmax(axis=1)
            values, counts, best_pulls = np.zeros_like(means), np.zeros_like(means), np.zeros(1000)
            for step in range(1000):
                explores = rng.random(runs) < epsilon
                arms = np.where(explores, rng.integers(10, size=runs), values.argmax(axis=1))
                errors = rng.normal(means[rows, arms]) - values[rows, arms]
                counts[rows, arms] += 1
                values[rows, arms] += errors / counts[rows, arms]
                best_pulls[step] = np.mean(arms == best_arms)

    names = [f"epsilon-greedy:initial=0:epsilon={epsilon}" for epsilon in epsilons]
    ours, theirs = seconds(lambda: compare("testbed", names, runs=runs).curves, all_at_once)
    return "6,000 runs of `testbed` ÷ a NumPy script that plays all at once", "≤ 6", ours / theirs


def nothing_left() -> tuple[str, str, float]:
    problems, names = "waves,rings,linear,static", "uniform,ucb1,thompson,linucb,lints,se,bse,abse"

    def first_and_second() -> list[float]:
        with tempfile.TemporaryDirectory() as out:
            call = partial(compare, problems, names, 1000, runs=5, out=out, progress=False)
            return seconds(call, call, rounds=1)

    first_and_second()  # compile and import
    first, second = np.min([first_and_second() for _ in range(3)], axis=0)
    return (
        "a call with nothing left to play ÷ the first, for 160 short runs",
        "≤ 0.2",
        second / first,
    )


def baselines() -> list[tuple[str, str, float]]:
    targets = dict.fromkeys(["uniform", "ucb1", "ucbogram", "epsilon-greedy"], "≤ 2")
    targets |= dict.fromkeys(["thompson", "linucb", "lints"], "≤ 6")
    xs = np.random.default_rng(0).random((20_000, 1), np.float32)
    rewards = (make_problem("waves").means(xs) > 0.5).astype(float).tolist()

    def loop(name: str) -> None:
        agent = agents.make(name, 3, 1, len(xs), seed=0)
        for x, row in zip(xs, rewards, strict=True):
            agent.update(x, arm := agent.act(x), row[arm])

    names = ["abse", *targets]
    in_bulk = seconds(*(partial(compare, "waves", name, 10**7, 1) for name in names), rounds=3)
    by_step = seconds(*(partial(loop, name) for name in names), rounds=12)  # the first are plain
    return [
        *[
            (
                f"`{name}` ÷ ABSE in `compare`, 10⁷ steps of `waves`",
                targets[name],
                time / in_bulk[0],
            )
            for name, time in zip(targets, in_bulk[1:], strict=True)
        ],
        ("the slowest of these ÷ ABSE, by `act` + `update`", "≤ 2", max(by_step[1:]) / by_step[0]),
    ]


def libraries() -> list[tuple[str, str, float]]:
    names = ["linucb", "auto", "vw", "river", "mabwiser", "coba"]
    problem = make_problem("sparse")
    xs, _, rewards = map(np.concatenate, zip(*problem.game(20_000, 0).blocks(), strict=True))

    def loop(name: str) -> None:
        agent = agents.make(name, problem.n_arms, problem.dim, seed=0)
        for x, row in zip(xs, rewards.tolist(), strict=True):
            agent.update(x, arm := agent.act(x), row[arm])

    for _ in range(3):  # it plays in plain Python until compiling pays
        loop("linucb")
    times = dict(
        zip(names, seconds(*(partial(loop, name) for name in names), rounds=2), strict=True)
    )
    what = "`{}` ÷ `{}`, by `act` + `update` on 20,000 steps of `sparse`".format
    return [
        *(
            (what(n, "linucb"), "≥ 15" if n == "river" else "", times[n] / times["linucb"])
            for n in names[1:]
        ),
        (what("auto", "vw"), "≤ 1", times["auto"] / times["vw"]),
    ]


def neighbours() -> tuple[str, str, float]:
    xs = np.random.default_rng(0).random((20_000, 1))

    def sort_all() -> None:  # no less than the plain rule must do, on every tenth step
        for step in range(0, len(xs), 10):
            np.argsort(np.abs(xs[:step, 0] - xs[step, 0]))

    ours, sorting = seconds(lambda: compare("waves", "knn-ucb", runs=1), sort_all, rounds=2)
    return "sorting the past at each of 20,000 steps ÷ `knn-ucb`", "≥ 4", 10 * sorting / ours


def vector() -> tuple[str, str, float]:
    actions = np.zeros(1024, dtype=np.int64)

    def stepper(count: int, **mode: str) -> Callable[[], object]:
        envs = gym.make_vec("CovBandit-v0", num_envs=1024, **mode)
        envs.reset(seed=0)
        return lambda: [envs.step(actions) and None for _ in range(count)]

    ours, theirs = seconds(stepper(2048), stepper(64, vectorization_mode="sync"))
    ratio = (2048 / ours) / (64 / theirs)
    return "steps a second of 1,024 native copies ÷ `SyncVectorEnv`", "≥ 30", ratio


def gymnax() -> list[tuple[str, str, float]]:
    """Both are stepped from Python, on one core. It needs Linux, and `pip install gymnax`."""
    if importlib.util.find_spec("gymnax") is None:
        print("gymnax is not installed, so its ratio is left out.")
        return []
    cores, copies, count = os.sched_getaffinity(0), 2000, 2000
    os.sched_setaffinity(0, [min(cores)])  # before JAX starts its threads
    import gymnax
    import jax

    actions, (bandit, settings) = np.zeros(copies, np.int32), gymnax.make("BernoulliBandit-misc")
    envs = gym.make_vec("CovBandit-v0", copies, problem="static:means=(0.9,0.1)", horizon=count)

    @jax.jit
    def step(key: Any, states: Any, arms: Any) -> Any:
        keys = jax.random.split(key, copies + 1)
        return keys[0], *jax.vmap(bandit.step, (0, 0, 0, None))(keys[1:], states, arms, settings)

    def play_theirs() -> None:
        key = jax.random.key(0)
        _, states = jax.vmap(bandit.reset, (0, None))(jax.random.split(key, copies), settings)
        for _ in range(count):
            key, _, states, rewards, *_ = step(key, states, actions)
        rewards.block_until_ready()

    def play_ours() -> None:
        envs.reset(seed=0)
        for _ in range(count):
            envs.step(actions)

    ours, theirs = seconds(play_ours, play_theirs)
    os.sched_setaffinity(0, cores)
    return [("steps a second of 2,000 copies ÷ gymnax's Bernoulli bandit", "≥ 1", theirs / ours)]


def workers() -> tuple[str, str, float]:
    sweep = "import covbandit_lab; covbandit_lab.compare('margin', 'abse', 5e7, runs=64, jobs={})"
    one, two = seconds(*(lambda j=jobs: python(sweep.format(j)) for jobs in (1, 2)), rounds=1)
    return (
        "speed of two workers ÷ one, 64 runs of 5·10⁷ steps, start-up included",
        "≥ 1.8",
        one / two,
    )


def memory() -> tuple[str, str, float]:
    code = (
        "import covbandit_lab; covbandit_lab.compare('margin', 'abse', {}, runs=1)\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    short, long = (int(python(code.format(horizon))) for horizon in (10**7, 10**9))
    return "peak memory at 10⁹ steps ÷ at 10⁷", "≤ 1.2", long / short


def start() -> tuple[str, str, float]:
    code = (
        "import sys, contextlib, covbandit_lab, covbandit_lab.cli\n"
        "with contextlib.suppress(SystemExit): covbandit_lab.cli.app(['--help'])\n"
        "covbandit_lab.compare('margin', 'abse', 10, runs=1)\n"
        "print(*(f'loaded {name}' for name in ('torch', 'matplotlib') if name in sys.modules))"
    )
    python(code)
    output = python(code, NUMBA_DEBUG_CACHE="1")
    faults = sum(map(output.count, ["data saved to", "loaded torch", "loaded matplotlib"]))
    return "compilations, torch or matplotlib in `--help` and a warm first step", "0", faults


def first_run() -> list[tuple[str, str, float]]:
    code = (
        "import gymnasium as gym, agents\n"
        "env = gym.make('covbandit_env:CovBandit-v0', problem='waves')\n"
        "agent, (x, _) = agents.make({!r}, 3, 1, 20_000, seed=0), env.reset(seed=0)\n"
        "for _ in range(20_000):\n"
        "    next_x, reward, *_ = env.step(arm := agent.act(x))\n"
        "    agent.update(x, arm, reward); x = next_x"
    )
    rows = []
    for name in ("abse", "bse", "thompson", "linucb", "auto"):
        with tempfile.TemporaryDirectory() as empty:
            play = partial(python, code.format(name), NUMBA_CACHE_DIR=empty)
            first, again = seconds(play, play, rounds=1)
        what = f"`{name}`, 20,000 steps in a new process: with an empty cache ÷ the same again"
        rows.append((what, "≤ 3.5" if name == "auto" else "≤ 1.5", first / again))
    return rows


def table() -> tuple[str, str, float]:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((10**6, 6)).round(4)).add_prefix("x")
    frame = frame.assign(kind=rng.choice(list("abc"), 10**6), label=rng.choice(list("xy"), 10**6))
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{rows}.csv" for rows in (10**5, 10**6)]
        frame[: 10**5].to_csv(paths[0], index=False)
        frame.to_csv(paths[1], index=False)
        small, large = seconds(
            *(lambda p=path: Problem.from_table(p, "label") for path in paths), rounds=2
        )
    return "reading a CSV of 10⁶ rows ÷ 10⁵ rows", "about 10", large / small


def wide_table() -> list[tuple[str, str, float]]:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(100_000, 100))).add_prefix("x")
    code = (
        "import time, pandas, covbandit_env; start = time.perf_counter(); {}\n"
        "peak = open('/proc/self/status').read().split('VmHWM:')[1].split()[0]\n"
        "print(time.perf_counter() - start, peak)"
    )
    with tempfile.TemporaryDirectory() as folder:
        frame.assign(label=rng.choice(list("xy"), len(frame))).to_csv(
            f"{folder}/t.csv", index=False
        )
        ours, theirs = (
            np.min([np.array(python(code.format(call)).split(), float) for _ in range(2)], axis=0)
            for call in (
                f"covbandit_env.Problem.from_table('{folder}/t.csv', 'label')",
                f"pandas.read_csv('{folder}/t.csv').rank(numeric_only=True)",
            )
        )
    what = "a CSV of 100,000 × 100 numbers ÷ pandas' `read_csv` and `rank`"
    return [
        (f"{name} for {what}", "≤ 2", r)
        for name, r in zip(["time", "peak memory"], ours / theirs, strict=True)
    ]


def main(names: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    known = {
        f.__name__: f
        for f in (
            start,
            first_run,
            step,
            bulk,
            short_runs,
            nothing_left,
            baselines,
            libraries,
            neighbours,
            vector,
            gymnax,
            workers,
            memory,
            table,
            wide_table,
        )
    }
    measured = [known[name]() for name in names or known]
    rows = [row for part in measured for row in (part if isinstance(part, list) else [part])]
    results = pd.DataFrame(rows, columns=["what", "target", "measured"]).set_index("what")
    print(results.round(2).to_string())


if __name__ == "__main__":
    typer.run(main)
