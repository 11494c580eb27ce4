"""From a result folder to a paper."""

import io
import itertools
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from covbandit_env import Problem
from covbandit_lab import compare, load_results
from covbandit_lab.plots import figures
from covbandit_lab.plots.looks import looks
from covbandit_lab.results.points import points_of
from covbandit_lab.sweep.entrants import agent_spec, agent_specs
from covbandit_lab.sweep.entries import Entry
from tests.helpers.lab import REGRETS, FirstArm, results_of

pytestmark = pytest.mark.mostly_slow(one_in=3)

ODD = r"50%_a|b*<$\x> γ"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    entrants = {ODD: "thompson", "twin": "thompson", "uniform": "uniform", "oracle": "oracle"}
    compare(["static", "static:n_arms=2"], entrants, 3000, out=out)
    return out


def test_the_best_and_its_ties_are_bold_and_labels_escaped(folder, covbandit):
    _, markdown = covbandit("table", folder)
    header, _, first, _, last = (
        re.split(r" \| ", line[2:-2]) for line in markdown.splitlines()[:5]
    )
    assert header[1] == r"50%\_a\|b\*\<\$\\x\> γ"
    assert [cell.startswith("**") for cell in first[1:]] == [True, True, False, False]
    row = load_results(folder).summary.iloc[2]
    assert first[3] == f"{row.regret_mean:.0f} ± {row.regret_ci_high - row.regret_mean:.0f}"
    assert last[:3] == ["relative to best", "1.00", "1.00"]

    latex = load_results(folder).table("latex")
    assert r"50\%\_a$|$b{*}$<$\$\textbackslash{}x$>$ $\gamma$ &" in latex
    assert latex.count(r"\textbf") == 4 and latex.isascii()


def test_latex_sets_the_symbols_of_a_label_as_mathematics():
    latex = compare("static", {"Δ≤10⁴ c₀ λ": "uniform"}, 10, runs=2).table("latex")
    assert r"$\Delta$$\leq$10$^{4}$ c$_0$ $\lambda$ \\" in latex


def test_csv_holds_plain_values_for_a_selection(folder, covbandit):
    _, text = covbandit("table --format csv --agents uniform,twin --problem static", folder)
    table, summary = pd.read_csv(io.StringIO(text)), load_results(folder).summary
    assert table.columns[2::3].tolist() == ["uniform", "twin"]
    assert table.uniform.tolist() == pytest.approx(
        summary.regret_mean[2] / np.array([1, summary.regret_mean[1]])
    )
    assert "Did you mean 'twin'" in covbandit("table --agents twn", folder)[1]
    assert "Did you mean 'latex'" in covbandit("table --format tex", folder)[1]


@pytest.mark.parametrize(
    ("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")]
)
def test_a_plot_takes_its_format_from_the_suffix(suffix, start, folder, covbandit, tmp_path):
    assert covbandit(f"plot --log xy --agents twin,oracle --out a.{suffix}", folder)[0] == 0
    content = (tmp_path / f"a.{suffix}").read_bytes()
    assert content.startswith(start) and b"/Type3" not in content
    assert suffix != "svg" or b'width="244.8pt"' in content


def test_the_first_steps_do_not_fill_a_logarithmic_axis():
    ax = compare("static", "uniform", 10_000, runs=2).plot(log="y")
    regret, (bottom, top) = ax.lines[0].get_ydata(), ax.get_ylim()
    assert regret[-1] / 300 < bottom < regret[-1] / 100 and top > regret[-1]


def test_a_grid_is_plotted_against_its_option():
    results = compare("static", {"mine": "se:gamma=1|0.25|0.5", "u": "uniform"}, 3000, runs=2)
    assert results.summary.agent.tolist() == [
        "mine:gamma=1",
        "mine:gamma=0.25",
        "mine:gamma=0.5",
        "u",
    ]
    lines = {line.get_label(): line for line in results.plot(against="gamma", log="x").lines}
    assert lines["mine"].get_xdata().tolist() == [0.25, 0.5, 1]
    assert lines["mine"].get_ydata().tolist() == results.summary.regret_mean[[1, 2, 0]].tolist()
    assert len(set(lines["u"].get_ydata())) == 1
    assert len(results.select("mine").summary) == 3
    with pytest.raises(ValueError, match="Did you mean 'gamma'"):
        results.plot(against="gama")
    (line,) = compare("static:n_arms=2|4", "se", 50).plot(against="n_arms").lines
    assert line.get_xdata().tolist() == [2, 4]


