"""A table's fitted scaling, for deciding on new raw rows."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self, TypeAlias, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_common.files import write_atomically
from covbandit_env.table_options import ReaderOptions, TableSource
from covbandit_env.tables import kinds, limits, names, reading
from covbandit_env.tables.cells import Spelling
from covbandit_env.tables.columns import Columns, require_flat
from covbandit_env.tables.features import Feature, OneHot, Ranked, TableWarning

_FORMAT = "covbandit-scaling"
_VERSION = 3
Records: TypeAlias = "TableSource | Mapping[str, object] | Sequence[Mapping[str, object]] | Array"


class Scaling:
    """Turns raw rows into covariates as a table's own rows were.

    Get it as `problem.scaling`, or by `Scaling.fit`.

    Rows are a DataFrame, a file, a dict (one row, or a list for each column), a list of dicts,
    or an array with the fitted columns in order.

    Get one from `Problem.scaling`, `Scaling.fit` or `Scaling.load`. Rows that lack a column raise a
    `ValueError`.

    >>> from covbandit_env import Scaling
    >>> Scaling.fit([{"age": 20}, {"age": 40}, {"age": 60}]).transform({"age": 40}).tolist()
    [[0.5]]
    """

    def __init__(
        self,
        features: Sequence[Feature],
        arm_names: Sequence[str],
        reward_range: tuple[float, float] | None = None,
    ) -> None:
        self._features = list(features)
        self.columns = tuple(feature.name for feature in features)
        self.dim = sum(feature.width for feature in features) or 1  # see `no_context`
        self.arm_names = tuple(arm_names)
        self.reward_range = checks.interval(
            "reward_range", (0, 1) if reward_range is None else reward_range
        )

    @classmethod
    def fit(
        cls,
        rows: Records,
        arm_names: Iterable[str] = (),
        reward_range: tuple[float, float] | None = None,
        **options: Unpack[ReaderOptions],
    ) -> Self:
        """Fit on covariates alone. `options` are the table reader's, such as `drop`.

        >>> from covbandit_env import Scaling
        >>> scaling = Scaling.fit({"age": [20, 35, 70]}, ["a", "b"], reward_range=(-1, 9))
        >>> scaling.transform({"age": 35}).tolist(), scaling.reward(4)
        ([[0.5]], 0.5)
        """
        arm_names = list(map(str, names.listed(arm_names)))
        if len(set(arm_names)) < len(arm_names):
            raise ValueError(f"arm_names must differ, got {arm_names}")
        columns = Columns.read(_as_table(rows), None, None, dict(options))
        scaling = cls(columns.fit()[0], arm_names, reward_range)
        columns.report("")
        return scaling

    def reward(self, value: ArrayLike) -> float | Array:
        """A reward, or an array of them, taken from `reward_range` to [0, 1]."""
        (low, high), values = self.reward_range, np.asarray(value, dtype=np.float64)
        for outside in values[~((values >= low) & (values <= high))][:1]:
            raise ValueError(
                f"the reward {outside:g} lies outside reward_range=({low:g}, {high:g})"
            )
        scaled = (values - low) / (high - low)
        return scaled if scaled.ndim else float(scaled)

    def transform(self, rows: Records) -> Array:
        """Covariates of shape (m, dim). Values beyond the fitted range count as its ends."""
        if not self._features:
            is_file = isinstance(rows, str | os.PathLike)
            table = reading.read(rows, [], [], reading.Layout(), []) if is_file else _as_table(rows)
            return no_context(len(table))
        as_text = [
            f.name for f in self._features if isinstance(f, OneHot) or f.spelling.decimal == ","
        ]
        layout = reading.Layout()
        frame = reading.read(_as_table(rows, self.columns), list(self.columns), as_text, layout, [])
        limits.require_covariates(len(frame), self.dim)
        by_key = {names.key(column): column for column in frame.columns}
        if absent := [name for name in self.columns if names.key(name) not in by_key]:
            raise ValueError(f"the rows lack the column(s) {absent}")
        require_flat(frame[[by_key[names.key(name)] for name in self.columns]])
        parts = [f.encode(frame[by_key[names.key(f.name)]]) for f in self._features]
        return np.hstack(parts, dtype=np.float32)

    def decide(self, agent: Any, rows: Records) -> list[str]:
        """The name of the agent's best arm for each row, by `predict` if it has one."""
        if not self.arm_names:
            raise ValueError("this scaling names no arms: give arm_names to Scaling.fit")
        covariates = self.transform(rows)
        if hasattr(agent, "predict"):
            arms = agent.predict(covariates, deterministic=True)[0]
        else:
            arms = [agent.act(x) for x in covariates]
        if not all(0 <= arm < len(self.arm_names) for arm in arms):
            raise ValueError(f"the agent chose an arm beyond this table's {len(self.arm_names)}")
        return [self.arm_names[arm] for arm in arms]

    def _find(self, columns: Any) -> list[str]:
        found = names.find("covariate column", columns, self.columns)
        checks.whole("the number of columns for a picture", len(found), 0, 2)
        return found

    def _axes(self) -> list[tuple[str, str, dict[float, str]]]:
        """For each covariate: its column, a title, and the column's own values along it."""
        axes = [(feature.name, *axis) for feature in self._features for axis in feature.axes()]
        return axes or [("", "no covariate", {0.5: ""})]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, atomically, that `Scaling.load` reads."""
        content = {"format": _FORMAT, "version": _VERSION, "arm_names": self.arm_names}
        content["reward_range"] = self.reward_range
        text = json.dumps(content | {"features": list(map(asdict, self._features))}, default=list)
        write_atomically(path, text.encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        raw = Path(path).read_bytes()
        try:
            content = json.loads(raw)
            if content["format"] != _FORMAT:
                raise ValueError(f"it is a {content['format']} file")
            if content["version"] > _VERSION:
                raise ValueError(f"its format version {content['version']} needs a newer covbandit")
            return cls(
                list(map(_feature, content["features"])),
                content["arm_names"],
                content.get("reward_range"),
            )
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{path} is not a scaling that can be read: {error}") from None


def no_context(rows: int) -> Array:
    """The covariates of a table that has no column for any: a single one, which is always ½."""
    return np.full((rows, 1), 0.5, np.float32)


def _as_table(rows: Any, columns: tuple[str, ...] | None = None) -> Any:
    if isinstance(rows, pd.DataFrame | str | os.PathLike):
        return rows
    if isinstance(rows, Mapping | pd.Series):
        named = dict(rows)
        if any(map(np.ndim, named.values())):
            return pd.DataFrame(named)
        rows = [named]
    if hasattr(rows, "toarray"):  # a SciPy sparse matrix
        limits.require_size(rows.shape[0], rows.shape[-1])
        rows = rows.toarray()
    if len(rows) and isinstance(next(iter(rows)), Mapping):
        return _from_records(rows, columns or ())
    cells = np.array(rows, dtype=getattr(rows, "dtype", object), ndmin=2)
    if columns is None:
        return pd.DataFrame(cells).add_prefix("x")
    if cells.shape[1:] != (len(columns),):
        raise ValueError(f"rows must have the {len(columns)} columns {columns}")
    return pd.DataFrame(cells, columns=columns)


def _from_records(rows: Any, columns: tuple[str, ...]) -> pd.DataFrame:
    """A key that a row lacks is a missing value, whatever the other rows hold."""
    frame = pd.DataFrame(rows)
    present = set(map(names.key, frame.columns))
    absent = [name for name in columns if names.key(name) not in present]
    if not absent or len(absent) == len(columns):
        return frame
    warnings.warn(f"no row has {absent}: taken as missing", TableWarning, stacklevel=4)
    return frame.reindex(columns=[*frame.columns, *absent])


def _feature(fields: dict[str, Any]) -> Feature:
    fields["spelling"] = Spelling(
        **fields["spelling"] | {"missing": tuple(fields["spelling"]["missing"])}
    )
    if "levels" in fields:
        return OneHot(**fields)
    if "is_date" in fields:  # format version 1
        fields["kind"] = "date" if fields.pop("is_date") else "number"
        fields["spelling"] = replace(fields["spelling"], first_year=1969, unit="")
    checks.one_of("kind of column", fields["kind"], kinds.KINDS)
    knots, ranks = (np.array(fields[key], dtype=np.float64) for key in ("knots", "ranks"))
    in_order = knots.ndim == 1 and len(knots) and (np.diff(knots) > 0).all()
    if not (in_order and knots.shape == ranks.shape and ((ranks >= 0) & (ranks <= 1)).all()):
        raise ValueError(f"the ranks of {fields['name']!r} are inconsistent")
    fields.update(knots=knots, ranks=ranks)
    return Ranked(**fields)
