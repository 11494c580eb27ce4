"""`covbandit tournament`. Each submission costs an interpreter, so few tests play any."""

import json
import os
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from covbandit_env import make_problem
from covbandit_lab.contests import leaderboard, sources, submissions
from covbandit_lab.contests.scoring import Score
from covbandit_lab.contests.tournament import GAMES, Standing, Tournament
from tests.helpers.lab import BROWSER, QUIET

PULLS = """class Agent:
    def act(self, x): return {}
    def update(self, x, arm, reward): pass
"""
AGENT = PULLS.format("int(x[0] < 0.5)")  # perfect on `margin`
OTHER = AGENT.replace("Agent", "Other")
QUICK = "tournament class --problem margin --references= --horizon 200 --runs 2 --out t"


def notebook(*cells):
    code = [{"cell_type": "code", "source": cell.splitlines(keepends=True)} for cell in cells]
    return json.dumps({"cells": [{"cell_type": "markdown", "source": "# Mine"}, *code]})


def handed_in(tmp_path, files):
    for name, text in files.items():
        (path := tmp_path / "class" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    return tmp_path / "class"


def test_submissions_of_every_form_play_apart(covbandit, tmp_path):
    alone = "import os; assert not os.listdir(); os.mkdir('plots')\n"
    untouched = "import numpy as np, os; np.ones(1) / 0; assert 'MARK' not in os.environ\n"
    meddles = "import numpy, os; numpy.seterr(all='raise'); os.environ['MARK'] = '1'\n"
    folder = handed_in(
        tmp_path,
        {
            "A.PY": alone + meddles + "from cuts import CUT\n" + PULLS.format("int(x[0] > CUT)"),
            "cuts.py": "CUT = 0.5",
            "b.ipynb": notebook("%pip install x\n" + alone + untouched, AGENT, "display(1)"),
            "Group 4_file_/code/mine.py": "from agents import Other\nfrom .cuts import TWO\n"
            "class Mine(Other): pass",
            "Group 4_file_/code/agents.py": alone + OTHER,
            "Group 4_file_/code/cuts.py": "TWO = 2",
            "late/report.pdf": "",
        },
    )
    before = set(folder.rglob("*"))
    status, output = covbandit(f"{QUICK} --jobs 1 --seed 987654 --anonymous")
    assert status == 0 and "no sandbox" in output and "margin is not drawn" in output
    board = pd.read_csv(tmp_path / "t/leaderboard.csv").set_index("file")
    assert board.status.tolist() == ["ok", "ok", "ok", submissions.NO_CODE]
    assert board.score.iloc[:3].tolist() == [pytest.approx(-1, abs=0.25), 1, 1]
    assert board["rank"].iloc[:3].tolist() == [3, 1, 1]
    skipped = pd.read_csv(tmp_path / "t/skipped.csv").set_index("skipped").reason
    assert len(skipped) == 4 and "A.PY imports" in skipped["cuts.py"] and "report.pdf" in output
    page = (tmp_path / "t/leaderboard.html").read_text("utf-8")
    assert f"3. {board.alias['A.PY']}" in page and not re.search("A.PY|Group|ipynb|late/", page)
    assert not any("987654" in file.read_text("utf-8") for file in (tmp_path / "t").iterdir())
    assert set(folder.rglob("*")) == before and len(os.listdir(tmp_path)) == 2


@pytest.mark.slow
def test_a_failure_gives_its_line_and_affects_only_its_own_row(covbandit, tmp_path):
    cases = {
        "syntax.py": ("\ndef (", "at syntax.py, line 2: SyntaxError"),
        "exits.py": ("import os; os._exit(3)", "lost"),
        "cell.ipynb": (notebook("x = 1", PULLS.format("1 / 0")), "cell 3, line 2: ZeroDivision"),
        "José.py": ("\nwhile True: print('=' * 999)", "at José.py, line 2: it passed the timeout"),
        "asks.py": ("input()", "line 1: EOFError: EOF when reading a line. Nobody answers"),
        "no_arm.py": (PULLS.format("None"), "line 2: ValueError: arm must be"),
        "<empty>.py": ("", "no class"),
    }
    handed_in(tmp_path, {"ada.py": AGENT} | {name: code for name, (code, _) in cases.items()})
    status, output = covbandit(f"{QUICK} --timeout 3")
    assert status == 0 and "=====" not in output
    board = pd.read_csv(tmp_path / "t/leaderboard.csv").set_index("file")
    assert board.score.dropna().to_dict() == {"ada.py": 1}
    for name, (_, reason) in cases.items():
        assert reason in board.status[name]
    assert "&lt;empty&gt;" in (tmp_path / "t/leaderboard.html").read_text("utf-8")


def test_a_game_with_masks_needs_an_agent_that_takes_them(covbandit, tmp_path):
    masked = PULLS.format("int(mask.argmax())").replace("x):", "x, mask):")
    handed_in(tmp_path, {"a.py": masked, "b.py": AGENT})
    assert covbandit(QUICK.replace("margin", "planes:redraw=true:available=0.5:delay=3"))[0] == 0
    first, second = pd.read_csv(tmp_path / "t/leaderboard.csv").status
    assert first == "ok" and "mask=None" in second


@pytest.mark.parametrize(
    ("files", "played"),
    [
        ({"Agent.py": "def (", "old.py": AGENT}, "Agent.py"),
        ({"ucb.py": OTHER, "plot.py": "import ucb", "try.ipynb": notebook("import ucb")}, "ucb.py"),
        ({"base.py": AGENT, "mine.py": "import base\nclass Mine(base.Agent): pass"}, "mine.py"),
        ({"mine.py": AGENT, "trial.py": "import mine\n" + OTHER}, "mine.py"),
        ({"mine.py": "import parts\n" + OTHER, "parts.py": OTHER}, "mine.py"),
        ({"hw.py": AGENT, "hw.ipynb": notebook(AGENT)}, "hw.py"),
        ({"a.py": AGENT, ".ipynb_checkpoints/a.py": AGENT, "__MACOSX/._a.py": ""}, "a.py"),
        ({"a.py": AGENT, "env/pyvenv.cfg": "", "env/agent.py": AGENT}, "a.py"),
    ],
)
def test_the_agents_file_is_found_and_the_rest_are_listed(tmp_path, files, played):
    folder = handed_in(tmp_path, {f"zoe/{name}": text for name, text in files.items()})
    found, skipped = submissions.find(folder, tmp_path / "out")
    assert found == [(folder / "zoe" / played, folder / "zoe", "")]
    for name in files.keys() - {played}:
        assert any((folder / "zoe" / name).is_relative_to(path) for path in skipped)


def test_two_agents_are_not_guessed_between(tmp_path):
    files = {"zoe/v1.py": AGENT, "zoe/v2.py": AGENT, "bo.zip": "", "out/leaderboard.csv": ""}
    folder = handed_in(tmp_path, files)
    (found,), skipped = submissions.find(folder, folder / "out")
    assert "v1.py, v2.py" in found.fault and "unpack" in skipped[folder / "bo.zip"]


def test_a_notebook_loses_only_what_is_not_python(tmp_path):
    cells = "%%bash\nls", "%%time\nif 1:\n  !ls\nlen?", "x = (7\n%n)"
    (path := tmp_path / "a.ipynb").write_text(notebook(*cells))
    assert list(sources.read(path).values()) == ["", "pass\nif 1:\n  pass\npass", cells[2]]
    path.write_text("{")
    with pytest.raises(ValueError, match="damaged"):
        sources.read(path)


@pytest.mark.parametrize(
    "cell",
    [
        "%time x = 1",
        "x = %time 1",
        "files = !ls\nt = %timeit -o 1\nx = 1",
        "pip install numpy\nx = 1",
        "!echo it's\r\nlen?\r\nx = 1",
        "%matplotlib inline\nn = 3\nx = (7\n%n)",
        "!ls\nx = '''\n!\n'''.count('!')",
    ],
)
def test_the_python_beside_a_magic_still_runs(tmp_path, cell):
    (path := tmp_path / "a.ipynb").write_text(notebook(cell, "%%timeit\nx = 2"))
    exec("\n".join(sources.read(path).values()), names := {})
    assert names["x"] == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_script_from_windows_or_exported_from_a_notebook_is_read(tmp_path, encoding):
    code = "get_ipython().run_line_magic('matplotlib', 'inline')\r\n\r\nname = 'Zoë'\r\n"
    (path := tmp_path / "a.py").write_bytes(code.encode(encoding))
    assert sources.read(path) == {str(path): "pass\n\nname = 'Zoë'\n"}


@pytest.mark.slow
def test_renamed_and_written_helpers_are_found_and_earlier_grades_kept(covbandit, tmp_path):
    parses = "import argparse; argparse.ArgumentParser().parse_args()\n"
    writes = "%%writefile needs.txt\nnumpy >= 2", "%%writefile mine.py\n" + OTHER
    files = {
        "ada_12_345_agent-1.py": parses + "from utils import Other",
        "ada_12_346_utils-1.py": "from parts import Other",
        "ada_12_347_parts.py": "class Other:\n    act = lambda self, x: int(x[0] < 0.5)\n"
        "    update = lambda *given: None",
        "Bo Li_7_assignsubmission_file_agent.py": "import utils\n" + AGENT,
        "Bo Li_7_assignsubmission_file_utils.py": "\n1 / 0",
        "cy_LATE_13_348_hw.ipynb": notebook(*writes, "from mine import Other"),
    }
    handed_in(tmp_path, files)
    (tmp_path / "t").mkdir()
    (tmp_path / "t/leaderboard.csv").write_text(earlier := "file,rank,score,half_width,status")
    status, output = covbandit(QUICK)
    assert status == 0 and "leaderboard-earlier-1.csv" in output
    assert (tmp_path / "t/leaderboard-earlier-1.csv").read_text("utf-8") == earlier
    board = pd.read_csv(tmp_path / "t/leaderboard.csv")
    assert "at utils.py, line 2: ZeroDivision" in board.status[0]
    assert board.score[1:].tolist() == [1, 1]


def test_a_class_in_one_more_folder_is_pointed_out(covbandit, tmp_path):
    handed_in(tmp_path, {"export/ada/agent.py": AGENT, "export/bo/agent.py": AGENT})
    assert "was read as one student's" in " ".join(covbandit(f"{QUICK} --jobs 1")[1].split())


def test_no_policy_that_is_fixed_in_advance_does_well_on_the_default_games():
    for spec in GAMES.values():
        problem = make_problem(spec)
        x = np.random.default_rng(0).random((200, problem.dim))
        means = np.array([problem.for_run(seed).means(x) for seed in range(120)])
        by_heart = means[:60].mean(axis=0).argmax(axis=1)
        later = means[60:] - means[60:].mean(axis=2, keepdims=True)
        assert later[:, np.arange(200), by_heart].mean() < 0.1 * later.max(axis=2).mean()


@pytest.mark.parametrize("obstacle", ["t", "t/leaderboard.csv", "t/leaderboard.html/x"])
def test_an_out_folder_that_cannot_be_written_is_refused_before_play(covbandit, tmp_path, obstacle):
    handed_in(tmp_path, {"a.py": AGENT})
    (path := tmp_path / obstacle).parent.mkdir(parents=True, exist_ok=True)
    path.write_text("my grades")
    status, output = covbandit(QUICK)
    assert status == 2 and "Choose another out folder" in output and "sandbox" not in output
    assert path.read_text("utf-8") == "my grades"


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium on the PATH")
def test_the_leaderboard_fits_a_phone(tmp_path):
    rows = [
        Standing("Surname_Firstname_1234567_file_" * 4, [Score(-0.55, 0.12)] * 4, "ok", False, 1),
        Standing("b.py", [Score(absence="–")] * 4, "x" * 300, False),
    ]
    rows = [row._replace(student=row.name) for row in rows]
    leaderboard.write(Tournament(list(GAMES), rows, {}, [], pd.DataFrame()), {}, tmp_path)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
        page = browser.new_context(offline=True, viewport={"width": 360, "height": 700}).new_page()
        page.goto((tmp_path / "leaderboard.html").as_uri())
        assert page.evaluate("document.querySelector('table').offsetWidth") <= 360 - 2 * 16


BUILDS = "import agents\nclass Agent:\n    def __init__(self): self.by = {0: agents.UCB1(2)}\n"
BUILDS += "    def act(self, x): return self.by[0].act(x)\n"
BUILDS += "    def update(self, *pull): self.by[0].update(*pull)\n"
COMPARES = "import agents\nours = agents.UCB1(2)\nours.update(None, 0, 1)\n" + AGENT


def test_grades_mark_built_in_agents_ties_and_names(covbandit, tmp_path):
    files = {
        "Ada Lovelace_12_assignsubmission_file_/agent.py": COMPARES,
        "turingalan_LATE_34_56_agent.py": AGENT,
        "builds.py": BUILDS,
        "inherits.py": "from agents import BSE\nclass Agent(BSE): pass",
        "one_arm.py": PULLS.format("0 // (len(x) == 1)"),
        "wrong.py": PULLS.format("int(x[0] > 0.5)"),
    }
    handed_in(tmp_path, files)
    command = "tournament class --problem margin:dim=2|1 --references= --horizon 100 --out t"
    status, output = covbandit(f"{command} --seed 987654")
    board = pd.read_csv(tmp_path / "t/leaderboard.csv").set_index("student")
    assert status == 0 and "assignsubmission" not in output and "1 (1 to 2)" in output
    assert board.status[["builds.py", "inherits.py"]].eq("built-in").all()
    assert board.score[["builds.py", "inherits.py"]].notna().all()
    assert board["rank"].dropna().to_dict() == {"Ada Lovelace": 1, "turingalan": 1, "wrong.py": 3}
    assert board.tied_ranks.dropna().to_dict() == {"Ada Lovelace": "1 to 2", "turingalan": "1 to 2"}
    failed = board.loc["one_arm.py"]
    assert failed[["score", "margin:dim=2"]].isna().all() and failed["margin:dim=1"] < 0.5
    games = pd.read_csv(tmp_path / "t/games.csv")
    assert len(games) == 55 and set(games.run) == {1, 2, 3, 4, 5}
    means = games.groupby("file").score.mean()[board.file].to_numpy()
    assert np.allclose(means[board.score.notna()], board.score.dropna())
    page = (tmp_path / "t/leaderboard.html").read_text("utf-8")
    assert "Ada Lovelace" in page and "assignsubmission" not in page and "built-in" in page


@pytest.mark.parametrize(
    ("path", "student"),
    [
        ("Zoë O'Neil_77_assignsubmission_file_agent.py", "Zoë O'Neil"),
        ("leeann_124_458_my_agent-1.py", "leeann"),
        ("Lab 2_ab123_attempt_2025-01-02-10-00-00_agent.py", "ab123"),
        ("group_4/my_agent.py", "group_4/my_agent.py"),
    ],
)
def test_the_student_is_read_from_an_export(path, student):
    assert submissions.students_of([path]) == {path: student}


def test_namesakes_are_told_apart_by_their_accounts():
    paths = [f"Li Wei_{account}_assignsubmission_file/agent.py" for account in (101, 102)]
    assert list(submissions.students_of(paths).values()) == ["Li Wei (101)", "Li Wei (102)"]


def test_a_students_base_class_in_another_upload_is_no_second_submission(tmp_path):
    files = {"bob_2_20_agent.py": "from utils import Other\nclass Agent(Other): pass"}
    folder = handed_in(tmp_path, files | {"bob_2_21_utils.py": OTHER})
    found, _ = submissions.find(folder, tmp_path / "t")
    assert [one.path.name for one in found] == ["bob_2_20_agent.py"]
