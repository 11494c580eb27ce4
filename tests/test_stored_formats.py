"""Files written by each format version stay readable. Add fixtures; never rewrite them."""

import json
import shutil

import pytest

import agents
from covbandit_env import Scaling
from covbandit_lab import compare, load_results
from tests.helpers import ROOT
from tests.helpers.agents import carry_on

FIXTURES = ROOT / "tests/fixtures"
SAVED = [
    (version, name, expected)
    for version in (1, 2, 3, 4, 5)
    for name, expected in json.loads(
        (FIXTURES / f"agents-v{version}/expected.json").read_text("utf-8")
    ).items()
]
IMPROVING = ("auto", "abse-practical", "tracking")
PLAY_OTHERWISE = {"epsilon-greedy", *IMPROVING}  # than they did when the fixtures were written


@pytest.mark.parametrize(("version", "name", "expected"), SAVED)
def test_agents(version, name, expected):
    agent = agents.load(FIXTURES / f"agents-v{version}/{name}.npz")
    slack = 0.03 if name in IMPROVING else 1e-9
    assert agent.estimate([0.2, 0.7]) == pytest.approx(expected["estimate"], abs=slack)
    pulled = carry_on(agent, 10)
    assert name in PLAY_OTHERWISE or name.startswith("neural") or pulled == expected["next_arms"]


@pytest.mark.parametrize(("version", "name"), [case[:2] for case in SAVED if case[1] in IMPROVING])
def test_our_agents_play_on_and_are_saved_again(version, name, tmp_path):
    agent = agents.load(FIXTURES / f"agents-v{version}/{name}.npz")
    pulled = carry_on(agent, 1000)
    agent.save(tmp_path / "again.npz")
    assert carry_on(agents.load(tmp_path / "again.npz")) == carry_on(agent)
    assert pulled.count(2) < 60
    assert agent.predict([[0.1, 0.5], [0.9, 0.5]], deterministic=True)[0].tolist() == [1, 0]


def test_results_v1(tmp_path):
    results = load_results(FIXTURES / "results-v1")
    assert results.runs.agent.tolist() == ["se", "se"]
    assert results.runs.regret.tolist() == pytest.approx([1.5, 1.5])
    assert len(results.failures) == 2
    results.write(tmp_path)
    assert (tmp_path / "regret.png").exists()


def test_results_v2():
    results = load_results(FIXTURES / "results-v2")
    assert results.summary.agent.tolist() == ["se", "bse:gamma=0.5", "bse:gamma=1"]
    assert results.runs.regret.tolist()[:2] == pytest.approx([1.5, 1.5])


def test_results_v3():
    results = load_results(FIXTURES / "results-v3")
    assert results.measures.best_pulls_mean.tolist()[-1] == 1 and len(results.metrics) == 4
    assert results._data.outcomes[0].changes == [5]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_agents_had_the_seed_of_the_game_before_results_v4(version):
    runs = load_results(FIXTURES / f"results-v{version}").runs
    assert runs.agent_seed.tolist() == runs.seed.tolist()


def test_results_v4():
    results = load_results(FIXTURES / "results-v4")
    assert results.runs.agent_seed.tolist() == [804681139, 901994809]
    assert results.runs.problem_seed.tolist() == [0, 1]
    assert results.notes == ["testbed, played by uniform: a reward left its estimated range."]


def test_an_agent_for_arms_with_features_v3():
    agent = agents.load(FIXTURES / "agents-v3/arm-features.npz")
    assert agent.estimate([[0, 0.5], [1, 0.5]]) == pytest.approx([0, 1], abs=0.1)


def test_scaling_v1():
    scaling = Scaling.load(FIXTURES / "scaling-v1.json")
    row = {"size": "2,5", "day": "03/01/2024", "kind": "B"}
    assert scaling.transform(row).tolist() == [[0.5, 1, 1]]
    assert scaling.arm_names == ("no", "yes")


def test_scaling_v2():
    scaling = Scaling.load(FIXTURES / "scaling-v2.json")
    row = {"weight": "1.5 kg", "price": "USD 3.00", "at": "18:00", "kind": "B"}
    assert scaling.transform(row).tolist() == [[0.5, 0, 1, 1]]
    assert scaling.reward(4) == 0.5


def test_scaling_v3():
    scaling = Scaling.load(FIXTURES / "scaling-v3.json")
    assert scaling.transform({"age": 40, "city": "b"}).tolist() == [[0.5, 1]]
    assert scaling.reward(1) == 0.75


def test_results_v4_get_their_specs_from_their_labels(tmp_path):
    folder = shutil.copytree(FIXTURES / "results-v4-tuned", tmp_path / "r")
    results, trials = load_results(folder), load_results(folder / "tuning")
    assert results.settings.name.tolist() == ["Best", "se:gamma=0.5|1", "chance"]
    assert results.settings.options.tolist() == [{}, {"gamma": 1}, {}]
    assert trials.select("se").summary.gamma.tolist() == [1, 0.5]
    results.write(folder)
    assert "Best (sees the means)" in (folder / "report.html").read_text("utf-8")
    entrants = {"Best": "oracle", "se:gamma=0.5|1": "se:gamma=0.5|1", "chance": "uniform"}
    again = compare("static:dim=1", entrants, 10, runs=2, tune=2, tune_runs=1, out=folder)
    assert (again.reused, len(load_results(folder).runs)) == (1, 6)


def test_results_v5():
    results = load_results(FIXTURES / "results-v5")
    assert results.runs.gamma.tolist() == [0.35, 1, 0.35, 1]
    assert results.runs.rounds.tolist() == [8, 5, 17, 10]
    assert results.rates().theory.tolist() == [0.5, 0.5]
