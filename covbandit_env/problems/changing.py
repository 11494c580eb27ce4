"""Problems whose means depend on the step."""

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.problems.base import Problem
from covbandit_env.problems.formula import AtAnyStep

_MARKED = 50  # changes, for plots


def switch(period: int = 5000) -> Problem:
    """Three sine waves, which change places after every period."""
    period = checks.whole("period", period, 1)
    changes = range(period, period * _MARKED, period)
    return Problem(AtAnyStep(_waves, period=period, is_sudden=True), dim=1, changes=changes)


def glide(period: int = 20_000) -> Problem:
    """Three sine waves, which move along by their own length in every period."""
    period = checks.whole("period", period, 1)
    problem = Problem(AtAnyStep(_waves, period=period, is_sudden=False), dim=1)
    problem._gradual_change = period // 3  # by then, each wave has taken the next one's place
    return problem


def _waves(x: Array, t: Array, period: int, is_sudden: bool) -> Array:
    phase = t // period / 3 if is_sudden else t / period
    return 0.5 + 0.4 * np.sin(2 * np.pi * (x + phase[:, None] + np.arange(3) / 3))


def comeback(step: int = 10_000) -> Problem:
    """At one step, the worst arm becomes the best where x0 > ½. The leader pays as before."""
    return Problem(AtAnyStep(_comeback, step=checks.whole("step", step, 1)), dim=2, changes=[step])


def _comeback(x: Array, t: Array, step: int) -> Array:
    returning = np.where((t >= step) & (x[:, 0] > 0.5), 0.8, 0.2)
    return np.column_stack([np.full(len(x), 0.5), returning, 0.3 + 0.1 * x[:, 1]])
