"""Verdicts, normalised scores, and the statistics across problems."""

import io
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from covbandit_env import Problem
from covbandit_lab import Results, compare, load_results
from covbandit_lab.results.remarks import verdict
from covbandit_lab.sweep.records import Failure, Run
from tests.helpers import ROOT
from tests.helpers.lab import REGRETS, FirstArm, Fixed, random_regret, record, results_of

# What rliable 1.2.0 gives for the scores 1 - REGRETS / 100: each agent's mean and interquartile
# mean, the probability that a0 beats a1, and a0's profile. It resamples each problem apart, so its
# intervals are not ours.
RLIABLE_AGGREGATES = [[0.657, 0.713], [0.6058, 0.655], [0.5027, 0.561]]
RLIABLE_IMPROVEMENT = 0.62
RLIABLE_PROFILE = [1.0, 0.975, 0.85, 0.725, 0.45, 0.0]


def test_the_aggregates_are_those_of_rliable():
    found = results_of(REGRETS).aggregate().set_index("agent")
    assert list(found) == [a + b for a in ("mean", "iqm") for b in ("", "_ci_low", "_ci_high")]
    expected = np.array(RLIABLE_AGGREGATES)
    assert found[["mean", "iqm"]].to_numpy() == pytest.approx(expected, abs=1e-4)
    assert found.equals(results_of(REGRETS).aggregate().set_index("agent"))


def test_the_interval_of_the_mean_is_students_over_the_seeds():
    found = results_of(REGRETS).aggregate()
    by_seed = (1 - REGRETS / 100).mean(axis=0)
    expected = stats.ttest_1samp(by_seed, 0, axis=1).confidence_interval()
    assert found.mean_ci_low.tolist() == pytest.approx(expected.low, abs=0.003)
    assert found.mean_ci_high.tolist() == pytest.approx(expected.high, abs=0.003)


@pytest.mark.statistical
@pytest.mark.parametrize("shared", [0, 0.95])
def test_intervals_across_games_hold_the_truth_however_much_the_games_share(shared, seed):
    rng, hits = np.random.default_rng(seed), []
    for _ in range(20):  # each agent is one more comparison
        luck = shared * rng.normal(size=(1, 10, 5)) + (1 - shared) * rng.normal(size=(4, 10, 5))
        found = results_of(50 + 10 * luck).aggregate()
        hits += [
            (found[f"{x}_ci_low"] < 0.5) & (found[f"{x}_ci_high"] > 0.5) for x in ("mean", "iqm")
        ]
    assert 0.9 < np.mean(hits[::2]) < 0.995 and 0.9 < np.mean(hits[1::2]) <= 1


def test_the_probability_of_improvement_is_that_of_rliable():
    found = results_of(REGRETS).improvement().set_index(["agent", "other"])
    value, low, high = found.loc["a0", "a1"]
    assert value == pytest.approx(RLIABLE_IMPROVEMENT) and 0.4 < low < value < high < 0.8
    assert found.loc["a1", "a0"].tolist() == pytest.approx([1 - value, 1 - high, 1 - low])


def test_a_game_that_is_listed_twice_narrows_no_interval():
    once, twice = results_of(REGRETS[:1]), results_of(REGRETS[[0, 0]])
    for statistic in (Results.improvement, lambda results: results.aggregate().iloc[:, :4]):
        pd.testing.assert_frame_equal(statistic(once), statistic(twice))


def test_an_unfinished_seed_is_left_out_across_problems():
    begun = record(Run, "p0", "a0", 10, regret=[99.0], random_regret=1.0)
    assert results_of(REGRETS, more=[begun]).aggregate().equals(results_of(REGRETS).aggregate())


def test_the_profile_is_that_of_rliable():
    line = results_of(REGRETS).plot_profile(Figure().add_subplot()).lines[0]
    assert line.get_xdata()[[0, -1]].tolist() == pytest.approx([1 - REGRETS.max() / 100, 1])
    assert line.get_ydata()[::20].tolist() == pytest.approx(RLIABLE_PROFILE)


def test_wins_ties_and_losses():
    noise = np.random.default_rng(0).random((4, 2, 5))
    means = np.array([[10, 50], [10, 50], [50, 10], [30, 30]])
    wins = results_of(means[..., None] + noise).wins()
    assert wins.to_numpy().tolist() == [["a0", "a1", 2, 1, 1], ["a1", "a0", 1, 1, 2]]


def test_four_runs_give_no_verdict_and_say_why():
    regrets = np.array([[[1, 2, 1, 2, 1], [90, 92, 93, 91, 90]]])
    assert results_of(regrets).differences.distinct.all()
    few = results_of(regrets[..., :4])
    assert not few.differences.distinct.any() and few.wins().ties.tolist() == [1, 1]
    assert "**" not in few.table()
    for text in (repr(few), few.table(), few.table(show="wins"), verdict(few._data, ("p0", 50))):
        assert "fewer than 5 runs, since" in text


@pytest.mark.statistical
def test_equals_whose_regret_has_two_modes_are_rarely_told_apart(seed):
    rng = np.random.default_rng(seed)
    regrets = rng.integers(2, size=(300, 8, 5)) * rng.normal(27, 0.6, (300, 1, 5))
    assert results_of(regrets).differences.groupby("problem").distinct.any().mean() < 0.09


