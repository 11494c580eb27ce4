"""ABSE on `AdaptivePartition`, as a start for a variant. It pulls as `agents.ABSE` does."""

import math

import agents
from covbandit_lab import compare


class PartitionABSE(agents.AdaptivePartition):
    def __init__(self, gamma=2.0, **game):
        super().__init__(**game)
        self.gamma = gamma
        self.c0 = 2 * self.lipschitz * self.dim ** (self.beta / 2)
        ratio = self.n_arms * math.log(self.n_arms) / self.horizon
        self.finest_side = ratio ** (1 / (self.dim + 2 * self.beta))

    def new_policy(self, bin, parent):
        """SE on the arms that survived in the parent, for the steps that the bin can expect."""
        arms = parent.policy.active_arms if parent else None
        return agents.SE(self.n_arms, self.horizon * bin.volume, self.gamma, arms=arms)

    def should_split(self, bin):
        """Split once the bin's width hides the best arm more than the noise does."""
        is_hidden_by_width = bin.policy.deviation <= 2 * self.c0 * bin.side**self.beta
        has_choice = len(bin.policy.active_arms) >= 2
        return is_hidden_by_width and has_choice and bin.side > self.finest_side


if __name__ == "__main__":
    print(compare("waves", [PartitionABSE, "abse"], horizon=20_000, runs=2))
