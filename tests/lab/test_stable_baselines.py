"""Agents in Stable-Baselines3's loops. `tests/routes.py` checks the pulls of every agent."""

import random
import sys

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import (
    CheckpointCallback,
    EvalCallback,
    StopTrainingOnMaxEpisodes,
)
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import agents
import covbandit_lab
from covbandit_lab import AgentAlgorithm, RegretCallback, as_sb3, compare
from tests.routes import ENV_ID


def make_env(horizon=60, problem="waves", **options):
    return Monitor(gym.make(ENV_ID, problem=problem, horizon=horizon, **options))


class Student:
    """It has no `predict`, draws from a global generator, and changes as it acts."""

    def __init__(self):
        self.acts, self.seen = 0, []

    def act(self, x):
        self.acts += 1
        return (self.acts + random.randrange(2)) % 3

    def update(self, x, arm, reward):
        self.seen.append((x.tolist(), arm, reward))


class Shop(gym.Env):
    """One of three arms is out of stock at each step."""

    observation_space, action_space = gym.spaces.Box(0, 1, (1,)), gym.spaces.Discrete(3)

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.steps = 0
        return self.show()

    def show(self):
        self.mask = np.arange(3) != self.np_random.integers(3)
        return self.np_random.random(1, np.float32), {}

    def step(self, arm):
        assert self.mask[arm], "out of stock"
        regret, self.steps = (np.flatnonzero(self.mask)[-1] - arm) / 2, self.steps + 1
        x, info = self.show()
        return x, arm / 2, False, self.steps == 7, info | {"regret": regret}


class ShopWithInfo(Shop):
    def show(self):
        return super().show()[0], {"action_mask": self.mask.astype(np.int8)}


class ShopWithMethod(Shop):
    def action_masks(self):
        return self.mask


def scalars(folder):
    events = EventAccumulator(str(folder)).Reload()
    return {tag: {e.step: e.value for e in events.Scalars(tag)} for tag in events.Tags()["scalars"]}


def test_a_students_agent_sees_what_it_would_in_a_plain_loop_whatever_is_called_back(tmp_path):
    plain, env = Student(), make_env(25, "gaussian-linear")
    random.seed(3)
    x, _ = env.reset(seed=3)
    for _ in range(60):
        next_x, reward, _, ended, _ = env.step(arm := plain.act(x))
        plain.update(x, arm, reward)
        x = env.reset()[0] if ended else next_x

    evaluation = EvalCallback(
        make_env(5, "gaussian-linear"), eval_freq=20, best_model_save_path=tmp_path, verbose=0
    )
    callbacks = [evaluation, CheckpointCallback(30, tmp_path), RegretCallback()]
    model = as_sb3(Student(), make_env(25, "gaussian-linear"), seed=3)
    assert model.learn(60, callbacks, progress_bar=True).agent.seen == plain.seen
    assert AgentAlgorithm.load(tmp_path / "rl_model_30_steps").agent.seen == plain.seen[:30]
    assert AgentAlgorithm.load(tmp_path / "best_model").predict(x)[0] in range(3)


def test_a_checkpoint_goes_on_as_the_original_would(tmp_path):
    whole, half = (
        as_sb3(agents.make("thompson", n_arms=3, dim=1, seed=0), make_env(), seed=0) for _ in "ab"
    )
    whole.learn(60, RegretCallback())
    half.learn(25, RegretCallback()).save(tmp_path / "half")
    loaded = AgentAlgorithm.load(tmp_path / "half", half.get_env(), force_reset=False)
    loaded.learn(35, RegretCallback(), reset_num_timesteps=False)
    assert (loaded.num_timesteps, loaded.cumulative_regret) == (60, whole.cumulative_regret)
    assert loaded.agent.estimate([0.5]).tolist() == whole.agent.estimate([0.5]).tolist()


def test_a_vec_env_gives_the_pulls_of_a_loop_over_batches():
    envs = make_vec_env(lambda: gym.make(ENV_ID, horizon=20), 4)
    assert agents.ABSE.for_env(envs).horizon == 20
    agent, twin = (agents.ABSE.for_env(envs, horizon=80, gamma=0.1) for _ in "ab")
    pulls = []
    as_sb3(agent, envs, seed=5).learn(80, lambda at, _: pulls.append(at["actions"]) or True)

    copies = gym.make_vec(ENV_ID, 4, horizon=20)
    xs, _ = copies.reset(seed=5)
    for pulled in pulls:
        assert (arms := twin.act_batch(xs)).tolist() == pulled.tolist()
        next_xs, rewards, *_ = copies.step(arms)
        twin.update_batch(xs, arms, rewards)
        xs = next_xs
    assert (len(pulls), agent.horizon) == (20, 80)


@pytest.mark.parametrize("copies", [1, 2])
def test_all_models_share_their_charts_in_tensorboard(copies, tmp_path):
    envs = [make_vec_env(lambda: gym.make(ENV_ID, horizon=32), copies) for _ in range(3)]
    common = {"tensorboard_log": str(tmp_path), "seed": 0}
    models = {
        "abse": as_sb3(agents.ABSE.for_env(envs[0]), envs[0], **common),
        "PPO": PPO("MlpPolicy", envs[1], n_steps=32, batch_size=32, n_epochs=1, **common),
        "DQN": DQN("MlpPolicy", envs[2], buffer_size=100, **common),
    }
    for name, model in models.items():
        infos = []

        class Recorder(RegretCallback):
            def _on_step(self, infos=infos):
                infos += self.locals["infos"]
                return super()._on_step()

        model.learn(64, Recorder(every=25), log_interval=1)
        charts, regrets = scalars(tmp_path / f"{name}_1"), np.array([i["regret"] for i in infos])
        spans = {25: regrets[:25], 50: regrets[25:50], 64: regrets[50:]}
        for tag, expected in {
            "cumulative": {step: regrets[:step].sum() for step in spans},
            "per_step": {step: span.mean() for step, span in spans.items()},
            "best_pull_share": {step: np.mean(span == 0) for step, span in spans.items()},
        }.items():
            assert charts[f"regret/{tag}"] == pytest.approx(expected), (name, tag)
        assert charts["rollout/ep_len_mean"][64] == 32


