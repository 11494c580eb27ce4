"""Policies 1 to 3 of Perchet and Rigollet (2013), transcribed plainly. Shares no product code."""

import itertools
import math


def U(tau, T):
    return 2 * math.sqrt(2 * max(math.log(T / tau), 1) / tau)


class SE:
    """Policy 1, testing after round τ on τ samples as the proof of Theorem 2.1 does."""

    def __init__(self, arms, T, gamma):
        self.S, self.T, self.gamma = list(arms), T, gamma
        self.sums = dict.fromkeys(arms, 0.0)
        self.tau = 0
        self.to_pull = list(self.S)

    def act(self, x=None):
        return self.to_pull[0]

    def update(self, x, arm, reward):
        self.sums[self.to_pull.pop(0)] += reward
        if not self.to_pull:
            self.tau += 1
            mean = {i: self.sums[i] / self.tau for i in self.S}
            threshold = max(mean.values()) - self.gamma * U(self.tau, self.T)
            self.S = [i for i in self.S if mean[i] >= threshold]
            self.to_pull = list(self.S)


def cell(x, M):
    return tuple(min(math.floor(float(coordinate) * M), M - 1) for coordinate in x)


class BSE:
    def __init__(self, K, d, n, beta, gamma):
        self.M = max(1, math.floor((n / (K * math.log(K))) ** (1 / (2 * beta + d))))
        grid = itertools.product(range(self.M), repeat=d)
        self.policies = {B: SE(range(K), n / self.M**d, gamma) for B in grid}

    def act(self, x):
        return self.policies[cell(x, self.M)].act()

    def update(self, x, arm, reward):
        self.policies[cell(x, self.M)].update(x, arm, reward)


class ABSE:
    def __init__(self, K, d, n, beta, L, gamma):
        self.d, self.n, self.beta, self.gamma = d, n, beta, gamma
        self.c0 = 2 * L * d ** (beta / 2)
        self.k0 = 0
        while 2**-self.k0 > (K * math.log(K) / n) ** (1 / (d + 2 * beta)):
            self.k0 += 1
        self.live = {(0, (0,) * d): SE(range(K), n, gamma)}

    def bin_of(self, x):
        (B,) = [B for k in range(self.k0 + 1) if (B := (k, cell(x, 2**k))) in self.live]
        return B

    def act(self, x):
        return self.live[self.bin_of(x)].act()

    def update(self, x, arm, reward):
        k, corner = B = self.bin_of(x)
        policy, side = self.live[B], 2.0**-k
        policy.update(x, arm, reward)
        # U falls with τ, so τ ≥ ℓ_B exactly when τ satisfies the inequality that defines ℓ_B.
        reached = policy.tau >= 1 and (
            U(policy.tau, self.n * side**self.d) <= 2 * self.c0 * side**self.beta
        )
        if reached and side >= 2.0 ** (-self.k0 + 1) and len(policy.S) >= 2:
            del self.live[B]
            for offset in itertools.product((0, 1), repeat=self.d):
                child = tuple(2 * c + o for c, o in zip(corner, offset, strict=True))
                T = self.n * (side / 2) ** self.d
                self.live[k + 1, child] = SE(policy.S, T, self.gamma)
