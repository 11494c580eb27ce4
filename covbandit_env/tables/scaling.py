"""A table's fitted scaling, for deciding on new raw rows."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from covbandit_env import checks
from covbandit_env.checks import Array
from covbandit_env.files import write_atomically
from covbandit_env.tables import kinds, limits, names, reading
from covbandit_env.tables.cells import Spelling
from covbandit_env.tables.features import Feature, OneHot, Ranked

_FORMAT = "covbandit-scaling"
_VERSION = 2


class Scaling:
    """Turns raw rows into covariates as a table's own rows were. Get it as `problem.scaling`.

    Rows are a DataFrame, a file, a dict (one row, or a list for each column), a list of dicts,
    or an array with the fitted columns in order.
    """

    def __init__(self, features: Sequence[Feature], arm_names: Sequence[str]) -> None:
        self._features = list(features)
        self.columns = tuple(feature.name for feature in features)
        self.arm_names = tuple(arm_names)

    def transform(self, rows: Any) -> Array:
        """Covariates of shape (m, dim). Values beyond the fitted range count as its ends."""
        as_text = [
            f.name for f in self._features if isinstance(f, OneHot) or f.spelling.decimal == ","
        ]
        layout = reading.Layout()
        frame = reading.read(self._as_table(rows), list(self.columns), as_text, layout, [])
        limits.require_covariates(len(frame), sum(feature.width for feature in self._features))
        by_key = {names.key(column): column for column in frame.columns}
        if absent := [name for name in self.columns if names.key(name) not in by_key]:
            raise ValueError(f"the rows lack the column(s) {absent}")
        parts = [f.encode(frame[by_key[names.key(f.name)]]) for f in self._features]
        return np.hstack(parts, dtype=np.float32)

    def decide(self, agent: Any, rows: Any) -> list[str]:
        """The name of the agent's best arm for each row, by `predict` if it has one."""
        covariates = self.transform(rows)
        if hasattr(agent, "predict"):
            arms = agent.predict(covariates, deterministic=True)[0]
        else:
            arms = [agent.act(x) for x in covariates]
        if not all(0 <= arm < len(self.arm_names) for arm in arms):
            raise ValueError(f"the agent chose an arm beyond this table's {len(self.arm_names)}")
        return [self.arm_names[arm] for arm in arms]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, atomically, that `Scaling.load` reads."""
        content = {"format": _FORMAT, "version": _VERSION, "arm_names": self.arm_names}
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
            return cls(list(map(_feature, content["features"])), content["arm_names"])
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{path} is not a scaling that can be read: {error}") from None

    def _as_table(self, rows: Any) -> Any:
        if isinstance(rows, pd.DataFrame | str | os.PathLike):
            return rows
        if isinstance(rows, Mapping | pd.Series):
            columns = dict(rows)
            return pd.DataFrame(columns if any(map(np.ndim, columns.values())) else [columns])
        if len(rows) and isinstance(next(iter(rows)), Mapping):
            return pd.DataFrame(rows)
        cells = np.array(rows, dtype=object, ndmin=2)
        if cells.shape[1:] != (len(self.columns),):
            raise ValueError(f"rows must have the {len(self.columns)} columns {self.columns}")
        return pd.DataFrame(cells, columns=self.columns)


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
