"""Numba compilation."""

import sys
import time
from collections.abc import Callable
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from agents.compiling import cache

Function = TypeVar("Function", bound=Callable[..., Any])
# Left unset, fastmath is taken from whichever caller is compiled first, and results would vary.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
# Plain Python runs for about as many seconds as the alternative would take.
_COMPILING_TAKES, _LOADING_TAKES = 2.0, 0.02
_ENTRIES: dict[Any, Any] = {}


class Record(np.void):  # type: ignore[misc]
    """A record whose fields are attributes in plain Python, as they are in compiled code."""


def record_type(**fields: str) -> np.dtype[Any]:
    for name in fields:
        setattr(Record, name, property(itemgetter(name), _setter(name)))
    return np.dtype((Record, np.dtype(list(fields.items()))))


def _setter(name: str) -> Callable[[Any, Any], None]:
    return lambda record, value: record.__setitem__(name, value)


def compiled(function: Function, allocates: bool = True) -> Function:
    """For a function that Python calls, always with the same types.

    Two workers that cached one function for different types could mix up their files.
    """
    folder = cache.open_folder(function.__module__)
    # Numba reads this setting when a function is decorated; other code keeps its own.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        twin = numba.njit(cache=bool(folder), _nrt=allocates, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous
    if folder and not numba.config.DISABLE_JIT:
        twin.compile = cache.in_turn(twin.compile, Path(folder, f"{function.__qualname__}.lock"))
    return cast(Function, twin)


def compiled_step(function: Function) -> Function:
    """The same, for code that allocates nothing. Counting references would outlast the step."""
    return compiled(function, allocates=False)


def inlined(function: Function) -> Function:
    """It stays plain Python, and is compiled into its compiled callers. It may not allocate."""
    return cast(Function, register_jitable(**_OPTIONS, _nrt=False, forceinline=True)(function))


def vectorised(function: Function) -> Function:
    """The same, for a bare loop that sums in any order.

    In longer code, the order would depend on what else had been compiled before.
    """
    options = _OPTIONS | {"fastmath": {"reassoc", "contract"}}
    return cast(Function, register_jitable(**options, _nrt=False)(function))


def entry_for(function: Any, value: Any) -> Any:
    """The machine code of a compiled function for this one argument.

    It is remembered, as Numba takes longer to work out an agent's type than to play a short game.
    """
    if (key := (function, _layout(value))) not in _ENTRIES:
        _ENTRIES[key] = function.compile((numba.typeof(value),))
    return _ENTRIES[key]


def _layout(value: Any) -> Any:
    """All that decides a value's type in Numba."""
    if isinstance(value, tuple):
        return type(value), *map(_layout, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    return type(value) if isinstance(value, float | np.random.Generator) else numba.typeof(value)


class Deferred:
    """Runs a function as plain Python until compiling it pays. Both give the same results."""

    def __init__(self, plain: Callable[..., Any], twin: Callable[..., Any] | None = None) -> None:
        self._plain, self._spent = plain, 0.0
        self.compiled: Any = twin or compiled(plain)

    @cached_property
    def _patience(self) -> float:
        pattern = f"*/*.{self.compiled.__qualname__}-*.nbi"
        folder = cache.open_folder(self.compiled.__module__)
        is_cached = folder and any(Path(folder).glob(pattern))
        return _LOADING_TAKES if is_cached else _COMPILING_TAKES

    @property
    def is_due(self) -> bool:
        return self._spent > self._patience and not numba.config.DISABLE_JIT

    def plain(self, *arguments: Any) -> Any:
        start = time.perf_counter()
        result = self._plain(*arguments)
        self._spent += time.perf_counter() - start
        return result

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments) if self.is_due else self.plain(*arguments)


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once why the program stands still, when one of the large agents is compiled."""

    is_given = False

    def on_start(self, compiling: Any) -> None:
        module = getattr(compiling.data["dispatcher"], "__module__", None) or ""
        if not self.is_given and module.startswith(("agents.auto.", "agents.practical.")):
            self.is_given = True
            print("covbandit is compiling its agent, once for this install.", file=sys.stderr)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Notice())


@vectorised
def dot(left: Any, right: Any, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += left[i] * right[i]
    return total
