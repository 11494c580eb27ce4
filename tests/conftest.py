import gc
import os
import subprocess
import sys
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"
os.environ["OMP_NUM_THREADS"] = "1"  # the tests already run on every core
gc.set_threshold(100_000)  # with torch and Numba loaded, full collections are slow
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def python(tmp_path):
    """Run a new interpreter in the test's own folder."""

    def run(*arguments, **variables):
        command = [sys.executable, *map(str, arguments)]
        options = {"cwd": tmp_path, "env": os.environ | variables, "timeout": 300}
        return subprocess.run(command, capture_output=True, text=True, **options)

    return run


@pytest.fixture
def covbandit(tmp_path, monkeypatch, capsys):
    """Run the command line in this process and the test's own folder: (exit code, output)."""
    from covbandit_lab.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["covbandit", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return run


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, default=3, help="seeds for each statistical test")


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("statistical"):
        others = range(1, metafunc.config.getoption("seeds"))
        metafunc.parametrize(
            "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in others)]
        )


@pytest.hookimpl(tryfirst=True)  # before `-m` reads the marks
def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left alone with them at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_labs.py", "test_docs.py"))
    cases = Counter()
    for item in items:
        if thinned := item.get_closest_marker("mostly_slow"):
            if cases[item.path, item.originalname] % thinned.kwargs["one_in"]:
                item.add_marker(pytest.mark.slow)
            cases[item.path, item.originalname] += 1
