"""The folder for Numba's cache, which is never stale, never required and never trusted blindly.

Numba checks only the file that holds a function, so it would keep code inlined from another
file after that file changed. Here the folder is named after the whole package's source.
"""

import atexit
import os
import pickletools
import re
import shutil
import tempfile
import time
import zlib
from contextlib import suppress
from pathlib import Path

import numba

from agents.base.source import PACKAGE, SOURCES, digest


def open_folder() -> str | None:
    """A writable folder that holds sound files only, or None."""
    install, code = digest(bytes(PACKAGE)), digest(b"".join(SOURCES.values()))
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for parent in filter(None, (numba.config.CACHE_DIR, PACKAGE / "__pycache__", user_cache)):
        with suppress(OSError):
            folder = Path(parent, f"covbandit-{install}-{code}")
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            for other in folder.parent.iterdir():  # other installs may share the parent
                if other != folder and re.fullmatch(
                    rf"covbandit-({install}-)?\w{{16}}", other.name
                ):
                    shutil.rmtree(other, ignore_errors=True)
            _remove_damaged(folder)
            atexit.register(_write_checksums, folder, since=time.time())
            return str(folder)
    return None


def _remove_damaged(folder: Path) -> None:
    """Numba would raise on a damaged file, or run it. It compiles a missing one again."""
    for file in folder.glob("*/*.nb[ic]"):
        with suppress(FileNotFoundError):
            content, checksum = file.read_bytes(), Path(f"{file}.crc")
            if checksum.exists():
                is_sound = checksum.read_bytes() == b"%d" % zlib.crc32(content)
            else:  # its process is still running, or was killed
                is_sound = _is_whole(content)
            if not is_sound:
                file.unlink()
                checksum.unlink()


def _is_whole(pickles: bytes) -> bool:
    try:
        while pickles := pickles[max(op[2] or 0 for op in pickletools.genops(pickles)) + 1 :]:
            pass
    except ValueError:
        return False
    return True


def _write_checksums(folder: Path, since: float) -> None:
    with suppress(OSError):
        for file in folder.glob("*/*.nb[ic]"):
            checksum = Path(f"{file}.crc")
            if file.stat().st_mtime >= since and not checksum.exists():
                checksum.write_bytes(b"%d" % zlib.crc32(file.read_bytes()))
