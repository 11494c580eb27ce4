"""Write an agent, compare, edit, compare again. On `static`, arm 0 loses 30 and arm 4 nothing."""

import importlib
import json
import shutil
import sys
from functools import partial, update_wrapper

import numpy as np
import pandas as pd
import pytest

import covbandit_lab
from covbandit_env import CovBanditEnv, Problem
from covbandit_lab import compare, load_results
from tests.helpers import ROOT
from tests.helpers.lab import Fixed

pytestmark = pytest.mark.mostly_slow(one_in=3)

AGENT = "class {}:\n    def update(self, *_): pass\n    def act(self, x): return {}\n".format
HELPED = "import helper\n" + AGENT("Mine", "helper.ARM")
# The file that holds the arm, and the others.
PLACES = {
    "itself": {"mine.py": AGENT("Mine", "{arm}")},
    "base class": {"base.py": AGENT("Base", "{arm}"), "mine.py": "from base import Base as Mine"},
    "helper": {"helper.py": "ARM = {arm}", "mine.py": HELPED},
    "late import": {
        "helper.py": "ARM = {arm}",
        "mine.py": AGENT("Mine", "__import__('helper').ARM"),
    },
    "settings": {
        "arm": "{arm}",
        "mine.py": "ARM = int(open('arm').read())\n" + AGENT("Mine", "ARM"),
    },
}
GAME = {"problems": "static", "horizon": 100, "runs": 2}


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    """Drawing would take most of the time here, and other tests look at it."""
    monkeypatch.setattr("covbandit_lab.results.report.render_report", lambda *_: b"")
    monkeypatch.setattr("covbandit_lab.results.files._picture", lambda *_: b"")


@pytest.fixture
def write(tmp_path, covbandit):
    def write_files(place, arm):
        for name, text in PLACES[place].items():
            (tmp_path / name).write_text(text.format(arm=arm))

    yield write_files
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)


def regret(results, agent=0):
    return round(results.summary.regret_mean[agent], 6)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("out", ["", "--out r"])
def test_an_edit_anywhere_is_played_and_other_runs_are_kept(place, out, write, covbandit, tmp_path):
    for arm, expected, reused in [(0, 30, 0), (4, 0, 2)]:
        write(place, arm)
        if place == "late import":
            sys.modules.pop("helper", None)  # each command has an interpreter of its own
        code, output = covbandit(
            f"compare --problem static --agents mine:Mine,se --horizon 100 --runs 2 {out}"
        )
        assert (code, f"Reusing {reused} of 4 runs" in output) == (0, True), output
        (summary,) = tmp_path.glob("**/summary.csv")
        assert pd.read_csv(summary).regret_mean[0] == pytest.approx(expected)


@pytest.mark.parametrize("bind", [lambda arm: lambda: Fixed(arm), partial(partial, Fixed), Fixed])
def test_a_value_behind_a_lambda_a_partial_or_an_instance(bind, tmp_path):
    played = [regret(compare(agents={"a": bind(arm)}, out=tmp_path, **GAME)) for arm in (0, 4)]
    assert played == [30, 0]


def test_local_workers_play_the_code_that_the_caller_holds(write):
    write("late import", 0)
    assert regret(compare(agents="mine:Mine", jobs=2, **GAME | {"runs": 1})) == 30
    write("helper", 0)
    mine = importlib.import_module("mine")
    mine.helper.ARM = 4
    assert regret(compare(agents=mine.Mine, jobs=2, **GAME | {"runs": 1})) == 0


