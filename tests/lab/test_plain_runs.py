"""A comparison leaves the interpreter alone, loses no run, and checks its limits first."""

import builtins
import inspect
import itertools
import json
import os
import sys
import sysconfig
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import agents
from covbandit_env import Problem, make_problem
from covbandit_lab import compare, evaluate, load_results
from tests.helpers.lab import FirstArm, Fixed
from tests.routes import ExternalEnv

pytestmark = pytest.mark.mostly_slow(one_in=3)


def test_imports_work_as_usual_during_a_run():
    finders = list(sys.meta_path)

    class Watcher(FirstArm):
        def act(self, x):
            return 4 if inspect.isbuiltin(builtins.__import__) and sys.meta_path == finders else 0

    with warnings.catch_warnings(action="ignore"):  # pytest's finders change as they are used
        assert compare("static", Watcher, 10, runs=1).runs.regret.item() == 0


def test_a_module_that_an_agent_imports_keeps_its_state(tmp_path, monkeypatch):
    class Mine(FirstArm):
        def act(self, x):
            import notebook_helper

            notebook_helper.calls.append(1)
            return 0

    (tmp_path / "notebook_helper.py").write_text("calls = []")
    monkeypatch.syspath_prepend(tmp_path)
    compare("static", Mine, 10, runs=1)
    assert len(sys.modules.pop("notebook_helper").calls) == 10  # and no map was drawn for nobody


def test_a_standard_library_behind_a_link_is_not_the_users(tmp_path, python):
    (tmp_path / "linked").symlink_to(sysconfig.get_path("stdlib"))
    code = """if True:
        import json, os, sysconfig
        get_path, link = sysconfig.get_path, os.path.abspath("linked")
        sysconfig.get_path = lambda name, *a: link if name == "stdlib" else get_path(name, *a)
        from covbandit_lab.sweep.own_code import is_own
        print(is_own(json.__file__), is_own(f"{link}/json/__init__.py"))"""
    assert python("-c", code).stdout.split() == ["False", "False"]


def test_a_factory_that_only_reads_a_problem_is_not_suspected():
    problem = make_problem("wheel")

    def mine(horizon):
        ranges = {key: problem.declared()[key] for key in ("covariate_range", "reward_range")}
        return agents.ABSE(problem.n_arms, problem.dim, horizon, **ranges)

    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert not compare(problem, mine, 100, runs=2).failures


class Dies(Fixed):
    """With the best arm, it kills its process once for each file in the folder."""

    search_space = {"arm": [0, 1]}  # noqa: RUF012

    def __init__(self, folder, arm=4):
        self.arm = arm
        for name in os.listdir(folder) if arm == 4 else ():
            os.remove(os.path.join(folder, name))
            os._exit(9)


@pytest.mark.parametrize("deaths", [1, 2])
def test_a_trial_that_is_lost_with_its_worker_is_tried_again_or_fails(deaths, tmp_path):
    for number in range(deaths):
        (tmp_path / str(number)).touch()
    with warnings.catch_warnings(action="ignore"):
        results = compare(
            "static", partial(Dies, str(tmp_path)), 20, 1, tune=3, tune_runs=1, timeout=60
        )
    if deaths == 1:
        assert results.runs.regret.item() == 0 and not results.failures
    else:
        assert len(results.failures) == 1 and "worker was lost" in results.failures[0]


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: os.truncate(file, 50),
        lambda file: file.unlink(),
        lambda file: file.write_text("[]"),
        lambda file: file.write_bytes(b"\0\xff" * 99),
        lambda file: file.write_text(json.dumps(json.loads(file.read_text("utf-8")) | {"keys": 3})),
    ],
)
def test_a_damaged_list_of_runs_is_rebuilt_from_the_runs(damage, tmp_path):
    play = partial(compare, "waves", "ucb1", 100, runs=2, out=tmp_path)
    first = play()
    damage(tmp_path / "covbandit.json")
    assert (loaded := load_results(tmp_path)).runs.equals(first.runs) and "rebuilt" in loaded.notes[
        0
    ]
    with pytest.warns(UserWarning, match="rebuilt from the runs"):
        assert play().reused == 2
    assert load_results(tmp_path).notes == []


def test_a_file_of_that_name_with_no_runs_beside_it_is_kept(tmp_path):
    (tmp_path / "covbandit.json").write_text("my settings")
    with pytest.raises(ValueError, match="no runs to rebuild it from"):
        compare("waves", "ucb1", 10, out=tmp_path)
    assert (tmp_path / "covbandit.json").read_text("utf-8") == "my settings"


