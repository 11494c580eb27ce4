"""Choosing some of the runs, by label or by what was played."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from covbandit_common import checks, notation
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.sweep.specs import Spec


def select(data: Dataset, agents: Any, problems: Any, horizons: Any) -> Dataset:
    """In the order given. None keeps all."""
    kept = list(data.outcomes)
    if horizons is not None:
        known = [str(outcome.horizon) for outcome in kept]
        wanted = [str(checks.whole("horizon", steps, 1)) for steps in _listed(horizons)]
        steps = dict.fromkeys(checks.one_of("horizon", text, known) for text in wanted)
        kept = [one for text in steps for one in kept if one.horizon == int(text)]
    for kind, names in (("agent", agents), ("problem", problems)):
        if names is not None:
            specs = {getattr(one, kind).label: getattr(one, kind) for one in kept}
            labels = dict.fromkeys(_labels(kind, names, specs))
            kept = [one for label in labels for one in kept if getattr(one, kind).label == label]
    return data.only(kept)


def _listed(wanted: Any) -> Iterable[Any]:
    return [wanted] if np.ndim(wanted) == 0 else wanted


def _labels(kind: str, wanted: Any, specs: Mapping[str, Spec]) -> Iterable[str]:
    whole = {text for spec in specs.values() for text in (spec.label, spec.stem, spec.title)}
    for text in map(str, _listed(wanted)):
        for name in [text] if text in whole else notation.split(text, ","):
            yield from _matching(name, specs) or [checks.one_of(kind, name, specs)]


def _matching(text: str, specs: Mapping[str, Spec]) -> list[str]:
    """The label itself; or else what tuning made of it; or else all settings that it describes."""
    if text in specs:
        return [text]
    if tuned := [label for label, spec in specs.items() if spec.stem == text]:
        return tuned
    name, options = text, dict[str, Any]()
    if all(text != spec.title for spec in specs.values()):
        with suppress(ValueError):
            name, options = notation.parse(text)
    return [
        label
        for label, spec in specs.items()
        if name in (spec.name, spec.title) and options.items() <= spec.known_options.items()
    ]
