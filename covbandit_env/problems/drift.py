"""Sudden or gradual change, laid over any problem."""

from dataclasses import dataclass

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.game import Source


@dataclass(frozen=True)
class Drift:
    """In each period, every arm's means pass on to the next arm: at its end, or bit by bit.

    Where arms have features, the means function is given them rotated by a place a period.
    """

    kind: str
    period: int

    def means(self, source: Source, xs: Array, means: Array, steps: Array) -> Array:
        def after(moves: Array) -> Array:
            if not source.has_arm_features:
                return _rolled(means, moves)
            return source.means(_rolled(xs.astype(np.float64), moves), steps)

        moves, into = np.divmod(steps, self.period)
        if self.kind == "sudden":
            return after(moves)
        before = after(moves)
        return before + into[:, None] / self.period * (after(moves + 1) - before)


def note_of_no_drift(name: str, horizon: int, first_change: int, is_gradual: bool) -> list[str]:
    """A note if the game is over by `first_change`, the first step that has the new means."""
    if horizon > first_change:
        return []
    event, outcome = "comes", "that drift never happens"
    if is_gradual:
        event, outcome = "is complete", "it sees only a part of that drift"
    return [
        f"{name} has a change that first {event} at step {first_change:,}, but the game ends after "
        f"{horizon:,} steps, so {outcome}. Play longer, or make the change earlier."
    ]


def _rolled(values: Array, moves: Array) -> Array:
    """Each row by its own number of places, along the last axis."""
    places = np.arange(values.shape[-1]) - moves.reshape(-1, *[1] * (values.ndim - 1))
    return np.take_along_axis(values, places % values.shape[-1], axis=-1)
