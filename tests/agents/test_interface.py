"""What every built-in agent does alike."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.harness import AGENTS
from tests.helpers.agents import (
    SCALE_FREE,
    carry_on,
    every_agent,
    trained,
)

pytestmark = pytest.mark.mostly_slow(one_in=3)

# test_peers.py has what the other libraries' agents lack.
libraries_too = pytest.mark.parametrize("name", AGENTS)


@libraries_too
def test_bad_input_names_its_cause_and_changes_nothing(name):
    agent, x = trained(name), [0.5, 0.5]
    high, low = (np.inf, -np.inf) if name in SCALE_FREE else (1.01, -0.1)
    for bad in [[0.5], [0.5, np.nan], [0.5, high], [low, 0], [x], "ab", None]:
        with pytest.raises(ValueError, match="covariate x"):
            agent.act(bad)
        with pytest.raises(ValueError, match="covariate x"):
            agent.update(bad, 0, 1.0)
    for bad in [3, -1, 0.5, True, None]:
        with pytest.raises(ValueError, match=r"arm .* 0 to 2"):
            agent.update(x, bad, 1.0)
    for bad in [high, low, np.nan, None, "1", [1.0], np.ones(1)]:
        with pytest.raises(ValueError, match=r"reward .* (\[0, 1\]|finite)"):
            agent.update(x, 0, bad)
    assert carry_on(agent) == carry_on(trained(name))


@every_agent
def test_predict_has_sb3s_shapes_and_learns_nothing(name):
    agent = trained(name)
    xs = np.random.default_rng(1).random((20, 2))
    arms, state = agent.predict(xs, None, np.zeros(20), True)
    assert (arms.shape, state) == ((20,), None)
    assert [agent.predict(x, deterministic=True)[0].item() for x in xs] == arms.tolist()
    assert agent.predict(xs[0])[0].shape == ()
    assert set(agent.predict(xs)[0]) <= {0, 1, 2}
    assert carry_on(agent) == carry_on(trained(name))


@libraries_too
@pytest.mark.parametrize("horizon", [1, 2, 5])
def test_the_smallest_horizons_run(name, horizon):
    agent = agents.make(name, n_arms=3, dim=2, horizon=horizon, seed=0)
    assert all(type(arm) is int for arm in carry_on(agent, 10))
    assert isinstance(pickle.loads(pickle.dumps(agent)), agents.Agent)


@pytest.mark.parametrize("mode", [None, "sync"])
def test_for_env_reads_the_game_and_its_declared_smoothness(mode):
    game = {"id": "covbandit_env:CovBandit-v0", "problem": "margin", "alpha": 2, "horizon": 77}
    env = gym.make_vec(vectorization_mode=mode, **game) if mode else gym.make(**game)
    agent = agents.ABSE.for_env(env, gamma=1)
    assert repr(agent) == "ABSE(n_arms=2, dim=1, horizon=77, beta=0.5, lipschitz=1.0, gamma=1.0)"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "abs"}, "Did you mean 'abse'"),
        ({"gama": 1}, "Did you mean 'gamma'"),
        ({"horizon": None}, "needs a value for horizon"),
        ({"n_arms": 1}, "n_arms"),
        ({"dim": 0}, "dim"),
        ({"beta": 2}, "beta"),
        ({"gamma": 0}, "gamma"),
        ({"lipschitz": float("nan")}, "lipschitz"),
        ({"name": "doubling", "agent": "uniform"}, "takes a horizon"),
    ],
)
def test_bad_settings(arguments, message):
    with pytest.raises(ValueError, match=message):
        agents.make(**{"name": "abse", "n_arms": 2, "dim": 1, "horizon": 10} | arguments)


@pytest.mark.parametrize("mode", ["single", "vector_entry_point", "sync", "async"])
def test_for_env_takes_a_time_limit_for_the_horizon(mode):
    game = {"id": "covbandit_env:CovBandit-v0", "max_episode_steps": 30}
    env = gym.make(**game) if mode == "single" else gym.make_vec(vectorization_mode=mode, **game)
    assert agents.ABSE.for_env(env).horizon == 30
    env.close()


@libraries_too
def test_rank_gives_different_available_arms_and_each_is_updated(name):
    agent, x = trained(name, 40), [0.9, 0.5]
    assert sorted(ranked := agent.rank(x, 3)) == [0, 1, 2]
    for arm in ranked:
        agent.update(x, arm, 0.0)
    assert sorted(agent.rank(x, 2, mask=[1, 0, 1])) == [0, 2]
    with pytest.raises(ValueError, match="only 2 arm"):
        agent.rank(x, 3, mask=[1, 0, 1])
    assert trained(name, 40).rank(x, 2)[0] == trained(name, 40).act(x)


@pytest.mark.parametrize("name", ["auto", "abse-practical", "linucb", "thompson", "se"])
def test_rank_puts_the_best_first(name):
    agent, arms = agents.make(name, 3, 1, 3000, seed=0), np.arange(3000) % 3
    agent.update_batch(np.full((3000, 1), 0.5), arms, np.array([0.5, 0.9, 0.1])[arms])
    assert agent.rank([0.5], 3) == [1, 0, 2]
