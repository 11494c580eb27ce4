import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

from tests.helpers import ROOT

LABS = ROOT / "examples/labs"
BUILD = runpy.run_path(LABS / "build.py")
BOOKS = {form: BUILD["notebooks"](form) for form in ("students", "solutions")}
NAMES = [source.stem for source in sorted(LABS.glob("source/*.py"))]

TIES = "rng.choice(np.flatnonzero(estimates == estimates.max()))"
EXPLORE = "rng.integers(len(estimates))"
SHIFTED, SCORE = "preferences - preferences.max()", "(is_pulled - probabilities)"
BONUS, DRAWS = "c * np.sqrt(np.log(counts.sum()) / counts)", "rng.beta(1 + successes, 1 + failures)"
FLOORED = "max(math.log(horizon / tau), 1)"
STAY = "[arm for arm, mean in means.items() if mean >= best - margin]"
VOTED = (
    "np.array([b[:, np.bincount(b.argmax(1)).argmax()].mean() for b in np.split(means, n_bins)])"
)
VOLUME = "math.prod(h - low for low, h in zip(b.low, b.high, strict=True))"
ALIKE = "np.argmax(directions @ (x - 0.5))"
OUTER, RESTORED = "np.outer(features, features)", " + (1 - discount) * np.eye(len(b))"
WEIGHTS, PREDICTED = "policy[np.arange(len(arms)), arms]", "(policy * model).sum(axis=1)"
RULE = 'np.where(customers.age < 40, "games", "books")'
QUANTILE, SPREAD = "stats.t.ppf(0.975, n - 1)", "differences.std(ddof=1)"
MIDDLE = "np.sort(scores)[dropped : len(scores) - dropped].mean()"

