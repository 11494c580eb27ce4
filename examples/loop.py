"""Play one game of ABSE in an ordinary Gymnasium loop."""

import gymnasium as gym

import agents

env = gym.make("covbandit_env:CovBandit-v0", problem="margin", horizon=100_000)
agent = agents.ABSE.for_env(env)
x, info = env.reset(seed=0)
done = False
while not done:
    arm = agent.act(x)
    next_x, reward, terminated, truncated, info = env.step(arm)
    agent.update(x, arm, reward)
    x, done = next_x, terminated or truncated

print(f"regret {info['cumulative_regret']:.0f} with {len(agent.live_bins)} live bins")
