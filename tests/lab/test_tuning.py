"""Settings are chosen on seeds of their own, with one budget for all."""

from functools import partial
from typing import ClassVar

import numpy as np
import pytest
from matplotlib.figure import Figure

from agents.harness import agent_seed
from covbandit_env import CovBanditEnv, Problem
from covbandit_lab import compare, load_results
from covbandit_lab.results.points import points_of
from covbandit_lab.sb3 import deep_rl
from covbandit_lab.sweep.entries import MAX_RUNS
from covbandit_lab.sweep.experiment import Experiment, Tuning
from covbandit_lab.sweep.spaces import settings_in, space_of

pytestmark = pytest.mark.mostly_slow(one_in=3)

STUBBORN = f"{__name__}:Stubborn"


class Stubborn:
    def __init__(self, arm=0, other=0):
        self.arm = arm

    def act(self, x):
        return self.arm

    def update(self, x, arm, reward):
        pass


class Declared(Stubborn):
    search_space: ClassVar = {"arm": "1..4"}


def constant(*means):
    ranges = {"rewards": "normal", "noise": max(means) / 1000}
    return Problem(lambda x: np.tile(means, (len(x), 1)), dim=1, **ranges)


def chosen(results):
    return results.settings.options.tolist()


def drawn(text, count=64):
    return [setting["x"] for setting in settings_in(space_of({"x": text}), count)]


@pytest.mark.parametrize(
    ("text", "middle", "kind"),
    [
        ("1e-4..1", 0.01, float),
        ("0.07..0.7", 0.221, float),
        ("1.0..5", 3, float),
        ("-1.5..0.5", -0.5, float),
        ("0..1", 0.5, float),
        ("0.999..0.9999", 0.99945, float),
        ("2..6", 4, int),
        ("-3..-1", -2, int),
        ("1..99", 10, int),
    ],
)
def test_the_scale_of_a_range(text, middle, kind):
    values, (low, high) = drawn(text), map(float, text.split(".."))
    assert values[0] == pytest.approx(middle)
    assert all(type(value) is kind and low <= value <= high for value in values)
    assert len(set(values)) == (64 if kind is float else min(64, high - low + 1))


def test_a_small_space_is_tried_whole_and_a_larger_budget_only_adds():
    space = space_of({"a": "1|2|3", "b": "x|'y:z'|[1,2]", "c": "1..4"})
    assert len(set(map(str, settings_in(space, 100)))) == 36
    assert settings_in(space, 20)[:7] == settings_in(space, 7)


@pytest.mark.parametrize("seed", [0, 7, 2**32 - 2 * MAX_RUNS, 2**32 - MAX_RUNS, 2**32 - 1])
def test_no_number_of_runs_reaches_the_seeds_of_tuning(seed):
    seeds = Tuning.of(1, MAX_RUNS, False).seeds(seed)
    assert seeds[0] >= 0 and seeds[-1] < 2**32
    assert seeds[0] >= seed + MAX_RUNS or seeds[-1] < seed


def test_a_tuned_comparison_reports_the_chosen_setting_on_the_usual_seeds(tmp_path):
    results = compare("waves", ["abse", "bse:gamma=1", "uniform"], 300, tune=4, out=tmp_path)
    labels = ["abse (tuned)", "bse:gamma=1 (tuned)", "uniform"]
    assert results.summary.agent.tolist() == labels
    assert results.settings.name.tolist() == ["abse", "bse:gamma=1", "uniform"]
    assert results.settings.tuned.tolist() == [True, True, False]
    abse, bse, uniform = chosen(results)
    assert abse["gamma"] < 2 and "gamma" not in bse and not uniform

    by_hand = ":".join(["abse", *(f"{key}={value}" for key, value in abse.items())])
    same = compare("waves", by_hand, 300).runs[["seed", "regret"]]
    assert results.select("abse").runs[["seed", "regret"]].equals(same)
    trials = load_results(tmp_path / "tuning").runs
    assert set(trials.seed).isdisjoint(results.runs.seed)
    for start in ("abse [", "bse:gamma=1 ["):
        assert trials.agent.str.startswith(start).sum() == 4 * 3
    assert "abse [defaults]" in set(trials.agent)

    loaded = load_results(tmp_path)
    assert loaded.by("reward").settings.equals(results.settings)
    assert "abse (tuned)" in loaded.table("latex") and "tune=4" in loaded.command


