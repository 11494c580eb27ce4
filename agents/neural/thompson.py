"""Neural Thompson sampling."""

from agents.base.scores import Scores
from agents.neural.agent import FIRST_PULLS, TAGS
from agents.neural.ucb import NeuralUCB
from covbandit_common.checks import Array


class NeuralTS(NeuralUCB):
    """Trains a network to predict the reward, and pulls the arm with the highest random draw.

    An arm's draw is normal, with the network's output as its mean and the variance ν²·gᵀZ⁻¹g. Here
    g is the output's gradient in the weights, and Z is the diagonal of λI + Σ ggᵀ, summed over all
    pulls.

    Args:
        nu: ν, in standard deviations of the rewards; 0.1 by default.
        ridge: λ. A higher one narrows the first draws.
        width: The units in each of the two hidden layers.
        learning_rate, train_steps: Adam's step size, and its steps in each round of training.
        blocks: As in `neural-ucb`.

    >>> import agents
    >>> agent = agents.make("neural-ts", n_arms=2, dim=1, seed=0)
    >>> agent.update_batch([[0.5]] * 60, arms=[0, 1] * 30, rewards=[0, 1] * 30)
    >>> agent.predict([0.5], deterministic=True)[0].item()
    1

    Reference: Zhang, Zhou, Li and Gu (2021), not checked against the paper. It has the network, the
    training and the departures of `neural-ucb`.
    """

    name = "neural-ts"
    _tags = TAGS
    _search_space = {"nu": "0.01..1", "learning_rate": "0.001..0.03"}
    _usual_nu = 0.1

    def _scores(self, x: Array, available: Array) -> Scores:
        return self._untried(x, available, FIRST_PULLS) or Scores(*self._outputs_and_widths(x))
