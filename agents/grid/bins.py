"""Array bookkeeping for a tree of grid bins, of which only the visited ones exist.

A bin is a row number. Row 0 is the whole cube. A bin that has burst passes its covariates to
the cells of the next level's grid, which are found through a hash table.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.compiling.compiled import Deferred, inlined, record_type
from agents.scaling.scaler import UNKNOWN_MEAN
from covbandit_common.checks import Array

# `side` cells an axis; SE runs with `horizon` (the paper's T) and `gamma`, for `max_rounds`.
LEVEL = record_type(side="i8", horizon="f8", gamma="f8", max_rounds="i8")
# `rewards_received` is for the round under way. Once one arm is active, it is `leader`.
INFO = record_type(
    depth="i8", rounds="i8", rewards_received="i8", n_active="i8", leader="i8", burst="i8"
)
# `issued` counts decisions, `count` the rewards that came back, and `total` sums them.
ARM = record_type(total="f8", count="i8", issued="i8", active="i8")

MISSING = -1
NEVER = 2**62
_MAX_SHORTCUTS = 2**17


class Bins(NamedTuple):
    levels: Array  # LEVEL by depth
    info: Array  # INFO by bin
    arms: Array  # ARM by bin and arm
    cells: Array  # grid coordinates by bin and axis
    slots: Array  # the hash table: a bin, or MISSING
    shortcuts: Array  # by cell of the finest grid, the bin that last held it
    used: Array  # one number: how many rows are bins


def allocate(levels: Array, n_arms: int, dim: int, capacity: int) -> Bins:
    finest_cells = int(levels["side"][-1]) ** dim
    return Bins(
        levels,
        info=np.zeros(capacity, INFO),
        arms=np.zeros((capacity, n_arms), ARM),
        cells=np.zeros((capacity, dim), np.int64),
        slots=np.full(1 << (2 * capacity - 1).bit_length(), MISSING, np.int32),
        shortcuts=np.zeros(finest_cells if 1 < finest_cells <= _MAX_SHORTCUTS else 0, np.uint32),
        used=np.zeros(1, np.int64),
    )


def assemble(levels: Array, info: Array, arms: Array, cells: Array, capacity: int) -> Bins:
    """A table that holds the given bins and has room for `capacity`."""
    bins = allocate(levels, arms.shape[1], cells.shape[1], capacity)
    used = bins.used[0] = len(info)
    bins.info[:used], bins.arms[:used], bins.cells[:used] = info, arms, cells
    _rehash(bins)
    return bins


@inlined
def is_full(bins: Bins) -> bool:
    """A step creates at most one bin, so it needs one free row."""
    return bins.used[0] == len(bins.info)


@inlined
def live_bin(bins: Bins, x: Array) -> int:
    """The live bin that holds x. On its first visit it is created with its parent's arms."""
    if not len(bins.shortcuts):
        return _descend(bins, 0, x)
    shortcut = cell_number(x, bins.levels[-1].side)
    if bins.info[bins.shortcuts[shortcut]].burst:
        bins.shortcuts[shortcut] = _descend(bins, bins.shortcuts[shortcut], x)
    return bins.shortcuts[shortcut]


@inlined
def cell_number(x: Array, side: int) -> np.uint32:
    cell = _cell(x[0], side)  # apart from the loop, which one covariate then skips
    for axis in range(1, len(x)):
        cell = cell * side + _cell(x[axis], side)
    return np.uint32(cell)  # an unsigned index needs no check for wrapping around


@inlined
def record(bins: Bins, b: int, i: int, reward: float) -> None:
    arm = bins.arms[b, i]
    arm.total += reward
    arm.count += 1
    arm.issued = max(arm.issued, arm.count)  # a reward from a log was never issued


@inlined
def mean(arm: Any) -> float:
    """Of an ARM record."""
    return arm.total / arm.count if arm.count else UNKNOWN_MEAN


@inlined
def _descend(bins: Bins, b: int, x: Array) -> int:
    while bins.info[b].burst:
        b = _child(bins, b, x)
    return np.uint32(b)  # type: ignore[return-value]


@Deferred
def find(bins: Bins, depth: int, x: Array) -> int:
    """The bin of that depth that holds x, or MISSING. Creates nothing."""
    return bins.slots[_slot(bins, depth, x)]


@inlined
def _cell(coordinate: float, side: int) -> int:
    """Cells are half-open, and 1 falls in the last."""
    return min(int(coordinate * side), side - 1)


@inlined
def _child(bins: Bins, parent: int, x: Array) -> int:
    depth = bins.info[parent].depth + 1
    slot = _slot(bins, depth, x)
    if bins.slots[slot] == MISSING:
        b = bins.used[0]
        bins.used[0] += 1
        bins.slots[slot] = b
        bins.info[b].depth = depth
        bins.info[b].n_active = bins.info[parent].n_active
        for axis in range(bins.cells.shape[1]):
            bins.cells[b, axis] = _cell(x[axis], bins.levels[depth].side)
        for arm in range(bins.arms.shape[1]):
            bins.arms[b, arm].active = bins.arms[parent, arm].active
    return bins.slots[slot]


@inlined
def _slot(bins: Bins, depth: int, x: Array) -> int:
    """The slot that holds the bin, or the free one where it belongs."""
    side, dim, last = bins.levels[depth].side, bins.cells.shape[1], len(bins.slots) - 1
    code = _mix(0, depth)
    for axis in range(dim):
        code = _mix(code, _cell(x[axis], side))
    slot = code & last
    while bins.slots[slot] != MISSING:
        b = bins.slots[slot]
        same = bins.info[b].depth == depth
        for axis in range(dim):
            same &= bins.cells[b, axis] == _cell(x[axis], side)
        if same:
            break
        slot = (slot + 1) & last
    return slot


@Deferred
def _rehash(bins: Bins) -> None:
    last = len(bins.slots) - 1
    for b in range(bins.used[0]):
        code = _mix(0, bins.info[b].depth)
        for axis in range(bins.cells.shape[1]):
            code = _mix(code, bins.cells[b, axis])
        slot = code & last
        while bins.slots[slot] != MISSING:
            slot = (slot + 1) & last
        bins.slots[slot] = b


@inlined
def _mix(code: int, value: int) -> int:
    """A multiplicative hash whose products stay below 2^63."""
    code = ((code ^ (value & 0xFFFFFFFF)) + 1) * 0x5BD1E995
    return (code ^ (code >> 29)) & 0xFFFFFFFF
