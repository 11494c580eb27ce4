"""The methods that every built-in agent has. Input is checked here, before any state changes.

Each public method holds the agent's lock, so threads may share an agent.
"""

import copy
import inspect
import os
import threading
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache, partial
from typing import Any, ClassVar, Self, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from agents.base import overrides
from agents.base.inputs import ArmFeatureInputs, Decision, Inputs
from agents.base.policy import Policy
from agents.building.build import build
from agents.building.metadata import metadata_of_env
from agents.scaling.adaptive import AdaptiveScaler
from agents.scaling.fixed import FixedScaler
from agents.scaling.scaler import Scaler
from agents.storage import archive
from agents.storage.state import State
from agents.tags import Tags, is_built_in
from covbandit_common import checks
from covbandit_common.checks import Array

_CANNOT_SAVE = "cannot save another library's model, only a regressor given by name; pickle it"
_NO_PROBABILITIES = "does not tell the probabilities of its arms"
TAUGHT: set[str] = set()  # by which a tournament sees that a submission plays one of our agents
_SHARED_MODELS = 2  # for arms with features. Only the first is used, but no algorithm takes one.


class Common(TypedDict, total=False):
    """The keywords that every built-in agent passes on to `BaseAgent`."""

    covariate_range: Any
    reward_range: Any
    unbounded: Collection[str]
    reward_spread: float | None
    arm_dim: int | None


_COMMON = frozenset(Common.__annotations__)


