"""`rollout`, `record=`, rates, transfer, and figures for a paper."""

import itertools

import numpy as np
import pandas as pd
import pytest

from covbandit_env import Problem, make_problem
from covbandit_lab import compare, load_results, rollout
from tests.helpers.lab import FirstArm, OutOfRange, results_of

BINS = {"bins": lambda agent: len(agent.live_bins)}


class Counting(FirstArm):
    def __init__(self):
        self.seen = []

    def update(self, x, arm, reward):
        self.seen.append(float(x[0]))


class DrawsGlobally(FirstArm):
    def act(self, x):
        return np.random.randint(3)


@pytest.mark.parametrize(
    ("problem", "agent"),
    [
        ("waves", "abse:gamma=0.35"),
        ("waves", DrawsGlobally),
        ("waves", "oracle"),
        ("waves", "dqn"),
        ("testbed", "thompson"),
        ("offers", "linucb"),
        ("waves:delay=3:available=0.7:warm_start=50", "lints"),
        ("CovBandit-v0", "linucb"),
    ],
)
def test_a_rollout_is_the_run_of_compare(problem, agent):
    steps = rollout(problem, agent, 200, seed=4).steps
    runs = compare(problem, [agent], 200, runs=2, seed=3).runs
    assert list(steps.step) == list(range(1, 201))
    assert steps.regret.sum() == pytest.approx(runs.regret[1])


def test_a_rollout_raises_what_the_agent_raises_and_refuses_a_sweep():
    with pytest.raises(ValueError, match="-1"):
        rollout("waves", OutOfRange, 10)
    with pytest.raises(ValueError, match="compare sweeps"):
        rollout("waves", "bse:gamma=1|2", 10)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_recorded_quantity_is_stored_tabled_and_plotted(jobs, tmp_path):
    arguments = "waves", ["abse:gamma=0.35", "linucb"], 2000, 2
    results = compare(*arguments, record=BINS, out=tmp_path, jobs=jobs)
    expected = [len(rollout("waves", arguments[1][0], 2000, s).agent.live_bins) for s in (0, 1)]
    assert not results.failures
    assert results.runs.regret.equals(compare(*arguments).runs.regret)
    for one in (results, load_results(tmp_path)):
        assert list(one.runs.bins[:2]) == expected and one.runs.bins[2:].isna().all()
        assert any("linucb: bins could not be recorded" in note for note in one.notes)
        assert "bins" in one.by("bins").table("markdown")
        assert one.by("bins").plot().lines[0].get_ydata()[-1] == np.mean(expected)


def test_recording_takes_no_draw_from_the_agent():
    plain = compare("waves", DrawsGlobally, 300, runs=2)
    record = {"noise": lambda agent: np.random.rand()}
    assert compare("waves", DrawsGlobally, 300, 2, record=record).runs.regret.equals(
        plain.runs.regret
    )


@pytest.mark.parametrize("record", [{"regret": len}, {"seed": len}, {"bins": 3}, [len]])
def test_a_bad_record_is_refused(record):
    with pytest.raises(ValueError, match="record"):
        compare("waves", "bse", 10, record=record)


def test_rates_are_the_slope_of_log_mean_regret_beside_the_theory():
    horizons = [10**3, 10**4, 10**5]
    results = compare(["margin:alpha=1", "clicks"], ["bse", "uniform"], horizons, runs=4)
    rates = results.rates().set_index(["problem", "agent"])
    for game, rows in results.summary.groupby(["problem", "agent"]):
        slope = np.polyfit(np.log(horizons), np.log(rows.regret_mean), 1)[0]
        assert rates.ci_low[game] < slope == pytest.approx(rates.exponent[game])
    assert rates.theory["margin:alpha=1", "bse"] == pytest.approx(1 / 3)
    assert pd.isna(rates.theory["clicks", "bse"])
    legend = results.select(problems="margin:alpha=1").plot(against="horizon").get_legend()
    assert "theory, slope 0.33" in [text.get_text() for text in legend.get_texts()]
    with pytest.raises(ValueError, match="two horizons"):
        results.select(horizons=1000).rates()


@pytest.mark.parametrize("seed", range(3))
def test_the_interval_of_a_rate_holds_the_truth(seed):
    rng, horizons, held = np.random.default_rng(seed), np.array([100, 1000, 10_000]), []
    for _ in range(60):
        noise = 1 + 0.1 * rng.normal(size=8) + 0.1 * rng.normal(size=(3, 1, 8))
        regrets = np.sqrt(horizons)[:, None, None] * noise
        results = results_of(regrets, problem=lambda p: "p", horizon=lambda p: int(horizons[p]))
        (row,) = results.rates().itertuples()
        held.append(row.ci_low <= 0.5 <= row.ci_high)
    assert np.mean(held) >= 0.85


@pytest.mark.parametrize("horizons", [(250, 500, 1000, 2000), (900, 1000, 1100), (10, 10**5)])
def test_ticks_have_room_in_one_column(horizons):
    ax = compare("waves", "bse", horizons, runs=2).plot(against="horizon")
    ax.figure.set_size_inches(3.3, 2.5)
    ax.figure.canvas.draw()
    boxes = [t.get_window_extent() for t in ax.get_xticklabels(which="both") if t.get_text()]
    assert len(boxes) >= 2
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_formulas_are_typeset_only_on_request():
    label = r"$\alpha=0.5$"
    results = compare({label: "margin:alpha=0.5"}, {f"{label} & co": "bse"}, 100, runs=2)
    assert label not in results.table("latex")
    assert rf"{label} \& co" in results.table("latex", math=True)
    for math in (False, True):
        title = results.plot(math=math).title
        assert (title.get_parse_math() and label in title.get_text()) == math


