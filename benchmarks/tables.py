"""Printing results as the Markdown tables of the docs."""

import numpy as np
import pandas as pd

from covbandit_lab.results.intervals import mean_interval


def with_interval(regrets: pd.Series) -> str:
    mean, low, _ = mean_interval(regrets)
    return f"{mean:,.0f}" if np.isnan(low) else f"{mean:,.0f} ± {mean - low:,.0f}"


def geometric_mean(table: pd.DataFrame) -> pd.Series:
    return np.exp(np.log(table).mean())


def cells_of(runs: pd.DataFrame) -> pd.DataFrame:
    return (
        runs.groupby(["problem", "agent"], sort=False).regret.agg(with_interval).unstack(sort=False)
    )


def against_best(runs: pd.DataFrame, ours: str, peers: list[str]) -> pd.DataFrame:
    """The regrets, and a column of one agent's ÷ each problem's best peer's, with its mean."""
    regret, table = runs.pivot_table("regret", "problem", "agent", sort=False), cells_of(runs)
    ratios = regret[ours] / regret[peers].min(axis=1)
    ratios["geometric mean"] = geometric_mean(ratios)
    return (
        table.reindex(ratios.index)
        .fillna("")
        .assign(**{f"{ours} ÷ best peer": ratios.map("{:.2f}".format)})
    )


def show(table: pd.DataFrame) -> None:
    rows = [["", *table.columns], ["---"] * (1 + table.shape[1]), *table.itertuples()]
    print(*(f"| {' | '.join(map(str, row))} |" for row in rows), "", sep="\n", flush=True)
