"""Which arm an agent would pull where."""

import copy
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from covbandit_env import Problem
from covbandit_env.harness import view_of


@dataclass(frozen=True)
class DecisionMap:
    """Plain lists, so that a result folder can hold it and draw it without the problem."""

    layout: str
    caption: str
    arm_names: list[str]
    points: list[list[float]]  # a table's rows, on their first two covariates
    best: list[int]
    chosen: list[int]

    @classmethod
    def of(cls, agent: Any, problem: Problem, side: int = 48) -> Self:
        """Ask `agent` without changing it. None stands for the oracle."""
        view = view_of(problem, side)
        best = view.means.argmax(axis=1)
        if agent is None:
            chosen = best
        elif hasattr(agent, "predict"):
            chosen, _ = agent.predict(view.covariates, deterministic=True)
        else:
            spare = copy.deepcopy(agent)
            chosen = np.array([spare.act(x.copy()) for x in view.covariates])
        shown: Any = (
            view.covariates[:, :2].astype(float).round(3) if view.layout == "rows" else np.empty(0)
        )
        arms = np.asarray(chosen).reshape(len(best)).astype(int).tolist()
        names = list(problem.arm_names)
        return cls(view.layout, view.caption, names, shown.tolist(), best.tolist(), arms)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)
