import numpy as np
import pytest

import agents
from agents.harness import AGENTS, tags_of
from covbandit_lab import compare

LIBRARIES = [name for name, cls in AGENTS.items() if tags_of(cls).family == "library"]


WRAPPERS = ("doubling", "tracking")


SCALE_FREE = ("auto", "abse-practical", "tracking")


SMALL = {
    "forest": {"trees": 2},
    "neural": {"width": 6, "train_steps": 2},
    "kernel": {"features": 9},
}


every_agent = pytest.mark.parametrize("name", [name for name in AGENTS if name not in LIBRARIES])


def trained(name, steps=300, seed=0, **options):
    options = SMALL.get(name.partition("-")[0], {}) | options
    agent = agents.make(name, n_arms=3, dim=2, horizon=500, seed=seed, **options)
    carry_on(agent, steps)
    return agent


def carry_on(agent, steps=100):
    rng, pulled = np.random.default_rng(steps), []
    for x in rng.random((steps, 2), dtype=np.float32):
        pulled.append(arm := agent.act(x))
        agent.update(x, arm, float(rng.random() < [x[0], 1 - x[0], 0.05][arm]))
    return pulled


K, D = 3, 2


def history(agent, steps=150):
    """Yield (x, chosen arm, past covariates, past arms, past rewards) before each update."""
    rng = np.random.default_rng(0)
    xs, arms, rewards = np.empty((0, D)), np.empty(0, int), np.empty(0)
    for x in rng.random((steps, D)):
        arm = agent.act(x)
        yield x, arm, xs, arms, rewards
        reward = rng.random() * [x[0], x[1], 0.5][arm]
        agent.update(x, arm, reward)
        xs, arms, rewards = np.vstack([xs, x]), np.append(arms, arm), np.append(rewards, reward)


def make(name, seed=0, **options):
    return agents.make(name, n_arms=K, dim=D, horizon=1000, seed=seed, **options)


def play(agent, xs, rewards):
    pulled = []
    for x, row in zip(xs, rewards, strict=True):
        pulled.append(agent.act(x))
        agent.update(x, pulled[-1], row[pulled[-1]])
    return pulled


ours = pytest.mark.parametrize("name", ["auto", "abse-practical"])


def share_of_random_regret(problem, agent, horizon, seed):
    regret = compare(problem, [agent, "uniform"], horizon, runs=1, seed=seed).summary.regret_mean
    return regret[0] / regret[1]
