"""Coba."""

from dataclasses import replace
from typing import Any

import cloudpickle

from agents.peers.adapter import TAGS, Adapter
from agents.peers.vw_flags import COST_RANGE
from agents.scaling.scaler import centred
from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_common.extras import imported

_TUNED: dict[str, dict[str, Any]] = {  # for rewards in [0, 1]
    "LinUCBLearner": {"alpha": 0.5},
    "VowpalRegcbLearner": COST_RANGE,
    "VowpalSquarecbLearner": COST_RANGE,
}


class Coba(Adapter):
    """A learner of the library coba, by default its LinUCB with `alpha=0.5`.

    It gets the covariates as a list and each arm as a one-hot tuple, as coba's own environments
    give them.

    Args:
        learner: The name of a class in `coba.learners`, or a learner to copy.
        **options: That class's own, as `alpha=0.5`.

    >>> import agents
    >>> agent = agents.make("coba", n_arms=2, dim=1, alpha=0.1, seed=0)
    >>> agent.update_batch([[0.5]] * 2, arms=[0, 1], rewards=[0, 1])
    >>> agent.act([0.5])
    1

    Reference: Rucker and Mineiro's coba, github.com/VowpalWabbit/coba.
    """

    name = "coba"
    _unpickled = ("_lock", "_model")
    _tags = replace(TAGS, library="coba")
    _search_space = {"alpha": "0.05..3"}
    _other_spaces = {
        "LinTSLearner": {"v": "0.001..1"},
        "BanditEpsilonLearner": {"epsilon": "0.003..0.3"},
    }

    def __init__(
        self,
        n_arms: int,
        dim: int,
        learner: Any = "LinUCBLearner",
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(n_arms, dim, seed, options)
        learners = imported("coba.learners", "peers")
        self.learner = learner if isinstance(learner, str) else None
        if isinstance(learner, str):
            known = [key for key in vars(learners) if key.endswith("Learner")]
            maker = getattr(learners, checks.one_of("learner", learner, known))
            learner = self._construct(maker, **_TUNED.get(learner, {}))
        elif hasattr(learner, "predict") and hasattr(learner, "learn"):
            self._refuse_options()
            learner = cloudpickle.loads(cloudpickle.dumps(learner))
        else:
            raise ValueError(f"learner must be one of coba's or its name, got {learner!r}")
        self._model = imported("coba.safety", "peers").SafeLearner(learner, self._library_seed)
        self._actions = [tuple(int(i == arm) for i in range(n_arms)) for arm in range(n_arms)]
        self._asked_for: dict[int, dict[str, Any]] = {}  # what a learner wants back with its reward

    def __getstate__(self) -> dict[str, Any]:
        """Its learners hold modules, which only cloudpickle takes."""
        with self._lock:
            return super().__getstate__() | {"_model": cloudpickle.dumps(self._model)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._model = cloudpickle.loads(state["_model"])

    def _choose(self, x: Array, available: Array) -> int:
        actions = [self._actions[arm] for arm in available.nonzero()[0]]
        action, probability, wanted = self._model.predict(centred(x).tolist(), actions)
        arm = list(action).index(1)
        self._remember(x, arm, probability)
        self._asked_for[arm] = wanted
        return arm

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        probability, wanted = self._propensity(x, arm, self.n_arms), self._asked_for.get(arm, {})
        self._model.learn(centred(x).tolist(), self._actions[arm], reward, probability, **wanted)
