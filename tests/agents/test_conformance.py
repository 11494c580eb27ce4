import numpy as np
import pytest

import agents

pytestmark = pytest.mark.mostly_slow(one_in=3)


class Fine:
    def act(self, x):
        return np.random.randint(2)

    def update(self, x, arm, reward):
        pass


@pytest.mark.parametrize("factory", [*agents.registry.AGENTS.values(), Fine])
@pytest.mark.mostly_slow(one_in=3)
def test_conforming_agents_pass(factory, monkeypatch):
    monkeypatch.setattr(agents.conformance, "_STEPS", 300 if factory is Fine else 25)
    assert agents.check_agent(factory) is None


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"act": lambda self, x: 2}, "arm must be"),
        ({"act": lambda self, x: 0.0}, "arm must be"),
        ({"act": lambda self, x: [0, 1][int(2 * x[0])]}, r"covariate \[1\.\].*IndexError"),
        ({"act": lambda self, x: x.fill(0.5) or 0}, "changed the covariate"),
        ({"act": lambda self, x: np.random.default_rng().integers(2)}, "played differently"),
        ({"update": None}, "act.* and update"),
    ],
)
def test_faults_are_named(methods, message):
    with pytest.raises(AssertionError, match=message):
        agents.check_agent(type("Faulty", (Fine,), methods))


class BinsOfTheUnitInterval(Fine):
    def act(self, x):
        return [0, 0, 1, 1][min(int(4 * x[0]), 3)]


class CountsOfSuccesses(Fine):
    def update(self, x, arm, reward):
        np.random.beta(1 + reward, 2 - reward)


class BinsOfItsRange(BinsOfTheUnitInterval):
    def __init__(self, covariate_range):
        self.low, self.high = covariate_range

    def act(self, x):
        return super().act((x - self.low) / (self.high - self.low))


@pytest.mark.parametrize("factory", [BinsOfTheUnitInterval, CountsOfSuccesses])
def test_an_agent_that_crashes_in_other_units_is_told_what_to_do(factory):
    with pytest.raises(AssertionError, match=r"in other units.*covariate_range.*other_units=False"):
        agents.check_agent(factory)
    assert agents.check_agent(factory, other_units=False) is None


@pytest.mark.parametrize("options", [{}, {"covariate_range": (-2, -1)}])
def test_an_agent_is_told_the_range_that_it_is_shown(options):
    assert agents.check_agent(BinsOfItsRange, **options) is None
