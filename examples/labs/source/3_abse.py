# %% [markdown]
# # Lab 3. ABSE
#
# **Goals.** Watch a partition adapt to a problem, work out when a bin bursts, and measure what
# the constants of a proof cost in practice.
#
# Adaptively Binned Successive Elimination (ABSE) starts with one bin and runs SE in it. If several
# arms are left after ℓ rounds, the bin *bursts* into halves along every axis. The children inherit
# the remaining arms and start with no samples.
#
# To see it adapt within a short game, we first narrow its test: γ is 0.5 here, and 2 in the paper.

# %% tags=["setup"]
import math
import random

import gymnasium as gym
import matplotlib.pyplot as plt

import agents
from covbandit_lab import compare, plot_partition

# %%
env = gym.make("covbandit_env:CovBandit-v0", problem="waves", horizon=400_000)
agent = agents.ABSE.for_env(env, gamma=0.5)
fig, axes = plt.subplots(2, 2, figsize=(12, 7), layout="constrained")
snapshots = dict(zip([100, 2_000, 20_000, 400_000], axes.flat, strict=True))

x, _ = env.reset(seed=0)
for step in range(1, 400_001):
    arm = agent.act(x)
    next_x, reward, *_ = env.step(arm)
    agent.update(x, arm, reward)
    x = next_x
    if step in snapshots:
        plot_partition(agent, "waves", snapshots[step]).set_title(f"step {step:,}")

# %% [markdown]
# The bars show where each arm is active. For an animation, run `covbandit watch` in a terminal.
#
# ## Exercise 1: when to burst
#
# A bin at depth k has the side $|B| = 2^{-k}$, and expects $T = n|B|^d$ covariates. Within it, a
# gap between arms can vary by $c_0|B|^\beta$, where $c_0 = 2Ld^{\beta/2}$. Once SE's test is about
# that fine, more rounds would only measure the average better. So ℓ is the smallest τ ≥ 1 with
#
# $$U(\tau, T) = 2\sqrt{2\max(\log(T/\tau), 1)/\tau} \le 2c_0|B|^\beta.$$


# %% tags=["exercise"]
def rounds_before_burst(depth, n, dim, beta, lipschitz):
    # BEGIN SOLUTION
    side = 2.0**-depth
    target = 2 * (2 * lipschitz * dim ** (beta / 2)) * side**beta
    tau = 1
    while 2 * math.sqrt(2 * max(math.log(n * side**dim / tau), 1) / tau) > target:
        tau += 1
    return tau
    # END SOLUTION


# %% tags=["check"]
rng = random.Random(0)
for dims, betas, hint in [
    ([1], [1], "check U, c0, and that ℓ is the first τ ≥ 1 that is enough"),
    ([2, 3], [1], "check where d enters: T = n·|B|^d, and c0 = 2·L·d^(β/2)"),
    ([1, 2, 3], [0.5, 0.7], "check where β enters: |B|^β, and c0 = 2·L·d^(β/2)"),
]:
    for _ in range(15):
        n, dim, beta = rng.randint(10**3, 10**5), rng.choice(dims), rng.choice(betas)
        settings = n, dim, beta, round(rng.uniform(0.3, 3), 2)
        expected = agents.ABSE(2, dim, n, *settings[2:]).rounds_before_burst
        yours = tuple(rounds_before_burst(depth, *settings) for depth in range(len(expected)))
        assert yours == expected, f"n, d, β, L = {settings} give {expected}, not {yours}: {hint}"

# %% [markdown]
# ## Exercise 2: reading a partition
#
# `agent.live_bins` lists the bins. Each has corners `low` and `high`, with a number for each axis,
# and a tuple `active_arms`. Return the volume of the bins in which just one arm is left.


# %% tags=["exercise"]
def settled_volume(bins):
    # BEGIN SOLUTION
    settled = [b for b in bins if len(b.active_arms) == 1]
    return sum(math.prod(h - low for low, h in zip(b.low, b.high, strict=True)) for b in settled)
    # END SOLUTION


# %% tags=["check"]
rng = random.Random(0)
example = agents.SE(3, 10).live_bins[0]
for dim in (1, 2, 3):
    for n_active, hint in [
        (
            1,
            "a bin's volume is the product of high − low over every axis, and its sides may differ",
        ),
        (2, "count only the bins in which exactly one arm is left"),
    ]:
        sides = [[rng.uniform(0.05, 0.5) for _ in range(dim)] for _ in range(4)]
        bins = []
        for lengths, arms in zip(sides, [1, 1, n_active, 2 * n_active - 1], strict=True):
            low = tuple(rng.uniform(0, 0.5) for _ in lengths)
            high = tuple(map(sum, zip(low, lengths, strict=True)))
            bins.append(example._replace(low=low, high=high, active_arms=(2, 1, 0)[:arms]))
        expected = sum(map(math.prod, sides[: 4 if n_active == 1 else 2]))
        assert math.isclose(settled_volume(bins), expected), hint

# %%
print(f"After 400,000 steps, ABSE has settled {settled_volume(agent.live_bins):.0%} of the line.")

# %% [markdown]
# ## The price of a proof
#
# The paper's test uses γ·U with γ = 2, wide enough for the theorem to hold on every smooth problem.
# `abse-practical` keeps the idea and gives up the theorem.

# %%
entrants = ["uniform", "abse", "abse:gamma=0.5", "abse:gamma=0.05", "abse-practical"]
results = compare("waves", entrants, horizon=20_000, runs=5)
results.plot()
results

# %% [markdown]
# ## Questions
#
# 1. Where are the smallest bins, and why there?
# 2. Why is γ = 0.05 not better than γ = 0.5? Compare the slopes at the end of the curves.

# %% [markdown] tags=["answer"]
# **Answers.**
#
# 1. Around the boundaries. Elsewhere one arm wins before round ℓ, and a bin with one arm never
#    bursts.
# 2. So narrow a test drops arms while the bins are still large, including arms that are best in a
#    part of the bin. Children only inherit, so the loss goes on at every step: the curve stays
#    steep.
