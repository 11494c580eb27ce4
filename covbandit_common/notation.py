"""The notation `name:option=value:option=value`, which agents and problems share.

A name may be `module:attribute`. Bars list several values, and `low..high` is a range.
"""

import ast
import math
import re
from collections.abc import Mapping
from typing import Any

_WORDS = {"true": True, "false": False}
# A quoted string, or one character. An apostrophe within a word opens no string.
_TOKEN = re.compile(r"""(?<!\w)(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|.""", re.DOTALL)
_NUMBER = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|inf)"
_RANGE = re.compile(rf"({_NUMBER})?\s*\.\.\s*({_NUMBER})?")


def parse(spec: str) -> tuple[str, dict[str, Any]]:
    """Split a spec into its name and its options.

    >>> parse("my_agents:Greedy:epsilon=0.1:mode=fast:sizes={'pi': [8, 8]}")
    ('my_agents:Greedy', {'epsilon': 0.1, 'mode': 'fast', 'sizes': {'pi': [8, 8]}})
    """
    parts = split(spec, ":")
    first_option = next((i for i, part in enumerate(parts) if "=" in part), len(parts))
    options = {}
    for part in parts[first_option:]:
        key, _, value = (piece.strip() for piece in part.partition("="))
        if not (key and value) or key in options:
            raise ValueError(f"write each option once, as name:option=value; got {spec!r}")
        options[key] = value_of(value)
    return ":".join(parts[:first_option]), options


def split(text: str, separator: str) -> list[str]:
    """Split where no bracket and no quotation is open."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in "([{") - (token in ")]}")
        if token == separator and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def value_of(text: str) -> Any:
    """A Python literal, or else the text itself."""
    try:
        return _literal(ast.parse(text, mode="eval").body)
    except (ValueError, SyntaxError, TypeError):
        return text


def _literal(node: ast.expr) -> Any:
    """As Python reads it, with `dict(...)`, and words whose quotes a shell has taken."""
    match node:
        case ast.Name(word):
            return _WORDS.get(word, word)
        case ast.List(items):
            return list(map(_literal, items))
        case ast.Tuple(items):
            return tuple(map(_literal, items))
        case ast.Dict(keys, values):
            return {k and _literal(k): _literal(v) for k, v in zip(keys, values, strict=True)}
        case ast.Call(ast.Name("dict"), [], keywords):
            return {keyword.arg: _literal(keyword.value) for keyword in keywords}
    return ast.literal_eval(node)


def spell(name: str, options: Mapping[str, Any]) -> str:
    """The reverse of `parse`, for showing.

    >>> spell("abse", {"gamma": 0.5, "mode": "fast"})
    'abse:gamma=0.5:mode=fast'
    """
    return ":".join(filter(None, [name, *(f"{key}={value}" for key, value in options.items())]))


def grid_size(spec: str) -> int:
    """How many specs `grid` would give."""
    return math.prod(len(split(part.partition("=")[2], "|")) for part in split(spec, ":"))


def grid(spec: str) -> list[tuple[str, str]]:
    """A spec for each combination of the values between bars, and that combination by itself.

    >>> grid("abse:beta=1:gamma=0.5|2")
    [('abse:beta=1:gamma=0.5', ':gamma=0.5'), ('abse:beta=1:gamma=2', ':gamma=2')]
    """
    found = [("", "")]
    for part in split(spec, ":"):
        key, equals, value = part.partition("=")
        choices = [f":{key}{equals}{one}" for one in split(value, "|")]
        if len(choices) > 1:
            found = [(whole + one, swept + one) for whole, swept in found for one in choices]
        else:
            found = [(whole + choices[0], swept) for whole, swept in found]
    return [(whole[1:], swept) for whole, swept in found] if len(found) > 1 else [(spec, "")]


def space(spec: str) -> tuple[str, dict[str, str]]:
    """The spec without its options that have bars or a range, and those options.

    >>> space("abse:beta=1:gamma=0.1..2:lipschitz=1|2")
    ('abse:beta=1', {'gamma': '0.1..2', 'lipschitz': '1|2'})
    """
    parse(spec)  # it refuses an option that is empty or repeated
    fixed, searched = [], {}
    for part in split(spec, ":"):
        key, _, value = (piece.strip() for piece in part.partition("="))
        if len(split(value, "|")) > 1 or range_ends(value):
            searched[key] = value
        else:
            fixed.append(part)
    return ":".join(fixed), searched


def range_ends(value: str) -> tuple[str, ...] | None:
    """The two ends of a range such as `1e-3..1`, of which one may be missing."""
    found = _RANGE.fullmatch(value.strip())
    return found.groups("") if found and any(found.groups()) else None
