# %% [markdown]
# # Lab 1. UCB, Thompson sampling and elimination
#
# Plan about 90 minutes.
#
# In this lab you write three agents that explore less as they learn more: UCB, Thompson sampling
# and Successive Elimination (SE). Then you let them play against each other.
#
# The problem is called `static`, because it has no context that matters. Its five arms pay 1 with
# the probabilities 0.3, 0.4, 0.45, 0.5 and 0.6, and otherwise 0. The agent does not know these
# means. Its *regret* is the sum, over all steps, of the best arm's mean minus the pulled arm's
# mean. A *game* is one run of the problem on one random seed, and its *horizon* is its number of
# steps.

# %% tags=["setup"]
import math
from functools import partial

import numpy as np

import agents
from covbandit_lab import compare, plot_rounds, se_corollary_bound

# %% [markdown]
# ## Optimism and sampling
#
# ### Exercise 1: UCB
#
# UCB pulls the arm with the highest *upper confidence bound*,
#
# $$\frac{S_a}{n_a} + c\,\sqrt{\frac{\ln t}{n_a}}.$$
#
# Here $n_a$ is the number of pulls of arm $a$, $S_a$ is the sum of its rewards, and $t$ is the
# number of pulls of all the arms so far. The constant $c$ sets how much the agent explores. The
# arrays `totals` and `counts` hold $S_a$ and $n_a$. Return the arm to pull. If some arms have never
# been pulled, return one of those. You may break ties in any way.


# %% tags=["exercise"]
def ucb_arm(totals, counts, c):
    # BEGIN SOLUTION
    if counts.min() == 0:
        return int(counts.argmin())
    return int(np.argmax(totals / counts + c * np.sqrt(np.log(counts.sum()) / counts)))
    # END SOLUTION


# %% tags=["check"] returns="an arm's number"
for totals, counts, c, expected, hint in [
    ([9, 0, 1], [9, 0, 1], 0, 1, "an arm that was never pulled comes first"),
    ([1, 1, 0], [1, 1, 0], 1, 2, "an arm that was never pulled comes first"),
    ([0, 0, 0], [2, 0, 1], 1, 1, "an arm that was never pulled comes first"),
    ([0, 3], [3, 3], 0, 1, "an arm that has paid nothing was still pulled: look at the counts"),
    ([10, 3, 1], [40, 4, 2], 0, 1, "with c = 0, pull the arm with the highest mean reward"),
    ([-8, -3, -2], [4, 3, 1], 0, 1, "the highest bound may be below 0"),
    ([20, 10, 1], [40, 20, 2], 1, 2, "of arms with equal means, the least pulled has most bonus"),
]:
    found = ucb_arm(np.array(totals, float), np.array(counts, float), c)
    assert found == expected, f"with totals {totals}, counts {counts} and c = {c}: {hint}"
# Arm 1 has the mean 0, and arm 0 leads by a little less or a little more than the bonus makes up.
for counts, c, lead in [([4, 1], 1, 0.63432), ([90, 10], 0.5, 0.22621), ([9, 4], 3, 0.80077)]:
    for extra, expected in [(-0.001, 1), (0.001, 0)]:
        totals = np.array([(lead + extra) * counts[0], 0])
        assert ucb_arm(totals, np.array(counts, float), c) == expected, (
            "check the bonus: c is outside the root, the logarithm is the natural one, "
            "and t is the sum of the counts"
        )
print("Exercise 1 passed.")

# %% [markdown]
# ### Exercise 2: Thompson sampling
#
# Suppose that, before any pull, every mean between 0 and 1 is equally likely. After an arm has paid
# 1 on $s$ pulls and 0 on $f$ pulls, the posterior distribution of its mean is Beta(1 + s, 1 + f).
#
# Thompson sampling draws one value from each arm's posterior, and pulls the arm with the highest
# draw. The arrays `successes` and `failures` hold $s$ and $f$ for each arm. Return the arm to pull.
# Take all random numbers from `rng`, which is a NumPy `Generator`.


# %% tags=["exercise"]
def thompson_arm(successes, failures, rng):
    # BEGIN SOLUTION
    return int(np.argmax(rng.beta(1 + successes, 1 + failures)))
    # END SOLUTION


# %% tags=["check"] returns="an arm's number"
def shares(successes, failures, draws=3000):
    """How often `thompson_arm` returns each arm."""
    rng, given = np.random.default_rng(0), np.array([successes, failures], float)
    arms = [thompson_arm(*given, rng) for _ in range(draws)]
    assert given.tolist() == [successes, failures], "do not change the counts"
    return np.array([arms.count(arm) for arm in range(len(successes))]) / draws