# For each exercise: a second right answer, and then slips with a part of the hint that each gets.
# An answer is a part of the solution and what replaces it.
ANSWERS = {
    "updated": [
        ("estimate + (reward - estimate) / count", "(estimate * (count - 1) + reward) / count"),
        ("/ count", "/ (count + 1)", "first reward"),
        ("/ count", "* 0.1", "first reward"),
        ("(reward - estimate)", "reward", "first reward"),
        ("/ count", "/ min(count, 2)", "same weight"),
        ("/ count", "/ max(count - 1, 1)", "same weight"),
        ("/ count", "* max(1 / count, 0.01)", "same weight"),
    ],
    "choose": [
        (TIES, "np.argmax(estimates + 1e-9 * rng.random(len(estimates)))"),
        (TIES, "estimates.argmax()", "ties"),
        (TIES, "rng.choice(np.flatnonzero(estimates == estimates.max())[:2])", "ties"),
        (
            TIES,
            "rng.choice(np.argwhere(estimates >= max(0, *estimates)).ravel().tolist() or [0])",
            "below 0",
        ),
        (TIES, "np.argmax(estimates + 0.1 * rng.random(len(estimates)))", "no tie"),
        (TIES, "np.argmax(estimates + rng.normal(0, 1e-4, len(estimates)))", "no tie"),
        (
            TIES,
            "np.add(estimates, 1e-12 * rng.random(len(estimates)), out=estimates).argmax()",
            "not change",
        ),
        (TIES, "abs(estimates).argmax()", "always pull the highest"),
        (f"int({TIES})", "estimates.max()", "arm's number"),
        ("< epsilon", "> epsilon", "always pull the highest"),
        ("< epsilon", "< epsilon / 2", "probability ε"),
        ("rng.random()", "abs(rng.normal())", "probability ε"),
        (EXPLORE, "rng.choice(np.argsort(estimates)[:-1])", "greedy one included"),
        (EXPLORE, "rng.integers(len(estimates) - 1)", "all the arms"),
        (EXPLORE, "rng.integers(4)", "all the arms"),
        ("    if rng", "    rng = np.random.default_rng()\n    if rng", "rng|ties|probability"),
    ],
    "softmax": [
        (SHIFTED, "preferences - np.logaddexp.reduce(preferences)"),
        (SHIFTED, "preferences", "shift"),
        (SHIFTED, "preferences - preferences.mean()", "shift"),
        (SHIFTED, "preferences - max(0, *preferences)", "shift"),
        (SHIFTED, "preferences.clip(-50, 50)", "shift"),
        (SHIFTED, "preferences / preferences.max()", "proportional"),
        (SHIFTED, "preferences.max() - preferences", "proportional"),
        (SHIFTED, "np.subtract(preferences, preferences.max(), out=preferences)", "not change"),
        ("weights.sum()", "len(weights)", "add up"),
    ],
    "gradient_step": [
        (SCORE, "np.where(is_pulled, 1 - probabilities, -probabilities)"),
        ("(reward - baseline)", "reward", "equal to the baseline"),
        ("preferences + ", "", "equal to the baseline"),
        ("preferences + ", "preferences - ", "raises"),
        ("(reward - baseline)", "abs(reward - baseline)", "lowers"),
        (SCORE, "is_pulled", "1 − π"),
        (SCORE, "is_pulled * (1 - probabilities)", "every other arm"),
        (SCORE, "(is_pulled - probabilities[arm])", "its own π"),
        ("step_size * ", "", "step size"),
        ("(reward - baseline)", "np.sign(reward - baseline)", "reward − baseline"),
    ],
    "ucb_arm": [
        ("counts.argmin()", "np.flatnonzero(counts == 0)[-1]"),
        ("counts.min() == 0:", "(counts := counts + 1e-9).min() == 0:", "never pulled"),
        ("counts.argmin()", "totals.argmin()", "never pulled"),
        ("totals / counts", "totals", "highest mean"),
        ("totals / counts", "(totals / counts).clip(0)", "below 0"),
        ("+ c *", "- c *", "least pulled"),
        ("np.log(", "np.log10(", "natural"),
        ("np.log(", "2 * np.log(", "check the bonus"),
        ("c * np.sqrt(", "np.sqrt(c * ", "outside the root"),
        ("counts.sum()", "counts.sum() + 1", "sum of the counts"),
        ("counts.sum()", "counts.max()", "sum of the counts"),
        (BONUS, "c * np.sqrt(np.log(counts.sum())) / counts", "check the bonus"),
    ],
    "thompson_arm": [
        (DRAWS, "[-rng.beta(1 + f, 1 + s) for s, f in zip(successes, failures)]"),
        (DRAWS, "rng.beta(1 + failures, 1 + successes)", "clearly best"),
        (DRAWS, "(1 + successes) / (2 + successes + failures)", "equally likely"),
        (f"int(np.argmax({DRAWS}))", f"{DRAWS}.max()", "arm's number"),
        ("1 + failures", "1 + successes + failures", "Beta"),
        ("1 + failures", "1 + failures.sum()", "Beta|clearly best"),
        (DRAWS, "rng.beta(0.5 + successes, 0.5 + failures)", "Beta"),
        (DRAWS, "rng.beta(2 + successes, 2 + failures)", "Beta"),
        (DRAWS, "rng.beta(1 + successes, 1 + failures, (9, len(failures))).mean(0)", "draw once"),
        ("rng.beta", "np.random.beta", "rng|equally likely|Beta"),
    ],
    "width": [
        (FLOORED, "np.log(max(horizon / tau, np.e))"),
        (FLOORED, "(math.log(horizon / tau) if tau < horizon else 1)", "before the horizon too"),
        (FLOORED, "abs(math.log(horizon / tau))", "past the horizon"),
        ("math.log", "math.log10", "natural"),
        ("2 * math.sqrt", "math.sqrt", "constants"),
        ("1) / tau)", "1)) / tau", "constants"),
    ],
    "survivors": [
        (STAY, "sorted(set(means) - {a for a in means if best - means[a] > margin})[::-1]"),
        ("max(means.values())", "list(means.values())[-1]", "behind the best one"),
        ("max(means.values())", "np.mean(list(means.values()))", "behind the best one"),
        ("max(means.values())", "max(0, *means.values())", "below 0"),
        (">=", ">", "exactly on the line"),
        ("means.items()", "enumerate(means.values())", "not their positions"),
        ("- margin", "- margin / 2", "within the margin|on the line"),
    ],
    "bias": [
        (
            "by_bin.max(axis=1).mean()",
            "np.mean([b.mean(0).max() for b in np.split(means, n_bins)])",
        ),
        ("by_bin.max(axis=1)", VOTED, "best at most of its points"),
        ("by_bin.max(axis=1)", "by_bin", "nothing is lost"),
        (
            "(n_bins, -1, means.shape[1]).mean(axis=1)",
            "(-1, n_bins, means.shape[1]).mean(0)",
            "neigh",
        ),
        ("means.max(axis=1).mean() -", "means.max() -", "best arm at each point"),
        (" - by_bin.max(axis=1).mean()", " * -1 + by_bin.max(axis=1).mean()", "never negative"),
        ("    by_bin =", "    means = means * len(means)\n    by_bin =", "not the sum"),
    ],
    "balanced_bins": [
        ("math.floor", "int"),
        ("math.floor", "round", "round down"),
        ("math.floor", "math.ceil", "round down"),
        ("2 * beta", "beta", "exponent"),
        ("math.log", "math.log2", "K ln K"),
        ("max(1,", "max(0,", "at least one"),
    ],
    "rounds_before_burst": [
        ("side**dim", "2.0 ** (-depth * dim)"),
        ("side**dim", "side", "where d enters"),
        ("side**beta", "side", "where β enters"),
        ("return tau", "return tau - 1", "first τ"),
        ("tau = 1", "tau = 2", "may be 1"),
        ("tau), 1)", "tau), 0)", "at least 1"),
        ("target = 2 * ", "target = ", "c0"),
    ],
    "MyABSE": [
        ("len(bin.policy.active_arms) >= 2", "len(bin.policy.active_arms) != 1"),
        (">= 2 and", "> 2 and", "two arms are enough"),
        (">= 2 and", ">= 1 and", "settled"),
        ("> self.finest_side", ">= self.finest_side", "finest side"),
        ("<= 2 * self.c0", "< 2 * self.c0", "as soon as"),
        ("side**self.beta", "side", "where β enters"),
        ("len(bin.policy.active_arms) >= 2 and", "bin.policy.active_arms[1:] and", "True or False"),
        ("        is_sharp =", "        bin.side /= 2\n        is_sharp =", "not change"),
    ],
    "settled_volume": [
        ("== 1", "< 2"),
        (VOLUME, "(b.high[0] - b.low[0]) ** 2", "product"),
        (VOLUME, "(b.high[0] - b.low[0]) ** len(b.low)", "sides may differ"),
        (VOLUME, "math.prod(b.high)", "high − low"),
        (VOLUME, "1 / len(bins)", "volumes"),
        ("== 1", ">= 1", "exactly one arm"),
        ("== 1", "<= 2", "exactly one arm"),
    ],
    "q_values": [
        ("/ (1 - discount)", "* sum(discount**t for t in range(900))"),
        (" / (1 - discount)", "", "without end"),
        ("means.max(axis=1).mean()", "means.mean()", "best arm"),
        ("means.max(axis=1).mean()", "means.mean(axis=0).max()", "best arm"),
        ("axis=1).mean()", "axis=1, keepdims=True)", "the same after every"),
        ("discount * value", "value", "no discount"),
    ],
    "Templates": [
        (ALIKE, "np.argmax(self.templates @ (x - 0.5))"),
        ("argmax", "argmin", "least alike"),
        (ALIKE, "np.argmax(self.templates.sum(axis=1))", "both the image"),
        (ALIKE, "np.argmax(x) % len(self.templates)", "mistakes"),
        ("np.argmax", "np.max", "mistakes|arm"),
        (f"int({ALIKE})", "directions @ (x - 0.5)", "arm's number"),
        ("(x - 0.5)))", "np.subtract(x, 0.5, out=x)))", "not change the image"),
        ("directions = self", "directions = self.templates = self", "not change the templates"),
    ],
    "with_sample": [
        (OUTER, "features[:, None] * features"),
        (OUTER, "features @ features.T", "outer product"),
        (OUTER, "features * features", "outer product"),
        (OUTER, f"reward * {OUTER}", "whatever the reward"),
        (OUTER, f"(reward != 0) * {OUTER}", "whatever the reward"),
        ("A + ", "np.eye(len(b)) + ", "to A"),
        ("b + reward", "reward", "to b"),
        ("reward * features", "reward", "times φ"),
    ],
    "upper_bound": [
        ("np.linalg.solve(A, features)", "np.linalg.inv(A) @ features"),
        ("np.linalg.solve(A, features)", "A @ features", "solves"),
        ("np.linalg.solve(A, features)", "(1 / A) @ features", "solves"),
        ("b @ direction", "b * direction", "one number"),
        ("+ c", "- c", "optimism adds"),
        ("np.sqrt(", "(", "square root"),
        ("features @ direction", "features @ A @ features", "φᵀA⁻¹φ"),
        ("c * np.sqrt(", "np.sqrt(c * ", "outside the root"),
    ],
    "faded": [
        (f"discount * A{RESTORED}", "np.eye(len(b)) + discount * (A - np.eye(len(b)))"),
        (RESTORED, "", "stay I"),
        (RESTORED, " + np.eye(len(b))", "stay I"),
        (RESTORED, " + (1 - discount)", "stay I"),
        (f"discount * A{RESTORED}", "A", "samples' part"),
        ("discount * b", "b", "multiply b"),
        ("    return", "    discount = 1 - discount\n    return", "by the discount"),
    ],
    "ips": [
        (WEIGHTS, "np.array([row[arm] for row, arm in zip(policy, arms)])"),
        ("/ propensities", "", "divide the probability"),
        ("/ propensities", "* propensities", "divide the probability"),
        ("np.mean", "np.sum", "take the mean"),
        (WEIGHTS, "(policy.argmax(axis=1) == arms)", "probability of the logged arm"),
        (WEIGHTS, "policy[:, arms]", "probability of the logged arm"),
        ("np.mean(weights * rewards)", "weights @ rewards / weights.sum()", "all the rows"),
        ("(weights * rewards)", "((weights * rewards)[weights > 0])", "all the rows"),
        ("(weights * ", "(weights.clip(0, 100) * ", "do not limit"),
    ],
    "doubly_robust": [
        (PREDICTED, "np.einsum('ia,ia->i', policy, model)"),
        (" + weights * (rewards - model[pulled])", "", "is the IPS"),
        ("weights * (", "(", "is the IPS"),
        (PREDICTED, "model[pulled]", "policy's probabilities"),
        (PREDICTED, "model.mean(axis=1)", "policy's probabilities"),
        (PREDICTED, "model[pulled[0], policy.argmax(axis=1)]", "policy's probabilities"),
        ("- model[pulled]", "- predicted", "logged arm's prediction"),
        ("(rewards - model[pulled])", "rewards - model[pulled]", "no correction"),
        ("(rewards - model[pulled])", "abs(rewards - model[pulled])", "is the IPS"),
    ],
    "my_policy": [
        (RULE, '["games" if age < 35 else "books" for age in customers.age]'),
        (RULE, '"games"', "each row"),
        (RULE, "np.where(customers.age < 40, 1, 0)", "names"),
        (RULE, '["books"] * len(customers)', "sells best"),
        (RULE, 'np.where(customers.age < 50, "games", "garden")', "sells best"),
        ("< 40", "> 40", "sells best"),
    ],
    "paired_interval": [
        (SPREAD, "np.sqrt(n) * stats.sem(differences)"),
        ("first - second", "second - first", "centred"),
        ("0.975", "0.025", "lower end first"),
        (SPREAD, "np.sqrt(first.var(ddof=1) + second.var(ddof=1))", "must cancel"),
        (QUANTILE, "1.96", "width"),
        ("0.975", "0.95", "97.5%"),
        ("n - 1", "n", "degrees of freedom"),
        ("ddof=1", "", "ddof"),
        ("np.sqrt(n)", "n", "√n"),
    ],
    "tuned_regret": [
        ("tuning[best]", "tuning.min()"),
        ("argmin", "argmax", "lowest mean"),
        ("tuning.argmin()", "regrets.mean(axis=1).argmin()", "games alone"),
        ("tuning.argmin()", "held_out.argmin()", "games alone"),
        ("tuning[best]", "regrets[:, :n_tuning].min(axis=0).mean()", "one setting"),
        ("held_out[best]", "held_out.min()", "same setting"),
        ("held_out[best]", "regrets[best].mean()", "without the tuning games"),
        ("n_tuning:]", "n_tuning + 1 :]", "remaining games"),
        ("n_tuning:]", "-n_tuning:]", "remaining games"),
    ],
    "interquartile_mean": [
        (MIDDLE, "stats.trim_mean(scores, 0.25)"),
        (MIDDLE, "np.median(scores)", "mean of the rest"),
        (MIDDLE, "np.quantile(scores, [0.25, 0.75]).mean()", "mean of the rest"),
        ("len(scores) - dropped", "", "each end"),
        ("np.sort(scores)", "scores", "sort"),
        ("np.sort(scores)", "np.unique(scores)", "are equal"),
        ("len(scores) // 4", "round(len(scores) / 4)", "of 7 scores"),
        ("len(scores) - dropped", "-dropped", "drop none"),
    ],
}

