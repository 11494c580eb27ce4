"""The one base class of the agents that wrap another."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from agents.base.agent import BaseAgent
from agents.base.scores import Scores
from agents.building.build import build
from agents.storage.state import Declarations, Part, Table
from covbandit_common import checks
from covbandit_common.checks import Array


class AgentWrapper(BaseAgent):
    """Forwards every hook, public attribute and setting to the agent that is playing now.

    The two share their input checks, their generator and their lock. A wrapper that overrides
    `_choose` or `_learn` must also see to the hooks that repeat them for many steps.
    """

    _stored: Declarations = (
        Table("_started_with", "started_with"),
        Part("_current", prefix="inner_"),
    )
    _adjustable = ("horizon", "beta", "lipschitz")  # the next agent is built with them
    shared_dim = 0
    _current: BaseAgent
    _options: dict[str, Any]

    def _wrap(
        self,
        agent: str | type[BaseAgent],
        choices: Iterable[type[BaseAgent]],
        kind: str,
        told: tuple[int | None, float | None, float | None],
        options: dict[str, Any],
    ) -> None:
        """Build the first agent. It is `told` the horizon, β and L, if it takes them."""
        classes = {cls.name: cls for cls in choices}
        name = next((name for name, cls in classes.items() if cls is agent), agent)
        self.agent = checks.one_of(kind, name, classes)
        self._class, self._options = classes[self.agent], options
        horizon, beta, lipschitz = told
        self.beta = None if beta is None else checks.positive("beta", beta, 1)
        self.lipschitz = None if lipschitz is None else checks.positive("lipschitz", lipschitz)
        self._start(horizon)
        own, inner = self._tags, self._current._tags
        self._inputs = self._current._inputs
        self._tags = replace(inner, family=own.family, compiled=own.compiled and inner.compiled)

    @property
    def current(self) -> Any:
        """The agent that is playing now."""
        with self._lock:
            return self._current

    def _start(self, horizon: int | None) -> None:
        self._started_with = np.array([horizon or 0, self.beta or 0, self.lipschitz or 0], float)

    @property
    def _started_with(self) -> Array:
        """The present agent's horizon, β and L, with 0 for none. Setting them starts a new one."""
        return self._told

    @_started_with.setter
    def _started_with(self, told: Array) -> None:
        keys, values = ("horizon", "beta", "lipschitz"), [value or None for value in told.tolist()]
        metadata = dict(zip(keys, values, strict=True))
        metadata |= {"n_arms": self.n_arms, "dim": self.dim, "seed": int(self._rng.integers(2**63))}
        metadata["shared_dim"] = self.shared_dim or None
        agent = build(self._class, metadata, self._options)
        # One stream serves every agent in turn, so that `save` has one to store.
        agent._rng.bit_generator.state = self._rng.bit_generator.state
        agent._lock = self._lock
        self._current, self._told = agent, told

    @property
    def _rng(self) -> np.random.Generator:
        return self._current._rng if "_current" in vars(self) else self._first_rng

    @_rng.setter
    def _rng(self, rng: np.random.Generator) -> None:
        self._first_rng = rng

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "_current" not in vars(self):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self.current, name)

    def __setattr__(self, name: str, value: Any) -> None:
        inner = vars(self).get("_current")
        if inner and name == "_lock":
            inner._lock = value
        is_inner = inner and name[0] != "_" and name not in vars(self) and name in inner._settings()
        if is_inner and "_inputs" in vars(self):
            setattr(inner, name, value)
            self._options[name] = value
        else:
            super().__setattr__(name, value)

    def _settings(self) -> dict[str, Any]:
        """Options are given as the agent has checked them. None leaves one to each new agent."""
        checked, found = self._current._settings(), super()._settings()
        for key, value in self._options.items():
            if key not in checked:
                del found[key]
            elif value is not None:
                found[key] = checked[key]
        return found

    def _scores(self, x: Array, available: Array) -> Scores:
        return self._current._scores(x, available)

    def _choose(self, x: Array, available: Array) -> int:
        return self._current._choose(x, available)

    def _probabilities(self, x: Array, available: Array) -> Array:
        return self._current._probabilities(x, available)

    def _correct_propensity(self, x: Array, arm: int, probability: float) -> None:
        self._current._correct_propensity(x, arm, probability)

    def _rank(self, x: Array, available: Array, count: int) -> list[int]:
        return self._current._rank(x, available, count)

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        self._current._learn(x, arm, reward)

    def _learn_batch(self, xs: Sequence[Array] | Array, arms: Array, rewards: Array) -> None:
        self._current._learn_batch(xs, arms, rewards)

    def _play_block(self, xs: Array, rewards: Array) -> Array:
        return self._current._play_block(xs, rewards)

    def _estimate(self, x: Array) -> Array:
        return self._current._estimate(x)

    def _check_room(self, steps: int) -> None:
        self._current._check_room(steps)

    def _withdraw(self, x: Array, arm: int) -> None:
        self._current._withdraw(x, arm)

    def _in_play(self, x: Array) -> Array:
        return self._current._in_play(x)

    def _recommend(self, x: Array, available: Array, deterministic: bool) -> int:
        return self._current._recommend(x, available, deterministic)
