"""Each baseline against its definition, computed from scratch on the history."""

import math
from collections import Counter

import numpy as np
import pytest

import agents
from agents.base import probabilities
from agents.harness import AGENTS, is_compiled, pull_block, tags_of
from tests.helpers.agents import D, K, carry_on, history, make, play

pytestmark = pytest.mark.mostly_slow(one_in=3)


def in_cell(xs, x, side):
    return (np.floor(xs * side) == np.floor(x * side)).all(axis=1)


def ridge(x, xs, rewards):
    features = np.column_stack([2 * xs - 1, np.ones(len(xs))])
    inverse, phi = np.linalg.inv(np.eye(D + 1) + features.T @ features), np.append(2 * x - 1, 1)
    return 0.5 + phi @ inverse @ features.T @ (rewards - 0.5), math.sqrt(phi @ inverse @ phi)


def is_best(arm, scores):
    return scores[arm] >= max(scores) - 1e-9


@pytest.mark.parametrize(("name", "side"), [("ucb1", 1), ("ucbogram", 3)])
def test_ucb(name, side):
    for x, arm, xs, arms, rewards in history(make(name)):
        own = [rewards[in_cell(xs, x, side) & (arms == i)] for i in range(K)]
        scores = [
            r.mean() + math.sqrt(2 * math.log(len(xs)) / len(r)) if len(r) else math.inf
            for r in own
        ]
        assert is_best(arm, scores)


@pytest.mark.parametrize(("epsilon", "share"), [(0, 0), (0.6, 0.4)])
def test_epsilon_greedy(epsilon, share):
    strays = []
    for x, arm, xs, arms, rewards in history(
        make("epsilon-greedy", epsilon=epsilon, bins_per_axis=2), 900
    ):
        own = [rewards[in_cell(xs, x, 2) & (arms == i)] for i in range(K)]
        strays.append(not is_best(arm, [r.mean() if len(r) else math.inf for r in own]))
    assert np.mean(strays) == pytest.approx(share, rel=0.12)


def test_linucb():
    for x, arm, xs, arms, rewards in history(make("linucb", bonus=0.7)):
        fits = [ridge(x, xs[arms == i], rewards[arms == i]) for i in range(K)]
        assert is_best(arm, [mean + 0.7 * width for mean, width in fits])


def test_knn_ucb():
    for x, arm, xs, arms, rewards in history(make("knn-ucb", theta=2, phi=3), 80):
        distances = np.linalg.norm(xs - x, axis=1)
        order, scores = distances.argsort(), []
        for i in range(K):
            options = [(math.inf, 0)]
            for k in range(1, len(xs) + 1):
                if len(near := rewards[order[:k]][arms[order[:k]] == i]):
                    bonus = math.sqrt(2 * math.log(len(xs) + 1) / len(near))
                    options.append((bonus + 3 * distances[order[k - 1]], near.mean()))
            scores.append(sum(min(options)))
        assert is_best(arm, scores)


@pytest.mark.parametrize("name", ["thompson", "lints"])
def test_samplers_pull_each_arm_as_often_as_its_posterior_is_best(name):
    agent, rng = make(name), np.random.default_rng(1)
    xs, arms, rewards = rng.random((12, D)), np.arange(12) % K, rng.random(12)
    agent.update_batch(xs, arms, rewards)
    x, draws = np.array([0.9, 0.2]), []
    for i in range(K):
        own = rewards[arms == i]
        mean, width = ridge(x, xs[arms == i], own)
        beta = rng.beta(1 + own.sum(), 1 + (1 - own).sum(), 20_000)
        draws.append(beta if name == "thompson" else rng.normal(mean, 0.25 * width, 20_000))
    expected = np.bincount(np.argmax(draws, axis=0), minlength=K) / 20_000
    assert np.bincount(agent.act_batch([x] * 4000)) / 4000 == pytest.approx(expected, abs=0.03)


BASELINES = [cls for cls in AGENTS.values() if tags_of(cls).family == "baseline"]


