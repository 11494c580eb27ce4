# %% [markdown]
# # Lab 2. Covariates and bins
#
# Plan about 60 minutes.
#
# From now on, the agent sees a context $x$ before each pull, and the best arm depends on it.
# Perchet and Rigollet (2013) call $x$ the *covariate*. In this lab you cut the covariates into
# bins, treat each bin as a bandit of its own, and find out how many bins to use.
#
# The picture shows the problem `waves`. The covariate is drawn uniformly from [0, 1], and each
# curve is one arm's mean reward. *Regret* is now measured against the arm that is best at each $x$.

# %% tags=["setup"]
import math

import matplotlib.pyplot as plt
import numpy as np

import agents
from covbandit_env import make_problem
from covbandit_lab import compare, plot_problem, regret_exponent

# %%
ax = plot_problem("waves")

# %% [markdown]
# ## How many bins?
#
# Binned Successive Elimination (BSE) cuts [0, 1] into $M$ bins of equal width, and runs the
# Successive Elimination (SE) of lab 1 in each of them.
#
# ### Exercise 1: the cost of wide bins
#
# At best, BSE ends up with the arm that has the highest *average* mean in each bin. If the best arm
# changes inside a bin, that still causes regret at every step. We call this regret the *bias*.
#
# The array `means` has a column for each arm, and a row for each of many evenly spaced points from
# 0 to 1. The number of rows is a multiple of `n_bins`. Return the regret per step of pulling, in
# each bin, the arm with the highest average.


# %% tags=["exercise"]
def bias(means, n_bins):
    # BEGIN SOLUTION
    by_bin = means.reshape(n_bins, -1, means.shape[1]).mean(axis=1)
    return means.max(axis=1).mean() - by_bin.max(axis=1).mean()
    # END SOLUTION


# %% tags=["check"] returns="one number"
rng = np.random.default_rng(0)
assert math.isclose(bias(rng.random((6, 3)), 6), 0, abs_tol=1e-12), (
    "with a bin for each point nothing is lost: subtract from the best arm at each point"
)
for n_bins, points in [(1, 7), *rng.integers(2, 8, (40, 2)).tolist()]:
    toy = rng.random((n_bins * points, rng.integers(2, 5)))
    losses = toy.max(axis=1, keepdims=True) - toy
    least = sum(min(part.sum(axis=0)) for part in np.split(losses, n_bins)) / len(toy)
    hint = "a bin takes its arm of highest average, not the arm that is best at most of its points"
    if n_bins > 1:
        hint = "a bin is a run of neighbouring rows, and " + hint
    found = bias(toy.copy(), n_bins)
    assert found > -1e-12, "regret is never negative: subtract from the best arm at each point"
    is_sum = any(math.isclose(found, least * count) for count in {len(toy), n_bins, points} - {1})
    assert not (least and is_sum), "give the mean over all points, not the sum"
    assert math.isclose(found, least, abs_tol=1e-12), hint
print("Exercise 1 passed.")

# %% [markdown]
# ### Exercise 2: the paper's choice
#
# More bins mean less bias, but each bin then has fewer samples from which to find its best arm.
# The paper balances the two costs. Let $n$ be the number of steps, $K$ the number of arms, and $d$
# the number of dimensions of the covariate. Each axis is cut into $M$ parts.
#
# - The means are assumed to be smooth: between two covariates at the distance $h$, a mean changes
#   by at most about $h^\beta$. Within a bin it therefore varies by about $M^{-\beta}$.
# - A bin gets about $n / M^d$ samples. They are enough to tell two arms apart if their means differ
#   by about $\sqrt{M^d K \ln K / n}$.
#
# Set these two quantities equal and solve for $M$. Return $M$ rounded down, but at least 1.


# %% tags=["exercise"]
def balanced_bins(n, n_arms, dim, beta):
    # BEGIN SOLUTION
    return max(1, math.floor((n / (n_arms * math.log(n_arms))) ** (1 / (2 * beta + dim))))
    # END SOLUTION