def test_outputs_are_written_again_only_if_they_would_differ(tmp_path):
    def written(**changes):
        compare("waves", "ucb1", 20, **{"runs": 2, "out": tmp_path} | changes)
        return (tmp_path / "regret.png").stat().st_mtime_ns

    assert (first := written()) == written()
    load_results(tmp_path).by("reward").write(tmp_path)
    assert (second := written()) != first and "regret_mean" in (tmp_path / "curves.csv").read_text(
        "utf-8"
    )
    (tmp_path / "measures.csv").unlink()
    assert (third := written()) != second and (tmp_path / "measures.csv").exists()
    assert written(runs=3) != third


class Paying(gym.Env, gym.utils.EzPickle):
    observation_space, action_space = gym.spaces.Box(0, 1, (1,)), gym.spaces.Discrete(2)

    def __init__(self):
        gym.utils.EzPickle.__init__(self)
        self.pay = 0.25

    def reset(self, seed=None, options=None):
        return np.zeros(1, np.float32), {}

    def step(self, arm):
        return np.zeros(1, np.float32), self.pay, False, False, {}


@pytest.mark.parametrize(
    "wrap", [lambda env: env, partial(gym.wrappers.TimeLimit, max_episode_steps=1)]
)
def test_an_env_that_copies_itself_gets_a_note(wrap):
    assert "EzPickle" in str(compare(wrap(Paying()), "uniform", 5, runs=1).notes)
    assert "EzPickle" not in str(compare(lambda: wrap(Paying()), "uniform", 5, runs=1).notes)


def never():
    pytest.fail("an env was made")


VALUES = "|".join(map(str, range(1, 201)))


@pytest.mark.parametrize(
    "arguments",
    [
        {"agents": f"abse:gamma={VALUES}:beta={VALUES}:lipschitz={VALUES}"},
        {"problems": [never, f"holder:dim={VALUES}:n_arms={VALUES}:problem_seed={VALUES}"]},
        {"horizon": itertools.count(1)},
        {"agents": ["se", "bse"], "runs": 10**6},
    ],
)
def test_too_many_runs_are_refused_before_any_work(arguments):
    with pytest.raises(ValueError, match="must be at most 1,000,000"):
        compare(**{"problems": never, "agents": "se", "horizon": 10} | arguments)


def test_too_many_trials_are_refused_before_any_is_played():
    with pytest.raises(ValueError, match="runs for tuning must be at most"):
        compare("waves", "abse", 10, tune=20, tune_runs=10**5)


def test_too_many_actions_are_refused_before_any_step():
    class Wide(Paying):
        action_space, reset = gym.spaces.Discrete(10**9), None

    with pytest.raises(ValueError, match=r"too many actions.*1,000,000,000"):
        compare(Wide, "uniform")


@pytest.mark.parametrize(
    "problem", ["static", "testbed", partial(ExternalEnv, make_problem("waves"))]
)
def test_a_score_depends_neither_on_who_else_plays_nor_on_the_other_seeds(problem):
    alone = compare(problem, "ucb1", 100, runs=2).scores.score
    beside = compare(problem, ["ucb1", "uniform"], 100, runs=3).scores.score
    assert alone.tolist() == beside[:2].tolist()


def test_a_model_is_scored_against_the_same_random_play():
    results = compare("waves", ["a2c", "ucb1"], 40, runs=1)
    first, second = results.runs.regret / (1 - results.scores.score)
    assert first == pytest.approx(second)


def test_random_plays_regret_is_exact_on_a_long_table():
    rng, rows = np.random.default_rng(0), 120_000
    paid = (rng.random((rows, 3)) < 0.01) * rng.lognormal(3, 2, (rows, 3))
    table = pd.DataFrame(paid, columns=list("abc")).assign(x=rng.random(rows))
    ranges = {"own_units": True, "reward_range": (0, paid.max())}
    problem = Problem.from_table(table, reward_columns=list("abc"), shuffle=False, **ranges)
    results, random = compare(problem, "ucb1", runs=1), (paid.max(1) - paid.mean(1)).sum()
    assert results.scores.score.item() == pytest.approx(
        1 - results.runs.regret.item() / random, abs=1e-6
    )


def test_a_notebook_shows_results_as_tables():
    results = compare("static", {"<b>": "se", "u": "uniform"}, 20, runs=2)
    log = pd.DataFrame({"offer": ["<b>", "c"] * 50, "sold": [0, 1, 1, 1] * 25})
    for shown in (
        results,
        results.table(),
        results.table("html"),
        evaluate(log, "offer", "sold", "ucb1"),
    ):
        page = shown._repr_html_()
        assert "<table" in page and "&lt;b&gt;" in page
    assert type(results.table("latex")) is str