def test_the_slope_against_the_horizon():
    results = compare("static", "se:gamma=100", [100, 1000, 10_000], runs=2)
    ax = results.plot(against="horizon")
    assert (ax.lines[0].get_label(), ax.get_xscale()) == ("se:gamma=100, slope 1.00", "log")
    with pytest.raises(ValueError, match="two or more"):
        results.select(horizons=1e3).plot(against="horizon")


@pytest.fixture
def saved(monkeypatch):
    """The figures that would have been written."""
    monkeypatch.setattr(figures, "save", lambda figure, path: found.append(figure))
    return (found := [])


def test_a_figure_has_one_legend_and_the_users_labels_colours_and_grid(folder, covbandit, saved):
    line = "plot --agents uniform,twin --columns 2 --labels twin->TS --labels static->Flat"
    assert not covbandit(f"{line} --colors twin->red", folder)[0]
    (legend,), (left, right) = saved[0].legends, saved[0].axes
    assert [text.get_text() for text in legend.get_texts()] == ["uniform", "TS"]
    assert left.get_legend() is right.get_legend() is None and left.get_title() == "Flat"
    assert left.get_subplotspec().get_geometry()[:2] == (1, 2)
    assert left.lines[1].get_color() == right.lines[1].get_color() == "red"
    mistakes = {"labels twn->TS": "mean 'twin'", "labels twin": "NAME->", "columns 0": "columns"}
    for flag, message in (mistakes | {"colors twin->rad": "no colour"}).items():
        assert message in covbandit(f"plot --{flag}", folder)[1]


@pytest.mark.parametrize("metric", ["regret", "reward", "best-pulls"])
def test_no_band_is_cut_off(metric, folder):
    ax = load_results(folder).select(agents="twin").plot(metric=metric)
    (bottom, top), band = ax.get_ylim(), ax.collections[0].get_paths()[0].vertices[:, 1]
    assert bottom <= band.min() and band.max() <= top


def test_rewards_far_from_zero_fill_their_axis():
    problem = Problem(lambda x: 293 + x * [1, -1], dim=1, rewards="normal", noise=0.1)
    assert compare(problem, FirstArm, 200, runs=2).plot(metric="reward").get_ylim()[0] > 280


@pytest.mark.parametrize(("horizon", "widths"), [(1000, {10}), (1550, {31}), (1234, {12, 13})])
def test_a_curve_of_rewards_averages_over_windows_of_one_width(horizon, widths):
    results = compare("static", FirstArm, horizon, runs=2).by("reward")
    spans = np.diff(results.curves.step, prepend=0)
    assert set(spans) == widths
    assert spans @ results.curves.reward_mean / horizon == pytest.approx(
        results.summary.reward_mean[0]
    )
    each = results.run_curves.pivot(index="step", columns="seed", values="reward")
    assert each.mean(axis=1).tolist() == pytest.approx(results.curves.reward_mean.tolist())


@pytest.mark.parametrize("against", ["own", "gamma,c"])
def test_each_agent_is_plotted_against_its_own_option(against):
    results = compare("static", "se:gamma=0.5|2,se,ucb1:c=0.25|4", 50, runs=2)
    lines = results.plot(against=against, colors={"ucb1": "red"}).lines
    assert {line.get_label(): line.get_xdata().tolist() for line in lines} == {
        "se (gamma)": [0.5, 1, 2],
        "ucb1 (c)": [0.25, 4],
    }
    assert lines[1].get_color() == "red"
    assert results.summary.gamma.fillna(0).tolist() == [0.5, 2, 1, 0, 0]
    assert results.runs.c.dropna().tolist() == [0.25, 0.25, 4, 4]


