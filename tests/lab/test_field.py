"""Comparisons in a problem's own units, on other people's envs, and by other measures."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import agents
from agents.harness import agent_seed
from agents.registry import AGENTS
from covbandit_env import CovBanditEnv, make_problem
from covbandit_lab import compare, load_results, plot_decisions, plot_partition, plot_problem
from tests.helpers import ROOT
from tests.helpers.envs import STANDARD, shop
from tests.helpers.lab import FirstArm, loop


class Cafe(gym.Env):
    """Each of three guests has a favourite, which pays 20."""

    action_space = gym.spaces.Discrete(3)
    observation_space = gym.spaces.Dict(
        guest=gym.spaces.Discrete(3), rain=gym.spaces.MultiBinary(1)
    )

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.guest = int(self.np_random.integers(3))
        return {"guest": self.guest, "rain": np.zeros(1, np.int8)}, {}

    def step(self, action):
        return (
            {"guest": 0, "rain": np.ones(1, np.int8)},
            20.0 * (action == self.guest),
            True,
            False,
            {},
        )


gym.register("Cafe-v0", Cafe)


@pytest.mark.parametrize("problem", [*STANDARD, shop()], ids=str)
@pytest.mark.mostly_slow(one_in=5)
def test_every_agent_plays_through_compare_as_through_for_env(problem):
    runs = compare(problem, [*AGENTS, "a2c"], 60, runs=1).runs.set_index("agent").regret
    env = CovBanditEnv(problem, 60)
    for name in ("abse", "doubling", "linucb", "auto"):
        agent = AGENTS[name].for_env(env, seed=agent_seed(0))
        assert loop(agent, env, 0)[-1] == pytest.approx(runs[name])
    assert len(runs) == len(AGENTS) + 1


def test_a_users_agent_sees_raw_values_and_the_ranges_that_it_names():
    class Told(FirstArm):
        def __init__(self, covariate_range, reward_range):
            assert covariate_range[0].tolist() == [18, 0] and reward_range[1] > 80

        def update(self, x, arm, reward):
            assert x[0] >= 18 and reward % 1 == 0

    assert not compare(shop(), Told, 50, runs=1).failures


@pytest.mark.parametrize(
    ("problem", "count"),
    [("testbed", 3), ("testbed:problem_seed=1", 1), ("testbed:problem_seed=1:redraw=true", 3)],
)
def test_a_redrawn_problem_differs_by_run_and_not_by_agent(problem, count):
    runs = compare(problem, {"a": FirstArm, "b": FirstArm}, 1, runs=3, seed=5).runs
    assert runs.regret.nunique() == count and runs.regret[:3].tolist() == runs.regret[3:].tolist()


def test_the_textbooks_figure(covbandit, tmp_path):
    line = "compare --problem testbed --runs 150 --metric best-pulls,reward --out r --agents"
    assert covbandit(line, "epsilon-greedy:initial=0:epsilon=0|0.01|0.1")[0] == 0
    curves = pd.read_csv(tmp_path / "r/curves.csv").query("step == 1000")
    assert curves.best_pulls_mean.tolist() == pytest.approx([0.36, 0.61, 0.81], abs=0.09)


@pytest.mark.parametrize("env", ["Cafe-v0", Cafe, f"{__name__}:Cafe", Cafe()], ids=type)
def test_any_env_is_ranked_by_reward(env, tmp_path):
    results = compare(env, ["uniform", "linucb", FirstArm], 300, runs=5, out=tmp_path)
    assert results.summary.reward_mean.tolist() == pytest.approx([6.7, 19.5, 6.7], abs=1)
    assert load_results(tmp_path).table().count("**") == 2 and "no regret" in results.notes[-1]
    with pytest.raises(ValueError, match="no regret"):
        results.table(metric="regret")


@pytest.mark.slow
def test_a_foreign_env_on_workers_with_a_model_and_with_its_own_regret():
    settings = ["Cafe-v0", "CartPole-v1"], ["bse", "a2c"], 50, 1
    assert compare(*settings, jobs=2).curves.equals(compare(*settings).curves)
    ours, foreign = compare(["waves", "CovBandit-v0"], FirstArm, 99, runs=1).runs.regret
    assert ours == pytest.approx(foreign)


def test_the_measures_equal_a_count_by_hand(tmp_path, covbandit):
    env, agent, steps = (
        CovBanditEnv("wheel", 500),
        agents.make("uniform", 5, seed=agent_seed(0)),
        [],
    )
    env.reset(seed=0)
    for _ in range(500):
        _, reward, _, _, info = env.step(agent.act(None))
        steps.append([reward, info["regret"] == 0, info["regret"]])
    row = compare("wheel", "uniform", 500, runs=1, out="r").measures.iloc[0]
    expected = [*np.mean(steps, axis=0)[:2], np.mean(steps[450:], axis=0)[2]]
    assert [row.reward_mean, row.best_pulls_mean, row.final_regret_mean] == pytest.approx(expected)
    assert f"{expected[1]:.3f}" in covbandit("table r --metric best-pulls")[1]
    assert covbandit("plot r --metric reward,final-regret")[0] == 0
    assert "share of best pulls" in (tmp_path / "r/report.html").read_text("utf-8")


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_folder_says_which_measures_it_lacks(version):
    results = load_results(ROOT / f"tests/fixtures/results-v{version}")
    assert results.metrics == ["regret", "final-regret"] and "reward, best-pulls" in str(
        results.notes
    )
    with pytest.raises(ValueError, match="earlier release"):
        results.plot(metric="reward")


@pytest.mark.parametrize("name", STANDARD)
def test_pictures_are_drawn_in_the_problems_units(name):
    problem = make_problem(name)
    loop(agent := agents.PracticalABSE.for_env(env := CovBanditEnv(problem, 300)), env, 0)
    for ax in (
        plot_problem(problem),
        plot_decisions(agent, problem),
        plot_partition(agent, problem),
    ):
        ticks = [float(label.get_text()) for label in ax.get_xticklabels()]
        assert ticks[0] == np.ravel(problem.declared()["covariate_range"][0])[0]
