"""An agent's randomness: repeatable, and apart from the randomness that draws its game."""

import hashlib
import random
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")


@lru_cache(maxsize=1)
def agent_seed(run_seed: int) -> int:
    """The seed that a run's agent is given. With the run's own, it could draw the game in advance.

    It has 31 bits, as some libraries take only a signed 32-bit integer.
    """
    return int.from_bytes(hashlib.sha256(str(run_seed).encode()).digest()[:4]) // 2


def call_seeded(seed: int, function: Callable[[], Result]) -> Result:
    """Call with Python's, NumPy's and torch's global generators seeded, and put them back after.

    Importing torch in advance would take seconds. So a call that turns out to import it is made
    again, with torch seeded.
    """
    torch = sys.modules.get("torch")
    with ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state())
        random.seed(seed)
        np.random.seed(seed)
        if torch:
            undo.enter_context(torch.random.fork_rng())
            torch.manual_seed(seed)
        result = function()
    return call_seeded(seed, function) if not torch and sys.modules.get("torch") else result


def uses_global_generators(function: Callable[[], Any]) -> bool:
    """Whether a call draws from one of them, or seeds it. They are put back after."""

    def states() -> list[Any]:
        torch = sys.modules.get("torch")
        return [*_states(), torch and torch.get_rng_state().tolist()]

    def is_changed() -> bool:
        before = states()
        function()
        return states() != before

    return call_seeded(agent_seed(0), is_changed)  # a seed that the function is unlikely to set


class GlobalGenerators:
    """A second state of the global generators, for a game that draws from them.

    The agent can then neither foresee the game's draws, nor shift or reseed them. A call takes
    some hundred microseconds, so it is only for games that need it.
    """

    def __init__(self, seed: int) -> None:
        self._seed, self._torch = seed, None
        self._python, self._numpy = call_seeded(seed, _states)

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Call with this state in place of the present one."""
        torch = sys.modules.get("torch")
        self._swap(torch)
        try:
            return function(*arguments)
        finally:
            self._swap(torch)

    def _swap(self, torch: Any) -> None:
        present = _states()
        random.setstate(self._python)
        np.random.set_state(self._numpy)
        self._python, self._numpy = present
        if torch:
            state, self._torch = self._torch, torch.get_rng_state()
            if state is None:
                torch.default_generator.manual_seed(self._seed)
            else:
                torch.set_rng_state(state)


def _states() -> tuple[Any, Any]:
    state: Any = np.random.get_state()
    kind, key, *rest = state
    return random.getstate(), (kind, key.tolist(), *rest)  # a list is set far faster than an array
