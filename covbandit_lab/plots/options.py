"""Laying the settings of a sweep along an axis, so that they become one curve."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from covbandit_common import checks, notation
from covbandit_lab.sweep.agent_spec import TUNED_MARK
from covbandit_lab.sweep.specs import Spec, varying

OWN = "own"  # as the axis: whichever option was swept for each agent
Specs = Mapping[str, Spec]  # by label


def along(
    points: pd.DataFrame, specs: Mapping[str, Specs], against: str
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The standings with their `x` and with curves for labels, and the specs of those curves."""
    given = {kind: {o for s in specs[kind].values() for o in s.known_options} for kind in specs}
    known = ["step", "horizon", "distribution", OWN, *sorted(given["agent"] | given["problem"])]
    names = [checks.one_of("axis", name, known) for name in notation.split(against, ",")]
    kind = "agent" if against == OWN or given["agent"] & set(names) else "problem"
    if against != OWN and not given[kind] >= set(names):
        raise ValueError(f"the axis {against!r} must list options of agents only, or of problems")
    axes = _axes(specs[kind], None if against == OWN else names)
    if not (used := list(dict.fromkeys(filter(None, axes.values())))):
        raise ValueError(f"no option was swept for the axis {against!r}, as in bse:gamma=0.5|1")
    places = {label: _place(specs[kind][label], option) for label, option in axes.items()}
    curves = _curves(specs[kind], axes, names_axis=len(used) > 1)
    points = points.assign(x=points[kind].map(places), axis=", ".join(used))
    points[kind] = [curves[label].label for label in points[kind]]
    placed = points.dropna(subset="x")
    for twin in placed[placed.duplicated(["problem", "agent", "horizon", "x"])][:1].itertuples():
        raise ValueError(
            f"{getattr(twin, kind)} has two entries at {twin.axis}={twin.x:g}, and their options "
            "do not say how they differ. Plot them apart, with select"
        )
    points = points[points.problem.isin(points.problem[points.x.notna()])]  # no empty panels
    return points, {**specs, kind: {curve.label: curve for curve in curves.values()}}


def _others(spec: Spec, option: str | None) -> dict[str, Any]:
    return {name: value for name, value in spec.known_options.items() if name != option}


def _curve_key(spec: Spec, option: str | None) -> tuple[Any, ...]:
    """Equal for the specs that differ in this option alone."""
    family, is_tuned = spec.title if spec.is_family else "", getattr(spec, "is_tuned", False)
    return spec.name, family, is_tuned, option, repr(sorted(_others(spec, option).items()))


def _axes(specs: Specs, names: list[str] | None) -> dict[str, str | None]:
    """By label, the option that places it. One that leaves it at its default joins its curve."""
    axes: dict[str, str | None] = {}
    for label, spec in specs.items():
        found = [name for name in spec.known_options if names is None or name in names]
        if names is None or len(found) > 1:
            found = [name for name in found if _is_swept(spec, name, specs)]
        if len(found) > 1:
            raise ValueError(f"{label} is swept over {' and '.join(found)}: name one for the axis")
        axes[label] = found[0] if found else None
    curves = {_curve_key(specs[label], option): option for label, option in axes.items() if option}
    for label in [label for label, option in axes.items() if not option]:
        joined = (o for o in curves.values() if _curve_key(specs[label], o) in curves)
        axes[label] = next(joined, None)
    return axes


def _is_swept(spec: Spec, option: str, specs: Specs) -> bool:
    if option in (getattr(spec, "setting", None) or ()):  # a trial of tuning
        return True
    key = _curve_key(spec, option)
    twins = [other.known_options for other in specs.values() if _curve_key(other, option) == key]
    return option in varying(twins)


def _place(spec: Spec, option: str | None) -> float:
    value = spec.value_of(option)
    if option in spec.known_options and not isinstance(value, Real | None):
        raise ValueError(f"the option {option!r} must be a number to lie along an axis")
    return float(value) if isinstance(value, Real) else np.nan


def _curves(specs: Specs, axes: Mapping[str, str | None], names_axis: bool) -> dict[str, Spec]:
    """By label, the spec of the curve that it lies on."""
    members, families = defaultdict(list), defaultdict(list)
    for label, spec in specs.items():
        members[_curve_key(spec, axes[label]) if axes[label] else label].append(spec)
        families[spec.title].append(spec.known_options)
    curves: dict[str, Spec] = {}
    for first, *rest in members.values():
        curve = first
        if option := axes[first.label]:
            shown = _others(first, option)
            if first.is_family:  # its title stands for the options that all of the family share
                shown = {k: v for k, v in shown.items() if k in varying(families[first.title])}
            label = stem = notation.spell(first.title, shown)
            if getattr(first, "is_tuned", False):
                label += TUNED_MARK
            if names_axis:
                label += f" ({option})"
            if all(label != other.label for other in curves.values()):
                curve = replace(first, label=label, stem=stem)
        curves |= dict.fromkeys((spec.label for spec in (first, *rest)), curve)
    return curves