# What each lab's prose says of its cells' results. These lines run after the solution's last cell.
HELPERS = """
import numpy as np

def regret_of(results, agent, step=None, problem=None):
    curve = results.select(agents=[agent], problems=problem).curves
    return curve[curve.step <= (step or curve.step.max())].regret_mean.iloc[-1]
"""
CLAIMS = {
    "0_explore_and_exploit": """
assert exploring.by("best-pulls").select("greedy").curves.best_pulls_mean.iloc[-1] < 0.5
assert regret_of(exploring, "greedy") > 1.5 * regret_of(exploring, "ε = 0.1")
assert regret_of(baselines, "without a baseline") > 2 * regret_of(baselines, "with a baseline")
assert set(two_arms.select("explore-then-commit").runs.regret.round(1)) == {2.5, 97.5}
""",
    "1_static_bandits": """
assert regret_of(sampling, "my UCB, c = 0.5") < regret_of(sampling, "my UCB1")
assert regret_of(sampling, "my Thompson sampling") < regret_of(sampling, "my UCB1")
assert math.isclose(regret_of(eliminating, "my SE"), regret_of(eliminating, "se"))
assert regret_of(eliminating, "se", 7000) == regret_of(eliminating, "se")
assert regret_of(eliminating, "my UCB1", 7000) < regret_of(eliminating, "my UCB1")
from covbandit_lab import lai_robbins_bound
assert regret_of(long_games, "thompson") < lai_robbins_bound("static:means=(0.9,0.8)", 100_000)
assert regret_of(long_games, "kl-ucb") < regret_of(long_games, "ucb1") / 2
assert 10 * regret < bound < 0.3 * horizon
wide, narrow = narrowing.runs.regret.to_numpy().reshape(2, -1)
assert np.median(narrow) < np.median(wide) / 2 and narrow.max() > max(wide.max(), 790)
""",
    "2_covariates_and_bins": """
assert 1 < sizes[binning.summary.regret_mean.argmin()] < balanced_bins(n, 3, 1, 1)
assert exponents[0.25] > exponents[0.5] > exponents[0.75]
assert all(found > regret_exponent(alpha, 1, 1) for alpha, found in exponents.items())
assert balanced_bins(20_000, 4, 8, 1) == 2
""",
    "3_abse": """
ends = [(b.low[0], b.high[0]) for b in agent.live_bins]
at_changes = {high - low for low, high in ends for k in (1, 5, 9) if low <= k / 12 < high}
assert at_changes == {np.ptp(ends, axis=1).min()} != {np.ptp(ends, axis=1).max()}
assert mine.steps.arm.equals(ours.steps.arm)
rates = growth.rates().set_index(["problem", "agent"])
above = rates.exponent - rates.theory
assert above[:, "ABSE"].abs().max() < 0.1 and above["α = 0.5", "BSE"] < 0.1
assert above["α = 2", "BSE"] > 0.3
assert regret_of(margins, "abse", 11_000) > 0.98 * regret_of(margins, "uniform", 11_000)
assert regret_of(margins, "abse:gamma=0.05") > 2 * regret_of(margins, "abse:gamma=0.35")
""",
    "4_bandits_against_deep_rl": """
assert regret_of(discounts, "ppo") < regret_of(discounts, "ppo:gamma=0.99")
assert np.mean(mistakes[1]) > 2 * np.mean(mistakes[0.05])
assert np.mean(accuracy[1]) > np.mean(accuracy[0.05]) - 3
assert regret_of(ranking, "Templates") < 60 and regret_of(ranking, "abse") > 360
""",
    "5_models_and_drift": """
line, network = ([regret_of(models, a, problem=p) for p in ("linear", "rings")] for a in (
    "my LinUCB", "neural-linear"))
assert line[0] < network[0] and line[1] > network[1]
assert regret_of(drifting, "discount 0.99") < 0.7 * regret_of(drifting, "never forgets")
assert regret_of(drifting, "discount 0.8", 500) > 2 * regret_of(drifting, "never forgets", 500)
""",
    "6_scoring_a_log": """
books, *others = averages["average in the log"] - averages.truth
assert abs(books) < 0.03 and min(others) > 0.05
plain, *weighted = (estimates.mean() - true_value).abs()
assert plain > 0.05 and max(weighted) < 0.015
assert estimates["your doubly robust"].std() < 0.8 * estimates["your IPS"].std()
row = scored.summary.iloc[0]
assert row.ci_low < true_value < row.ci_high and row.effective_sample_size < 1000
assert np.isnan(rigid.summary.value[0])
""",
    "7_a_fair_comparison": """
assert unpaired[0] < 0 < paired[0] and seen < 0.9 * held_out
before, after = untuned.aggregate()["mean"], tuned.aggregate()["mean"]
assert 3.5 < before[0] / before[1] < 5 and 1 < after[0] / after[1] < 1.2
assert np.allclose(yours, tuned.aggregate().iqm)
assert regret_of(tuned, "linucb (tuned)", problem="margin") < regret_of(
    tuned, "BinnedGreedy (tuned)", problem="margin")
""",
}


