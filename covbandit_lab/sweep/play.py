"""Playing one run."""

import sys
import threading
import traceback
from functools import lru_cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from agents import SE
from agents.harness import call_seeded, compiled, is_compiled, pull_block, share_exploring
from covbandit_lab.arrays import Array
from covbandit_lab.rivals import deep_rl
from covbandit_lab.sweep.clock import Clock, Limit, running
from covbandit_lab.sweep.decisions import DecisionMap
from covbandit_lab.sweep.own_code import own_lines
from covbandit_lab.sweep.plan import Task
from covbandit_lab.sweep.records import Failure, Run
from covbandit_lab.versions import package_versions

_BULK_CELLS = 2**17
_WARM_BYTES = 2**24
ONE_RUN_AT_A_TIME = threading.RLock()


class Curve:
    """Cumulative regret, kept only at checkpoints so that memory does not grow with the horizon."""

    def __init__(self, horizon: int) -> None:
        spaced = np.concatenate([np.linspace(0, horizon, 101)[1:], np.geomspace(1, horizon, 50)])
        self.steps: list[int] = np.unique(np.rint(spaced).clip(1, horizon).astype(int)).tolist()
        self.regret: list[float] = []
        self._played = 0
        self._total = 0.0

    def add(self, regrets: Array) -> None:
        """Summing block by block keeps the total accurate over billions of steps."""
        end = self._played + len(regrets)
        while len(self.regret) < len(self.steps) and (step := self.steps[len(self.regret)]) <= end:
            self.regret.append(self._total + float(regrets[: step - self._played].sum()))
        self._total += float(regrets.sum())
        self._played = end


def play(task: Task, limit: Limit | None = None) -> Run | Failure:
    try:
        if task.player.trains_itself:
            deep_rl.load()  # first, so that torch's threads are limited too
        # One thread and seeded global generators make a run the same on any worker.
        pools = _thread_pools("torch" in sys.modules)
        with ONE_RUN_AT_A_TIME, pools.limit(limits=1), running(limit) as clock:
            return call_seeded(task.seed, partial(_run, task, clock))
    except (Exception, SystemExit) as error:
        return failure(task, error)


def failure(task: Task, error: BaseException, cause: str = "") -> Failure:
    message, details = f"{type(error).__name__}: {error}", traceback.format_exception(error)
    if cause:
        message = f"{cause} ({message.splitlines()[0]})"
    return Failure(task.key, *task.slot, message, "".join(details), own_lines(error))


def _run(task: Task, clock: Clock) -> Run:
    agent = task.player.build(task.problem, task.horizon, task.seed)
    curve, start = Curve(task.horizon), clock.seconds
    if isinstance(agent, deep_rl.Learner):
        agent.learn(curve.add)
    else:
        # Once glibc has freed an array this large, it stops handing each block's memory back to
        # the system, which can double the time of a compiled step.
        np.empty(_WARM_BYTES, np.uint8)
        game = task.game()
        for block in game.blocks(_BULK_CELLS) if is_compiled(agent) else game.blocks():
            curve.add(play_block(agent, *block))
    seconds, steps = clock.seconds - start, min(200, task.problem.default_horizon)
    sample = task.problem.game(steps, task.seed).next_block()
    measured = curve.steps, curve.regret, seconds, share_exploring(agent, sample.covariates)
    is_blind = (
        isinstance(getattr(agent, "current", agent), SE) and np.ptp(sample.means.argmax(1)) > 0
    )
    decisions = _decisions(agent, task) if task.draws_map else None
    return Run(task.key, *task.slot, *measured, decisions, package_versions(), bool(is_blind))


def play_block(agent: Any, covariates: Array, means: Array, rewards: Array) -> Array:
    """The regret of each step. None stands for the oracle."""
    if agent is None:
        return np.zeros(len(means))
    pulled = pull_block(agent, covariates, rewards)
    return _regrets(np.ascontiguousarray(means.T), pulled)


@compiled
def _regrets(means_by_arm: Array, pulled: Array) -> Array:
    """The last arm's pass also subtracts the pulled mean, so two arms take a single pass."""
    best, last, regrets = means_by_arm[0], means_by_arm[-1], np.empty(len(pulled))
    for means in means_by_arm[1:-1]:
        for t in range(len(pulled)):
            regrets[t] = means[t] if means[t] > best[t] else best[t]  # vectorises, unlike max
        best = regrets
    for t in range(len(pulled)):
        highest = last[t] if last[t] > best[t] else best[t]
        regrets[t] = highest - means_by_arm[np.uint64(pulled[t]), t]
    return regrets


def _decisions(agent: Any, task: Task) -> dict[str, Any] | None:
    try:
        return DecisionMap.of(agent, task.problem).to_json()
    except Exception:
        return None  # a user's agent may refuse to be copied, or to act without an update


@lru_cache(maxsize=1)
def _thread_pools(has_torch: bool) -> Any:
    """Finding the libraries is slow, so it is done again only once torch has brought its own."""
    return ThreadpoolController()
