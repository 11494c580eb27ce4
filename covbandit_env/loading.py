"""Finding what `module:name` stands for."""

import importlib
import os
import sys
from typing import Any


def load(what: str, path: str) -> Any:
    """What `module:name` stands for."""
    module_name, _, name = path.partition(":")
    module_name = module_name.removesuffix(".py")
    if os.getcwd() not in sys.path:  # a console script does not look there by itself
        sys.path.append(os.getcwd())
    importlib.invalidate_caches()  # the file may be newer than Python's listing of its folder
    try:
        return getattr(importlib.import_module(module_name), name)
    except Exception as error:
        advice = "Write module:name, with the module in the current folder or on the Python path"
        own_file = os.path.abspath(f"{module_name}.py")
        loaded = getattr(sys.modules.get(module_name), "__file__", None)
        if loaded and os.path.exists(own_file) and not os.path.samefile(loaded, own_file):
            advice = f"Your {module_name}.py has the name of an installed package: rename it"
        raise ValueError(
            f"cannot load the {what} {path!r} ({type(error).__name__}: {error}). {advice}"
        ) from error
