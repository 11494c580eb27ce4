"""The door for agents: a name, class, function, partial or object becomes an `AgentSpec`."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import agents
from agents.harness import (
    AGENTS,
    METADATA,
    check_options,
    class_and_options,
    is_agent,
    is_built_in,
    keywords_of,
    named_metadata,
    search_space,
    settings_of,
    tags_of,
)
from covbandit_common import checks, notation
from covbandit_env.harness import load
from covbandit_lab.sb3 import deep_rl
from covbandit_lab.sweep import own_code, spaces
from covbandit_lab.sweep.agent_spec import ORACLE, TUNED_MARK, AgentSpec
from covbandit_lab.sweep.entries import Entry
from covbandit_lab.sweep.specs import is_literal, plain, require_distinct, told_apart

NAMES = (*AGENTS, *deep_rl.SETTINGS, ORACLE)


def agent_specs(entries: Sequence[Entry], tunes: bool = False) -> list[AgentSpec]:
    """If it `tunes`, bars and ranges are search spaces, and whoever has a space is tuned."""
    fixed, given = [], []
    for entry in entries:
        is_text = tunes and isinstance(entry.value, str)
        value, space = notation.space(entry.value) if is_text else (entry.value, {})
        label = entry.label or (entry.value if is_text else None)
        fixed.append(agent_spec(value, label, entry.family))
        given.append(space)
    specs = told_apart(fixed)
    require_distinct("agent", (spec.label for spec in specs))
    if tunes:
        specs = [_tuned(spec, space) for spec, space in zip(specs, given, strict=True)]
        require_distinct("agent", (spec.label for spec in specs))
    return specs


def agent_spec(value: Any, label: str | None = None, family: str | None = None) -> AgentSpec:
    spec = _from_text(value) if isinstance(value, str) else _from_python(value, {})
    label = label or spec.label
    return replace(
        spec, label=label, stem=label, title=family or spec.title, is_family=bool(family)
    )


def _from_text(text: str) -> AgentSpec:
    name, options = notation.parse(text)
    if ":" in name:
        if name.partition(":")[0] in NAMES:
            raise ValueError(f"write options as name:option=value; got {text!r}")
        with own_code.loading():
            source = load("agent", name)
        if not (callable(source) or is_agent(source)):
            raise ValueError(f"{name!r} must be a class with act and update methods, or a function")
        return replace(_from_python(source, options), label=text, title=name)
    if checks.one_of("agent", name, NAMES) in AGENTS:
        spec = _from_python(AGENTS[name], options)
        return replace(spec, label=text, title=name, is_named=True, is_own=False)
    spec = AgentSpec(label=text, stem=text, name=name, title=name, options=options, is_named=True)
    if name == ORACLE:
        if options:
            raise ValueError(f"the oracle takes no options, got {text!r}")
        return replace(spec, role="oracle")
    deep_rl.check(name, options)
    return replace(
        spec,
        defaults=deep_rl.SETTINGS[name],
        source=partial(deep_rl.named_model, name),
        trains_itself=True,
        wanted=frozenset(["seed", "horizon"]),
    )


def _from_python(given: Any, options: dict[str, Any]) -> AgentSpec:
    if is_agent(given):
        if options:
            raise ValueError(f"an agent that is already built takes no options, got {[*options]}")
        return _from_object(given)
    if not callable(given):
        raise ValueError(
            "an agent must be a name, a class, an agent, or a function that returns an agent "
            f"or a Stable-Baselines3 model, got {given!r}. For a trained model, use as_agent"
        )
    source, bound = _unwrapped(given)
    title, options = getattr(source, "__name__", type(source).__name__), bound | options
    if title == "for_env" and inspect.isclass(owner := getattr(source, "__self__", None)):
        source, title = owner, owner.__name__  # every run builds its class for the env anyway
    if source is agents.make and "name" in options:
        source, options = _as_make_builds(**options)
        title = source.name
    if is_built_in(source) and is_built_in(options.get("agent")):  # a wrapper takes a name too
        options["agent"] = options["agent"].name
    named = keywords_of(source).named
    trains_itself = "env" in named and named["env"].is_required and "env" not in options
    label = getattr(given, "__name__", None) or notation.spell(title, plain(options))
    return AgentSpec(
        label=label,
        stem=label,
        name=_name_of(source),
        title=title,
        options=options,
        defaults=defaults_of(source),
        role="random" if source is agents.Uniform else "learner",
        source=source,
        is_own=not (is_built_in(source) and is_literal(options)),
        trains_itself=trains_itself,
        # A model's `**kwargs` would pass the other metadata on to Stable-Baselines3.
        wanted=named_metadata(source) & {"seed", *named} if trains_itself else None,
        declared_space=getattr(given, "search_space", getattr(source, "search_space", None)),
    )


def _from_object(agent: Any) -> AgentSpec:
    """Its options are only for showing."""
    cls, defaults = type(agent), defaults_of(type(agent)) if tags_of(agent) else {}
    options = {
        key: value
        for key, value in plain(settings_of(agent)).items()
        if key not in METADATA and value != defaults.get(key)
    }
    return AgentSpec(
        label=getattr(agent, "__name__", cls.__name__),
        stem=cls.__name__,
        name=_name_of(cls),
        title=cls.__name__,
        options=options,
        defaults=defaults,
        role="random" if cls is agents.Uniform else "learner",
        source=agent,
        is_own=True,
    )


def _unwrapped(given: Any) -> tuple[Any, dict[str, Any]]:
    """A partial's function, and its arguments by name. One that has others stays as it is."""
    if not isinstance(given, partial):
        return given, {}
    leading = list(inspect.signature(given.func).parameters.values())[: len(given.args)]
    names = [p.name for p in leading if p.kind is p.POSITIONAL_OR_KEYWORD]
    if len(names) < len(given.args):
        return partial(given.func, *given.args), dict(given.keywords)
    source, options = _unwrapped(given.func)
    return source, options | dict(zip(names, given.args, strict=True)) | given.keywords


