"""Each adapter against its library, used directly."""

import pickle

import numpy as np
import pytest
from coba.learners import LinUCBLearner
from mabwiser.mab import MAB, LearningPolicy
from river import bandit
from vowpalwabbit import Workspace

from tests.helpers.agents import (
    LIBRARIES,
    K,
    carry_on,
    history,
    make,
    share_of_random_regret,
    trained,
)

pytestmark = pytest.mark.mostly_slow(one_in=3)

ARGS = "--cb_explore_adf --epsilon 0.3 -q ax"


def steps(agent):
    """Yield the centred covariate and its arm, with the step before and its reward."""
    for x, arm, xs, arms, rewards in history(agent, 80):
        yield 2 * x - 1, arm, len(xs) and (2 * xs[-1] - 1, int(arms[-1]), rewards[-1])


@pytest.mark.parametrize("given", ["args", "learner"])
def test_vw_is_told_costs_and_propensities(given):
    model, lines, chances = Workspace(f"{ARGS} --quiet"), [], []
    agent = make("vw", **{given: ARGS if given == "args" else Workspace(f"{ARGS} --quiet")})
    for x, _, before in steps(agent):
        if before:
            _, arm, reward = before
            lines[1 + arm] = f"0:{-reward}:{chances[arm]} {lines[1 + arm]}"
            model.learn(lines)
        lines = [f"shared |x f0:{x[0]:.6f} f1:{x[1]:.6f}", *(f"|a arm{a}" for a in range(K))]
        chances = model.predict(lines)
        assert agent.probabilities((x + 1) / 2) == pytest.approx(chances, abs=1e-6)


@pytest.mark.parametrize(
    "options", [{"alpha": 2, "beta": 1}, {"learner": bandit.LinUCBDisjoint(2, seed=0)}]
)
def test_river(options):
    policy = bandit.LinUCBDisjoint(alpha=2, seed=0)
    for x, arm, before in steps(make("river", **options)):
        if before:
            policy.update(before[1], dict(enumerate([*before[0], 1])), before[2])
        assert arm == policy.pull(list(range(K)), dict(enumerate([*x, 1])))


@pytest.mark.parametrize("options", [{"alpha": 0.3}, {"learner": LearningPolicy.LinUCB(0.3)}])
def test_mabwiser_is_asked_only_after_a_first_fit(options):
    model = MAB(list(range(K)), LearningPolicy.LinUCB(0.3), seed=0)
    for step, (x, arm, before) in enumerate(steps(make("mabwiser", **options))):
        if before:
            model.partial_fit([before[1]], [before[2]], [[*before[0], 1]])
        assert step < K or arm == model.predict([[*x, 1]])


@pytest.mark.parametrize("options", [{"alpha": 0.3}, {"learner": LinUCBLearner(0.3, seed=0)}])
def test_coba(options):
    learner, actions = (
        LinUCBLearner(0.3, seed=0),
        [tuple(row) for row in np.eye(K, dtype=int).tolist()],
    )
    for x, arm, before in steps(make("coba", **options)):
        if before:
            learner.learn(before[0].tolist(), actions[before[1]], before[2], 1)
        assert actions[arm] == learner.predict(x.tolist(), actions)[0]


@pytest.mark.parametrize("name", LIBRARIES)
def test_it_is_seeded_and_pickled_but_cannot_save(name, tmp_path):
    agent = trained(name, 60)
    twin = pickle.loads(pickle.dumps(agent))
    assert carry_on(agent) == carry_on(twin) == carry_on(trained(name, 60))
    assert {agent.act([0.9, 0.5], mask=[0, 1, 1]) for _ in range(9)} <= {1, 2}
    with pytest.raises(ValueError, match="cannot save"):
        agent.save(tmp_path / "agent")
    with pytest.raises(ValueError, match="does not tell"):
        agent.estimate([0.5, 0.5])
    with pytest.raises(ValueError, match="no_such"):
        make(name, no_such=1)


@pytest.mark.parametrize("name", [*LIBRARIES, "mabwiser:learner=UCB1:alpha=0.1:neighbours=20"])
@pytest.mark.statistical
def test_it_learns_in_a_problems_own_units(name, seed):
    assert share_of_random_regret("gaussian-linear:dim=2:n_arms=3", name, 500, seed) < 0.7


def arguments(**options):
    return make("vw", **options)._model.get_arguments() + " "


def test_vw_is_sent_zeros_and_ones_as_sparse_features():
    agent, model = make("vw", args=ARGS), Workspace(f"{ARGS} --quiet")
    for x, features in [([1, 0], "b0"), ([0, 0.75], "f1:0.5"), ([1, 0], "b0 f1:-1")]:
        agent.update(x, 1, 1.0)
        model.learn([f"shared |x {features}", "|a arm0", f"0:-1:{1 / K} |a arm1", "|a arm2"])
    for feature in ("b0", "f1"):
        ours, theirs = (m.get_weight_from_name(feature, "x") for m in (agent._model, model))
        assert ours == pytest.approx(theirs) and ours != 0


@pytest.mark.parametrize(
    "name",
    [
        "vw:preset=regcb:mellowness=0.1",
        "vw:args=--cb_explore_adf --regcbopt -q ax",
        "vw:args=--cb_explore_adf --regcb -q ax",
        "vw:elim=true:gamma_scale=10",
    ],
)
@pytest.mark.statistical
def test_vws_confidence_bounds_know_the_range_of_costs(name, seed):
    assert share_of_random_regret("linear", name, 2000, seed) < 0.6


@pytest.mark.parametrize("preset", ["squarecb", "regcb"])
@pytest.mark.statistical
def test_vws_presets_learn_a_table(preset, seed):
    assert share_of_random_regret("breast-cancer", f"vw:preset={preset}", 500, seed) < 0.4


def test_vw_obeys_its_options():
    assert "--squarecb" not in arguments(squarecb=False, epsilon=0.1)
    assert "--cubic" in arguments() and "--cubic" not in arguments(cubic=False)
    assert "--gamma_scale 7 " in arguments(gamma_scale=7)
    assert "--gamma_scale 1 " in arguments(unbounded=["rewards"])
    assert "--gamma_exponent" not in arguments(unbounded=["rewards"], gamma_scale=7)
    assert "--random_seed 5 " in arguments(random_seed=5)
    assert "--cb_min_cost -2 " in arguments(preset="regcb", cb_min_cost=-2)
    assert "--cb_min_cost -1 " in arguments(learner=Workspace("--cb_explore_adf --regcb --quiet"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mellowness": 0.1}, "would ignore mellowness"),
        ({"preset": "regcb", "gamma_scale": 10}, "would ignore gamma_scale"),
        ({"squarecb": False, "gamma_scale": 10}, "would ignore gamma_scale"),
        ({"args": f"{ARGS} --gamma_scale 10"}, "would ignore gamma_scale"),
        ({"no_such": False}, "no flag 'no_such'"),
        ({"preset": "regbc"}, "Did you mean 'regcb'"),
        ({"preset": "regcb", "args": ARGS}, "only one of"),
    ],
)
def test_vw_refuses_options_that_would_do_nothing(options, message):
    with pytest.raises(ValueError, match=message):
        make("vw", **options)


def test_mabwiser_refuses_neighbours_beside_a_whole_bandit():
    with pytest.raises(ValueError, match="leave out neighbours"):
        make("mabwiser", learner=MAB(list(range(K)), LearningPolicy.UCB1()), neighbours=5)
