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


def _compiler(cached: bool, **options: Any) -> Callable[[Function], Function]:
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
compiled = _compiler(cached=True)
# The same, for code that allocates nothing. Counting references would outlast the step itself.
compiled_step = _compiler(cached=True, _nrt=False, forceinline=True)
# Called from compiled code only, and cached as part of their callers. Neither allocates.
inlined = _compiler(cached=False, _nrt=False, forceinline=True)
vectorised = _compiler(cached=False, _nrt=False, fastmath={"reassoc", "contract"})
