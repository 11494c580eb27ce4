"""An agent cannot draw its game from its seed, and `runs` says how to repeat a run."""

import random

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from numpy.random import RandomState, SeedSequence, default_rng

from agents.harness import AGENTS, agent_seed
from covbandit_env import CovBanditEnv, Problem, make_problem
from covbandit_lab import compare, evaluate
from tests.helpers.lab import FirstArm, loop, played

pytestmark = pytest.mark.mostly_slow(one_in=3)


def torch_stream(_):
    import torch

    return lambda: torch.rand(()).item()


def reseeded(seed):
    np.random.seed(seed)
    return np.random.random


# From a seed to a function that draws.
STREAMS = {
    "default_rng": lambda seed: default_rng(seed).random,
    "spawned": lambda seed: default_rng(SeedSequence(seed).spawn(1)[0]).random,
    "chained": lambda seed: default_rng(default_rng(seed).integers(2**63)).random,
    "RandomState": lambda seed: RandomState(seed).random,
    "numpy's global": lambda seed: np.random.random,
    "reseeded global": reseeded,
    "python's global": lambda seed: random.random,
    "torch's global": torch_stream,
}


def draws(stream):
    """What an env and an agent that both use this stream draw in run 3."""
    of_env, of_agent = [], []

    class Env(gym.Env):
        observation_space, action_space = gym.spaces.Box(0, 1, (1,)), gym.spaces.Discrete(2)

        def reset(self, seed=None, options=None):
            self.draw = stream(seed)
            return np.zeros(1, np.float32), {}

        def step(self, arm):
            return np.zeros(1, np.float32), self.draw(), False, False, {}

    class Agent(FirstArm):
        def __init__(self, seed):
            self.draw = stream(seed)

        def update(self, x, arm, reward):
            of_env.append(reward)
            of_agent.append(self.draw())

    compare(Env, Agent, 20, runs=1, seed=3)
    return of_env, of_agent


@pytest.mark.filterwarnings("ignore:.*depends on those before")
@pytest.mark.parametrize("name", STREAMS)
def test_an_env_draws_the_game_of_its_seed_and_the_agent_something_else(name):
    import torch

    of_env, of_agent = draws(STREAMS[name])
    for seed, drawn in [(3, of_env), (agent_seed(3), of_agent)]:
        for set_seed in (random.seed, np.random.seed, torch.manual_seed):
            set_seed(seed)
        draw = STREAMS[name](seed)
        assert drawn == [draw() for _ in range(20)]
    assert not set(of_env) & set(of_agent)


def test_a_problem_that_uses_the_global_generator_is_the_same_for_every_agent():
    class Reseeds(FirstArm):
        def __init__(self):
            np.random.seed(7)

    problem = Problem(lambda x: np.random.random((len(x), 2)), dim=1)
    first, second = compare(problem, [FirstArm, Reseeds], 50, runs=1).runs.regret
    assert first == second


@pytest.mark.parametrize("generator", [default_rng, RandomState])
def test_the_seed_does_not_tell_the_means_of_the_testbed(generator):
    class NeverLearns(FirstArm):
        def __init__(self, seed):
            arm = int(generator(seed).normal(size=10).argmax())
            self.act = lambda x: arm

    assert compare("testbed", NeverLearns, 2, runs=60).measures.best_pulls_mean.item() < 0.4


@pytest.mark.parametrize("problem", ["waves", "testbed"])
@pytest.mark.parametrize("name", ["uniform", "epsilon-greedy", "thompson"])
def test_a_run_is_repeated_by_hand_from_its_row(problem, name):
    runs = compare(problem, name, 200, runs=2, seed=5).runs
    assert ("problem_seed" in runs) == (problem == "testbed")
    for run in runs.to_dict("records"):
        env = CovBanditEnv(make_problem(problem).for_run(run.get("problem_seed")), 200)
        agent = AGENTS[name].for_env(env, seed=run["agent_seed"])
        assert loop(agent, env, run["seed"])[-1] == pytest.approx(run["regret"])


def test_models_and_logs_get_the_agents_seed_too():
    assert played("a2c", "waves", 10, seed=3)[0].seed == agent_seed(3)
    told = []
    log = pd.DataFrame({"offer": ["a", "b"] * 50, "sold": [0, 1, 1, 1] * 25})
    entrants = {"told": lambda seed: told.append(seed) or FirstArm()}
    evaluate(log, arm="offer", reward="sold", agents=entrants)
    assert told == [agent_seed(fold) for fold in range(len(told))] != []


def test_every_agent_seed_fits_32_bits():
    assert all(0 <= agent_seed(seed) < 2**31 for seed in (0, 1, 2**31, 2**32 - 1))
