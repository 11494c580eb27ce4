"""What the neural baselines share: a network that is trained as the samples grow."""

from typing import Unpack

import numpy as np

from agents.base.agent import Common
from agents.base.policy import rows_and_models
from agents.baselines.refitting import RefittingAgent
from agents.neural import network
from agents.samples.memory import Samples
from agents.scaling.scaler import UNKNOWN_MEAN, LinearScale, centred, with_intercept
from agents.storage.state import Declarations, Field
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array, require

FIRST_PULLS = 2  # of each arm, before the network is asked
TAGS = Tags("neural", "torch", needs_bounds=False, extrapolates=True, arm_features=True)


class NeuralAgent(RefittingAgent):
    """The network has two hidden ReLU layers, sees 2x − 1, and predicts standardised rewards.

    It has an output for each arm. With `blocks` it has one output, and its input has a block for
    each arm, which is 0 unless that arm is the one asked about.
    """

    _stored: Declarations = (
        Field("layer", "_layers"),
        Field("scale", "_standard.low", "_standard.span"),
    )
    _adjustable: tuple[str, ...] = ("learning_rate", "train_steps")
    _growth = 1.1

    def __init__(
        self,
        n_arms: int,
        dim: int,
        width: int,
        learning_rate: float,
        train_steps: int,
        seed: int | None,
        blocks: bool,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.width = checks.whole("width", width, 1, 4096)
        self.learning_rate = checks.positive("learning_rate", learning_rate)
        self.train_steps = checks.whole("train_steps", train_steps, 1, 10_000)
        self._has_blocks = blocks and common.get("arm_dim") is None
        inputs, outputs = self.dim, self._n_models
        if self._has_blocks:
            inputs, outputs = self.n_arms * (self.dim + 1), 1
            n_bytes = 8 * inputs * (self.n_arms + network.BATCH + self.width)
            checks.fits_in_memory("the arms' blocks", n_bytes, "use blocks=false")
        self._layers = network.initial([inputs, self.width, self.width, outputs], self._rng)
        self._standard = LinearScale(UNKNOWN_MEAN, self._scaler.spread / 2)

    def _examples(self, xs: Array, arms: Array) -> tuple[Array, Array]:
        """The network's input for each covariate and arm, and which output is that arm's."""
        if not self._has_blocks:
            return centred(xs), arms
        blocks = np.zeros((len(arms), self.n_arms, self.dim + 1))
        blocks[np.arange(len(arms)), arms] = with_intercept(xs)
        return blocks.reshape(len(arms), -1), np.zeros_like(arms)

    def _activations(self, x: Array) -> tuple[list[Array], slice]:
        rows, outputs = rows_and_models(x)
        inputs, _ = self._examples(rows, np.arange(self.n_arms))
        return network.activations(self._layers, inputs), outputs

    def _refit(self, samples: Samples) -> None:
        if len(samples.arms) < FIRST_PULLS * self._n_models:
            return
        # Scaled up to a small spread, they would stop exploring before a rare reward is seen.
        deviation = max(float(samples.rewards.std()), self._scaler.spread / 2)
        self._standard = LinearScale(float(samples.rewards.mean()), deviation)
        targets = self._standard.inward(samples.rewards)
        steps = min(self.train_steps, 1 + len(samples.arms) // 4)  # more would learn the noise
        batches = (
            (*self._examples(samples.xs[picks], samples.arms[picks]), targets[picks])
            for picks in self._rng.integers(len(targets), size=(steps, network.BATCH))
        )
        network.train(self._layers, batches, steps, self.learning_rate)

    def _on_restored(self) -> None:
        super()._on_restored()
        require(self._standard.span > 0, "the rewards' scale is not positive")
