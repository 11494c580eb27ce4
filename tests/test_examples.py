import pytest

from tests.conftest import ROOT


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example_runs(script, python):
    done = python(script)
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip()
