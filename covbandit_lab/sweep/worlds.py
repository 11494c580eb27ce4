"""The door for problems: a name, a `Problem`, an env or a function becomes a `World`."""

import copy
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import gymnasium as gym

from covbandit_common import notation
from covbandit_env import Problem, make_problem
from covbandit_env.harness import NotAProblemError, ProblemWarning, load, options_of
from covbandit_lab.sweep import own_code
from covbandit_lab.sweep.entries import Entry
from covbandit_lab.sweep.external import EnvSource, EnvWorld
from covbandit_lab.sweep.specs import Spec, plain, require_distinct, told_apart
from covbandit_lab.sweep.world import ProblemWorld, World

_CONDITIONS = {"delay", "batch", "available", "drift", "warm_start", "source"}
_COPY_HOOKS = ("__deepcopy__", "__reduce__", "__reduce_ex__", "__getstate__", "__setstate__")


def worlds_of(entries: Sequence[Entry]) -> list[World]:
    """Each at its own horizon."""
    with warnings.catch_warnings(action="ignore", category=ProblemWarning):  # the notes have it
        found = [_resolved(entry.value) for entry in entries]
    specs = [_spec(entry, one) for entry, one in zip(entries, found, strict=True)]
    specs = told_apart(_with_sources_numbered(specs, found))
    require_distinct("problem", (spec.label for spec in specs))
    return list(map(_world, entries, specs, found))


def world_of(problem: Any, horizon: int | None = None) -> World:
    (world,) = worlds_of([Entry(problem)])
    return world if horizon is None else world.at(horizon)


def _world(entry: Entry, spec: Spec, found: Problem | EnvSource) -> World:
    if isinstance(found, EnvSource):
        return EnvWorld(spec, found, found.default_horizon)
    is_built_in = isinstance(entry.value, str) and ":" not in spec.name
    is_own = not (is_built_in or found.has_rows) or found.source is not None
    return ProblemWorld(spec, found, found.default_horizon, is_own)


def _spec(entry: Entry, found: Problem | EnvSource) -> Spec:
    if isinstance(entry.value, str):
        label, (name, options) = entry.value, notation.parse(entry.value)
    else:
        label = name = found.name
        bound = entry.value.keywords if isinstance(entry.value, partial) else {}
        options = plain(options_of(found) if isinstance(found, Problem) else bound)
    label = entry.label or label
    spec = Spec(label=label, stem=label, name=name, title=name, options=options)
    return replace(spec, title=entry.family, is_family=True) if entry.family else spec


def _with_sources_numbered(specs: list[Spec], found: Sequence[Problem | EnvSource]) -> list[Spec]:
    """Sources that differ only in a function would otherwise go by one name."""
    sources = {
        i: one.source for i, one in enumerate(found) if isinstance(one, Problem) and one.source
    }
    prints = {index: source.fingerprint() for index, source in sources.items()}
    names = {index: specs[index].options.get("source") for index in sources}
    numbered = list(specs)
    for index, name in names.items():
        namesakes = list(dict.fromkeys(prints[other] for other in names if names[other] == name))
        if name and len(namesakes) > 1:
            source = f"{name} {namesakes.index(prints[index]) + 1}"
            numbered[index] = replace(
                specs[index], options={**specs[index].options, "source": source}
            )
    return numbered


def _resolved(value: Any) -> Problem | EnvSource:
    if isinstance(value, gym.Env):
        name = value.spec.id if value.spec else type(value.unwrapped).__name__
        return EnvSource(name, partial(copy.deepcopy, value), list(_doubts_about_copies(value)))
    if callable(value):
        if isinstance(made := value(), Problem):
            return made
        return EnvSource(getattr(value, "__name__", type(made).__name__), value)
    if not isinstance(value, str):
        return make_problem(value)
    name, options = notation.parse(value)
    if name in gym.registry or re.search(r"-v\d+$", name):
        return EnvSource(name, _registered(name, options))
    with own_code.loading():
        try:
            return make_problem(value)
        except NotAProblemError:
            make = partial(load("env", name), **options)
    return EnvSource(name, make)


def _registered(name: str, options: dict[str, Any]) -> Callable[[], Any]:
    try:
        (env := gym.make(name, disable_env_checker=True, **options)).close()
        return partial(gym.make, env.spec)  # type: ignore[arg-type]  # a worker can find this
    except TypeError as error:
        if options.keys() & _CONDITIONS:
            hint = "Conditions such as delay are options of covbandit's own problems only"
            raise ValueError(f"{error}. {hint}") from None
        raise ValueError(str(error)) from None
    except gym.error.Error as error:
        raise ValueError(
            f"{error} To import the env's package first, write package:{name}"
        ) from None


def _doubts_about_copies(env: Any) -> Iterator[str]:
    """Each run plays a copy. An env that copies itself may build the copy anew."""
    if any(
        getattr(type(env), hook, None) is not getattr(object, hook, None) for hook in _COPY_HOOKS
    ):
        yield (
            f"each run plays a copy, and {type(env).__name__} makes its own copies, as Gymnasium's "
            "EzPickle does. They may lack what you changed after making the env. To be sure, give "
            "a function that makes the env and changes it."
        )
    if isinstance(env, gym.Wrapper):
        yield from _doubts_about_copies(env.env)
