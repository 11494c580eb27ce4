"""The open suite: seven formulas, and three public tables as the `river` package ships them."""

from functools import cache

import pandas as pd
from river import datasets

from covbandit_env import Problem, make_problem

FORMULAS = ("margin", "waves", "checker", "rings", "sparse", "linear", "static")
TABLES = {
    "banana": datasets.Bananas,
    "segment": datasets.ImageSegments,
    "phishing": datasets.Phishing,
}


@cache
def open_suite() -> dict[str, Problem]:
    problems = {name: make_problem(name) for name in FORMULAS}
    for name, dataset in TABLES.items():
        rows = pd.DataFrame([{**features, "label": label} for features, label in dataset()])
        problems[name] = Problem.from_table(rows, "label")
    return problems
