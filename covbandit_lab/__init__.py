"""Experiments: runs, results, pictures and the command line.

Names are imported on first use, so that `covbandit --help` starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from covbandit_lab.shadowing import require_our_agents

if TYPE_CHECKING:
    from covbandit_lab.comparison import compare
    from covbandit_lab.logs.evaluation import Evaluation, evaluate
    from covbandit_lab.plots.maps import plot_decisions, plot_problem, plot_regret_map
    from covbandit_lab.plots.partition import plot_partition
    from covbandit_lab.plots.rounds import plot_rounds
    from covbandit_lab.results.results import Results, load_results
    from covbandit_lab.rollouts import Rollout, rollout
    from covbandit_lab.sb3.algorithm import AgentAlgorithm, as_sb3
    from covbandit_lab.sb3.callbacks import RegretCallback
    from covbandit_lab.sb3.trained import as_agent
    from covbandit_lab.theory import (
        lai_robbins_bound,
        regret_exponent,
        se_corollary_bound,
        se_theorem_bound,
    )

__all__ = [
    "AgentAlgorithm",
    "Evaluation",
    "RegretCallback",
    "Results",
    "Rollout",
    "as_agent",
    "as_sb3",
    "compare",
    "evaluate",
    "lai_robbins_bound",
    "load_results",
    "plot_decisions",
    "plot_partition",
    "plot_problem",
    "plot_regret_map",
    "plot_rounds",
    "regret_exponent",
    "rollout",
    "se_corollary_bound",
    "se_theorem_bound",
]

_HOMES = {
    "comparison": ["compare"],
    "logs.evaluation": ["Evaluation", "evaluate"],
    "plots.maps": ["plot_decisions", "plot_problem", "plot_regret_map"],
    "plots.partition": ["plot_partition"],
    "plots.rounds": ["plot_rounds"],
    "results.results": ["Results", "load_results"],
    "rollouts": ["Rollout", "rollout"],
    "theory": ["lai_robbins_bound", "regret_exponent", "se_corollary_bound", "se_theorem_bound"],
    "sb3.algorithm": ["AgentAlgorithm", "as_sb3"],
    "sb3.trained": ["as_agent"],
    "sb3.callbacks": ["RegretCallback"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            require_our_agents()
            if module.startswith("sb3."):
                from covbandit_lab.sb3 import deep_rl

                if not deep_rl.is_installed():  # `import *` must work without the extra
                    return _unavailable(f"{name} needs Stable-Baselines3: {deep_rl.INSTALL}")
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _unavailable(reason: str) -> type:
    def refuse(*_: Any, **__: Any) -> None:
        raise ImportError(reason)

    return type("Unavailable", (), {"__doc__": reason, "__new__": refuse, "load": refuse})


def __dir__() -> list[str]:
    return __all__