def test_training_logs_at_its_end_and_can_be_stopped(tmp_path):
    model = as_sb3(Student(), make_env(10), tmp_path).learn(5)
    assert list(scalars(tmp_path / "Student_1")["time/fps"]) == [5]
    assert model.learn(99, StopTrainingOnMaxEpisodes(2)).num_timesteps == 20
    assert len(model.agent.seen) == 25


def test_our_env_with_arms_that_come_and_go_gives_the_pulls_of_a_plain_loop():
    agent, env = agents.SE(3, 60), make_env(available=0.5)
    x, info = env.reset(seed=0)
    for _ in range(60):
        next_x, reward, *_, info = env.step(arm := agent.act(x, info["action_mask"]))
        agent.update(x, arm, reward)
        x = next_x
    model = as_sb3(agents.SE(3, 60), make_env(available=0.5), seed=0).learn(60, RegretCallback())
    assert model.cumulative_regret == pytest.approx(info["cumulative_regret"])


@pytest.mark.parametrize("shop", [ShopWithInfo, ShopWithMethod])
def test_masks_are_obeyed_across_episodes_or_the_agent_is_refused(shop):
    agent = agents.make("ucb1", n_arms=3, dim=1, seed=0)
    model = as_sb3(agent, make_vec_env(shop, 2), seed=0).learn(200, RegretCallback())
    assert model.cumulative_regret < 25  # random play has 67
    with pytest.raises(ValueError, match=r"Student cannot obey.*mask=None"):
        as_sb3(student := Student(), shop()).learn(5)
    assert not student.acts


def test_the_callbacks_of_maskable_ppo_serve_both():
    ours = as_sb3(agents.make("ucb1", n_arms=3, dim=1, seed=0), ShopWithMethod(), seed=0)
    theirs = MaskablePPO("MlpPolicy", ShopWithMethod(), n_steps=32, batch_size=32, n_epochs=1)
    for model in (ours, theirs):
        evaluation = MaskableEvalCallback(Monitor(ShopWithMethod()), eval_freq=32, verbose=0)
        model.learn(32, [evaluation, RegretCallback()])
        assert 0 <= evaluation.last_mean_reward <= 7 and 0 < model.cumulative_regret < 32


def test_it_is_a_model_for_compare_too():
    def wrapped(env, seed):
        return as_sb3(agents.SE.for_env(env, horizon=50), env, seed=seed)

    regrets = compare("waves", [wrapped, "se"], 50, runs=1).summary.regret_mean
    assert regrets[0] == pytest.approx(regrets[1])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: as_sb3(Student, make_env()), "an object with act and update"),
        (lambda: as_sb3(agents.SE(2, 10), make_env()), "the env has 3 arms"),
        (lambda: as_sb3(Student(), gym.make("Pendulum-v1")), "Discrete actions"),
        (lambda: as_sb3(Student(), gym.make_vec(ENV_ID, 2)), "make_vec_env"),
        (lambda: as_sb3(Student(), make_env(problem="margin"), seed=0).learn(9), "arm"),
        (lambda: RegretCallback(every=0), "every"),
        (
            lambda: as_sb3(Student(), gym.make("MountainCar-v0")).learn(5, RegretCallback()),
            r"info\['regret'\]",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_without_the_extra_the_names_say_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(ImportError, match=r"covbandit\[sb3\]"):
        covbandit_lab.as_sb3(Student(), None)


def test_an_arm_is_pulled_only_if_both_the_info_and_the_method_allow_it():
    class Both(ShopWithMethod):
        def show(self):
            return super().show()[0], {"action_mask": np.array([0, 1, 1])}

    pulls = []
    model = as_sb3(agents.make("uniform", n_arms=3, dim=1, seed=0), Both(), seed=0)
    model.learn(40, lambda at, _: pulls.append(at["actions"][0]) or True)
    assert set(pulls) == {1, 2}


def test_compare_refuses_a_wrapped_agent_that_takes_no_mask_before_it_plays():
    with pytest.raises(ValueError, match=r"mine cannot play.*takes no action mask"):
        compare("waves:available=0.9", {"mine": lambda env: as_sb3(Student(), env)}, 20)


def test_no_env_and_another_models_checkpoint_are_refused_by_name(tmp_path):
    with pytest.raises(ValueError, match=r"env must be.*got None"):
        as_sb3(Student(), None)
    DQN("MlpPolicy", make_env(), buffer_size=10).save(tmp_path / "dqn")
    with pytest.raises(ValueError, match="no model from as_sb3"):
        AgentAlgorithm.load(tmp_path / "dqn")


def test_training_for_no_step_has_no_regret():
    model = as_sb3(Student(), make_env(), seed=0).learn(9, RegretCallback())
    assert model.cumulative_regret > 0 == model.learn(0, RegretCallback()).cumulative_regret
