"""Runs that fail or hang, and runs that must not depend on each other."""

import re
from functools import partial

import numba
import pandas as pd
import pytest

from agents.harness import agent_seed
from covbandit_lab import compare, load_results
from covbandit_lab.sweep import clock
from tests.helpers.lab import FirstArm

pytestmark = pytest.mark.filterwarnings("ignore:.*runs failed")


class Fragile(FirstArm):
    def __init__(self, seed, fails=(1, 2)):
        assert seed not in map(agent_seed, fails)

    def act(self, x):
        return 4


class Hangs(FirstArm):
    def act(self, x):
        re.match("(a+)+b", "a" * 60)  # in C, which holds the interpreter's lock


class Counting(FirstArm):
    def __init__(self, counts):
        self.counts = counts

    def act(self, x):
        self.counts[0] += 1
        return 4 * (self.counts[0] > 10)


def test_an_agent_with_failed_runs_is_named_everywhere_and_ranked_nowhere(tmp_path, covbandit):
    never = partial(Fragile, fails=range(9))
    compare("static", {"se": "se", "some": Fragile, "all": never}, 100, runs=5, out=tmp_path)
    results = load_results(tmp_path).select(["se", "some", "all"])
    legend = " ".join(text.get_text() for text in results.plot().get_legend().get_texts())
    tables = [results.table(form) for form in ("markdown", "latex", "csv")]
    report = (tmp_path / "report.html").read_text("utf-8")
    for text in [legend, report, *tables]:
        assert "2 of 5 runs failed" in text and "5 of 5 runs failed" in text
    assert tables[0].count("**") == 2 and results.differences.empty
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert summary.failed.tolist() == [0, 2, 5] and summary.regret_mean.count() == 1
    line = f"compare --problem static --horizon 9 --agents se,{__name__}:Fragile"
    assert "not ranked" in covbandit(line)[1]


def test_a_run_that_hangs_fails_alone():
    results = compare("static", [Hangs, FirstArm], 10, runs=1, timeout=1)
    assert results.runs.agent.tolist() == ["FirstArm"]
    assert re.search(r"(?s)timeout of 1 s.*in act", results.failures[0])


@pytest.mark.slow
def test_a_timeout_spares_a_clusters_worker():
    from distributed import LocalCluster

    options = {"dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(1, threads_per_worker=1, host="127.0.0.1", **options) as cluster:
        address = cluster.scheduler_address
        results = compare("static", [Hangs, FirstArm], 10, runs=1, timeout=1, scheduler=address)
    assert len(results.runs) == 1 and "timeout" in results.failures[0]


def test_the_clock_stands_still_while_numba_compiles():
    readings = []

    def probe():
        pass

    with clock.running(None) as running:
        numba.extending.overload(probe)(
            lambda: readings.extend([running.seconds, running.seconds]) or (lambda: None)
        )
        numba.njit(lambda: probe())()
    assert readings[0] == readings[-1] < running.seconds


@pytest.mark.parametrize("agent", [f"{__name__}:Counting:counts=[0]", partial(Counting, [0])])
def test_a_list_among_the_options_starts_afresh(agent):
    assert compare("static", [agent], 20, runs=3).runs.regret.tolist() == pytest.approx([3] * 3)


def test_state_that_runs_share_is_warned_of():
    counts = [0]
    with pytest.warns(RuntimeWarning, match="depends on those before"):
        compare("static", lambda: Counting(counts), 20, runs=2)


def test_a_model_with_no_seed_repeats():
    from stable_baselines3 import DQN

    def model(env):
        return DQN("MlpPolicy", env, gamma=0)

    first, second = (compare("waves", model, 60, runs=1).runs.regret.item() for _ in range(2))
    assert first == second
