"""A perfect rule scores 1, whatever the log's order, and however it was saved."""

import numpy as np
import pandas as pd
import pytest

from covbandit_env import Problem
from covbandit_lab import evaluate

RULES = {
    "whole numbers": lambda rows: rows.age % 2 == 0,
    "decimals": lambda rows: rows.spent > 0.5,
    "flags": lambda rows: ~rows.member,
    "dates": lambda rows: (rows.day >= "2024-06-01") & (rows.day.dt.dayofweek < 5),
    "text": lambda rows: rows.city == "Leeds",
    "codes": lambda rows: rows.postcode == "01234",
    "versions": lambda rows: rows.browser == "3.17.97",
}
WRITERS = {
    "plain.csv": lambda log, path: log.to_csv(path, index=False),
    "padded.csv": lambda log, path: path.write_text(log.to_csv(index=False).replace(",", ", ")),
    "british.csv": lambda log, path: log.to_csv(path, index=False, date_format="%d/%m/%Y"),
    "german.csv": lambda log, path: log.to_csv(
        path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y"
    ),
    "log.tsv": lambda log, path: log.to_csv(path, index=False, sep="\t"),
    "log.xlsx": lambda log, path: log.to_excel(path, index=False),
    "log.parquet": lambda log, path: log.to_parquet(path),
    "log.jsonl": lambda log, path: log.to_json(
        path, orient="records", lines=True, date_format="iso"
    ),
}


def visits(rule, rows=200):
    rng = np.random.default_rng(0)
    log = pd.DataFrame(
        {
            "age": rng.integers(18, 80, rows),
            "spent": rng.random(rows).round(2),
            "member": rng.random(rows) < 0.5,
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(300, size=rows), "D"),
            "city": rng.choice(["Leeds", "York"], rows),
            "postcode": rng.choice(["01234", "10115"], rows),
            "browser": rng.choice(["3.17.97", "3.18.2", "14.40.1"], rows),
            "offer": rng.choice(["a", "b"], rows),
            "chance": 0.5,
        }
    )
    return log.assign(paid=1.0 * (rule(log) == (log.offer == "a")))


def value(log, policy):
    found = evaluate(log, "offer", "paid", [], policies={"rule": policy}, propensity="chance")
    return found.summary.snips.item()


@pytest.mark.parametrize("name", WRITERS)
def test_each_rule_answers_alike_from_a_file(name, tmp_path):
    log, given = visits(RULES["flags"]), []

    def policy(rows):
        given.append(rows)
        return np.where(RULES["flags"](rows), "a", "b")

    WRITERS[name](log, tmp_path / name)
    assert value(tmp_path / name, policy) == 1
    for kind, rule in RULES.items():
        assert list(rule(given[0])) == list(rule(log)), kind


@pytest.mark.parametrize("name", ["log.xlsx", "log.parquet", "log.jsonl"])
@pytest.mark.parametrize("missing", [0, 3])
def test_digits_that_a_file_stores_as_text_stay_text(name, missing, tmp_path):
    log = visits(RULES["codes"]).replace({"postcode": {"01234": "80331"}})
    log.loc[log.index[log.postcode == "10115"][:missing], "postcode"] = None
    WRITERS[name](log, path := tmp_path / name)
    assert value(path, lambda rows: np.where(rows.postcode == "80331", "a", "b")) == 1


@pytest.mark.parametrize("name", ["log.xlsx", "log.jsonl"])
def test_a_file_that_stores_everything_as_text_still_has_numbers(name, tmp_path):
    WRITERS[name](visits(lambda rows: rows.age > 50).astype(str), path := tmp_path / name)
    assert value(path, lambda rows: np.where(rows.age > 50, "a", "b")) == 1


ORDERS = {
    "as made": lambda log: log,
    "sorted": lambda log: log.sort_values("day"),
    "filtered": lambda log: log[log.spent > 0.1],
    "joined": lambda log: pd.concat([log[:100], log[100:].reset_index(drop=True)]),
}
ANSWERS = {
    "with its own index": lambda rows: pd.Series(np.where(rows.age > 50, "a", "b")),
    "sorted": lambda rows: rows.age.sort_values().gt(50).map({True: "a", False: "b"}),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("answer", ANSWERS)
def test_answers_are_matched_to_their_rows(order, answer):
    assert value(ORDERS[order](visits(lambda rows: rows.age > 50)), ANSWERS[answer]) == 1


def test_version_numbers_are_no_dates():
    parts = np.random.default_rng(0).integers([1, 0, 0], [20, 40, 99], (40, 3)).repeat(5, axis=0)
    table = pd.DataFrame({"browser": ["{}.{}.{}".format(*one) for one in parts], "y": [0, 1] * 100})
    assert Problem.from_table(table, "y").dim == 40


@pytest.mark.parametrize("name", WRITERS)
def test_the_rows_of_a_file_are_numbered_as_pandas_numbers_them(name, tmp_path):
    WRITERS[name](visits(lambda rows: rows.age > 50), path := tmp_path / name)

    def rule(rows):
        return np.where(rows.assign(old=pd.Series(rows.age.to_numpy() > 50)).old, "a", "b")

    assert value(path, rule) == 1
