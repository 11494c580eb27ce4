"""A user's own modules: importing them afresh, sending them to workers, and finding their lines."""

import os
import pickle
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

import agents
import covbandit_common
import covbandit_env
from agents.harness import digest

_NOT_THE_USERS = tuple(
    os.path.join(os.path.realpath(folder), "")  # Homebrew, for one, links its standard library
    for folder in (
        *(sysconfig.get_path(name) for name in ("stdlib", "scripts")),
        *(*agents.__path__, *covbandit_env.__path__, *covbandit_common.__path__),
        str(Path(__file__).parents[1]),
    )
)
_INSTALLED = {"site-packages", "dist-packages"}
_LINES_SHOWN = 6
_first_seen: dict[str, tuple[object, str]] = {}  # by module: its spec, and its file's digest
_loaded_by_name: set[str] = set()


@cache
def is_own(file: str) -> bool:
    if _INSTALLED & {*Path(file).parts} or not os.path.isfile(file):
        return False
    resolved = os.path.realpath(file)
    return not (_INSTALLED & {*Path(resolved).parts} or resolved.startswith(_NOT_THE_USERS))


def own_modules() -> dict[str, ModuleType]:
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
def loading() -> Iterator[None]:
    """Around the loading of a `module:name`, to note which of the user's modules it brings in."""
    # No bytecode is left, as Python's check of it misses an edit of equal length within a second.
    before, setting, sys.dont_write_bytecode = set(sys.modules), sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = setting
        if sys.modules.keys() - before:
            _loaded_by_name.update(own_modules().keys() - before)


@contextmanager
def imported_afresh() -> Iterator[None]:
    """At the end, forget what `loading` brought in, so that an edit counts next time."""
    earlier = _loaded_by_name.copy()
    try:
        yield
    finally:
        forgotten = _loaded_by_name - earlier
        _loaded_by_name.difference_update(forgotten)
        for name in forgotten:
            sys.modules.pop(name, None)
            package, _, child = name.rpartition(".")
            if package in sys.modules.keys() - forgotten:  # `from package import` would find it
                vars(sys.modules[package]).pop(child, None)


def edited_files() -> list[str]:
    """Those of the user's modules that have changed since the first call that met them."""
    edited = []
    for name, module in own_modules().items():
        spec, now = module.__spec__, file_digest(str(module.__file__))
        if name not in _first_seen or _first_seen[name][0] is not spec:  # a reload renews the spec
            _first_seen[name] = spec, now
        elif _first_seen[name][1] != now:
            edited.append(str(module.__file__))
    return edited


@contextmanager
def warning_of_edits() -> Iterator[None]:
    """The modules that a program imported itself are its own to reload."""
    for file in edited_files():
        message = (
            f"{file} has changed since it was imported, and the old code is played. Reload it with "
            "importlib.reload, or restart Python"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    yield
    edited_files()  # to meet the modules that were imported during play


def file_digest(file: str) -> str:
    return digest(Path(file).read_bytes()) if os.path.isfile(file) else ""


@contextmanager
def pickled_by_value() -> Iterator[None]:
    """Inside, cloudpickle writes out the user's code as this process holds it, and not its name."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as undo:
        for name, module in own_modules().items():
            if name == module.__name__ and name not in registered:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def pack(thing: Any) -> list[bytes]:
    """Pickles to try in order. The first carries the user's code."""
    pickles = []
    with pickled_by_value(), suppress(Exception):  # a module may hold a lock: the worker imports it
        pickles.append(cloudpickle.dumps(thing))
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


def own_frames(error: BaseException | None) -> list[traceback.FrameSummary]:
    """The frames of a traceback that lie in the user's files."""
    frames = list(traceback.extract_tb(error.__traceback__)) if error else []
    if isinstance(error, SyntaxError) and error.filename:  # such a line has no frame
        frames.append(traceback.FrameSummary(error.filename, error.lineno, "<module>"))
    return [frame for frame in frames if is_own_frame(frame.filename)]


def own_lines(error: BaseException | None) -> str:
    return "\n".join(
        f'  File "{frame.filename}", line {frame.lineno}, in {frame.name}\n    {frame.line}'
        for frame in own_frames(error)[-_LINES_SHOWN:]
    )
