"""Filling in an HTML template."""

import base64
from importlib import resources
from typing import Any

import jinja2


def render(package: str, template: str, **parts: Any) -> bytes:
    """The template may use the filter `embedded` for a PNG."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["embedded"] = _address
    text = resources.files(package).joinpath(template).read_text(encoding="utf-8")
    return environment.from_string(text).render(parts).encode(errors="replace")


def _address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
