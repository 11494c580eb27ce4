"""Problems × agents × horizons × seeds, checked before anything is played."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from covbandit_env import Problem, checks, make_problem
from covbandit_env.game import Game
from covbandit_lab.sweep import players, specs

_MAX_RUNS = 1_000_000


@dataclass(frozen=True)
class Task:
    """One run to play. `key` names it by everything that decides its result."""

    key: str
    problem_label: str
    problem: Problem
    player: players.Player
    horizon: int
    seed: int
    draws_map: bool


@dataclass(frozen=True)
class Plan:
    tasks: list[Task]
    settings: dict[str, Any]
    notes: list[str]

    @property
    def key(self) -> str:
        return _hash([task.key for task in self.tasks])


def make_plan(problems: Any, agents: Any, horizon: Any, runs: int, seed: int) -> Plan:
    runs = checks.whole("runs", runs, 1, _MAX_RUNS)
    seed = checks.whole("seed", seed, 0, 2**32 - runs)
    worlds = [_resolve_problem(*pair) for pair in specs.labelled("problems", problems)]
    entrants = [players.resolve(*pair) for pair in specs.labelled("agents", agents)]
    horizons = _horizons(horizon)
    _require_distinct("problem", [label for label, _ in worlds])
    _require_distinct("agent", [player.label for player in entrants])
    count = len(worlds) * len(entrants) * len(horizons or [None]) * runs
    checks.whole("problems × agents × horizons × runs", count, 1, _MAX_RUNS)

    tasks, notes = [], []
    player_prints = [player.fingerprint() for player in entrants]
    for label, problem in worlds:
        problem_print = _fingerprint(problem)
        for steps in horizons or [problem.default_horizon]:
            notes.append(problem._horizon_note(steps))
            for player, player_print in zip(entrants, player_prints, strict=True):
                if player.kind == "built-in":
                    player.build(problem, steps, seed)  # a wrong option stops us here, not later
                for run_seed in range(seed, seed + runs):
                    key = _hash([label, problem_print, player.label, player_print, steps, run_seed])
                    tasks.append(
                        Task(key, label, problem, player, steps, run_seed, run_seed == seed)
                    )
    settings = {
        "problems": [label for label, _ in worlds],
        "agents": [player.label for player in entrants],
        "horizon": horizons,
        "runs": runs,
        "seed": seed,
    }
    return Plan(tasks, settings, [note for note in notes if note])


def _resolve_problem(label: str | None, entry: Any) -> tuple[str, Problem]:
    if isinstance(entry, str):
        name, options = specs.parse(entry)
        return label or entry, make_problem(name, **options)
    problem = make_problem(entry)
    return label or problem.name, problem


def _horizons(horizon: Any) -> list[int] | None:
    if horizon is None:
        return None
    several = isinstance(horizon, Iterable) and not isinstance(horizon, str)
    horizons = {checks.whole("horizon", n, 1) for n in (horizon if several else [horizon])}
    if not horizons:
        raise ValueError("horizon must hold at least one number")
    return sorted(horizons)


def _require_distinct(what: str, labels: list[str]) -> None:
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"the {what} {label!r} is listed {count} times; in Python, pass a dict to name each"
        )


def _fingerprint(problem: Problem) -> str:
    """A hash of the games that a problem gives: a whole table, or a sample of a function."""
    digest = hashlib.sha256(repr((problem.beta, problem.lipschitz, problem.arm_names)).encode())
    for block in Game(problem, problem.default_horizon, np.random.default_rng(0)).blocks():
        for part in block:
            digest.update(part.astype(np.float32).tobytes())  # last digits vary by processor
    return digest.hexdigest()


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:24]
