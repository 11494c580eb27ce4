# %% [markdown]
# # Lab 7. A fair comparison
#
# Plan about 75 minutes.
#
# Suppose that you have a new agent, and want to claim that it beats the others. In this lab you
# meet three ways in which such a claim goes wrong: the difference is only luck, the settings were
# chosen on the very games that are reported, or the rivals were not tuned. You write the statistics
# yourself, and then let `compare` do all of it.
#
# A *game* is one run of a problem on one random seed. Agents that are given the same seed play the
# same game: they see the same contexts, and the same arm pays them the same reward at each step.

# %% tags=["setup"]
import numpy as np
from scipy import stats

from covbandit_lab import compare

# %% [markdown]
# ## Is the difference only luck?
#
# ### Exercise 1: a paired confidence interval
#
# Two agents have played the same $n$ games. Take the difference of their results in each game, and
# let $\bar d$ be the mean of these differences and $s$ their sample standard deviation, which has
# $n - 1$ in its denominator. A 95% confidence interval for the true mean difference is
#
# $$\bar d \pm t\, \frac{s}{\sqrt n},$$
#
# where $t$ is the 97.5% quantile of Student's distribution with $n - 1$ degrees of freedom. The
# function `stats.t.ppf` gives such quantiles. The arrays `first` and `second` hold the two agents'
# results, game by game. Return the lower and the upper end of the interval for `first` minus
# `second`.


# %% tags=["exercise"]
def paired_interval(first, second):
    # BEGIN SOLUTION
    differences, n = first - second, len(first)
    half_width = stats.t.ppf(0.975, n - 1) * differences.std(ddof=1) / np.sqrt(n)
    return differences.mean() - half_width, differences.mean() + half_width
    # END SOLUTION


# %% tags=["check"] returns="two numbers"
rng = np.random.default_rng(0)
for n in (5, 8, 40):
    first, second = rng.normal([[1], [3]], 1, (2, n))
    low, high = paired_interval(first, second)
    assert low < high, "return the lower end first"
    assert np.isclose((low + high) / 2, first.mean() - second.mean()), (
        "the interval is centred on the mean of first − second"
    )
    luck = rng.normal(0, 10, n)
    assert np.allclose(paired_interval(first + luck, second + luck), (low, high)), (
        "luck that both agents share must cancel: take the difference in each game first"
    )
    assert np.allclose((low, high), stats.ttest_rel(first, second).confidence_interval()), (
        "check the width: the 97.5% quantile with n − 1 degrees of freedom, ddof=1, and √n"
    )
print("Exercise 1 passed.")

# %% [markdown]
# ### Your interval at work
#
# Two ε-greedy agents play 20 games of the testbed from lab 0. The plot shows the mean reward per
# step in each game. Some games have much better arms than others, which helps both agents alike. An
# interval that contains 0 leaves open which agent is better.

# %%
entrants = {"ε = 0.1": "epsilon-greedy:epsilon=0.1", "ε = 0.3": "epsilon-greedy:epsilon=0.3"}
runs = compare("testbed", entrants, runs=20).by("reward").runs
rewards = runs.pivot(index="seed", columns="agent", values="reward")
ax = rewards.plot(marker="o", linestyle="", ylabel="mean reward per step", xticks=range(0, 20, 2))

little, much = rewards["ε = 0.1"].to_numpy(), rewards["ε = 0.3"].to_numpy()
paired, unpaired = (
    paired_interval(little, much),
    stats.ttest_ind(little, much).confidence_interval(),
)
print("Your paired interval: {:.2f} to {:.2f}".format(*paired))
print("Without the pairing:  {:.2f} to {:.2f}".format(*unpaired))

# %% [markdown]
# ## Were the settings chosen on the reported games?
#
# If you try many settings and report the best result, you report the setting that was luckiest as
# well as good. The remedy is the one of supervised learning: choose on some games, and report on
# others.
#
# ### Exercise 2: choose here, report there
#
# The array `regrets` has a row for each setting and a column for each game. Choose the setting with
# the lowest mean regret in the first `n_tuning` games. Return two numbers: its mean regret in those
# games, and its mean regret in all the remaining games.


# %% tags=["exercise"]
def tuned_regret(regrets, n_tuning):
    # BEGIN SOLUTION
    tuning, held_out = regrets[:, :n_tuning].mean(axis=1), regrets[:, n_tuning:].mean(axis=1)
    best = tuning.argmin()
    return tuning[best], held_out[best]
    # END SOLUTION


# %% tags=["check"] returns="two numbers"
toy = np.array([[0, 9, 9, 1, 1, 1, 1], [2, 2, 11, 0, 0, 0, 0], [3, 3, 6, 8, 9, 20, 7.0]])
for n_tuning, expected in [(3, (4, 11)), (2, (2, 2.2))]:
    on_tuning, on_others = tuned_regret(toy.copy(), n_tuning)
    assert np.isclose(on_tuning, expected[0]), (
        "choose one setting, that with the lowest mean in the first n_tuning games alone"
    )
    assert np.isclose(on_others, expected[1]), (
        "report that same setting's mean in the remaining games, without the tuning games"
    )
print("Exercise 2 passed.")

# %% [markdown]
# ### How much does the winner flatter?
#
# Eight values of ε play 60 games. We imagine 1,000 researchers, each of whom tunes on five of these
# games, drawn at random. We compare what they saw in tuning with what their choice does elsewhere.

# %%
sweep = compare("testbed", "epsilon-greedy:epsilon=0.01|0.02|0.03|0.05|0.07|0.1|0.15|0.2", runs=60)
regrets = sweep.runs.pivot(index="agent", columns="seed", values="regret").to_numpy()

