"""Comparisons with late rewards, masks, and other people's masks, arm features and episodes."""

import time
from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import agents
from agents.harness import agent_seed, metadata_of_env
from covbandit_env import AsBandit, CovBanditEnv, Problem
from covbandit_lab import compare, load_results
from covbandit_lab.sweep.worlds import world_of
from tests.helpers.lab import FirstArm

pytestmark = pytest.mark.mostly_slow(one_in=3)

ID = "covbandit_env:CovBandit-v0"


class LastOnOffer(FirstArm):
    def act(self, x, mask=None):
        return np.flatnonzero(mask)[-1]


class LastArm(FirstArm):
    def act(self, x):
        return 2


class Forwarding(LastOnOffer):
    def act(self, *arguments, **keywords):
        return super().act(*arguments, **keywords)


def maskable_ppo(env, seed):
    from sb3_contrib import MaskablePPO

    return MaskablePPO("MlpPolicy", env, n_steps=16, batch_size=16, n_epochs=1, seed=seed)


def plain_a2c(env, seed):
    from stable_baselines3 import A2C

    return A2C("MlpPolicy", env, seed=seed)


@pytest.mark.parametrize(
    ("options", "arrived"),
    [
        ("delay=0:batch=1", [0, 1, 2, 3, 4, 5, 6]),
        ("delay=2", [0, 0, 0, 1, 2, 3, 4]),
        ("batch=3", [0, 0, 0, 3, 3, 3, 6]),
        ("delay=1:batch=3", [0, 0, 0, 2, 2, 2, 5]),
        ("delay=99", [0] * 7),
    ],
)
def test_the_rewards_that_have_arrived_before_each_decision(options, arrived):
    pulls, updates, counts = [], [], []

    class Recorder:
        def act(self, x):
            counts.append(len(updates))
            pulls.append((x[0], len(pulls) % 3))
            return pulls[-1][1]

        def update(self, x, arm, reward):
            updates.append((x[0], arm))

    with pytest.warns(RuntimeWarning, match="changed a class attribute"):
        compare(f"waves:{options}", Recorder, 7, runs=1)
    assert counts == arrived and updates == pulls[: len(updates)]


def test_late_rewards_outlast_a_block():
    env, agent = CovBanditEnv("waves", 30_000), agents.make("ucb1", 3, 1, seed=agent_seed(0))
    (x, _), waiting = env.reset(seed=0), []
    for step in range(30_000):
        next_x, reward, _, _, info = env.step(arm := agent.act(x))
        waiting.append((x, arm, reward))
        if step >= 50:
            agent.update(*waiting.pop(0))
        x = next_x
    regret = compare("waves:delay=50", "ucb1", 30_000, runs=1).runs.regret.item()
    assert regret == pytest.approx(info["cumulative_regret"])


@pytest.mark.parametrize("problem", ["testbed", "wheel", "iris", "waves:available=0.5"])
def test_agents_that_share_a_drawn_game_play_as_they_do_alone(problem):
    names = ["thompson", "ucb1"]
    alone = [compare(problem, name, 50, runs=1, seed=s).runs for name in names for s in (0, 1)]
    assert compare(problem, names, 50, runs=2).runs.regret.tolist() == list(pd.concat(alone).regret)


def test_the_best_arm_on_offer_has_no_regret():
    players = ["oracle", LastOnOffer, Forwarding]
    results = compare("static:available=0.5:delay=3", players, 200, runs=1)
    assert results.runs.regret.tolist() == [0, 0, 0]
    assert results.measures.best_pulls_mean.tolist() == [1, 1, 1]


def test_random_play_among_the_arms_on_offer_scores_nothing():
    scores = compare("static:available=0.4", ["uniform", "oracle"], 3000, runs=1).scores
    assert scores.score.tolist() == pytest.approx([0, 1], abs=0.1)


def test_an_agent_that_disobeys_its_mask_fails():
    class Deaf(FirstArm):
        def act(self, x, mask=None):
            return 0

    for world in ("static:available=0.5", Shop):
        with pytest.raises(RuntimeError, match="on offer"):
            compare(world, Deaf, 50, runs=1)


class Shop(gym.Env):
    """One of three items is out of stock at each step."""

    observation_space, action_space = gym.spaces.Box(0, 1, (1,)), gym.spaces.Discrete(3)

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        return self.show()

    def show(self):
        self.stock = np.arange(3) != self.np_random.integers(3)
        return self.np_random.random(1, np.float32), {"action_mask": self.stock.astype(np.int8)}

    def step(self, arm):
        assert self.stock[arm]
        x, info = self.show()
        return x, [0.2, 0.5, 0.9][arm], False, False, info


class ShopWithMethod(Shop):
    def show(self):
        return super().show()[0], {}

    def action_masks(self):
        return self.stock.tolist()