def book_of(name, form):
    return nbformat.reads(BOOKS[form][f"{name}.ipynb"], 4)


def tagged(book, tag):
    return [cell.source for cell in book.cells if tag in cell.metadata.get("tags", [])]


def exercises():
    """Each by the name that it defines: its lab's setup, its blank, its solution and its check."""
    for name in NAMES:
        student, solution = book_of(name, "students"), book_of(name, "solutions")
        cells = tagged(student, "exercise"), tagged(solution, "exercise"), tagged(student, "check")
        for blank, right, check in zip(*cells, strict=True):
            yield (
                ast.parse(right).body[0].name,
                ("\n".join(tagged(student, "setup")), blank, right, check),
            )


EXERCISES = dict(exercises())


def test_the_notebooks_are_built_from_their_source():
    for name in NAMES:
        shipped = nbformat.read(ROOT / f"covbandit_lab/labs/{name}.ipynb", 4)
        assert shipped == book_of(name, "students"), "run examples/labs/build.py"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.mostly_slow(one_in=8)
def test_the_solution_runs_draws_and_shows_what_its_prose_says(name, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    book = book_of(name, "solutions")
    book.cells.append(nbformat.v4.new_code_cell(HELPERS + CLAIMS[name]))
    NotebookClient(book, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("name", NAMES)
def test_a_handout_has_orderly_headings_and_no_answers(name):
    student, solution = book_of(name, "students"), book_of(name, "solutions")
    assert tagged(solution, "answer") and not tagged(student, "answer")
    cells = student.cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    levels = [len(marks) for marks in re.findall("^(#+) ", prose, re.MULTILINE)]
    assert prose.startswith(f"# Lab {name[0]}. ") and levels[1] == 2 and set(levels[1:]) == {2, 3}
    assert re.search(r"Plan about \d+ minutes", cells[0].source)
    numbers = re.findall(r"### Exercise (\d):", prose)
    assert numbers == re.findall(r"Exercise (\d) passed", "".join(tagged(student, "check")))
    assert numbers == list("123456789")[: len(numbers)]


@pytest.mark.parametrize("name", NAMES)
def test_every_comparison_has_five_runs_or_more(name):
    tree = ast.parse((LABS / f"source/{name}.py").read_text(encoding="utf-8"))
    runs = [n.value for n in ast.walk(tree) if isinstance(n, ast.keyword) and n.arg == "runs"]
    assert min(map(ast.literal_eval, runs), default=5) >= 5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # slips overflow, or divide by zero
@pytest.mark.parametrize("exercise", EXERCISES)
def test_a_check_passes_right_answers_and_names_the_slip(exercise, capsys):
    setup, blank, right, check = EXERCISES[exercise]
    other, *slips = ANSWERS[exercise]
    assert len(slips) >= 4 and all(part in right for part, *_ in [other, *slips])

    def play(answer):
        exec("\n".join([setup, answer, check]), {})

    with pytest.raises(Exception, match="your code here"):
        play(blank)
    for part, slip, hint in slips:
        with pytest.raises(AssertionError, match=hint):
            play(right.replace(part, slip))
    assert "passed" not in capsys.readouterr().out
    play(right.replace(*other))
    assert re.match(r"Exercise \d passed", capsys.readouterr().out)


FUNCTIONS = [name for name in EXERCISES if name.islower()]
SPOILERS = """
import functools

def spoiled(right, spoil):
    return functools.wraps(right)(lambda *arguments: spoil(right(*arguments), arguments))

def write_over(answer, arguments):
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            answer, argument[...] = copy.deepcopy(answer), argument + 1
        elif isinstance(argument, list | dict):
            argument.clear()
        elif hasattr(argument, "columns"):
            argument["mine"] = 1
    return answer
"""
TAKE_ONLY_NUMBERS = ("updated", "width", "balanced_bins", "rounds_before_burst")


def play_spoiled(name, spoil):
    setup, _, right, check = EXERCISES[name]
    exec("\n".join([setup, right, SPOILERS, f"{name} = spoiled({name}, {spoil})", check]), {})


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_check_refuses_a_wrong_type_and_shows_what_was_returned(name):
    for spoil, shown in [
        ("None", "None"),
        ("'text'", "'text'"),
        ("np.array([answer], object)", ""),
    ]:
        if shown or name not in ("with_sample", "faded"):
            with pytest.raises(AssertionError, match=r"^return (a|one|two)") as caught:
                play_spoiled(name, f"lambda answer, _: {spoil}")
            (note,) = caught.value.__notes__
            assert note.startswith(f"Your {name}(") and f"returned {shown or 'array'}" in note


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in TAKE_ONLY_NUMBERS])
def test_every_check_refuses_a_change_to_the_arguments(name):
    with pytest.raises(AssertionError, match="do not change the arguments"):
        play_spoiled(name, "write_over")