def _as_make_builds(name: str, **options: Any) -> tuple[Any, dict[str, Any]]:
    """`make` passes over the sizes that an agent does not need."""
    cls, options = class_and_options(name, options)
    unneeded = {"n_arms", "dim", "horizon", "seed"} - named_metadata(cls)
    return cls, {key: value for key, value in options.items() if key not in unneeded}


def _name_of(source: Any) -> str:
    if is_built_in(source):
        return source.name
    source = getattr(source, "func", source)
    return f"{source.__module__}:{getattr(source, '__qualname__', type(source).__qualname__)}"


def defaults_of(source: Any) -> dict[str, Any]:
    """Without those that the game's metadata replace."""
    told = named_metadata(source)
    return {
        key: plain(keyword.default)
        for key, keyword in keywords_of(source).named.items()
        if key not in told and keyword.default is not None and is_literal(keyword.default)
    }


def _tuned(spec: AgentSpec, given: Mapping[str, str]) -> AgentSpec:
    """A space that is given with the name replaces the declared one, and the defaults with it."""
    if spec.role == "oracle" or is_agent(spec.source):
        if given:
            raise ValueError(f"{spec.label} cannot be tuned: it is not built from options")
        return spec
    try:
        space = spaces.space_of(given or _declared_space(spec))
        space = {option: axis for option, axis in space.items() if option not in spec.options}
        check_options(spec.source, space)
    except ValueError as error:
        raise ValueError(f"cannot search the settings of {spec.label}: {error}") from None
    if not space:
        return spec
    named = keywords_of(spec.source).named
    has_defaults = not any(named[option].is_required for option in space if option in named)
    return replace(
        spec,
        label=spec.label + TUNED_MARK,
        is_tuned=True,
        space=space,
        tries_defaults=has_defaults and not given,
    )


def _declared_space(spec: AgentSpec) -> Any:
    if spec.declared_space is not None:
        return spec.declared_space
    if spec.is_named and spec.trains_itself:
        return deep_rl.SEARCH_SPACES[spec.name]
    if not (inspect.isclass(spec.source) and tags_of(spec.source)):
        return {}
    named, takes_any, _ = keywords_of(spec.source)  # a subclass may take fewer options
    inherited = search_space(spec.source, spec.options)
    return {option: values for option, values in inherited.items() if takes_any or option in named}
