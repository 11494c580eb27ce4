"""Libraries that only an extra of this package installs."""

import importlib
from typing import Any


def how_to_install(extra: str) -> str:
    return f"pip install 'covbandit[{extra}]' (in a clone: pip install '.[{extra}]')"


def imported(module: str, extra: str, user: str = "this agent") -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(f"{user} needs {error.name}: {how_to_install(extra)}") from None