def run(*words, cwd):
    # nbgrader calls other programs of the environment, which need not be activated.
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    options = {"cwd": cwd, "env": os.environ | {"PATH": path}}
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_command_writes_the_labs_and_overwrites_nothing(tmp_path):
    (tmp_path / "labs").mkdir()
    (mine := tmp_path / "labs" / f"{NAMES[0]}.ipynb").write_text("my work")
    said = run("-m", "covbandit_lab", "labs", "labs", cwd=tmp_path)
    assert mine.read_text("utf-8") == "my work" and said.count("Kept") == 1
    assert said.count("Wrote") == len(NAMES) - 1 == len(list(mine.parent.iterdir())) - 1
    assert nbformat.read(mine.with_stem(NAMES[1]), 4) == book_of(NAMES[1], "students")


@pytest.mark.slow
def test_the_wheel_holds_the_handouts_and_the_templates_and_no_solution(tmp_path):
    ignored = shutil.ignore_patterns(".*", "__pycache__", "build", "results-*", "*.egg-info")
    for package in ("agents", "covbandit_common", "covbandit_env", "covbandit_lab", "examples"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=ignored)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    run("-c", "from setuptools import build_meta; build_meta.build_wheel('.')", cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = wheel.namelist()
        assert not any(b"BEGIN SOLUTION" in wheel.read(name) for name in names)
    assert {f"covbandit_lab/labs/{name}.ipynb" for name in NAMES} <= set(names)
    assert "covbandit_lab/plots/player.html" in names


@pytest.mark.parametrize("name", [NAMES[2], *NAMES[:2], *NAMES[3:]])
@pytest.mark.mostly_slow(one_in=8)
def test_nbgrader_gives_a_solution_full_marks_and_a_blank_notebook_none(name, tmp_path):
    """Both are handed in as `covbandit labs` wrote them. Cells that only show results are cut."""
    file = f"{name}.ipynb"
    books = {
        "source": nbformat.reads(BUILD["notebook"](LABS / f"source/{name}.py", "nbgrader"), 4),
        "submitted/solved": book_of(name, "solutions"),
        "submitted/blank": book_of(name, "students"),
    }
    for folder, book in books.items():
        book.cells = [cell for cell in book.cells if "nbgrader" in cell.metadata]
        (tmp_path / folder / "labs").mkdir(parents=True)
        nbformat.write(book, tmp_path / folder / "labs" / file)
    (tmp_path / "nbgrader_config.py").write_text("c = get_config()\nc.Execute.timeout = 300\n")
    for command in (["generate_assignment", "labs"], ["autograde", "labs"], ["export"]):
        run("-m", "nbgrader", *command, cwd=tmp_path)
    grades = pd.read_csv(tmp_path / "grades.csv").set_index("student_id")
    points = len(tagged(books["source"], "check"))
    assert grades.score.to_dict() == {"blank": 0, "solved": points} and points >= 2
    assert set(grades.max_score) == {points}
    assert "BEGIN SOLUTION" not in (tmp_path / "release/labs" / file).read_text(encoding="utf-8")
