"""`record=`: measuring anything about an agent at the checkpoints."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from agents.harness import call_seeded
from covbandit_common.checks import Array
from covbandit_lab.sweep.clock import Clock
from covbandit_lab.sweep.recorder import Recorder

Probes = Mapping[str, Callable[[Any], float | None]]


class Readings:
    """One run's values of each probe. One that fails leaves a gap and a note, and no more."""

    def __init__(self, probes: Probes, clock: Clock, guards_generators: bool) -> None:
        self._probes, self._clock, self._guards_generators = probes, clock, guards_generators
        self._values: dict[str, list[float]] = {name: [] for name in probes}
        self._gaps: dict[str, str] = {}

    def take(self, agent: Any, _: Recorder) -> None:
        """It costs the run no time, and none of its draws from the global generators."""
        with self._clock.paused():
            read = partial(self._read_all, agent)
            values = call_seeded(0, read) if self._guards_generators else read()
        for name, value in values.items():
            self._values[name].append(value)

    def curves(self) -> dict[str, Array]:
        return {name: np.array(values) for name, values in self._values.items()}

    def notes(self) -> list[str]:
        return [
            f"{name} could not be recorded"
            f"{'' if np.isnan(self._values[name]).all() else ' at some checkpoints'}, as {why}"
            for name, why in self._gaps.items()
        ]

    def _read_all(self, agent: Any) -> dict[str, float]:
        return {name: self._read(name, agent) for name in self._probes}

    def _read(self, name: str, agent: Any) -> float:
        try:
            value: Any = self._probes[name](agent)
        except Exception as error:
            why = f"its function raised {type(error).__name__}: {error}"
        else:
            if hasattr(value, "__float__") and np.ndim(value) == 0 and math.isfinite(float(value)):
                return float(value)
            why = f"its function returned no finite number, but {value!r:.60}"
        self._gaps.setdefault(name, "the oracle is no agent" if agent is None else why)
        return math.nan
