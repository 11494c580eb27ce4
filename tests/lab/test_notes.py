"""What becomes of the warnings that a run gives."""

import warnings

import pytest

from agents.harness import RangeWarning
from covbandit_lab import compare, load_results
from tests.helpers.lab import FirstArm


class Warns(FirstArm):
    def __init__(self, seed):
        self.text = f"a reward of {seed} left the estimated range"

    def update(self, x, arm, reward):
        warnings.warn(self.text, RangeWarning, stacklevel=1)


@pytest.mark.filterwarnings("error::agents.harness.RangeWarning")
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_range_warning_is_one_stored_note_for_each_problem(jobs, tmp_path, monkeypatch):
    monkeypatch.setattr("covbandit_lab.results.files._MAX_PANELS", 1)
    monkeypatch.setattr("covbandit_lab.results.report._GAMES_WITH_PICTURES", 0)

    def play():
        entrants = {"a": Warns, "quiet": FirstArm, "b": Warns}
        return compare("waves,margin", entrants, 5, runs=2, jobs=jobs, out=tmp_path, resume=True)

    first, again = play(), play()
    text = f"a reward of {first.runs.agent_seed[0]} left the estimated range"
    expected = [f"{problem}, played by a, b: {text}." for problem in ("waves", "margin")]
    assert first.notes == again.notes == load_results(tmp_path).notes == expected
    assert again.reused == 12 and text in (tmp_path / "report.html").read_text("utf-8")
    assert first.select("quiet").notes == []


def test_a_models_warning_is_noted():
    import gymnasium as gym
    from stable_baselines3 import A2C

    def model(env, seed):
        def warned(reward):
            warnings.warn("a reward left its range", RangeWarning, stacklevel=1)
            return reward

        return A2C("MlpPolicy", gym.wrappers.TransformReward(env, warned), seed=seed)

    notes = compare("waves", model, 6, runs=2).notes
    assert notes == ["waves, played by model: a reward left its range."]


def test_another_warning_is_shown_once_in_each_comparison():
    class Grumbles(FirstArm):
        def update(self, *_):
            warnings.warn("grumble", stacklevel=1)

    for _ in range(2):
        with warnings.catch_warnings(record=True, action="default") as caught:
            assert compare("waves", Grumbles, 5, runs=3).notes == []
        assert [str(warning.message) for warning in caught] == ["grumble"]


def test_workers_leave_no_warning_filter_behind():
    compare("waves", FirstArm, 5, runs=1, jobs=2)
    assert "A worker stopped" not in str(warnings.filters)
