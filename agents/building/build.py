"""Building an agent from the metadata of a game, and from the user's options."""

import inspect
import itertools
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from agents.building.metadata import RANGES, SIZES, SMOOTHNESS
from agents.building.signatures import keywords_of
from agents.stepping import is_agent, mark_fault
from agents.tags import is_built_in, tags_of
from covbandit_common import checks

Built = TypeVar("Built")
_MOST_CORRECTIONS = 5  # enough to drop all four sizes and add one range


class MissingArgumentError(ValueError):
    """A constructor requires an argument that neither the game nor the options give."""


def build(
    factory: Callable[..., Built],
    metadata: Mapping[str, Any],
    options: Mapping[str, Any],
    wanted: Collection[str] | None = None,
) -> Built:
    """Call `factory` with all of the options, and with the metadata that it takes.

    `wanted` names that metadata, if `find_wanted` has been asked before.
    """
    try:
        if wanted is None and not keywords_of(factory).is_certain:
            return _build_by_trial(factory, metadata, options)[0]
        return _call(
            factory, metadata, options, named_metadata(factory) if wanted is None else wanted
        )
    except Exception as error:
        mark_fault(error, "build", factory)
        raise


def find_wanted(
    factory: Any, metadata: Mapping[str, Any], options: Mapping[str, Any]
) -> frozenset[str]:
    """The names of the metadata that a class or function is given.

    Where `**kwargs` hide them, this builds the agent to find out.
    """
    if not keywords_of(factory).is_certain:
        with suppress(Exception):  # whoever builds it in earnest meets the error again
            return _build_by_trial(factory, metadata, options)[1]
    return named_metadata(factory)


def _build_by_trial(
    factory: Callable[..., Built], metadata: Mapping[str, Any], options: Mapping[str, Any]
) -> tuple[Built, frozenset[str]]:
    """Build with what the call accepts, and then add what the agents that came of it ask for."""
    known = sorted(key for key in metadata if metadata[key] is not None and key not in options)
    agent, wanted = _nearest_accepted(factory, metadata, options, known)
    if not keywords_of(factory).takes_any:
        return agent, wanted
    held = [agent, *filter(is_agent, getattr(agent, "__dict__", {}).values())]
    asked = {key for one in held for key in named_metadata(type(one))} - {*SIZES, *wanted}
    missing = [key for key in known if key in asked]
    for count in range(len(missing), 0, -1):
        for added in itertools.combinations(missing, count):
            with suppress(TypeError, ValueError):  # the factory sets one of them itself
                return _call(factory, metadata, options, more := wanted.union(added)), more
    return agent, wanted


def _nearest_accepted(
    factory: Callable[..., Built],
    metadata: Mapping[str, Any],
    options: Mapping[str, Any],
    known: list[str],
) -> tuple[Built, frozenset[str]]:
    """Start from the signatures, and drop or add as few names as make the call fit."""
    declared = named_metadata(factory)
    try:
        return _call(factory, metadata, options, declared), declared
    except TypeError:
        for count in range(1, _MOST_CORRECTIONS + 1):
            for changed in itertools.combinations(known, count):
                wanted = declared.symmetric_difference(changed)
                with suppress(Exception):
                    return _call(factory, metadata, options, wanted), wanted
        raise


def _call(
    factory: Callable[..., Built],
    metadata: Mapping[str, Any],
    options: Mapping[str, Any],
    wanted: Collection[str],
) -> Built:
    given = {key: metadata[key] for key in wanted if metadata.get(key) is not None} | dict(options)
    arm_dim = options.get("arm_dim", metadata.get("arm_dim"))
    if arm_dim is not None and is_built_in(factory):  # one that cannot play them will say so
        given = {"n_arms": 2, "dim": arm_dim} | given | {"arm_dim": arm_dim}
    check_options(factory, options)
    for key, keyword in keywords_of(factory).named.items():
        if key not in given and keyword.is_required and not keyword.is_inherited:
            remedy = "; agents.Doubling plays without one" if key == "horizon" else ""
            raise MissingArgumentError(f"{_title(factory)} needs a value for {key}{remedy}")
    return factory(**given)


def check_options(factory: Any, options: Collection[str]) -> None:
    """Refuse an option that the factory surely does not take."""
    named, takes_any, is_certain = keywords_of(factory)
    if is_certain and not takes_any:
        for option in options:
            if option not in named and option not in getattr(factory, "keywords", ()):
                offered = [key for key in named if key != "arm_dim" or _may_take_arm_dim(factory)]
                checks.one_of(f"option of {_title(factory)}:", option, offered)


def _title(factory: Any) -> str:
    return getattr(factory, "__name__", repr(factory))


def named_metadata(factory: Any) -> frozenset[str]:
    """What it is given by its signatures alone."""
    return _declared_by_built_in(factory) if is_built_in(factory) else _in_signatures(factory)


def _in_signatures(factory: Any) -> frozenset[str]:
    named, takes_any, _ = keywords_of(factory)
    wanted = named.keys() & {*SIZES, *RANGES, "arm_dim", "shared_dim"}
    if takes_any:
        wanted.update(SIZES)
        if tags_of(getattr(factory, "func", factory)):  # a wrapper or an adapter of ours
            wanted.update(RANGES, ["arm_dim"])
    if not _may_take_arm_dim(factory):
        wanted.discard("arm_dim")
    for key in named.keys() & SMOOTHNESS:
        # A user's own `beta` may be anything, so smoothness goes only where it is surely meant.
        if named[key].is_required or named[key].is_ours or _inherits(factory, key):
            wanted.add(key)
    return frozenset(wanted.difference(getattr(factory, "keywords", ())))


_declared_by_built_in = cache(_in_signatures)


def _may_take_arm_dim(factory: Any) -> bool:
    """Every agent of ours passes `arm_dim` on to its base class, where most are refused it."""
    tags = tags_of(getattr(factory, "func", factory))
    return not tags or tags.arm_features or "arm_dim" in inspect.signature(factory).parameters


def _inherits(factory: Any, key: str) -> bool:
    parents = getattr(getattr(factory, "func", factory), "__mro__", ())
    return any(key in keywords_of(cls).named for cls in parents if is_built_in(cls))
