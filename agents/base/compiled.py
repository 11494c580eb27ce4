"""Numba compilation."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from agents.base import cache

Function = TypeVar("Function", bound=Callable[..., Any])
_CACHE_FOLDER = cache.open_folder()


def record_type(**fields: str) -> np.dtype[Any]:
    """Records whose fields are attributes, also under NUMBA_DISABLE_JIT=1."""
    plain = np.dtype(list(fields.items()))
    return np.dtype((np.record, plain)) if numba.config.DISABLE_JIT else plain


def _compiler(cached: bool, **options: Any) -> Callable[[Function], Function]:
    # Left unset, it is taken from whichever caller is compiled first, and results would vary.
    options.setdefault("fastmath", False)

    def compile_lazily(function: Function) -> Function:
        # Numba reads this setting when a function is decorated; other code keeps its own.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER or ""
        try:
            jit = numba.njit(cache=cached and bool(_CACHE_FOLDER), error_model="numpy", **options)
            return cast(Function, jit(function))
        finally:
            numba.config.CACHE_DIR = previous

    return compile_lazily


# Called from Python, always with the same types: two workers that cached one function for
# different types could mix up their files.
compiled = _compiler(cached=True, _nrt=True)
# The same, for code that allocates nothing. Counting references would outlast the step itself.
compiled_step = _compiler(cached=True, _nrt=False, forceinline=True)
# Called from compiled code only, and cached as part of their callers. Neither allocates.
inlined = _compiler(cached=False, _nrt=False, forceinline=True)
# For a bare loop that sums, in any order. In longer code, the order would depend on what else had
# been compiled before, and so would an agent's play.
vectorised = _compiler(cached=False, _nrt=False, fastmath={"reassoc", "contract"})


@vectorised
def dot(left: Any, right: Any, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += left[i] * right[i]
    return total
