import runpy

import nbformat
import pytest
from nbclient import NotebookClient

from tests.conftest import ROOT

LABS = ROOT / "examples/labs"
NAMES = [source.stem for source in sorted(LABS.glob("source/*.py"))]
# For each exercise in order, a slip that a student could make: (in the solution, instead).
SLIPS = {
    "1_static_bandits": [
        ("max(math.log(horizon / tau), 1)", "abs(math.log(horizon / tau))"),
        (">=", ">"),
    ],
    "2_covariates_and_bins": [("by_bin.max(axis=1)", "by_bin"), ("2 * beta", "beta")],
    "3_abse": [("side**dim", "side"), ("== 1", ">= 1")],
    "4_bandits_against_deep_rl": [(" / (1 - discount)", ""), ("argmax", "argmin")],
}


def tagged(path, tag):
    return [c.source for c in nbformat.read(path, 4).cells if tag in c.metadata.get("tags", [])]


def test_the_notebooks_are_built_from_their_source():
    for path, text in runpy.run_path(LABS / "build.py")["notebooks"]():
        assert nbformat.read(path, 4) == nbformat.reads(text, 4), "run examples/labs/build.py"


@pytest.mark.parametrize("name", NAMES)
def test_the_solution_runs_and_draws(name, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    book = nbformat.read(LABS / f"solutions/{name}.ipynb", 4)
    NotebookClient(book, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("name", NAMES)
def test_blank_and_wrong_answers_fail_their_checks(name):
    student, solution = LABS / f"{name}.ipynb", LABS / f"solutions/{name}.ipynb"
    assert tagged(solution, "answer") and not tagged(student, "answer")
    (setup,), blanks = tagged(student, "setup"), tagged(student, "exercise")
    rows = zip(
        blanks, tagged(solution, "exercise"), SLIPS[name], tagged(student, "check"), strict=True
    )
    for blank, right, (part, slip), check in rows:
        with pytest.raises(Exception, match="your code here"):
            exec("\n".join([setup, blank, check]), {})
        assert part in right
        with pytest.raises(AssertionError):
            exec("\n".join([setup, right.replace(part, slip), check]), {})
