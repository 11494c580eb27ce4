import gymnasium as gym
import pytest

import agents
from covbandit_env import AsBandit
from tests.helpers.envs import Shop


def test_observations_actions_and_rewards_are_rescaled():
    env = AsBandit(Shop(), reward_range=(40, 80))
    x, _ = env.reset()
    assert x.tolist() == [0.25, 0]
    x, reward, *_ = env.step(agents.ABSE.for_env(env, horizon=10).act(x))
    assert (x.tolist(), reward) == ([1, 0], 0.25)


def test_refusals():
    with pytest.raises(ValueError, match="bounded Box"):
        AsBandit(gym.make("CartPole-v1"))
    with pytest.raises(ValueError, match="Discrete actions"):
        AsBandit(gym.make("Pendulum-v1"))
    with pytest.raises(ValueError, match="outside reward_range"):
        AsBandit(Shop()).step(0)


def test_each_combination_of_actions_is_an_arm():
    class Menu(Shop):
        action_space = gym.spaces.MultiDiscrete([2, 3], start=[1, 0])

        def step(self, action):
            assert action in self.action_space
            return super().step(action[0] + action[1] / 10)

    env = AsBandit(Menu(), reward_range=(0, 100))
    paid = [env.step(arm)[1] for arm in range(env.action_space.n)]
    assert paid == pytest.approx([0.1, 0.11, 0.12, 0.2, 0.21, 0.22])
