"""A scorecard never outlives the runs that it describes."""

import pytest

from covbandit_lab.contests import suite

AGENT = """
class Agent:
    def act(self, x): {}
    def update(self, x, arm, reward): pass
"""
LINE = "benchmark --agents mine:Agent --references oracle --jobs 1 --out b"


@pytest.fixture(autouse=True)
def small_suite(monkeypatch):
    monkeypatch.setattr(suite, "groups", lambda *_: {"smooth": ["waves"]})
    monkeypatch.setattr(suite, "STEPS", 20)
    monkeypatch.setattr("covbandit_lab.results.report._GAMES_WITH_PICTURES", 0)


def test_a_stopped_benchmark_leaves_no_earlier_scorecard(covbandit, tmp_path):
    (tmp_path / "mine.py").write_text(AGENT.format("return 0"))
    assert covbandit(LINE)[0] == 0
    assert "over 5 runs" in (tmp_path / "b/scorecard.md").read_text("utf-8")
    (tmp_path / "mine.py").write_text(AGENT.format("raise KeyboardInterrupt"))
    assert covbandit(LINE)[0] == 130
    assert not list(tmp_path.glob("b/scorecard.*"))


def test_a_users_own_scorecard_is_kept(covbandit, tmp_path):
    (tmp_path / "mine.py").write_text(AGENT.format("return 0"))
    (tmp_path / "b").mkdir()
    (tmp_path / "b/scorecard.csv").write_text("my grades")
    assert "no benchmark's" in covbandit(LINE)[1]
    assert (tmp_path / "b/scorecard.csv").read_text("utf-8") == "my grades"
