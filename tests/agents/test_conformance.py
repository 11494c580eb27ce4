import numpy as np
import pytest

import agents


class Fine:
    def act(self, x):
        return np.random.randint(2)

    def update(self, x, arm, reward):
        pass


@pytest.mark.parametrize("factory", [*agents.registry.AGENTS.values(), Fine])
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