def test_the_trials_have_their_options_as_columns_and_axes(tmp_path):
    agents = {"one": Declared, "two": f"{STUBBORN}:arm=0..4:other=5..9"}
    results = compare("static", agents, 10, 1, tune=3, tune_runs=1, out=tmp_path)
    assert (
        "two (tuned) plays with arm=3:other=6 (3 tried from arm=0..4:other=5..9)." in results.notes
    )
    trials = load_results(tmp_path / "tuning")
    assert list(trials.summary)[-3:] == ["seconds", "arm", "other"]
    two = trials.select("two").summary
    assert two[["arm", "other"]].to_numpy().tolist() == [[2, 7], [3, 6], [1, 8]]
    lines = trials.select("one").plot(Figure().add_subplot(), against="own").lines
    assert [(line.get_label(), list(line.get_xdata())) for line in lines] == [("one", [0, 3, 4])]
    lines = compare("static", "bse,bse:bins_per_axis=2|4", 10, 1).plot(against="own").lines
    assert [line.get_label() for line in lines] == ["bse", "bse, default"]


def test_the_mark_survives_new_labels_and_stays_out_of_the_options():
    fixed = "bse:beta=1"
    agents = [f"{fixed}:gamma=0.5", f"{fixed}:gamma=2", fixed, "oracle"]
    results = compare("static", agents, 10, 2, tune=1, tune_runs=1)
    assert results.summary.gamma.fillna(0).tolist() == [0.5, 2, 0, 0]
    labels = {agents[0]: "Bold", f"{agents[1]} (tuned)": "Shy", fixed: "Tuned", "oracle": "Best"}
    shown = ["Bold (tuned)", "Shy (tuned)", "Tuned", "Best"]
    header = results.table("markdown", labels=labels).splitlines()[0]
    assert [cell.strip() for cell in header.split("|")[2:-1]] == shown
    assert points_of(results._data, labels=labels).name.unique().tolist() == shown


def test_the_seeds_that_are_reported_do_not_sway_the_choice():
    reported = {agent_seed(seed) for seed in range(5)}

    def lucky(seed, on_reported=True):
        return Stubborn(4 * ((seed in reported) == on_reported))

    lucky.search_space = {"on_reported": "true|false"}
    assert chosen(compare("static", lucky, 20, tune=3)) == [{"on_reported": False}]


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_one_setting_serves_all_problems_whatever_their_units(unit):
    problems = {"a": constant(unit, 0.9 * unit, 0), "b": constant(0, 1, 0.5)}
    agent = f"{STUBBORN}:arm=0|1|2"
    assert chosen(compare(problems, agent, 50, tune=3)) == [{"arm": 1}] * 2
    each = compare(problems, agent, 50, tune=3, tune_per_problem=True)
    assert chosen(each) == [{"arm": 0}, {"arm": 1}]
    assert each.summary.regret_mean.tolist() == [0, 0]


def test_an_env_without_regret_is_tuned_by_reward():
    class Silent(CovBanditEnv):
        def step(self, action):
            return *super().step(action)[:4], {}

    env = partial(Silent, constant(0.1, 1, 0.5))
    assert chosen(compare(env, f"{STUBBORN}:arm=0..2", 20, tune=3)) == [{"arm": 1}]


