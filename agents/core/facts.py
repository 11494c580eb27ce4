"""Building an agent from what it may know about a game."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from agents.core import checks

Built = TypeVar("Built")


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
    inner = getattr(env, "unwrapped", env)

    def attribute(name: str) -> Any:
        if not hasattr(inner, name) and hasattr(inner, "get_attr"):  # a vector of single envs
            is_ours = inner.get_attr("spec")[0] and "CovBandit" in inner.get_attr("spec")[0].id
            return inner.get_attr(name)[0] if is_ours else None
        return getattr(inner, name, None)

    facts = {"n_arms": int(actions.n), "dim": shape[0], "horizon": attribute("horizon")}
    return facts | declared_smoothness(attribute("problem"))


def declared_smoothness(problem: Any) -> dict[str, Any]:
    return {key: getattr(problem, key, None) for key in ("beta", "lipschitz")}


def build(
    factory: Callable[..., Built], facts: Mapping[str, Any], options: Mapping[str, Any]
) -> Built:
    """Call `factory` with the known facts that it names, and with all of the options."""
    title = getattr(factory, "__name__", repr(factory))
    parameters = inspect.signature(factory).parameters.values()
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    if not takes_any:
        for option in options:
            checks.one_of(f"option of {title}:", option, named)
    # Smoothness goes only to those who ask for it by name.
    wanted = {*named, "n_arms", "dim", "horizon", "seed"} if takes_any else named
    arguments = {key: value for key, value in facts.items() if key in wanted and value is not None}
    arguments.update(options)
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in arguments:
            remedy = "; agents.Doubling plays without one" if key == "horizon" else ""
            raise ValueError(f"{title} needs a value for {key}{remedy}")
    return factory(**arguments)
