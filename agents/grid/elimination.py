"""What SE, BSE and ABSE share beside their rule: masks, the bulk path, and views of the state."""

from typing import Any

import numpy as np

from agents.grid import bins, rounds
from agents.grid.agent import BinnedAgent, average
from agents.grid.view import Bin
from covbandit_common import checks
from covbandit_common.checks import Array


class EliminationAgent(BinnedAgent):
    @property
    def live_bins(self) -> tuple[Bin, ...]:
        """The bins of the current partition that a covariate has visited."""
        with self._lock:
            info = self._bins.info[: self._bins.used.item()]
            return tuple(self._view(b) for b in np.flatnonzero(info["burst"] == 0).tolist())

    def bin_at(self, x: Any) -> Bin:
        """The live bin that holds `x`, visited or not."""
        with self._lock:
            point = self._scaler.covariate(x)
            view = self._view(b := self._path(point)[-1])
            if not self._bins.info["burst"][b]:
                return view
            side = int(self._bins.levels["side"][view.depth + 1])
            cell = np.minimum(np.floor(point * side), side - 1)
            unvisited = np.zeros(self.n_arms, bins.ARM)
            unvisited["active"] = self._bins.arms["active"][b]
            return _bin(cell, side, view.depth + 1, 0, unvisited).in_units(self._scaler)

    def _view(self, b: int) -> Bin:
        depth, played = (int(self._bins.info[b][field]) for field in ("depth", "rounds"))
        cell = self._bins.cells[b] if depth else np.zeros(self.dim or 0)
        side = self._bins.levels["side"][depth]
        return _bin(cell, side, depth, played, self._bins.arms[b]).in_units(self._scaler)

    def _start_with(self, arms: tuple[int, ...]) -> None:
        """The others count as dropped from the first bin."""
        checks.require(len(arms) > 0, "arms must hold at least one arm")
        self._bins.arms["active"][0] = np.isin(np.arange(self.n_arms), arms)
        self._bins.info["n_active"][0], self._bins.info["leader"][0] = len(arms), arms[0]

    def _in_play(self, x: Array) -> Array:
        return self._bins.arms["active"][self._path(x)[-1]] == 1

    def _parts(self) -> bins.Bins:
        return self._bins

    def _choose(self, x: Array, available: Array) -> int:
        arm = super()._choose(x, available)
        if arm == rounds.NO_ARM:  # every active arm is masked: take the best of the eliminated
            return self._recommend(x, available, deterministic=True)
        return arm

    def _probabilities(self, x: Array, available: Array) -> Array:
        arm = rounds.in_turn(self._records(x), available)
        if arm == rounds.NO_ARM:
            arm = self._recommend(x, available, deterministic=True)
        return (np.arange(self.n_arms) == arm).astype(np.float64)

    def _play_ahead(self, xs: Array, rewards: Array, pulled: Array) -> Array:
        if len(self._bins.shortcuts) and self._bins.used.item() < len(xs):
            return rounds.play_settled(self._bins, xs, rewards, pulled)
        return super()._play_ahead(xs, rewards, pulled)


def _bin(cell: Array, side: int, depth: int, played_rounds: int, arms: Array) -> Bin:
    return Bin(
        low=tuple((cell / side).tolist()),
        high=tuple(((cell + 1) / side).tolist()),
        depth=depth,
        active_arms=tuple(np.flatnonzero(arms["active"]).tolist()),
        rounds=played_rounds,
        counts=tuple(arms["count"].tolist()),
        means=tuple(average(arms).tolist()),
    )
