"""The `Scaler` interface: the one entry through which covariates and rewards reach an agent."""

from typing import Any

import numpy as np

from agents.compiling.compiled import inlined
from covbandit_common import checks
from covbandit_common.checks import Array

UNKNOWN_MEAN = 0.5  # the middle of the algorithms' scale
ANY_SIZE = (-1e150, 1e150)  # the values whose squares are finite
_FEW = 64  # values; for more, NumPy checks them faster than a loop
_FLOAT32, _FLOAT64 = np.dtype(np.float32), np.dtype(np.float64)
_BITS_OF_ONE = {_FLOAT32: (np.uint32, 0x3F80_0000), _FLOAT64: (np.uint64, 0x3FF0 << 48)}


class LinearScale:
    """Maps `low` to 0, and `low + span` to 1."""

    def __init__(self, low: Any = 0.0, span: Any = 1.0) -> None:
        self.low, self.span = low, span

    def inward(self, values: Any) -> Array:
        return (np.asarray(values) - self.low) / self.span

    def outward(self, scaled: Any) -> Array:
        return self.low + self.span * np.asarray(scaled)


class Entry(LinearScale):
    """Admits the values within `limits` as they are, and refuses all others."""

    is_bound = True

    def __init__(self, what: str, limits: tuple[float, float] = ANY_SIZE) -> None:
        super().__init__()
        self.what, self._limits = what, limits
        self.untouched = limits  # the interval in which `admit` has nothing to do

    def admit(self, values: Array, learns: bool = False) -> Array:
        """Check the values and scale them. `learns` says that the agent will learn from them."""
        low, high = self._limits
        if self._limits == (0, 1) and _surely_within_unit(values):
            return values
        if values.size and not (low <= float(values.min()) and float(values.max()) <= high):
            where = np.argwhere(np.atleast_1d(~((values >= low) & (values <= high))))[0]
            is_covariate = self.what == "covariate"
            is_batch = values.ndim > is_covariate
            seen = f"but row {where[0]} is {values[where[0]]}" if is_batch else f"got {values}"
            single = "the covariate x" if is_covariate else f"the {self.what}"
            subject = f"{self.what}s" if is_batch else single
            raise ValueError(f"{subject} must {self.rule}, {seen}")
        return values

    @property
    def rule(self) -> str:
        if self._limits == ANY_SIZE:
            return "be finite and not NaN, and of a size below 1e150"
        return f"lie in [0, 1] and not be NaN (for other units, give {self.what}_range)"


def _surely_within_unit(values: Array) -> bool:
    """As bits, floats from 0 to 1 sort below all others, so one pass checks both ends."""
    bits, one = _BITS_OF_ONE.get(values.dtype, (None, 0))
    return bits is not None and values.view(bits).max(initial=0) <= one


class Scaler:
    """Checks what an agent is given, and converts it. This one takes any finite value as it is.

    A step, a batch and a block all pass through `Entry.admit`, so they are refused alike.
    """

    spread = 1.0  # at most two standard deviations of a reward, on the algorithm's scale

    def __init__(self, dim: int | None) -> None:
        self._dim = dim
        self.covariate_entry, self.reward_entry = Entry("covariate"), Entry("reward")

    @property
    def has_tails(self) -> bool:
        """Whether rewards are unbounded, and do not fill their estimated range as 0 and 1 do."""
        return not self.reward_entry.is_bound and self.spread < 1

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that would build it again."""
        return {}

    def covariate(self, x: Any, learns: bool = False) -> Array:
        entry = self.covariate_entry
        is_array = type(x) is np.ndarray and x.dtype in (_FLOAT32, _FLOAT64)
        if is_array and x.shape == (self._dim,) and len(x) < _FEW:
            low, high = entry.untouched
            for value in x.tolist():  # as the env gives it: the usual case, kept quick
                if not low <= value <= high:
                    return entry.admit(x.astype(_FLOAT64), learns)
            return x.astype(_FLOAT64)
        return entry.admit(checks.covariate(x, self._dim), learns)

    def covariates(self, xs: Any, learns: bool = False) -> Array:
        return self.covariate_entry.admit(checks.covariates(xs, self._dim), learns)

    def reward(self, value: Any, learns: bool = False) -> float:
        entry = self.reward_entry
        low, high = entry.untouched
        number = value if type(value) is float else checks.reward(value, entry.rule)
        return number if low <= number <= high else float(entry.admit(np.array(number), learns))

    def rewards(self, values: Any, count: int, learns: bool = False) -> Array:
        return self.reward_entry.admit(checks.rewards(values, count), learns)


@inlined
def centred(x: Any) -> Any:
    """From [0, 1] to [−1, 1], where linear models and networks learn better."""
    return 2 * x - 1


def with_intercept(x: Array) -> Array:
    """The features (2x − 1, 1), of one covariate or of each row of many."""
    return np.concatenate([centred(x), np.ones((*x.shape[:-1], 1))], axis=-1)


def standardised(values: Array, arms: Array, n_arms: int) -> Array:
    """Each value less its arm's mean, in standard deviations."""
    means = np.bincount(arms, values, n_arms) / np.maximum(np.bincount(arms, None, n_arms), 1)
    residuals = values - means[arms]
    return residuals / max(residuals.std(), 1e-9)
