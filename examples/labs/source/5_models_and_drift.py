# %% [markdown]
# # Lab 5. Linear models, networks and drift
#
# Plan about 75 minutes.
#
# Bins fail when the context has many dimensions. A model of the rewards can do better, because it
# uses every sample at every context. In this lab you write LinUCB, and compare it with an agent
# that uses a neural network. Then you teach it to forget, so that it can follow means that change.
#
# This lab needs the extra `neural`, which installs PyTorch.

# %% tags=["setup"]
from functools import partial

import numpy as np

from covbandit_lab import compare

# %% [markdown]
# ## LinUCB
#
# LinUCB turns the context into a vector of features $\phi$, and assumes that an arm's mean reward
# is $\theta^\top\phi$. It estimates the weights $\theta$ of each arm by ridge regression:
#
# $$\hat\theta = A^{-1} b, \qquad A = I + \sum_i \phi_i \phi_i^\top, \qquad b = \sum_i r_i \phi_i.$$
#
# The sums go over the steps $i$ at which that arm was pulled, $r_i$ is the reward at step $i$, and
# $I$ is the identity matrix. So the agent only has to keep $A$ and $b$ for each arm.
#
# ### Exercise 1: learning from a reward
#
# Return the pair $A$, $b$ after one more sample has been added.


# %% tags=["exercise"]
def with_sample(A, b, features, reward):
    # BEGIN SOLUTION
    return A + np.outer(features, features), b + reward * features
    # END SOLUTION


# %% tags=["check"] returns="a matrix and a vector"
rng = np.random.default_rng(0)
rows, rewards = rng.normal(size=(6, 3)), [0.7, 0, 1, -0.4, 0, 2]
A, b = np.eye(3), np.zeros(3)
for count in range(1, 7):
    A, b = with_sample(A, b, rows[count - 1].copy(), rewards[count - 1])
    assert np.shape(A) == (3, 3) and np.shape(b) == (3,), "return the matrix A, then the vector b"
    assert np.allclose(A, np.eye(3) + rows[:count].T @ rows[:count]), (
        "add the matrix φφᵀ to A, whatever the reward. It is an outer product"
    )
    assert np.allclose(b, rewards[:count] @ rows[:count]), "add the reward times φ to b"
print("Exercise 1 passed.")

# %% [markdown]
# ### Exercise 2: the upper bound
#
# Like the UCB of lab 1, LinUCB pulls the arm with the highest upper confidence bound. Here it is
#
# $$\hat\theta^\top\phi + c\,\sqrt{\phi^\top A^{-1} \phi}.$$
#
# The root is large if the arm has seldom been pulled at features like $\phi$, and the constant $c$
# sets how much the agent explores. Return the bound.


# %% tags=["exercise"]
def upper_bound(A, b, features, c):
    # BEGIN SOLUTION
    direction = np.linalg.solve(A, features)
    return b @ direction + c * np.sqrt(features @ direction)
    # END SOLUTION


# %% tags=["check"] returns="one number"
rng = np.random.default_rng(0)
for count in (2, 4, 9, 30):
    rows, rewards, new = rng.normal(size=(count, 3)), rng.random(count), rng.normal(size=3)
    A, b = np.eye(3) + rows.T @ rows, rewards @ rows
    # The same regression, written as a Gaussian process.
    solved = np.linalg.solve(rows @ rows.T + np.eye(count), rows @ new)
    mean, deviation = solved @ rewards, np.sqrt(new @ new - solved @ rows @ new)
    greedy, optimistic = upper_bound(A, b, new, 0), upper_bound(A, b, new, 3)
    assert np.ndim(optimistic) == 0, "return one number"
    assert np.isclose(greedy, mean), "with c = 0 the bound is θᵀφ, where θ solves Aθ = b"
    assert optimistic > mean, "optimism adds to the estimate"
    assert np.isclose(optimistic, mean + 3 * deviation), (
        "take the square root of φᵀA⁻¹φ, and multiply by c outside the root"
    )
print("Exercise 2 passed.")

# %% [markdown]
# ### Your agent plays
#
# The features are the context, rescaled to [−1, 1], and a constant 1 for the intercept. The agent
# subtracts 0.5 from each reward, so that it expects an untried arm to pay 0.5 and not 0.


# %%
def features_of(x):
    return np.append(2 * x - 1, 1)


