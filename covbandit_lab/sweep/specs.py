"""The notation `name:option=value:option=value` for agents and problems."""

import ast
import re
from collections.abc import Iterable, Mapping
from typing import Any


def parse(spec: str) -> tuple[str, dict[str, Any]]:
    """Split a spec into its name and its options.

    >>> parse("my_agents:Greedy:epsilon=0.1:mode=fast")
    ('my_agents:Greedy', {'epsilon': 0.1, 'mode': 'fast'})
    """
    parts = [part.strip() for part in spec.split(":")]
    first_option = next((i for i, part in enumerate(parts) if "=" in part), len(parts))
    options = {}
    for part in parts[first_option:]:
        key, _, value = (piece.strip() for piece in part.partition("="))
        if not (key and value) or key in options:
            raise ValueError(f"write each option once, as name:option=value; got {spec!r}")
        options[key] = _value(value)
    return ":".join(parts[:first_option]), options


def _value(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text


def labelled(what: str, entries: Any) -> list[tuple[str | None, Any]]:
    """(label, entry) pairs from one entry, a comma-separated string, a list or a dict."""
    pairs: list[tuple[str | None, Any]]
    if isinstance(entries, Mapping):
        pairs = [(str(label), entry) for label, entry in entries.items()]
    elif isinstance(entries, str):
        specs = re.split(r",(?![^\[]*\])", entries)  # a comma in brackets belongs to a list
        pairs = [(None, spec.strip()) for spec in specs if spec.strip()]
    else:
        pairs = [
            (None, entry) for entry in (entries if isinstance(entries, Iterable) else [entries])
        ]
    if not pairs:
        raise ValueError(f"{what} must name at least one")
    return pairs
