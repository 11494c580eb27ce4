"""Printing results as the Markdown tables of the docs."""

import numpy as np
import pandas as pd

from covbandit_lab.intervals import mean_interval


def with_interval(regrets: pd.Series) -> str:
    mean, low, _ = mean_interval(regrets)
    return f"{mean:,.0f}" if np.isnan(low) else f"{mean:,.0f} ± {mean - low:,.0f}"


def geometric_mean(table: pd.DataFrame) -> pd.Series:
    return np.exp(np.log(table).mean())


def show(table: pd.DataFrame) -> None:
    rows = [["", *table.columns], ["---"] * (1 + table.shape[1]), *table.itertuples()]
    print(*(f"| {' | '.join(map(str, row))} |" for row in rows), "", sep="\n", flush=True)
