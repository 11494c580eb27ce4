import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

import agents
import covbandit_lab as lab
from covbandit_env import Problem, make_problem
from covbandit_env.rendering import views
from covbandit_lab.plots.looks import looks
from covbandit_lab.plots.partition import _visible_bins
from covbandit_lab.sweep.entrants import agent_spec
from tests.helpers.agents import trained
from tests.helpers.lab import FirstArm


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize("name", ["bse", "abse", "abse-practical"])
def test_the_drawn_bins_tile_the_square_and_include_every_live_one(name, ax):
    agent = trained(name, 600)
    before = pickle.dumps(agent)
    bins = _visible_bins(agent, views.view_of(make_problem("rings"), 8))
    assert sum(np.prod(np.subtract(b.high, b.low)) for b in bins) == pytest.approx(1)
    assert {(b.low, b.high, b.active_arms) for b in agent.live_bins} <= {b[:3] for b in bins}
    assert lab.plot_partition(agent, "rings", ax) is ax
    assert len(ax.collections[0].get_paths()) == sum(len(b.active_arms) for b in bins)
    assert pickle.dumps(agent) == before


@pytest.mark.parametrize("agent", [agents.SE(3, 10), agents.Doubling(3, 1)], ids=["se", "doubling"])
def test_one_covariate_gets_a_bar_for_each_arm(agent, ax):
    lab.plot_partition(agent, "waves", ax)
    assert [len(bars.get_paths()) for bars in ax.collections[:3]] == [1, 1, 1]


def test_a_decision_map_shows_the_agents_choice_the_right_way_up(ax):
    class Upper(FirstArm):
        def act(self, x):
            self.was_asked = True
            return int(x[1] > 0.5)

    agent = Upper()
    image = lab.plot_decisions(agent, "sparse", ax).images[0]
    pixels = image.get_array()
    assert image.origin == "lower"
    assert (pixels[0] == pixels[0, 0]).all() and (pixels[-1, 0] != pixels[0, 0]).any()
    assert "slice" in ax.get_xlabel()
    assert not vars(agent)


def test_a_regret_map_holds_all_of_the_regret(ax):
    xs = np.random.default_rng(0).random((100, 3))
    mesh = lab.plot_regret_map(xs, xs[:, 0], ax).collections[0]
    assert mesh.get_array().sum() == pytest.approx(xs[:, 0].sum())


def test_rounds_end_with_the_best_arm_alone(ax):
    agent = agents.SE(5, 20_000)
    lab.plot_rounds(agent, ax=ax)
    assert sum(line.get_marker() == "x" for line in ax.lines) == 4
    assert agent.rounds == 0


def test_an_agent_keeps_its_colour():
    def colours(names):
        ax = lab.compare("waves", names, 20, runs=1).plot(Figure().add_subplot())
        return {line.get_label(): line.get_color() for line in ax.lines}

    assert colours([FirstArm, "bse"]).items() <= colours(["se", "bse", "abse", FirstArm]).items()


def test_watch(covbandit, tmp_path):
    assert covbandit("watch --problem rings --horizon 3000 --frames 4 --out a.gif")[0] == 0
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 4
    code, output = covbandit("watch --agent linucb")
    assert (code, "no bins" in output) == (2, True)


def test_no_two_curves_look_alike_in_colour_or_in_grey():
    entrants = ["abse:gamma=0.05|0.1|0.2|0.5|1|3", "abse", "doubling", "se", "ucb1", FirstArm]
    lines = lab.compare("waves", entrants, horizon=50, runs=1).plot().get_lines()
    assert len({line.get_color() for line in lines}) == len(lines) == 11
    assert len({line.get_marker() for line in lines}) == 11
    many = looks({str(n): agent_spec(FirstArm, str(n)) for n in range(48)}).values()
    assert len({(look["marker"], look["linestyle"]) for look in many}) == 48


def test_a_table_is_drawn_on_its_telling_columns_with_their_names_and_units(ax):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(1, 90, (400, 4)), columns=["a", "b", "weight", "c"])
    frame["city"] = rng.choice(["Hull", "Leeds", "York"], 400)
    frame["y"] = (frame.weight > 45) * 2 + (frame.city == "York")
    frame["weight"] = frame.weight.astype(str) + " kg"
    problem = Problem.from_table(frame, "y")
    lab.plot_decisions(FirstArm(), problem, ax)
    assert (ax.get_xlabel()[:11], ax.get_ylabel()) == ("weight (kg)", "city")
    assert [tick.get_text() for tick in ax.get_xticklabels()][::2] == ["1", "89"]
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["other", "york"]
    assert lab.plot_problem(problem, columns=["b", "c"]).get_ylabel() == "c"
    named = Problem.from_table(frame, "y", plot_columns=["c", "a"])
    assert lab.plot_partition(agents.PracticalABSE(4, named.dim), named).get_ylabel() == "a"


def test_pictures_can_be_drawn_in_a_subfigure():
    left, right = Figure((12, 4)).subfigures(1, 2)
    assert lab.plot_problem("waves", left.subplots()).get_legend()
    assert lab.plot_partition(agents.ABSE(3, 1, 100), "waves", right.subplots()).get_legend()


def test_a_logarithmic_axis_says_whose_values_it_cannot_show():
    results = lab.compare("static", ["uniform", "oracle"], 500, runs=2)
    legend = results.plot(Figure().subplots(), log="y").get_legend()
    assert [text.get_text() for text in legend.texts] == ["uniform", "oracle: values ≤ 0 not shown"]
