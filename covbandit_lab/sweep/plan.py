"""Problems × agents × horizons × seeds, checked before anything is played."""

import hashlib
import json
import warnings
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from covbandit_env import Problem, make_problem
from covbandit_env.harness import Game, LoweredBeta, checks, horizon_note, remarks, specs
from covbandit_lab.sweep import own_code, players

_MAX_RUNS = 1_000_000


@dataclass(frozen=True)
class Task:
    """One run to play. `key` names it by its settings, and `code` is its player's digest."""

    key: str
    code: str | None
    problem_label: str
    problem: Problem
    has_own_function: bool
    player: players.Player
    horizon: int
    seed: int
    draws_map: bool

    @property
    def slot(self) -> tuple[str, str, int, int]:
        """Its place in the results."""
        return self.problem_label, self.player.label, self.horizon, self.seed

    def game(self) -> Game:
        """The game that `env.reset(seed=self.seed)` starts."""
        return Game(self.problem, self.horizon, np.random.default_rng(self.seed))


@dataclass(frozen=True)
class Plan:
    tasks: list[Task]
    settings: dict[str, Any]
    notes: list[str]

    @property
    def key(self) -> str:
        return _hash([task.key for task in self.tasks])

    @property
    def horizon_notes(self) -> list[str]:
        games = {(task.problem_label, task.horizon): task.problem for task in self.tasks}
        return [note for (_, n), problem in games.items() if (note := horizon_note(problem, n))]

    def stamps(self) -> dict[str, str]:
        """By key, what a stored run's `code` must be for the run to stand."""
        games: dict[tuple[str, int, int], str] = {}
        stamps = {}
        for task in self.tasks:
            game = task.problem_label, task.horizon, task.seed
            if game not in games:  # a key's sample of a function can miss a small edit
                games[game] = f" game {_checksum(task.game())}" if task.has_own_function else ""
            stamps[task.key] = (task.code or "") + games[game]
        return stamps


def make_plan(problems: Any, agents: Any, horizon: Any, runs: int, seed: int) -> Plan:
    runs = checks.whole("runs", runs, 1, _MAX_RUNS)
    seed = checks.whole("seed", seed, 0, 2**32 - runs)
    own_code.warn_of_edits()
    worlds = [_resolve_problem(*pair) for pair in labelled("problems", problems)]
    entrants = [players.resolve(*pair) for pair in labelled("agents", agents)]
    horizons = _horizons(horizon)
    require_distinct("problem", [label for label, _, _ in worlds])
    require_distinct("agent", [player.label for player in entrants])
    count = len(worlds) * len(entrants) * len(horizons or [None]) * runs
    checks.whole("problems × agents × horizons × runs", count, 1, _MAX_RUNS)

    tasks: list[Task] = []
    notes: list[str | None] = []
    marks = [(player, player.settings(), player.code()) for player in entrants]
    for world in worlds:
        label, problem, _ = world
        notes += [f"{label}: {warning}" for warning in remarks(problem)]
        problem_print = _fingerprint(problem)
        for steps in horizons or [problem.default_horizon]:
            notes.append(horizon_note(problem, steps))
            for player, settings, code in marks:
                if player.kind == "built-in":
                    player.build(problem, steps, seed)  # a wrong option stops us here, not later
                for run_seed in range(seed, seed + runs):
                    key = _hash([label, problem_print, player.label, settings, steps, run_seed])
                    tasks.append(Task(key, code, *world, player, steps, run_seed, run_seed == seed))
    summary = {
        "problems": [label for label, _, _ in worlds],
        "agents": [player.label for player in entrants],
        "horizon": horizons,
        "runs": runs,
        "seed": seed,
    }
    return Plan(tasks, summary, [note for note in notes if note])


class Entries(list[tuple[str | None, Any]]):
    """Problems or agents, each with its label if it was given one."""


def labelled(what: str, entries: Any) -> Entries:
    """From one entry, a comma-separated string, a list or a dict, with each grid spelled out."""
    if isinstance(entries, Entries):
        return entries
    if isinstance(entries, Mapping):
        pairs = Entries((str(label), entry) for label, entry in entries.items())
    elif isinstance(entries, str):
        pairs = Entries((None, spec) for spec in specs.split(entries, ",") if spec)
    else:
        several = entries if isinstance(entries, Iterable) else [entries]
        pairs = Entries((None, entry) for entry in several)
    if not pairs:
        raise ValueError(f"{what} must name at least one")
    return Entries(
        (label and label + swept, one)
        for label, entry in pairs
        for one, swept in (specs.grid(entry) if isinstance(entry, str) else [(entry, "")])
    )


def _resolve_problem(label: str | None, entry: Any) -> tuple[str, Problem, bool]:
    with warnings.catch_warnings(action="ignore", category=LoweredBeta):  # the notes have it
        problem, is_name = make_problem(entry), isinstance(entry, str)
    is_ours = is_name and ":" not in specs.parse(entry)[0]
    has_own_function = not is_ours and problem.covariates != "rows"
    return label or (entry if is_name else problem.name), problem, has_own_function


def _horizons(horizon: Any) -> list[int] | None:
    if horizon is None:
        return None
    several = isinstance(horizon, Iterable) and not isinstance(horizon, str)
    horizons = {checks.whole("horizon", n, 1) for n in (horizon if several else [horizon])}
    if not horizons:
        raise ValueError("horizon must hold at least one number")
    return sorted(horizons)


def require_distinct(what: str, labels: list[str]) -> None:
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


def _checksum(game: Game) -> int:
    total = 0
    for block in game.blocks():
        for part in block:
            total = zlib.crc32(part.astype(np.float32).tobytes("F"), total)
    return total


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:24]
