"""`auto` and `abse-practical` learn what they claim to. Their regret is in the benchmarks."""

from collections import deque

import numpy as np
import pytest

import agents
from agents.auto.smooth import posterior
from agents.auto.smooth.model import Model, Shape
from agents.samples import memory
from covbandit_env import Problem
from covbandit_lab import compare
from tests.helpers.agents import ours, share_of_random_regret

pytestmark = pytest.mark.mostly_slow(one_in=3)


def oblique(x):
    wave = 0.35 * np.sin(1.2 * (x - 0.5) @ np.resize([1, -1], 16))
    return np.column_stack([0.5 + wave, np.full(len(x), 0.5)])


def rare(x):
    return np.column_stack([0.2 * x[:, 0] ** 3, np.full(len(x), 0.04)])


@pytest.mark.parametrize(
    ("problem", "horizon", "most"),
    [
        ("sparse:dim=32", 5000, 0.3),
        ("checker:dim=10", 4000, 0.4),
        ("waves:n_arms=20", 4000, 0.2),
        ("margin:rewards=noiseless", 2000, 0.03),
        ("digits", None, 0.25),
        (Problem(oblique, dim=16), 4000, 0.35),
        (Problem(rare, dim=2), 8000, 0.3),
    ],
    ids=str,
)
@pytest.mark.statistical
def test_auto_finds_the_structure(problem, horizon, most, seed):
    assert share_of_random_regret(problem, "auto", horizon, seed) < most


@pytest.mark.parametrize(("problem", "most"), [("checker", 0.4), ("sparse", 0.3), ("static", 0.2)])
@pytest.mark.statistical
def test_practical_abse_splits_where_it_helps(problem, most, seed):
    assert share_of_random_regret(problem, "abse-practical", 8000, seed) < most


@ours
def test_an_arm_with_an_unlucky_start_comes_back(name):
    still_wrong = []
    for seed in range(4):
        agent, rng = agents.make(name, n_arms=2, dim=1, seed=0), np.random.default_rng(seed)
        agent.update_batch(rng.random((24, 1)), [0, 1] * 12, [0, 1, 0, 0, 1, 1] * 4)
        first, second = agent.estimate(np.linspace(0, 1, 20)[:, None]).mean(axis=0)
        assert first < second
        for x in rng.random((4000, 1)):
            arm = agent.act(x)
            agent.update(x, arm, float(rng.random() < [0.8, 0.6][arm]))
        still_wrong.append(agent.predict(rng.random((50, 1)), deterministic=True)[0].mean())
    assert np.mean(still_wrong) < 0.1


def test_practical_bins_tile_the_cube_and_keep_their_samples():
    agent, rng = agents.PracticalABSE(2, 3), np.random.default_rng(0)
    xs, arms = rng.random((2000, 3)), rng.integers(2, size=2000)
    agent.update_batch(xs, arms, arms == (xs[:, 0] > xs[:, 1]))
    assert len(agent.live_bins) > 4
    assert sum(np.prod(np.subtract(b.high, b.low)) for b in agent.live_bins) == pytest.approx(1)
    for b in agent.live_bins:
        inside = ((xs >= b.low) & (xs < b.high)).all(axis=1)
        assert b.counts == tuple(np.bincount(arms[inside], minlength=2))


def cancelling(x):
    return 0.5 + np.sin(10 * np.pi * x).prod(axis=1, keepdims=True) * [0.45, -0.45]


def cove(x):
    bump = np.exp(-((x - [0.25, 0.7]) ** 2).sum(axis=1) / 0.02)
    return np.column_stack([np.full(len(x), 0.5), 0.2 + 0.7 * bump])


@ours
@pytest.mark.parametrize("means", [cancelling, cove])
@pytest.mark.statistical
def test_fine_patterns_and_small_regions_are_found(name, means, seed, request):
    if name == "abse-practical" and means is cove and seed in (1, 2):
        request.applymarker(pytest.mark.xfail(reason="it often misses a small region", strict=True))
    rng = np.random.default_rng(seed)
    agent, xs = agents.make(name, n_arms=2, dim=2, seed=seed), rng.random((30_000, 2))
    for x, paid in zip(xs, rng.random((len(xs), 1)) < means(xs), strict=True):
        arm = agent.act(x)
        agent.update(x, arm, float(paid[arm]))
    truth = means(xs[:2000])
    chosen = truth[range(2000), agent.predict(xs[:2000], deterministic=True)[0]]
    best = truth.max(axis=1).mean()
    assert best - chosen.mean() < 0.5 * (best - truth.mean(axis=0).max())