rng = np.random.default_rng(0)
reports = np.array([tuned_regret(regrets[:, rng.permutation(60)], 5) for _ in range(1000)])
seen, held_out = reports.mean(axis=0)
print(f"The chosen ε has a mean regret of {seen:.0f} in tuning, and {held_out:.0f} in other games.")

# %% [markdown]
# ## Were the rivals tuned?
#
# A claim should rest on several problems. Their regrets have different scales, so each is first
# turned into a *score*, $1 - R / R_0$. Here $R$ is the agent's regret in one game, and $R_0$ is the
# mean regret of random play on that problem. Perfect play scores 1, and random play 0.
#
# ### Exercise 3: the interquartile mean
#
# One disastrous game can decide a mean, while a median ignores most of the games. A common
# compromise is the *interquartile mean* (IQM): drop the lowest and the highest quarter of the
# scores, and average the rest. Return it. If the number of scores is not a multiple of 4, round the
# number to drop at each end down.


# %% tags=["exercise"]
def interquartile_mean(scores):
    # BEGIN SOLUTION
    dropped = len(scores) // 4
    return np.sort(scores)[dropped : len(scores) - dropped].mean()
    # END SOLUTION


# %% tags=["check"] returns="one number"
for scores, expected, hint in [
    ([-90, 0, 1, 2, 3, 10, 20, 50], 4, "drop a quarter at each end, and take the mean of the rest"),
    ([3, 50, -90, 10, 20, 0, 2, 1], 4, "sort the scores first"),
    ([0, 0, 0, 0, 0, 1, 1, 1], 0.25, "drop a quarter by count, even if some scores are equal"),
    ([0, 1, 2, 3, 4, 15, 30], 5, "of 7 scores, drop one at each end"),
    ([1, 2, 6], 3, "of 3 scores, drop none"),
]:
    assert np.isclose(interquartile_mean(np.array(scores, float)), expected), hint
print("Exercise 3 passed.")

# %% [markdown]
# ### A new agent against its rivals
#
# The new agent runs ε-greedy in each bin of the first coordinate of the context. Its defaults suit
# the problems below, as an author's defaults usually do. `search_space` gives the range of each
# setting, for tuning.


# %%
class BinnedGreedy:
    search_space = {"n_bins": "2..30", "epsilon": "0.01..0.3"}

    def __init__(self, n_arms, seed, n_bins=8, epsilon=0.1):
        self.totals, self.counts = np.ones((2, n_bins, n_arms))
        self.n_bins, self.epsilon, self.rng = n_bins, epsilon, np.random.default_rng(seed)

    def bin_of(self, x):
        return min(int(x[0] * self.n_bins), self.n_bins - 1)

    def act(self, x):
        if self.rng.random() < self.epsilon:
            return int(self.rng.integers(self.totals.shape[1]))
        here = self.bin_of(x)
        return int((self.totals[here] / self.counts[here]).argmax())

    def update(self, x, arm, reward):
        here = self.bin_of(x)
        self.totals[here, arm] += reward
        self.counts[here, arm] += 1


# %% [markdown]
# First it meets two rivals with their default settings, on three problems. They are Binned
# Successive Elimination (BSE) from lab 2, and LinUCB from lab 5. `aggregate` gives the mean score
# and the IQM over all the games, with 95% intervals.

# %%
problems, entrants = ["waves", "margin", "waves:n_arms=5"], [BinnedGreedy, "bse", "linucb"]
untuned = compare(problems, entrants, horizon=1000, runs=8)
untuned.aggregate().round(2)

# %% [markdown]
# With `tune=8`, every agent may try eight settings, on seeds that are not reported. The best
# setting of each agent then plays the same games as above. The choice rests on a few games, so an
# agent whose defaults were already good may gain nothing, or even lose a little.

# %%
tuned = compare(problems, entrants, horizon=1000, runs=8, tune=8)
print(tuned.settings.drop_duplicates("agent")[["agent", "options"]].to_string(index=False))
tuned.aggregate().round(2)

# %% [markdown]
# Your function gives the same IQM from the scores of the single games.

# %%
yours = tuned.scores.groupby("agent", sort=False).score.agg(interquartile_mean)
yours.round(2)

# %% [markdown]
# An average hides where an agent loses. `wins` counts the problems on which an agent is better or
# worse than another. It uses paired tests, like your interval, and allows for making several tests
# at once. A tie means that these games cannot tell the two apart. The plot shows one of the
# three problems.

# %%
tuned.plot(problem="margin")
tuned.wins()

# %% [markdown]
# ## Questions
#
# 1. Why is the paired interval so much narrower than the other one?
# 2. Would the gap between the regret in tuning and in other games grow or shrink with more settings
#    to try? And with more tuning games?
# 3. What could the author of `BinnedGreedy` have claimed from the first table? What is left of that
#    claim after tuning?
# 4. Does a tie show that two agents are equally good?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. Most of the spread in an agent's rewards comes from how good the arms of each game are. Both
#    agents share that luck, so it cancels in their difference.
# 2. It tends to grow with more settings, since the luckiest of many is luckier than the luckiest of
#    a few. It shrinks with more tuning games, since luck then averages out.
# 3. That the new agent scores about four times as high as BSE. But the defaults of BSE come from a
#    proof, and are far too cautious for so short a game. After tuning, only a small lead is left.
#    The new agent also loses to LinUCB on `margin`, whose means are linear. A fair report says so.
# 4. No. It only shows that the difference is too small to detect with so few games. The interval
#    says how large the difference could still be.
