"""Numba compilation with a cache that is never stale and never required.

Numba checks only the file that holds a function, so it would keep code inlined from another
file after that file changed. Here the cache folder is named after the whole package's source.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str | None:
    package = Path(__file__).parents[1]
    sources = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    name = "covbandit-" + hashlib.sha256(sources).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for parent in filter(None, (numba.config.CACHE_DIR, package / "__pycache__", user_cache)):
        with suppress(OSError):
            folder = Path(parent, name)
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None


_CACHE_FOLDER = _cache_folder()


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def compile_lazily(function: Function) -> Function:
        # Numba reads this setting when a function is decorated; other code keeps its own.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER or ""
        try:
            jit = numba.njit(cache=_CACHE_FOLDER is not None, error_model="numpy", **options)
            return cast(Function, jit(function))
        finally:
            numba.config.CACHE_DIR = previous

    return compile_lazily


compiled = _compiler()
# For steps that allocate nothing. Counting references would take longer than the step itself.
compiled_step = _compiler(_nrt=False, forceinline=True)
# For sums whose order does not matter, which lets the compiler vectorise them.
compiled_algebra = _compiler(_nrt=False, fastmath={"reassoc", "contract"})
