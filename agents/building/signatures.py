"""Which keywords a class or function takes, by its own signature and those of its bases."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from inspect import Parameter
from typing import Any, NamedTuple

from agents.tags import is_built_in


class Keyword(NamedTuple):
    default: Any  # `Parameter.empty` if it is required
    is_inherited: bool  # from a base class, which `**kwargs` are taken to reach
    is_ours: bool  # a constructor of this package declares it

    @property
    def is_required(self) -> bool:
        return self.default is Parameter.empty


class Keywords(NamedTuple):
    named: dict[str, Keyword]
    takes_any: bool  # no signature says where its `**kwargs` end up
    is_certain: bool  # if not, a user's code stands between the call and the named keywords


def keywords_of(factory: Any) -> Keywords:
    return _of_built_in(factory) if is_built_in(factory) else _read(factory)


@cache
def _of_built_in(cls: type) -> Keywords:
    """Our own classes cannot be edited between calls, as a user's can."""
    return _read(cls)


def _read(factory: Any) -> Keywords:
    if isinstance(factory, partial):
        inner = keywords_of(factory.func)
        named = dict(list(inner.named.items())[len(factory.args) :])
        return inner._replace(named={k: v for k, v in named.items() if k not in factory.keywords})
    bases = factory.__mro__[:-1] if inspect.isclass(factory) else ()
    constructors = [vars(cls)["__init__"] for cls in bases if "__init__" in vars(cls)]
    return _along(constructors, skipped=1) if constructors else _along([factory], skipped=0)


def _along(functions: list[Callable[..., Any]], skipped: int) -> Keywords:
    """Each function is taken to pass its `**kwargs` on to the next."""
    named: dict[str, Keyword] = {}
    is_certain = True
    for depth, function in enumerate(functions):
        parameters = list(inspect.signature(function).parameters.values())[skipped:]
        is_ours = (getattr(function, "__module__", None) or "").startswith("agents.")
        for p in parameters:
            if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL):
                named.setdefault(p.name, Keyword(p.default, depth > 0, is_ours))
        rest = next((p for p in parameters if p.kind is p.VAR_KEYWORD), None)
        if rest is None:
            return Keywords(named, takes_any=False, is_certain=is_certain)
        is_certain = is_certain and is_ours
        if is_ours and rest.annotation is Any:  # a wrapper or an adapter hands them elsewhere
            break
    return Keywords(named, takes_any=True, is_certain=is_certain)
