"""`World`: what is played on, at one horizon. It is a `Problem` here, or an env in `external`."""

import operator
import warnings
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from agents.harness import GlobalGenerators, call_seeded, uses_global_generators
from covbandit_common.checks import Array
from covbandit_env import CovBanditEnv, Problem
from covbandit_env.harness import Block, ProblemWarning, is_redrawn, logged_pulls
from covbandit_lab.sweep.env_game import EnvGame
from covbandit_lab.sweep.recorder import Recorder
from covbandit_lab.sweep.specs import Spec
from covbandit_lab.theory import constant_means, lai_robbins_factor, regret_exponent

_BLOCK_CELLS = 2**18  # enough that Python's share of a block's time is small
_LOG_BIT = 2**31  # sets the global generators of a log apart from those of its game
_WARM_BYTES = 2**24


class World(ABC):
    spec: Spec
    horizon: int
    problem: Problem | None = None  # None if it does not tell its means
    has_late_rewards = has_warm_start = False
    theory: float | None = None  # the paper's exponent of regret in the horizon, where it applies
    is_redrawn = False  # whether each run draws the problem anew
    is_own = True  # whether a user's code draws its games

    @property
    def label(self) -> str:
        return self.spec.label

    @property
    @abstractmethod
    def metadata(self) -> dict[str, Any]:
        """What agents may be told: its size, its ranges and its smoothness."""

    @property
    @abstractmethod
    def has_masks(self) -> bool: ...

    @property
    @abstractmethod
    def has_episodes(self) -> bool:
        """Whether a pull can bear on the covariates that follow."""

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """What a result folder knows it by, beside its label."""

    @abstractmethod
    def at(self, horizon: int) -> "World": ...

    @abstractmethod
    def notes(self) -> list[str]:
        """What a user should know about it at any horizon."""

    @abstractmethod
    def horizon_notes(self) -> list[str]: ...

    @abstractmethod
    def stamp(self, seed: int) -> str | None:
        """What must be unchanged for a stored run to stand. None if that cannot be seen."""

    @abstractmethod
    def open(self, seed: int, recorder: Recorder) -> EnvGame:
        """The game of this seed, as an env."""

    @abstractmethod
    def _try_out(self) -> None:
        """Draw the start of a game, with no agent."""

    @cached_property
    def draws_globally(self) -> bool:
        """Whether its games use the global random generators."""

        def try_out() -> None:
            with suppress(Exception):  # the run that meets this error reports it
                self._try_out()

        return self.is_own and uses_global_generators(try_out)

    @cached_property
    def lai_robbins(self) -> float | None:
        """The factor of the log horizon in their bound, where that applies."""
        with suppress(Exception):  # a user's function may raise, and its runs then report that
            if self.problem:
                return call_seeded(0, partial(lai_robbins_factor, self.problem))
        return None

    @cached_property
    def has_idle_covariates(self) -> bool:
        """Whether they vary, though the means do not depend on them."""
        with suppress(Exception):
            return bool(self.problem and call_seeded(0, partial(_are_idle, self.problem)))
        return False

    def _caller(self, seed: int) -> Callable[..., Any]:
        """The global generators are the agent's. A game that uses them gets a state of its own."""
        return GlobalGenerators(seed).call if self.draws_globally else operator.call


class DrawnGame(NamedTuple):
    problem: Problem  # as it is in this run
    metadata: dict[str, Any]
    blocks: Iterable[Block]


