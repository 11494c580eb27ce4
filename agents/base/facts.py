"""Building an agent from what it may know about a game."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from inspect import Parameter
from typing import Any, TypeVar

import numpy as np

from agents.base import checks
from agents.base.signatures import Keywords, keywords_of

Built = TypeVar("Built")
_SIZES = ("n_arms", "dim", "horizon", "seed")
_RANGES = ("covariate_range", "reward_range", "unbounded")
_SMOOTHNESS = ("beta", "lipschitz")


def facts_of_env(env: Any) -> dict[str, Any]:
    """Arms, dimension, horizon, ranges and smoothness; never the means or the name."""
    actions: Any = getattr(env, "single_action_space", None) or getattr(env, "action_space", None)
    observations = getattr(env, "single_observation_space", None)
    observations = observations or getattr(env, "observation_space", None)
    shape: Any = getattr(observations, "shape", None) or ()
    if not hasattr(actions, "n") or not shape or shape[:-1] not in ((), (actions.n,)):
        raise ValueError(
            "env must have Discrete actions and a Box observation, flat or with a row an arm; "
            "covbandit_env.AsBandit brings other envs into that form"
        )
    limits = [_attribute(env, "horizon"), _attribute(env, "_max_episode_steps")]  # TimeLimit's
    horizon = min(filter(None, limits), default=None)
    facts = {"n_arms": int(actions.n), "dim": shape[-1], "horizon": horizon}
    facts |= declared_by(_attribute(env, "problem"))
    if _is_finite(ends := (getattr(observations, "low", 0), getattr(observations, "high", 1))):
        # A wrapper may have changed what the problem declares.
        low, high = (np.broadcast_to(end, shape).reshape(-1, shape[-1]) for end in ends)
        facts["covariate_range"] = low.min(axis=0), high.max(axis=0)
    return facts | {"arm_dim": shape[1] if len(shape) == 2 else None}


def _is_finite(ends: tuple[Any, Any]) -> bool:
    """Some envs write the largest float32 where they mean no bound."""
    return bool(np.abs(ends).max() < 1e30 and np.less(*ends).any())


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


def declared_by(problem: Any) -> dict[str, Any]:
    if hasattr(problem, "declared"):
        return problem.declared()
    return {key: getattr(problem, key, None) for key in _SMOOTHNESS}


def build(
    factory: Callable[..., Built],
    facts: Mapping[str, Any],
    options: Mapping[str, Any],
    wanted: frozenset[str] | None = None,
) -> Built:
    """Call `factory` with the known facts that it asks for, and with all of the options."""
    if _is_ours(factory) and options.get("arm_dim", facts.get("arm_dim")) is not None:
        return factory._with_arm_features(facts, options)  # type: ignore[attr-defined]
    title, signature = getattr(factory, "__name__", repr(factory)), inspect.signature(factory)
    wanted = wanted_facts(factory) if wanted is None else wanted
    given = {key: facts[key] for key in wanted if facts.get(key) is not None} | dict(options)
    if _is_ours(factory) or not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        named, takes_any = _keywords(factory)
        for option in () if takes_any else options:
            checks.one_of(f"option of {title}:", option, [*named, *signature.parameters])
    for key, p in signature.parameters.items():
        if (
            p.default is p.empty
            and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
            and key not in given
        ):
            remedy = "; agents.Doubling plays without one" if key == "horizon" else ""
            raise ValueError(f"{title} needs a value for {key}{remedy}")
    return factory(**given)


def wanted_facts(factory: Any) -> frozenset[str]:
    named, takes_any = _keywords(factory)
    wanted = {fact for fact in _SIZES if takes_any or fact in named}
    wanted |= named.keys() & {*_RANGES, "arm_dim"}
    if takes_any and _inherits(factory, "n_arms"):
        wanted |= set(_RANGES)
    for fact in named.keys() & _SMOOTHNESS:
        # A user's own `beta` may be anything, so smoothness goes only where it is surely meant.
        parameter, module = named[fact]
        if (
            parameter.default is Parameter.empty
            or module.startswith("agents.")
            or _inherits(factory, fact)
        ):
            wanted.add(fact)
    return frozenset(wanted - set(getattr(factory, "keywords", ())))


def _inherits(factory: Any, fact: str) -> bool:
    parents = getattr(getattr(factory, "func", factory), "__mro__", ())
    return any(fact in _keywords(cls).named for cls in parents if _is_ours(cls))


def _keywords(factory: Any) -> Keywords:
    return _remembered(factory) if _is_ours(factory) else keywords_of(factory)


def _is_ours(cls: Any) -> bool:
    return inspect.isclass(cls) and cls.__module__.startswith("agents.")


_remembered: Callable[[Any], Keywords] = cache(keywords_of)
