"""Which of an env's wrappers may change the units of its covariates or rewards.

Classes are told by their names, because this package imports neither Gymnasium nor
Stable-Baselines3.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

_BOTH = ("covariates", "rewards")
_HARMLESS = (
    *("Wrapper", "VectorWrapper", "ActionWrapper", "VectorActionWrapper", "StickyAction"),
    *("TimeLimit", "Autoreset", "OrderEnforcing", "PassiveEnvChecker", "DictInfoToList"),
    *("RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering"),
    *("Monitor", "VecMonitor", "VecCheckNan", "VecVideoRecorder", "VecFrameStack"),
    # These keep the observation space true, and that is where agents read the range.
    *("FlattenObservation", "ReshapeObservation", "DtypeObservation", "RescaleObservation"),
)
_CHANGED_BY: dict[str, tuple[str, ...]] = (
    dict.fromkeys(_HARMLESS, ())
    | dict.fromkeys(("ObservationWrapper", "VectorObservationWrapper"), ("covariates",))
    | dict.fromkeys(("RewardWrapper", "VectorRewardWrapper", "NormalizeReward"), ("rewards",))
)
STACKING = {"FrameStackObservation", "VecFrameStack"}
PADDING = {*STACKING, "DelayObservation"}  # they may show zeros before the first observations
_NORMALISING = {"NormalizeReward", "NormalizeObservation", "VecNormalize"}
_STEPPING = {"step", "step_wait"}
_RESCALER = "AsBandit"  # it holds covariates and rewards to [0, 1], whatever lies inside it


def wrappers_changing_units(env: Any) -> list[tuple[str, tuple[str, ...]]]:
    """Each such wrapper's name, and which of "covariates" and "rewards" it may change."""
    return list(dict.fromkeys(layer for layer in _layers(env) if layer[1]))


def wrapper_names(env: Any) -> set[str]:
    return {name for name, _ in _layers(env)}


def drift_warnings(env: Any) -> list[str]:
    return [
        f"the wrapper {name} scales by running statistics, so the values drift during play. That "
        "misleads an agent that remembers the early ones: leave it out, as agents scale themselves."
        for name in sorted(wrapper_names(env) & _NORMALISING)
    ]


def is_rescaled(env: Any) -> bool:
    return (_RESCALER, ()) in _layers(env)


def observation_space(env: Any) -> Any:
    """For a vector env, that of one copy."""
    return getattr(env, "single_observation_space", None) or getattr(env, "observation_space", None)


def has_finite_space(env: Any) -> bool:
    """Some envs write the largest float32 where they mean no bound."""
    low, high = (getattr(observation_space(env), end, np.inf) for end in ("low", "high"))
    return bool(np.abs([low, high]).max() < 1e30 and np.less(low, high).any())


def _layers(env: Any) -> Iterator[tuple[str, tuple[str, ...]]]:
    """The wrappers from the outside in, through every copy of a vector env."""
    own = getattr(env, "__dict__", {})
    if _is_rescaler(type(env)):
        yield _RESCALER, ()
    elif any(cls.__name__.endswith("Wrapper") for cls in type(env).__mro__[1:]):
        inner = own.get("venv", own.get("env"))
        yield type(env).__name__, _changed_by(env, inner)
        yield from _layers(inner)
    elif "envs" in own and hasattr(env, "num_envs"):
        for copy in env.envs:
            yield from _layers(copy)
    elif "processes" in own and "env_fns" in own:  # Gymnasium's workers hold envs like this one
        with closing(env.env_fns[0]()) as copy:
            yield from _layers(copy)
    elif "processes" in own and hasattr(env, "env_is_wrapped"):  # Stable-Baselines3's
        if all(env.env_is_wrapped(_Rescales)):
            yield _RESCALER, ()
        kinds = {"covariates": _ChangesCovariates, "rewards": _ChangesRewards}
        yield "in a worker", tuple(what for what in _BOTH if any(env.env_is_wrapped(kinds[what])))


def _changed_by(wrapper: Any, inner: Any) -> tuple[str, ...]:
    changed = _changed_by_class(type(wrapper))
    if has_finite_space(wrapper) and observation_space(wrapper) != observation_space(inner):
        return tuple(what for what in changed if what != "covariates")  # it declares their range
    return changed


def _changed_by_class(wrapper: type) -> tuple[str, ...]:
    """A class that leaves `step` alone changes what its parent does."""
    for cls in wrapper.__mro__:
        if cls.__name__ in _CHANGED_BY or _STEPPING & vars(cls).keys():
            break
    return () if _is_rescaler(wrapper) else _CHANGED_BY.get(cls.__name__, _BOTH)


def _is_rescaler(wrapper: type) -> bool:
    return any(cls.__name__ == _RESCALER for cls in wrapper.__mro__)


class _KindOfWrapper(ABC):
    """Stable-Baselines3's workers walk their own wrappers, and only say if one is of a class."""

    @classmethod
    def __subclasshook__(cls, wrapper: type) -> bool:
        return cls.includes(wrapper)

    @staticmethod
    @abstractmethod
    def includes(wrapper: type) -> bool: ...


class _ChangesCovariates(_KindOfWrapper):
    includes = staticmethod(lambda wrapper: "covariates" in _changed_by_class(wrapper))


class _ChangesRewards(_KindOfWrapper):
    includes = staticmethod(lambda wrapper: "rewards" in _changed_by_class(wrapper))


class _Rescales(_KindOfWrapper):
    includes = staticmethod(_is_rescaler)
