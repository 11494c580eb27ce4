"""A user's own modules: importing them afresh, sending them to workers, and finding their lines."""

import os
import pickle
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

import agents
import covbandit_env
from agents.harness import code_digest

_NOT_THE_USERS = tuple(
    os.path.join(folder, "")
    for folder in (
        *(sysconfig.get_path(name) for name in ("stdlib", "scripts")),
        *(*agents.__path__, *covbandit_env.__path__, str(Path(__file__).parents[1])),
    )
)
_LINES_SHOWN = 6
_first_seen: dict[str, tuple[object, str]] = {}  # by module: its spec, and its file's digest


@cache
def is_own(file: str) -> bool:
    is_installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not (is_installed or file.startswith(_NOT_THE_USERS)) and os.path.isfile(file)


def _own_modules() -> dict[str, ModuleType]:
    files = {
        name: file
        for name, module in sys.modules.copy().items()
        if isinstance(module, ModuleType) and name not in ("__main__", "__mp_main__")
        if isinstance(file := vars(module).get("__file__"), str) and is_own(file)
    }
    # A package with compiled parts can be neither imported twice nor copied.
    compiled = {n.split(".")[0] for n, f in files.items() if f.endswith(tuple(EXTENSION_SUFFIXES))}
    return {name: sys.modules[name] for name in files if name.split(".")[0] not in compiled}


@contextmanager
def imported_afresh() -> Iterator[None]:
    """Forget the user's modules that were first imported inside, so that edits count next time."""
    # No bytecode is left, as Python's check of it misses an edit of equal length within a second.
    before, setting, sys.dont_write_bytecode = set(sys.modules), sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = setting
        for name in _own_modules():
            if name not in before:
                del sys.modules[name]
                package, _, child = name.rpartition(".")
                if package in before:  # `from package import child` would find it there
                    vars(sys.modules[package]).pop(child, None)


def warn_of_edits() -> None:
    """The modules that a program imported itself are its own to reload."""
    for name, module in _own_modules().items():
        spec, now = module.__spec__, _file_digest(module)
        if name not in _first_seen or _first_seen[name][0] is not spec:  # a reload renews the spec
            _first_seen[name] = spec, now
        elif _first_seen[name][1] != now:
            message = (
                f"{module.__file__} has changed since it was imported, and the old code is "
                "played. Reload it with importlib.reload, or restart Python"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)


def _file_digest(module: Any) -> str:
    try:
        return _content_digest(Path(module.__file__).read_bytes())
    except (AttributeError, OSError, TypeError, SyntaxError, ValueError):
        return ""


_content_digest = cache(code_digest)


def pack(thing: Any) -> list[bytes]:
    """Pickles to try in order. The first carries the user's code as this process holds it."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [m for name, m in _own_modules().items() if name == m.__name__ not in registered]
    pickles = []
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        with suppress(Exception):  # a module may hold a lock, say: the worker then imports it
            pickles.append(cloudpickle.dumps(thing))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return list(dict.fromkeys([*pickles, cloudpickle.dumps(thing)]))
    except Exception:
        if not pickles:
            raise
        return pickles


def unpack(pickles: list[bytes]) -> Any:
    for content in pickles[:-1]:
        with suppress(Exception):
            return pickle.loads(content)
    return pickle.loads(pickles[-1])


def is_own_frame(file: str) -> bool:
    return is_own(file) or file.startswith(("<ipython", "<dynamic"))  # a cell; code sent by value


def own_lines(error: BaseException | None) -> str:
    """The last lines of a traceback that lie in the user's files."""
    frames = traceback.extract_tb(error.__traceback__) if error else []
    own = [f for f in frames if is_own_frame(f.filename)]
    lines = [
        f'  File "{f.filename}", line {f.lineno}, in {f.name}\n    {f.line}'
        for f in own[-_LINES_SHOWN:]
    ]
    return "\n".join(lines)
