"""Checks of settings and of shapes. Each error names the argument and what is allowed."""

import difflib
import functools
import inspect
import math
import operator
from collections.abc import Callable, Iterable
from contextlib import suppress
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

MAX_ARMS = 1_000
MAX_DIM = 2_000
MAX_HORIZON = 10**15
MAX_BYTES = 4 * 2**30


def whole(name: str, value: Any, low: int, high: int = MAX_HORIZON) -> int:
    if _is_number(value) and low <= value <= high and value == int(value):
        return int(value)
    raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, got {value!r}")


def positive(name: str, value: Any, at_most: float = math.inf, *, or_zero: bool = False) -> float:
    if _is_number(value) and 0 <= value <= at_most and math.isfinite(value) and (value or or_zero):
        return float(value)
    interval = f"{'[' if or_zero else '('}0, {at_most:g}]"
    raise ValueError(f"{name} must be a finite number in {interval}, got {value!r}")


def given_or_scaled(name: str, given: Any, factor_name: str, factor: float, usual: float) -> int:
    """A count that is given, or else the factor times the usual one."""
    scaled = max(1, round(factor * usual))
    if given is not None and factor != 1 and given != scaled:
        raise ValueError(f"give {name} or {factor_name}, not both")
    return whole(name, scaled if given is None else given, 1)


def finite(name: str, value: Any) -> float:
    if _is_number(value) and math.isfinite(value):
        return float(value)
    raise ValueError(f"{name} must be a finite number, got {value!r}")


def flag(name: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_ | Real) and value in (0, 1):
        return bool(value)
    raise ValueError(f"{name} must be true or false, got {value!r}")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))


def interval(name: str, value: Any) -> tuple[float, float]:
    with suppress(TypeError, ValueError):
        low, high = map(float, value)
        if low < high and math.isfinite(high - low):
            return low, high
    raise ValueError(f"{name} must be two finite numbers, the lower first, got {value!r}")


def one_of(what: str, value: Any, known: Iterable[str]) -> str:
    """Return `value` if it is a known name; otherwise suggest the nearest."""
    names = list(dict.fromkeys(known))
    if isinstance(value, str) and value in names:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    raise ValueError(f"unknown {what} {value!r}.{hint} Choose from: {listed or 'none'}")


def known_keywords(what: str) -> Callable[[Function], Function]:
    """A decorator that answers a misspelt keyword with the nearest real one."""

    def decorate(function: Any) -> Any:
        known = inspect.signature(function).parameters

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for keyword in keywords:
                one_of(what, keyword, known)
            return function(*arguments, **keywords)

        return checked

    return decorate


def possible_margin(alpha: float, beta: float, dim: int) -> None:
    if alpha * beta > dim + 1e-9:
        raise ValueError(
            f"alpha * beta must be at most dim = {dim} for the best arm to change "
            f"(Perchet and Rigollet, 2013, Proposition 3.1), got {alpha:g} * {beta:g}"
        )


def fits_in_memory(what: str, n_bytes: float, remedy: str) -> None:
    if n_bytes > MAX_BYTES:
        raise ValueError(f"{what} would pass the limit of {MAX_BYTES / 2**30:g} GiB: {remedy}")


def covariate(x: Any, dim: int | None) -> Array:
    """A fresh float64 copy of one covariate. With no `dim`, any length passes, and so does None."""
    point = _floats("the covariate x", () if x is None else x, ndmin=1)
    point = point[0] if _is_sparse(x) and point.shape[:-1] == (1,) else point
    if point.ndim != 1 or (dim is not None and len(point) != dim):
        raise ValueError(f"the covariate x must have shape ({dim or 'dim'},), got {point.shape}")
    return point


def is_table(xs: Any) -> bool:
    try:
        return np.ndim(xs) >= 2
    except ValueError:  # rows of unequal length
        return True


def covariates(xs: Any, dim: int | None) -> Array:
    points = _floats("covariates", xs)
    if points.shape == (0,):
        points = points.reshape(0, dim or 0)
    if points.ndim != 2 or (dim is not None and points.shape[1] != dim):
        raise ValueError(f"covariates must have shape (m, {dim or 'dim'}), got {points.shape}")
    return points


def arm(value: Any, n_arms: int, rule: str = "arm must be") -> int:
    """An int, a NumPy integer or a 0-d array, as an int."""
    if type(value) is int and 0 <= value < n_arms:  # the usual case, kept quick
        return value
    with suppress(TypeError):
        if not isinstance(value, bool | np.bool_) and 0 <= operator.index(value) < n_arms:
            return operator.index(value)
    raise ValueError(f"{rule} an integer from 0 to {n_arms - 1}, got {value!r}")


def action(value: Any, n_arms: int) -> int:
    return arm(value, n_arms, "action must be an arm,")


def on_offer(arm: int, mask: Array) -> None:
    if not mask[arm]:
        offered = np.flatnonzero(mask).tolist()
        raise ValueError(f"arm {arm} is not on offer: the action mask allows only {offered}")


def arms(values: Any, count: int, n_arms: int) -> Array:
    indices = np.asarray(values)
    if indices.shape != (count,) or (count and indices.dtype.kind not in "iu"):
        raise ValueError(
            f"arms must be {count} integers, one a covariate, "
            f"got {indices.dtype} of shape {indices.shape}"
        )
    for row in np.flatnonzero((indices < 0) | (indices >= n_arms))[:1]:
        raise ValueError(f"arms must be from 0 to {n_arms - 1}, but row {row} has {indices[row]}")
    return indices.astype(np.int64)


def reward(value: Any, rule: str) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if np.ndim(value) == 0:
            return float(value + 0)
    raise ValueError(f"the reward must be a number, and {rule}, got {value!r}")


def rewards(values: Any, count: int) -> Array:
    numbers = _floats("rewards", values)
    if numbers.shape != (count,):
        raise ValueError(f"rewards must have shape ({count},), got {numbers.shape}")
    return numbers


def mask(value: Any, shape: tuple[int, ...]) -> Array:
    """Flags that are true for available arms, with the arms on the last axis."""
    flags = _floats("mask", value)
    if flags.shape != shape or not ((flags == 0) | (flags == 1)).all():
        raise ValueError(
            f"mask must have shape {shape} and hold True or 1 for an available arm, False or 0 "
            f"for the others, got {value!r}"
        )
    if not flags.any(axis=-1).all():
        raise ValueError("mask must leave at least one arm available")
    return flags.astype(np.bool_)


def how_many(k: Any, available: Array) -> int:
    count = whole("k", k, 1)
    if count > (most := np.count_nonzero(available)):
        raise ValueError(f"k is {count}, but only {most} arm(s) are available")
    return count


def _is_sparse(values: Any) -> bool:
    return hasattr(values, "toarray")  # as SciPy's sparse matrices have


def _floats(name: str, values: Any, ndmin: int = 0) -> Array:
    if _is_sparse(values):
        fits_in_memory(f"the sparse {name}", 8 * math.prod(values.shape), "pass fewer rows")
        values = values.toarray()
    try:
        return np.array(values, dtype=np.float64, order="C", ndmin=ndmin)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None


def require(condition: Any, otherwise: str) -> None:
    if not np.all(condition):
        raise ValueError(otherwise)
