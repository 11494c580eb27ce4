import shutil

import numba

from agents.base.compiled import inlined
from tests.conftest import ROOT

PLAY = """
import agents
agent = agents.make("thompson", n_arms=2)
agent.update(None, 0, 0.25)
print(agents.__file__, agent.estimate(None)[0])
"""
CHECK = "import agents.base.checks as c; print(c.__file__, c.covariate([0.5], 1))"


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


def test_every_agent_plays_alike_with_the_compiler_off(python):
    code = """if True:
        import agents, covbandit_lab
        names = list(agents.registry.AGENTS)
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
