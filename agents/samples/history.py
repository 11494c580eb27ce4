"""What an agent that keeps its samples has seen and decided so far."""

from typing import Any

import numpy as np

from agents.samples.memory import KEYS, Memory, Samples
from agents.samples.pending import Pending
from agents.scaling.adaptive import AdaptiveScaler
from agents.storage.state import Field, Part, Stateful, Table
from covbandit_common import checks
from covbandit_common.checks import Array, require


class History(Stateful):
    """The samples are held twice: `raw` in the user's units, and `scaled` with their notes."""

    _stored = (
        Part("scaler"),
        Table("_samples", *KEYS),
        Part("pending"),
        Field("issued", "issued", least=0),
    )

    def __init__(self, scaler: AdaptiveScaler, n_arms: int, dim: int, n_notes: int) -> None:
        self.scaler, self.n_arms, self.dim, self._n_notes = scaler, n_arms, dim, n_notes
        self.raw = Memory(Samples.empty(dim), n_notes)
        self.pending = Pending(dim, n_arms)
        self.issued = np.zeros(n_arms, np.int64)  # decisions, with or without their rewards
        self.covariates_vary = False
        self.forget_scaled()

    def add(self, x: Array, arm: int, reward: float) -> None:
        self.raw.add(x, arm, reward)
        self.covariates_vary = self.covariates_vary or bool((x != self.raw.samples.xs[0]).any())

    def forget_scaled(self) -> None:
        self.scaled = Memory(Samples.empty(self.dim, self._n_notes))
        self.scaler.reward_scale.forget()

    @property
    def _samples(self) -> Samples:
        return self.raw.samples._replace(notes=self.scaled.samples.notes)

    @_samples.setter
    def _samples(self, columns: Samples) -> None:
        xs, arms, rewards, notes = Samples(*columns).check(self.n_arms)
        require(np.abs(notes) < 100, "a note is out of range")
        self.raw = Memory(Samples(xs, arms, rewards, notes[:, :0].copy()), self._n_notes)
        self.covariates_vary = bool((xs != xs[:1]).any())
        self._scale_samples(notes)

    def _scale_samples(self, notes: Array) -> None:
        (xs, arms, rewards, _), scale = self.raw.samples, self.scaler.reward_scale
        xs, rewards = self.scaler.covariate_scale.inward(xs), scale.inward(rewards)
        scale.is_graded = bool(((rewards > 0) & (rewards < 1)).any())
        self.scaled = Memory(Samples(xs, arms.copy(), rewards, notes))

    def _on_restored(self) -> None:
        require(self.issued <= checks.MAX_HORIZON, "pulls are miscounted")

    def __getstate__(self) -> dict[str, Any]:
        """The scaled samples follow from the raw ones."""
        return vars(self) | {"scaled": self.scaled.samples.notes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._scale_samples(state["scaled"].copy())
