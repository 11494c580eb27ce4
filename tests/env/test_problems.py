import math

import gymnasium as gym
import numpy as np
import pytest

from covbandit_env import Problem, make_problem
from covbandit_env.problems.laws import uniform_draws
from covbandit_lab import compare

DECLARED = [
    *[(name, {}) for name in ("waves", "checker", "rings", "sparse", "linear", "static")],
    *[("margin", {"alpha": alpha}) for alpha in (0.5, 1, 2)],
    ("margin", {"n_arms": 4, "dim": 3, "beta": 0.5}),
    ("waves", {"n_arms": 7, "dim": 4}),
    ("rings", {"n_arms": 6}),
    ("linear", {"n_arms": 2, "dim": 5}),
    ("static", {"n_arms": 2}),
    *[("holder", {"beta": b, "lipschitz": L}) for b in (0.2, 0.6, 1) for L in (0.1, 2, 8)],
    ("holder", {"dim": 1, "n_arms": 9, "problem_seed": 3}),
    ("planes", {"problem_seed": 3}),
    ("bumps", {}),
    ("bumps", {"alpha": 1, "beta": 0.5, "dim": 2}),
    ("bumps", {"alpha": 1.5, "beta": 1, "dim": 2, "cells": 4}),
]


@pytest.mark.parametrize(("name", "options"), DECLARED, ids=str)
def test_declared_smoothness_holds_and_is_not_idle(name, options):
    problem, rng = make_problem(name, **options), np.random.default_rng(0)
    x = rng.random((50_000, problem.dim))
    y = (x + rng.normal(size=x.shape) * 10 ** rng.uniform(-5, 0, (len(x), 1))).clip(0, 1)
    change = np.abs(problem.means(x) - problem.means(y)).max(axis=1)
    steepest = (change / np.linalg.norm(x - y, axis=1) ** problem.beta).max()
    assert steepest <= problem.lipschitz * (1 + 1e-6)
    assert name == "static" or steepest > 0.3 * problem.lipschitz


@pytest.mark.parametrize(("name", "options"), DECLARED, ids=str)
def test_declared_margin_exponent(name, options):
    problem = make_problem(name, **options)
    if problem.alpha is None:
        assert name in ("checker", "holder", "planes")
        return
    means = problem.means(np.random.default_rng(0).random((300_000, problem.dim)))
    gaps = means.max(axis=1, keepdims=True) - means
    gap = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    if problem.alpha == math.inf:
        assert gap.min() == pytest.approx(0.1)
        return
    small, large = np.quantile(gap[np.isfinite(gap)], [0.005, 0.05])
    measured = math.log(10) / math.log(large / small)
    if name == "bumps":  # alpha is set by how many cells hold a bump; the feet must be no worse
        assert measured > 0.9 * problem.alpha
    else:
        assert measured == pytest.approx(problem.alpha, rel=0.15)


@pytest.mark.parametrize(
    ("name", "options", "x", "expected"),
    [
        ("margin", {"alpha": 0.5}, [0.25], [0.375, 0.5]),
        ("margin", {}, [0.25], [0.25, 0.5]),
        ("waves", {}, [0.25], [0.9, 0.3, 0.3]),
        ("checker", {}, [1 / 6, 0.5], [0.15, 0.85]),
        ("rings", {"n_arms": 2}, [0.7, 0.5], [0.2 + 0.6 * math.exp(-16 / 9), 0.8]),
        ("linear", {}, [1, 0, 0.5, 0.5], [0.9, 0.3, 0.5, 0.3]),
        ("cove", {}, [0.7, 0.3], [0.4, 1, 0.1]),
        ("clicks", {}, [1, 0.5, 0.5], 1 / (1 + np.exp([2.5, 5.5, 4]))),
        ("revenue", {}, [18, math.exp(10.5)], [8, 2, 6.5]),
        ("planes", {}, [0.5] * 4, [0.5] * 4),
        ("static", {}, [0, 1], [0.3, 0.4, 0.45, 0.5, 0.6]),
    ],
)
def test_formulas(name, options, x, expected):
    assert make_problem(name, **options).means([x])[0] == pytest.approx(expected)


def test_bumps_cover_the_share_of_the_cube_that_alpha_sets():
    problem = make_problem("bumps", alpha=1, beta=0.5, dim=2, cells=16)
    swing = problem.means(np.random.default_rng(0).random((100_000, 2)))[:, 0] - 0.5
    assert [(swing > 0).mean(), (swing < 0).mean()] == pytest.approx([0.125, 0.125], abs=0.005)


def test_a_random_problem_follows_its_own_seed():
    first, again, other = (
        make_problem("holder", problem_seed=seed).means([[0.2, 0.7]]).tolist() for seed in (1, 1, 2)
    )
    assert first == again != other


