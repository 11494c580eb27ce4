"""Experiments: runs, results, pictures and the command line.

Names are imported on first use, so that `covbandit --help` starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from covbandit_lab.comparison import compare
    from covbandit_lab.results import Results, load_results
    from covbandit_lab.theory import regret_exponent, se_corollary_bound, se_theorem_bound

__all__ = [
    "Results",
    "compare",
    "load_results",
    "regret_exponent",
    "se_corollary_bound",
    "se_theorem_bound",
]

_HOMES = {
    "comparison": ["compare"],
    "results": ["Results", "load_results"],
    "theory": ["regret_exponent", "se_corollary_bound", "se_theorem_bound"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
