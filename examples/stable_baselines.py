"""Score a Stable-Baselines3 model and one of our agents with the same `evaluate_policy`."""

import gymnasium as gym
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import agents

torch.set_num_threads(1)  # faster for so small a network
env = Monitor(gym.make("covbandit_env:CovBandit-v0", problem="waves", horizon=1000))

model = DQN("MlpPolicy", env, gamma=0, learning_rate=2e-3, seed=0).learn(1000)

agent = agents.BSE.for_env(env)
x, _ = env.reset(seed=0)
for _ in range(1000):
    arm = agent.act(x)
    next_x, reward, *_ = env.step(arm)
    agent.update(x, arm, reward)
    x = next_x

for name, policy in [("dqn", model), ("bse", agent)]:
    mean, spread = evaluate_policy(policy, env, n_eval_episodes=2)
    print(f"{name}: reward {mean:.0f} ± {spread:.0f} a game")
