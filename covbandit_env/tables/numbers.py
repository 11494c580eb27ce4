"""Numbers as people write them: grouped, in brackets, with a currency or a unit."""

import re
from collections import Counter
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.tables.cells import MISSING, Cells

_CODES = (
    "usd eur gbp jpy cny rmb inr aud cad nzd chf sek nok dkk pln czk huf ron rub uah try brl mxn "
    "ars clp cop zar ngn kes egp aed sar ils krw sgd hkd twd thb idr myr php vnd pkr bdt rs rp kr"
)
_CURRENCY = rf"(?:[a-z]{{1,2}})?\$|[€£¥₹₩₽₺₪₫₦฿¢]|(?:{'|'.join(_CODES.split())})\.?"
# Units that convert into each other, with their sizes.
_FAMILIES: tuple[dict[str, float], ...] = (
    {"mg": 1e-3, "g": 1, "kg": 1e3, "oz": 28.349523125, "lb": 453.59237},
    {"mm": 1e-3, "cm": 0.01, "m": 1, "km": 1e3, "in": 0.0254, "ft": 0.3048, "mi": 1609.344},
    {"ml": 1, "cl": 10, "l": 1000},
    {"ms": 1e-3, "s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600}
    | {"hour": 3600, "day": 86_400, "week": 604_800, "month": 2_629_800, "year": 31_557_600},
    {"kb": 1, "mb": 1e3, "gb": 1e6, "tb": 1e9},
    {"": 1, "k": 1e3, "m": 1e6, "bn": 1e9},
)
# Any word may follow a number after a space, but only these without one: 2nd and 4WD are names.
_ATTACHED = re.compile(
    rf"{_CURRENCY}|°[cf]?|[ckm]?m[23]|km/h|m/s|mph|k?wh?|hp|cc|[kmg]?hz|px|yr|zł|kč|[円元원]|"
    + "|".join(unit for family in _FAMILIES for unit in family)
)
_DIGITS = {
    mark: re.compile(
        rf"(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:{re.escape(group)}\d\d)+"
        rf"[{group}]\d{{3}}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {mark: str.maketrans(dict.fromkeys(".,' ’") | {mark: "."}) for mark in ".,"}
_AROUND_DIGITS = re.compile(
    r"(?<![^\W\d])\d[\d.,'’ ]*(?:[eE][+-]?\d+)?|[-−–—+().,']|(?<=[A-Z]{3})[\d.,]+"
)
_SIGNS = str.maketrans("−–—", "---")
_QUANTITY = re.compile(
    rf"'?(?P<before>[-+( ]*)(?P<currency>{_CURRENCY})?(?P<between>[-+( ]*?)"
    r"(?P<digits>[.,]?\d(?:[\d.,'’]|\ (?=\d))*(?:e[+-]?\d+)?|-)(?P<after>[-)]?)"
    r"(?P<space> ?)(?P<unit>%|[^\W\d][\w/.]*|°[cf]?|[^\w\s()+-])?(?P<end>\)?)"
)


class Quantity(NamedTuple):
    point: float  # read with a decimal point
    comma: float  # and with a decimal comma
    unit: str = ""
    currency: str = ""


_NOTHING = Quantity(np.nan, np.nan)
_parsed: WeakKeyDictionary[Cells, list[Quantity]] = WeakKeyDictionary()


def is_number(text: str) -> bool:
    point, comma, *_ = _quantity(text, text)
    return text != "-" and not (np.isnan(point) and np.isnan(comma))


def _quantity(value: Any, text: str) -> Quantity:
    if isinstance(value, int | float | np.number | np.bool_):
        return Quantity(float(value), float(value))
    if not (match := _QUANTITY.fullmatch(text.translate(_SIGNS))):
        return _NOTHING
    signs = "".join(match.group("before", "between", "after", "end")).replace(" ", "")
    unit, currency, digits = match["unit"] or "", match["currency"] or "", match["digits"]
    if re.fullmatch(_CURRENCY, unit) and not currency:
        unit, currency = "", unit
    unit = unit.rstrip(".")
    unit = unit[:-1] if len(unit) > 2 and unit.endswith("s") and "/" not in unit else unit
    is_unit = match["space"] or unit == "%" or _ATTACHED.fullmatch(unit)
    if signs not in ("", "+", "-", "()") or not is_unit:
        return _NOTHING
    if digits == "-":  # an accountant's zero, if a currency goes with it
        return Quantity(0.0, 0.0, "", currency) if currency else _NOTHING
    scale = (1 if signs in ("", "+") else -1) * (100 if unit == "%" else 1)
    point, comma = (
        float(digits.translate(_PLAIN[mark])) / scale if _DIGITS[mark].fullmatch(digits) else np.nan
        for mark in ".,"
    )
    return Quantity(point, comma, unit.removesuffix("%"), currency.rstrip("."))


def _quantities(cells: Cells) -> list[Quantity]:
    if cells not in _parsed:
        pairs = zip(cells.distinct, cells.keys, strict=True)
        _parsed[cells] = [_quantity(value, key) if key else _NOTHING for value, key in pairs]
    return _parsed[cells]


def _either_way(cells: Cells) -> Array:
    """(2, distinct value): read with a decimal point, and with a decimal comma."""
    return np.array([quantity[:2] for quantity in _quantities(cells)]).T


def _commonest(cells: Cells, field: str) -> Counter[str]:
    found: Counter[str] = Counter()
    for quantity, count in zip(_quantities(cells), cells.counts.tolist(), strict=True):
        if quantity is not _NOTHING and count:
            found[getattr(quantity, field)] += count
    return found


def _sizes(cells: Cells) -> Array:
    """Each distinct value's unit as a multiple of the column's; NaN if it does not convert."""
    units, main = _commonest(cells, "unit"), cells.spelling.unit or ""
    if cells.spelling.unit is None:
        main = max(units, key=units.__getitem__, default="")
    families = [family for family in _FAMILIES if main in family and (main or "k" in units)]
    family = max(families, key=lambda family: len(units.keys() & family.keys()), default={main: 1})
    sizes = {"": 1.0} | {unit: size / family[main] for unit, size in family.items()}
    if not main and units["k"] < 2:  # once, it is a typo
        sizes = {"": 1.0}
    return np.array([sizes.get(quantity.unit, np.nan) for quantity in _quantities(cells)])


def readable(cells: Cells) -> Array:
    """Which distinct values are numbers, by either decimal mark."""
    return np.isfinite(_either_way(cells) * _sizes(cells)).any(axis=0)


def decimal_mark(cells: Cells) -> str | None:
    """The mark that more cells can only be read with."""
    if cells.is_numeric:
        return None
    point, comma = np.isfinite(_either_way(cells)) @ cells.counts
    return None if point == comma else "." if point > comma else ","


def settle(cells: Cells, marks_in_table: set[Any], separator: str | None) -> None:
    """Fix a column's spelling by its own cells, and else by the other columns'."""
    if cells.is_numeric:
        usual = "," if marks_in_table == {","} else "."
        cells.assume(decimal=cells.spelling.decimal or usual, unit="")
        return
    mark = cells.spelling.decimal or decimal_mark(cells)
    if mark is None:
        point, comma = _either_way(cells)
        known = np.isfinite(point) & np.isfinite(comma)
        unclear = known & (point != comma)
        reorders = (
            point[known].argsort(kind="stable") != comma[known].argsort(kind="stable")
        ).any()
        fix = "set decimal (--decimal) to '.' or ','"
        if len(marks_in_table) == 1:
            (mark,) = marks_in_table
            if reorders:
                cells.assume(f"{cells.name!r}: took {mark!r} for the decimal mark; else {fix}.")
        elif (
            reorders
            or separator == ";"
            or any("," in cells.keys[i] for i in np.flatnonzero(unclear))
        ):
            cells.refuse(unclear[cells.codes], f"could hold decimals or thousands: {fix}")
    units, currencies = _commonest(cells, "unit"), _commonest(cells, "currency")
    if len(named := list(filter(None, currencies))) > 1:
        is_other = [quantity.currency == named[1] for quantity in _quantities(cells)]
        fix = "Convert it, or name the column in drop (--drop)"
        cells.refuse(np.array(is_other)[cells.codes], f"is in a second currency. {fix}")
    unit = max(units, key=units.__getitem__, default="")
    note = f"{cells.name!r} holds amounts in {unit!r}; else set categorical (--categorical)."
    cells.assume(note if unit else "", decimal=mark or ".", unit=unit)
    pairs = zip(cells.distinct, _quantities(cells), strict=True)
    example = next((str(cell) for cell, q in pairs if q is not _NOTHING and q.unit == unit), "")
    if symbol := _AROUND_DIGITS.sub("", example).strip():
        cells.assume(symbol=symbol)
    is_account = named or any(key.endswith(")") for key in cells.keys)
    if is_account and cells.spelling.missing == MISSING and _dashes(cells).any():
        note = f"{cells.name!r}: took a dash for 0, as in accounts; else set missing (--missing)."
        cells.assume(note, dash_is_zero=True)


def _dashes(cells: Cells) -> Array:
    return np.array([text.translate(_SIGNS) == "-" for text in cells.texts])


def values(cells: Cells) -> Array:
    """For each distinct value: a number, NaN if it is missing, or inf if it is neither."""
    numbers = _either_way(cells)[int(cells.spelling.decimal == ",")] * _sizes(cells)
    if cells.spelling.unit:  # so that 1.1 kg equals 1100 g
        numbers = np.array([float(f"{number:.12g}") for number in numbers])
    numbers[cells.present & np.isnan(numbers)] = np.inf
    numbers[np.isin(numbers, markers(cells))] = np.nan
    numbers[_dashes(cells)] = 0 if cells.spelling.dash_is_zero else np.nan
    return numbers


def markers(cells: Cells) -> list[float]:
    """The numbers, such as −999, that stand for a missing value."""
    return [_quantity(text, text).point for text in cells.spelling.missing if is_number(text)]
