"""The agents of a course's first week, against formulas and plain implementations."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import optimize, special, stats

import agents
from covbandit_env import Problem
from covbandit_lab import compare, rollout

pytestmark = pytest.mark.mostly_slow(one_in=3)

UNBOUNDED = {"reward_range": (-5, 5), "unbounded": ["rewards"]}


class GaussianThompson:
    """What a student writes, knowing that the noise is 1."""

    def __init__(self, n_arms, seed):
        self.pulls, self.totals = np.ones(n_arms), np.zeros(n_arms)
        self.rng = np.random.default_rng(seed)

    def act(self, x):
        return int(np.argmax(self.rng.normal(self.totals / self.pulls, self.pulls**-0.5)))

    def update(self, x, arm, reward):
        self.pulls[arm] += 1
        self.totals[arm] += reward


def taught(agent, rewards_by_arm):
    for arm, rewards in enumerate(rewards_by_arm):
        for reward in rewards:
            agent.update([0.5], arm, reward)
    return agent


@pytest.mark.statistical
def test_explore_then_commit_has_the_regret_of_its_formula(seed):
    gap, m, n = 0.3, 10, 200
    problem = f"static:gap={gap}:rewards=normal:noise=1"
    runs = compare(problem, f"explore-then-commit:pulls_per_arm={m}", n, 1000, 1000 * seed).runs
    exact = m * gap + (n - 2 * m) * gap * stats.norm.cdf(-gap * math.sqrt(m / 2))
    assert set(runs.regret.round(6)) == {3, 57}
    assert abs(runs.regret.mean() - exact) < 4 * runs.regret.sem()


def test_explore_then_commit_keeps_to_one_of_equal_arms_and_waits_for_late_rewards():
    agent = "explore-then-commit:pulls_per_arm=3"
    games = [rollout("static:means=(1,1,0)", agent, 60, seed).steps.arm for seed in range(12)]
    assert all(arms[:9].value_counts().eq(3).all() and arms[9:].nunique() == 1 for arms in games)
    assert {arms.iloc[-1] for arms in games} == {0, 1}
    late = rollout("static:means=(0,1):delay=10", agent, 60).steps.arm
    assert late[:14].sum() == 7 and late[17:].all()
    assert agents.ExploreThenCommit(2, horizon=2000).pulls_per_arm == 100
    with pytest.raises(ValueError, match="pulls_per_arm or for horizon"):
        agents.ExploreThenCommit(2)


def bernoulli_bound(p, divergence):
    def excess(q):
        return special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q) - divergence

    return 1 if excess(1 - 1e-12) < 0 else optimize.brentq(excess, p, 1 - 1e-12)


@pytest.mark.parametrize(
    ("problem", "c", "options", "bound"),
    [
        ("static:means=(0.05,0.5,0.9,0.8)", 0, "", bernoulli_bound),
        ("static:gap=0.2", 3, "", bernoulli_bound),
        ("testbed", 0, ":noise=1", lambda mean, divergence: mean + math.sqrt(2 * divergence)),
    ],
)
def test_kl_ucb_pulls_the_highest_bound_that_a_root_finder_gives(problem, c, options, bound):
    steps = rollout(problem, f"kl-ucb:c={c}{options}", 400).steps
    counts, totals = np.zeros((2, steps.arm.max() + 1))
    for t, (arm, reward) in enumerate(zip(steps.arm, steps.reward, strict=True)):
        if counts.all():
            level = math.log(t) + c * math.log(max(math.log(t), 1))
            bounds = [bound(total / n, level / n) for total, n in zip(totals, counts, strict=True)]
            assert bounds[arm] > max(bounds) - 1e-6
        else:
            assert not counts[arm]
        counts[arm] += 1
        totals[arm] += reward


def test_thompson_with_a_beta_prior():
    agent = taught(agents.Thompson(2, prior=(2, 1), seed=0), [[], [1]])
    assert agent.probabilities([0.5]) == pytest.approx([2 / 5, 3 / 5], abs=1e-3)  # a / (a + a')
    assert np.mean([agent.act([0.5]) for _ in range(4000)]) == pytest.approx(3 / 5, abs=0.03)


def test_thompson_with_a_normal_prior_and_known_noise():
    agent = agents.Thompson(2, prior=(1, 0.5), noise=2, seed=0, **UNBOUNDED)
    taught(agent, [[7, 2], [0]])
    precisions = np.array([4 + 2 / 4, 4 + 1 / 4])
    means = np.array([4 + 9 / 4, 4]) / precisions
    exact = stats.norm.cdf(np.diff(means)[0] / math.sqrt((1 / precisions).sum()))
    assert agent.probabilities([0.5])[1] == pytest.approx(exact, abs=1e-3)
    assert np.mean([agent.act([0.5]) for _ in range(4000)]) == pytest.approx(exact, abs=0.03)


def test_thompson_estimates_the_noise_and_keeps_it_in_its_file(tmp_path):
    rewards = np.random.default_rng(0).normal(0, 0.4, (2, 2000))
    rewards += [[0], [0.01]] - rewards.mean(axis=1, keepdims=True)
    taught(agents.Thompson(2, seed=0, **UNBOUNDED), rewards).save(tmp_path / "a.npz")
    exact = stats.norm.cdf(0.01 / (rewards.std() * math.sqrt(2 / 2000)))
    assert agents.load(tmp_path / "a.npz").probabilities([0.5])[1] == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("prior", [(0, 1), (1, -1), 3, (1, 2, 3), ("a", 1)])
def test_a_bad_prior_is_refused(prior):
    with pytest.raises(ValueError, match="prior"):
        agents.Thompson(2, prior=prior)


@pytest.mark.statistical
@pytest.mark.parametrize(("decay", "epsilon"), [(1, 20), (0.5, 1)])
def test_a_decaying_epsilon_has_the_regret_of_its_schedule(decay, epsilon, seed):
    """With sure rewards, only random pulls lose anything, after one pull of the poor arm."""
    agent = f"epsilon-greedy:epsilon={epsilon}:decay={decay}"
    runs = compare("static:means=(0,1)", agent, 1000, runs=300, seed=300 * seed).runs
    exact = np.minimum(1, epsilon / np.arange(1, 1001) ** decay).sum() / 2
    assert abs(runs.regret.mean() - exact) < 4 * runs.regret.sem() + 0.5
    with pytest.raises(ValueError, match="epsilon"):
        agents.EpsilonGreedy(2, 1, epsilon=20)


def constant_means(n_arms):
    worth = np.random.default_rng(0).normal(size=n_arms)
    return Problem(lambda x: np.tile(worth, (len(x), 1)), dim=2, rewards="normal", noise=1)


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("agent", "problem", "horizon", "runs", "most"),
    [
        ("thompson", "testbed", 1000, 30, 1.3),
        ("auto", "testbed", 1000, 20, 2.2),
        pytest.param("auto", partial(constant_means, 50), 3000, 5, 2, marks=pytest.mark.slow),
    ],
)
def test_our_agents_keep_up_with_a_students(agent, problem, horizon, runs, most, seed):
    results = compare(problem, [agent, GaussianThompson], horizon, runs, runs * seed)
    ours, students = results.summary.regret_mean
    assert ours <= most * students


@pytest.mark.statistical
def test_auto_goes_on_learning_a_linear_problem(seed):
    rng = np.random.default_rng(seed)
    xs, weights = rng.normal(size=(20_000, 20)), rng.normal(size=(20, 8))
    worth = xs @ (weights / np.linalg.norm(weights, axis=0))
    agent, lost = agents.Auto(8, 20, seed=seed), []
    for x, row, paid in zip(xs[:8000], worth, rng.normal(worth, 1), strict=False):
        agent.update(x, arm := agent.act(x), paid[arm])
        lost.append(row.max() - row[arm])
    assert np.mean(lost[-2000:]) < 0.06
