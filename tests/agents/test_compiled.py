import shutil

from tests.conftest import ROOT

PLAY = """
import agents
agent = agents.make("thompson", n_arms=2)
agent.update(None, 0, 0.25)
print(agents.__file__, agent.estimate(None)[0])
"""
CHECK = "import agents.core.checks as c; print(c.__file__, c.covariate([0.5], 1))"


def copy_package(folder):
    shutil.copytree(
        ROOT / "agents", folder / "agents", ignore=shutil.ignore_patterns("__pycache__")
    )


def test_the_cache_is_used_and_follows_changes_in_any_file(tmp_path, python):
    copy_package(tmp_path)
    cold, warm = (python("-c", CHECK, NUMBA_DEBUG_CACHE="1").stdout for _ in range(2))
    assert str(tmp_path) in cold
    assert "data saved" in cold
    assert "data loaded" in warm and "data saved" not in warm
    with (tmp_path / "agents/se.py").open("a") as other_file:
        other_file.write("# changed\n")
    assert "data loaded" not in python("-c", CHECK, NUMBA_DEBUG_CACHE="1").stdout


def test_agents_run_where_no_folder_is_writable(tmp_path, python):
    copy_package(tmp_path)
    # Files in the folders' places stop root too, which permissions would not.
    for blocked in ("agents/__pycache__", "agents/core/__pycache__", "home"):
        (tmp_path / blocked).touch()
    nowhere = str(tmp_path / "home")
    done = python("-c", PLAY, HOME=nowhere, XDG_CACHE_HOME=nowhere, NUMBA_CACHE_DIR=nowhere)
    assert done.stdout.split() == [str(tmp_path / "agents/__init__.py"), "0.25"], done.stderr


def test_help_and_a_first_run_load_neither_torch_nor_matplotlib(python):
    code = """
import contextlib, sys
import covbandit_lab.cli
with contextlib.suppress(SystemExit):
    covbandit_lab.cli.app(["--help"])
assert not {"numba", "pandas"} & set(sys.modules)
covbandit_lab.compare("margin", "abse", 10, runs=1)
assert not {"torch", "matplotlib"} & set(sys.modules)
"""
    done = python("-c", code)
    assert done.returncode == 0, done.stderr
    assert "reproduce" in done.stdout
