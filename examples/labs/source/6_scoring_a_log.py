# %% [markdown]
# # Lab 6. Scoring a policy on a log
#
# Plan about 75 minutes.
#
# Often you cannot try a new policy on real customers, and have only a *log* of what an old policy
# did. In this lab you estimate, from the log alone, what a new policy would have earned. This is
# called off-policy evaluation. You will see why a plain average misleads, write two estimators that
# do not, and find a question that the log cannot answer.
#
# A shop shows each customer one of three offers, which are the arms. The reward is 1 if the
# customer buys. The old policy, the *logger*, mostly shows games to customers under 50 and garden
# tools to the others. For each decision it records the *propensity*, which is the probability that
# it gave to the offer it showed.
#
# We simulate the shop, so that we can compare every estimate with the truth. The *value* of a
# policy is its mean reward per customer.

# %% tags=["setup"]
import numpy as np
import pandas as pd

from covbandit_lab import evaluate

OFFERS = np.array(["books", "games", "garden"])


def true_means(ages):
    """The probability of a sale, with a row for each customer and a column for each offer."""
    older = (np.asarray(ages) - 20) / 60
    return np.column_stack([0.2 + 0.6 * older, 0.5 - 0.4 * older, 0.05 + 0.55 * older])


def make_log(rows, seed, exploration=0.3):
    """The logger shows a random offer with the probability `exploration`, and else its usual."""
    rng = np.random.default_rng(seed)
    ages = rng.integers(20, 80, rows)
    usual = np.where(ages < 50, 1, 2)
    arms = np.where(rng.random(rows) < exploration, rng.integers(3, size=rows), usual)
    propensities = exploration / 3 + (1 - exploration) * (arms == usual)
    sold = (rng.random(rows) < true_means(ages)[np.arange(rows), arms]).astype(int)
    columns = {"age": ages, "offer": OFFERS[arms], "propensity": propensities, "sold": sold}
    return pd.DataFrame(columns)


# %%
log = make_log(3000, seed=0)
log.head()

# %% [markdown]
# ## Why a plain average misleads
#
# What would the shop earn if it always showed the same offer? It is tempting to average the rewards
# of the rows in which that offer was shown. The table puts those averages beside the true values.

# %%
truth = true_means(np.arange(20, 80)).mean(axis=0)
averages = pd.DataFrame({"average in the log": log.groupby("offer").sold.mean(), "truth": truth})
averages.round(2)

# %% [markdown]
# The averages of games and garden tools are too high, because each was shown mostly to the
# customers who like it.
#
# ## Weighting the rows
#
# ### Exercise 1: inverse propensity scoring
#
# The remedy is to give more weight to the decisions that the logger seldom made. In row $i$ of $n$,
# let $a_i$ be the logged arm, $r_i$ its reward and $p_i$ its propensity. Let $\pi_i(a)$ be the
# probability that the new policy gives to the arm $a$ in that row. The *inverse propensity
# scoring* (IPS) estimate of the new policy's value is
#
# $$\frac1n \sum_i w_i\, r_i, \qquad w_i = \frac{\pi_i(a_i)}{p_i}.$$
#
# The array `policy` holds $\pi_i(a)$, with a row for each row of the log and a column for each arm.
# The arrays `arms`, `rewards` and `propensities` hold $a_i$, $r_i$ and $p_i$. Here an arm is a
# number from 0, which is its column in `policy`. Return the estimate.


# %% tags=["exercise"]
def ips(policy, arms, rewards, propensities):
    # BEGIN SOLUTION
    weights = policy[np.arange(len(arms)), arms] / propensities
    return np.mean(weights * rewards)
    # END SOLUTION


