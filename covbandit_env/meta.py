"""`CovBanditMeta-v0`."""

from typing import Any

import gymnasium as gym
import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.env import CovBanditEnv
from covbandit_env.problems.base import Problem
from covbandit_env.problems.catalog import is_redrawn, make_problem

_PROBLEM_SEEDS = 2**32, 2**62  # apart from those that `compare` plays


class CovBanditMetaEnv(CovBanditEnv):
    """A new problem in each episode, so that a model can learn how to explore.

    ## Spaces

    The observation is one float32 row: the covariate, the last arm as K flags, and the last reward.
    At an episode's start, the last two are 0. That is the input of RL² (Duan et al., 2016).

    ## Arguments

    - `problem`: the name of one that takes a `problem_seed`, or a `Problem` made with `redraw`.
    - `last_pull`: False leaves out the last arm and reward.

    The rest is as in `CovBandit-v0`. One seed gives one sequence of problems and games.

    >>> import gymnasium as gym
    >>> env = gym.make("covbandit_env:CovBanditMeta-v0", problem="testbed:n_arms=2", horizon=10)
    >>> env.reset(seed=0)[0].tolist(), env.step(1)[0][:3].tolist()
    ([0.5, 0.0, 0.0, 0.0], [0.5, 0.0, 1.0])
    """

    def __init__(
        self,
        problem: str | Problem = "testbed",
        horizon: int | None = None,
        render_mode: str | None = None,
        last_pull: bool = True,
        **options: Any,
    ) -> None:
        family = make_problem(problem, **options)
        if isinstance(problem, str) and not is_redrawn(family):
            options["redraw"] = True
            family = make_problem(problem, **options)
        if not is_redrawn(family):
            raise ValueError(
                f"{family.name} cannot be drawn anew. Name a function that takes a problem_seed, "
                "as module:name"
            )
        self._family, self.last_pull = family, checks.flag("last_pull", last_pull)
        super().__init__(family.for_run(0), horizon, render_mode)
        if self.last_pull:
            ends = self._with_last_pull(self.problem.covariate_range, self.problem.reward_range)
            self.observation_space = gym.spaces.Box(*np.array(ends, np.float32))

    @property
    def declared(self) -> dict[str, Any]:
        declared = super().declared
        if not self.last_pull:
            return declared
        return declared | {
            "covariate_range": self._with_last_pull(
                declared["covariate_range"], declared["reward_range"]
            ),
            "unbounded": ["covariates", "rewards"]
            if "rewards" in declared["unbounded"]
            else declared["unbounded"],
        }

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Draw a new problem, and start a game of it."""
        gym.Env.reset(self, seed=seed)
        self.problem = self._family.for_run(int(self.np_random.integers(*_PROBLEM_SEEDS)))
        x, info = super().reset()
        return self._shown(x, None, 0.0), info

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        x, reward, terminated, truncated, info = super().step(action)
        return self._shown(x, int(action), reward), reward, terminated, truncated, info

    def _shown(self, x: Array, arm: int | None, reward: float) -> Array:
        return with_last_pull(x, arm, reward, self.problem.n_arms) if self.last_pull else x

    def _with_last_pull(self, covariates: Any, rewards: Any) -> tuple[Array, Array]:
        """The ends of an observation, from those of its covariates and its reward."""
        low, high = (np.broadcast_to(end, self.problem._source.shape).ravel() for end in covariates)
        flags = np.ones(self.problem.n_arms)
        return np.r_[low, 0 * flags, min(rewards[0], 0)], np.r_[high, flags, max(rewards[1], 0)]


def with_last_pull(x: Array, arm: int | None, reward: float, n_arms: int) -> Array:
    return np.concatenate([np.ravel(x), np.arange(n_arms) == arm, [reward]], dtype=np.float32)
