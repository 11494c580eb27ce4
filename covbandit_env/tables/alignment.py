"""One table's rows as another table would scale them, so that an agent can learn from both."""

from typing import Any

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.tables import names
from covbandit_env.tables.features import Feature, OneHot, Ranked
from covbandit_env.tables.table import Table


def aligned(source: Table, target: Table) -> Table:
    """Columns, categories and arms are matched by name, and numbers get the target's ranks."""
    if source.scaling is target.scaling:
        return source
    features = source.scaling._features
    parts = np.hsplit(source.covariates, np.cumsum([feature.width for feature in features])[:-1])
    found = {names.key(f.name): (f, part) for f, part in zip(features, parts, strict=False)}
    columns = []
    for wanted in target.scaling._features:
        if names.key(wanted.name) not in found:
            raise ValueError(f"the source lacks the column {wanted.name!r}")
        columns.append(_converted(*found[names.key(wanted.name)], wanted))
    covariates = np.hstack(columns or [np.full((len(source.outcomes), 1), 0.5)], dtype=np.float32)
    outcomes = _outcomes(source, target)
    return source._replace(scaling=target.scaling, covariates=covariates, outcomes=outcomes)


def _converted(feature: Feature, part: Array, wanted: Feature) -> Array:
    if isinstance(feature, Ranked) and isinstance(wanted, Ranked) and feature.kind == wanted.kind:
        values = feature.knots[np.searchsorted(_midpoints(feature.ranks), part[:, 0])]
        is_known = part[:, 1] == 0 if feature.marks_missing else np.ones(len(part), bool)
        return wanted.marked(np.interp(values, wanted.knots, wanted.ranks), is_known)
    if isinstance(feature, OneHot) and isinstance(wanted, OneHot):
        places = [wanted.levels.index(k) if k in wanted.levels else -1 for k in feature.levels]
        return wanted.flags(np.array([*places, -1])[_levels(feature, part), None])
    raise ValueError(f"the column {wanted.name!r} holds another kind of value in the source")


def _midpoints(values: Array) -> Array:
    return (values[:-1] + values[1:]) / 2


def _levels(feature: OneHot, part: Array) -> Array:
    """Each row's place among the levels, or −1 for a rare category."""
    if feature.width == 1:
        return (part[:, 0] == 1).astype(np.intp)
    return np.where(part.any(axis=1), part.argmax(axis=1), -1)


def _outcomes(source: Table, target: Table) -> Any:
    theirs, ours = (list(map(names.key, table.scaling.arm_names)) for table in (source, target))
    has_classes = source.outcomes.ndim == 1
    if not (set(theirs) <= set(ours) if has_classes else set(theirs) == set(ours)):
        raise ValueError(
            f"the source's arms {source.scaling.arm_names} must be the problem's, "
            f"{target.scaling.arm_names}"
        )
    if has_classes:
        return np.array([ours.index(name) for name in theirs])[source.outcomes]
    ranges = source.scaling.reward_range, target.scaling.reward_range
    if ranges[0] != ranges[1]:
        raise ValueError(f"give the source and the problem one reward_range: they have {ranges}")
    return source.outcomes[:, [theirs.index(name) for name in ours]]