def test_a_warm_start_is_unscored_and_comes_from_the_source():
    source = make_problem("waves", covariates=lambda uniform: uniform / 2)
    warm = rollout(make_problem("waves", warm_start=300, source=source), Counting, 100)
    assert warm.steps.equals(rollout("waves", Counting, 100).steps)
    assert max(warm.agent.seen[:300]) < 0.5 < max(warm.agent.seen[300:])
    assert warm.agent.seen[300:] == list(warm.steps.x0)


def test_a_warm_start_is_swept_and_helps():
    results = compare("waves:warm_start=0|3000", ["abse:gamma=0.35", "ucbogram"], 1000, runs=3)
    regret = results.summary.pivot(index="agent", columns="warm_start", values="regret_mean")
    assert (regret[3000] < regret[0]).all()
    assert results.plot(against="warm_start").get_xlabel() == "warm_start"


def test_batches_take_their_sizes_in_turn_and_the_last_repeats():
    record = {"rewards": lambda agent: len(agent.seen)}
    results = compare("waves:batch=(1,2,4)", Counting, 12, runs=1, record=record)
    assert list(results.by("rewards").curves.rewards_mean) == [1, 1, 3, 3, 3, 3, 7, 7, 7, 7, 11, 11]


@pytest.mark.parametrize(
    ("problem", "agent", "message"),
    [
        ("waves:warm_start=10", "ppo", "ppo cannot play .* warm_start"),
        ("waves:batch=(1,10)", "dqn", "dqn cannot play .* batch"),
        ("waves:warm_start=10:source=rings", "bse", "source must have the arms and covariates"),
        ("waves:batch=(0,10)", "bse", "each size in batch"),
    ],
)
def test_who_cannot_play_under_a_condition_is_refused(problem, agent, message):
    with pytest.raises(ValueError, match=message):
        compare(problem, agent, 100)


def people(youngest):
    rng = np.random.default_rng(youngest)
    ages, towns = rng.integers(youngest, 80, 300), rng.choice(["Bath", "Leeds", "York"], 300)
    return pd.DataFrame({"age": ages, "town": towns, "y": np.where(ages > 50, "old", "young")})


@pytest.mark.parametrize(
    "rows",
    [people(45), people(45)[["town", "y", "age"]], people(45).query("town != 'Bath'")],
    ids=["shifted", "in another order", "with fewer categories"],
)
def test_a_table_as_source_is_scaled_as_the_problem(rows):
    target = Problem.from_table(people(20), "y")
    source = Problem.from_table(rows, "y", shuffle=False)
    block = (
        make_problem(target, warm_start=9, source=source).source.game(len(rows) - 1, 0).next_block()
    )
    count = len(block.covariates)
    assert np.array_equal(block.covariates, target.scaling.transform(rows)[:count])
    assert [target.arm_names[arm] for arm in block.means.argmax(axis=1)] == list(rows.y[:count])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: Problem.from_table(people(45).replace("old", "senior"), "y"), "source's arms"),
        (lambda: Problem.from_table(people(45).drop(columns="age"), "y"), "lacks the column 'age'"),
        (lambda: make_problem("margin:dim=4"), "both be tables"),
    ],
)
def test_a_source_that_cannot_be_matched_is_refused(source, message):
    with pytest.raises(ValueError, match=message):
        make_problem(Problem.from_table(people(20), "y"), warm_start=9, source=source())


def test_sources_that_differ_in_a_function_are_not_joined_in_a_curve():
    sources = [make_problem("waves", covariates=lambda u, k=k: u**k) for k in (2, 8)]
    problems = [make_problem("waves", warm_start=n, source=s) for s in sources for n in (10, 99)]
    results = compare(problems, "bse", 20, runs=2)
    assert set(results.summary.source) == {"waves 1", "waves 2"}
    assert list(results.plot(against="warm_start").lines[0].get_xdata()) == [10, 99]
    late = {str(k): make_problem(source, delay=1) for k, source in enumerate(sources)}
    with pytest.raises(ValueError, match="two entries at delay=1"):
        compare(late, "bse", 20, runs=2).plot(against="delay")


def test_a_recorded_quantity_has_no_winner_and_is_not_dropped_from_a_folder(tmp_path):
    arguments = "waves", ["abse", "bse"], 50, 2
    results = compare(*arguments, record=BINS, out=tmp_path)
    for show in ("wins", "aggregate", "improvement", "scores"):
        with pytest.raises(ValueError, match="whether more of bins is better"):
            results.table(metric="bins", show=show)
    with pytest.raises(ValueError, match="holds the recorded bins"):
        compare(*arguments, out=tmp_path)
    assert "bins" in load_results(tmp_path).metrics


@pytest.mark.parametrize("condition", ["delay=5", "batch=5", "warm_start=5", "available=0.5"])
def test_the_theory_is_not_claimed_under_a_condition(condition):
    assert compare(f"waves:{condition}", "bse", [20, 40], runs=2).rates().theory.isna().all()