def test_bold_allows_for_the_tests_against_the_best_alone():
    best, gaps = np.array([20, 23, 25, 22, 24]), np.array([30, 70, 50, 65, 35])
    results = results_of([[best, *(best + np.roll(gaps, i) for i in range(7))]])
    assert 0.05 / 28 < stats.ttest_1samp(gaps, 0).pvalue < 0.05 / 7
    assert not results.differences.distinct.any()
    assert results.table().count("**") == 2 and "too few" not in results.table()


def test_the_caption_says_when_a_tie_means_little():
    table = results_of([[[20, 23, 25, 22, 24], [30, 400, 20, 500, 40], [900] * 5]]).table()
    assert table.count("**") == 4 and "too few to tell much apart" in table
    assert "over 5 runs of 50 steps" in table


@pytest.mark.parametrize("least", [0, 3])
def test_relative_to_best_does_not_depend_on_the_units(least):
    regrets = np.array([[[least] * 5, [60] * 5], [[4] * 5, [8] * 5]])
    rows = {results_of(regrets * unit).table("csv").splitlines()[-1] for unit in (2**-10, 1, 2**10)}
    assert len(rows) == 1
    ratio = float(rows.pop().split(",")[-3])
    assert ratio == pytest.approx(np.sqrt(2 * 60 / (least or 60 / 50)))


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_scores_need_no_random_agent_and_have_no_unit(unit):
    def means(x):
        return np.tile(unit * np.array([1.0, 3.0, 4.0]), (len(x), 1))

    problem = Problem(means, dim=1, rewards="normal", noise=unit)
    scores = compare(problem, {str(arm): partial(Fixed, arm) for arm in range(3)}, 30, 2).scores
    assert list(scores) == ["problem", "agent", "seed", "score"]
    assert scores.score.tolist() == pytest.approx(np.repeat([1 - 9 / 4, 1 - 3 / 4, 1], 2))


def test_a_selection_keeps_its_scores():
    results = compare("waves", ["uniform", FirstArm], 30, runs=2)
    random = [random_regret("waves", 30, seed) for seed in (0, 1, 0, 1)]
    assert results.scores.score.tolist() == pytest.approx(
        (1 - results.runs.regret / random).tolist()
    )
    assert results.select("FirstArm").scores.score.tolist() == results.scores.score[2:].tolist()


def test_an_agent_with_a_failed_run_gets_no_aggregate():
    results = results_of(REGRETS, more=[record(Failure, "p1", "a1", 10)])
    assert results.aggregate()["iqm"].isna().tolist() == [False, True, False]
    assert results.improvement().probability.count() == 2
    assert results.wins().iloc[0, 2:].sum() == 3
    for show in ("scores", "aggregate", "improvement"):
        assert "runs failed" in results.table(show=show)
    legend = results.plot_profile(Figure().add_subplot()).get_legend()
    assert "a1: runs failed" in [text.get_text() for text in legend.get_texts()]


def test_only_the_problems_that_all_played_are_aggregated():
    extra = record(Run, "other", "a0", 0, regret=[99.0], random_regret=1.0)
    results = results_of(REGRETS, more=[extra])
    assert results.aggregate().equals(results_of(REGRETS).aggregate())
    assert "the 4 problems that every agent played" in results.table(show="aggregate")


def test_a_problem_with_equal_arms_has_no_score():
    with pytest.raises(ValueError, match="p0 gives random play no regret"):
        results_of(np.zeros((1, 2, 5)), random_regret=0.0).aggregate()


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_an_old_folder_is_scored_or_says_what_it_needs(version, covbandit):
    folder = shutil.copytree(ROOT / f"tests/fixtures/results-v{version}", "old")
    has_random = "uniform" in set(load_results(folder).runs.agent)
    for line in ("table --show scores", "table --show aggregate", "plot --profile --out a.svg"):
        status, output = covbandit(line, folder)
        assert not status if has_random else "Add uniform to the agents" in output
    for line in ("table --show wins", "table --show improvement", "table --transpose"):
        assert not covbandit(line, folder)[0]


def test_the_command_line_and_the_folder_hold_the_statistics(covbandit, monkeypatch):
    monkeypatch.setattr("covbandit_lab.results.report._GAMES_WITH_PICTURES", 0)
    line = "compare --problem waves,static --horizon 30 --out r --agents oracle,uniform"
    assert "interquartile mean" in covbandit(line)[1]
    results = load_results("r")
    frames = {"scores": results.scores, "aggregate": results.aggregate()}
    frames |= {"wins": results.wins(), "improvement": results.improvement()}
    for name, frame in frames.items():
        printed = io.StringIO(covbandit(f"table r --format csv --show {name}")[1])
        for source in (printed, f"r/across_problems/{name}.csv"):
            pd.testing.assert_frame_equal(pd.read_csv(source), frame, check_dtype=False)
    assert "Did you mean 'wins'" in covbandit("table r --show win")[1]


def test_random_play_is_among_the_arms_on_offer():
    played = compare("static:available=0.5", "uniform", 4000, runs=2)
    assert played._data.outcomes[0].random_regret == pytest.approx(played.runs.regret[0], rel=0.1)
