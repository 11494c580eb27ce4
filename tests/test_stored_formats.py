"""Files written by each format version stay readable. Add fixtures; never rewrite them."""

import json

import pytest

import agents
from covbandit_env import Scaling
from covbandit_lab import load_results
from tests.agents.test_interface import carry_on
from tests.conftest import ROOT

FIXTURES = ROOT / "tests/fixtures"
EXPECTED = json.loads((FIXTURES / "agents-v1/expected.json").read_text())
PLAY_OTHERWISE = {"epsilon-greedy"}  # than they did when the fixtures were written


@pytest.mark.parametrize("name", EXPECTED)
def test_agents_v1(name):
    agent = agents.load(FIXTURES / f"agents-v1/{name}.npz")
    assert agent.estimate([0.2, 0.7]) == pytest.approx(EXPECTED[name]["estimate"])
    pulled = carry_on(agent, 10)
    assert name in PLAY_OTHERWISE or pulled == EXPECTED[name]["next_arms"]


def test_results_v1(tmp_path):
    results = load_results(FIXTURES / "results-v1")
    assert results.runs.agent.tolist() == ["se", "se"]
    assert results.runs.regret.tolist() == pytest.approx([1.5, 1.5])
    assert len(results.failures) == 2
    results.write(tmp_path)
    assert (tmp_path / "regret.png").exists()


def test_scaling_v1():
    scaling = Scaling.load(FIXTURES / "scaling-v1.json")
    row = {"size": "2,5", "day": "03/01/2024", "kind": "B"}
    assert scaling.transform(row).tolist() == [[0.5, 1, 1]]
    assert scaling.arm_names == ("no", "yes")