assert shares([10, 90, 40], [90, 10, 60], 100)[1] == 1, "an arm that is clearly best must win"
assert np.allclose(shares([1, 1, 1], [1, 1, 1]), 1 / 3, atol=0.04), (
    "arms with the same record are equally likely: draw a value for each arm separately"
)
# The exact probabilities that arm 0 has the higher mean.
for successes, failures, expected in [
    ([1, 1], [1, 4], 0.762),
    ([4, 1], [1, 1], 0.762),
    ([0, 0], [0, 2], 0.75),
    ([1, 0], [0, 1], 0.833),
    ([0, 900], [0, 100], 0.101),
]:
    found = shares(successes, failures)[0]
    assert abs(found - expected) < 0.035, (
        f"with successes {successes} and failures {failures}, arm 0 should get {expected:.0%} of "
        f"the pulls, not {found:.0%}: draw once from each Beta(1 + s, 1 + f)"
    )
assert np.array_equal(shares([0] * 9, [0] * 9, 200), shares([0] * 9, [0] * 9, 200)), (
    "draw only from rng"
)
print("Exercise 2 passed.")

# %% [markdown]
# ### Your agents play
#
# These two classes keep the counts, and leave every decision to your functions. UCB1 is the version
# of UCB with c = √2, for which Auer, Cesa-Bianchi and Fischer (2002) proved a bound on the regret.


# %%
class MyUCB:
    def __init__(self, n_arms, c):
        self.totals, self.counts, self.c = np.zeros(n_arms), np.zeros(n_arms), c

    def act(self, x):
        return ucb_arm(self.totals, self.counts, self.c)

    def update(self, x, arm, reward):
        self.totals[arm] += reward
        self.counts[arm] += 1


class MyThompson:
    def __init__(self, n_arms, seed):
        self.successes, self.failures = np.zeros(n_arms), np.zeros(n_arms)
        self.rng = np.random.default_rng(seed)

    def act(self, x):
        return thompson_arm(self.successes, self.failures, self.rng)

    def update(self, x, arm, reward):
        self.successes[arm] += reward
        self.failures[arm] += 1 - reward


entrants = {
    "my UCB1": partial(MyUCB, c=math.sqrt(2)),
    "my UCB, c = 0.5": partial(MyUCB, c=0.5),
    "my Thompson sampling": MyThompson,
}
sampling = compare("static", entrants, horizon=2000, runs=8)
sampling.plot()
sampling

# %% [markdown]
# ### How low can regret go?
#
# Lai and Robbins (1985) showed that, in long games, any agent that does well on all problems has a
# regret of at least $\ln t \sum_a \Delta_a / \mathrm{KL}_a$. Here $\Delta_a$ is the gap between the
# best mean and that of arm $a$, and $\mathrm{KL}_a$ is the Kullback–Leibler divergence from the
# rewards of arm $a$ to those of the best arm. On a logarithmic axis, that is a straight line.
#
# The library's agents are fast enough for such games. KL-UCB is UCB with a bonus that comes from
# that divergence.

# %%
entrants = ["ucb1", "kl-ucb", "thompson"]
long_games = compare("static:means=(0.9,0.8)", entrants, horizon=100_000, runs=20)
long_games.plot(log="x", bound=True)
long_games

# %% [markdown]
# ## Successive Elimination
#
# SE plays in rounds. In each round it pulls every *active* arm once. Then it drops, for good, each
# arm whose mean reward so far is too far below the highest one. The picture shows the library's SE
# in one game. An arm is dropped when its band no longer overlaps the band of the leading arm.

# %%
ax = plot_rounds(agents.SE(n_arms=5, horizon=8000), "static")

# %% [markdown]
# ### Exercise 3: how far is too far?
#
# After $\tau$ rounds of a game with the horizon $T$, Perchet and Rigollet (2013) allow the margin
#
# $$U(\tau, T) = 2\sqrt{\frac{2\max(\ln(T/\tau),\, 1)}{\tau}}.$$
#
# Noise alone seldom puts the best arm that far behind another. Return $U(\tau, T)$.


# %% tags=["exercise"]
def width(tau, horizon):
    # BEGIN SOLUTION
    return 2 * math.sqrt(2 * max(math.log(horizon / tau), 1) / tau)
    # END SOLUTION


# %% tags=["check"] returns="one number"
rng = np.random.default_rng(0)
for low, high, hint in [
    (3, 1000, "check the constants, and that the logarithm is the natural one"),
    (0.01, 1, "past the horizon, the logarithm counts as 1"),
    (1, 2.7, "the logarithm counts as at least 1 before the horizon too, wherever T/τ < e"),
]:
    for tau, ratio in zip(rng.integers(1, 5000, 30), rng.uniform(low, high, 30), strict=True):
        found = width(int(tau), tau * ratio)
        assert found > 0 and math.isclose(found**2 * tau / 8, math.log(max(ratio, math.e))), hint
