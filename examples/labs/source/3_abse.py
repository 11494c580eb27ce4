# %% [markdown]
# # Lab 3. Bins that adapt
#
# Plan about 75 minutes.
#
# The bins of lab 2 all had the same size. In this lab you watch an agent that uses small bins only
# where it needs them, and you write its rule for splitting a bin. Then you see what that rule
# gains, and what the constants of its proof cost in practice.
#
# The agent is Adaptively Binned Successive Elimination (ABSE), by Perchet and Rigollet (2013). It
# starts with one bin that holds every covariate (the context $x$), and runs Successive Elimination
# (SE) in it. If several arms are still active after $\ell$ rounds, the bin *bursts*: it is cut in
# half along every axis. The new bins inherit the active arms, and start with no samples.

# %% tags=["setup"]
import math
import random
from types import SimpleNamespace

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import agents
from covbandit_lab import compare, plot_partition, rollout

# %% [markdown]
# ## Watching the bins
#
# ABSE drops an arm that is more than $\gamma\,U$ behind the leader, where $U$ is the margin of
# lab 1. The paper has $\gamma = 2$. We use 0.35, which learns much sooner, though no theorem
# covers it. The loop is the usual one for a Gymnasium environment.

# %%
horizon = 30_000
env = gym.make("covbandit_env:CovBandit-v0", problem="waves", horizon=horizon)
agent = agents.ABSE.for_env(env, gamma=0.35)
fig, axes = plt.subplots(2, 2, figsize=(12, 7), layout="constrained")
snapshots = dict(zip([100, 1000, 5000, horizon], axes.flat, strict=True))

x, _ = env.reset(seed=0)
for step in range(1, horizon + 1):
    arm = agent.act(x)
    next_x, reward, *_ = env.step(arm)
    agent.update(x, arm, reward)
    x = next_x
    if step in snapshots:
        plot_partition(agent, "waves", snapshots[step]).set_title(f"step {step:,}")

# %% [markdown]
# The curves are the arms' means, and the bars show where each arm is still active. The grey
# vertical lines are the edges of the bins, and the dark ones mark where the best arm changes. For
# an animation, type `covbandit watch --out bins.html` in a terminal.
#
# ### Exercise 1: when to burst
#
# Let $n$ be the number of steps, and $d$ the number of dimensions of the covariate. A bin at the
# depth $k$ has been halved $k$ times. Its sides have the length $s = 2^{-k}$, and it can expect
# $T = n s^d$ of the covariates.
#
# Between two covariates at the distance $h$, a mean is assumed to change by at most $L h^\beta$,
# where $L$ is the Lipschitz constant and $\beta$ the smoothness. Within a bin, the difference of
# two arms' means can then vary by $c_0 s^\beta$, where $c_0 = 2Ld^{\beta/2}$. Once the margin of SE
# is about that small, more rounds would say little about which arm is best at a given point. So
# $\ell$ is the smallest whole number $\tau \ge 1$ for which
#
# $$U(\tau, T) = 2\sqrt{\frac{2\max(\ln(T/\tau),\, 1)}{\tau}} \le 2c_0 s^\beta.$$
#
# Return $\ell$. It can be larger than $n$.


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


# %% tags=["check"] returns="one number"
assert rounds_before_burst(0, 1000, 1, 1, 10) == 1, "ℓ is the first τ that is enough, and may be 1"
assert rounds_before_burst(0, 10, 1, 1, 0.11) == 42, (
    "ℓ may pass n. Check also U and c0, and that the logarithm counts as at least 1"
)
rng = random.Random(0)
for dims, betas, hint in [
    ([1], [1], "check U, c0 and T = n·s, where s is the bin's side"),
    ([2, 3], [1], "check where d enters: T = n·s^d, and c0 = 2·L·d^(β/2)"),
    ([1, 2, 3], [0.5, 0.7], "check where β enters: s^β, and c0 = 2·L·d^(β/2)"),
]:
    for _ in range(15):
        n, dim, beta = rng.randint(10**3, 10**5), rng.choice(dims), rng.choice(betas)
        settings = n, dim, beta, round(rng.uniform(0.3, 3), 2)
        expected = agents.ABSE(2, dim, n, *settings[2:]).rounds_before_burst
        yours = tuple(rounds_before_burst(depth, *settings) for depth in range(len(expected)))
        assert yours == expected, f"n, d, β, L = {settings} give {expected}, not {yours}: {hint}"