def test_a_class_declares_its_space_and_what_is_fixed_stays():
    def required(arm):
        return Stubborn(arm)

    required.search_space = {"arm": "3|4"}
    agents = {
        "class": Declared,
        "partial": partial(Declared, other=1),
        "required": required,
        "fixed": partial(Declared, arm=1),
        "object": Declared(),
    }
    results = compare("static", agents, 20, tune=5)
    assert chosen(results) == [{"arm": 4}] * 3 + [{}] * 2
    assert "Not tuned, for lack of a search space: fixed." in results.notes
    assert "Not tuned, for being built already: object." in results.notes


def test_a_setting_that_crashes_loses_and_costs_no_finished_run(tmp_path):
    agents = [f"{STUBBORN}:arm=9|1|2", "bse:gamma=-1|1"]
    with pytest.warns(RuntimeWarning, match=r"1 of the \d settings of .* failed in tuning"):
        results = compare("static", agents, 20, tune=3, out=tmp_path)
    assert chosen(results) == [{"arm": 2}, {"gamma": 1}] and not results.failures
    assert any("[arm=9] failed on static" in note for note in load_results(tmp_path).notes)
    assert len(load_results(tmp_path / "tuning").runs) == (2 + 1 + 1) * 3


def test_an_agent_whose_every_setting_crashes_fails_alone():
    with pytest.warns(RuntimeWarning) as caught:
        results = compare("static", [f"{STUBBORN}:arm=8|9", "oracle"], 20, tune=2)
    assert "2 of the 2 settings" in str(caught[0].message)
    assert results.summary.agent.tolist() == ["oracle"] and len(results.failures) == 5


