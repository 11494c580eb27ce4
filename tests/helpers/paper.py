"""Policies 1 to 3 of Perchet and Rigollet (2013), transcribed plainly. Shares no product code.

Policies 1 and 3 are the published example.
"""

import itertools
import math

from examples.plain_abse import ABSE, SE, cell

__all__ = ["ABSE", "BSE", "SE"]


class BSE:
    def __init__(self, K, d, n, beta, gamma):
        self.M = max(1, math.floor((n / (K * math.log(K))) ** (1 / (2 * beta + d))))
        grid = itertools.product(range(self.M), repeat=d)
        self.policies = {B: SE(range(K), n / self.M**d, gamma) for B in grid}

    def act(self, x):
        return self.policies[cell(x, self.M)].act()

    def update(self, x, arm, reward):
        self.policies[cell(x, self.M)].update(x, arm, reward)
