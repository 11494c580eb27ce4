"""Drift, tables in order, and arms with features."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from covbandit_env import CovBanditEnv, Problem, make_problem
from covbandit_lab import compare, load_results

CHANGING = ["switch:period=7", "glide", "comeback:step=9", "offers", "iris:drift=gradual"]
CHANGING += ["offers:drift=sudden:drift_period=5", "testbed:drift=sudden:drift_period=5"]


def whole(problem, horizon, cells=2**15):
    return [
        np.concatenate(part) for part in zip(*problem.game(horizon, 0).blocks(cells), strict=True)
    ]


def test_drift_passes_the_means_on_and_keeps_the_covariates():
    xs, means, _ = whole(make_problem("waves"), 300)
    sudden, gradual = (
        make_problem("waves", drift=k, drift_period=100) for k in ("sudden", "gradual")
    )
    assert np.array_equal(whole(sudden, 300)[0], xs) and sudden.changes(300) == [100, 200]
    for t, moves in [(99, 0), (100, 1), (299, 2)]:
        assert whole(sudden, 300, cells=1)[1][t] == pytest.approx(np.roll(means[t], moves))
    between = 0.75 * np.roll(means[125], 1) + 0.25 * np.roll(means[125], 2)
    assert whole(gradual, 300)[1][125] == pytest.approx(between)
    assert gradual.means(xs[125:126], t=125)[0] == pytest.approx(between)


def test_a_users_means_and_covariates_may_take_the_step():
    problem = Problem(
        lambda x, t: np.column_stack([t % 2, x[:, 0]]),
        dim=1,
        covariates=lambda u, t: 0 * u + t[:, None] % 4 / 4,
        rewards="noiseless",
    )
    env = CovBanditEnv(problem, 20_000)
    for _ in range(2):  # time starts over with each game
        env.reset()
        steps = [env.step(0) for _ in range(9000)]
        assert [step[1] for step in steps] == [0, 1] * 4500
        assert [step[4]["regret"] for step in steps[-4:]] == [0, 0, 0.5, 0]


@pytest.mark.parametrize("problem", CHANGING)
def test_the_vector_env_plays_the_same_games(problem):
    game = {"id": "covbandit_env:CovBandit-v0", "num_envs": 2, "problem": problem, "horizon": 12}
    ours, theirs = gym.make_vec(**game), gym.make_vec(vectorization_mode="sync", **game)
    assert np.array_equal(ours.reset(seed=1)[0], theirs.reset(seed=1)[0])
    for arms in np.random.default_rng(0).integers(2, size=(30, 2)):
        for one, other in zip(ours.step(arms)[:4], theirs.step(arms), strict=False):
            assert np.allclose(one, other)


@pytest.mark.filterwarnings("ignore:.*(Box|spec)")
@pytest.mark.parametrize("problem", CHANGING)
def test_gymnasiums_checks_and_rendering(problem):
    check_env(CovBanditEnv(problem, 20), skip_render_check=True)
    for mode in ("rgb_array", "ansi"):
        env = CovBanditEnv(problem, 20, mode)
        env.reset(seed=0)
        env.step(0)
        assert len(env.render()) > 20


def test_plots_and_maps_know_of_the_changes(tmp_path):
    compare("switch:period=40", "oracle", 100, runs=1, out=tmp_path)
    results = load_results(tmp_path)
    assert [line.get_xdata()[0] for line in results.plot().lines[1:]] == [40, 80]
    assert results._data.outcomes[0].decisions["caption"] == "at step 99"


def test_a_table_in_order():
    problem = Problem.from_arrays(np.arange(50.0), np.arange(50) > 30, shuffle=False)
    assert (np.diff(whole(problem, 50)[0][:, 0]) > 0).all()
    with pytest.raises(ValueError, match="cannot pass its 50 rows"):
        CovBanditEnv(problem, 51)


def test_own_arm_features_with_a_shared_covariate():
    problem = Problem(lambda rows: rows[:, 0] * rows[:, 1], n_arms=5, arm_dim=2, shared_dim=1)
    xs, means, _ = whole(problem, 50)
    assert CovBanditEnv(problem).observation_space.shape == (5, 2) == xs.shape[1:]
    assert not np.ptp(xs[:, :, 0], axis=1).any() and np.ptp(xs[:, :, 1], axis=1).all()
    assert means == pytest.approx(xs.prod(axis=2)) and means == pytest.approx(problem.means(xs))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: make_problem("waves:drift=suden"), "Did you mean 'sudden'"),
        (lambda: make_problem("waves:drift_period=9"), "needs a drift"),
        (lambda: make_problem("waves:shuffle=false"), "only a table"),
        (lambda: Problem(lambda x: x, arm_dim=2), "n_arms"),
        (lambda: Problem(lambda x: x, n_arms=2, arm_dim=2), r"to shape \(1009,\)"),
        (lambda: Problem(lambda x: x), "either dim"),
    ],
)
def test_bad_settings(build, message):
    with pytest.raises(ValueError, match=message):
        build()
