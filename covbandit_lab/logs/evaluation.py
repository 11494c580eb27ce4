"""`evaluate`: what each agent or fixed policy would have earned, by a log."""

import html
import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from agents.harness import agent_seed, call_seeded, learn_log, learns_scales, policy_of
from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_common.files import write_atomically
from covbandit_env.harness import Column, ColumnList, TableSource, read_log
from covbandit_lab.logs import fixed_policies, models, own_agents, warning_signs
from covbandit_lab.logs.estimators import Evidence, Value
from covbandit_lab.progress import progress_bar
from covbandit_lab.results.formats import as_html
from covbandit_lab.results.spreadsheets import write_csv
from covbandit_lab.results.table import Table
from covbandit_lab.sweep import entries
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.entrants import agent_specs
from covbandit_lab.sweep.entries import Agents
from covbandit_lab.sweep.own_code import imported_afresh, own_lines
from covbandit_lab.sweep.specs import require_distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FOLDS = 3  # each policy learns from two thirds of the log, at twice the cost of learning it all
_CHUNK = 5000  # rows between two moves of the progress bar
_PROBE_ROWS = 3000
_LEAST_PROPENSITY = 1e-3  # of an even share, for estimated ones
_FEWEST_ROWS, _MOST_CELLS = 30, 10**8
_MARKS = ("clipped", "trained")  # words of a row's note that are repeated beside its value
_COST = re.compile(r"(?<![a-z])(costs?|loss(es)?|regret|errors?|penalty|latency)(?![a-z])")
_CHANGING = (
    "the order of the rows predicts the arm, so the logger may have changed as the rewards did. "
    "Give the propensities or a column with the time; or shuffle the rows, if the order is not time"
)


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What `evaluate` returns. Where the log cannot answer, the value is NaN and `note` says why.

    Attributes:
        summary: A row for each agent and policy: `value` with its 95% interval, `ips`, `snips`,
            the effective sample size, and `lift` (the value minus the log's own) with its interval.
        references: The same for the log's own mean, and for always pulling one arm.
        notes: What was read and assumed, a line each.
        failures: One message for each agent or policy that raised.
        measure: "reward", or "cost" if lower values are better.
        arms: The arms' names, in the order in which they are numbered.
    """

    summary: pd.DataFrame
    references: pd.DataFrame
    notes: list[str]
    failures: list[str]
    measure: str = "reward"
    arms: list[str] = field(default_factory=list)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the intervals, and return the axes."""
        from covbandit_lab.plots.values import plot_values

        return plot_values(self.summary, self.references, self.measure, ax)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write `summary.csv`, `references.csv`, `notes.txt` and `values.png`."""
        from covbandit_lab.plots.figures import panels, to_bytes

        _require_free(folder := Path(folder))
        folder.mkdir(parents=True, exist_ok=True)
        write_csv(self.references, folder / "references.csv")
        write_csv(self.summary, folder / "summary.csv")
        write_atomically(
            folder / "notes.txt", "\n".join([*self.notes, ""]).encode(errors="replace")
        )
        rows = len(self.summary) + min(len(self.references), 13)
        figure, (ax,) = panels(1, size=(6.8, 1.1 + 0.3 * rows), columns=1)
        self.plot(ax)
        write_atomically(folder / "values.png", to_bytes(figure))

    def __repr__(self) -> str:
        table = pd.concat([self.summary, self.references.dropna(subset="value")])
        return "\n".join([table.to_string(index=False, float_format="{:.4g}".format), *self.notes])

    def _repr_html_(self) -> str:
        notes = (f"<p>{html.escape(line)}</p>" for line in (*self.notes, *self.failures))
        return "".join([*map(as_html, tables_of(self)), *notes])


def tables_of(result: Evaluation) -> list[Table]:
    header = ["", f"{result.measure} a row", "95% interval", "lift over the log", "effective rows"]
    parts = {"Agents": result.summary, "For reference": result.references.dropna(subset="value")}
    return [
        Table.of_texts(title, header, map(_texts, rows.itertuples()), numeric=True)
        for title, rows in parts.items()
    ]


def _texts(row: Any) -> list[str]:
    size = "" if np.isnan(row.effective_sample_size) else f"{row.effective_sample_size:,.0f}"
    if np.isnan(row.value):
        return [row.agent, "no answer", "", "", size]
    value = f"{row.value:.4g}" + "".join(f" ({mark})" for mark in _MARKS if mark in row.note)
    lift = f"{row.lift:+.3g} ({row.lift_ci_low:.2g} to {row.lift_ci_high:.2g})"
    return [row.agent, value, f"{row.ci_low:.4g} to {row.ci_high:.4g}", lift, size]


@checks.known_keywords("option of evaluate:")
def evaluate(
    log: TableSource,
    arm: Column,
    reward: Column | None = None,
    agents: Agents = ("uniform", "linucb", "auto"),
    *,
    policies: Mapping[str, Callable[[pd.DataFrame], object]] | None = None,
    cost: Column | None = None,
    propensity: Column | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
    columns: ColumnList | None = None,
    drop: ColumnList | None = None,
    categorical: ColumnList | None = None,
    missing: str | Iterable[str] | None = None,
    mark_missing: bool = False,
    decimal: str | None = None,
    day_first: bool | None = None,
    first_year: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    name: str | None = None,
) -> Evaluation:
    """Score the policy that each agent learns from a log, on the rows that it did not learn from.

    Args:
        log: A DataFrame or a file, with a row for each decision.
        arm, reward: Their columns. Arms are names or numbers, and rewards on any scale.
        cost: Instead of `reward`, a column to minimise. The values are then mean costs.
        agents: As for `compare`, but with `act` and `update` only. With `policies`, it may be `[]`.
        policies: Fixed policies by label. Each is a function of a DataFrame of the log's raw
            covariate columns. It returns an arm's name for each row, or the arms' probabilities
            as a DataFrame or a dict by name.
        propensity: The column of the probability that the logger gave the arm it pulled. If there
            is none, the propensities are estimated from the covariates.
        out: A folder for the outputs.
        columns, drop: All other columns are covariates, so leave out whatever was not known at
            the time of the decision. These and the later keywords are as in `Problem.from_table`.

    Returns:
        An `Evaluation`.

    Raises:
        ValueError: If the log cannot be read, or a column or a policy's answer is malformed.

    >>> import pandas as pd
    >>> from covbandit_lab import evaluate
    >>> log = pd.DataFrame({"offer": ["a", "b"] * 50, "sold": [0, 1, 1, 1] * 25})
    >>> evaluate(log, arm="offer", reward="sold", agents="ucb1").summary.value.round(1).tolist()
    [1.0]
    """
    seed = checks.whole("seed", seed, 0, 2**32 - _FOLDS)
    if (reward is None) == (cost is None):
        raise ValueError("give either reward (--reward) or cost (--cost)")
    if out is not None:
        _require_free(Path(out))
    options = {
        "columns": columns,
        "drop": drop,
        "categorical": categorical,
        "missing": missing,
        "mark_missing": mark_missing,
        "decimal": decimal,
        "day_first": day_first,
        "first_year": first_year,
        "encoding": encoding,
        "separator": separator,
        "sheet": sheet,
        "header_row": header_row,
        "name": name,
    }
    # One thread gives the same numbers anywhere, and does not stall on a busy machine.
    with imported_afresh(), threadpool_limits(1), progress_bar(progress) as bar:
        rules = fixed_policies.checked(policies)
        entrants = [] if rules and not agents else _entrants(agents)
        require_distinct("agent", [*(player.label for player in entrants), *rules])
        table = read_log(log, arm, reward if cost is None else cost, propensity, options)
        scorer, count = _Scorer(table, cost is not None, seed), len(table.arms)
        for player in entrants:
            if not player.is_own:
                scorer.build(player, 0)  # a wrong option stops us here, not later
        task = bar.add_task("Scoring rows", total=_FOLDS * count * (1 + len(entrants)))
        advance = partial(bar.advance, task)
        evidence, values, failures = scorer.evidence(advance), {}, []
        jobs = {p.label: partial(scorer.value, p, evidence, advance) for p in entrants}
        jobs |= {
            label: partial(scorer.fixed_value, label, rules[label], evidence) for label in rules
        }
        functions = [player.label for player in entrants if inspect.isfunction(player.source)]
        for label, job in jobs.items():
            try:
                values[label] = call_seeded(agent_seed(seed), job)
            except fixed_policies.MalformedAnswerError:
                raise
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                lines = [f"{label} failed: {cause}", own_lines(error)]
                if label in rules:
                    lines.append(fixed_policies.HOW_IT_IS_CALLED)
                elif label in functions and not own_lines(error):  # it could not even be called
                    lines.append(fixed_policies.WHERE_EACH_GOES)
                failures.append("\n".join(filter(None, lines)).rstrip())
                values[label] = Value(note=f"it failed: {cause}")

    references = {"the log itself": evidence.own_value()}
    arms = {n: evidence.value(np.full(count, i)) for i, n in enumerate(table.arm_names)}
    references |= {f"always {name}": value for name, value in arms.items()}
    notes = [*table.summary.splitlines(), *scorer.notes]
    for doubt in dict.fromkeys([*scorer.doubts, *_doubts(table, reward)]):
        warnings.warn(doubt, stacklevel=3)
        notes.append(f"Warning: {doubt}.")
    if propensity is None:
        notes.append(
            "Warning: the propensities were estimated from the covariates. The values hold only "
            "if the logger saw nothing else that bears on the reward, time included."
        )
    if unanswered := [name for name, value in arms.items() if np.isnan(value.value)]:
        notes.append(
            f"No value for {len(unanswered)} of {len(arms)} single arms. For {unanswered[0]!r}, "
            f"{arms[unanswered[0]].note}."
        )
    measure = "reward" if cost is None else "cost"
    result = Evaluation(
        _frame(values, measure),
        _frame(references, measure),
        notes,
        failures,
        measure,
        table.arm_names,
    )
    if out is not None:
        result.write(out)
    for failure in failures:
        warnings.warn(failure, RuntimeWarning, stacklevel=3)
    return result


def _entrants(agents: Any) -> list[AgentSpec]:
    entrants = agent_specs(entries.spelled_out(entries.listed("agents", agents)))
    for player in entrants:
        if player.trains_itself or player.role == "oracle":
            raise ValueError(f"{player.label} cannot learn from a log: it has no act and update")
    return entrants


def _doubts(log: Any, reward: Any) -> Iterator[str]:
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", str(reward)).lower()
    if _COST.search(words):
        yield f"{reward!r} is maximised. If less is better, give it as cost (--cost), not as reward"
    if not np.ptp(log.rewards):
        yield "the rewards never vary, so the intervals take them for clicks, which are 0 or 1"
    sizes = np.abs(log.rewards - np.median(log.rewards))
    if rows := warning_signs.outsized_rows(sizes, log.rows, log.rewards):
        yield f"a few outsized rewards widen every interval: {rows}"
    chances = log.propensities
    if chances is not None and (
        rows := warning_signs.outsized_rows(1 / chances, log.rows, chances)
    ):
        yield f"a few tiny propensities outweigh the other rows: {rows}"


class _Scorer:
    """The log in folds. Whatever is learned from the other folds is used on each."""

    def __init__(self, log: Any, is_cost: bool, seed: int) -> None:
        self._log, self._is_cost, self._seed = log, is_cost, seed
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.n_arms, (count, self.dim) = len(log.arm_names), log.covariates.shape
        checks.whole("the number of rows in a log", count, _FEWEST_ROWS, _MOST_CELLS // self.n_arms)
        if not np.ptp(log.rewards) and log.rewards[0] not in (0, 1):
            raise ValueError(
                f"every reward is {log.rewards[0]:g}, so the log cannot tell arms apart"
            )
        # A shuffle of the rows in order of their content, so that the file's order cannot matter.
        content = pd.DataFrame(log.covariates).assign(a=log.arms, r=log.rewards, p=log.propensities)
        by_content = pd.util.hash_pandas_object(content, index=False).to_numpy().argsort()
        self._order = np.random.default_rng(seed).permutation(by_content)
        self._xs, self._arms = log.covariates[self._order], log.arms[self._order]
        self._rewards = log.rewards[self._order] * (-1 if is_cost else 1)
        self._folds = np.arange(count) % _FOLDS

    def evidence(self, advance: Callable[[int], None]) -> Evidence:
        means, chances = np.empty((2, len(self._arms), self.n_arms), np.float32)
        for fold in range(_FOLDS):
            learned = self._folds != fold
            rest = self.n_arms, learned, self._seed
            means[~learned] = models.mean_rewards(self._xs, self._arms, self._rewards, *rest)
            chances[~learned] = models.logger_chances(self._xs, self._arms, *rest)
            advance(len(learned))
        log, objection = self._log, ""
        if is_estimated := log.propensities is None:
            estimated = chances[np.arange(len(chances)), self._arms].astype(np.float64)
            propensities = np.maximum(estimated, _LEAST_PROPENSITY / self.n_arms)
            as_filed = chances[self._order.argsort()]
            if warning_signs.order_predicts_arm(log.covariates, log.arms, log.rewards, as_filed):
                objection = _CHANGING
        else:
            propensities = log.propensities[self._order]
        return Evidence(
            arms=self._arms,
            rewards=self._rewards,
            propensities=propensities,
            means=means,
            chances=chances,
            is_estimated=is_estimated,
            is_negated=self._is_cost,
            objection=objection,
        )

    def build(self, player: AgentSpec, fold: int) -> Any:
        return player.build(self._sizes(fold))

    def fixed_value(self, label: str, rule: Callable[..., Any], evidence: Evidence) -> Value:
        return evidence.value(fixed_policies.play(label, rule, self._log, self.notes)[self._order])

    def value(self, player: AgentSpec, evidence: Evidence, advance: Callable[[int], None]) -> Value:
        first, mark = self.build(player, 0), ""
        if player.is_own:
            mark = own_agents.training_mark(player, first, self._sizes(0))
            self.doubts += own_agents.doubts(player.label, first, mark, self._log)
        found = self._learned_value(player, first, evidence, advance)
        return found._replace(note="; ".join(filter(None, [mark, found.note])))

    def _sizes(self, fold: int) -> dict[str, int]:
        sizes = {"n_arms": self.n_arms, "dim": self.dim, "seed": agent_seed(self._seed + fold)}
        return sizes | {"horizon": int(np.count_nonzero(self._folds != fold))}

    def _learned_value(
        self, player: AgentSpec, first: Any, evidence: Evidence, advance: Callable[[int], None]
    ) -> Value:
        low, span = self._rewards.min(), np.ptp(self._rewards) or 1.0
        policy, probes = np.empty_like(self._arms), []
        probe = np.arange(len(policy))[:_PROBE_ROWS]
        for fold in range(_FOLDS):
            agent = self.build(player, fold) if fold else first
            if (decide := policy_of(agent, self.n_arms)) is None or evidence.objection:
                advance(_FOLDS * len(policy))
                return evidence.value(None)
            for rows in _chunks(np.flatnonzero(self._folds != fold)):
                paid = self._rewards[rows]
                if not learns_scales(agent):
                    paid = ((paid - low) / span).clip(0, 1)
                learn_log(agent, self._xs[rows], self._arms[rows], paid)
                advance(len(rows))
            for rows in _chunks(np.flatnonzero(self._folds == fold)):
                policy[rows] = decide(self._xs[rows])
                advance(len(rows))
            probes.append((decide(self._xs[probe]), probe))
        return evidence.value(policy, probes)


def _chunks(rows: Array) -> list[Array]:
    return np.array_split(rows, 1 + len(rows) // _CHUNK)


def _frame(values: dict[str, Value], measure: str) -> pd.DataFrame:
    rows = [(name, *value) for name, value in values.items()]
    frame = pd.DataFrame(rows, columns=["agent", *Value._fields])
    if measure == "cost":
        centres = ["value", "ips", "snips", "lift"]
        lows, highs = ["ci_low", "lift_ci_low"], ["ci_high", "lift_ci_high"]
        frame[centres + lows + highs] = 0 - frame[centres + highs + lows].to_numpy()
    return frame


def _require_free(folder: Path) -> None:
    if folder.is_file():
        raise ValueError(f"out must be a folder, but {folder} is a file")
    taken = [
        name for name in ("summary.csv", "notes.txt", "covbandit.json") if (folder / name).exists()
    ]
    if taken and not (folder / "references.csv").exists():
        raise ValueError(f"{folder} holds a {taken[0]} that is no evaluation's. Choose another out")
