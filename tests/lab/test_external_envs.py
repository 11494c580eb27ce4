"""One game gives one result, as a problem, behind another env, or inside wrappers."""

import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import agents
from agents.building.metadata import metadata_of_env
from covbandit_env import AsBandit, make_problem
from covbandit_lab import compare
from covbandit_lab.sweep.worlds import world_of

pytestmark = pytest.mark.mostly_slow(one_in=3)

ID = "covbandit_env:CovBandit-v0"
AGENTS = ["bse", "ucb1", "linucb", "kernel-ucb"]


class Plain(gym.Env):
    """One of our games, in other units, behind an env that tells nothing about itself."""

    def __init__(self, problem, scale=1.0, shift=0.0):
        self._inner, self._scale, self._shift = gym.make(ID, problem=problem), scale, shift
        self.observation_space = self._inner.observation_space
        self.action_space = self._inner.action_space

    def reset(self, seed=None, options=None):
        return self._inner.reset(seed=seed)

    def step(self, arm):
        x, reward, *ends, info = self._inner.step(arm)
        return x, self._scale * reward + self._shift, *ends, {"regret": info["regret"]}


class Cents(gym.RewardWrapper):
    def reward(self, reward):
        return 100 * reward


class Doubled(gym.Wrapper):
    def step(self, action):
        x, reward, *rest = self.env.step(action)
        return x, 2 * reward, *rest


def regrets(game):
    return compare(game, AGENTS, 300, runs=1).runs.regret.tolist()


def warnings_of(env, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        agents.BSE.for_env(env, **options)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (0.01, 0), (1e6, 0), (2, -7), (0.5, 0.25)])
def test_clicks_in_any_units_give_the_problems_regret(scale, shift):
    assert regrets(partial(Plain, "waves", scale, shift)) == pytest.approx(regrets("waves"))


@pytest.mark.parametrize("scale", [1, 0.01, 100, -1])
def test_graded_rewards_with_hard_ends_get_those_ends(scale):
    declared = world_of(partial(Plain, "waves:rewards=continuous", scale)).metadata
    assert declared["reward_range"] == pytest.approx(sorted([0, scale]))
    assert declared["reward_spread"] == 1 and "rewards" in declared["unbounded"]


@pytest.mark.parametrize("problem", ["testbed", "gaussian-linear", "wheel"])
def test_rewards_with_a_tail_get_about_the_problems_range(problem):
    ours, found = make_problem(problem).declared(), world_of(partial(Plain, problem))
    assert "reward_spread" not in found.metadata
    assert np.ptp(found.metadata["reward_range"]) == pytest.approx(
        np.ptp(ours["reward_range"]), rel=0.35
    )


@pytest.mark.slow
def test_compare_follows_wrappers():
    assert regrets(wrappers.RecordEpisodeStatistics(gym.make(ID, problem="wheel"))) == (
        pytest.approx(regrets("wheel"))
    )
    assert regrets(Cents(gym.make(ID))) == pytest.approx(regrets("waves"))
    assert "wrapper Cents" in str(compare(Cents(gym.make(ID)), "uniform", 5, runs=1).notes)


def test_our_env_tells_of_drift_that_never_comes():
    with pytest.warns(UserWarning, match="drift never happens"):
        compare(gym.make(ID, problem="switch"), "uniform", 50, runs=1)


@pytest.mark.parametrize(
    ("wrap", "changed"),
    [
        (wrappers.NormalizeReward, "rewards"),
        (partial(wrappers.ClipReward, min_reward=0, max_reward=0.1), "rewards"),
        (Cents, "rewards"),
        (wrappers.NormalizeObservation, "covariates"),
        (partial(wrappers.TransformObservation, func=np.exp, observation_space=None), "covariates"),
        (Doubled, "covariates and rewards"),
    ],
)
def test_for_env_names_a_wrapper_that_may_change_the_units(wrap, changed):
    env = wrap(gym.make(ID))
    expected = f"wrapper {type(env).__name__} may change the units of the {changed},"
    assert expected in warnings_of(wrappers.TimeLimit(env, 50))
    assert expected in warnings_of(gym.make_vec(ID, 2, "sync", wrappers=[wrap]))
    assert not warnings_of(env, reward_range=(-9, 9), covariate_range=(-9, 9))


def test_for_env_follows_wrappers_that_declare_their_ranges():
    wheel = partial(gym.make, ID, problem="wheel")
    rescaled = wrappers.RescaleObservation(wheel(), np.float32(0), np.float32(10))
    bandit = AsBandit(Cents(wheel()), reward_range=(0, 6000))
    assert not warnings_of(rescaled) and not warnings_of(bandit)
    assert metadata_of_env(rescaled)["covariate_range"][1].tolist() == [10, 10]
    assert metadata_of_env(bandit)["reward_range"] == (0, 1)


def test_for_env_sees_vector_wrappers_and_those_in_workers():
    assert not warnings_of(wrappers.vector.RecordEpisodeStatistics(gym.make_vec(ID, 2)))
    assert "NormalizeReward" in warnings_of(wrappers.vector.NormalizeReward(gym.make_vec(ID, 2)))
    for wrap, count in [(wrappers.RecordEpisodeStatistics, 0), (AsBandit, 0), (Cents, 1)]:
        envs = gym.make_vec(ID, 1, "async", wrappers=[wrap])
        told = warnings_of(envs)
        envs.close()
        assert told.count("the wrapper") == told.count("Cents") == count


def test_for_env_sees_the_wrappers_of_stable_baselines():
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

    envs = make_vec_env(partial(gym.make, ID), 2)
    assert not warnings_of(envs) and "wrapper VecNormalize" in warnings_of(VecNormalize(envs))
    assert "Cents" in warnings_of(VecMonitor(make_vec_env(lambda: Cents(gym.make(ID)))))


@pytest.mark.parametrize(
    ("wrap", "changed"),
    [
        (wrappers.RecordEpisodeStatistics, ""),
        (AsBandit, ""),
        (Cents, "rewards"),
        (Doubled, "covariates and rewards"),
    ],
)
def test_for_env_sees_wrappers_in_the_workers_of_stable_baselines(wrap, changed):
    from stable_baselines3.common.vec_env import SubprocVecEnv

    envs = SubprocVecEnv([lambda: wrappers.TimeLimit(wrap(gym.make(ID)), 50)], "fork")
    told = warnings_of(envs)
    envs.close()
    assert f"may change the units of the {changed}," in told if changed else not told


def test_a_wrapper_is_not_told_by_how_it_prints():
    class Discreet(Cents):
        def __str__(self):
            return "an env"

    envs = gym.make_vec(ID, 1, "async", wrappers=[Discreet])
    told = warnings_of(envs)
    envs.close()
    assert "the wrapper Discreet may change the units of the rewards" in told
