"""The folders for Numba's cache, which is never stale and never required.

Numba checks only the file that holds a function, so it would keep code inlined from another
file after that file changed. Here a folder is named after a module's source and all it imports.
We remove no folder, and any `cb-…` one may be deleted. If none is usable, code stays in memory.
"""

import os
import pickle
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from agents.compiling.source import PACKAGE, module_digest

_LONGEST_NAME = 128  # of what Numba adds to our folder: a subfolder, a file, and a draft's suffix
_LONGEST_WAIT = 120  # seconds; the process that is compiling may have been suspended


@cache
def open_folder(module: str) -> str | None:
    """A writable folder for this very source, or None."""
    name = f"cb-{module_digest(module)[:10]}"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    parents = numba.config.CACHE_DIR, PACKAGE / "__pycache__", Path(user_cache, "covbandit")
    for parent in filter(None, parents):
        with suppress(OSError):
            (folder := Path(parent, name)).mkdir(parents=True, exist_ok=True)
            # Windows limits a path to 260 characters, so the trial's name is as long as any.
            (trial := folder / uuid.uuid4().hex.ljust(_LONGEST_NAME, "-")).write_bytes(b"")
            trial.unlink()
            for file in folder.glob("*/*.nb[ic]"):
                if not file.read_bytes().endswith(pickle.STOP):  # cut off: Numba would raise
                    file.unlink(missing_ok=True)
            return str(folder)
    return None


def in_turn(load_or_compile: Callable[[Any], Any], lock: Path) -> Callable[[Any], Any]:
    """Of several processes that need a function, one compiles it and the others then load it."""

    @cache  # taking the lock lasts longer than a short game
    def locked(signature: Any) -> Any:
        import filelock

        # Numba's own lock comes first, or two threads could each wait for the other's.
        with global_compiler_lock, ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # a timeout, or a disk without locks
                stack.enter_context(filelock.FileLock(lock, timeout=_LONGEST_WAIT))
            try:
                return load_or_compile(signature)
            except OSError:  # Numba has kept what it compiled and could not store
                return load_or_compile(signature)

    return locked