class ProblemWorld(World):
    problem: Problem
    has_episodes = False

    def __init__(self, spec: Spec, problem: Problem, horizon: int, is_own: bool) -> None:
        self.spec, self.horizon, self.is_own, self._whole = spec, horizon, is_own, problem
        self.problem = problem.for_horizon(horizon)
        self.has_late_rewards = bool(problem.delay or problem.batch != 1)
        self.has_warm_start = bool(problem.warm_start)
        self.theory = _theory(problem)
        self.is_redrawn = is_redrawn(problem)
        self._checksums: dict[int, int] = {}

    @cached_property
    def metadata(self) -> dict[str, Any]:
        return self._metadata_of(self.problem)

    @property
    def has_masks(self) -> bool:
        return self.problem.has_masks

    @cached_property
    def fingerprint(self) -> str:
        return self.problem.fingerprint()

    def at(self, horizon: int) -> World:
        return ProblemWorld(self.spec, self._whole, horizon, self.is_own)

    def notes(self) -> list[str]:
        return self._whole.notes()

    def horizon_notes(self) -> list[str]:
        return self.problem.notes(self.horizon)

    def stamp(self, seed: int) -> str:
        """The fingerprint is of one sample game, which can miss a small edit of a function."""
        if self.is_own and seed not in self._checksums:
            self._checksums[seed] = _checksum(self._all_draws(seed))
        return f" game {self._checksums[seed]}" if self.is_own else ""

    def draw(self, seed: int) -> DrawnGame:
        """The game of this seed, in blocks. A short one is drawn once for all of its agents."""
        is_short = self.horizon * self.problem.n_arms * self.problem.dim <= _BLOCK_CELLS
        if is_short and not self.is_own:
            return _short_game(self, seed)
        # Once glibc has freed an array this large, it stops handing each block's memory back to
        # the system, which can double the time of a compiled step.
        np.empty(_WARM_BYTES, np.uint8)
        return self._draw(seed, self._caller(seed))

    def log(self, drawn: Problem, seed: int) -> Iterable[tuple[Array, Array, Array]]:
        """The covariates, arms and rewards of a warm start, in blocks."""
        if not self.has_warm_start:
            return ()
        return iter(
            partial(self._caller(seed ^ _LOG_BIT), next, logged_pulls(drawn, seed), None), None
        )

    def open(self, seed: int, recorder: Recorder) -> EnvGame:
        call = self._caller(seed)
        with warnings.catch_warnings(action="ignore", category=ProblemWarning):  # noted already
            env = call(CovBanditEnv, call(self.problem.for_run, seed), self.horizon)
        return EnvGame(env, seed, recorder, call=call)

    def _draw(self, seed: int, call: Callable[..., Any] = operator.call) -> DrawnGame:
        problem = call(self.problem.for_run, seed)
        blocks = problem.game(self.horizon, seed).blocks(_BLOCK_CELLS)
        drawn = iter(partial(call, next, blocks, None), None)
        return DrawnGame(problem, self._metadata_of(problem), drawn)

    def _all_draws(self, seed: int) -> Iterator[Iterable[Array]]:
        game = self._draw(seed, self._caller(seed))
        yield from game.blocks
        yield from self.log(game.problem, seed)

    def _metadata_of(self, problem: Problem) -> dict[str, Any]:
        sizes = {"n_arms": problem.n_arms, "dim": problem.dim, "horizon": self.horizon}
        return sizes | problem.declared()

    def _try_out(self) -> None:
        (drawn := self.problem.for_run(0)).game(self.horizon, 0).next_block()
        if self.has_warm_start:
            next(logged_pulls(drawn, 0))


def _are_idle(problem: Problem) -> bool:
    if constant_means(problem) is None:
        return False
    return bool(np.ptp(problem.game(_BLOCK_CELLS, 0).next_block().covariates, axis=0).any())


def _theory(problem: Problem) -> float | None:
    is_plain = not (problem.delay or problem.batch != 1 or problem.warm_start or problem.has_masks)
    if problem.alpha and problem.beta and problem.is_stationary and is_plain:
        with suppress(ValueError):  # α·β may pass d where one arm is always best
            return regret_exponent(problem.alpha, problem.beta, problem.dim)
    return None


@lru_cache(maxsize=1)
def _short_game(world: ProblemWorld, seed: int) -> DrawnGame:
    game = world._draw(seed)
    return game._replace(blocks=list(game.blocks))


def forget_short_game() -> None:
    """It would keep its problem alive."""
    _short_game.cache_clear()


def _checksum(blocks: Iterable[Iterable[Array]]) -> int:
    total = 0
    for block in blocks:
        for part in block:
            total = zlib.crc32(part.astype(np.float32).tobytes("F"), total)
    return total
