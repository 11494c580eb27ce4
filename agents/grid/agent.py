"""Agents that keep each arm's count and total in the bins of a grid."""

from collections.abc import Sequence

import numpy as np

from agents.base.compiled_agent import CompiledAgent
from agents.grid import bins
from agents.grid.bins import NEVER
from agents.scaling.scaler import UNKNOWN_MEAN
from agents.storage.state import Declarations, Table
from covbandit_common import checks
from covbandit_common.checks import Array, require

Level = tuple[int, float, float, int]  # the fields of bins.LEVEL
_FIRST_CAPACITY = 16


class BinnedAgent(CompiledAgent):
    _stored: Declarations = (Table("_visited_bins", "info", "arms", "cells"),)

    def _lay_grid(self, side: int, horizon: float = 0, gamma: float = 0) -> None:
        """Use one fixed grid: the children of a root that has burst from the start."""
        grid = (side, horizon, gamma, NEVER)
        self._lay_levels([grid] if side == 1 else [(1, 0, 0, 0), grid], root_has_burst=side > 1)

    def _lay_levels(self, levels: Sequence[Level], root_has_burst: bool = False) -> None:
        dim = self.dim if len(levels) > 1 else 0
        self._bins = bins.assemble(
            np.array(levels, bins.LEVEL),
            info=np.array([(0, 0, 0, self._n_models, 0, root_has_burst)], bins.INFO),
            arms=np.array([[(0, 0, 0, 1)] * self._n_models], bins.ARM),
            cells=np.zeros((1, dim), np.int64),
            capacity=_FIRST_CAPACITY,
        )
        self._possible_bins = sum(level[0] ** dim for level in levels)
        self._bytes_per_bin = bins.INFO.itemsize + self._n_models * bins.ARM.itemsize + 8 * dim + 16

    def _make_room(self) -> None:
        self._check_room(1)
        table, used = self._bins, self._bins.used.item()
        capacity = max(used + 1, min(2 * used, checks.MAX_BYTES // self._bytes_per_bin))
        self._bins = bins.assemble(table.levels, table.info, table.arms, table.cells, capacity)

    def _check_room(self, steps: int) -> None:
        needed = min(self._bins.used.item() + steps, self._possible_bins)
        remedy = "use fewer covariates or a coarser grid"
        checks.fits_in_memory(f"{needed:,} bins", needed * self._bytes_per_bin, remedy)

    def _path(self, x: Array) -> list[int]:
        """The visited bins that hold x, from the root down."""
        found = (bins.find(self._bins, depth, x) for depth in range(len(self._bins.levels)))
        return [b for b in found if b != bins.MISSING]

    def _records(self, x: Array) -> Array:
        """A copy of the ARM records of x's live bin, even if it has not been visited."""
        b = self._path(x)[-1]
        records = self._bins.arms[b].copy()
        if self._bins.info["burst"][b]:
            records["total"] = records["count"] = records["issued"] = 0
        return records

    def _withdraw(self, x: Array, arm: int) -> None:
        record = self._bins.arms[self._path(x)[-1], arm]
        record["issued"] = max(record["issued"] - 1, record["count"])

    def _estimate(self, x: Array) -> Array:
        """Each arm's mean in the smallest bin around x that has a reward of it."""
        means = np.full(self._n_models, UNKNOWN_MEAN)
        for b in self._path(x):
            means = average(self._bins.arms[b], otherwise=means)
        return means

    @property
    def _visited_bins(self) -> Sequence[Array]:
        table, used = self._bins, self._bins.used.item()
        return table.info[:used], table.arms[:used], table.cells[:used]

    @_visited_bins.setter
    def _visited_bins(self, columns: Sequence[Array]) -> None:
        (info, arms, cells), levels = columns, self._bins.levels
        _require_tree(levels["side"], info, cells)
        require(info["burst"][0] >= self._bins.info["burst"][0], "the grid is missing")
        require((arms["active"] == 0) | (arms["active"] == 1), "an arm is half active")
        require(info["n_active"] == arms["active"].sum(axis=1), "active arms are miscounted")
        leaders = np.arange(self._n_models) == info["leader"][:, None]
        require((leaders & (arms["active"] == 1)).any(axis=1) | (info["n_active"] > 1), "no leader")
        received = info["rewards_received"]
        require((received >= 0) & (received < info["n_active"]), "a round is overfull")
        require(
            (info["rounds"] >= 0) & (info["rounds"] <= arms["count"].sum(axis=1)),
            "a bin has more rounds than rewards",
        )
        is_bounded = (arms["total"] >= 0) & (arms["total"] <= arms["count"])
        require(is_bounded | (not self._tags.needs_bounds), "a mean is not in [0, 1]")
        require(
            (arms["count"] <= arms["issued"]) & (arms["issued"] < NEVER), "pulls are miscounted"
        )
        self._bins = bins.assemble(levels, info, arms, cells, len(info) + _FIRST_CAPACITY)


def grid_side(bins_per_axis: int | None, bins_factor: float, usual: int) -> int:
    """The cells along an axis: as given, or the factor times the usual number."""
    return checks.given_or_scaled("bins_per_axis", bins_per_axis, "bins_factor", bins_factor, usual)


def average(arms: Array, otherwise: Array | float = UNKNOWN_MEAN) -> Array:
    """The mean reward in each ARM record."""
    counts = arms["count"]
    return np.where(counts > 0, arms["total"] / np.maximum(counts, 1), otherwise)


def _require_tree(sides: Array, info: Array, cells: Array) -> None:
    depth, burst = info["depth"], info["burst"]
    require(len(info) > 0 and depth[0] == 0, "the root bin is missing")
    require((burst == 0) | (burst == 1), "a bin has half burst")
    require((depth >= 0) & (depth < len(sides) - burst), "a bin is deeper than the settings allow")
    require((cells >= 0) & (cells < sides[depth, None]), "a bin lies outside the cube")
    has_burst = {(k, *cell): b for k, cell, b in zip(depth, cells.tolist(), burst, strict=True)}
    require(len(has_burst) == len(info), "a bin is stored twice")
    parents = cells[1:] // (sides[depth[1:]] // sides[depth[1:] - 1])[:, None]
    keys = zip(depth[1:] - 1, parents.tolist(), strict=True)
    require(all(has_burst.get((k, *cell)) for k, cell in keys), "a bin has no parent that burst")
