# %% [markdown]
# # Lab 4. Bandits against deep RL on a real table
#
# **Goals.** See why the discount is 0 in a bandit, tell regret while learning from the quality of
# the final policy, and put an agent of your own into the ranking.
#
# The table is scikit-learn's copy of the UCI optical digits (Alpaydin and Kaynak): 1,797 images of
# 64 pixels. An arm is a digit, and it pays 1 if it is the right one. A wrong guess does not reveal
# the answer. This lab needs the extra `sb3`.

# %% tags=["setup"]
import numpy as np

import agents
from covbandit_env import Problem
from covbandit_lab import compare

# %% [markdown]
# ## Exercise 1: the discount
#
# DQN learns $Q(x, a)$: the reward now, plus γ times the value of the next observation under the
# best policy. Here the next image does not depend on the arm. `means` has a row for each image, all
# equally likely, and a column for each arm. Return the table Q for a game without end.


# %% tags=["exercise"]
def q_values(means, discount):
    # BEGIN SOLUTION
    value = means.max(axis=1).mean() / (1 - discount)
    return means + discount * value
    # END SOLUTION


# %% tags=["check"]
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

# %% [markdown]
# A discount adds the same constant to every entry. It cannot change the best arm, but a network
# has to learn the constant too, from noisier targets. So `compare` sets it to 0. Measure what 0.99
# costs PPO. `distinct` says whether five games are enough to tell the two apart.

# %%
results = compare("digits", ["ppo", "ppo:gamma=0.99"], runs=5)
results.differences

# %% [markdown]
# ## Regret while learning, and the final policy
#
# Regret counts every mistake on the way. RL papers more often report how good the policy is at
# the end. Train on 1,200 images, and test on the others. Each line gives three games, since
# one can mislead.

# %%
import gymnasium as gym
import torch
from sklearn.datasets import load_digits
from stable_baselines3 import DQN

torch.set_num_threads(1)
images, digits = load_digits(return_X_y=True)
problem = Problem.from_arrays(images[:1200], digits[:1200])
env = gym.wrappers.RecordEpisodeStatistics(gym.make("CovBandit-v0", problem=problem))


def dqn(share, seed):
    settings = {"gamma": 0, "learning_rate": 3e-3, "train_freq": 1, "exploration_fraction": share}
    return DQN("MlpPolicy", env, seed=seed, **settings).learn(1200)


def auto(seed):
    agent = agents.Auto.for_env(env, seed=seed)
    x, _ = env.reset(seed=seed)
    for _ in range(1200):
        arm = agent.act(x)
        next_x, reward, *_ = env.step(arm)
        agent.update(x, arm, reward)
        x = next_x
    return agent


for name, train in {
    "DQN exploring for 10%": lambda seed: dqn(0.1, seed),
    "DQN exploring throughout": lambda seed: dqn(1.0, seed),
    "auto": auto,
}.items():
    mistakes, right = [], []
    for seed in range(3):
        guesses = np.array(problem.scaling.decide(train(seed), images[1200:]), int)
        mistakes.append(int(1200 - env.return_queue[-1]))
        right.append(round(100 * np.mean(guesses == digits[1200:])))
    print(f"{name}: mistakes while learning {sorted(mistakes)}, then % right {sorted(right)}")

# %% [markdown]
# ## Exercise 2: your own agent
#
# Write `act`. The class keeps, for each arm, the sum of the centred images on which that arm paid,
# less a little of those on which it did not. One way: pull the arm whose template points most
# nearly along the image. The check takes any rule that learns: random play makes about 1,600
# mistakes, and it wants fewer than 1,400. Can you get below 500?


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
agents.check_agent(Templates)
mistakes = compare("digits", Templates, runs=5).summary.regret_mean[0]
assert mistakes < 1700, f"{mistakes:.0f} mistakes, worse than random: do you take the least alike?"
assert mistakes < 1400, f"{mistakes:.0f} mistakes: do you use both the image and the templates?"

# %%
results = compare("digits", [Templates, "abse", "linucb", "auto", "dqn"], runs=3)
results.plot()
results

# %% [markdown]
# ## Questions
#
# 1. The DQN that explores throughout makes more mistakes. Is its final policy worse too?
#    When would you prefer each measure?
# 2. Why does ABSE do no better than random play here?

# %% [markdown] tags=["answer"]
# **Answers.**
#
# 1. No: random pulls cost regret but still teach. Regret is the measure when every decision is
#    real, such as a treatment or an offer. The final policy is the measure when training is free,
#    as in a simulator.
# 2. Its first burst makes 2⁶⁴ bins, so nearly every image lands in a new bin with no samples.
