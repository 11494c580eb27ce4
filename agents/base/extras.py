"""Importing a library that only an extra of this package installs."""

import importlib
from typing import Any


def imported(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this agent needs {error.name}: pip install 'covbandit[{extra}]' "
            f"(in a clone: pip install '.[{extra}]')"
        ) from None
