"""`CovBandit-v0`."""

from typing import Any

import gymnasium as gym
import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.game import Block
from covbandit_env.problems.base import Problem
from covbandit_env.problems.catalog import make_problem
from covbandit_env.rendering.frames import FPS, Pull, Renderer


class CovBanditEnv(gym.Env[Array, Any]):
    """A bandit with covariates (Perchet and Rigollet, 2013).

    ## Spaces

    The observation is the covariate X_t, in a float32 `Box` of the problem's `covariate_range`.
    Where arms have features, it has a row for each arm: shape (n_arms, arm_dim).
    The action is an arm, in `Discrete(n_arms)`: an int, a NumPy integer or a 0-d array.

    ## Rewards

    The reward lies in the problem's `reward_range`, and its mean is the pulled arm's f(X_t).
    Covariates and noise do not depend on the arms pulled, so one seed is one game for all agents.

    ## Info

    `regret` (the best mean less the pulled arm's), `cumulative_regret` and `optimal_arm`, all
    for the pull just made. They are for the experimenter, not for the agent.

    With `available=p`, `action_mask` flags the arms on offer for the next pull, as does
    `action_masks()`. Regret is against the best of them, and pulling another arm is an error.

    ## Episode end

    An episode is one game of `horizon` pulls. It ends `truncated`, never `terminated`.
    `reset` draws new covariates and noise; the problem stays the same, and any drift starts over.
    `CovBanditMeta-v0` draws a new problem each time.

    ## Arguments

    - `problem`: a name or a `Problem`.
    - `horizon`: 20,000 by default; for a table, its number of rows.
    - `render_mode`: "rgb_array", "human" or "ansi". Rendering does not change the game.
    - Any option of `make_problem`, such as `n_arms`, `dim`, `alpha` or `rewards`. The options
      `delay` and `batch` work in `compare` only.

    ## Versions

    - v0: the same arguments and seed always give the same game.

    Bad settings and arms raise a `ValueError`.

    >>> from covbandit_env import CovBanditEnv
    >>> env = CovBanditEnv("static", horizon=5)
    >>> _ = env.reset(seed=0)
    >>> env.step(4)[-1]["regret"]
    0.0
    """

    metadata = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": FPS}  # noqa: RUF012

    def __init__(
        self,
        problem: str | Problem = "waves",
        horizon: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        problem = make_problem(problem, **options)
        problem._require_prompt_rewards()
        self.horizon = problem._settle_horizon(horizon)
        self.problem = problem.for_horizon(self.horizon)
        self.observation_space = self.problem._observation_space()
        self.action_space = gym.spaces.Discrete(self.problem.n_arms)
        self._steps_left = self._row = 0
        self.render_mode, self._renderer = render_mode, None
        if render_mode is not None:
            mode = checks.one_of("render_mode", render_mode, self.metadata["render_modes"])
            self._renderer = Renderer(mode, self.problem, self.horizon)

    @property
    def declared(self) -> dict[str, Any]:
        """What agents may be told. Unlike the problem, it can be sent from any worker process."""
        return self.problem.declared()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start a new game, and return its first covariate, and an `info` with at most a mask."""
        super().reset(seed=seed)
        game = self.problem.game(self.horizon, self.np_random)
        self._enter(game.next_block())
        self._game = game
        self._steps_left = self.horizon
        self._cumulative_regret = 0.0
        if self._renderer:
            self._renderer.restart(self.problem)
            self._renderer.refresh_window()
        return self._covariates[0].copy(), self._offer() if self.problem.available else {}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Pull an arm. Return the next covariate, the reward, False, `truncated` and `info`."""
        if not self._steps_left:
            raise gym.error.ResetNeeded(
                f"no game is running (one lasts horizon={self.horizon} steps): "
                "call reset() before step()"
            )
        n_arms = self.problem.n_arms
        is_plain = type(action) is int and 0 <= action < n_arms
        arm = action if is_plain else checks.action(action, n_arms)

        row, covariates = self._row, self._covariates
        if self.problem.available:
            checks.on_offer(arm, self.action_masks())
        reward = self._rewards.item(row, arm)
        best = self._best_arms.item(row)
        regret = self._means.item(row, best) - self._means.item(row, arm)
        if row + 1 < len(covariates):
            self._row = row + 1
        else:
            self._enter(self._game.next_block())
        self._steps_left -= 1
        self._cumulative_regret += regret
        if self._renderer:
            self._renderer.record(Pull(covariates[row], arm, reward), self._cumulative_regret)
            self._renderer.refresh_window()

        info = {"regret": regret, "cumulative_regret": self._cumulative_regret, "optimal_arm": best}
        if self.problem.available:
            info |= self._offer()
        return self._covariates[self._row].copy(), reward, False, not self._steps_left, info

    def action_masks(self) -> Array:
        """Which arms are on offer for the next pull, as sb3-contrib's `MaskablePPO` asks."""
        if not hasattr(self, "_game"):
            raise gym.error.ResetNeeded("no game is running: call reset() before action_masks()")
        return self._means[self._row] > -np.inf

    def render(self) -> Any:
        """An RGB array, a text or None, by the `render_mode`."""
        if self._renderer is None:
            gym.logger.warn("render() needs an env made with a render_mode, such as 'rgb_array'")
        return self._renderer and self._renderer.render()

    def close(self) -> None:
        if self._renderer:
            self._renderer.close()

    def _offer(self) -> dict[str, Any]:
        return {"action_mask": self.action_masks().astype(np.int8)}  # as `Discrete.sample` takes it

    def _enter(self, block: Block) -> None:
        self._covariates, self._means, self._rewards = block
        self._best_arms = block.means.argmax(axis=1)
        self._row = 0
