"""MABWiser."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from agents.base.scores import Scores
from agents.peers.adapter import TAGS, Adapter
from agents.scaling.scaler import with_intercept
from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_common.extras import imported


class MABWiser(Adapter):
    """A bandit of the library MABWiser, by default its LinUCB.

    It gets the covariates and a constant 1. MABWiser cannot predict before a first fit, so arms are
    drawn at random until the rewards are as many as the arms, and as `neighbours`.

    Args:
        learner: A `LearningPolicy` or its name, or a `MAB` on the arms 0 to n_arms − 1 to copy.
        neighbours: If given, the policy works on this many nearest samples.
        batch: The number of rewards in each call of `partial_fit`.
        **options: The named policy's own, as `alpha=0.5`.

    >>> import agents
    >>> agent = agents.make("mabwiser", n_arms=2, dim=1, alpha=0.1, seed=0)
    >>> agent.update_batch([[0.5]] * 2, arms=[0, 1], rewards=[0, 1])
    >>> agent.act([0.5])
    1

    Reference: Strong, Kleynhans and Kadıoğlu (2021), github.com/fidelity/mabwiser.
    """

    name = "mabwiser"
    _tags = replace(TAGS, library="mabwiser")
    _search_space = {"alpha": "0.05..3", "l2_lambda": "0.1..10"}
    _other_spaces = {
        "LinTS": {"alpha": "0.02..1", "l2_lambda": "0.1..10"},
        "LinGreedy": {"epsilon": "0.003..0.3"},
        "EpsilonGreedy": {"epsilon": "0.003..0.3"},
        "UCB1": {"alpha": "0.05..2"},
        "Softmax": {"tau": "0.01..1"},
    }
    _adjustable = ("batch",)

    def __init__(
        self,
        n_arms: int,
        dim: int,
        learner: Any = "LinUCB",
        neighbours: int | None = None,
        batch: int = 1,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(n_arms, dim, seed, options)
        library, arms = imported("mabwiser.mab", "peers"), list(range(self.n_arms))
        self.learner, self.batch = learner, checks.whole("batch", batch, 1)
        self.neighbours = None if neighbours is None else checks.whole("neighbours", neighbours, 1)
        if isinstance(learner, str):
            known = {k: v for k, v in vars(library.LearningPolicy).items() if isinstance(v, type)}
            learner = self._construct(known[checks.one_of("policy", learner, known)])
        else:
            self._refuse_options()
        if isinstance(learner, library.MAB) and neighbours is not None:
            raise ValueError("a MAB has its own neighbourhood policy, so leave out neighbours")
        if not isinstance(learner, library.MAB):
            around = self.neighbours and library.NeighborhoodPolicy.KNearest(self.neighbours)
            try:
                learner = library.MAB(arms, learner, around, seed=self._library_seed)
            except TypeError as error:
                raise ValueError(f"mabwiser: {error}") from None
        if list(learner.arms) != arms:
            raise ValueError(f"the MAB's arms must be 0 to {arms[-1]}, got {learner.arms}")
        self._model, self._is_fitted = copy.deepcopy(learner), False
        self._due = max(self.n_arms, getattr(learner.neighborhood_policy, "k", 0))
        self._waiting: list[tuple[int, float, Array]] = []

    def _choose(self, x: Array, available: Array) -> int:
        scores = np.zeros(self.n_arms)
        if self._is_fitted:
            context = with_intercept(x)[None] if self._model.is_contextual else None
            if available.all():
                return int(self._model.predict(context))
            scores[:] = list(self._model.predict_expectations(context).values())
        return int(Scores(scores).order(available, self._rng)[0])

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        waiting = [*self._waiting, (arm, reward, with_intercept(x))]
        if len(waiting) >= self._due:
            arms, rewards, contexts = map(np.array, zip(*waiting, strict=True))
            self._model.partial_fit(arms, rewards, contexts if self._model.is_contextual else None)
            waiting, self._due, self._is_fitted = [], self.batch, True
        self._waiting = waiting
