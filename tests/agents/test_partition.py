"""`AdaptivePartition`, and what a subclass of a built-in agent is told about its overrides."""

import pickle
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import agents
from covbandit_lab import compare, plot_partition, rollout

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(file, name):
    return runpy.run_path(str(EXAMPLES / file))[name]


class Halving(agents.AdaptivePartition):
    def new_policy(self, bin, parent):
        return agents.UCB1(self.n_arms, seed=0)

    def should_split(self, bin):
        return bin.pulls >= 10 * 4**bin.depth


@pytest.mark.parametrize(
    ("problem", "gamma"),
    [("waves", 0.35), ("rings", 0.35), ("margin:alpha=2:beta=0.5", 0.35), ("margin:alpha=1", 2.0)],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_abse_on_the_base_class_pulls_as_abse_does(problem, gamma, seed):
    variant = example("abse_as_partition.py", "PartitionABSE")
    ours, theirs = (
        rollout(problem, partial(cls, gamma=gamma), 8000, seed) for cls in (agents.ABSE, variant)
    )
    assert ours.steps.arm.equals(theirs.steps.arm)
    assert len(theirs.agent.live_bins) == len(ours.agent.live_bins) > 1


def test_thompson_sampling_in_adaptive_bins_follows_the_covariate():
    variant = example("thompson_in_bins.py", "ThompsonInBins")
    binned, blind = compare("waves", [variant, "thompson"], 3000, runs=3).summary.regret_mean
    assert binned < blind / 2


def test_bins_are_in_the_covariates_units_and_a_question_makes_none():
    agent = Halving(2, 1, covariate_range=(10, 30))
    for _ in range(10):
        agent.update([12], agent.act([12]), 1.0)
    assert (agent.bin_at([30]).low, agent.bin_at([30]).high) == ((20,), (30,))
    assert agent.live_bins == ()
    agent.act([12])
    (live,) = pickle.loads(pickle.dumps(agent)).live_bins
    assert (live.low, live.side, live.parent.pulls) == ((10,), 0.5, 10)


@pytest.mark.parametrize("update", [([0.5], 2, 1.0), ([0.5, 0.5], 0, 1.0), ([0.5], 0, np.nan)])
def test_a_bad_update_teaches_nothing(update):
    agent = Halving(2, 1)
    with pytest.raises(ValueError):
        agent.update(*update)
    assert agent.bin_at([0.5]).pulls == 0


def test_a_variant_obeys_masks_and_late_rewards():
    results = compare("waves:available=0.6:delay=5:batch=(2,8)", Halving, 300, runs=1)
    assert not results.failures and results.summary.regret_mean.item() > 0


@pytest.mark.parametrize("problem", ["waves", "rings"])
def test_a_variant_is_drawn(problem, covbandit, tmp_path):
    ax = plot_partition(rollout(problem, Halving, 500).agent, problem)
    assert ax.patches or ax.collections
    agent = f"{__name__}:Halving"
    code, output = covbandit(f"watch --problem {problem} --agent {agent} --horizon 300 --frames 2")
    assert code == 0 and (tmp_path / "partition.gif").stat().st_size, output


def test_se_starts_with_the_given_arms_and_keeps_them_when_saved(tmp_path):
    agent = agents.SE(4, 100, arms=[3, 1])
    agent.save(tmp_path / "se")
    for one in (agent, agents.load(tmp_path / "se")):
        assert one.active_arms == (1, 3) and one.act(None) == 1
    with pytest.raises(ValueError, match="arm"):
        agents.SE(4, 100, arms=[])


def test_an_override_that_a_batch_passes_over_is_told():
    class Third(agents.ABSE):
        def act(self, x, mask=None):
            return 2

    with pytest.warns(UserWarning, match="Third overrides act, but act_batch does not call it"):
        Third(3, 1, 1000).act_batch([[0.1]] * 3)


@pytest.mark.parametrize("name", ["rounds_before_burst", "should_split", "estimate"])
def test_an_override_that_changes_no_pull_is_told(name):
    with pytest.warns(UserWarning, match=f"Mine (defines|overrides) {name}, but .* no pull"):
        type("Mine", (agents.ABSE,), {name: (200,) * 9})(3, 1, 1000)


def test_a_policy_that_drops_no_arm_keeps_all_active_and_pictures_show_the_most_pulled():
    agent = rollout("waves", Halving, 500).agent
    assert {one.active_arms for one in agent.live_bins} == {(0, 1, 2)}
    assert plot_partition(agent, "waves").get_yticklabels()[0].get_text() == "most\npulled"


@pytest.mark.parametrize(
    ("members", "problem", "message"),
    [
        ({"new_policy": lambda *_: agents.SE(2, 100)}, "waves", "number all 3 arms"),
        ({"should_split": lambda *_: None}, "waves", "returned None"),
        ({"__init__": lambda self: None}, "waves", r"super\(\).__init__"),
        ({}, "offers", "arms that have features"),
    ],
)
def test_slips_in_a_variant_are_named(members, problem, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rollout(problem, type("Variant", (Halving,), members), 50)


@pytest.mark.parametrize(("problem", "beta"), [("margin:alpha=2:beta=0.5", 0.5), ("iris", 1)])
def test_a_variant_gets_the_declared_smoothness_or_abses_default(problem, beta):
    variant = example("abse_as_partition.py", "PartitionABSE")
    assert rollout(problem, variant, 20).agent.beta == beta