@pytest.mark.parametrize(
    ("world", "agent", "name"),
    [
        ("waves:delay=5", "ppo", "ppo"),
        ("waves:batch=5", maskable_ppo, "maskable_ppo"),
        ("waves:available=0.5", "dqn", "dqn"),
        ("waves:available=0.5", plain_a2c, "plain_a2c"),
        ("waves:available=0.5", FirstArm, "FirstArm"),
        ("waves:available=0.5", FirstArm(), "FirstArm"),
        (ShopWithMethod, lambda: FirstArm(), "<lambda>"),
        (Shop, "a2c", "a2c"),
    ],
)
def test_who_cannot_play_is_refused_by_name_before_any_run(world, agent, name, monkeypatch):
    monkeypatch.setattr("covbandit_lab.sweep.engines.run", None)
    with pytest.raises(ValueError, match=f"^{name} cannot play"):
        compare(["static", world], ["uniform", agent], 20, runs=1)


def test_maskable_ppo_plays_in_compare_and_on_the_env():
    assert not compare(["waves:available=0.4", Shop], maskable_ppo, 40, runs=1).failures
    assert maskable_ppo(gym.make(ID, available=0.4), 0).learn(32).num_timesteps == 32


@pytest.mark.parametrize("env", [Shop, ShopWithMethod, lambda: AsBandit(ShopWithMethod())])
def test_an_external_envs_mask_is_obeyed(env):
    rewards = compare(env, ["ucb1", LastOnOffer], 400, runs=1).summary.reward_mean
    assert rewards.tolist() == pytest.approx([0.75, 0.77], abs=0.05)


@pytest.mark.parametrize("mask", [([1, 0], [0, 1, 1]), np.array([1, 0, 0, 1, 1])])
def test_the_masks_of_several_actions_are_combined(mask):
    class Meals(Shop):
        action_space = gym.spaces.MultiDiscrete([2, 3])

        def show(self):
            return super().show()[0], {"action_mask": mask}

    assert AsBandit(Meals()).reset(seed=0)[1]["action_mask"].tolist() == [0, 1, 1, 0, 0, 0]


@pytest.mark.parametrize(("mask", "cause"), [([1, 1], "3 flags"), ([0, 0, 0], "no action")])
def test_a_faulty_mask_is_named(mask, cause):
    with pytest.raises(ValueError, match=cause):
        compare(type("Faulty", (ShopWithMethod,), {"action_masks": lambda _: mask}), "uniform")


ITEMS = Problem(lambda rows: rows[:, 0] * rows[:, 1], n_arms=4, arm_dim=3, shared_dim=1)


class Items(gym.Env):
    def __init__(self, **attributes):
        self._inner = CovBanditEnv(ITEMS)
        self.observation_space = self._inner.observation_space
        self.action_space = self._inner.action_space
        self.reset, self.step = self._inner.reset, self._inner.step
        vars(self).update(attributes)


def test_arm_features_are_recognised_in_our_env_and_declared_in_another():
    games = {
        "problem": ITEMS,
        "ours": gym.make(ID, problem=ITEMS),
        "declared": partial(Items, arm_dim=3, shared_dim=1),
        "undeclared": Items,
    }
    results = compare(games, "linucb", 100, runs=1)
    *alike, flattened = results.runs.regret
    assert alike == pytest.approx([alike[0]] * 3) and flattened != pytest.approx(alike[0])
    assert str(results.notes).count("attribute arm_dim = 3") == 1
    with pytest.raises(ValueError, match=r"shape \(4, 2\)"):
        compare(partial(Items, arm_dim=2), "linucb")


def test_for_env_is_told_the_shared_features_while_the_arms_have_rows():
    ours = gym.make(ID, problem=ITEMS)
    envs = ours, Items(shared_dim=2), gym.wrappers.FlattenObservation(ours)
    assert [metadata_of_env(env)["shared_dim"] for env in envs] == [1, 2, None]


def test_a_wide_observation_is_refused_before_any_step():
    class Camera(gym.Env):
        observation_space = gym.spaces.Box(0, 255, (210, 160, 3), np.uint8)
        action_space, reset, step = gym.spaces.Discrete(2), None, None

    with pytest.raises(ValueError, match=r"too wide.*100,800"):
        compare(Camera, "uniform")


class Balancer(FirstArm):
    def act(self, x):
        return int(x[2] + 0.5 * x[3] > 0)


def test_episodes_are_ranked_by_their_return(tmp_path):
    results = compare("CartPole-v1", [FirstArm, Balancer], 1000, runs=1, out=tmp_path)
    env, lengths = gym.make("CartPole-v1"), [0]
    env.reset(seed=0)
    for _ in range(1000):
        lengths[-1] += 1
        if env.step(0)[2]:
            lengths.append(0)
            env.reset()
    returns = [np.mean(lengths[:-1]), 500]
    assert load_results(tmp_path).summary.episode_return_mean.tolist() == pytest.approx(returns)
    assert "episode" in results.table() and "do not plan" in str(results.notes)


