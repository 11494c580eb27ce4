"""A digest of a user's agent as this process holds it: its code, and every value it can reach.

Files on disk are not consulted, since the code that plays may be older or newer than they are.
"""

import copyreg
import dis
import hashlib
import importlib.util
import logging
import re
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from agents.harness import package_digest
from covbandit_lab.sweep.own_code import is_own

# Code that uses such a name can reach a file, a module or a value that is not seen here.
_OPAQUE = re.compile(
    r"open|(load|read|genfrom|fromfile).*|__import__|import_module|eval|exec|globals|environ|getenv"
)
_BOOKKEEPING = re.compile(
    r"__(builtins|cached|dataclass_\w+|dict|doc|file|firstlineno|loader|path|slotnames|spec"
    r"|warningregistry|weakref)__|_abc_impl"
)


class _DoubtError(Exception):
    """What the agent depends on cannot be known."""


def digest(thing: Any) -> str | None:
    """Equal only if the two would play alike. None if that cannot be known."""
    total = hashlib.sha256()
    try:
        for token in _tokens(thing, {}):
            total.update(b"%d:%b" % (len(token), token))
    except Exception:  # a user's object may raise anything when it is taken apart
        return None
    return total.hexdigest()[:16]


def _tokens(thing: Any, seen: dict[int, tuple[int, Any]]) -> Iterator[bytes]:
    if type(thing) in (type(None), type(...), bool, int, float, complex, str, bytes):
        yield repr(thing).encode(errors="backslashreplace")
    elif isinstance(thing, np.ndarray | np.generic) and not thing.dtype.hasobject:
        yield repr((thing.dtype, thing.shape)).encode() + thing.tobytes()
    elif id(thing) in seen and type(thing) is not tuple:
        yield b"seen %d" % seen[id(thing)][0]
    else:
        if type(thing) is not tuple:  # whether equal tuples are one object is the compiler's whim
            seen[id(thing)] = len(seen), thing  # held, so that its id is not used again
        parts = _parts(thing)
        yield f"{type(thing).__name__} of {len(parts)}".encode()
        for part in parts:
            yield from _tokens(part, seen)


def _parts(thing: Any) -> list[Any]:
    if type(thing) in (list, tuple):
        return list(thing)
    if type(thing) in (set, frozenset):
        return sorted(thing, key=repr)
    if type(thing) is dict:
        return [part for pair in thing.items() for part in pair]
    if isinstance(thing, CodeType):
        _require_transparent(thing)
        return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames]
    if isinstance(thing, ModuleType):
        return [_contents(vars(thing))] if _is_users(thing.__name__) else _release(thing.__name__)
    if isinstance(thing, FunctionType):
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        if not _is_users(thing.__globals__.get("__name__")):
            return [thing.__qualname__, *_release(thing.__module__), cells]
        used = {n: thing.__globals__[n] for n in _names(thing.__code__) if n in thing.__globals__}
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, vars(thing), cells, used]
    if isinstance(thing, type):
        if _is_users(thing.__module__):
            return [thing.__bases__, _contents(vars(thing))]
        return [thing.__qualname__, *_release(thing.__module__)]
    if isinstance(thing, property):
        return [thing.fget, thing.fset]
    if isinstance(thing, cached_property):
        return [thing.func]
    if isinstance(thing, logging.Logger):
        return []
    if hasattr(thing, "__wrapped__"):  # a static or class method, or a cached or compiled function
        return [thing.__wrapped__]
    reduce: Any = copyreg.dispatch_table.get(type(thing), lambda _: thing.__reduce_ex__(4))
    if isinstance(recipe := reduce(thing), str):  # as pickle would take it apart
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _contents(namespace: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in namespace.items() if not _BOOKKEEPING.fullmatch(name)}


def _names(code: CodeType) -> list[str]:
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c))
    return [*code.co_names, *inner]


def _require_transparent(code: CodeType) -> None:
    imports = [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]
    specs = [name and importlib.util.find_spec(name.partition(".")[0]) for name in imports]
    imports_own = any(not spec or not spec.origin or is_own(spec.origin) for spec in specs)
    if imports_own or any(map(_OPAQUE.fullmatch, code.co_names)):
        raise _DoubtError


def _is_users(name: str | None) -> bool:
    if name not in sys.modules or name in ("__main__", "__mp_main__"):
        return True
    module = sys.modules[name]
    return (
        is_own(file) if (file := getattr(module, "__file__", None)) else hasattr(module, "__path__")
    )


def _release(module: str | None) -> list[Any]:
    package = (module or "").partition(".")[0]
    version = getattr(sys.modules.get(package), "__version__", "")
    return [module, package_digest() if package == "agents" else str(version)]
