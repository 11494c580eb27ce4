import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

from agents.compiling.cache import _LONGEST_NAME
from agents.compiling.compiled import inlined
from tests.helpers import ROOT
from tests.helpers.agents import carry_on, trained

PLAY = """
import agents
agent = agents.make("thompson", n_arms=2)
agent.update(None, 0, 0.25)
print(agents.__file__, agent.estimate(None)[0])
"""
CHECK = """
import numpy as np, agents.auto.blend as blend
print(blend.__file__, blend.weigh(np.ones(1), np.zeros((2, 2)), np.zeros((1, 1)), 0, 1.0, 0))
"""


def copy_package(folder):
    shutil.copytree(
        ROOT / "agents", folder / "agents", ignore=shutil.ignore_patterns("__pycache__")
    )


def test_the_cache_is_used_and_follows_changes_in_what_is_imported(tmp_path, python):
    copy_package(tmp_path)
    cold, warm = (python("-c", CHECK, NUMBA_DEBUG_CACHE="1").stdout for _ in range(2))
    assert str(tmp_path) in cold
    assert "data saved" in cold
    assert "data loaded" in warm and "data saved" not in warm
    for file, is_imported in (("se.py", False), ("auto/tuning.py", True)):
        with (tmp_path / "agents" / file).open("a") as other_file:
            other_file.write("# changed\n")
        assert ("data saved" in python("-c", CHECK, NUMBA_DEBUG_CACHE="1").stdout) == is_imported


def test_the_package_imports_itself_only_in_the_way_that_the_cache_follows():
    other_way = re.compile(r"^ *(import agents|from \.)", re.MULTILINE)
    files = (ROOT / "agents").rglob("*.py")
    assert not [file for file in files if other_way.search(file.read_text("utf-8"))]


def test_of_two_processes_only_one_compiles(tmp_path, python):
    def run(_):
        return python("-c", CHECK, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DEBUG_CACHE="1").stdout

    with ThreadPoolExecutor() as threads:
        assert sorted("data saved" in out for out in threads.map(run, range(2))) == [False, True]


def test_agents_run_where_no_folder_is_writable(tmp_path, python):
    copy_package(tmp_path)
    # Files in the folders' places stop root too, which permissions would not.
    for blocked in ("agents/__pycache__", "agents/base/__pycache__", "home"):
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


@pytest.mark.slow
def test_cut_off_files_are_compiled_again_and_no_folder_is_removed(tmp_path, python):
    copy_package(tmp_path)
    other = tmp_path / "agents/__pycache__/covbandit-0123456789abcdef"
    other.mkdir(parents=True)
    assert python("-c", CHECK).returncode == 0 and other.exists()
    for suffix, kept in [("nbi", 0), ("nbc", 900)]:
        (file,) = tmp_path.rglob(f"*.{suffix}")
        file.write_bytes(file.read_bytes()[:kept])
        done = python("-c", CHECK, NUMBA_DEBUG_CACHE="1")
        assert "data saved" in done.stdout, done.stderr


@pytest.mark.slow
def test_every_agent_plays_alike_with_the_compiler_off(python):
    code = """if True:
        import covbandit_lab
        from agents.harness import AGENTS, tags_of
        names = [name for name, cls in AGENTS.items() if not tags_of(cls).library]
        print(covbandit_lab.compare("waves", names, 70, runs=1).runs.regret.round(6).tolist())"""
    interpreted = python("-W", "error::RuntimeWarning", "-c", code, NUMBA_DISABLE_JIT="1")
    assert interpreted.stdout == python("-c", code).stdout != "", interpreted.stderr


def test_a_helper_rounds_alike_whichever_caller_is_compiled_first():
    @inlined
    def what_rounding_leaves(large, small):
        return (large + small) - large

    reordering_caller = numba.njit(fastmath=True)(lambda a, b: what_rounding_leaves(a, b))
    strict_caller = numba.njit(lambda a, b: what_rounding_leaves(a, b))
    reordering_caller(1e20, 1.0)
    assert strict_caller(1e20, 1.0) == 0


@pytest.mark.parametrize("name", ["abse", "bse", "ucb1", "thompson", "linucb", "lints"])
@pytest.mark.mostly_slow(one_in=3)
def test_plain_python_and_machine_code_pull_alike(name, monkeypatch):
    pulled = []
    for patience in (1e9, 0.01, -1):  # never compiled, compiled on the way, and compiled at once
        steps = type(trained(name, 0))._steps
        for step in (steps.act, steps.update):
            monkeypatch.setitem(vars(step), "_patience", patience)
            monkeypatch.setattr(step, "_spent", 0.0)
        pulled.append(carry_on(agent := trained(name, 0), 3000))
        assert ("_act" in vars(agent)) == (patience < 1)
    assert pulled[0] == pulled[1] == pulled[2]


def test_a_short_game_compiles_nothing_and_auto_says_once_that_it_compiles(python, tmp_path):
    code = PLAY + "agents.ABSE(2, 1, 100).act([0.5])"
    done = python("-c", code, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DEBUG_CACHE="1")
    assert "data saved" not in done.stdout and not done.stderr
    cold, warm = (python("-c", CHECK, NUMBA_CACHE_DIR=str(tmp_path)).stderr for _ in range(2))
    assert (cold.count("\n"), "compiling" in cold, warm) == (1, True, "")


def test_no_cached_path_is_longer_than_the_one_that_was_tried(tmp_path, python):
    """So a folder that is too deep for Windows is passed over before Numba writes to it."""
    code = "import agents\nfrom covbandit_lab import compare\ncompare('waves', 'ucb1', 10**6, 1)"
    assert python("-c", code, NUMBA_CACHE_DIR=str(tmp_path)).returncode == 0
    paths = [file.relative_to(file.parents[1]) for file in tmp_path.glob("cb-*/*/*.nb?")]
    assert paths and max(len(f"{path}.tmp.{'x' * 16}") for path in paths) <= _LONGEST_NAME