class BaseAgent(Policy):
    """The methods of every built-in agent. Bad input raises a `ValueError`, and changes nothing.

    Args:
        covariate_range, reward_range: (low, high). Covariates may have an entry for each axis.
            By default all values must lie in [0, 1].
        unbounded: Names "covariates" or "rewards", if their range is an estimate and no bound.
        reward_spread: Twice the largest standard deviation of a reward, as a share of the range.
            By default it is 1 for a bound, and 0.25 for an estimate.
        arm_dim: In place of `dim`, for arms with features.
    """

    # An agent keeps each constructor argument in an attribute of the same name: its settings.
    name: ClassVar[str]
    _tags: Tags
    _adjustable: Collection[str] = ()  # the settings that may be assigned later
    _search_space: ClassVar[dict[str, str]] = {}  # what tuning tries, as "0.1..2" or "1|2"
    _options: Mapping[str, Any] = {}  # further settings, which it passes on
    _unpickled: ClassVar[tuple[str, ...]] = ("_lock",)
    _preset: Mapping[str, Any] = {}  # what a subclass set before the constructor did
    _is_trained = False  # whether it was updated, or loaded from a file

    def __init__(
        self,
        n_arms: int,
        dim: int | None,
        seed: int | None = None,
        *,
        covariate_range: Any = None,
        reward_range: Any = None,
        unbounded: Collection[str] = (),
        reward_spread: float | None = None,
        arm_dim: int | None = None,
    ) -> None:
        if not is_built_in(type(self)):
            self._note_overrides()
        self.n_arms = checks.whole("n_arms", n_arms, 2, checks.MAX_ARMS)
        self.dim: Any = self._checked_dim(dim, arm_dim)
        self.seed = None if seed is None else checks.whole("seed", seed, 0, 2**128)
        # The spawn key keeps this stream apart from that of an env with the same seed.
        self._rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(1,)))
        self._n_models = self.n_arms if arm_dim is None else _SHARED_MODELS
        scaler: Scaler = FixedScaler(
            self.dim,
            self._tags.needs_bounds,
            covariate_range,
            reward_range,
            unbounded,
            reward_spread,
        )
        if self._tags.adaptive_scaling:
            scaler = AdaptiveScaler(self.dim or 0, self._n_models)
        self._inputs = (Inputs if arm_dim is None else ArmFeatureInputs)(scaler, self.n_arms)
        if arm_dim is not None:
            self.arm_dim = self.dim
        self._lock = threading.RLock()

    def _note_overrides(self) -> None:
        cls, names = type(self), _setting_names(type(self))
        for message in overrides.idle_overrides(cls, _built_in_class(cls)):
            warnings.warn(message, stacklevel=2)
        early = {key: vars(self).pop(key) for key in names if key in vars(self)}
        self._preset = {
            k: v for k, v in overrides.own_attributes(cls).items() if k in names
        } | early

    def _checked_dim(self, dim: int | None, arm_dim: int | None) -> int | None:
        if arm_dim is None:
            if dim is None and self._tags.uses_covariates:
                raise ValueError(f"{type(self).__name__} needs a value for dim")
            return None if dim is None else checks.whole("dim", dim, 1, checks.MAX_DIM)
        if not self._tags.arm_features:
            able = sorted(cls.name for cls in _built_in_classes() if cls._tags.arm_features)
            raise ValueError(
                f"{self.name} has no model that the arms share, so it cannot play arms with "
                f"features. These can: {', '.join(able)}"
            )
        if dim not in (None, arm_dim):
            raise ValueError("give dim or arm_dim, not both: repeat shared covariates in each row")
        return checks.whole("arm_dim", arm_dim, 1, checks.MAX_DIM)

    @classmethod
    def for_env(cls, env: Any, **options: Any) -> Self:
        """Build the agent from an env's arms, dimension, horizon, ranges and smoothness.

        On a vector env the horizon is that of one copy. If the agent plays all the copies, give
        their total, as in `for_env(envs, horizon=envs.num_envs * 1000)`.
        """
        return build(cls, metadata_of_env(env, options), options)

    def act(self, x: Any, mask: ArrayLike | None = None) -> int:
        """Choose an arm for the covariate `x`, among those that `mask` marks as available."""
        point, available = self._inputs.decision(x, mask)
        with self._lock:
            return self._choose(point, available)

    def decide(self, x: Any, mask: ArrayLike | None = None, floor: float = 0) -> tuple[int, float]:
        """`act` for a log: an arm, and the probability that it had, which is never 0.

        Each of the K available arms gets a probability of at least `floor`, because a share
        K·`floor` of the decisions is drawn uniformly. With no floor, the arm is that of `act`.
        """
        overrides.warn_if_passed_over(type(self), "decide")
        ((arm, probability),) = self._decide_each([self._inputs.decision(x, mask)], floor)
        return arm, probability

    def rank(self, x: Any, k: int, mask: ArrayLike | None = None) -> list[int]:
        """`k` different arms, the best first. Each is a decision of its own, to `update` alone.

        Each place explores as `act` does, among the arms that are left.
        """
        overrides.warn_if_passed_over(type(self), "rank")
        point, available = self._inputs.decision(x, mask)
        count = checks.how_many(k, available)
        with self._lock:
            return self._rank(point, available, count)

    def update(self, x: Any, arm: int, reward: float) -> None:
        """Learn that `arm` paid `reward` at `x`. Rewards may come late, in any order, or never."""
        point, arm, paid = self._inputs.sample(x, arm, reward)
        with self._lock:
            self._learn(point, arm, paid)
            self._note_training()

    def act_batch(self, covariates: Any, mask: Any = None) -> Array:
        """`act` on each row of (m, dim) covariates. `mask` has one row for all, or one for each."""
        overrides.warn_if_passed_over(type(self), "act_batch")
        decisions = self._inputs.decisions(covariates, mask)
        with self._lock:
            self._check_room(len(decisions))
            return np.array([self._choose(*decision) for decision in decisions], dtype=np.int64)

    def decide_batch(
        self, covariates: Any, mask: Any = None, floor: float = 0
    ) -> tuple[Array, Array]:
        """`decide` on each row in turn, as in `act_batch`: the arms, and their probabilities."""
        overrides.warn_if_passed_over(type(self), "decide_batch")
        decided = self._decide_each(self._inputs.decisions(covariates, mask), floor)
        arms, probabilities = np.reshape(decided, (-1, 2)).T
        return arms.astype(np.int64), probabilities

    def update_batch(self, covariates: Any, arms: ArrayLike, rewards: ArrayLike) -> None:
        """`update` on each row, from `act_batch` or from a log. One bad row refuses them all."""
        overrides.warn_if_passed_over(type(self), "update_batch")
        points, pulled, paid = self._inputs.samples(covariates, arms, rewards)
        with self._lock:
            self._check_room(len(points))
            self._learn_batch(points, pulled, paid)
            self._note_training()

    def estimate(self, x: Any) -> Any:
        """Every arm's estimated mean; mid-range where nothing is known. Changes nothing.

        For (m, dim) covariates it gives (m, n_arms) means. For a batch in which the number of arms
        differs from step to step, it gives a list of m arrays, and so does `probabilities`.
        """
        self._require(self._tags.estimates, "does not tell its estimates of the means")
        entry = self._scaler.reward_entry
        limits = (0, 1) if self._tags.extrapolates and entry.is_bound else (-np.inf, np.inf)
        return self._ask(x, None, lambda at, _: entry.outward(self._estimate(at).clip(*limits)))

    def probabilities(self, x: Any, mask: ArrayLike | None = None) -> Any:
        """The probability that `act` would now give each arm, for one covariate or many.

        It changes nothing.
        """
        overrides.warn_if_passed_over(type(self), "probabilities")
        self._require(self._tags.probabilities, _NO_PROBABILITIES)
        return self._ask(x, mask, self._probabilities)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        mask: ArrayLike | None = None,
        action_masks: ArrayLike | None = None,
    ) -> tuple[Array, Any]:
        """Stable-Baselines3's interface, for one observation or a batch. It learns nothing.

        Deterministic, it gives the best estimated arm still in play. Otherwise it draws among
        the arms in play, from NumPy's global generator so that the agent's own is untouched.
        `action_masks` is sb3-contrib's name for `mask`.
        """
        overrides.warn_if_passed_over(type(self), "predict")
        mask = action_masks if mask is None else mask
        arms = self._ask(observation, mask, partial(self._recommend, deterministic=deterministic))
        return arms.astype(np.int64) if arms.size else np.zeros(0, np.int64), state

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the agent to a file that `agents.load` reads. The write is atomic."""
        if not is_built_in(type(self)):
            raise ValueError(f"only built-in agents can be saved; pickle a {type(self).__name__}")
        self._require(self._tags.saves, _CANNOT_SAVE)
        with self._lock:  # other threads wait for the copy, not for the disk
            header = {"agent": self.name, "settings": self._settings()}
            header["random_state"] = self._rng.bit_generator.state
            state = {key: array.copy() for key, array in self._state().items()}
        archive.write(path, header, state)

    def __setattr__(self, name: str, value: Any) -> None:
        """A setting that is assigned later is checked and takes effect, or is refused."""
        own = vars(self)
        is_setting = name in own and name in _setting_names(type(self))
        is_change = value != own[name] if is_setting else name in _COMMON
        if is_change and "_lock" in own:
            value = self._adjusted(name, value)
        elif name in self._preset and name not in own:
            self._warn_if_replaced(name, value)
        super().__setattr__(name, value)

    def _warn_if_replaced(self, name: str, value: Any) -> None:
        preset = self._preset[name]
        if not np.array_equal(preset, value):
            message = (
                f"{type(self).__name__} sets {name} = {preset!r}, but the constructor replaces it "
                f"with {value!r}. Pass it as an argument, as in super().__init__(…, {name}=…)"
            )
            warnings.warn(message, stacklevel=3)

    def _adjusted(self, name: str, value: Any) -> Any:
        if name in self._adjustable:  # the constructor holds the checks
            settings = {"dim": None} | self._settings() | {name: value}
            return getattr(_built_in_class(type(self))(**settings), name)
        reason = f"{self.name} can no longer follow a change of {name}; give it to a new agent"
        if is_built_in(type(self)):
            raise AttributeError(reason)
        warnings.warn(reason, stacklevel=3)  # a subclass may keep the value for its own use
        return value

    @classmethod
    def _search_space_for(cls, options: Mapping[str, Any]) -> Mapping[str, str]:
        """For an agent whose options change what is worth searching."""
        return cls._search_space

    def __getstate__(self) -> dict[str, Any]:
        """A copy, because pickle reads it after the lock is let go."""
        with self._lock:
            kept = {key: value for key, value in vars(self).items() if key not in self._unpickled}
            return copy.deepcopy(kept, {id(self): self})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy too, because joblib and Dask hand over arrays that are read-only."""
        vars(self).update(copy.deepcopy(state, {id(self): self}))
        self._lock = threading.RLock()

    def __repr__(self) -> str:
        settings = ", ".join(f"{key}={value!r}" for key, value in self._settings().items())
        return f"{type(self).__name__}({settings})"

    @property
    def _scaler(self) -> Scaler:
        return self._inputs.scaler

    def _settings(self) -> dict[str, Any]:
        """The arguments that would build it again."""
        own = {key: getattr(self, key) for key in _setting_names(type(self))}
        if isinstance(self._inputs, ArmFeatureInputs):
            own["arm_dim"] = own.pop("dim")
        return own | dict(self._options) | self._scaler.settings

    def _note_training(self) -> None:
        TAUGHT.add(self.name)
        if not self._is_trained:  # an assignment makes a compiled agent gather its arrays again
            self._is_trained = True

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._note_training()

    def _decide_each(self, decisions: list[Decision], floor: float) -> list[tuple[int, float]]:
        self._require(self._tags.probabilities, _NO_PROBABILITIES)
        floor = checks.positive("floor", floor, 1, or_zero=True)
        most = max((np.count_nonzero(available) for _, available in decisions), default=1)
        if floor > 1 / most:
            raise ValueError(f"floor must be at most 1/{most} for {most} arms, got {floor!r}")
        with self._lock:
            if len(decisions) > 1:
                self._check_room(len(decisions))
            return [self._decide(*decision, floor) for decision in decisions]

    def _require(self, is_able: bool, otherwise: str) -> None:
        if not is_able:
            raise ValueError(f"{self.name} {otherwise}")

    def _ask(self, x: Any, mask: ArrayLike | None, question: Callable[[Array, Array], Any]) -> Any:
        """The answer for one covariate, or an array of those for a batch."""
        inputs = self._inputs
        is_batch = inputs.is_batch(x)
        decisions = inputs.decisions(x, mask) if is_batch else [inputs.decision(x, mask)]
        with self._lock:
            answers = [np.array(question(*decision)) for decision in decisions]
        if not is_batch:
            return answers[0]
        if len({answer.shape for answer in answers}) > 1:
            return answers
        return np.array(answers) if answers else np.zeros((0, self.n_arms))


def _built_in_class(cls: type) -> type:
    return next(filter(is_built_in, cls.__mro__))


@cache
def _setting_names(cls: type) -> tuple[str, ...]:
    parameters = inspect.signature(_built_in_class(cls)).parameters.values()
    return tuple(p.name for p in parameters if p.kind is not p.VAR_KEYWORD)


def _built_in_classes(parent: Any = BaseAgent) -> Iterator[Any]:
    for cls in parent.__subclasses__():
        yield from filter(is_built_in, [cls])
        yield from _built_in_classes(cls)
