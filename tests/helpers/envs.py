import gymnasium as gym
import numpy as np

from covbandit_env import Problem


def make(**arguments):
    return gym.make("CovBandit-v0", **arguments)


def rollout(env, arms, seed=0):
    steps = [] if seed is None else [env.reset(seed=seed)[0].tolist()]
    for arm in arms:
        x, *rest = env.step(arm)
        steps.append((x.tolist(), *rest))
    return steps


STANDARD = ["testbed", "wheel", "gaussian-linear", "logistic"]


def shop(**options):
    settings = {"covariate_range": ([18, 0], [80, 5e4]), "rewards": lambda m, rng: rng.poisson(m)}
    return Problem(lambda x: np.column_stack([x[:, 0], 100 - x[:, 0]]), dim=2, **settings | options)


class Shop(gym.Env):
    observation_space = gym.spaces.Box(np.array([[-10], [3]]), np.array([[30], [3]]), dtype=int)
    action_space = gym.spaces.Discrete(2, start=5)

    def reset(self, *, seed=None, options=None):
        return np.array([[0], [3]]), {}

    def step(self, action):
        return np.array([[30], [3]]), 10.0 * action, False, False, {}