@pytest.mark.parametrize(
    ("agent", "options", "message"),
    [
        ("bse", {"tune": 0}, "number of settings"),
        ("bse", {"tune": 2.5}, "number of settings"),
        ("bse", {"tune": 2, "tune_runs": 0}, "tune_runs"),
        ("bse", {"tune_per_problem": True}, "need a budget"),
        ("bse:gamma=0.1..1", {}, "has a range.*--tune"),
        ("bse:gamma=2|0.1..1", {}, "has a range.*--tune"),
        ("bse:gamma=1..0.1", {"tune": 2}, "empty"),
        ("bse:gamma=1..1", {"tune": 2}, "empty"),
        ("bse:gamma=1..", {"tune": 2}, "endless"),
        ("bse:gamma=1..inf", {"tune": 2}, "endless"),
        ("bse:gamma=|", {"tune": 2}, "empty value"),
        ("bse:gamma=2|0.1..1", {"tune": 2}, "mixes"),
        ("bse:gama=0.1..1", {"tune": 2}, "gama"),
        (f"{STUBBORN}:arn=1|2", {"tune": 2}, "Did you mean 'arm'"),
        (type("Typo", (Stubborn,), {"search_space": {"arn": "1|2"}}), {"tune": 2}, "mean 'arm'"),
        ("oracle:a=1|2", {"tune": 2}, "cannot be tuned"),
        (type("Listed", (Stubborn,), {"search_space": {"arm": []}}), {"tune": 2}, "a dict such"),
    ],
)
def test_a_bad_search_is_refused_before_anything_is_written(agent, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        compare("static", agent, 20, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_with_nothing_to_search_agents_are_played_once():
    with pytest.warns(RuntimeWarning, match="search space is empty"):
        results = compare("static", [Stubborn, "oracle"], 20, tune=3)
    assert results.runs.agent.tolist() == ["Stubborn"] * 5 + ["oracle"] * 5


def test_a_folder_resumes_and_takes_a_larger_budget(tmp_path, capsys, monkeypatch):
    play = partial(compare, "static", f"{STUBBORN}:arm=0..4", 20, out=tmp_path, resume=True)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("covbandit_lab.tuning._best", partial(stop, KeyboardInterrupt))
        play(tune=1)
    with pytest.raises(ValueError, match="tuning has not finished"):
        load_results(tmp_path)
    assert chosen(play(tune=1)) == [{"arm": 2}]
    assert "Reusing 6 of 6 runs for tuning" in capsys.readouterr().err
    assert play(tune=1, runs=6).reused == 5
    larger = play(tune=5, runs=6)
    assert "Reusing 6 of 18 runs for tuning" in capsys.readouterr().err
    assert larger.reused == 0 and chosen(load_results(tmp_path)) == [{"arm": 4}]
    assert len(list(tmp_path.glob("replaced/*"))) == 6


def stop(error, *_):
    raise error


def test_a_folder_that_does_not_fit_is_refused_before_tuning(tmp_path):
    compare("static", "bse", 20, out=tmp_path)
    with pytest.raises(ValueError, match="tune was None, now 2"):
        compare("static", "bse", 20, tune=2, out=tmp_path)
    assert not (tmp_path / "tuning").exists() and len(load_results(tmp_path).runs) == 5


def test_tuning_on_a_cluster_gives_the_same():
    from distributed import LocalCluster

    play = partial(compare, "waves", ["bse", f"{STUBBORN}:arm=0|1"], 50, 2, tune=2, tune_runs=1)
    options = {"processes": False, "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **options) as cluster:
        there = play(scheduler=cluster.scheduler_address)
    here = play()
    assert there.settings.equals(here.settings) and there.runs.regret.equals(here.runs.regret)


@pytest.mark.parametrize("name", deep_rl.SETTINGS)
def test_deep_models_are_tuned(name):
    results = compare("static", name, 5, 1, tune=2, tune_runs=1)
    assert results.summary.agent.tolist() == [f"{name} (tuned)"]
    assert not any("failed" in note for note in results.notes)


@pytest.mark.slow
def test_the_command_tunes_on_a_folder_of_tables(covbandit, tmp_path):
    (tables := tmp_path / "tables").mkdir()
    (tables / "README.md").write_text("Two tables.")
    line = f"compare --data tables --label y --agents {STUBBORN}:arm=0|1 --tune 2 --out out"
    assert "holds no table" in covbandit(line)[1]
    for name in ("b", "a"):
        rows = "".join(f"{i * 7 % 11},{'pqq'[i % 3]}\n" for i in range(30))
        (tables / f"{name}.csv").write_text(f"x,y\n{rows}")
    status, output = covbandit(line)
    assert not status and "README.md" in output and "plays with arm=1" in output
    assert load_results("out").summary.problem.tolist() == ["a", "b"]
    assert "(tuned)" in covbandit("table out")[1]
    assert "place of --horizon" in covbandit(f"{line} --max-rows 20 --horizon 20")[1]
    for most, steps in ((20, 20), (99, 30)):
        assert not covbandit(f"{line}{most} --max-rows {most} --runs 1 --tune-runs 1")[0]
        assert set(load_results(f"out{most}").summary.horizon) == {steps}
    (tables / "c.csv").write_text("x,z\n1,p\n2,q\n")
    assert "c.csv" in covbandit(line)[1]


def default_agents(problems):
    return Experiment.of(problems, None, 5, 1, 0).settings["agents"]


def test_the_default_agents_suit_the_problems():
    assert "abse" in default_agents("waves")
    for problems in ("offers", ["waves", "offers"]):
        agents = [name for name in default_agents(problems) if name != "auto"]  # it compiles long
        assert "linucb" in agents and not compare(problems, agents[:3], 5, 1).failures
        assert "abse" not in agents


@pytest.mark.parametrize("condition", ["delay=3", "batch=4", "available=0.7"])
def test_tuning_and_the_default_agents_under_a_condition(condition):
    assert {"ppo", "dqn"}.isdisjoint(default_agents(problem := f"waves:{condition}"))
    results = compare(problem, "bse", 20, 1, tune=2, tune_runs=1)
    assert results.settings.tuned.all() and not any("failed" in note for note in results.notes)
