import pytest

from tests.helpers import ROOT


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
@pytest.mark.mostly_slow(one_in=5)
def test_example_runs(script, python):
    done = python(script, *(["640"] if script.stem == "learning_to_explore" else []))
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip()