@pytest.mark.slow
def test_a_long_lived_dask_worker_plays_the_present_code_and_gets_a_table_once(write, tmp_path):
    from distributed import LocalCluster

    sys.path.append(str(tmp_path))
    table = Problem.from_arrays(np.random.default_rng(0).random((20_000, 20)), [0, 1] * 10_000)
    options = {"dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(1, threads_per_worker=1, host="127.0.0.1", **options) as cluster:
        address = cluster.scheduler_address
        for place in ("helper", "late import"):
            for arm, expected in [(0, 30), (4, 0)]:
                write(place, arm)
                assert regret(compare(agents="mine:Mine", scheduler=address, **GAME)) == expected

        sizes, update_graph = [], cluster.scheduler.stream_handlers["update-graph"]

        async def measured(**message):
            graph = message["expr_ser"] if "expr_ser" in message else message["graph_frames"]
            sizes.append(sum(map(len, getattr(graph, "frames", graph))))
            await update_graph(**message)

        cluster.scheduler.stream_handlers["update-graph"] = measured
        compare(table, "se", horizon=10, runs=12, scheduler=address)
    assert sum(size > 10**6 for size in sizes) == 1


def test_a_module_that_was_edited_and_not_reloaded_is_named(write):
    write("helper", 0)
    sys.path.append(".")
    mine = importlib.import_module("mine")
    compare(agents=mine.Mine, **GAME)
    write("helper", "2 + 2")
    with pytest.warns(RuntimeWarning, match=r"helper\.py has changed since"):
        compare(agents=mine.Mine, **GAME)
    importlib.reload(mine.helper)
    assert regret(compare(agents=mine.Mine, **GAME)) == 0


def test_resume_and_fresh(write, tmp_path):
    def again(**options):
        return compare(agents=["mine:Mine", "se"], out="r", **GAME | options)

    write("itself", 0)
    again()
    assert [again().reused, again(resume=True).reused, again(fresh=True).reused] == [2, 4, 0]
    write("itself", 4)
    assert regret(again(resume=True)) == 0
    with pytest.raises(ValueError, match="not both"):
        again(fresh=True, resume=True)


def test_an_edit_that_fails_leaves_no_old_result_standing(write, tmp_path):
    write("itself", 0)
    compare(agents="mine:Mine", out="r", **GAME)
    write("itself", "1 / 0")
    with pytest.raises(RuntimeError, match=r"(?s)mine\.py\", line 3, in act.*return 1 / 0"):
        compare(agents="mine:Mine", out="r", **GAME)
    assert load_results("r").runs.empty and not (tmp_path / "r/summary.csv").exists()
    assert len(list(tmp_path.glob("r/replaced/*.json"))) == 2


def test_a_small_edit_of_a_problem_is_played(tmp_path):
    def play(spot):
        problem = Problem(lambda x: np.hstack([0 * x, x == spot]), dim=1)
        return compare(problem, "se", 10, runs=1, seed=5, out=tmp_path)

    first_x, _ = CovBanditEnv("waves").reset(seed=5)
    assert [regret(play(-1)), regret(play(first_x[0])), play(first_x[0]).reused] == [0, 1, 1]


def test_an_upgrade_replays_the_built_in_agents(tmp_path, python):
    shutil.copytree(ROOT / "agents", tmp_path / "agents", ignore=lambda *_: ["__pycache__"])
    code = """if True:
        from covbandit_lab.sweep.entrants import agent_spec
        print(*(agent_spec(name).code.split()[0] for name in ("ucb1", "se", "oracle")))"""

    def stamps(addition):
        with (tmp_path / "agents/baselines/ucb1.py").open("a") as file:
            file.write(addition)
        return np.array(python("-c", code, NUMBA_DISABLE_JIT="1").stdout.split())

    before = stamps("")
    assert (stamps("") == before).all()
    assert (stamps("CHANGED = 1\n") == before).tolist() == [False, False, True]

    compare("static", "ucb1,se", 5, runs=1, out=tmp_path / "r")
    for file in tmp_path.glob("r/runs/*.json"):
        if (run := json.loads(file.read_text("utf-8")))["agent"] == "ucb1":
            file.write_text(json.dumps(run | {"code": "older", "regret": [9] * 5}))
    results = compare("static", "ucb1,se", 5, runs=1, out=tmp_path / "r")
    assert (results.reused, regret(results) < 2) == (1, True)


def test_a_folder_of_version_1_resumes(tmp_path):
    folder = shutil.copytree(ROOT / "tests/fixtures/results-v1", tmp_path / "r")
    entrants = {"se": "se", "Broken": partial(Fixed, 4)}
    results = compare("static:dim=1", entrants, 10, runs=3, out=folder, resume=True)
    assert (results.reused, results.failures, len(load_results(folder).runs)) == (2, [], 6)
    assert results.runs.seconds[0] == pytest.approx(1.61775)


def test_the_printed_call_repeats_the_comparison():
    first = compare({"flat": "static"}, {"bold": "se:gamma=0.1", "mine": Fourth}, 50, runs=2)
    second = eval(first.command, {"covbandit_lab": covbandit_lab})
    assert second.curves.equals(first.curves)
    command = compare(agents={"a": Fixed(0)}, **GAME).command
    assert "with your own object_1 for 'a'" in command
    assert regret(eval(command, {"covbandit_lab": covbandit_lab, "object_1": Fixed(0)})) == 30


class Fourth(Fixed):
    def __init__(self):
        self.arm = 4


def named_partial(arm):
    return update_wrapper(partial(Fixed, arm=arm), Fixed, updated=())


def local_class(arm):
    return type("Local", (Fixed,), {"arm": arm, "__init__": lambda self: None})


BINDINGS = [
    *(lambda arm: lambda: Fixed(arm), lambda arm: lambda arm=arm: Fixed(arm)),
    *(lambda arm: update_wrapper(lambda: Fixed(arm), Fourth, updated=()), named_partial),
    *(partial(partial, Fixed), Fixed, local_class),
]


@pytest.mark.parametrize("bind", BINDINGS)
def test_resume_sees_a_value_behind_a_lambda_a_partial_or_an_instance(bind, tmp_path):
    played = [compare(agents={"a": bind(a)}, out=tmp_path, resume=True, **GAME) for a in (0, 0, 4)]
    assert [(regret(r), r.reused) for r in played] == [(30, 0), (30, 2), (0, 0)]


def test_a_module_that_is_imported_during_play_stays_and_its_edit_is_named(write):
    write("late import", 0)
    assert regret(compare(agents="mine:Mine", **GAME)) == 30
    assert "helper" in sys.modules and "mine" not in sys.modules
    write("late import", "2 + 2")
    with pytest.warns(RuntimeWarning, match=r"helper\.py has changed since"):
        compare(agents="mine:Mine", **GAME)


@pytest.mark.parametrize("place", [place for place in PLACES if place != "late import"])
def test_resume_sees_an_edit_anywhere(place, write):
    for arm, expected in [(0, 30), (4, 0)]:
        write(place, arm)
        assert regret(compare(agents="mine:Mine", out="r", resume=True, **GAME)) == expected


@pytest.mark.filterwarnings("ignore:.*has changed since")
def test_resume_goes_by_the_code_that_is_held_and_not_by_the_file(write):
    write("itself", 0)
    sys.path.append(".")
    mine = importlib.import_module("mine")
    write("itself", "2 + 2")
    assert regret(compare(agents=mine.Mine, out="r", resume=True, **GAME)) == 30
    assert regret(compare(agents=importlib.reload(mine).Mine, out="r", resume=True, **GAME)) == 0


@pytest.mark.parametrize("place", ["itself", "base class", "helper"])
def test_resume_keeps_an_unchanged_agent_when_another_is_added(place, write, tmp_path):
    write(place, 0)
    compare(agents="mine:Mine", out="r", **GAME)
    (tmp_path / "other.py").write_text(AGENT("Other", 4))
    assert compare(agents="other:Other,mine:Mine", out="r", resume=True, **GAME).reused == 2


@pytest.mark.parametrize(
    "arm",
    [
        "int(open('arm').read())",
        "int(np.loadtxt('arm'))",
        "int(table('arm'))",
        "int(pathlib.Path('arm').read_text())",
        "int(os.environ['ARM'])",
        "cached()",
        "late()",
    ],
)
def test_resume_says_that_it_does_not_watch_what_is_read_in_play(arm, write, tmp_path, monkeypatch):
    start = """import functools, os, pathlib, numpy as np
from numpy import loadtxt as table
@functools.cache
def cached(): return int(open('arm').read())
def late():
    from helper import ARM
    return ARM
"""

    def play(value, **options):
        write("helper", value)
        sys.modules.pop("helper", None)
        (tmp_path / "mine.py").write_text(start + AGENT("Mine", arm))
        (tmp_path / "arm").write_text(str(value))
        monkeypatch.setenv("ARM", str(value))
        return compare(agents="mine:Mine", out="r", **GAME | options)

    assert regret(play(0, resume=True)) == 30
    with pytest.warns(UserWarning, match="Data files are not watched, nor are environment"):
        assert play("4", resume=True).reused == 2
    assert regret(play("+4")) == 0


@pytest.mark.parametrize("change", ["mine.helper.ARM = 4", "mine.Mine.act = lambda *_: 4"])
def test_resume_sees_a_change_in_memory(change, write):
    write("helper", 0)
    sys.path.append(".")
    mine = importlib.import_module("mine")
    assert regret(compare(agents=mine.Mine, out="r", resume=True, **GAME)) == 30
    exec(change)
    assert regret(compare(agents=mine.Mine, out="r", resume=True, **GAME)) == 0


ORDINARY = """import dataclasses, enum, functools, logging, numpy as np, agents, helper
class Mood(enum.Enum):
    CALM = 1
@functools.cache
def first(): return helper.ARM
@dataclasses.dataclass
class Mine:
    seed: int
    mood: Mood = Mood.CALM
    @functools.cached_property
    def rng(self): return np.random.default_rng(self.seed)
    def act(self, x): return first() if self.mood.name in {"CALM", "GLAD", "SAD"} else 1
    def update(self, *_): logging.getLogger("mine").debug(self.rng.random())
class Bold(agents.SE):
    def __init__(self, n_arms, horizon): super().__init__(n_arms, horizon=horizon, gamma=0.5)
"""
SCRIPT = """import covbandit_lab, mine
covbandit_lab.Results.write = lambda *_: None  # no pictures
{}
entrants = [mine.Mine, mine.Bold, Script]
results = covbandit_lab.compare("static", entrants, 100, runs={}, out="r", resume=True)
print(results.reused, round(results.summary.regret_mean[2]))
"""


@pytest.mark.slow
def test_a_new_interpreter_resumes_a_module_and_a_script(tmp_path, python):
    (tmp_path / "mine.py").write_text(ORDINARY)
    (tmp_path / "helper.py").write_text("ARM = 0")
    for lines, arm, runs, expected in [(0, 0, 1, "0 30"), (3, 0, 2, "3 30"), (3, 4, 2, "4 0")]:
        script = SCRIPT.format("\n" * lines + AGENT("Script", arm), runs)
        (tmp_path / "script.py").write_text(script)
        done = python("-W", "error::RuntimeWarning", "script.py", PYTHONHASHSEED=str(runs))
        assert done.stdout.strip() == expected, done.stderr


@pytest.mark.parametrize("version", [2, 3, 4])
def test_an_older_folder_is_extended_and_its_seeds_are_not_mixed(version, tmp_path):
    folder = shutil.copytree(ROOT / f"tests/fixtures/results-v{version}", tmp_path / "r")
    settings = json.loads((folder / "covbandit.json").read_text("utf-8"))["settings"] | {"runs": 3}
    compare(**settings, out=folder)
    stored, new = (
        r.runs.drop(columns="seconds") for r in (load_results(folder), compare(**settings))
    )
    pd.testing.assert_frame_equal(*(runs[runs.agent != "oracle"] for runs in (stored, new)))
