"""From one task to its `Run` or `Failure`."""

import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from agents import SE
from agents.harness import (
    agent_seed,
    call_seeded,
    fault_of,
    keywords_of,
    share_exploring,
    tags_of,
)
from covbandit_env import Problem, make_problem
from covbandit_lab.sb3 import deep_rl
from covbandit_lab.sweep import own_code
from covbandit_lab.sweep.clock import Clock, Limit, running
from covbandit_lab.sweep.decisions import DecisionMap
from covbandit_lab.sweep.entrants import agent_spec
from covbandit_lab.sweep.notes import caught_warnings, notes_in
from covbandit_lab.sweep.plan import Task
from covbandit_lab.sweep.probes import Readings
from covbandit_lab.sweep.recorder import BEST_PULLS, RANDOM_REGRET, REGRET, REWARD, Recorder
from covbandit_lab.sweep.records import Failure, Phase, Run
from covbandit_lab.sweep.runners import play_game
from covbandit_lab.sweep.world import World
from covbandit_lab.versions import package_versions

Result = TypeVar("Result")
ONE_RUN_AT_A_TIME = threading.RLock()  # a run owns the global random generators
_SAMPLED_STEPS = 200  # for telling where an agent still explores


def run_task(task: Task, limit: Limit | None = None) -> Run | Failure:
    try:
        return as_a_run(task, partial(_run, task, limit))
    except (Exception, SystemExit) as error:
        return failure(task, error)


def as_a_run(task: Task, play: Callable[[], Result]) -> Result:
    """Call with the global generators seeded for the task, if anything may draw from them."""

    def in_one_thread() -> Result:
        with one_thread():  # the engine has seen to the libraries that were loaded when it started
            return play()

    if task.agent.trains_itself:
        deep_rl.load()  # first, so that torch is seeded and its threads are limited
    with ONE_RUN_AT_A_TIME:
        if task.agent.draws_globally or task.world.draws_globally:
            return call_seeded(agent_seed(task.seed), in_one_thread)
        return play()  # seeding them takes as long as a short game


def _run(task: Task, limit: Limit | None) -> Run:
    world, spec, seed = task.world, task.agent, task.seed
    with running(limit) as clock, caught_warnings() as caught:
        readings = Readings(spec.probes, clock, guards_generators=spec.draws_globally)
        recorder = Recorder(world.horizon, watch=readings.take if spec.probes else None)
        agent, problem, has_own_episodes = play_game(world, spec, seed, recorder, clock)
        seconds = clock.seconds
        notes = [
            *notes_in(caught),
            *horizon_notes(task, agent),
            *_grid_notes(world, agent),
            *readings.notes(),
            *(deep_rl.training_notes(agent) if spec.trains_itself else ()),
        ]
        exploring, is_blind = _exploration(agent, problem, seed) if problem else (None, False)
        random_regret = recorder.total(RANDOM_REGRET)
        if random_regret is None and recorder.total(REGRET) is not None:
            random_regret = _random_regret(world, seed)
        decisions = _decisions(agent, problem, world.horizon) if task.draws_map else None
    return Run(
        **task.identity,
        steps=recorder.steps,
        regret=recorder.curve(REGRET),
        reward=recorder.curve(REWARD),
        best_pulls=recorder.curve(BEST_PULLS),
        random_regret=random_regret,
        recorded=readings.curves(),
        theory=world.theory,
        lai_robbins=world.lai_robbins,
        seconds=seconds,
        agent_seed=agent_seed(seed),
        problem_seed=seed if world.is_redrawn else None,
        changes=(problem.changes(world.horizon) or None) if problem else None,
        notes=notes,
        exploring=exploring,
        is_blind=is_blind,
        decisions=decisions,
        episode_return=np.array(recorder.episodes.mean_returns) if has_own_episodes else None,
        episode_lengths=recorder.episodes.shortest_and_longest() if has_own_episodes else None,
        versions=package_versions(),
    )


def failure(task: Task, error: BaseException, phase: Phase = "game", cause: str = "") -> Failure:
    text = error.msg if isinstance(error, SyntaxError) else str(error)  # its place is given apart
    message, (agents_phase, definition) = f"{type(error).__name__}: {text}", fault_of(error)
    places = [(frame.filename, frame.lineno or 0) for frame in own_code.own_frames(error)]
    if not places and definition and own_code.is_own_frame(definition[0]):
        places = [definition]
    return Failure(
        **task.identity,
        error=f"{cause} ({message.splitlines()[0]})" if cause else message,
        phase=agents_phase or phase,
        error_type=type(error).__name__,
        traceback="".join(traceback.format_exception(error)),
        own_lines=own_code.own_lines(error),
        place=places[-1] if places else None,
    )


@lru_cache(maxsize=1)
def _random_regret(world: World, seed: int) -> float | None:
    """For a game that was not played in blocks. Without means, random play itself must tell."""
    recorder = Recorder(world.horizon)
    with suppress(Exception):  # an env may refuse random play, and its runs then have no score
        play_game(
            world, agent_spec("oracle" if world.problem else "uniform"), seed, recorder, Clock()
        )
        return recorder.total(RANDOM_REGRET if world.problem else REGRET)
    return None


def horizon_notes(task: Task, agent: Any) -> Iterator[str]:
    """An agent that was built in advance, or with a fixed option, may expect another game."""
    if task.agent.is_own or "horizon" in task.agent.options:
        planned, steps = getattr(agent, "horizon", None), task.world.horizon
        is_other = isinstance(planned, Real) and planned != steps
        if is_other and "horizon" in keywords_of(type(agent)).named:
            yield f"it was built for a horizon of {planned:,.12g}, and the game has {steps:,} steps"


def _grid_notes(world: World, agent: Any) -> Iterator[str]:
    side = getattr(agent, "bins_per_axis", 1) if tags_of(agent) else 1
    if side > 1 and world.has_idle_covariates:
        yield (
            "the means do not depend on the covariates, so each cell of the agent's grid learns "
            "the same lesson anew. For one cell, give it bins_per_axis=1"
        )


def _exploration(agent: Any, problem: Problem, seed: int) -> tuple[float | None, bool]:
    """The share of covariates at which it still explores, and whether it is SE and cannot stop."""
    is_se = isinstance(getattr(agent, "current", agent), SE)
    if not (is_se or getattr(tags_of(agent), "eliminates", False)):
        return None, False
    unmasked = make_problem(problem, available=1)
    sample = unmasked.game(min(_SAMPLED_STEPS, problem.default_horizon), seed).next_block()
    is_blind = is_se and bool(np.ptp(sample.means.argmax(axis=1)))
    return share_exploring(agent, sample.covariates), is_blind


def _decisions(agent: Any, problem: Problem | None, horizon: int) -> dict[str, Any] | None:
    if problem and not problem.has_walk:  # a map would show the means of step 0
        with suppress(Exception):  # a user's agent may refuse to be copied, or to act unrewarded
            return DecisionMap.of(agent, problem, step=horizon - 1).to_json()
    return None


@contextmanager
def one_thread() -> Iterator[None]:
    """One thread makes a run the same on any worker.

    threadpoolctl's own `limit` first describes each library, which is slow for short games.
    """
    with ExitStack() as undo:
        for pool in _thread_pools("torch" in sys.modules).lib_controllers:
            if (threads := pool.num_threads) != 1:
                undo.callback(pool.set_num_threads, threads)
                pool.set_num_threads(1)
        yield


@lru_cache(maxsize=1)
def _thread_pools(has_torch: bool) -> Any:
    """Finding the libraries is slow, so it is done again only once torch has brought its own."""
    return ThreadpoolController()
