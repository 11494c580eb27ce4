"""What an agent may be told about a game: its size, its ranges and its smoothness."""

import warnings
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from agents.building.env_wrappers import (
    PADDING,
    STACKING,
    drift_warnings,
    has_finite_space,
    is_rescaled,
    observation_space,
    wrapper_names,
    wrappers_changing_units,
)

SIZES = ("n_arms", "dim", "horizon", "seed")
RANGES = ("covariate_range", "reward_range", "unbounded", "reward_spread")
SMOOTHNESS = ("beta", "lipschitz")
METADATA = (*SIZES, *RANGES, *SMOOTHNESS, "arm_dim", "shared_dim")
_RANGE_OF = {"covariates": "covariate_range", "rewards": "reward_range"}


def metadata_of_env(env: Any, given: Collection[str] = ()) -> dict[str, Any]:
    """Arms, dimension, horizon, ranges and smoothness; never the means or the name.

    A range that a wrapper may have changed becomes an estimate, with a warning, unless it is among
    the keywords that the user has `given`.
    """
    actions: Any = getattr(env, "single_action_space", None) or getattr(env, "action_space", None)
    observations = observation_space(env)
    shape: Any = getattr(observations, "shape", None) or ()
    wrappers = wrapper_names(env)
    if len(shape) == 2 and (stacking := wrappers & STACKING):
        raise ValueError(
            f"the rows of {min(stacking)} are frames, and not the features of arms. Put "
            "gymnasium.wrappers.FlattenObservation around it"
        )
    if not hasattr(actions, "n") or not shape or shape[:-1] not in ((), (actions.n,)):
        raise ValueError(
            "env must have Discrete actions and a Box observation, flat or with a row an arm; "
            "covbandit_env.AsBandit brings other envs into that form"
            + (f". Its wrappers are {', '.join(sorted(wrappers))}" if wrappers else "")
        )
    limits = [_attribute(env, "horizon"), _attribute(env, "_max_episode_steps")]  # TimeLimit's
    horizon = min(filter(None, limits), default=None)
    metadata = {"n_arms": int(actions.n), "dim": shape[-1], "horizon": horizon}
    declared = _attribute(env, "declared")
    metadata |= declared if isinstance(declared, dict) else _declared_by(_attribute(env, "problem"))
    if is_rescaled(env):
        metadata |= {"reward_range": (0.0, 1.0), "unbounded": []}
    if has_finite_space(env):
        ends = observations.low, observations.high
        low, high = (np.broadcast_to(end, shape).reshape(-1, shape[-1]) for end in ends)
        metadata["covariate_range"] = low.min(axis=0), high.max(axis=0)
    elif "covariate_range" not in given and np.size(
        metadata.get("covariate_range", [0])[0]
    ) not in (1, shape[-1]):
        raise ValueError("a wrapper has added or removed covariates: give their covariate_range")
    if wrappers & PADDING and "covariate_range" in metadata:
        low, high = metadata["covariate_range"]
        metadata["covariate_range"] = np.minimum(low, 0.0), np.maximum(high, 0.0)
    for message in () if set(given) >= set(_RANGE_OF.values()) else drift_warnings(env):
        warnings.warn(message, stacklevel=3)
    for name, changed in wrappers_changing_units(env):
        if doubtful := [what for what in changed if _RANGE_OF[what] not in given]:
            warnings.warn(
                f"the wrapper {name} may change the units of the {' and '.join(doubtful)}, but the "
                "agent is told the ranges without it. Give for_env the "
                f"{' and '.join(map(_RANGE_OF.__getitem__, doubtful))} that the agent will see",
                stacklevel=3,
            )
            estimated = metadata.get("unbounded") or []
            if "rewards" in doubtful and "rewards" not in estimated:
                metadata["reward_spread"] = 1.0  # as for the bound that it was
            metadata["unbounded"] = sorted({*estimated, *doubtful})
    if len(shape) == 1:  # a wrapper may have flattened the rows of a problem's arms
        return metadata | {"arm_dim": None, "shared_dim": None}
    shared_dim = _attribute(env, "shared_dim") or metadata.get("shared_dim")
    return metadata | {"arm_dim": shape[1], "shared_dim": shared_dim}


def _attribute(env: Any, name: str) -> Any:
    """From an env or its wrappers, or from the first copy of a vector env. None if it has none."""
    inner = getattr(env, "unwrapped", env)
    if hasattr(inner, "get_attr"):  # asking a worker process for what it lacks would end it
        if hasattr(inner, "has_attr"):
            return inner.get_attr(name)[0] if inner.has_attr(name) else None
        return inner.get_attr(name)[0] if inner.call("has_wrapper_attr", name)[0] else None
    with suppress(AttributeError):
        return env.get_wrapper_attr(name)
    return getattr(inner, name, None)


def _declared_by(problem: Any) -> dict[str, Any]:
    if hasattr(problem, "declared"):
        return problem.declared()
    return {key: getattr(problem, key, None) for key in SMOOTHNESS}
