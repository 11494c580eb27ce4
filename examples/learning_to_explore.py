"""Train a recurrent model to explore short two-armed games, and compare it with Thompson sampling.

It needs sb3-contrib, and takes a few minutes. A number after the file's name sets the steps.
"""

import sys

import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3.common.env_util import make_vec_env

from covbandit_lab import as_agent, compare

PROBLEM, HORIZON = "testbed:n_arms=2", 20
steps = int(sys.argv[1]) if sys.argv[1:] else 300_000

torch.set_num_threads(1)
settings = {"problem": PROBLEM, "horizon": HORIZON}
envs = make_vec_env("covbandit_env:CovBanditMeta-v0", n_envs=32, seed=0, env_kwargs=settings)
model = RecurrentPPO(
    "MlpLstmPolicy",
    envs,
    n_steps=HORIZON,  # a rollout holds whole episodes
    batch_size=320,
    n_epochs=4,
    learning_rate=2e-3,
    gamma=0.9,  # unlike on one fixed problem, a pull pays later too, through what it reveals
    gae_lambda=0.5,
    policy_kwargs={"lstm_hidden_size": 32, "net_arch": [32]},
    seed=0,
).learn(steps)

entrants = {
    "RecurrentPPO": as_agent(model),
    "Thompson": "thompson",
    "Thompson, told the prior": "thompson:prior=(0,1):noise=1",
    "random": "uniform",
}
print(compare(PROBLEM, entrants, HORIZON, runs=min(1000, steps // 100)))
