"""An agent gives the same runs, columns and tuning in every form and under any label."""

import re
from functools import partial

import pandas as pd
import pytest
from scipy import stats

import agents
from agents.harness import AGENTS
from covbandit_env import make_problem
from covbandit_lab import compare, load_results
from tests.helpers.lab import FirstArm, Fixed, played

pytestmark = pytest.mark.mostly_slow(one_in=3)

FORMS = {
    "text": lambda gamma: f"abse:gamma={gamma}",
    "partial": lambda gamma: partial(agents.ABSE, gamma=gamma),
    "nested": lambda gamma: partial(partial(agents.ABSE, gamma=9), gamma=gamma),
    "make": lambda gamma: partial(agents.make, "abse", gamma=gamma),
    "make with text": lambda gamma: partial(agents.make, f"abse:gamma={gamma}", seed=3),
    "module": lambda gamma: f"agents:ABSE:gamma={gamma}",
    "object": lambda gamma: agents.ABSE(2, 1, 400, beta=0.5, gamma=gamma),
}
ROUGH = "margin:alpha=2:beta=0.5"


def numbers(results):
    return results.runs.drop(columns=["agent", "seconds"])


@pytest.mark.parametrize("is_labelled", [False, True])
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_sweep_is_the_same_in_every_form(form, is_labelled):
    entries = [form(0.1), form(0.3)]
    entries = dict(zip(["eager", "uniform"], entries, strict=True)) if is_labelled else entries
    results = compare(ROUGH, entries, 400, runs=2)
    expected = compare(ROUGH, "abse:gamma=0.1|0.3", 400, runs=2)
    pd.testing.assert_frame_equal(numbers(results), numbers(expected))
    (line,) = results.plot(against="gamma").lines
    assert line.get_xdata().tolist() == [0.1, 0.3] and len(results.select("abse").runs) == 4


@pytest.mark.parametrize("name", ["abse", "bse", "linucb", "doubling", "exp3"])
def test_a_class_is_tuned_like_its_name(name):
    forms = [name, AGENTS[name], partial(agents.make, name), type("Mine", (AGENTS[name],), {})]
    found = [compare("waves", {"a": form}, 200, runs=1, tune=3, tune_runs=1) for form in forms]
    assert found[0].settings.tuned.all()
    for results in found[1:]:
        assert results.settings.equals(found[0].settings) and numbers(results).equals(
            numbers(found[0])
        )


def test_the_oracle_is_no_learner_under_any_label(tmp_path):
    def row(label, other):
        entrants = {label: "oracle", other: "ucb1", "u": "uniform"}
        compare("static", entrants, 500, out=(folder := tmp_path / f"{len(label)}"))
        return load_results(folder).table().splitlines()[2:4]

    cells, relative = row("The best", "oracle")
    assert [cells, relative] == row("oracle", "ucb") and relative.split(" | ")[2] == "1.00"
    assert re.search(r"\| 0\.0 ± 0\.0 \| \*\*", cells)


def test_the_runs_of_a_built_in_class_are_reused_until_its_options_change(tmp_path):
    def reused(gamma):
        return compare("static", {"a": partial(agents.SE, gamma=gamma)}, 20, 1, out=tmp_path).reused

    assert [reused(1), reused(1), reused(2)] == [0, 1, 0]


def test_an_own_sweep_has_labels_columns_and_its_default():
    results = compare("static", [Fixed, partial(Fixed, 2), partial(Fixed, arm=4)], 10, runs=1)
    assert results.summary.agent.tolist() == ["Fixed", "Fixed:arm=2", "Fixed:arm=4"]
    assert results.summary.arm.tolist() == [0, 2, 4]
    assert [line.get_label() for line in results.plot(against="arm").lines] == ["Fixed"]


@pytest.mark.parametrize(
    "problems",
    [
        {"steep": "margin:alpha=0.5", "flat": "margin:alpha=1"},
        [make_problem("margin", alpha=0.5), make_problem("margin", alpha=1)],
    ],
)
def test_a_problems_options_are_columns_too(problems, tmp_path):
    compare(problems, "se", 10, runs=1, out=tmp_path)
    assert load_results(tmp_path).summary.alpha.tolist() == [0.5, 1]


@pytest.mark.parametrize(
    "agent",
    [
        agents.ABSE(3, 1, 100),
        lambda: agents.BSE(3, 1, 100),
        partial(agents.ABSE, 3, 1, 100),
        "se:horizon=100",
    ],
)
def test_an_agent_that_was_built_for_another_horizon_gets_a_note(agent):
    def notes(horizon):
        return " ".join(compare("waves", agent, horizon, runs=1).notes)

    assert "built for a horizon of 100, and the game has 2,000 steps" in notes(2000)
    assert "built for" not in notes(100)