@pytest.mark.parametrize("name", [cls.name for cls in BASELINES if cls.name != "sacb"])
def test_ties_break_at_random_from_the_seed(name):
    firsts = [make(name, seed).act([0.3, 0.3]) for seed in range(90)]
    assert firsts == [make(name, seed).act([0.3, 0.3]) for seed in range(90)]
    assert all(15 < Counter(firsts)[arm] < 45 for arm in range(K))


@pytest.mark.parametrize("name", [cls.name for cls in BASELINES if tags_of(cls).compiled])
def test_the_block_loop_pulls_the_same_arms(name):
    options = {"bins_per_axis": 9} if name in ("thompson", "ucbogram") else {}  # the table grows
    stepped, bulk = make(name, **options), make(name, **options)
    xs, rewards = np.split(np.random.default_rng(0).random((900, D + K)), [D], axis=1)
    blocks = zip(np.array_split(xs, 3), np.array_split(rewards, 3), strict=True)
    assert is_compiled(bulk)
    pulled = np.concatenate([pull_block(bulk, *block) for block in blocks])
    assert pulled.tolist() == play(stepped, xs, rewards)
    assert bulk.estimate([0.2, 0.4]).tolist() == stepped.estimate([0.2, 0.4]).tolist()


@pytest.mark.parametrize("phi", [0.01, 1, 30])
def test_knn_ucb_finds_the_best_k_among_many_samples(phi):
    agent, rng = make("knn-ucb", phi=phi), np.random.default_rng(0)
    xs, arms, rewards = (
        rng.random((5000, D)),
        rng.choice(K, 5000, p=[0.9, 0.09, 0.01]),
        rng.random(5000),
    )
    agent.update_batch(xs, arms, rewards)
    for x in rng.random((20, D)):
        for arm, estimate in enumerate(agent.estimate(x)):
            radii = np.linalg.norm(xs[arms == arm] - x, axis=1)
            widths = np.sqrt(math.log(5001) / np.arange(1, len(radii) + 1)) + phi * np.sort(radii)
            nearest = radii.argsort()[: widths.argmin() + 1]
            assert estimate == pytest.approx(rewards[arms == arm][nearest].mean())


def test_an_agent_built_for_another_game_is_refused():
    with pytest.raises(ValueError, match="the game has 2 arms"):
        pull_block(make("linucb"), np.zeros((1, D)), np.zeros((1, 2)))


@pytest.mark.parametrize("name", ["linucb", "lints"])
def test_a_discounted_regression_is_weighted_least_squares(name):
    agent = make(name, discount=0.9, ridge=2)
    for x, chosen, xs, arms, rewards in history(agent, 400):
        features, phi = np.column_stack([2 * xs - 1, np.ones(len(xs))]), np.append(2 * x - 1, 1)
        means, widths = np.zeros((2, K))
        for arm in range(K):
            weighted = features.T * (arms == arm) * 0.9 ** np.arange(len(xs))[::-1]
            inverse = np.linalg.inv(2 * np.eye(D + 1) + weighted @ features)
            means[arm] = 0.5 + phi @ inverse @ weighted @ (rewards - 0.5)
            widths[arm] = math.sqrt(phi @ inverse @ phi)
        assert agent.estimate(x) == pytest.approx(means.clip(0, 1))
        bounds = means + 0.5 * widths
        assert name == "lints" or bounds[chosen] == pytest.approx(bounds.max())


def test_discounted_thompson_fades_every_cell_and_is_saved(tmp_path):
    agent = make("thompson", discount=0.95, bins_per_axis=5)
    for x, _, xs, arms, rewards in history(agent):
        weights = in_cell(xs, x, 5) * 0.95 ** np.arange(len(xs))[::-1] * (arms == np.c_[:K])
        totals, counts = weights @ rewards, weights.sum(axis=1)
        expected = probabilities.of_beta_scores(1 + totals, 1 + counts - totals, np.ones(K, bool))
        assert agent.probabilities(x) == pytest.approx(expected, abs=1e-3)
    agent.save(tmp_path / "agent")
    assert carry_on(agents.load(tmp_path / "agent")) == carry_on(agent)