@pytest.mark.parametrize("show", ["problems", "scores", "aggregate", "wins"])
def test_a_table_is_transposed(show):
    def cells(**options):
        lines = results_of(REGRETS).table(show=show, labels={"a1": "B"}, **options).splitlines()
        return np.array([line[2:-2].split(" | ") for line in lines[:1] + lines[2:-2]])

    assert cells(transpose=True).T.ravel()[1:].tolist() == cells().ravel()[1:].tolist()
    assert "B" in cells() and "a1" not in cells()


def test_a_label_is_not_taken_for_an_option():
    for label in ("UCB (c={})", "ucb1:c={}"):
        assert results_of(REGRETS, agent=label.format).summary.columns[-1] == "seconds"


def test_one_dict_of_labels_serves_every_selection_and_figure(tmp_path):
    names = {"a0": "Ours", "a2": "Theirs", "p0": "First", "p3": "Last"}
    chosen = results_of(REGRETS).select(["a0", "a1"], ["p0", "p1"])
    assert chosen.table(labels=names).startswith("| problem | Ours | a1 |")
    chosen.save_plot(tmp_path / "p.png", profile=True, labels=names, colors={"a2": "red"})
    with pytest.raises(ValueError, match="unknown name in labels: 'a7'"):
        chosen.table(labels={"a7": "Nobody"})


def test_labels_may_not_merge_agents_or_problems():
    results = results_of(REGRETS)
    assert "| X |" in results.table(labels={"a0": "X", "p0": "X"})
    for labels in ({"a0": "X", "a1": "X"}, {"p0": "p1"}):
        with pytest.raises(ValueError, match="one name"):
            results.table(labels=labels)


def test_a_tuned_agent_keeps_its_colour():
    entries = [*(Entry(FirstArm, f"own {n}") for n in range(8)), Entry("linucb")]
    found = looks({spec.label: spec for spec in agent_specs(entries, tunes=True)})
    alone = looks({"linucb": agent_spec("linucb")})
    assert found["linucb (tuned)"]["color"] == alone["linucb"]["color"]


def test_titles_of_narrow_panels_stay_apart_and_in_the_figure():
    results = results_of(REGRETS, problem="margin:alpha=0.5:dim={}0".format)
    figure = figures.figure_of([points_of(results._data)], 7, columns=4)
    FigureCanvasAgg(figure).draw()
    boxes = [ax.title.get_window_extent() for ax in figure.axes]
    assert all(a.x1 < b.x0 for a, b in itertools.pairwise(boxes)) and boxes[-1].x1 < figure.bbox.x1
    assert figure.axes[0].get_title().replace("\n", "") == "margin:alpha=0.5:dim=00"


def test_a_problem_without_the_option_gets_no_empty_panel():
    results = compare("static:n_arms=2|3,waves,margin", "uniform", 10, runs=2)
    assert points_of(results._data, "n_arms").problem.unique().tolist() == ["static"]


@pytest.mark.parametrize(
    ("regrets", "cell"),
    [([0.0022, 0.0023, 0.0024], "0.0023 ± 0.0002"), ([300.1, 300.2, 300.3], "300.2 ± 0.2")],
)
def test_numbers_in_any_units_keep_their_digits(regrets, cell):
    results = results_of(np.array([[regrets]]))
    assert f"| {cell} |" in results.table()  # not bold either, on three runs
    assert cell[:6].strip(" ").removesuffix(".2") in repr(results)


def test_captions_count_problems_and_promise_no_missing_interval():
    twice = results_of(REGRETS, problem=lambda p: f"p{p // 2}", horizon=lambda p: 50 + p % 2)
    assert "on the 2 problems" in twice.table(show="aggregate")
    assert "once for each horizon" in twice.table(show="wins")
    assert "interval" not in results_of(REGRETS[..., :1]).table()
    assert "to 1.00)" in results_of(np.array([[[0, 0, 30]]])).table(show="scores")


def test_an_episodic_env_among_other_problems_gets_a_warning():
    results = compare(["CartPole-v1", "static"], "uniform", 100, runs=1)
    assert any("CartPole-v1 differ in length" in note for note in results.notes)
    assert "episode_return_mean" in results.select(problems="CartPole-v1").summary
