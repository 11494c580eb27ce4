"""`auto` and `abse-practical` learn what they claim to. Their regret is in the benchmarks."""

import numpy as np
import pytest

import agents
from agents.auto import posterior
from agents.auto.model import Model, Shape
from agents.samples.memory import Samples
from covbandit_env import Problem
from covbandit_lab import compare


def share_of_random_regret(problem, agent, horizon):
    regret = compare(problem, [agent, "uniform"], horizon, runs=1).summary.regret_mean
    return regret[0] / regret[1]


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
def test_auto_finds_the_structure(problem, horizon, most):
    assert share_of_random_regret(problem, "auto", horizon) < most


@pytest.mark.parametrize(("problem", "most"), [("checker", 0.4), ("sparse", 0.3), ("static", 0.2)])
def test_practical_abse_splits_where_it_helps(problem, most):
    assert share_of_random_regret(problem, "abse-practical", 8000) < most


@pytest.mark.parametrize("name", ["auto", "abse-practical"])
def test_an_arm_with_an_unlucky_start_comes_back(name):
    agent, rng = agents.make(name, n_arms=2, dim=1, seed=0), np.random.default_rng(0)
    agent.update_batch(rng.random((24, 1)), [0, 1] * 12, [0, 1, 0, 0, 1, 1] * 4)
    assert agent.predict([0.5], deterministic=True)[0] == 1
    for x in rng.random((4000, 1)):
        arm = agent.act(x)
        agent.update(x, arm, float(rng.random() < [0.8, 0.6][arm]))
    assert agent.predict(rng.random((50, 1)), deterministic=True)[0].mean() < 0.1


def test_practical_bins_tile_the_cube_and_keep_their_samples():
    agent, rng = agents.PracticalABSE(2, 3), np.random.default_rng(0)
    xs, arms = rng.random((2000, 3)), rng.integers(2, size=2000)
    agent.update_batch(xs, arms, arms == (xs[:, 0] > xs[:, 1]))
    assert len(agent.live_bins) > 4
    assert sum(np.prod(np.subtract(b.high, b.low)) for b in agent.live_bins) == pytest.approx(1)
    for b in agent.live_bins:
        inside = ((xs >= b.low) & (xs < b.high)).all(axis=1)
        assert b.counts == tuple(np.bincount(arms[inside], minlength=2))


def test_autos_memory_stops_growing():
    agent, rng = agents.Auto(2, 1, seed=0), np.random.default_rng(0)
    sizes = []
    for count in (2**15, 3000):
        agent.update_batch(
            rng.random((count, 1)), np.arange(count) % 2, rng.integers(2, size=count)
        )
        sizes.append(sum(array.nbytes for array in agent._state().values()))
    assert sizes[0] == sizes[1]


@pytest.mark.parametrize("link", [posterior.PROBIT, posterior.CLASSES])
@pytest.mark.parametrize("reward", [0.0, 1.0])
def test_an_update_matches_the_true_posteriors_moments(link, reward):
    model = Model(Shape(link, np.zeros((0, 1)), level=1.5), np.zeros((0, 0)), 0.5, n_arms=2)
    model.belief.weights[:, 0] = [0.4, -0.3]
    sample = Samples(np.zeros((1, 1)), np.array([0]), np.array([reward]))
    posterior.learn(model.belief, *sample, model.losses)

    rng = np.random.default_rng(0)
    scores = rng.normal([0.4, -0.3], 1.5, (400_000, 2))
    noisy = scores + rng.normal(size=scores.shape)
    seen = (noisy[:, 0] > (noisy[:, 1] if link == posterior.CLASSES else 0)) == reward
    assert model.belief.weights[:, 0] == pytest.approx(scores[seen].mean(axis=0), abs=0.02)
    assert model.belief.covariances.ravel() == pytest.approx(scores[seen].var(axis=0), abs=0.03)
    assert model.losses[0] == pytest.approx(-np.log(seen.mean()), abs=0.01)