print("Exercise 1 passed.")

# %% [markdown]
# For the game above, your function gives these values of $\ell$ at the depths 0 to 4. A bin with
# half the side waits about three times as many rounds.

# %%
{depth: rounds_before_burst(depth, horizon, 1, 1, agent.lipschitz) for depth in range(5)}

# %% [markdown]
# ### Exercise 2: your own ABSE
#
# `agents.AdaptivePartition` keeps the bins, and asks you two things. `new_policy` is written
# already: each bin runs SE, on the arms that were still active in its parent. `should_split` is
# asked after each reward. Return `True` if all of these hold, and otherwise `False`:
#
# - The bin's margin $U$, which is `bin.policy.deviation`, is at most $2c_0 s^\beta$. The side $s$
#   is `bin.side`.
# - The tuple `bin.policy.active_arms` has two arms or more.
# - The side is larger than `self.finest_side`. Smaller bins would get too few covariates.


# %% tags=["exercise"]
class MyABSE(agents.AdaptivePartition):
    def __init__(self, gamma=0.35, **game):
        super().__init__(**game)
        self.gamma = gamma
        self.c0 = 2 * self.lipschitz * self.dim ** (self.beta / 2)
        ratio = self.n_arms * math.log(self.n_arms) / self.horizon
        self.finest_side = ratio ** (1 / (self.dim + 2 * self.beta))

    def new_policy(self, bin, parent):
        arms = parent.policy.active_arms if parent else None
        return agents.SE(self.n_arms, self.horizon * bin.volume, self.gamma, arms=arms)

    def should_split(self, bin):
        # BEGIN SOLUTION
        is_sharp = bin.policy.deviation <= 2 * self.c0 * bin.side**self.beta
        return is_sharp and len(bin.policy.active_arms) >= 2 and bin.side > self.finest_side
        # END SOLUTION


# %% tags=["check"]
yours = MyABSE(beta=0.5, lipschitz=2**-0.25, n_arms=3, dim=2, horizon=100_000)
for side, deviation, arms, expected, hint in [
    (1, 0.1, (0, 1, 2), True, "a large bin with a narrow margin and several arms splits"),
    (1, 0.1, (0, 2), True, "two arms are enough"),
    (1, 0.1, (2,), False, "a bin with one arm is settled"),
    (yours.finest_side, 0.001, (0, 1), False, "a bin of the finest side never splits"),
    (1, 4.1, (0, 1), False, "wait until U is at most 2·c0·s^β"),
    (1, 2 * yours.c0, (0, 1), True, "split as soon as U is at most 2·c0·s^β"),
    (0.25, 1.9, (0, 1), True, "check where β enters"),
    (0.25, 2.1, (0, 1), False, "check where the side and β enter"),
]:
    policy = SimpleNamespace(deviation=deviation, active_arms=arms)
    bin = SimpleNamespace(side=side, volume=side**2, depth=round(-math.log2(side)), policy=policy)
    before = repr((bin, vars(yours)))
    found = yours.should_split(bin)
    case = f"With s = {side:g}, U = {deviation:g}, c0 = 2, β = 0.5 and the arms {arms}"
    assert isinstance(found, bool | np.bool_), f"return True or False, not {found!r}"
    assert repr((bin, vars(yours))) == before, "do not change the bin or the agent"
    assert found == expected, f"{hint}. {case}, you returned {found}"
print("Exercise 2 passed.")

# %% [markdown]
# `rollout` plays one game, and keeps every step. Your agent pulls the very arms that the library's
# ABSE does.

# %%
mine, ours = (rollout("waves", entrant, horizon=5000) for entrant in (MyABSE, "abse:gamma=0.35"))
print("The same pulls:", mine.steps.arm.equals(ours.steps.arm))
ax = plot_partition(mine.agent, "waves")

# %% [markdown]
# ### Exercise 3: how much is decided?
#
# `agent.live_bins` lists the current bins. Each has the corners `low` and `high`, with a number for
# each axis, and a tuple `active_arms`. Return the total volume of the bins in which only one arm is
# left. Your function should work in any dimension, and for bins that are not cubes.


