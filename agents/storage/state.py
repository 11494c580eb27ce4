"""State that is declared once, and is then saved, checked and restored by that declaration.

`load` builds a new agent from the stored settings. The type and shape of each stored array must be
those that the new agent holds, so a declaration need not repeat them.
"""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from covbandit_common.checks import Array, require

State = dict[str, Array]


class Declaration(Protocol):
    def write(self, owner: Any) -> State: ...

    def read(self, owner: Any, state: State) -> None: ...


Declarations = Sequence[Declaration]


class Stateful:
    """A class lists its own `_stored`. Those of its parents are saved and restored before them."""

    _stored: Declarations = ()

    def _declarations(self) -> list[Declaration]:
        return [entry for cls in type(self).__mro__[::-1] for entry in vars(cls).get("_stored", ())]

    def _state(self) -> State:
        return {
            k: array for entry in self._declarations() for k, array in entry.write(self).items()
        }

    def _restore(self, state: State) -> None:
        for entry in self._declarations():
            entry.read(self, state)
        self._on_restored()

    def _on_restored(self) -> None:
        """Refuse a state that no play could have led to, and work out what follows from it."""


class Field:
    """An array of a fixed shape, a list of them, a number, or several numbers in one array.

    The attribute is `_key` unless others are named, and may be a dotted path.
    """

    def __init__(self, key: str, *attributes: str, least: float | None = None) -> None:
        self._key, self._attributes, self._least = key, attributes or (f"_{key}",), least

    def write(self, owner: Any) -> State:
        value = attrgetter(*self._attributes)(owner)
        if isinstance(value, list):
            return {f"{self._key}{index}": array for index, array in enumerate(value)}
        return {self._key: np.asarray(value)}

    def read(self, owner: Any, state: State) -> None:
        for key, held in self.write(owner).items():
            array = stored(state, key, held.dtype, *held.shape)
            require(self._least is None or array >= self._least, f"{key!r} is out of range")
            held[...] = array
        if np.isscalar(attrgetter(self._attributes[0])(owner)):
            for path, number in zip(self._attributes, array.ravel().tolist(), strict=True):
                holder, _, name = path.rpartition(".")
                kind = type(attrgetter(path)(owner))
                setattr(attrgetter(holder)(owner) if holder else owner, name, kind(number))


class Table:
    """One array, or a tuple of equally long ones, with any number of rows."""

    def __init__(self, attribute: str, *keys: str) -> None:
        self._attribute, self._keys = attribute, keys

    def write(self, owner: Any) -> State:
        columns = getattr(owner, self._attribute)
        return dict(zip(self._keys, columns if self._keys[1:] else [columns], strict=True))

    def read(self, owner: Any, state: State) -> None:
        columns: list[Array] = []
        for key, held in self.write(owner).items():
            rows = len(columns[0]) if columns else None
            columns.append(stored(state, key, held.dtype, rows, *held.shape[1:]))
        setattr(owner, self._attribute, columns if columns[1:] else columns[0])


class Part:
    """Another `Stateful`, or None. Its keys may have a prefix."""

    def __init__(self, attribute: str, prefix: str = "") -> None:
        self._attribute, self._prefix = attribute, prefix

    def write(self, owner: Any) -> State:
        part = getattr(owner, self._attribute)
        return prefixed(part._state(), self._prefix) if part else {}

    def read(self, owner: Any, state: State) -> None:
        if part := getattr(owner, self._attribute):
            part._restore(unprefixed(state, self._prefix))


def prefixed(state: State, prefix: str) -> State:
    return {prefix + key: array for key, array in state.items()}


def unprefixed(state: State, prefix: str) -> State:
    return {k.removeprefix(prefix): array for k, array in state.items() if k.startswith(prefix)}


def stored(state: State, key: str, dtype: Any, *shape: int | None) -> Array:
    """A finite stored array of the given type and shape; None stands for any length."""
    require(key in state, f"{key!r} is missing")
    array = state[key]
    fits = array.ndim == len(shape) and all(
        wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
    )
    require(fits and array.dtype == dtype, f"{key!r} has the wrong shape or type")
    parts = [array[field] for field in array.dtype.names] if array.dtype.names else [array]
    require(all(np.isfinite(part).all() for part in parts), f"{key!r} is not finite")
    return np.array(array, dtype=dtype, order="C")
