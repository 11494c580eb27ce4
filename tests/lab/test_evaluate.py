import runpy

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated_logs import TRUTH, simulated_log, skewed_log
from covbandit_lab import evaluate
from covbandit_lab.logs.estimators import Evidence
from tests.helpers import ROOT
from tests.helpers.lab import FirstArm, OutOfRange

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def is_near(rows, truths):
    """One 95% interval in twenty misses. Stretched by 1.7, about one in a thousand does."""
    low, high = (rows.value + 1.7 * (end - rows.value) for end in (rows.ci_low, rows.ci_high))
    return np.all((low < truths) & (truths < high))


def test_the_estimators_equal_their_published_formulas():
    rng = np.random.default_rng(0)
    chances, means = rng.dirichlet([9] * 3, 500), rng.random((500, 3))
    arms = np.array([rng.choice(3, p=row) for row in chances])
    rewards, policy = rng.normal(size=500), rng.integers(3, size=500)
    logged = chances[range(500), arms]
    for given, matrix in [(policy, np.eye(3)[policy]), (None, np.full((500, 3), 1 / 3))]:
        weights = matrix[range(500), arms] / logged
        robust = (matrix * means).sum(axis=1) + weights * (rewards - means[range(500), arms])
        found = Evidence(arms, rewards, logged, means, chances).value(given)
        assert found.value == pytest.approx(robust.mean())
        assert found.ips == pytest.approx((weights * rewards).mean())
        assert found.snips == pytest.approx(np.average(rewards, weights=weights))
        assert found.effective_sample_size == pytest.approx(weights.sum() ** 2 / (weights**2).sum())


@pytest.mark.statistical
@pytest.mark.parametrize("propensity", ["chance", None])
def test_a_logger_that_prefers_the_best_arm_does_not_flatter_others(propensity, seed):
    log = simulated_log(6000, "greedy", seed)
    log = log.assign(reward=10 * log.reward - 7).drop(columns=[] if propensity else "chance")
    result = evaluate(log, "arm", "reward", ["uniform", FirstArm, "linucb"], propensity=propensity)
    truths = 10 * np.array([TRUTH["uniform"], TRUTH["always a"], TRUTH["best"]]) - 7
    assert is_near(result.summary, truths)
    assert (result.summary.ci_high - result.summary.ci_low < 1).all()
    assert result.references.value[0] == pytest.approx(log.reward.mean())
    assert any("estimated" in note for note in result.notes) == (propensity is None)


@pytest.mark.statistical
def test_an_agent_that_memorises_is_scored_on_other_rows(seed):
    class Memoriser:
        def __init__(self):
            self.best = {}

        def act(self, x):
            return self.best.get(x.tobytes(), 0)

        def update(self, x, arm, reward):
            self.best[x.tobytes()] = arm if reward else (arm + 1) % 3

    row = evaluate(
        simulated_log(3000, "uniform", seed), "arm", "reward", Memoriser, propensity="chance"
    ).summary
    assert is_near(row, TRUTH["always a"])


@pytest.mark.statistical
@pytest.mark.parametrize("propensity", [{"propensity": "chance"}, {"drop": "chance"}])
def test_a_log_that_cannot_answer_says_so(propensity, seed):
    log = simulated_log(3000, "rule", seed)
    row = evaluate(log, "arm", "reward", "uniform", **propensity).summary.iloc[0]
    assert np.isnan([row.value, row.ci_low, row.ips]).all() and "never tried" in row.note
    row = evaluate(
        simulated_log(45, "uniform", seed), "arm", "reward", FirstArm, **propensity
    ).summary
    assert "effective sample is only" in row.note[0]


def test_the_command(covbandit, tmp_path):
    log = simulated_log(600, "uniform", seed=0)
    log.to_csv(tmp_path / "log.csv.gz", index=False)
    line = (
        "evaluate --log log.csv.gz --arm arm --reward reward --propensity chance --out r --agents"
    )
    code, output = covbandit(line, "uniform,thompson")
    assert code == 0 and "always b" in output, output
    summary = pd.read_csv(tmp_path / "r/summary.csv")
    assert (list(summary.columns[:4]), len(summary)) == (["agent", "value", "ci_low", "ci_high"], 2)
    assert (tmp_path / "r/values.png").exists()
    code, output = covbandit(line, f"{OutOfRange.__module__}:OutOfRange,se")
    assert (code, "OutOfRange failed" in output) == (1, True)
    assert "cannot learn from a log" in covbandit(line, "oracle")[1]
    log.loc[7, "chance"] = 0
    log.to_csv(tmp_path / "log.csv.gz", index=False)
    assert "'chance', row 9: '0.0' is no propensity" in covbandit(line, "se")[1]
    (tmp_path / "r/references.csv").unlink()
    assert "Choose another out" in covbandit(line, "se")[1]


