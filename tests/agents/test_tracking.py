import numpy as np
import pytest

import agents
from covbandit_env import CovBanditEnv, Problem
from covbandit_lab import compare
from tests.helpers.agents import carry_on
from tests.helpers.lab import loop

pytestmark = pytest.mark.mostly_slow(one_in=3)


def restarts(problem, horizon, seed, **options):
    env = CovBanditEnv(problem, horizon)
    agent = agents.make("tracking", env.problem.n_arms, env.problem.dim, seed=seed, **options)
    loop(agent, env, seed)
    return agent


@pytest.mark.statistical
def test_a_sudden_change_restarts_the_agent_soon_and_it_is_saved(tmp_path, seed):
    agent = restarts("waves:dim=2:drift=sudden:drift_period=1000", 2500, seed)
    assert [count // 200 for count in agent.restarts] == [5, 10]
    agent.save(tmp_path / "agent")
    twin = agents.load(tmp_path / "agent")
    assert carry_on(twin, 300) == carry_on(agent, 300) and twin.restarts == agent.restarts


@pytest.mark.parametrize(
    ("problem", "agent"),
    [
        ("rings", "auto"),
        ("wheel", "auto"),
        ("margin:rewards=noiseless", "auto"),
        ("waves", "linucb"),
    ],
)
@pytest.mark.statistical
def test_nothing_restarts_where_nothing_changes(problem, agent, seed):
    assert restarts(problem, 3000, seed, agent=agent).restarts == ()


@pytest.mark.statistical
def test_gradual_change_is_followed(seed):
    results = compare("glide:period=6000", ["tracking", "auto"], 6000, runs=3, seed=3 * seed)
    tracking, plain = results.summary.regret_mean
    assert tracking < 0.7 * plain


@pytest.mark.statistical
def test_an_arm_that_was_written_off_comes_back(seed):
    def means(x, t):
        return np.column_stack([np.full(len(x), 0.6), np.where(t < 2000, 0.05, 0.95)])

    results = compare(Problem(means, dim=1), ["tracking:agent=se", "se"], 5000, runs=1, seed=seed)
    assert results.measures.best_pulls_mean.tolist() == pytest.approx([0.85, 0.4], abs=0.15)


def test_it_refuses_an_agent_with_no_estimates():
    with pytest.raises(ValueError, match="agent to track with"):
        agents.make("tracking", 2, 1, agent="vw")