print("Exercise 3 passed.")

# %% [markdown]
# ### Exercise 4: the elimination rule
#
# The dict `means` maps each active arm to its mean reward so far. Return the list of the arms that
# stay. An arm stays if its mean is at least the highest mean minus `margin`.


# %% tags=["exercise"]
def survivors(means, margin):
    # BEGIN SOLUTION
    best = max(means.values())
    return [arm for arm, mean in means.items() if mean >= best - margin]
    # END SOLUTION


# %% tags=["check"] returns="a list"
rng = np.random.default_rng(0)
for _ in range(200):
    arms = np.sort(rng.choice(9, rng.integers(1, 7), replace=False)).tolist()
    means = {arm: int(rng.integers(17)) / 16 for arm in arms}  # sixteenths are exact as floats
    margin = int(rng.integers(1, 9)) / 16
    stay = list(survivors(means.copy(), margin))
    assert set(stay) <= set(arms), "return the arms, not their positions or their means"
    assert len(stay) == len(set(stay)), "list each arm once"
    for arm in arms:
        behind = max(other - means[arm] for other in means.values())
        if arm in stay:
            assert behind <= margin, "an arm goes if it is more than the margin behind the best one"
        else:
            assert behind >= margin, "an arm within the margin of the best stays"
            assert behind > margin, "an arm exactly on the line stays"
assert list(survivors({3: -2.0, 5: -1.0}, 0.5)) == [5], "the highest mean may be below 0"
print("Exercise 4 passed.")

# %% [markdown]
# ### Your agent plays
#
# `MySE` is made of your two functions. It has the same regret as the library's `se`, so one of
# their curves hides the other.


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


entrants = {"my SE": MySE, "se": "se", "my UCB1": partial(MyUCB, c=math.sqrt(2))}
eliminating = compare("static", entrants, horizon=8000, runs=5)
eliminating.plot()
eliminating

# %% [markdown]
# ### What the theorem promises
#
# Corollary 2.1 of the paper bounds the expected regret of SE. No agent can lose more than 0.3 at
# each step of this problem, and in a short game the bound is higher than that, so it tells us
# nothing. But it grows only with the logarithm of the horizon, so it does say something about a
# long game. Even then, SE does far better than the bound promises.

# %%
for horizon in (8000, 10**6):
    bound = se_corollary_bound([0.3, 0.4, 0.45, 0.5, 0.6], horizon=horizon)
    regret = compare("static", "se", horizon=horizon, runs=5).summary.regret_mean[0]
    print(f"{horizon:,} steps: at worst {0.3 * horizon:,.0f}, bound {bound:,.0f}, SE {regret:,.0f}")

# %% [markdown]
# ### A narrower margin
#
# The library's option `gamma` multiplies the margin. The table describes the regrets of 100 games.

# %%
narrowing = compare("static", ["se", "se:gamma=0.2"], horizon=8000, runs=100)
narrowing.runs.groupby("agent").regret.agg(["min", "median", "max"]).round()

# %% [markdown]
# ## Questions
#
# 1. UCB with c = 0.5 has less regret here than UCB1. What could go wrong if c were smaller still?
# 2. Thompson sampling has no bonus and no ε. What makes it explore, and what makes it stop?
# 3. Why does the regret of SE end flat, while that of UCB1 keeps rising?
# 4. With `gamma=0.2` the median game is much better, but the worst game is worse. What happened
#    in that game?
# 5. Thompson sampling ends below the Lai–Robbins bound. Does that refute the theorem?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. After a few unlucky rewards, the bonus would be too small to bring the best arm back for a very
#    long time. With c = 0 the agent tries each arm once, and is greedy from then on.
# 2. An arm with few pulls has a wide posterior, so its draw is sometimes the highest. As the
#    posteriors narrow, the draws of a worse arm win more and more rarely.
# 3. Once SE has only the best arm left, it adds no more regret. UCB1 never drops an arm. The bonus
#    of an arm that is not pulled grows with ln t, so each arm is tried again now and then.
# 4. The narrow margin dropped the best arm after some unlucky rewards. SE never takes an arm back,
#    so it lost at least 0.1 at each of the remaining steps.
# 5. No. The theorem is about the limit of regret ÷ ln t, so it bounds the slope that the curves
#    have in the end. A good agent can stay below the line by a nearly constant amount.
