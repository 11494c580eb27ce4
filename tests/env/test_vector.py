import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

from covbandit_env.vector import CovBanditVectorEnv


def pair(mode=AutoresetMode.NEXT_STEP, **game):
    native = gym.make_vec("CovBandit-v0", 3, autoreset_mode=mode, **game)
    assert isinstance(native, CovBanditVectorEnv)
    return native, gym.make_vec("CovBandit-v0", 3, "sync", {"autoreset_mode": mode}, **game)


def assert_same(results):
    native, sync = results
    assert data_equivalence(native, sync), (native, sync)


@pytest.mark.filterwarnings("ignore:.*resampled")
@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize(
    "game",
    [
        {"horizon": 1},
        {"problem": "sparse", "horizon": 7, "rewards": "continuous", "covariates": "skewed"},
        {"problem": "margin", "horizon": 512},
        {"problem": "iris"},
        {"problem": "iris", "horizon": 600},
    ],
    ids=str,
)
def test_it_equals_sync_vector_env_step_for_step(mode, game):
    both, rng = pair(mode, **game), np.random.default_rng(0)
    assert_same(envs.reset(seed=5) for envs in both)
    for step in range(2 * both[0].horizon + 8):
        actions = rng.integers(2, size=3)
        assert_same(results := [envs.step(actions) for envs in both])
        flags = results[0][3] if mode == AutoresetMode.DISABLED else np.zeros(3, bool)
        flags = flags | [False, step == 2, False]  # puts one copy out of step with the others
        if flags.any():
            assert_same(envs.reset(options={"reset_mask": flags.copy()}) for envs in both)


def test_vector_wrappers():
    def last_infos(outermost):
        envs = gym.make_vec("CovBandit-v0", 2, problem="static", horizon=4, rewards="noiseless")
        envs = outermost(wrappers.ClipReward(wrappers.NormalizeObservation(envs), 0, 1))
        envs.reset(seed=[3, 1])
        return [envs.step(np.array([0, 4])) for _ in range(9)][-1][-1]

    # One at a time: Gymnasium 1.1 cannot stack these two on any env.
    assert last_infos(wrappers.RecordEpisodeStatistics)["episode"]["r"] == pytest.approx([1.2, 2.4])
    regrets = [info["cumulative_regret"] for info in last_infos(wrappers.DictInfoToList)]
    assert regrets == pytest.approx([1.2, 0])


def test_bad_calls_change_nothing():
    both = native, _ = pair(AutoresetMode.DISABLED, horizon=1)
    with pytest.raises(gym.error.ResetNeeded):
        native.step([0, 0, 0])
    assert_same(envs.reset(seed=0) for envs in both)
    for actions in ([0, 0], [0, 0, 3], [0, -1, 0], [0.0, 0, 0], 0):
        with pytest.raises(ValueError, match="3 integers from 0 to 2"):
            native.step(actions)
    with pytest.raises(ValueError, match="seed"):
        native.reset(seed=[1, 2, -3])
    assert_same(envs.step(np.array([0, 1, 2])) for envs in both)
    with pytest.raises(gym.error.ResetNeeded):
        native.step([0, 0, 0])
