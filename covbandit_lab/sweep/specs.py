"""What is stored about a problem or an agent. Results read this, and never a label."""

import inspect
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from covbandit_common import notation
from covbandit_env import Problem
from covbandit_env.harness import options_of

_MOST_ITEMS, _MOST_LETTERS = 100, 200  # of an option's value; a larger one is data, not a setting


@dataclass(frozen=True, kw_only=True)
class Spec:
    label: str  # what tables and plots show
    stem: str  # the label without the marks that tuning adds
    name: str  # what it is, under any label: a built-in's name, or module:name
    title: str  # what a curve through several of its settings is called
    is_family: bool = False  # whether the user gave that title to several settings at once
    options: dict[str, Any] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)  # of the other options, where known

    @property
    def known_options(self) -> dict[str, Any]:
        """The options that were set, and that hold for all of its runs."""
        return self.options

    def value_of(self, option: str | None) -> Any:
        """None if it is not known."""
        return (self.defaults | self.known_options).get(option or "")


Labelled = TypeVar("Labelled", bound=Spec)


def plain(value: Any) -> Any:
    """A value that can be stored and shown: itself if it is a literal, and else a description."""
    if isinstance(value, np.generic | np.ndarray) and value.size <= _MOST_ITEMS:
        return plain(value.tolist())
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple) and len(value) <= _MOST_ITEMS:
        return (list if isinstance(value, list) else tuple)(map(plain, value))
    if isinstance(value, dict) and len(value) <= _MOST_ITEMS:
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Problem):
        options = {key: option for key, option in options_of(value).items() if is_literal(option)}
        return f"({notation.spell(value.name, options)})" if options else value.name
    if inspect.isclass(value) or inspect.isroutine(value):
        return value.__name__
    text = repr(value)
    is_telling = len(text) <= _MOST_LETTERS and " at 0x" not in text and "\n" not in text
    return text if is_telling else type(value).__name__


def is_literal(value: Any) -> bool:
    """Whether `plain` loses nothing of it."""
    if isinstance(value, list | tuple | dict):
        items = [*value, *value.values()] if isinstance(value, dict) else value
        return len(value) <= _MOST_ITEMS and all(map(is_literal, items))
    return value is None or isinstance(value, bool | int | float | str | np.number | np.bool_)


def varying(options: Sequence[Mapping[str, Any]]) -> list[str]:
    """The names of those that not all of the mappings set alike."""
    names = dict.fromkeys(name for one in options for name in one)
    return [
        name
        for name in names
        if any(name not in one or one[name] != options[0].get(name) for one in options)
    ]


def varied_options(specs: Iterable[Spec]) -> list[str]:
    """Those in which the specs of one name differ, whatever their labels say."""
    by_name: dict[str, list[dict[str, Any]]] = {}
    for spec in specs:
        by_name.setdefault(spec.name, []).append(spec.known_options)
    return list(dict.fromkeys(name for options in by_name.values() for name in varying(options)))


def told_apart(specs: Sequence[Labelled]) -> list[Labelled]:
    """Specs that share a label get the options in which they differ added to it."""
    sharing: dict[str, list[dict[str, Any]]] = {}
    for spec in specs:
        sharing.setdefault(spec.label, []).append(plain(spec.options))
    differing = {label: varying(options) for label, options in sharing.items()}

    def relabelled(spec: Labelled) -> Labelled:
        shown = {k: plain(v) for k, v in spec.options.items() if k in differing[spec.label]}
        label = notation.spell(spec.label, shown)
        return replace(spec, label=label, stem=label) if shown else spec

    return list(map(relabelled, specs))


def require_distinct(what: str, labels: Iterable[str]) -> None:
    for label, count in Counter(labels).most_common(1):
        if count > 1:
            raise ValueError(
                f"the {what} {label!r} is listed {count} times; in Python, pass a dict to name each"
            )