class MyLinUCB:
    def __init__(self, n_arms, dim, c=0.5):
        self.models = [(np.eye(dim + 1), np.zeros(dim + 1)) for _ in range(n_arms)]
        self.c = c

    def act(self, x):
        features = features_of(x)
        return int(np.argmax([upper_bound(A, b, features, self.c) for A, b in self.models]))

    def update(self, x, arm, reward):
        self.models[arm] = with_sample(*self.models[arm], features_of(x), reward - 0.5)


# %% [markdown]
# Its rival, `neural-linear`, trains a network on the rewards, and uses the last hidden layer as the
# features of a linear regression. We give it a small network and few training steps, to be quick.
#
# In the problem `linear`, the means really are linear in the context. In `rings`, each arm is best
# on a ring around the centre of a square.

# %%
entrants = {
    "my LinUCB": MyLinUCB,
    "neural-linear": "neural-linear:width=32:train_steps=10:learning_rate=0.02",
}
models = compare(["linear", "rings"], entrants, horizon=1500, runs=5)
models.plot(problem="linear")
models.plot(problem="rings")
models

# %% [markdown]
# ## Means that change
#
# ### Exercise 3: forgetting
#
# If the means change, old samples mislead the agent. A remedy is to multiply the weight of every
# old sample by a `discount` a little below 1, at each step. Return $A$ and $b$ after one such step.
#
# Only the two sums over the samples should shrink. The $I$ in $A$ is not a sample, and must keep
# its full weight.


# %% tags=["exercise"]
def faded(A, b, discount):
    # BEGIN SOLUTION
    return discount * A + (1 - discount) * np.eye(len(b)), discount * b
    # END SOLUTION


# %% tags=["check"] returns="a matrix and a vector"
rng = np.random.default_rng(0)
for size, discount in [(2, 0.9), (3, 0.6), (5, 1)]:
    rows, rewards = rng.normal(size=(6, size)), rng.random(6)
    A, _ = faded(np.eye(size), np.zeros(size), discount)
    assert np.allclose(A, np.eye(size)), "with no samples to forget, A must stay I"
    A, b = faded(np.eye(size) + rows.T @ rows, rewards @ rows, discount)
    assert np.allclose(b, discount * rewards @ rows), "multiply b by the discount"
    assert np.allclose(A - np.eye(size), discount * rows.T @ rows), (
        "multiply the samples' part of A, which is A − I, by the discount"
    )
print("Exercise 3 passed.")

# %% [markdown]
# ### Your agent plays
#
# Now the problem drifts. Every 500 steps, at the dashed lines, each arm takes over the mean
# function of its neighbour. The agents are not told.


# %%
class Forgetful(MyLinUCB):
    def __init__(self, n_arms, dim, discount):
        super().__init__(n_arms, dim)
        self.discount = discount

    def update(self, x, arm, reward):
        self.models = [faded(A, b, self.discount) for A, b in self.models]
        super().update(x, arm, reward)


entrants = {
    "never forgets": MyLinUCB,
    "discount 0.99": partial(Forgetful, discount=0.99),
    "discount 0.8": partial(Forgetful, discount=0.8),
}
drifting = compare("linear:drift=sudden:drift_period=500", entrants, horizon=1500, runs=5)
drifting.plot()
drifting

# %% [markdown]
# ## Questions
#
# 1. A network can learn any shape. Why does it lose to your LinUCB on `linear`, and win on `rings`?
# 2. Why does the agent that never forgets recover so slowly after a change?
# 3. Why is the discount 0.8 poor even before the first change? Which discount would suit a problem
#    that changes only every 50,000 steps?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. On `linear`, the network has to learn from noisy rewards what LinUCB assumes from the start. On
#    `rings` that assumption is wrong, and no amount of data lets a linear model describe a ring.
# 2. The new rewards must outweigh all the old ones. The old samples have also made its bounds
#    narrow, so it seldom tries an arm that used to be poor.
# 3. The agent remembers about 1 / (1 − discount) steps: 100 for 0.99, and only 5 for 0.8. Five
#    rewards are far too few to fit four arms. Rarer changes call for a discount much nearer to 1,
#    so that the agent can use more samples. The library's agent `tracking` takes another way: it
#    tests for a change, and starts afresh when it finds one.
