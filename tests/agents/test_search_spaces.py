"""The settings that tuning tries can all be built."""

import re

import pytest

import agents
from agents.harness import AGENTS, search_space
from covbandit_common import notation
from covbandit_lab import compare
from covbandit_lab.sweep.spaces import settings_in, space_of
from tests.helpers.agents import carry_on, make, trained

pytestmark = pytest.mark.mostly_slow(one_in=3)

WITHOUT_OPTIONS = {"auto", "abse-practical", "uniform", "tracking"}  # the last wraps `auto`
CASES = [
    *((name, {}) for name in AGENTS if name not in WITHOUT_OPTIONS),
    *((n, {"learner": k}) for n, cls in AGENTS.items() for k in getattr(cls, "_other_spaces", ())),
    ("vw", {"preset": "regcb"}),
    ("vw", {"squarecb": False}),
    ("tracking", {"agent": "linucb"}),
]


@pytest.mark.parametrize(("name", "options"), CASES, ids=str)
def test_the_ends_of_a_space_are_valid_settings(name, options):
    space = search_space(AGENTS[name], options)
    assert space
    for end in (0, -1):
        ends = [f"{key}={re.split(r'[.][.]|[|]', text)[end]}" for key, text in space.items()]
        make(name, **options, **notation.parse(":".join([name, *ends]))[1])


def test_what_is_fixed_is_not_searched():
    assert not any(search_space(AGENTS[name], {}) for name in WITHOUT_OPTIONS)
    assert list(search_space(AGENTS["linucb"], {"bonus": 1})) == ["ridge"]
    assert list(search_space(AGENTS["vw"], {"l": 1})) == ["gamma_scale", "gamma_exponent"]
    assert not search_space(AGENTS["vw"], {"args": "--cb_explore_adf"})


@pytest.mark.parametrize("name", ["bse", "ucbogram", "epsilon-greedy"])
def test_every_setting_of_a_space_lets_the_grid_grow_with_the_horizon(name):
    for setting in settings_in(space_of(search_space(AGENTS[name], {})), 8):
        short, long = (agents.make(name, 2, 1, n, **setting).bins_per_axis for n in (10**4, 10**7))
        assert long > 5 * short
    assert "bins_factor" not in search_space(AGENTS[name], {"bins_per_axis": 4})
    with pytest.raises(ValueError, match="not both"):
        agents.make(name, 2, 1, 1000, bins_per_axis=99, bins_factor=2)


def test_a_tuned_bse_has_less_than_linear_regret():
    results = compare("waves", "bse", [10**3, 10**4, 10**5, 10**6], tune=8, tune_runs=2)
    regret = results.summary.regret_mean
    assert regret[3] < 5 * regret[2]


@pytest.mark.parametrize(
    "spec", ["bse:bins_factor=0.5", "doubling:agent=bse:bins_factor=2", "exp3:gamma_factor=3"]
)
def test_a_factor_takes_effect_and_is_saved(spec, tmp_path):
    agent, plain = trained(spec), trained(spec.rpartition(":")[0])
    agent.save(tmp_path / "agent")
    assert carry_on(agents.load(tmp_path / "agent")) == (pulls := carry_on(agent))
    assert pulls != carry_on(plain)
