"""River."""

import copy
from dataclasses import replace
from typing import Any

from agents.peers.adapter import TAGS, Adapter
from agents.scaling.scaler import with_intercept
from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_common.extras import imported

_TUNED = {"LinUCBDisjoint": {"beta": 10}}  # the precision of rewards in [0, 1]


class River(Adapter):
    """A policy of `river.bandit`, by default its LinUCB with `beta=10`.

    A contextual policy gets the covariates and a constant 1, as a dict keyed by position.

    Args:
        learner: The name of a policy, or a policy to copy.
        **options: That policy's own, as `alpha=2`.

    >>> import agents
    >>> agent = agents.make("river", n_arms=2, dim=1, learner="EpsilonGreedy", epsilon=0.0, seed=0)
    >>> agent.update_batch([[0.5]] * 2, arms=[0, 1], rewards=[0, 1])
    >>> agent.act([0.5])
    1

    Reference: Montiel et al. (2021), riverml.xyz.
    """

    name = "river"
    _tags = replace(TAGS, library="river")
    _search_space = {"alpha": "0.1..10", "beta": "1.0..100.0"}
    _other_spaces = {
        "EpsilonGreedy": {"epsilon": "0.003..0.3"},
        "UCB": {"delta": "0.05..2"},
        "Exp3": {"gamma": "0.003..0.5"},
    }

    def __init__(
        self,
        n_arms: int,
        dim: int,
        learner: Any = "LinUCBDisjoint",
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(n_arms, dim, seed, options)
        bandit = imported("river.bandit", "peers")
        self.learner = learner
        if isinstance(learner, str):
            known = [k for k, v in vars(bandit).items() if isinstance(v, type)]
            maker = getattr(bandit, checks.one_of("policy", learner, known))
            self._policy = self._construct(maker, **_TUNED.get(learner, {}))
        elif isinstance(learner, bandit.base.Policy):
            self._refuse_options()
            self._policy = copy.deepcopy(learner)
        else:
            raise ValueError(
                f"learner must be a policy of river.bandit or its name, got {learner!r}"
            )
        self._is_contextual = isinstance(self._policy, bandit.base.ContextualPolicy)

    def _context(self, x: Array) -> list[dict[int, float]]:
        return [dict(enumerate(with_intercept(x).tolist()))] if self._is_contextual else []

    def _choose(self, x: Array, available: Array) -> int:
        arm = int(self._policy.pull(available.nonzero()[0].tolist(), *self._context(x)))
        if not available[arm]:
            raise ValueError(f"River's {type(self._policy).__name__} does not respect a mask")
        return arm

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        self._policy.update(arm, *self._context(x), reward)
