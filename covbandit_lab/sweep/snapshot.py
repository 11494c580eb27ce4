"""What `resume` compares of a user's agent: its pickle, and the files that the pickle refers to.

The pickle is the one that a worker would get. It holds the user's classes, functions and globals
by value, so it also shows a change that was made in memory and not in a file.
"""

import io
import os
import pickle
import sys
from functools import cache, cached_property
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from agents.harness import call_seeded, digest, package_digest
from covbandit_env import Problem
from covbandit_lab.sweep import own_code

# What Python and cloudpickle note in a namespace for themselves. It differs between interpreters.
_BOOKKEEPING = {
    *("__cached__", "__file__", "__firstlineno__", "__loader__", "__path__", "__slotnames__"),
    *("__spec__", "__warningregistry__", "_cloudpickle_submodules"),
}
_CACHED_FUNCTION = type(cache(len))


def snapshot(thing: Any) -> str | None:
    """Two digests with a space between, of the pickle and of the files. None if there is none."""
    pickler = _ComparablePickler(content := io.BytesIO())
    try:
        with own_code.pickled_by_value():
            pickler.dump(thing)
        files = sorted({_version(name) for name in pickler.modules & sys.modules.keys()})
    except Exception:  # a user's object may raise anything when it is pickled
        return None
    return f"{digest(content.getvalue())} {digest(repr(files).encode())}"


class _ComparablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Gives equal bytes for equal things in any interpreter. They are never loaded."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.modules: set[str] = set()

    def persistent_id(self, thing: Any) -> Any:
        """A new object for each constant, as pickle would record which equal ones are shared."""
        kind = type(thing)
        if isinstance(thing, Problem):  # it never changes, but it keeps what it has worked out
            return call_seeded(0, thing.fingerprint)
        if kind in (str, bytes):
            return digest(ascii(thing).encode() if kind is str else b"b" + thing)
        if kind in (tuple, set, frozenset):
            return [kind.__name__, *(thing if kind is tuple else sorted(thing, key=repr))]
        if kind is dict and not _BOOKKEEPING.isdisjoint(thing):
            return _without_bookkeeping(thing)
        return None

    def reducer_override(self, thing: Any) -> Any:
        is_module = isinstance(thing, ModuleType)
        self.modules.add(thing.__name__ if is_module else getattr(thing, "__module__", ""))
        if isinstance(thing, CodeType):  # where it stands in a script or a notebook is no change
            placeless = thing.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
            return self.dispatch_table[CodeType](placeless)
        if isinstance(thing, _CACHED_FUNCTION):  # pickle would give only its name
            return list, (), thing.__wrapped__
        if isinstance(thing, cached_property):  # pickle would refuse its lock
            return list, (), thing.func
        recipe = super().reducer_override(thing)
        if isinstance(thing, type) and recipe is not NotImplemented and len(recipe) > 2:
            make, arguments, (namespace, _), *_ = recipe
            return make, arguments[:-2], _without_bookkeeping(namespace)  # the rest is a random id
        return recipe


def _without_bookkeeping(namespace: dict[Any, Any]) -> dict[Any, Any]:
    return {name: value for name, value in namespace.items() if name not in _BOOKKEEPING}


def _version(name: str) -> str:
    """Of a module that a pickle refers to. A script counts only by what is pickled of it."""
    package, file = name.partition(".")[0], getattr(sys.modules[name], "__file__", None)
    if package == "agents":
        return package_digest()
    if name in ("__main__", "__mp_main__") or not file:
        return name
    if not own_code.is_own(file):  # installing a package again renews each of its files
        return f"{name} {os.stat(file).st_mtime_ns}"
    if name not in own_code.own_modules():
        raise pickle.PicklingError(f"{package} has compiled parts, so only its names are pickled")
    return f"{name} {own_code.file_digest(file)}"
