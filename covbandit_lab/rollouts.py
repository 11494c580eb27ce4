"""`rollout`: one run of a comparison, with the trained agent and every step."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.harness import Block, ProblemWarning
from covbandit_lab.sweep import plan
from covbandit_lab.sweep.clock import Clock
from covbandit_lab.sweep.entries import AgentLike, ProblemLike
from covbandit_lab.sweep.experiment import Experiment
from covbandit_lab.sweep.own_code import imported_afresh, warning_of_edits
from covbandit_lab.sweep.recorder import Recorder
from covbandit_lab.sweep.run import as_a_run, horizon_notes, one_thread
from covbandit_lab.sweep.runners import play_game


class Rollout(NamedTuple):
    """What `rollout` returns.

    Attributes:
        agent: The agent or Stable-Baselines3 model as the game left it. None for the oracle.
        steps: A row for each `step` from 1, with the covariates `x0`, `x1` and so on, the `arm`,
            its `reward`, and that step's `regret`. Where arms have features, the covariates are
            those of the pulled arm.
    """

    agent: Any
    steps: pd.DataFrame


def rollout(
    problem: ProblemLike, agent: AgentLike, horizon: float | None = None, seed: int = 0
) -> Rollout:
    """Play the one run that `compare` plays on this seed, and keep all of it.

    Args:
        problem, agent: One of each, in any form that `compare` takes.
        horizon: By default the problem's own.
        seed: The game's, as in the column `seed` of `Results.runs`.

    Returns:
        A `Rollout`. An error in the agent is raised as it is.

    Raises:
        ValueError: If a name or an option does not fit, or the steps would not fit in memory.

    >>> from covbandit_lab import rollout
    >>> one = rollout("static", "se", horizon=1000)
    >>> one.agent.rounds, round(one.steps.regret.sum())
    (216, 141)
    """
    with imported_afresh(), warning_of_edits():
        experiment = plan.checked(Experiment.of([problem], [agent], horizon, 1, seed))
        task, *others = plan.tasks_of(experiment, is_stored=False)
        if others:
            raise ValueError("rollout plays one agent on one problem and horizon; compare sweeps")
        world = task.world
        size = 8 * world.horizon * (world.metadata["dim"] + 4)
        checks.fits_in_memory(f"{world.horizon:,} steps", size, "use compare(record=…) instead")

        def play() -> Rollout:
            recorder = _EveryStep(world.horizon)
            trained = play_game(world, task.agent, task.seed, recorder, Clock()).agent
            return Rollout(trained, recorder.frame())

        with one_thread():
            one = as_a_run(task, play)
    for note in world.horizon_notes():
        warnings.warn(note, ProblemWarning, stacklevel=2)
    for note in horizon_notes(task, one.agent):
        warnings.warn(f"{task.agent.label}: {note}", stacklevel=2)
    return one


class _EveryStep(Recorder):
    def __init__(self, horizon: int) -> None:
        super().__init__(horizon)
        self._parts: list[tuple[Any, Any, Any, Any]] = []  # covariates, arms, rewards, regrets

    def add_block(self, block: Block, pulled: Array, has_masks: bool) -> None:
        super().add_block(block, pulled, has_masks)
        (xs, means, rewards), taken = block, (np.arange(len(pulled)), pulled)
        regrets = means.max(axis=1) - means[taken]
        self._parts.append((xs[taken] if xs.ndim == 3 else xs, pulled, rewards[taken], regrets))

    def add_step(self, x: Array, arm: int, reward: float, regret: float, ends: bool) -> None:
        super().add_step(x, arm, reward, regret, ends)
        self._parts.append(([np.array(x[arm] if x.ndim == 2 else x)], [arm], [reward], [regret]))

    def frame(self) -> pd.DataFrame:
        xs, arms, rewards, regrets = map(np.concatenate, zip(*self._parts, strict=True))
        steps = pd.DataFrame({"step": np.arange(1, len(arms) + 1)})
        outcomes = pd.DataFrame({"arm": arms, "reward": rewards, "regret": regrets})
        return pd.concat([steps, pd.DataFrame(xs).add_prefix("x"), outcomes], axis=1)
