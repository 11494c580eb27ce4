# %% [markdown]
# # Lab 2. Covariates and bins
#
# **Goals.** Turn a problem with covariates into many static ones, find the number of bins that
# balances bias against variance, and see how smoothness and margin set the difficulty.
#
# Now a covariate x is shown before each pull, and the best arm depends on it.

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
# ## Exercise 1: the bias of a grid
#
# Binned Successive Elimination (BSE) cuts [0, 1] into M equal bins and runs SE in each. At best it
# ends with the arm of highest *average* in each bin, which is wrong wherever the best arm changes
# inside the bin.
#
# `means` has a row for each point of a fine grid along [0, 1], and a column for each arm; its
# length is a multiple of `n_bins`. Return the regret a step of that best binned policy.


# %% tags=["exercise"]
def bias(means, n_bins):
    # BEGIN SOLUTION
    by_bin = means.reshape(n_bins, -1, means.shape[1]).mean(axis=1)
    return means.max(axis=1).mean() - by_bin.max(axis=1).mean()
    # END SOLUTION


# %% tags=["check"]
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
    assert not math.isclose(found, least * len(toy)) or not least, (
        "give the regret a step, not its sum"
    )
    assert math.isclose(found, least, abs_tol=1e-12), hint

# %% [markdown]
# More bins mean less bias, but each bin must find its best arm from fewer samples. That cost is
# the variance side.

# %%
n, sizes = 100_000, [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
summary = compare("waves", [f"bse:bins_per_axis={m}" for m in sizes], horizon=n, runs=5).summary
means = make_problem("waves").means((np.arange(6000)[:, None] + 0.5) / 6000)

fig, ax = plt.subplots()
ax.loglog(sizes, summary.regret_mean, "o-", color="black", label="BSE's regret")
ax.loglog(sizes, [n * bias(means, m) for m in sizes], "s--", color="grey", label="bias alone")
ax.axvline(agents.BSE(3, 1, n).bins_per_axis, linestyle=":", color="black", label="the paper's M")
ax.set(xlabel="bins M", ylabel="regret", ylim=(100, None))
legend = ax.legend()

# %% [markdown]
# ## Exercise 2: the balance
#
# If the means are β-smooth, they vary by about $M^{-\beta}$ within a bin. In d dimensions a bin
# gets $n / M^d$ samples, which resolve gaps of about $\sqrt{M^d K \log K / n}$. Set the two equal,
# and return M rounded down, but at least 1.


# %% tags=["exercise"]
def balanced_bins(n, n_arms, dim, beta):
    # BEGIN SOLUTION
    return max(1, math.floor((n / (n_arms * math.log(n_arms))) ** (1 / (2 * beta + dim))))
    # END SOLUTION


# %% tags=["check"]
rng = np.random.default_rng(0)
assert balanced_bins(2, 5, 3, 1) == 1, "there is always at least one bin"
for _ in range(200):
    case = int(10 ** rng.uniform(4, 9)), int(rng.integers(2, 9)), int(rng.integers(1, 4))
    steps, n_arms, dim, beta = case = (*case, round(rng.uniform(0.3, 1), 2))
    expected, found = agents.BSE(n_arms, dim, steps, beta).bins_per_axis, balanced_bins(*case)
    hint = "round down" if 0 < found - expected <= 1 else "check the exponent and K log K"
    assert found == expected, f"n, K, d, β = {case} should give {expected}, not {found}: {hint}"

# %% [markdown]
# ## Margin
#
# The margin exponent α says how rarely the best two arms are close: their gap is below δ with
# probability about $\delta^\alpha$. The paper's regret grows like $n^e$, with
# $e = 1 - \beta(1+\alpha)/(2\beta+d)$.

# %%
fig, axes = plt.subplots(1, 3, figsize=(13, 3), layout="constrained")
for ax, alpha in zip(axes, [0.25, 0.5, 1], strict=True):
    problem = make_problem("margin", alpha=alpha)
    short, long = compare(problem, "bse", horizon=[10**6, 10**7], runs=2).summary.regret_mean
    theory = regret_exponent(alpha, beta=1, dim=1)
    title = f"α = {alpha}: exponent {math.log10(long / short):.2f}, theory {theory:.2f}"
    plot_problem(problem, ax).set_title(title)

# %% [markdown]
# ## Questions
#
# 1. Why is the best M in the first plot smaller than the paper's?
# 2. Small α means small gaps, and a small gap costs little. Why is the exponent worse?
# 3. What is M for n = 20,000, K = 4 and d = 8? What does BSE then do?

# %% [markdown] tags=["answer"]
# **Answers.**
#
# 1. The balance ignores constants, and guards against the worst smooth problem. Here SE's wide test
#    makes each bin dear, and only three bins hold a boundary.
# 2. Close arms cannot be told apart, so the agent keeps paying their gap; with small α that
#    happens on a large share of the covariates.
# 3. M = 2: 256 bins of about 78 samples, too few to eliminate anything. BSE plays like random.