def test_every_built_in_class_is_exported_and_made_from_text():
    assert all(getattr(agents, cls.__name__) is cls for cls in AGENTS.values())
    assert {cls.__name__ for cls in AGENTS.values()} <= set(agents.__all__)
    assert agents.make("abse:gamma=0.5", 2, 1, 1000).gamma == 0.5
    with pytest.raises(ValueError, match="gamma is given twice"):
        agents.make("abse:gamma=0.5", 2, 1, 1000, gamma=1)


class Holder(FirstArm):
    def __init__(self, **options):
        self.inner = agents.ABSE(**options)


class Scaled(FirstArm):
    def __init__(self, n_arms, reward_range):
        self.inner, self.reward_range = self, reward_range


@pytest.mark.parametrize(
    ("factory", "beta"),
    [
        (lambda **options: agents.ABSE(**options), 0.5),
        (lambda **options: agents.make("abse", **options), 0.5),
        (lambda **options: agents.ABSE(beta=0.25, **options), 0.25),
        (Holder, 0.5),
    ],
)
def test_bare_keywords_reach_the_agent_behind_them(factory, beta):
    agent, _ = played(factory, ROUGH, 50)
    assert getattr(agent, "inner", agent).beta == beta
    assert not compare("wheel", factory, 50, runs=1).failures


def test_bare_keywords_find_a_range_that_is_required():
    assert played(lambda **options: Scaled(**options), "waves", 5)[0].reward_range == (0, 1)


def test_a_mistake_behind_bare_keywords_is_reported_as_it_is():
    with pytest.raises(RuntimeError, match="unsupported operand"):
        compare("waves", lambda **options: options["n_arms"] + "1", 5, runs=1)


def test_a_factory_needs_no_source_file(python):
    code = """if True:
        from covbandit_lab import compare
        class Mine:
            def __init__(self, n_arms): self.arm = n_arms - 1
            def act(self, x): return self.arm
            def update(self, *_): pass
        def factory(**options): return Mine(**options)
        print(compare('static', factory, 10, runs=1).summary.regret_mean.item())"""
    assert python("-c", code).stdout.strip() == "0.0"


def test_a_space_takes_lists_and_distributions(tmp_path):
    class Mine(Fixed):
        search_space = {  # noqa: RUF012
            "arm": [1, 4],
            "rate": stats.loguniform(0.05, 2),
            "depth": stats.randint(2, 5),
            "layers": [(8,), (8, 8)],
        }

        def __init__(self, arm=0, rate=1.0, depth=2, layers=()):
            assert type(depth) is int and type(layers) is tuple
            self.arm = arm

    results = compare("static", Mine, 10, runs=1, tune=8, tune_runs=1, out=tmp_path)
    trials = load_results(tmp_path / "tuning").select("Mine").summary
    assert len(trials) == trials.rate.nunique() == 8 and trials.rate.between(0.05, 2).all()
    assert set(trials.depth) == {2, 3, 4} and trials.rate[1] == 0.316
    assert load_results(tmp_path).settings.equals(results.settings)
    assert results.settings.options[0]["arm"] == 4 and "rate=loguniform(0.05, 2)" in str(
        results.notes
    )


def test_a_folder_takes_the_class_in_place_of_the_name(tmp_path):
    named = compare("waves", {"L": "linucb"}, 100, runs=2, out=tmp_path)
    for agent in (agents.LinUCB, agents.LinUCB.for_env, "linucb"):
        again = compare("waves", {"L": agent}, 100, runs=2, out=tmp_path)
        assert again.runs.regret.equals(named.runs.regret)
    with pytest.raises(ValueError, match="has changed, for L on waves"):
        compare("waves", {"L": "linucb:bonus=2"}, 100, runs=3, out=tmp_path)


def test_an_agent_that_gains_a_search_space_replaces_its_untuned_runs(tmp_path):
    class Arm(Fixed):
        pass

    def tuned():
        return compare("static", [Arm, "linucb"], 50, runs=2, tune=2, tune_runs=1, out=tmp_path)

    tuned()
    Arm.search_space = {"arm": [4]}
    with pytest.warns(UserWarning, match="another setting for Arm"):
        assert tuned().summary.set_index("agent").regret_mean["Arm (tuned)"] == 0
    assert len(list(tmp_path.glob("replaced/*"))) == 2


def test_an_agent_that_was_built_without_a_seed_is_noted():
    for seed, count in ((None, 1), (0, 0)):
        notes = compare("waves", agents.make("lints", n_arms=3, dim=1, seed=seed), 20, runs=1).notes
        assert sum("without a seed" in note for note in notes) == count


@pytest.mark.parametrize("seed", range(3))
def test_a_small_budget_finds_a_gamma_that_learns(seed):
    results = compare("waves", ["bse", "abse", "uniform"], 1000, 3, seed, tune=3, tune_runs=2)
    *tuned, random = results.summary.regret_mean
    assert max(tuned) < random / 2