def test_episodes_of_one_length_have_their_return_beside_the_reward():
    row = compare("MountainCar-v0", FirstArm, 450, runs=1).summary.iloc[0]
    assert (row.reward_mean, row.episode_return_mean) == (-1, -200)


def test_tuning_seeks_the_return_of_an_episode():
    class Leaning(Balancer):
        def __init__(self, is_right=0):
            self.act = super().act if is_right else lambda x: 0

    Leaning.search_space = {"is_right": "0|1"}
    results = compare("CartPole-v1", Leaning, 100, runs=1, tune=2)
    assert results.settings.options.tolist() == [{"is_right": 1}]


def test_an_episode_that_never_ends_beats_those_that_do():
    class Cliff(ShopWithMethod):
        def action_masks(self):
            return [True] * 3

        def step(self, arm):
            return self.show()[0], 1.0, arm == 0, False, {}

    results = compare(Cliff, [FirstArm, LastArm], 20, runs=1)
    assert results.summary.episode_return_mean.tolist() == [1, 20]


def test_a_model_sees_the_ends_of_episodes():
    models = []

    def remembered(env, seed):
        models.append(plain_a2c(env, seed))
        return models[-1]

    results = compare("CartPole-v1", remembered, 120, runs=1)
    lengths = [episode["l"] for episode in models[-1].ep_info_buffer]
    assert len(lengths) > 2 and all(episode["r"] > 0 for episode in models[-1].ep_info_buffer)
    assert results.summary.episode_return_mean.item() in (np.mean(lengths), np.mean(lengths[:-1]))


def test_a_bandit_env_gets_no_note_about_planning():
    assert not world_of(Shop).notes()


def test_a_table_of_rewards_alone_is_played_from_the_command_line(covbandit, tmp_path):
    clicks = 1 * (np.random.default_rng(0).random((400, 3)) < [0.1, 0.2, 0.8])
    pd.DataFrame(clicks, columns=list("abc")).to_csv(tmp_path / "ads.csv", index=False)
    line = "compare --data ads.csv --reward-columns a,b,c --agents uniform,ucb1 --runs 2 --out r"
    status, output = covbandit(line, "--jobs", 1)
    assert not status, output
    random, learned = pd.read_csv(tmp_path / "r/summary.csv").regret_mean
    assert learned < random / 2


def test_what_an_agent_imports_when_it_is_built_does_not_count_as_play(tmp_path, monkeypatch):
    class Slow(FirstArm):
        def __init__(self):
            import slow_library  # noqa: F401

        def update(self, x, arm, reward):
            time.wait(1)

    now = [0.0]
    (tmp_path / "slow_library.py").write_text("import time\ntime.wait(100)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(time, "perf_counter", lambda: sum(now))
    monkeypatch.setattr(time, "wait", now.append, raising=False)
    assert compare("static", Slow, 3, runs=1).runs.seconds.item() == 3 and sum(now) == 103


@pytest.mark.parametrize("name", ["forest", "squarecb", "neural-ucb"])
@pytest.mark.mostly_slow(one_in=3)
def test_our_agents_import_their_libraries_when_they_are_built(name, python):
    code = f"""if True:
        import sys, agents
        agent = agents.make({name!r}, 2, 1, seed=0)
        before = set(sys.modules)
        for step in range(300):
            agent.update([0.5], agent.act([0.5]), step % 2)
        print(*(m for m in set(sys.modules) - before if m.startswith(("torch", "sklearn"))))"""
    done = python("-c", code)
    assert done.returncode == 0 and len(done.stdout.split()) < 5, done.stdout + done.stderr


@pytest.mark.parametrize("late", ["delay=8", "delay=9", "batch=9", "batch=10", "delay=5:batch=5"])
def test_a_note_says_when_no_reward_arrives_before_the_last_decision(late):
    informed = []

    class Waiting(FirstArm):
        has_learned = False

        def act(self, x):
            informed.append(self.has_learned)
            return 0

        def update(self, x, arm, reward):
            self.has_learned = True

    notes = compare(f"waves:{late}", [Waiting], 10, runs=1).notes
    assert any("no agent can learn" in note for note in notes) != informed[9]


def test_a_condition_on_another_env_is_refused_with_where_it_works():
    with pytest.raises(ValueError, match=r"'delay'.*own problems only$"):
        compare("CartPole-v1:delay=3", "uniform", 10)


def test_a_logarithmic_axis_keeps_the_point_without_delay():
    results = compare("static:delay=0|1|10", ["ucb1"], horizon=50, runs=1)
    ax = results.plot(against="delay", log="x")
    assert ax.get_xscale() == "symlog"
    assert list(ax.lines[0].get_xdata()) == [0, 1, 10]
