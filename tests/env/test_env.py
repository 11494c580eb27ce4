import copy
import hashlib
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as check_for_sb3

from covbandit_env import Problem
from tests.helpers.envs import make, rollout


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("problem", ["waves", "sparse", "bumps", "iris"])
def test_both_checkers_pass_without_a_warning(problem):
    check_env(make(problem=problem).unwrapped)
    check_for_sb3(make(problem=problem).unwrapped)


def test_v0_gives_the_same_game_in_every_release():
    games = [rollout(make(problem=name), [0, 1] * 50) for name in ("margin", "linear", "iris")]
    seen = [(step[0], step[1]) for game in games for step in game[1:]]
    assert hashlib.sha256(repr(seen).encode()).hexdigest()[:16] == "32550ad85bd0d6bb"


def test_info_is_about_the_pull_just_made_and_the_game_ends_truncated():
    env = gym.wrappers.RecordEpisodeStatistics(make(problem="rings", horizon=6000))
    x, info = env.reset(seed=1)
    assert info == {}
    regret = paid = 0
    for t in range(6000):  # longer than a block
        means = env.unwrapped.problem.means(x[None])[0]
        x, reward, terminated, truncated, info = env.step(t % 4)
        regret, paid = regret + means.max() - means[t % 4], paid + reward
        assert info["optimal_arm"] == means.argmax()
        assert abs(info["regret"] - (means.max() - means[t % 4])) < 1e-12
        assert (terminated, truncated) == (False, t == 5999)
    assert info["cumulative_regret"] == pytest.approx(regret)
    assert (info["episode"]["l"], info["episode"]["r"]) == (6000, paid)
    with pytest.raises(gym.error.ResetNeeded, match="call reset"):
        env.step(0)


def test_covariates_and_noise_do_not_depend_on_the_arms():
    one = rollout(make(rewards="continuous"), [0, 1] * 20)[1:]
    other = rollout(make(rewards="continuous"), [2, 1] * 20)[1:]
    assert [step[0] for step in one] == [step[0] for step in other]
    assert [step[1] for step in one[1::2]] == [step[1] for step in other[1::2]]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("problem", ["holder", "bumps", "wine"])
def test_a_copy_goes_on_as_the_original(clone, problem):
    env = make(problem=problem)
    rollout(env, [0] * 10)
    assert rollout(clone(env), [1] * 100, seed=None) == rollout(env, [1] * 100, seed=None)


def test_action_types_and_refusals():
    env = make()
    expected = rollout(make(), [1, 1, 1, 1])[1:]
    env.reset(seed=0)
    for action in [3, -1, 1.0, True, "1", None, np.array([0, 1])]:
        with pytest.raises(ValueError, match=r"action .* 0 to 2"):
            env.step(action)
    assert rollout(env, [1, np.int64(1), np.uint8(1), np.array(1)], seed=None) == expected


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_gymnasiums_vector_envs(mode):
    envs = gym.make_vec("covbandit_env:CovBandit-v0", 2, vectorization_mode=mode, horizon=3)
    envs.reset(seed=0)
    xs = envs.step(np.array([0, 0]))[0]
    envs.close()
    assert xs[1].tolist() == rollout(make(), [0], seed=1)[1][0]


def test_subproc_vec_env():
    from stable_baselines3.common.vec_env import SubprocVecEnv

    envs = SubprocVecEnv([lambda: gym.make("covbandit_env:CovBandit-v0", horizon=1)] * 2)
    envs.reset()
    _, _, dones, infos = envs.step(np.array([0, 1]))
    envs.close()
    assert dones.all() and infos[0]["TimeLimit.truncated"]


def test_an_error_in_the_users_function_loses_no_step():
    broken = False

    def means(x):
        return np.column_stack([x[:, 0] + 5 * broken, 1 - x[:, 0]])

    env = make(problem=Problem(means, dim=1))
    expected = rollout(env, [0] * 9000)
    seen = rollout(env, [])
    broken = True
    with pytest.raises(ValueError, match=r"values in \[0, 1\]"):
        for _ in range(9000):
            seen += rollout(env, [0], seed=None)
    broken = False
    assert seen + rollout(env, [0] * (9001 - len(seen)), seed=None) == expected


def test_importing_the_env_loads_nothing_heavy(python):
    heavy = "{'pandas', 'numba', 'matplotlib', 'torch', 'sklearn', 'agents'}"
    done = python("-c", f"import sys, covbandit_env; print({heavy} & set(sys.modules))")
    assert done.stdout.strip() == "set()"
