# %% [markdown]
# # Lab 4. Bandits against deep RL
#
# Plan about 60 minutes.
#
# A bandit is a special case of reinforcement learning, so PPO and DQN can play it too. In this lab
# you see why their discount should be 0, and how the regret while learning differs from the quality
# of the final policy. Then you write an agent of your own to play against them.
#
# This lab needs the extra `sb3`, which installs Stable-Baselines3.

# %% tags=["setup"]
import numpy as np
from sklearn.datasets import load_digits

import agents
from covbandit_env import Problem
from covbandit_lab import compare

images, digits = load_digits(n_class=4, return_X_y=True)
problem = Problem.from_arrays(images[:500], digits[:500], name="digits 0 to 3")
test_images, test_digits = images[500:], digits[500:]

# %% [markdown]
# The data are scikit-learn's copy of the UCI optical digits (Alpaydin and Kaynak). To keep the lab
# quick, we use only the digits 0 to 3. A *game* shows 500 images of 64 pixels in a random order,
# and we keep the other 220 images for testing.
#
# Each arm is a digit. It pays 1 if the image shows that digit, and otherwise 0, so the regret is
# the number of mistakes. A wrong guess does not reveal the right answer. Random play makes about
# 375 mistakes.
#
# ## The discount
#
# ### Exercise 1: the values in a bandit
#
# DQN learns $Q(x, a)$, which is the mean reward of the arm $a$ on the image $x$, plus the discount
# $\gamma$ times the value of the next image under the best policy. In a bandit, the next image does
# not depend on the arm that was pulled.
#
# The array `means` has a row for each image and a column for each arm. At each step, every image is
# equally likely. Return the table $Q$ for a game that never ends.


# %% tags=["exercise"]
def q_values(means, discount):
    # BEGIN SOLUTION
    value = means.max(axis=1).mean() / (1 - discount)
    return means + discount * value
    # END SOLUTION


# %% tags=["check"] returns="a matrix"
rng = np.random.default_rng(0)
for discount in [0, *rng.uniform(0.1, 0.95, 20)]:
    toy = rng.random((rng.integers(2, 9), rng.integers(2, 5)))
    q = np.asarray(q_values(toy.copy(), discount))
    assert q.shape == toy.shape, "return a row for each image and a column for each arm"
    assert discount or np.allclose(q, toy), "with no discount, Q is the mean reward"
    assert np.ptp(q - toy) < 1e-6, "the future is the same after every image and arm"
    assert np.allclose(q, toy + discount * q.max(axis=1).mean(), atol=1e-4), (
        "the next image is played with its best arm, and the game goes on after it without end"
    )
print("Exercise 1 passed.")

# %% [markdown]
# Here are your values for two images and two arms, with the usual discount of 0.99.

# %%
q_values(np.eye(2), discount=0.99)

# %% [markdown]
# ### What the discount costs
#
# The discount adds the same number to every entry, so it cannot change the best arm. But a learner
# now credits each pull with later rewards that the pull had no effect on, which is only noise. That
# is why `compare` sets the discount to 0 unless you ask for another. Here PPO plays with both.

# %%
discounts = compare(problem, ["ppo", "ppo:gamma=0.99"], runs=5)
discounts.plot()
discounts

# %% [markdown]
# ## Regret and the final policy
#
# Regret counts every mistake that is made while learning. Papers on deep RL more often report how
# good the policy is at the end. We measure both for two versions of DQN, which pull a random arm
# with the probability ε. One lowers ε to 0.05 in the first tenth of the game, and the other keeps
# it at 1. Each line gives the results of five games.

# %%
import gymnasium as gym
import torch
from stable_baselines3 import DQN

torch.set_num_threads(1)
env = gym.wrappers.RecordEpisodeStatistics(gym.make("CovBandit-v0", problem=problem))
settings = {"gamma": 0, "learning_rate": 3e-3, "learning_starts": 20, "buffer_size": 500}

mistakes, accuracy = {0.05: [], 1.0: []}, {0.05: [], 1.0: []}
for epsilon in mistakes:
    for seed in range(5):
        model = DQN("MlpPolicy", env, seed=seed, exploration_final_eps=epsilon, **settings)
        model.learn(500)
        # The env rescales the pixels, and `decide` does the same to the test images.
        guesses = np.array(problem.scaling.decide(model, test_images), int)
        mistakes[epsilon].append(int(500 - env.return_queue[-1]))
        accuracy[epsilon].append(round(100 * np.mean(guesses == test_digits)))
    print(f"ε = {epsilon}: mistakes {mistakes[epsilon]}, % right in the test {accuracy[epsilon]}")

# %% [markdown]
# ## An agent of your own
#
# ### Exercise 2: matching templates
#
# The class below keeps a *template* for each arm. It adds to it the images on which that arm paid,
# and subtracts a little of those on which it did not. The pixels of `x` lie between 0 and 1, and
# are centred by subtracting 0.5.
#
# Write `act`. One way is to pull the arm whose template has the smallest angle to the centred
# image. The check accepts any rule that makes fewer than 200 mistakes on average. Can you get
# below 60?


# %% tags=["exercise"]
class Templates:
    def __init__(self, n_arms, dim, seed):
        self.templates = np.random.default_rng(seed).normal(0, 0.01, (n_arms, dim))

    def act(self, x):
        # BEGIN SOLUTION
        directions = self.templates / np.linalg.norm(self.templates, axis=1, keepdims=True)
        return int(np.argmax(directions @ (x - 0.5)))
        # END SOLUTION

    def update(self, x, arm, reward):
        self.templates[arm] += (1 if reward else -0.3) * (x - 0.5)


# %% tags=["check"]
yours = Templates(n_arms=3, dim=4, seed=0)
x, before = np.linspace(0, 1, 4), yours.templates.copy()
found = yours.act(x)
assert isinstance(found, int | np.integer), f"return an arm's number, not {found!r}"
assert np.array_equal(yours.templates, before), "do not change the templates in act"
assert np.array_equal(x, np.linspace(0, 1, 4)), "do not change the image"
agents.check_agent(Templates)
regret = compare(problem, Templates, runs=5).summary.regret_mean[0]
assert regret < 400, f"{regret:.0f} mistakes, worse than random: do you take the least alike?"
assert regret < 200, f"{regret:.0f} mistakes: do you use both the image and the templates?"
print(f"Exercise 2 passed, with {regret:.0f} mistakes on average.")

# %% [markdown]
# ### Your agent plays
#
# Its rivals are DQN, the ABSE of lab 3, and LinUCB, which fits a linear model for each arm. You
# will write LinUCB in lab 5.

# %%
ranking = compare(problem, [Templates, "dqn", "abse", "linucb"], runs=5)
ranking.plot()
ranking

# %% [markdown]
# ## Questions
#
# 1. The DQN with ε = 1 makes far more mistakes while it learns. Is its final policy worse too?
#    When would you prefer each of the two measures?
# 2. Why does ABSE do no better than random play here?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. No. Random pulls add to the regret, but DQN learns from them as well as from any others. Regret
#    is the right measure when every decision is real, such as a treatment or an offer. The final
#    policy is the right measure when mistakes in training cost nothing, as in a simulator.
# 2. Its first burst halves all 64 axes, which makes 2⁶⁴ bins. Nearly every image then falls into a
#    bin that has no samples.
