"""Ticks that can be read however narrow a figure is made."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import Locator, NullFormatter

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LETTER_WIDTH, _LINE_HEIGHT = 0.68, 1.7  # in font sizes, with room to spare
_FONT_SIZE = 9
_LONGEST_PLAIN = 10**4


def number(value: float, _: Any = None) -> str:
    if abs(value) < 1e6:
        return f"{value:,.10g}"
    return f"{value:.3g}".replace("e+0", "e").replace("e+", "e")


def short_number(value: float, largest: float) -> str:
    """On an axis that reaches large numbers, powers of ten."""
    if largest < _LONGEST_PLAIN or value < 100:
        return number(value)
    digits, _, power = f"{value:.2e}".partition("e")
    digits, power = digits.rstrip("0").rstrip("."), str(int(power)).translate(_SUPERSCRIPTS)
    return f"10{power}" if digits == "1" else f"{digits}·10{power}"


class _Spaced(Locator):
    """Round numbers on a logarithmic axis, or the given ones, as many as have room when drawn."""

    def __init__(self, given: Sequence[float]) -> None:
        self._given = given

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        enough = 2 if len(self._given) else 3
        for leading in ([1], [1, 2, 5], np.arange(1, 10), np.arange(1, 10, 0.125)):
            ticks = [tick for tick in np.outer(powers, leading).flat if low <= tick <= high]
            if len(ticks) >= enough:
                break
        if len(self._given) and len(leading) > 1:  # less than two powers of ten are in view
            ticks = sorted(self._given)
        is_x = axis.axis_name == "x"
        points = getattr(axis.axes.bbox, "width" if is_x else "height") * 72 / axis.figure.dpi
        letters = max((len(short_number(tick, high)) for tick in ticks), default=0) + 1
        room = _FONT_SIZE * (_LETTER_WIDTH * letters if is_x else _LINE_HEIGHT)
        least_ratio, kept = (high / low) ** (room / max(points, 1)), ticks[:1]
        for tick in ticks[1:]:
            if tick >= least_ratio * kept[-1]:
                kept.append(tick)
        return kept


def space_out(axis: Any, given: Sequence[float] = ()) -> None:
    """For a logarithmic axis."""
    axis.set_major_locator(_Spaced(given))
    axis.set_major_formatter(lambda tick, _: short_number(tick, max(axis.get_view_interval())))
    axis.set_minor_formatter(NullFormatter())
