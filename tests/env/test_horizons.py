"""Functions of the step, and games that are shorter than their problem."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

import agents
from covbandit_env import CovBanditEnv, Problem, make_problem
from covbandit_lab import compare, plot_decisions, plot_problem

HORIZON = 30


def walk(**options):
    """Its arrays have an entry for each step of the game, and no more."""
    levels = np.random.default_rng(0).normal(size=(HORIZON, 3)).cumsum(axis=0)
    laws = {"rewards": "normal", "covariates": lambda u, t: u * (levels[t, :1] > 0)}
    return Problem(lambda x, t: levels[t], dim=1, **laws | options)


@pytest.mark.filterwarnings("ignore:.*infinity")
@pytest.mark.parametrize(
    "options", [{}, {"rewards": lambda m, rng: m + rng.normal(), "covariate_range": (0, 2)}]
)
def test_no_route_asks_about_a_step_beyond_the_game(options, tmp_path):
    problem = walk(**options)
    for mode in ("ansi", "rgb_array"):
        env = CovBanditEnv(problem, HORIZON, mode)
        agent = agents.BSE.for_env(env)
        env.reset(seed=0)
        assert [env.step(0)[3] for _ in range(HORIZON)][-1] and len(env.render())
    envs = gym.make_vec("CovBandit-v0", 2, problem=problem, horizon=HORIZON)
    envs.reset(seed=0)
    assert sum(envs.step([0, 1])[3].all() for _ in range(3 * HORIZON)) == 2
    assert plot_problem(problem) and plot_decisions(agent, problem)
    drifting = make_problem(problem, drift="gradual", drift_period=5)
    results = compare({"a": problem, "b": drifting}, "linucb", [9, HORIZON], runs=1, out=tmp_path)
    assert not results.failures and all(run.decisions for run in results._data.outcomes)


@pytest.mark.parametrize("is_timed", [False, True])
def test_a_short_game_draws_no_long_one(is_timed):
    rows = []

    def means(x, t=0):
        rows.append(len(x))
        return np.hstack([x, 1 - x])

    problem = Problem(means if is_timed else lambda x: means(x), dim=1, rewards="normal")
    assert not compare(problem, "linucb", 5, runs=1).failures and sum(rows) < 10_000


def step_after(x, t):
    return np.column_stack([x[:, 0], np.where(t < 300, 0.2, 0.8) + 0 * x[:, 0]])


@pytest.mark.parametrize(
    ("means", "expected"),
    [
        (lambda x, t=0: step_after(x, t), 0.8),
        (lambda x, *, t=None: step_after(x, t), 0.8),
        (partial(step_after, t=0), 0.2),
    ],
)
def test_the_step_may_have_a_default(means, expected):
    assert Problem(means, dim=1).means([[0.5]], t=400)[0, 1] == expected


def test_a_t_that_is_no_step_keeps_its_value():
    with pytest.warns(UserWarning, match="t=0.5, and is not given the step"):
        problem = Problem(lambda x, t=0.5: np.hstack([x > t, x <= t]), dim=1)
    assert problem.means([[0.7]], t=9).tolist() == [[1, 0]]


@pytest.mark.parametrize(
    ("problem", "first"),
    [
        ("rings:drift=sudden", 5000),
        ("waves:drift=gradual:drift_period=50", 50),
        ("iris:drift=sudden", 37),
        ("switch:period=40", 40),
        ("glide:period=90", 30),
        ("comeback:step=9", 9),
        (Problem(step_after, dim=1, changes=[400, 300]), 300),
    ],
    ids=str,
)
def test_a_game_that_ends_before_its_first_change_gets_a_note(problem, first):
    with pytest.warns(UserWarning, match=f"at step {first:,}.*drift"):
        CovBanditEnv(problem, first)
        results = compare(problem, "uniform", first, runs=1)
    assert "drift" in str(results.notes) and not make_problem(problem).notes(first + 1)