# %% tags=["check"] returns="one number"
logged = np.array([0, 2, 1, 2]), np.array([1, 3, -2, 6.0]), np.array([0.5, 0.25, 0.2, 0.8])
logger = np.array([[0.5, 0.4, 0.1], [0.5, 0.25, 0.25], [0.7, 0.2, 0.1], [0.1, 0.1, 0.8]])
assert np.isclose(ips(logger, *logged), 2), (
    "the logger's own IPS is the log's mean reward: divide the probability of the logged arm by "
    "the propensity, and take the mean"
)
assert np.isclose(ips(np.eye(3)[[2, 2, 2, 2]], *logged), 4.875), (
    "divide by the number of all the rows, also those where the policy picks another arm"
)
assert np.isclose(ips(np.full((4, 3), 1 / 3), *logged), 23 / 24), (
    "a policy may spread its probability over several arms"
)
assert np.isclose(ips(np.eye(3)[[1]], np.array([1]), np.ones(1), np.array([0.001])), 1000), (
    "do not limit the weights, as that would make the estimate biased"
)
print("Exercise 1 passed.")

# %% [markdown]
# ### Exercise 2: the doubly robust estimator
#
# On average the IPS is right, but its large weights make it noisy. The *doubly robust* estimator of
# Dudík, Langford and Li (2011) starts from a model $m_i(a)$ of the mean reward of the arm $a$ in
# row $i$. It uses the weights only to correct the model's errors:
#
# $$\frac1n \sum_i \Big( \sum_a \pi_i(a)\, m_i(a) + w_i\, \big(r_i - m_i(a_i)\big) \Big).$$
#
# The array `model` holds $m_i(a)$, and has the same shape as `policy`. Return the estimate.


# %% tags=["exercise"]
def doubly_robust(policy, arms, rewards, propensities, model):
    # BEGIN SOLUTION
    pulled = np.arange(len(arms)), arms
    weights = policy[pulled] / propensities
    predicted = (policy * model).sum(axis=1)
    return np.mean(predicted + weights * (rewards - model[pulled]))
    # END SOLUTION


# %% tags=["check"] returns="one number"
logged = np.array([0, 2, 1, 2]), np.array([1, 3, -2, 6.0]), np.array([0.5, 0.25, 0.2, 0.8])
mixed = np.array([[0.5, 0.5, 0], [0, 0.25, 0.75], [0.6, 0.4, 0], [0.6, 0, 0.4]])
exact = np.array([[1, 5, 2], [0, 7, 3], [4, -2, 1], [1, 2, 6.0]])
assert np.isclose(doubly_robust(mixed, *logged, np.zeros((4, 3))), 2.25), (
    "with a model that always predicts 0, the estimate is the IPS"
)
assert np.isclose(doubly_robust(mixed, *logged, exact), 2.9), (
    "a model that predicts every logged reward needs no correction: average its predictions "
    "with the policy's probabilities, and compare each reward with the logged arm's prediction"
)
assert np.isclose(doubly_robust(mixed, *logged, exact + 1), 2.275), (
    "multiply the whole error, reward − prediction, by the weight"
)
print("Exercise 2 passed.")

# %% [markdown]
# ## A policy of your own
#
# ### Exercise 3: beat the logger
#
# The plot shows how often each offer sold in the log, by age. Within a narrow age group the plain
# average is fair, because the logger treated everyone in the group alike.

# %%
decades = log.age // 10 * 10 + 5
ax = log.pivot_table("sold", decades, "offer").plot(marker="o", ylabel="share sold")

# %% [markdown]
# Write a policy that earns more than the logger, whose true value is about 0.41. It is given a
# DataFrame with the column `age`, and returns the name of an offer for each row. The check asks
# for a true value of at least 0.52.


# %% tags=["exercise"]
def my_policy(customers):
    # BEGIN SOLUTION
    return np.where(customers.age < 40, "games", "books")
    # END SOLUTION


