"""Playing one run."""

import threading
import time
import traceback
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from agents.core import checks
from agents.core.checks import Array
from agents.core.compiled import compiled
from agents.core.seeding import seeded_globally
from agents.registry import AGENTS, FAMILIES
from covbandit_env.game import Game
from covbandit_env.problems.base import Block
from covbandit_lab import deep_rl
from covbandit_lab.decisions import DecisionMap
from covbandit_lab.sweep.plan import Task
from covbandit_lab.sweep.records import Failure, Run, package_versions

_BULK_CELLS = 2**17
_ONE_RUN_AT_A_TIME = threading.RLock()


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


def play(task: Task) -> Run | Failure:
    identity = (task.key, task.problem_label, task.player.label, task.horizon, task.seed)
    curve = Curve(task.horizon)
    try:
        # One thread and seeded global generators make a run the same on any worker.
        with _ONE_RUN_AT_A_TIME, _thread_pools().limit(limits=1), seeded_globally(task.seed):
            agent, seconds = _train(task, curve)
            exploring = _share_exploring(agent, task)
            decisions = _decisions(agent, task) if task.draws_map else None
    except (Exception, SystemExit) as error:
        return Failure(*identity, f"{type(error).__name__}: {error}", traceback.format_exc())
    return Run(
        *identity, curve.steps, curve.regret, seconds, exploring, decisions, package_versions()
    )


def _train(task: Task, curve: Curve) -> tuple[Any, float]:
    player, problem = task.player, task.problem
    if player.kind == "deep-rl":
        learner = deep_rl.Learner(player.source, player.options, problem, task.horizon, task.seed)
        start = time.perf_counter()
        learner.learn(curve.add)
        return learner, time.perf_counter() - start

    start = time.perf_counter()
    agent = None if player.kind == "oracle" else player.build(problem, task.horizon, task.seed)
    game = _game(task, task.horizon)
    for block in game.blocks(_BULK_CELLS) if _bulk_path(agent) else game.blocks():
        curve.add(play_block(agent, block))
    return agent, time.perf_counter() - start


def play_block(agent: Any, block: Block) -> Array:
    """The regret of each step. None stands for the oracle."""
    if bulk := _bulk_path(agent):
        pulled = bulk(block.covariates, block.rewards)
    else:
        pulled = block.means.argmax(axis=1) if agent is None else _step_by_step(agent, block)
    return _regrets(np.ascontiguousarray(block.means.T), pulled)


def _bulk_path(agent: Any) -> Any:
    # A subclass may override `act` or `update`, which the bulk path would skip.
    return getattr(agent, "_play_block", None) if type(agent) in AGENTS.values() else None


@compiled
def _regrets(means_by_arm: Array, pulled: Array) -> Array:
    regrets = means_by_arm[0].copy()
    for arm in range(1, len(means_by_arm)):
        for t in range(len(pulled)):
            mean = means_by_arm[arm, t]
            regrets[t] = mean if mean > regrets[t] else regrets[t]  # vectorises, unlike max
    for t in range(len(pulled)):
        regrets[t] -= means_by_arm[np.uint32(pulled[t]), t]
    return regrets


def _game(task: Task, horizon: int) -> Game:
    """The game that `env.reset(seed=task.seed)` starts."""
    return Game(task.problem, horizon, np.random.default_rng(task.seed))


def _step_by_step(agent: Any, block: Block) -> Array:
    pulled = np.empty(len(block.rewards), dtype=np.int64)
    n_arms = block.rewards.shape[1]
    for t, row in enumerate(block.covariates):
        x = row.copy()
        arm = pulled[t] = checks.arm(agent.act(x), n_arms)
        agent.update(x, arm, block.rewards.item(t, arm))
    return pulled


def _share_exploring(agent: Any, task: Task) -> float | None:
    if type(agent) not in FAMILIES["paper"]:
        return None
    sample = _game(task, min(200, task.problem.default_horizon)).next_block().covariates
    return float(np.mean([agent._in_play(x).sum() > 1 for x in sample.astype(np.float64)]))


def _decisions(agent: Any, task: Task) -> dict[str, Any] | None:
    try:
        return DecisionMap.of(agent, task.problem).to_json()
    except Exception:
        return None  # a user's agent may refuse to be copied, or to act without an update


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
