# %% [markdown]
# # Lab 1. Static bandits
#
# **Goals.** Write the elimination rule of Successive Elimination (SE), check it against the
# library pull for pull, and see what eliminating costs beside UCB's optimism.
#
# There are five arms, whose mean rewards are 0.3, 0.4, 0.45, 0.5 and 0.6. The agent does not
# know them. Its *regret* is the mean reward that it loses against always pulling the best.

# %% tags=["setup"]
import math

import numpy as np

import agents
from covbandit_lab import compare, plot_rounds, se_corollary_bound

# %% [markdown]
# SE plays in rounds. In round τ it pulls every active arm once. Then it drops each arm whose mean
# so far is too far below the best one. Here is the library's SE: an arm goes when its band parts
# from the leader's.

# %%
ax = plot_rounds(agents.SE(n_arms=5, horizon=20_000), "static")

# %% [markdown]
# ## Exercise 1: the width of the test
#
# Perchet and Rigollet (2013) bound the error of a difference of two means by
#
# $$U(\tau, T) = 2\sqrt{\frac{2\max(\log(T/\tau),\, 1)}{\tau}},$$
#
# with the natural logarithm. Write it.


# %% tags=["exercise"]
def width(tau, horizon):
    # BEGIN SOLUTION
    return 2 * math.sqrt(2 * max(math.log(horizon / tau), 1) / tau)
    # END SOLUTION


# %% tags=["check"]
rng = np.random.default_rng(0)
for low, high, hint in [
    (3, 1000, "check the constants, and that the logarithm is the natural one"),
    (0.01, 1, "past the horizon, the logarithm counts as 1"),
    (1, 2.7, "the logarithm counts as at least 1 before the horizon too, wherever T/τ < e"),
]:
    for tau, ratio in zip(rng.integers(1, 5000, 30), rng.uniform(low, high, 30), strict=True):
        found = width(int(tau), tau * ratio)
        assert found > 0 and math.isclose(math.exp(found**2 * tau / 8), max(ratio, math.e)), hint

# %% [markdown]
# ## Exercise 2: the elimination rule
#
# `means` maps each active arm to its mean so far. Return the list of arms that stay: those whose
# mean is at least the best mean less `margin`.


# %% tags=["exercise"]
def survivors(means, margin):
    # BEGIN SOLUTION
    best = max(means.values())
    return [arm for arm, mean in means.items() if mean >= best - margin]
    # END SOLUTION


# %% tags=["check"]
rng = np.random.default_rng(0)
for _ in range(200):
    arms = np.sort(rng.choice(9, rng.integers(1, 7), replace=False)).tolist()
    means = {arm: int(rng.integers(17)) / 16 for arm in arms}  # sixteenths are exact as floats
    margin = int(rng.integers(1, 9)) / 16
    stay = list(survivors(means.copy(), margin))
    assert set(stay) <= set(arms), "return the arms, not their positions or their means"
    assert len(stay) == len(set(stay)), "list each arm once"
    for arm in arms:
        behind = [other - means[arm] for other in means.values()]
        if arm in stay:
            hint = "compare every arm with the best one, wherever that stands in the list"
            assert all(gap <= margin for gap in behind), hint
        else:
            assert any(gap >= margin for gap in behind), (
                "an arm within the margin of the best stays"
            )
            assert any(gap > margin for gap in behind), "an arm exactly on the line stays"

# %% [markdown]
# An agent is any class with `act` and `update`. This one uses your two functions. If they are
# right, it plays exactly as the library's `se` does.


# %%
class MySE:
    def __init__(self, n_arms, horizon):
        self.horizon, self.tau = horizon, 0
        self.totals = np.zeros(n_arms)
        self.active = list(range(n_arms))
        self.to_pull = list(self.active)

    def act(self, x):
        return self.to_pull[0]

    def update(self, x, arm, reward):
        self.totals[self.to_pull.pop(0)] += reward
        if not self.to_pull:
            self.tau += 1
            means = {arm: self.totals[arm] / self.tau for arm in self.active}
            self.active = sorted(survivors(means, width(self.tau, self.horizon)))
            self.to_pull = list(self.active)


results = compare("static", [MySE, "se", "ucb1", "thompson"], horizon=20_000, runs=4)
regret = results.summary.set_index("agent").regret_mean
assert math.isclose(regret["MySE"], regret["se"])
results.plot()
results.summary

# %% [markdown]
# ## What the theorem promises
#
# No agent can lose more than 0.3 a step here. At 20,000 steps the paper's bound lies above that, so
# it says nothing. It grows only like log n, though, and so it does say something about a long game.

# %%
for n in (20_000, 10**7):
    bound = se_corollary_bound([0.3, 0.4, 0.45, 0.5, 0.6], horizon=n)
    paid = compare("static", "se", horizon=n, runs=4).summary.regret_mean[0]
    print(f"n = {n:,}: at worst {0.3 * n:,.0f}, Corollary 2.1 {bound:,.0f}, SE paid {paid:,.0f}")

# %% [markdown]
# ## Questions
#
# 1. Why does SE's curve have corners and end flat, while UCB1's keeps rising?
# 2. Add `"se:gamma=0.2"` to the comparison, with 50 runs. Look at `results.runs`. What went wrong
#    in the worst run?

# %% [markdown] tags=["answer"]
# **Answers.**
#
# 1. Between eliminations SE pulls its active arms equally, so its regret is piecewise linear, and
#    flat once only the best is left. UCB1 never drops an arm: the bonus grows with log t, so each
#    arm is tried again now and then.
# 2. A narrower test decides sooner, and most runs gain. But it sometimes drops the best arm, and SE
#    has no way back, so that run pays at least 0.1 at every remaining step.