def sample(problem):
    blocks = problem.game(100_000, 0).blocks()
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]


@pytest.mark.parametrize(
    ("law", "values"), [("bernoulli", 2), ("continuous", 1000), ("noiseless", 1)]
)
def test_reward_laws_have_the_right_mean(law, values):
    _, means, rewards = sample(make_problem("static", rewards=law))
    assert rewards.mean(axis=0) == pytest.approx(means[0], abs=0.005)
    assert rewards.min() >= 0 and rewards.max() <= 1
    assert min(len(np.unique(rewards[:, 0])), 1000) == values


def test_skewed_covariates_have_their_density():
    covariates, _, _ = sample(make_problem("margin", covariates="skewed"))
    density, _ = np.histogram(covariates, bins=5, range=(0, 1), density=True)
    assert covariates.dtype == np.float32
    assert density == pytest.approx([0.6, 0.8, 1, 1.2, 1.4], abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problem": "wavs"}, "Did you mean 'waves'"),
        ({"problem": 3}, "problem must be"),
        ({"problem": "margin", "alpa": 1}, "Did you mean 'alpha'"),
        ({"problem": "margin", "alpha": 2, "beta": 1}, "Proposition 3.1"),
        ({"problem": "bumps", "alpha": 3, "dim": 2}, "Proposition 3.1"),
        ({"problem": "holder", "beta": 1.5}, r"beta .* \(0, 1\]"),
        ({"problem": "rings", "dim": 1}, "dim must be .* from 2"),
        ({"n_arms": 1}, "n_arms"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 2.5}, "horizon"),
        ({"rewards": "poisson"}, "unknown rewards"),
        ({"noise": 0.2}, "noise needs rewards=normal"),
        ({"covariates": lambda u: 2 * u}, "covariates function must map"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make("CovBandit-v0", **arguments)


@pytest.mark.parametrize(
    ("means", "options", "message"),
    [
        (lambda x: x[:, 0], {}, "returned shape"),
        (lambda x: x.T, {}, "returned shape"),
        (lambda x: x, {"n_arms": 3}, "returned shape"),
        (lambda x: 2 * x, {}, r"values in \[0, 1\]"),
        (lambda x: x * np.nan, {}, "gave nan"),
        (lambda x: x, {"alpha": 3, "beta": 1}, "Proposition 3.1"),
    ],
)
def test_bad_functions(means, options, message):
    with pytest.raises(ValueError, match=message):
        Problem(means, dim=2, **options)


def test_a_table_is_one_shuffled_pass_and_a_longer_game_says_it_resamples():
    wine = make_problem("wine")
    first, second = (next(wine.game(178, seed).blocks()).covariates for seed in (0, 1))
    assert gym.make("CovBandit-v0", problem=wine).unwrapped.horizon == 178
    assert len(np.unique(first, axis=0)) == 178
    assert first.tolist() != second.tolist()
    assert sorted(first.tolist()) == sorted(second.tolist())
    with pytest.warns(UserWarning, match="resampled"):
        gym.make("CovBandit-v0", problem=wine, horizon=179)


@pytest.mark.parametrize("width", [2, 3, 4])
def test_the_quick_draws_are_numpys_own(width):
    rng = np.random.default_rng(5)
    drawn = np.concatenate([uniform_draws(rng, rows, width) for rows in (1, 0, 7, 992)])
    assert drawn.dtype == np.float32
    assert (drawn == np.random.default_rng(5).random((1000, width), dtype=np.float32)).all()


def test_gaussian_rewards_keep_their_mean_within_the_unit_interval():
    _, means, rewards = sample(make_problem("static:rewards=gaussian:noise=0.05"))
    assert rewards.std(axis=0) == pytest.approx([0.05] * 5, rel=0.02)
    _, means, rewards = sample(make_problem("static", rewards="gaussian", noise=0.5))
    assert rewards.mean(axis=0) == pytest.approx(means[0], abs=0.005)
    assert rewards.min() == 0 and rewards.max() == 1


def test_a_covariate_law_given_as_a_function():
    covariates, means, _ = sample(make_problem("margin", covariates=np.square))
    assert covariates.mean() == pytest.approx(1 / 3, abs=0.005)
    assert covariates.dtype == np.float32 and (means[:, 0] == covariates[:, 0]).all()


def test_margin_says_when_it_lowers_beta():
    with pytest.warns(UserWarning, match="told beta = 0.5"):
        make_problem("margin:alpha=2")
    assert "beta = 0.5" in compare("margin:alpha=2", "uniform", 5).notes[0]
