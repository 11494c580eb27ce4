"""What a teacher shows: named means, the bound, the distribution of regret, and the animation."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

from covbandit_env import Problem, make_problem
from covbandit_lab import compare, lai_robbins_bound, load_results, rollout
from covbandit_lab.plots.rounds import draw_intervals
from tests.helpers.lab import BROWSER, QUIET


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("static:means=(0.9,0.8)", [0.9, 0.8]),
        ("static:gap=0.1", [0.45, 0.55]),
        ("static:gap=1:n_arms=3", [0, 0, 1]),
        ("static:means=[-3,40,2]:rewards=normal:noise=2", [-3, 40, 2]),
    ],
)
def test_static_takes_means_or_a_gap(text, means):
    block = make_problem(text).game(4000, 0).next_block()
    assert np.allclose(block.means, means) and set(block.covariates.ravel()) == {0.5}
    assert np.allclose(block.rewards.mean(axis=0), means, atol=0.15)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("means=(2,1)", "need rewards=normal"),
        ("means=0.5", "a number for each arm"),
        ("means=(0.5,)", "n_arms"),
        ("means=(0.5,x)", "finite number"),
        ("means=(0.5,0.4):gap=0.1", "no gap"),
        ("means=(0.5,0.4):n_arms=3", "n_arms"),
        ("gap=-1", "gap"),
    ],
)
def test_static_refuses(options, cause):
    with pytest.raises(ValueError, match=cause):
        make_problem(f"static:{options}")


def test_a_grid_gets_a_note_where_the_covariates_are_idle():
    def is_noted(problem, agent):
        return any("bins_per_axis=1" in note for note in compare(problem, agent, 200, 1).notes)

    assert all(is_noted("static", a) for a in ("epsilon-greedy", "bse", "thompson:bins_per_axis=2"))
    assert not is_noted("static", "epsilon-greedy:bins_per_axis=1")
    assert not any(is_noted(problem, "epsilon-greedy") for problem in ("testbed", "waves", "cove"))


def test_the_bound_of_lai_and_robbins():
    divergence = 0.8 * math.log(0.8 / 0.9) + 0.2 * math.log(0.2 / 0.1)
    assert lai_robbins_bound("static:means=(0.9,0.8,0.9)", 100) == pytest.approx(
        math.log(100) * 0.1 / divergence
    )
    normal = "static:means=(1,0,-1):rewards=normal:noise=3"
    assert lai_robbins_bound(normal, 1e4) == pytest.approx(math.log(1e4) * (18 / 1 + 18 / 2))
    tenfold = Problem(lambda x: np.tile([9.0, 8.0], (len(x), 1)), dim=1, reward_range=(0, 10))
    assert lai_robbins_bound(tenfold, 100) == pytest.approx(math.log(100) / divergence)
    assert lai_robbins_bound("static:means=(1,0.5)", 100) == 0


@pytest.mark.parametrize(
    "problem",
    ["waves", "wheel", "iris", "static:rewards=continuous", "static:drift=sudden", "testbed"],
)
def test_the_bound_is_refused_where_it_does_not_apply(problem):
    with pytest.raises(ValueError, match=r"constant means|problem_seed"):
        lai_robbins_bound(problem, 100)
    with pytest.raises(ValueError, match="constant means"):
        compare(problem, "uniform", 10, runs=1).plot(bound=True)


def test_a_plot_from_a_folder_shows_the_bound(covbandit, tmp_path):
    compare(["static:gap=0.2", "waves"], "kl-ucb", [100, 1000], runs=2, out=tmp_path / "r")
    results = load_results(tmp_path / "r")
    for against in ("step", "horizon"):
        ax = results.plot(against=against, bound=True)
        (line,) = (line for line in ax.lines if line.get_label() == "Lai–Robbins bound")
        assert line.get_ydata()[-1] == pytest.approx(lai_robbins_bound("static:gap=0.2", 1000))
        assert line.get_ydata()[-1] < ax.get_ylim()[1]
    assert len(results.plot(problem="waves", bound=True).lines) == 1
    assert covbandit("plot r --bound --out a.png")[0] == 0
    with pytest.raises(ValueError, match="is for regret"):
        results.plot(metric="reward", bound=True)


def test_the_distribution_has_a_step_for_each_run(covbandit, tmp_path):
    results = compare("static:gap=0.2", ["thompson", "ucb1"], 200, runs=8, out=tmp_path / "r")
    ax = results.plot(against="distribution")
    for line, (_, runs) in zip(ax.lines, results.runs.groupby("agent"), strict=True):
        assert line.get_xdata().tolist() == np.repeat(np.sort(runs.regret), 2).tolist()
        assert line.get_ydata().tolist() == (np.repeat(np.arange(9), 2)[1:-1] / 8).tolist()
    assert ax.get_xlabel() == "regret"
    assert covbandit("plot r --against distribution --metric reward,regret --out a.png")[0] == 0


def test_the_list_shows_no_catch_all_as_an_option(covbandit):
    for name in ("ucb1", "thompson", "kl-ucb"):
        assert "common" not in covbandit(f"list {name}")[1].splitlines()[-1]


def test_an_arm_is_dropped_when_its_interval_has_passed_the_line():
    problem = make_problem("static:gap=0.4")
    pulls = rollout(problem, "se:horizon=1000", 1000).steps.arm
    last = pulls[pulls == 0].index[-1]
    for steps, is_dropped in ((last, False), (last + 2, True)):
        agent, ax = rollout(problem, "se:horizon=1000", steps).agent, Figure().add_subplot()
        assert draw_intervals(ax, agent, np.array([0.5]), problem)
        upper_end, line = ax.collections[0].get_segments()[0][1, 0], ax.lines[-1].get_xdata()[0]
        assert (upper_end < line) == is_dropped == (ax.lines[0].get_marker() == "x")


def test_watch_shows_agents_side_by_side(covbandit, tmp_path):
    for name, agent in (("one", "abse:gamma=0.3"), ("three", "abse:gamma=0.3|2,abse-practical")):
        assert covbandit(f"watch --agent {agent} --horizon 300 --frames 2 --out {name}.gif")[0] == 0
    one, three = (Image.open(tmp_path / f"{name}.gif").size for name in ("one", "three"))
    assert three == (3 * one[0], one[1])
    assert "one problem" in covbandit("watch --problem waves:dim=1|2")[1]
    assert "number of agents" in covbandit("watch --agent abse:gamma=1|2|3|4|5")[1]


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_the_animation_is_stepped_through_and_paused_with_no_network(covbandit, tmp_path):
    assert covbandit("watch --horizon 500 --frames 5 --out a.html")[0] == 0
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER, args=QUIET).new_page()
        events = []
        page.on("request", lambda request: events.append(request.url[:5]))
        page.on("pageerror", events.append)
        page.clock.install()
        page.clock.pause_at("2100-01-01")
        page.goto((tmp_path / "a.html").as_uri())

        def shown():
            images = page.locator("img:visible").all()
            assert all(image.evaluate("image => image.naturalWidth") for image in images)
            return [int(image.get_attribute("alt").split()[-1]) for image in images]

        assert shown() == [0]
        page.click("[name=next]")
        assert shown() == [10]
        page.keyboard.press("ArrowLeft")
        page.click("[name=play]")
        page.clock.run_for(600)
        page.keyboard.press(" ")
        page.clock.run_for(5000)
        assert shown() == [10] and page.inner_text("[name=play]") == "Play"
        page.locator("input").fill("4")
        assert shown() == [500] and set(events) <= {"file:", "data:"}

        # A notebook adds each output to its page, and then runs the output's scripts.
        page.set_content("<main></main><main></main>")
        page.evaluate(
            """html => document.querySelectorAll("main").forEach(cell =>
                cell.append(document.createRange().createContextualFragment(html)))""",
            (tmp_path / "a.html").read_text("utf-8"),
        )
        page.locator("[name=next]").nth(1).click()
        assert shown() == [0, 10] and set(events) <= {"file:", "data:"}


@pytest.mark.parametrize("condition", ["warm_start=100", "available=0.5"])
def test_the_bound_is_refused_where_it_does_not_hold(condition):
    with pytest.raises(ValueError, match="has available or warm_start"):
        lai_robbins_bound(f"static:gap=0.2:{condition}", 1000)


def test_a_tiny_gap_does_not_let_the_bound_flatten_the_curves():
    results = compare("static:means=(0.5,0.499,0.2)", "ucb1", 1000, runs=3)
    assert results.plot(bound=True).get_ylim()[1] < 300


def test_a_decaying_epsilon_is_tuned_above_1(tmp_path):
    compare("static:gap=0.1", "epsilon-greedy:decay=1", 50, 2, tune=6, tune_runs=1, out=tmp_path)
    assert load_results(tmp_path / "tuning").summary.epsilon.max() > 1