@ours
@pytest.mark.statistical
def test_one_good_arm_among_a_hundred_is_found(name, seed):
    means = np.random.default_rng(seed).permutation([0.6, *np.linspace(0.05, 0.3, 99)])
    problem = Problem(lambda x: np.tile(means, (len(x), 1)), dim=2)
    regret = compare(problem, [name, "thompson"], 6000, runs=2, seed=2 * seed).summary.regret_mean
    assert regret[0] < 1.5 * regret[1]


@ours
@pytest.mark.statistical
def test_clicks_that_come_before_their_zeros_do_not_inflate_the_estimates(name, seed):
    agent, rng = agents.make(name, n_arms=2, dim=1, seed=seed), np.random.default_rng(seed)
    late = deque()
    for step, x in enumerate(rng.random((1800, 1))):
        arm = agent.act(x)
        if rng.random() < [0.04, 0.12][arm]:
            agent.update(x, arm, 1.0)
        else:
            late.append((step + 1000, x, arm))
        while late and late[0][0] <= step:
            agent.update(*late.popleft()[1:], 0.0)
    assert agent.estimate(rng.random((50, 1)))[:, 1].mean() == pytest.approx(0.12, abs=0.04)


@ours
@pytest.mark.statistical
def test_a_batch_sorted_by_reward_teaches_the_true_means(name, seed):
    rng = np.random.default_rng(seed)
    xs, arms = rng.random((20_000, 2)), rng.integers(2, size=20_000)
    means = 0.15 + 0.2 * xs
    rewards = rng.random(len(xs)) < means[range(len(xs)), arms]
    agent, order = agents.make(name, n_arms=2, dim=2, seed=seed), np.argsort(rewards)
    agent.update_batch(xs[order], arms[order], rewards[order])
    assert np.abs(agent.estimate(xs[:500]) - means[:500]).mean() < 0.04


@pytest.mark.statistical
def test_auto_learns_a_wide_table(seed):
    rng = np.random.default_rng(seed)
    labels = rng.integers(3, size=1000)
    pixels = rng.normal(size=(3, 500))[labels] + rng.normal(0, 3, (1000, 500))
    assert share_of_random_regret(Problem.from_arrays(pixels, labels), "auto", None, seed) < 0.4


@ours
def test_a_full_memory_stops_growing_and_the_agent_learns_on(name, monkeypatch):
    monkeypatch.setattr(memory, "MAX_SAMPLES", 500)
    agent, rng = agents.make(name, n_arms=2, dim=1, seed=0), np.random.default_rng(0)
    for count, best in ((600, 0), (3000, 1)):
        arms = np.arange(count) % 2
        agent.update_batch(rng.random((count, 1)), arms, arms == best)
        assert len(agent._state()["memory_arms"]) == 500
        assert agent.predict([0.5], deterministic=True)[0] == best


@pytest.mark.parametrize("link", [posterior.PROBIT, posterior.CLASSES])
@pytest.mark.parametrize("reward", [0.0, 1.0])
def test_an_update_matches_the_true_posteriors_moments(link, reward):
    model = Model(Shape(link, np.zeros((0, 1)), level=1.5), np.zeros((0, 0)), 0.5, n_arms=2)
    model.belief.weights[:, 0] = [0.4, -0.3]
    loss = posterior.learn(model.belief, np.zeros((1, 1)), *map(np.array, ([0], [reward], [0.0])))

    rng = np.random.default_rng(0)
    scores = rng.normal([0.4, -0.3], 1.5, (400_000, 2))
    noisy = scores + rng.normal(size=scores.shape)
    seen = (noisy[:, 0] > (noisy[:, 1] if link == posterior.CLASSES else 0)) == reward
    assert model.belief.weights[:, 0] == pytest.approx(scores[seen].mean(axis=0), abs=0.02)
    assert model.belief.covariances.ravel() == pytest.approx(scores[seen].var(axis=0), abs=0.03)
    assert loss == pytest.approx(-np.log(seen.mean()), abs=0.01)


@ours
@pytest.mark.parametrize("levels", [(0.0, 1.0), (0.2, 1.0)])
@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.statistical
def test_a_decision_that_is_never_answered_is_no_zero(name, levels, repeats, seed):
    agent, rng = agents.make(name, n_arms=2, dim=1, seed=seed), np.random.default_rng(seed)
    xs, answers = rng.random((1500, 1)), 0
    for x in xs.round() if repeats else xs:
        arm = agent.act(x)
        if rng.random() < 0.4:
            agent.update(x, arm, levels[rng.random() < 0.95])
            answers += 1
    assert len(agent._state()["memory_arms"]) == answers
    assert agent.estimate([0]).max() > 0.85
