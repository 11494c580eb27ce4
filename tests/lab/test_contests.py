"""`covbandit benchmark` and `play`."""

import io
import re

import pandas as pd
import pytest

from covbandit_env import make_problem
from covbandit_lab import load_results
from covbandit_lab.contests import suite
from covbandit_lab.sweep.experiment import Tuning
from tests.helpers.lab import random_regret

FIRST = """
class Agent:
    def act(self, x): return {}
    def update(self, x, arm, reward): pass
"""


def test_the_scorecard_scores_every_group_and_resumes(covbandit, tmp_path, monkeypatch):
    monkeypatch.setattr(suite, "STEPS", 40)
    monkeypatch.setattr("covbandit_lab.results.files._MAX_PANELS", 1)
    monkeypatch.setattr("covbandit_lab.results.report._GAMES_WITH_PICTURES", 0)
    (tmp_path / "mine.py").write_text(FIRST.format(0))
    line = "benchmark --agents mine:Agent --references oracle,linucb --runs 2 --jobs 1 --out b"
    assert covbandit(line)[0] == 0
    card = pd.read_csv(tmp_path / "b/scorecard.csv").set_index(["agent", "group"])
    assert card.score["oracle"].tolist() == [1] * 11
    assert card.absence["mine:Agent", "arm features"] == "–"
    runs = load_results("b").select("linucb", ["waves", "rings"]).runs
    random = [random_regret(run.problem, 40, run.seed) for run in runs.itertuples()]
    by_hand = (1 - runs.regret / random).mean()
    assert card.score["linucb", "smooth"] == pytest.approx(by_hand)
    links = re.findall(
        r"report.html#(game-\d+)", (tmp_path / "b/scorecard.html").read_text("utf-8")
    )
    assert f'id="{links[1]}">linear,' in (tmp_path / "b/report.html").read_text("utf-8")
    assert "oracle & 1.00" in (tmp_path / "b/scorecard.tex").read_text("utf-8")
    assert "Reusing 126 of 164 runs" in covbandit(line)[1]


def test_the_scorecard_shows_an_agent_as_it_is_and_tuned(covbandit, tmp_path, monkeypatch):
    games = {"smooth": ["waves", "margin"], "arm features": ["offers"]}
    monkeypatch.setattr(suite, "groups", lambda *_: games)
    monkeypatch.setattr(suite, "STEPS", 500)
    line = "benchmark --references oracle --tune 4 --tune-runs 1 --runs 2 --jobs 1 --out b"
    assert covbandit(line, "--agents", "abse,uniform")[0] == 0
    card = pd.read_csv(tmp_path / "b/scorecard.csv").set_index(["agent", "group"])
    assert card.score["abse (tuned)", "smooth"] > card.score["abse", "smooth"] + 0.2
    assert card.absence["abse (tuned)", "arm features"] == "–"
    settings = load_results(tmp_path / "b").settings.query("agent == 'abse (tuned)'")
    assert len(settings) == 2 and settings.options.map(str).nunique() == 1
    assert "search space" in covbandit(line)[1]
    experiment, _ = suite.experiment_of("bse:gamma=0.1..1", "", False, 1, Tuning(2, 1, False))
    assert experiment.settings["agents"] == ["bse", "uniform", "bse:gamma=0.1..1 (tuned)"]


def test_the_suite_changes_only_with_its_version():
    games = [game for group in suite.groups(suite.STEPS, False).values() for game in group]
    total = sum(make_problem(game).game(20, 0).next_block().rewards[:20].sum() for game in games)
    assert (suite.VERSION, len(games), total) == (2, 21, pytest.approx(18883.887))


def test_playing_by_hand(covbandit, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("7\nx\n0\n0\n1\nq\n"))
    status, output = covbandit("play --problem static --agents oracle,se --seed 0")
    means = make_problem("static").means([[0, 0]])[0]
    assert status == 0 and output.count("Type a number") == 2 and "after 3 pulls" in output
    assert re.search(rf"you +{(means.max() - means[[0, 0, 1]]).sum():.2f}", output)