# %% tags=["check"] returns="one entry for each row"
everyone = pd.DataFrame({"age": np.random.default_rng(0).permutation(np.arange(20, 80))})
shown = np.asarray(my_policy(everyone.copy()))
assert shown.shape == (60,), "return one offer for each row"
assert set(shown) <= set(OFFERS), "return the offers' names: books, games or garden"
true_value = true_means(everyone.age)[shown[:, None] == OFFERS].mean()
assert true_value >= 0.52, f"its value is {true_value:.3f}: which offer sells best at each age?"
print(f"Exercise 3 passed, with a true value of {true_value:.3f}.")

# %% [markdown]
# ### Your estimators score your policy
#
# One log cannot show whether an estimator is biased or just unlucky. So we draw 300 logs of 500
# rows, and estimate the value of your policy from each. The plain average uses the rows in which
# the logger happened to show the same offer. The model for the doubly robust estimate is crude on
# purpose: it predicts 0.4 for every customer and offer.

# %%
estimates, crude_model = [], np.full((500, 3), 0.4)
for seed in range(1, 301):
    small = make_log(500, seed)
    shown = np.asarray(my_policy(small[["age"]]))
    policy = (shown[:, None] == OFFERS).astype(float)
    arms = np.searchsorted(OFFERS, small.offer.tolist())
    logged = arms, small.sold.to_numpy(), small.propensity.to_numpy()
    plain = small.sold[small.offer == shown].mean()
    estimates.append([plain, ips(policy, *logged), doubly_robust(policy, *logged, crude_model)])
estimates = pd.DataFrame(estimates, columns=["plain average", "your IPS", "your doubly robust"])

ax = estimates.plot.hist(bins=40, histtype="step", linewidth=2)
ax.axvline(true_value, color="black", linestyle="--", label="the true value")
ax.set(xlabel="estimated value of your policy", ylabel="logs")
ax.legend()
estimates.agg(["mean", "std"]).round(3)

# %% [markdown]
# ### An interval from one log
#
# In practice you have only one log. `evaluate` computes the doubly robust estimate with a model
# that it fits itself, and adds a 95% confidence interval. The *lift* is a policy's value minus the
# logger's. The *effective sample size* says how many rows of equal weight would be as informative
# as the weighted rows.
#
# You chose your policy by looking at `log`, so that log could flatter it. We score it on a new one.

# %%
policies = {"my policy": my_policy}
columns = {"arm": "offer", "reward": "sold", "propensity": "propensity"}
scored = evaluate(make_log(3000, seed=1), agents=[], policies=policies, **columns)
scored.plot()
scored.summary.drop(columns=["ips", "snips", "note"]).round(2)

# %% [markdown]
# ## What a log cannot tell
#
# Now the logger never explores. It always shows its usual offer, so every propensity is 1. We ask
# what showing garden tools to everyone would earn. If a log cannot answer, `evaluate` gives the
# value `nan` and says why.

# %%
policies = {"garden for all": lambda customers: ["garden"] * len(customers)}
rigid = evaluate(make_log(1000, seed=1, exploration=0), agents=[], policies=policies, **columns)
print(f"The value is {rigid.summary.value[0]}, because {rigid.summary.note[0]}.")

# %% [markdown]
# ## Questions
#
# 1. In the table of plain averages, why is that of books close to the truth?
# 2. The model that predicts 0.4 everywhere is wrong. Why is the doubly robust estimate still right
#    on average?
# 3. The log has 3,000 rows. Why is the effective sample size of your policy so much smaller?
# 4. Would a million rows from the logger that never explores be enough for the last question?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. The logger shows books with the probability 0.1 at every age, so the customers who saw them are
#    a random sample of all the customers.
# 2. The second term is the IPS of the model's errors. With the right propensities, it is on average
#    exactly what the first term is off by. A better model only makes the estimate less noisy.
# 3. Only the rows in which the logger showed the same offer as your policy count at all. Where you
#    show books, that is one row in ten, and those few rows carry most of the weight.
# 4. No. It never shows garden tools to a customer under 50, so no row says how well they sell
#    there. A logger must give some probability to every arm that a later policy might pull.
