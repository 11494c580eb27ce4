# %% [markdown]
# # Lab 5. Linear and neural agents, and drift
#
# **Goals.** Write LinUCB's upper bound, see when a line is enough and when a network pays, and see
# what a change in the means does to an agent that never forgets. This lab needs the extra `neural`.

# %% tags=["setup"]
import numpy as np

from covbandit_lab import compare

# %% [markdown]
# ## Exercise 1: an upper bound from a regression
#
# LinUCB fits a ridge regression for each arm. With that arm's past features as the rows of Φ and
# its rewards in y, let A = I + ΦᵀΦ and θ = A⁻¹Φᵀy. Return θᵀx + bonus·sqrt(xᵀA⁻¹x).


# %% tags=["exercise"]
def upper_bound(features, rewards, x, bonus):
    # BEGIN SOLUTION
    inverse = np.linalg.inv(np.eye(len(x)) + features.T @ features)
    return x @ inverse @ features.T @ rewards + bonus * np.sqrt(x @ inverse @ x)
    # END SOLUTION


# %% tags=["check"]
rng = np.random.default_rng(0)
for count in (4, 9, 30):
    features, rewards, x = rng.normal(size=(count, 3)), rng.random(count), rng.normal(size=3)
    # The same regression, written as a Gaussian process.
    solved = np.linalg.solve(features @ features.T + np.eye(count), features @ x)
    mean, width = solved @ rewards, np.sqrt(x @ x - solved @ features @ x)
    assert np.isclose(upper_bound(features, rewards, x, 0), mean), (
        "with no bonus it is θᵀx; is I in A?"
    )
    assert upper_bound(features, rewards, x, 2) > mean, "optimism adds to the estimate"
    assert np.isclose(upper_bound(features, rewards, x, 2), mean + 2 * width), (
        "the width is the square root of xᵀA⁻¹x, and the bonus stands outside the root"
    )

# %% [markdown]
# ## A line or a network?
#
# The means of `linear` are linear in the covariates, and those of `rings` are far from it.
# `neural-linear` makes its own features with a network, and runs a regression on those.

# %%
results = compare(["linear", "rings"], ["linucb", "neural-linear"], horizon=2000, runs=2)
results.plot(problem="linear")
results.plot(problem="rings")
results

# %% [markdown]
# ## Exercise 2: forgetting
#
# If the means change, old rewards mislead. Give the latest reward the weight 1, the one before it
# `discount`, the one before that `discount`², and so on. Return the weighted mean of `rewards`,
# which lists the oldest first.


# %% tags=["exercise"]
def discounted_mean(rewards, discount):
    # BEGIN SOLUTION
    weights = discount ** np.arange(len(rewards))[::-1]
    return weights @ rewards / weights.sum()
    # END SOLUTION


# %% tags=["check"]
rewards = np.random.default_rng(0).random(12)
assert np.isclose(discounted_mean(np.full(5, 3.0), 0.5), 3), "divide by the sum of the weights"
assert discounted_mean(np.array([0.0, 1.0]), 0.5) > 0.5, "the latest reward weighs the most"
total = count = 0
for reward in rewards:
    total, count = 0.8 * total + reward, 0.8 * count + 1
assert np.isclose(discounted_mean(rewards, 0.8), total / count), "weights fall by a factor a step"

# %% [markdown]
# ## What drift does
#
# Now the arms pass their means on every 1,000 steps, as the dashed lines mark. `linucb` can
# discount as you did. `tracking` wraps an agent, and restarts it when its forecasts fail.

# %%
entrants = ["linucb", "linucb:discount=0.99", "neural-linear", "tracking:agent=linucb"]
results = compare("linear:drift=sudden:drift_period=1000", entrants, horizon=3000, runs=2)
results.plot()
results

# %% [markdown]
# ## Questions
#
# 1. The network can learn any shape. Why does it lose to `linucb` on `linear`?
# 2. Why do the agents that never forget recover so slowly after a change?
# 3. What does the discount cost before the first change, and what would suit rarer changes?

# %% [markdown] tags=["answer"]
# **Answers.**
#
# 1. It has to learn from noisy rewards that the means are linear, which `linucb` takes for granted.
# 2. New rewards must outweigh all the old ones, and the old ones have also made the agent sure of
#    itself, so it seldom tries the arms that it had written off.
# 3. It remembers about 1 / (1 − discount) = 100 rewards, so its estimates stay noisy and it
#    explores for ever. Rarer changes call for a discount nearer to 1, or for `tracking`.
