import gymnasium as gym
import numpy as np
import pytest

import agents
from covbandit_lab import compare
from tests.helpers.lab import FirstArm, OutOfRange, loop, played


class GlobalRandom(FirstArm):
    def act(self, x):
        return np.random.randint(2)


@pytest.mark.parametrize("name", ["se", "bse", "abse", "doubling", "uniform"])
@pytest.mark.parametrize(("problem", "horizon"), [("waves", 15_000), ("digits", None)])
def test_a_run_equals_the_ordinary_loop_on_its_seed(name, problem, horizon):
    env = gym.make("CovBandit-v0", problem=problem, horizon=horizon)
    results = compare(problem, name, horizon, runs=1, seed=7)
    seed, curves = results.runs.agent_seed.item(), results.curves
    agent = agents.registry.AGENTS[name].for_env(env, **{"seed": seed} if name == "uniform" else {})
    expected = loop(agent, env, seed=7)[curves.step - 1]
    assert curves.regret_mean.to_numpy() == pytest.approx(expected, rel=1e-10)


def test_a_subclass_is_not_bypassed_by_the_bulk_path():
    class Stubborn(agents.SE):
        def act(self, x):
            return 4

    assert compare("static", Stubborn, 100, runs=1).summary.regret_mean[0] == 0


def test_every_way_to_name_an_agent_plays_the_same_games():
    ways = {"a": FirstArm, "b": FirstArm(), "c": lambda: FirstArm(), "d": f"{__name__}:FirstArm"}
    results = compare("waves", ways, 200, runs=3)
    assert results.runs.groupby("seed").regret.nunique().tolist() == [1, 1, 1]
    assert results.runs.regret.nunique() == 3
    assert not results.differences.distinct.any()


def test_intervals_and_paired_differences():
    from scipy import stats

    results = compare("waves", ["uniform", "bse", "oracle"], 3000, runs=5)
    regret = results.runs.pivot(index="seed", columns="agent", values="regret")
    row = results.summary.set_index("agent").loc["bse"]
    expected = stats.ttest_1samp(regret.bse, 0).confidence_interval()
    assert (row.regret_ci_low, row.regret_ci_high) == pytest.approx(tuple(expected))
    pair = results.differences.set_index(["agent", "other"]).loc["bse", "uniform"]
    expected = stats.ttest_rel(regret.uniform, regret.bse).confidence_interval()
    assert (pair.ci_low, pair.ci_high, pair.distinct) == pytest.approx((*expected, True))
    assert (regret.oracle == 0).all()


def test_the_note_appears_only_while_the_paper_agents_explore():
    (note,) = compare("rings", ["uniform", "abse"], runs=1).notes
    assert "exploring almost everywhere: abse on rings" in note
    assert compare("margin", "abse", 10**6, runs=1).notes == []
    (note,) = compare("waves", {"mine": "se"}, runs=1).notes
    assert "ignores the covariate" in note and "constants" not in note
    assert "constants" in compare("static", "se", 100, runs=1).notes[0]


def test_a_failing_agent_is_reported_and_the_others_kept():
    with pytest.warns(RuntimeWarning, match="OutOfRange failed on waves.*0 to 2"):
        results = compare("waves", [OutOfRange, "se"], 50, runs=2)
    assert results.summary.agent.tolist() == ["se"]
    assert len(results.failures) == 2
    with pytest.raises(RuntimeError, match="arm must be"):
        compare("waves", OutOfRange, 50)


def test_agents_that_use_the_global_generator_repeat_and_leave_it_alone():
    np.random.seed(1)
    first, second = (compare("margin", GlobalRandom, 50, runs=2).runs.regret for _ in range(2))
    assert first.tolist() == second.tolist()
    assert np.random.random() == np.random.RandomState(1).random()


@pytest.mark.parametrize("name", ["ppo", "dqn", "a2c"])
def test_deep_rl_trains_on_exactly_the_paired_game(name):
    horizon = 261  # no multiple of a rollout
    learner, regrets = played(name, "margin", horizon, seed=3)
    assert type(learner).__module__.startswith("stable_baselines3")
    assert learner._n_updates > 0
    env = gym.make("CovBandit-v0", problem="margin")
    xs = [env.reset(seed=3)[0][0], *(env.step(0)[0][0] for _ in range(horizon - 1))]
    assert all(r in (0, abs(float(x) - 0.5)) for r, x in zip(regrets, xs, strict=True))
    summary = compare("margin", name, horizon, runs=1, seed=3).summary
    assert summary.regret_mean[0] == pytest.approx(sum(regrets))
