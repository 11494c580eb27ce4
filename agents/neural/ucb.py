"""NeuralUCB."""

from typing import Unpack

import numpy as np

from agents.base.agent import Common
from agents.base.scores import Scores
from agents.neural import network
from agents.neural.agent import FIRST_PULLS, TAGS, NeuralAgent
from agents.storage.state import Field
from covbandit_common import checks
from covbandit_common.checks import Array, require


class NeuralUCB(NeuralAgent):
    """Trains a network to predict the reward, and pulls the highest upper confidence bound.

    The network has one output, and its input has a block for each arm. To ask about an arm, (2x −
    1, 1) is put in that arm's block and 0 elsewhere, for the covariate x scaled to [0, 1]. The
    bound is the output + ν·sqrt(gᵀZ⁻¹g), where g is the output's gradient in the weights, and Z is
    the diagonal of λI + Σ ggᵀ, summed over all pulls.

    Args:
        nu: ν, in standard deviations of the rewards; 0.3 by default.
        ridge: λ. A higher one narrows the first bounds.
        width: The units in each of the two hidden layers.
        learning_rate, train_steps: Adam's step size, and its steps in each round of training.
        blocks: If false, the network sees x alone and has an output for each arm. That is quicker
            with many arms, and explores less.

    >>> import agents
    >>> agent = agents.make("neural-ucb", n_arms=2, dim=1, seed=0)
    >>> agent.update_batch([[0.5]] * 60, arms=[0, 1] * 30, rewards=[0, 1] * 30)
    >>> agent.act([0.5])
    1

    Reference: Zhou, Li and Gu (2020), not checked against the paper. The blocks, the diagonal Z and
    the constant ν follow the authors' code for Zhang, Zhou, Li and Gu (2021). Departures: a block
    has a constant, and there are two hidden layers where that code has one. The first pulls, the
    training, which has no penalty, and the rewards' scale are those of `neural-linear`.
    """

    name = "neural-ucb"
    _tags = TAGS
    _search_space = {"nu": "0.02..2", "learning_rate": "0.001..0.03"}
    _stored = (Field("precision", "_precisions"),)
    _adjustable = (*NeuralAgent._adjustable, "nu")
    _usual_nu = 0.3

    def __init__(
        self,
        n_arms: int,
        dim: int,
        nu: float | None = None,
        ridge: float = 1.0,
        width: int = 64,
        learning_rate: float = 0.003,
        train_steps: int = 100,
        seed: int | None = None,
        blocks: bool = True,
        **common: Unpack[Common],
    ) -> None:
        blocks = checks.flag("blocks", blocks)
        super().__init__(n_arms, dim, width, learning_rate, train_steps, seed, blocks, **common)
        self.blocks = blocks
        self.nu = checks.positive("nu", self._usual_nu if nu is None else nu, or_zero=True)
        self.ridge = checks.positive("ridge", ridge)
        self._precisions = [np.full(layer.shape, self.ridge) for layer in self._layers]

    def _outputs_and_widths(self, x: Array) -> tuple[Array, Array]:
        found, outputs = self._activations(x)
        slopes = network.slopes(self._layers, found, outputs)
        variances = sum(
            ((taken**2 @ (1 / precision)) * slope**2).sum(axis=1)
            for taken, precision, slope in zip(found, self._precisions, slopes, strict=False)
        )
        return found[-1][:, outputs].ravel(), self.nu * np.sqrt(variances)

    def _estimate(self, x: Array) -> Array:
        found, outputs = self._activations(x)
        return self._standard.outward(found[-1][:, outputs].ravel())

    def _follow(self, x: Array, arm: int, reward: float) -> None:
        inputs, (output,) = self._examples(x[None], np.array([arm]))
        found = network.activations(self._layers, inputs)
        slopes = network.slopes(self._layers, found, slice(output, output + 1))
        for taken, precision, slope in zip(found, self._precisions, slopes, strict=False):
            precision += taken.T**2 * slope**2

    def _scores(self, x: Array, available: Array) -> Scores:
        outputs, widths = self._outputs_and_widths(x)
        return self._untried(x, available, FIRST_PULLS) or Scores(outputs + widths)

    def _on_restored(self) -> None:
        super()._on_restored()
        require([z.min() > 0 for z in self._precisions], "a precision is not positive")
