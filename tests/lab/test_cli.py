import os
import sys
from importlib import metadata

import pandas as pd
import pytest

from covbandit_env.harness import BUILDERS
from covbandit_lab.sweep.entrants import NAMES


def test_compare_writes_the_fixed_files(covbandit, tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Fixed:\n"
        "    def __init__(self, arm): self.arm = arm\n"
        "    def act(self, x): return self.arm\n"
        "    def update(self, x, arm, reward): pass\n"
    )
    code, output = covbandit(
        "compare --problem static,margin:alpha=0.5 --horizon 1e2 --runs 2 --out r",
        *("--agents", "abse:gamma=0.5,mine:Fixed:arm=1,oracle"),
    )
    assert code == 0, output
    assert "oracle (sees the means)" in output
    assert sum("exploring almost everywhere" in line for line in output.splitlines()) == 1
    summary = pd.read_csv(tmp_path / "r/summary.csv")
    assert ",".join(summary.columns) == (
        "problem,agent,horizon,runs,regret_mean,regret_ci_low,regret_ci_high,seconds"
    )
    assert summary.regret_mean[1] == pytest.approx(20)
    assert pd.read_csv(tmp_path / "r/curves.csv").step.max() == 100
    assert (tmp_path / "r/regret.png").read_bytes().startswith(b"\x89PNG")


def test_a_labelled_file_and_the_resampling_note(covbandit, tmp_path):
    (tmp_path / "t.csv").write_text("a,y\n" + "".join(f"{i},{i > 4}\n" for i in range(10)))
    code, output = covbandit("compare --data t.csv --label y --agents se --horizon 50")
    assert code == 0
    assert "resampled" in output


def test_list_names_every_agent_and_problem(covbandit):
    code, output = covbandit("list")
    assert code == 0
    assert {*NAMES, "margin", "bumps", "digits"} <= set(output.split())
    assert len(output.splitlines()) <= 30


def test_list_describes_each_name_in_full(covbandit):
    for name in (*NAMES, *BUILDERS):
        code, output = covbandit("list", name)
        assert code == 0 and len(output.split()) > 8, name
    assert (
        "gamma=2.0" in covbandit("list abse")[1] and "horizon=" not in covbandit("list se")[1][-60:]
    )
    assert {"alpha=1.0", "delay"} <= set(covbandit("list margin")[1].split())
    assert "Tuning searches: gamma=" in covbandit("list abse:gamma=1")[1]
    code, output = covbandit("list abs")
    assert code == 2 and "Did you mean 'abse'" in output


def test_the_version(covbandit):
    assert covbandit("--version") == (0, f"covbandit {metadata.version('covbandit')}\n")


def test_help_cuts_nothing_off_and_groups_the_flags_for_tables(covbandit):
    commands = covbandit("--help")[1].partition("Commands:")[2]
    assert "..." not in commands and "and draw the curves." in " ".join(commands.split())
    first, _, tables = covbandit("compare --help")[1].partition("Playing a table:")
    assert "--agents" in first and "--jobs" in first and "--label" not in first
    assert "--encoding" in tables.partition("Reading a table:")[2]


def test_compare_draws_on_the_axes_that_it_is_given(covbandit, tmp_path):
    pictures = []
    for flags in ("", "--log y"):
        assert covbandit(f"compare --agents se --horizon 50 --out r {flags}")[0] == 0
        pictures.append((tmp_path / "r/regret.png").read_bytes())
    assert pictures[0] != pictures[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--agents abs", "Did you mean 'abse'"),
        ("--agents abse:gama=1", "Did you mean 'gamma'"),
        ("--agents abse:gamma=wide", "gamma must be"),
        ("--agents abse:gamma", "name:option=value"),
        ("--agents ppo:nsteps=3", "Did you mean 'n_steps'"),
        ("--agents se,se", "listed 2 times"),
        ("--agents nowhere:Agent", "No module named 'nowhere'"),
        ("--problem ring", "Did you mean 'rings'"),
        ("--horizon 0", "horizon must be"),
        ("--horizon soon", "horizon must be"),
        ("--log z", "log"),
        ("--runs 0", "runs must be"),
        ("--seed -1", "seed must be"),
        ("--jobs 0", "jobs"),
        ("--data missing.csv --label y", "missing.csv"),
        ("--label y", "needs --data"),
        ("--data t.csv --problem waves", "not both"),
    ],
)
def test_bad_input_gets_a_message_and_leaves_nothing(covbandit, tmp_path, arguments, message):
    code, output = covbandit(f"compare {arguments}")
    assert code == 2
    assert message in output
    assert not list(tmp_path.iterdir())


def test_without_the_extra_the_message_gives_the_install_command(covbandit, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    code, output = covbandit("compare --agents ppo")
    assert code == 2
    assert "pip install 'covbandit[sb3]'" in output
    code, output = covbandit("compare --horizon 10 --runs 1")
    assert code == 0
    assert "Leaving out ppo and dqn" in output


def test_a_reader_that_leaves_early_costs_no_report(covbandit, monkeypatch, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)  # as `head` does
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        for name in ("stdout", "__stdout__", "stderr", "__stderr__"):
            patch.setattr(sys, name, pipe)
        status, _ = covbandit("compare --agents oracle --horizon 10 --out out")
    assert not status and (tmp_path / "out/report.html").exists()


def test_greek_letters_are_spelled_out_where_the_encoding_has_none(python):
    code = "from covbandit_lab.cli import terminal as t; t.harden_streams(); t.say('γ ≤ 1 for 王')"
    assert python("-c", code, PYTHONIOENCODING="cp1252").stdout.strip() == "gamma <= 1 for ?"