# %% tags=["check"] returns="one number"
rng = np.random.default_rng(0)
assert balanced_bins(2, 5, 3, 1) == 1, "there is always at least one bin"
for _ in range(200):
    case = int(10 ** rng.uniform(4, 9)), int(rng.integers(2, 9)), int(rng.integers(1, 4))
    steps, n_arms, dim, beta = case = (*case, round(rng.uniform(0.3, 1), 2))
    expected, found = agents.BSE(n_arms, dim, steps, beta).bins_per_axis, balanced_bins(*case)
    hint = "round down" if 0 < found - expected <= 1 else "check the exponent and K ln K"
    assert found == expected, f"n, K, d, β = {case} should give {expected}, not {found}: {hint}"
print("Exercise 2 passed.")

# %% [markdown]
# ### The two costs, measured
#
# The plot shows the regret of BSE with different numbers of bins. The dashed curve is your `bias`
# times the number of steps, and the dotted line is your `balanced_bins`.

# %%
n, sizes = 50_000, [1, 2, 5, 10, 20, 50, 100, 200, 500]
binning = compare("waves", [f"bse:bins_per_axis={m}" for m in sizes], horizon=n, runs=5)
means = make_problem("waves").means((np.arange(6000)[:, None] + 0.5) / 6000)

fig, ax = plt.subplots()
ax.loglog(sizes, binning.summary.regret_mean, "o-", color="black", label="BSE's regret")
ax.loglog(sizes, [n * bias(means, m) for m in sizes], "s--", color="grey", label="bias alone")
ax.axvline(balanced_bins(n, 3, 1, 1), linestyle=":", color="black", label="the paper's M")
ax.set(xlabel="number of bins M", ylabel="regret", ylim=(100, None))
legend = ax.legend()

# %% [markdown]
# ## What makes a problem hard?
#
# Besides the smoothness $\beta$, the paper has a *margin* parameter $\alpha$, which says how rarely
# the two best arms are close. The probability that their means differ by less than $\delta$ is at
# most about $\delta^\alpha$. For $\alpha < 1$, the paper proves that the regret of BSE is at most
# a constant times $n^r$, with
#
# $$r = 1 - \frac{\beta(1+\alpha)}{2\beta+d}.$$
#
# To measure $r$, we make the game ten times as long. The regret is then multiplied by $10^r$. The
# measured values come in the order that the theory predicts, but they are larger. The theory
# describes the limit of very long games, and a million steps are still far from it.

# %%
fig, axes = plt.subplots(1, 3, figsize=(13, 3), layout="constrained")
exponents = {}
for ax, alpha in zip(axes, [0.25, 0.5, 0.75], strict=True):
    problem = make_problem("margin", alpha=alpha)
    short, long = compare(problem, "bse", horizon=[10**5, 10**6], runs=5).summary.regret_mean
    exponents[alpha], theory = math.log10(long / short), regret_exponent(alpha, beta=1, dim=1)
    title = f"α = {alpha}: measured r = {exponents[alpha]:.2f}, theory {theory:.2f}"
    plot_problem(problem, ax).set_title(title)

# %% [markdown]
# ## Questions
#
# 1. In the plot of regret against M, why is the best M smaller than the paper's?
# 2. With a small α the arms are often close, and then a wrong pull costs little. Why does the
#    regret still grow faster?
# 3. What is M for n = 20,000, K = 4, d = 8 and β = 1? How well will BSE play then?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. The balance ignores constant factors, and it guards against the hardest smooth problem. SE
#    needs many samples before it drops an arm, so every bin is expensive. And on `waves` the best
#    arm changes at only three points, so at most three bins have any bias.
# 2. Arms that are close take very long to tell apart, and until then the agent keeps losing their
#    difference. With a small α, that happens for a large share of the covariates.
# 3. M = 2, which makes 2⁸ = 256 bins with about 78 samples each. That is too few to drop an arm,
#    so BSE does about as well as random play.
