"""Search spaces, and the settings that are drawn from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from covbandit_common import notation
from covbandit_lab.sweep.specs import plain

MAX_BUDGET = 1000
_LOG2_POINTS = 16  # enough points to meet MAX_BUDGET distinct settings, however many repeat
_LOG_SPAN = 10  # a positive range with this ratio of its ends, or more, has a logarithmic scale
_DIGITS = 3  # of a drawn number, so that a paper can print the very setting that was played
_HOW_TO_WRITE = (
    "search_space must be a dict such as {'depth': [2, 4], 'lr': scipy.stats.loguniform(1e-3, 1)}"
)

# Each axis maps a share in (0, 1) to a value, and has a `size`: the number of its values.


@dataclass(frozen=True)
class Choices:
    values: Sequence[Any]
    text: str

    @property
    def size(self) -> float:
        return len(self.values)

    def at(self, share: float) -> Any:
        return self.values[int(share * self.size)]


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    is_whole: bool
    text: str

    @property
    def size(self) -> float:
        return self.high - self.low + 1 if self.is_whole else math.inf

    def at(self, share: float) -> float:
        low, high = self.low, self.high + self.is_whole
        if low > 0 and self.high / low >= _LOG_SPAN * (1 - 1e-9):  # 0.7 / 0.07 falls just short
            value = low ** (1 - share) * high**share
        else:
            value = low + share * (high - low)
        return (
            math.floor(value) if self.is_whole else min(max(_rounded(value, low, high), low), high)
        )


@dataclass(frozen=True)
class Distribution:
    """One of SciPy's. Like scikit-learn, it also takes any object with `rvs`."""

    law: Any

    @property
    def _is_whole(self) -> bool:
        return hasattr(self.law, "ppf") and hasattr(self.law, "pmf")

    @property
    def size(self) -> float:
        return float(np.ptp(self.law.support())) + 1 if self._is_whole else math.inf

    @property
    def text(self) -> str:
        if not hasattr(self.law, "dist"):
            return str(plain(self.law))
        arguments = [*map(str, self.law.args), *(f"{k}={v}" for k, v in self.law.kwds.items())]
        return f"{self.law.dist.name}({', '.join(arguments)})"

    def at(self, share: float) -> Any:
        if not (quantile := getattr(self.law, "ppf", getattr(self.law, "icdf", None))):
            return self.law.rvs(random_state=int(share * 2**_LOG2_POINTS))
        value, low, high = map(float, quantile([share, 0.01, 0.99]))
        if not math.isfinite(value):
            raise ValueError(f"{self.text} gives no finite value: check its arguments")
        if self._is_whole:
            return int(value) if value.is_integer() else value
        rounded, (least, most) = _rounded(value, low, high), self.law.support()
        return float(min(max(rounded, least), most))


Space = Mapping[str, Choices | Range | Distribution]


def _rounded(value: float, low: float, high: float) -> float:
    width = high - low or 1
    shared_digits = int(math.log10(max(abs(low), abs(high), width) / width))
    return float(f"{value:.{_DIGITS + shared_digits}g}")


def space_of(declared: Any) -> Space:
    """From lists, distributions, and texts with bars or a range."""
    if not isinstance(declared, Mapping):
        raise ValueError(f"{_HOW_TO_WRITE}, got {declared!r}")
    return {option: _axis(option, values) for option, values in declared.items()}


def settings_in(space: Space, count: int) -> list[dict[str, Any]]:
    """The first `count` distinct settings of a Sobol' sequence, or all that the space has.

    The sequence is not scrambled, so a larger count only adds settings.

    >>> settings_in(space_of({"lr": "1e-4..1", "mode": ["fast", "slow"]}), 2)
    [{'lr': 0.01, 'mode': 'slow'}, {'lr': 0.1, 'mode': 'fast'}]
    """
    from scipy.stats import qmc  # slow to import

    count = int(min(count, math.prod(axis.size for axis in space.values())))
    found: dict[str, dict[str, Any]] = {}
    # The first point is the corner of all the lower ends, and the second is the centre.
    for point in qmc.Sobol(len(space), scramble=False).random_base2(_LOG2_POINTS)[1:]:
        if len(found) == count:
            break
        shares = zip(space.items(), point.tolist(), strict=True)
        setting = {option: axis.at(share) for (option, axis), share in shares}
        found.setdefault(repr(setting), setting)
    return list(found.values())


def _axis(option: str, values: Any) -> Choices | Range | Distribution:
    if isinstance(values, str):
        return _from_text(option, values)
    if any(hasattr(values, method) for method in ("rvs", "icdf")):
        return Distribution(values)
    if isinstance(values, Sequence | np.ndarray) and len(values):
        if isinstance(values, range):
            return Choices(values, repr(values))
        items = values.tolist() if isinstance(values, np.ndarray) else values
        return Choices(items, "|".join(str(plain(item)) for item in items))
    raise ValueError(f"{_HOW_TO_WRITE}, but {option} has {values!r}")


def _from_text(option: str, text: str) -> Choices | Range:
    values = list(dict.fromkeys(notation.split(text, "|")))
    if not all(values):
        raise ValueError(f"{option}={text} has an empty value; write values as {option}=1|2|4")
    if not any(map(notation.range_ends, values)):
        return Choices([notation.parse(f"agent:{option}={v}")[1][option] for v in values], text)
    if not (ends := notation.range_ends(text)):
        raise ValueError(f"{option}={text} mixes bars with a range; write one or the other")
    low, high = (float(end or "nan") for end in ends)
    if not (low < high and math.isfinite(high - low)):
        raise ValueError(
            f"{option}={text} is empty or endless; a range goes from a number to a larger one, "
            f"as in {option}=0.01..1"
        )
    is_whole = all(end.lstrip("+-").isdigit() for end in ends) and (low, high) != (0, 1)
    return Range(low, high, is_whole, text)
