"""Which arm an agent would pull where."""

import copy
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from agents.harness import choose, overrides_act
from covbandit_env import Problem
from covbandit_env.harness import views
from covbandit_lab.sb3.deep_rl import scaling_of


@dataclass(frozen=True)
class DecisionMap:
    """Plain lists, so that a result folder can hold it and draw it without the problem."""

    layout: str
    caption: str
    arm_names: list[str]
    points: list[list[float]]  # where a table's rows lie in the picture
    best: list[int]
    chosen: list[int]
    axes: list[Any] | None = None  # format version 1 has none: it used the first two covariates

    @property
    def named_axes(self) -> list[views.Axis]:
        usual: list[Any] = [(0, "x0", []), (1, "x1", [])][: 1 if self.layout == "line" else 2]
        return [views.Axis(*axis) for axis in self.axes or usual]

    @property
    def titles(self) -> list[str]:
        return [axis.title for axis in self.named_axes]

    @classmethod
    def of(
        cls, agent: Any, problem: Problem, side: int = 48, columns: Any = None, step: int = 0
    ) -> Self:
        """Ask `agent` without changing it. None stands for the oracle."""
        view = views.view_of(problem, side, columns, step)
        best = view.means.argmax(axis=1)
        if agent is None:
            chosen = best
        elif hasattr(agent, "predict") and not overrides_act(agent):
            scaling = scaling_of(agent)
            seen = scaling.shown(view.covariates) if scaling else view.covariates
            chosen, _ = agent.predict(seen, deterministic=True)
        else:
            spare = copy.deepcopy(agent)
            chosen = np.array([choose(spare, x.copy(), problem.n_arms) for x in view.covariates])
        shown = view.places(view.covariates).round(3).tolist() if view.layout == "rows" else []
        arms = np.asarray(chosen).reshape(len(best)).astype(int).tolist()
        names = list(problem.arm_names)
        return cls(view.layout, view.caption, names, shown, best.tolist(), arms, view.axes)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)
