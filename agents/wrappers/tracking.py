"""Following means that change."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.base.agent import BaseAgent
from agents.base.policy import Policy, row_and_model
from agents.catalog import ALGORITHMS
from agents.storage.state import Part
from agents.tags import Tags
from agents.wrappers.changes import ChangeDetector
from agents.wrappers.doubling import Doubling
from agents.wrappers.probes import Probes
from agents.wrappers.wrapper import AgentWrapper
from covbandit_common import checks
from covbandit_common.checks import Array


class Tracking(AgentWrapper):
    """Starts an agent afresh whenever its mean rewards change. It is ours, not the paper's.

    It is told nothing of when or how fast things change. It tests recent rewards against the
    agent's forecasts. When they disagree, it builds a new agent and trains it on the latest
    rewards. Now and then it also retries an arm that trails, and goes on while that pays.

    The rewards that arrive between two decisions are taken to have no order in time.

    Args:
        agent: The name or class of a built-in agent.
        horizon, beta, lipschitz, shared_dim: Passed on if the agent takes them.
        **options: The agent's other options, and the ranges.

    >>> import agents
    >>> agent = agents.make("tracking", n_arms=2, dim=1, agent="linucb", seed=0)
    >>> for step in range(600):
    ...     arm = agent.act([0.5])
    ...     agent.update([0.5], arm, reward=float(arm == (step >= 500)))
    >>> agent.restarts, agent.act([0.5])
    ((512,), 1)
    """

    name = "tracking"
    _tags = Tags("practical", needs_bounds=False, adaptive_scaling=True, arm_features=True)
    _stored = (Part("_detector"), Part("_probes"))

    def __init__(
        self,
        n_arms: int,
        dim: int,
        agent: str | type[BaseAgent] = "auto",
        horizon: int | None = None,
        beta: float | None = None,
        lipschitz: float | None = None,
        seed: int | None = None,
        shared_dim: int = 0,
        **options: Any,
    ) -> None:
        super().__init__(n_arms, dim, seed, arm_dim=options.get("arm_dim"))
        self.horizon = None if horizon is None else checks.whole("horizon", horizon, 1)
        self.shared_dim = checks.whole("shared_dim", shared_dim, 0, self.dim - 1)
        # The test for a change needs the agent's estimates.
        able = [cls for cls in ALGORITHMS if cls._tags.estimates] + [Doubling]
        self._wrap(agent, able, "agent to track with:", (self.horizon, beta, lipschitz), options)
        self._detector, self._probes = ChangeDetector(self._n_models, self.dim), Probes(self.n_arms)

    @property
    def restarts(self) -> tuple[int, ...]:
        """How many rewards had been seen at each restart."""
        with self._lock:
            return tuple(self._detector.alarms.tolist())

    def _probe(self, x: Array, available: Array) -> int | None:
        return self._probes.next_arm(self._estimate(x), available) if self._probes.is_due else None

    def _choose(self, x: Array, available: Array) -> int:
        if (arm := self._probe(x, available)) is not None:
            self._probes.issue(arm)
            available = np.arange(len(available)) == arm
        self._detector.count_decision()
        return super()._choose(x, available)

    def _probabilities(self, x: Array, available: Array) -> Array:
        if (arm := self._probe(x, available)) is not None:
            available = np.arange(len(available)) == arm
        return super()._probabilities(x, available)

    def _rank(self, x: Array, available: Array, count: int) -> list[int]:
        return self._choose_in_turn(x, available, count)

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        means = self._estimate(x)
        super()._learn(x, arm, reward)
        self._probes.learn(means, arm, reward, self._detector.since_alarm + 1)
        if recent := self._detector.add(*row_and_model(x, arm), reward, means.item(arm)):
            self._start(self.horizon)
            self._probes = Probes(self.n_arms)
            xs = recent.xs if x.ndim == 1 else recent.xs[:, None]
            super()._learn_batch(xs, recent.arms, recent.rewards)

    def _learn_batch(self, xs: Sequence[Array] | Array, arms: Array, rewards: Array) -> None:
        """In a fixed shuffle, since a batch may be sorted by anything."""
        order = np.random.default_rng(self._detector.since_alarm).permutation(len(arms))
        Policy._learn_batch(self, [xs[row] for row in order], arms[order], rewards[order])

    def _withdraw(self, x: Array, arm: int) -> None:
        self._probes.withdraw(arm)
        self._detector.withdraw_decision()
        super()._withdraw(x, arm)
