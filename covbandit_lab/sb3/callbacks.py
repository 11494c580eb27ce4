"""The callback that logs a Stable-Baselines3 model's regret."""

from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from covbandit_common import checks
from covbandit_env.harness import RegretMeter


class RegretCallback(BaseCallback):
    """Logs the regret of any Stable-Baselines3 model, under the same tags and at the same steps.

    `regret/cumulative` sums `info["regret"]` over all episodes and all copies of the env.
    `regret/per_step` and `regret/best_pull_share` are means over the pulls since the last point.
    A best pull is one with no regret.

    Args:
        every: The number of pulls between two points. The end of training adds a point.

    Raises:
        ValueError: If the env's `info` has no `regret`, or the model hides its steps, as ARS does.

    >>> import gymnasium as gym
    >>> from covbandit_lab import RegretCallback
    >>> from stable_baselines3 import A2C
    >>> model = A2C("MlpPolicy", gym.make("covbandit_env:CovBandit-v0"), gamma=0, seed=0)
    >>> model.learn(10, RegretCallback()).cumulative_regret > 0
    True
    """

    model: Any  # it keeps the total, which so lasts through `save` and `load`

    def __init__(self, every: int = 100) -> None:
        super().__init__()
        self.every = checks.whole("every", every, 1)

    def _on_training_start(self) -> None:
        self._pulls = self.model.num_timesteps
        if not (self._pulls and hasattr(self.model, "cumulative_regret")):
            self.model.cumulative_regret = 0.0
        self._recent: list[float] = []
        self._meters = [RegretMeter(not self._pulls) for _ in range(self.model.n_envs)]

    def _on_step(self) -> bool:
        if "infos" not in self.locals:
            raise ValueError(
                f"{type(self.model).__name__} does not show its steps to callbacks, so "
                "RegretCallback cannot follow it. Score the trained model with as_agent and compare"
            )
        for meter, info, ends in zip(
            self._meters, self.locals["infos"], self.locals["dones"], strict=True
        ):
            if "regret" not in info:
                raise ValueError("RegretCallback needs an env whose step gives info['regret']")
            self._recent.append(regret := meter.read(info, ends))
            self.model.cumulative_regret += regret
            self._pulls += 1
            if self._pulls % self.every == 0:
                self._write()
        return True

    def _on_training_end(self) -> None:
        if self._recent:
            self._write()

    def _write(self) -> None:
        """To the model's outputs. Its own logger would also dump the values that it has waiting."""
        recent, self._recent = self._recent, []
        logger = Logger(None, self.logger.output_formats)
        logger.record("regret/cumulative", self.model.cumulative_regret)
        logger.record("regret/per_step", sum(recent) / len(recent))
        logger.record("regret/best_pull_share", sum(lost <= 0 for lost in recent) / len(recent))
        logger.record("time/total_timesteps", self._pulls, exclude="tensorboard")
        logger.dump(self._pulls)
