"""Thompson sampling in adaptive bins, beside Thompson sampling on a fixed grid."""

import numpy as np

import agents
from covbandit_lab import compare


class BetaThompson:
    """Each arm has a Beta posterior, whose two parameters count its successes and failures."""

    def __init__(self, posteriors, rng):
        self.posteriors, self.rng = posteriors, rng

    def act(self, x, mask=None):
        draws = self.rng.beta(*self.posteriors.T)
        return int(np.argmax(draws if mask is None else np.where(mask, draws, -1)))

    def update(self, x, arm, reward):
        self.posteriors[arm] += reward, 1 - reward


class ThompsonInBins(agents.AdaptivePartition):
    def new_policy(self, bin, parent):
        """A child covers a share of its parent, and starts with half that share of its evidence."""
        evidence = np.zeros((self.n_arms, 2)) if parent is None else parent.policy.posteriors - 1
        return BetaThompson(1 + evidence / 2 ** (self.dim + 1), self.rng)

    def should_split(self, bin):
        """Split where a second arm has been pulled often, so the choice is still open."""
        return sorted(bin.counts)[-2] >= 4 / bin.side**2


if __name__ == "__main__":
    print(compare("waves", [ThompsonInBins, "thompson:bins_per_axis=16"], horizon=5000, runs=5))