# %% tags=["exercise"]
def settled_volume(bins):
    # BEGIN SOLUTION
    settled = [b for b in bins if len(b.active_arms) == 1]
    return sum(math.prod(h - low for low, h in zip(b.low, b.high, strict=True)) for b in settled)
    # END SOLUTION


# %% tags=["check"] returns="one number"
rng = random.Random(0)
example = agents.SE(3, 10).live_bins[0]
for dim in (1, 2, 3):
    for n_active, hint in [
        (1, "add up the volumes. Each is the product of high − low, and a bin's sides may differ"),
        (2, "count only the bins in which exactly one arm is left"),
    ]:
        sides = [[rng.uniform(0.05, 0.5) for _ in range(dim)] for _ in range(4)]
        bins = []
        for lengths, count in zip(sides, [1, 1, n_active, 2 * n_active - 1], strict=True):
            low = tuple(rng.uniform(0, 0.5) for _ in lengths)
            high = tuple(map(sum, zip(low, lengths, strict=True)))
            active = tuple(sorted(rng.sample(range(3), count)))
            bins.append(example._replace(low=low, high=high, active_arms=active))
        expected = sum(map(math.prod, sides[: 4 if n_active == 1 else 2]))
        assert math.isclose(settled_volume(bins), expected), hint
print("Exercise 3 passed.")

# %%
print(f"At the end, one arm is left for {settled_volume(agent.live_bins):.0%} of the covariates.")

# %% [markdown]
# ## The paper's main result
#
# On the problem `margin`, the exponent $\alpha$ says how rare close calls are: the share of
# covariates at which the two arms lie within $\delta$ of each other is about $\delta^\alpha$. The
# paper proves that the regret of ABSE grows like $n^{1 - \beta(1 + \alpha)/(2\beta + d)}$, and no
# agent can promise less. The equal bins of lab 2, which the paper calls BSE, reach that rate only
# while $\alpha < 1$.
#
# On logarithmic axes, the exponent is the slope. The library's ABSE stands in for yours, because it
# is compiled.

# %%
problems = {"α = 0.5": "margin:alpha=0.5", "α = 2": "margin:alpha=2:beta=0.5"}
entrants = {"ABSE": "abse:gamma=0.35", "BSE": "bse:gamma=0.35"}
growth = compare(problems, entrants, horizon=[10**5, 10**6, 10**7], runs=5)
fig, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for problem, ax in zip(problems, axes, strict=True):
    growth.plot(ax, problem, against="horizon")
growth.rates().round(2)

# %% [markdown]
# ## The price of a proof
#
# With $\gamma = 2$, the margin is wide enough for the paper's theorem to hold on every smooth
# problem. Here is the regret with that margin and with two narrower ones. `uniform` pulls arms at
# random.

# %%
entrants = ["uniform", "abse", "abse:gamma=0.35", "abse:gamma=0.05"]
margins = compare("waves", entrants, horizon=20_000, runs=10)
margins.plot()
margins

# %% [markdown]
# ## Questions
#
# 1. Where are the smallest bins at the end of the game, and why are they there?
# 2. Why does the paper's ABSE follow random play for more than half of the game?
# 3. Why is γ = 0.05 worse than γ = 0.35? Compare the slopes at the end of the two curves.
# 4. Why does BSE fall behind ABSE at α = 2, and hardly at α = 0.5?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. They are at and near the points where the best arm changes. Where one arm leads by far, it
#    wins before round ℓ, and a bin with only one arm never bursts.
# 2. Its margin is so wide that the large bins burst before they drop any arm, and their samples
#    are thrown away. Until it drops an arm, it pulls all the arms equally often.
# 3. So narrow a margin drops arms on little evidence, while the bins are still large. Some of those
#    arms are the best in a part of the bin. They never come back, so the agent goes on losing at
#    every step and its curve stays steep.
# 4. At α = 2 one arm is clearly best at most covariates. ABSE settles those regions in a few large
#    bins, while BSE pays for the same lesson in each of its small ones. At α = 0.5 most of the
#    regret comes from close calls, where both agents need small bins.
