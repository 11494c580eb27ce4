"""Building an agent from what it may know about a game."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from inspect import Parameter
from typing import Any, TypeVar

from agents.base import checks

Built = TypeVar("Built")
_SMOOTHNESS = ("beta", "lipschitz")


def facts_of_env(env: Any) -> dict[str, Any]:
    """Arms, dimension, horizon and declared smoothness; never the means or the name."""
    actions: Any = getattr(env, "single_action_space", None) or getattr(env, "action_space", None)
    observations = getattr(env, "single_observation_space", None)
    observations = observations or getattr(env, "observation_space", None)
    shape: Any = getattr(observations, "shape", None) or ()
    if not hasattr(actions, "n") or len(shape) != 1:
        raise ValueError(
            "env must have Discrete actions and a flat Box observation; "
            "covbandit_env.AsBandit brings other envs into that form"
        )
    limits = [_attribute(env, "horizon"), _attribute(env, "_max_episode_steps")]  # TimeLimit's
    horizon = min(filter(None, limits), default=None)
    facts = {"n_arms": int(actions.n), "dim": shape[0], "horizon": horizon}
    return facts | declared_smoothness(_attribute(env, "problem"))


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


def declared_smoothness(problem: Any) -> dict[str, Any]:
    return {key: getattr(problem, key, None) for key in _SMOOTHNESS}


def build(
    factory: Callable[..., Built], facts: Mapping[str, Any], options: Mapping[str, Any]
) -> Built:
    """Call `factory` with the known facts that it asks for, and with all of the options."""
    title = getattr(factory, "__name__", repr(factory))
    named, takes_any = _parameters(factory)
    if not takes_any:
        for option in options:
            checks.one_of(f"option of {title}:", option, named)
    offered = {
        key: value
        for key, value in facts.items()
        if value is not None and (takes_any or key in named) and _wants(factory, key)
    }
    for key, parameter in named.items():
        if parameter.default is Parameter.empty and key not in {*offered, *options}:
            remedy = "; agents.Doubling plays without one" if key == "horizon" else ""
            raise ValueError(f"{title} needs a value for {key}{remedy}")
    while True:
        try:
            return factory(**{**offered, **options})
        except TypeError as error:
            # Only the call shows whether `**kwargs` reach a parent that lacks or fixes a fact.
            unasked = offered.keys() - named.keys()
            if not (refused := [key for key in unasked if f"argument '{key}'" in str(error)]):
                raise
            del offered[refused[0]]


def _wants(factory: Any, fact: str) -> bool:
    """A user's own `beta` may be anything, so smoothness goes only where it is surely meant."""
    if isinstance(factory, partial):
        return fact not in factory.keywords and _wants(factory.func, fact)
    if fact not in _SMOOTHNESS:
        return True
    makers = [cls.__init__ for cls in factory.__mro__] if inspect.isclass(factory) else [factory]  # type: ignore[misc]
    found = [(maker, p) for maker in makers if (p := _parameters(maker)[0].get(fact))]
    is_ours = any(getattr(maker, "__module__", "").startswith("agents.") for maker, _ in found)
    return is_ours or (bool(found) and found[0][1].default is Parameter.empty)


def _parameters(factory: Any) -> tuple[dict[str, Parameter], bool]:
    """The named parameters, and whether any other keyword is taken too."""
    parameters = inspect.signature(factory).parameters.values()
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    return named, any(p.kind is p.VAR_KEYWORD for p in parameters)
