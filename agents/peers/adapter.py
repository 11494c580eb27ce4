"""What the adapters on other libraries share."""

import copy
import inspect
from collections import OrderedDict
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from agents.base.agent import BaseAgent, Common
from agents.tags import Tags
from covbandit_common.checks import Array

_REMEMBERED = 2**16  # decisions whose rewards may be awaited at once
TAGS = Tags("library", needs_bounds=False, estimates=False, probabilities=False, saves=False)


class Adapter(BaseAgent):
    """The library sees covariates in [−1, 1] and rewards in about [0, 1], from the ranges."""

    _options: dict[str, Any]
    _other_spaces: ClassVar[dict[str, dict[str, str]]] = {}  # of other learners than the default

    def __init__(self, n_arms: int, dim: int, seed: int | None, options: dict[str, Any]) -> None:
        common = {key: options.pop(key) for key in Common.__annotations__ if key in options}
        super().__init__(n_arms, dim, seed, **common)
        options.pop("horizon", None)  # offered to whoever takes any keyword
        self._options = options
        self._library_seed = int(self._rng.integers(2**31)) if seed is None else seed % 2**31
        self._propensities: OrderedDict[tuple[bytes, int], float] = OrderedDict()

    @classmethod
    def _search_space_for(cls, options: Mapping[str, Any]) -> dict[str, str]:
        usual = inspect.signature(cls).parameters["learner"].default
        learner = options.get("learner", usual)
        spaces = cls._other_spaces | {usual: cls._search_space}
        return spaces.get(learner, {}) if isinstance(learner, str) else {}

    def _construct(self, maker: Callable[..., Any], **defaults: Any) -> Any:
        """The library's learner from the user's options, and the seed if it takes one."""
        taken = inspect.signature(maker).parameters
        defaults |= {"seed": self._library_seed} if "seed" in taken else {}
        try:
            return maker(**defaults | self._options)
        except TypeError as error:
            raise ValueError(f"{self.name}: {error}. It takes {', '.join(taken)}") from None

    def _refuse_options(self) -> None:
        if self._options:
            raise ValueError(f"give {self.name} a learner object or options, not both")

    def _remember(self, x: Array, arm: int, probability: float) -> None:
        self._propensities[x.tobytes(), arm] = probability
        if len(self._propensities) > _REMEMBERED:
            self._propensities.popitem(last=False)

    def _propensity(self, x: Array, arm: int, n_arms: int) -> float:
        """The probability that the pull had. Rows of a log, which has none, are weighted alike."""
        return self._propensities.get((x.tobytes(), arm), 1 / n_arms)

    def predict(self, *arguments: Any, **keywords: Any) -> tuple[Array, Any]:
        """These libraries have no greedy mode, and a pull changes them, so a copy pulls."""
        return BaseAgent.predict(copy.deepcopy(self), *arguments, **keywords)

    def _recommend(self, x: Array, available: Array, deterministic: bool) -> int:
        return self._choose(x, available)
