"""`CovBanditMeta-v0`, and what `CovBandit-v0` says when it is asked to redraw."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common import env_checker

make = partial(gym.make, "covbandit_env:CovBanditMeta-v0", horizon=10)


def means(env):
    problem = env.unwrapped.problem
    return tuple(problem.means(np.full((1, problem.dim), 0.5))[0])


@pytest.mark.filterwarnings("ignore:.*infinity")
@pytest.mark.parametrize("problem", ["testbed", "holder", "planes", "gaussian-linear"])
@pytest.mark.parametrize("last_pull", [True, False])
def test_it_passes_both_checkers(problem, last_pull):
    env = make(problem=problem, last_pull=last_pull).unwrapped
    check_env(env, skip_render_check=True)
    env_checker.check_env(env, warn=False)
    extra = (env.problem.n_arms + 1) * last_pull
    assert env.observation_space.shape == (env.problem.dim + extra,)


def test_each_episode_has_a_new_problem_and_a_seed_repeats_them():
    def episodes(env):
        return [means(env) for seed in (3, None, None) if env.reset(seed=seed)]

    first = episodes(make())
    assert len(set(first)) == 3 and episodes(make()) == first


def test_each_copy_has_its_own_problem():
    envs = gym.make_vec("covbandit_env:CovBanditMeta-v0", 5, horizon=10)
    envs.reset(seed=0)
    assert len(set(map(means, envs.envs))) == 5


def test_the_observation_has_the_last_arm_and_reward():
    env = make(problem="testbed:n_arms=3")
    env.reset(seed=0)
    x, reward, *_ = env.step(2)
    assert x.tolist() == [0.5, 0, 0, 1, np.float32(reward)]
    assert env.reset()[0].tolist() == [0.5, 0, 0, 0, 0]


@pytest.mark.parametrize("problem", ["waves", "iris", "static:gap=0.1"])
def test_a_problem_that_cannot_be_drawn_anew_is_refused(problem):
    with pytest.raises(ValueError, match=r"redraw|drawn anew"):
        make(problem=problem)


@pytest.mark.parametrize("build", [gym.make, partial(gym.make_vec, num_envs=2)])
def test_the_fixed_env_points_to_this_one(build):
    with pytest.warns(UserWarning, match="CovBanditMeta-v0"):
        build("covbandit_env:CovBandit-v0", problem="holder:redraw=true")


def test_a_vector_env_takes_no_time_limit():
    envs = gym.make_vec("covbandit_env:CovBandit-v0", 2, max_episode_steps=-1, horizon=7)
    assert envs.horizon == 7
