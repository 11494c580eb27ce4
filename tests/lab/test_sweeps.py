import json
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from covbandit_env import Problem
from covbandit_env.harness import Block
from covbandit_lab import compare, load_results
from covbandit_lab.sweep.recorder import REGRET, Recorder

pytestmark = pytest.mark.mostly_slow(one_in=3)

SWEEP = {
    "problems": ["waves", Problem(lambda x: np.hstack([x, 1 - x]), dim=1)],
    "agents": ["abse", "auto", "lints"],
    "horizon": [60, 300],
    "runs": 2,
}
SLOW_AGENTS = """
import os, time
class Slow:
    def __init__(self, seed): time.sleep(0.25)
    def act(self, x): return int(x[0] > 0.5)
    def update(self, x, arm, reward): pass
class Raises(Slow):
    def act(self, x): raise KeyError("no such luck")
class Dies(Slow):
    def act(self, x): os._exit(1)
"""


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited two minutes in vain")


def test_results_are_the_same_on_any_number_of_workers():
    pd.testing.assert_frame_equal(
        compare(**SWEEP, jobs=2).curves, compare(**SWEEP).curves, check_exact=True
    )


def test_results_are_the_same_on_a_dask_cluster():
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=2, processes=True, **options) as cluster:
        remote = compare(**SWEEP, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(remote.curves, compare(**SWEEP).curves, check_exact=True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize(("stop", "jobs"), [("SIGINT", 1), ("SIGKILL", 2)])
@pytest.mark.mostly_slow(one_in=2)
def test_a_stopped_command_carries_on_to_the_same_result(tmp_path, covbandit, stop, jobs):
    (tmp_path / "slow.py").write_text(SLOW_AGENTS)
    line = "compare --agents slow:Slow --horizon 40 --runs 12"
    command = [
        sys.executable,
        "-m",
        "covbandit_lab",
        *line.split(),
        "--out",
        "r",
        "--jobs",
        str(jobs),
    ]
    process = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # ignored under `nohup`
    )
    wait_for(lambda: list(tmp_path.glob("r/runs/*.json")))
    process.send_signal(stop := signal.Signals[stop])
    assert "Traceback" not in process.communicate(timeout=60)[1]  # returns once no worker is left
    kept = {file: file.read_bytes() for file in tmp_path.glob("r/runs/*.json")}
    assert 0 < len(kept) < 12
    assert "have not finished" in load_results("r").notes[0]

    assert covbandit(f"{line} --out r --resume")[0] == 0
    assert all(file.read_bytes() == content for file, content in kept.items())
    assert covbandit(f"{line} --out whole")[0] == 0
    assert (tmp_path / "r/curves.csv").read_text("utf-8") == (
        tmp_path / "whole/curves.csv"
    ).read_text()


@pytest.mark.parametrize(
    ("agent", "message"), [("Raises", "no such luck"), ("Dies", "worker was lost")]
)
@pytest.mark.mostly_slow(one_in=2)
def test_one_failing_agent_exits_non_zero_and_the_rest_is_kept(tmp_path, python, agent, message):
    (tmp_path / "slow.py").write_text(SLOW_AGENTS)
    line = f"compare --agents slow:{agent},se --horizon 40 --runs 1 --out r --jobs 2"
    done = python("-m", "covbandit_lab", *line.split())
    assert done.returncode == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    loaded = load_results(tmp_path / "r")
    assert (loaded.summary.agent.tolist(), len(loaded.failures)) == (["se"], 1)


def test_a_folder_is_extended_but_never_mixed_or_overwritten(tmp_path):
    def line(slope):
        return Problem(lambda x: np.hstack([slope * x, 1 - x]), dim=1)

    settings = {"problems": line(1), "agents": ["se"], "horizon": 50, "runs": 2, "out": tmp_path}
    first = compare(**settings)
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    for change, reason in [
        ({"horizon": 60}, r"horizon was \[50\], now \[60\]"),
        ({"seed": 1}, "seed was 0"),
        ({"agents": {"se": "se:gamma=2"}}, "has changed"),
        ({"problems": line(0.5)}, "has changed"),
    ]:
        with pytest.raises(ValueError, match=reason):
            compare(**settings | change)
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.*")} == before
    extended = compare(**settings | {"runs": 3})
    pd.testing.assert_frame_equal(extended.runs[:2], first.runs)  # seconds too: they were reused
    pd.testing.assert_frame_equal(load_results(tmp_path).summary, extended.summary)


def test_default_commands_get_their_own_folders(covbandit, tmp_path):
    for horizon in (10, 20, 10):
        assert covbandit(f"compare --agents se --runs 1 --horizon {horizon}")[0] == 0
    assert len(list(tmp_path.glob("results/*/summary.csv"))) == 2
    assert list(tmp_path.glob("results/waves-20-??????"))


def test_foreign_damaged_and_newer_folders_are_refused(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(ValueError, match="would be overwritten"):
        compare("waves", "se", 10, out=tmp_path)
    with pytest.raises(ValueError, match="no covbandit result folder"):
        load_results(tmp_path)

    compare("waves", "se", 10, runs=1, out=tmp_path / "r")
    (run,) = tmp_path.glob("r/runs/*.json")
    assert {"covbandit", "numpy"} <= set(json.loads(run.read_text("utf-8"))["versions"])
    run.write_bytes(run.read_bytes()[:50])
    with pytest.raises(ValueError, match="is damaged"):
        load_results(tmp_path / "r")
    manifest = tmp_path / "r/covbandit.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text("utf-8")) | {"version": 99}))
    with pytest.raises(ValueError, match="upgrade covbandit"):
        load_results(tmp_path / "r")


def test_a_long_curve_is_small_and_accurate():
    curve = compare("static", "tests.helpers.lab:FirstArm", 10**5, runs=1).curves
    assert len(curve) <= 150
    assert curve.regret_mean.tolist() == pytest.approx(0.3 * curve.step, rel=1e-12)
    long, means = Recorder(10**9), np.asfortranarray(np.tile([0, 0.1], (50_000, 1)))
    block, pulled = Block(means, means, means), np.zeros(len(means), np.int64)
    for _ in range(20_000):
        long.add_block(block, pulled, has_masks=False)
    assert long.curve(REGRET) == pytest.approx(np.array(long.steps) / 10, rel=1e-12)