def test_the_service_example_scores_its_own_log():
    summary = runpy.run_path(ROOT / "examples/service.py")["result"].summary
    assert is_near(summary, [3, 4.9, 5]) and (summary.lift_ci_low[1:] > 0).all()


@pytest.mark.parametrize("by", ["x0", "arm", "reward", ["arm", "x1"]])
@pytest.mark.parametrize("propensity", [{"propensity": "chance"}, {"drop": "chance"}])
def test_the_order_of_the_rows_does_not_change_a_value(by, propensity):
    log = simulated_log(900, "uniform", seed=0)
    plain, ordered = (
        evaluate(rows, "arm", "reward", "uniform,linucb", **propensity).summary
        for rows in (log, log.sort_values(by, kind="stable"))
    )
    pd.testing.assert_frame_equal(plain, ordered)


@pytest.mark.statistical
@pytest.mark.parametrize(
    "share", [lambda t: 0.1 + 0.8 * t, lambda t: t > 0.5, lambda t: 0.5 + 0.4 * np.sin(40 * t)]
)
def test_a_logger_that_changes_along_the_file_gets_no_value(share, seed):
    rng, time = np.random.default_rng(seed), np.linspace(0, 1, 4000)
    log = pd.DataFrame({"x": rng.integers(2, size=4000), "arm": rng.random(4000) < share(time)})
    log["paid"] = rng.random(4000) < 0.1 + 0.3 * time
    for rows in (log, log.sort_values("x", kind="stable")):
        result = evaluate(rows, "arm", "paid", "uniform")
        assert result.references.value.count() == 1 and "order" in result.summary.note[0]


def test_a_plain_ab_test_of_costs_and_one_with_no_click():
    log = pd.DataFrame({"arm": ["a", "b"] * 150, "cost": [2, 5] * 150, "click": 0})
    row = evaluate(log, "arm", cost="cost", agents="thompson", drop="click").summary.iloc[0]
    assert row.value == pytest.approx(2, abs=0.01) and 2 <= row.ci_low <= row.value < row.ci_high
    with pytest.warns(UserWarning, match="maximised.*--cost"):
        evaluate(log, "arm", "cost", "uniform", drop="click")
    row = evaluate(log, "arm", "click", "uniform", drop="cost").summary.iloc[0]
    assert (row.value, row.ci_low) == (0, 0) and 0.01 < row.ci_high < 0.03


@pytest.mark.statistical
def test_outsized_rows_are_named_and_a_dominant_weight_is_clipped(seed):
    log = simulated_log(3000, "uniform", seed)
    log.loc[7, "chance"] = 1e-6
    result = evaluate(log, "arm", "reward", "uniform", propensity="chance")
    row = result.summary.iloc[0]
    assert is_near(row, TRUTH["uniform"]) and row.ci_high < row.ci_low + 0.12
    assert "clipped" in row.note and "row 7 (1e-06)" in result.notes[-1]
    log.loc[9, "reward"] = 20_000
    assert "row 9 (20,000)" in str(evaluate(log, "arm", "reward", "uniform", drop="chance"))


@pytest.mark.statistical
@pytest.mark.parametrize("kind", ["clicks", "revenue"])
def test_intervals_hold_rare_and_long_tailed_rewards(kind, seed):
    held = []
    for repeat in range(400):
        log, truth = skewed_log(kind, 400 * seed + repeat)
        arms, halves = (log.arm == "b").to_numpy(int), np.full((len(log), 2), 0.5)
        evidence = Evidence(arms, log.reward.to_numpy(), halves[:, 0], 0 * halves, halves)
        values = evidence.own_value(), evidence.value(0 * arms)
        held.append([0 <= found.ci_low <= truth <= found.ci_high for found in values])
    assert np.mean(held, axis=0).min() >= 0.93


def test_arms_with_no_value_take_one_line(covbandit, tmp_path):
    pd.DataFrame({"arm": list("abcdefgh") * 9, "paid": [0, 1, 1] * 24}).to_csv("l.csv", index=False)
    output = covbandit("evaluate --log l.csv --arm arm --reward paid --agents uniform")[1]
    assert "No value for 8 of 8 single arms" in output and "always" not in output
