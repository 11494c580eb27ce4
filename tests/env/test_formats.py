"""Other tools' formats, gaps that mean something, and limits that come early."""

import gzip

import numpy as np
import pandas as pd
import pytest

from covbandit_env import Problem, Scaling
from covbandit_env.tables import limits


@pytest.fixture
def read(tmp_path):
    def read_text(text, label="column 1", **options):
        (tmp_path / "t").write_bytes(gzip.compress(text.encode()))
        return Problem.from_table(tmp_path / "t", label, **options)

    return read_text


@pytest.mark.parametrize("end", ["\n", "\r\n", " # note\n"])
def test_libsvm_is_read_as_numbers_and_an_absent_feature_is_zero(read, end):
    problem = read(end.join(["+1 1:-0.5", "-1 1:2 3:4", "+1 2:1 3:-1", ""]))
    assert (problem.arm_names, problem.scaling.columns[0]) == (("-1", "1"), "feature 1")
    assert problem._source.table.covariates.tolist() == [[0, 0.25, 0.5], [1, 0.25, 1], [0.5, 1, 0]]


@pytest.mark.parametrize(
    "line",
    ["1:0:0.3 | age:52 spend:0.6", "shared |Who size=s", "1 |text hello you", "9 5 1 |u 2:0.39"],
)
def test_lines_with_sections_are_refused_by_name(read, line):
    with pytest.raises(ValueError, match=r"Vowpal Wabbit.*CSV"):
        read(f"{line}\n" * 9, header_row=0)


def test_tables_that_merely_look_so_are_read(read):
    assert read("a | 12:30 | 4\nb | 9:15 | 5\n" * 3, header_row=0).dim == 2
    assert read("y at\n1 12:30\n2 9:15\n", "y").scaling.columns == ("at",)
    assert read("#,x,y\n1,5,a\n2,6,b\n", "y").scaling.columns == ("#", "x")


def test_titles_and_comment_marks_are_left_out(read):
    assert read("|a title\n" + "a, 1, 2\nb, 3, 4\n" * 3, header_row=0).default_horizon == 6
    assert read("# x z y\n0.1 0.3 1\n0.2 0.4 2\n", "y").scaling.columns == ("x", "z")
    assert read("# y,x\n1,0.3\n2,0.4\n", "y").dim == 1


def test_what_is_warned_of(read):
    ages = "".join(f"{18 + i % 60},{i % 2}\n" for i in range(200))
    assert "Warning" not in read(ages, "column 2", header_row=0).summary
    with pytest.warns(UserWarning, match="looks like a measurement"):
        read(ages, "column 1", header_row=0)
    with pytest.raises(ValueError, match=r"\['a', 'c.b'\].*drop"):
        read('{"y": 1, "x": 2, "a": [1], "c": {"b": [2]}}\n' * 3, "y")


def test_gaps_can_be_marked_and_an_absent_key_is_a_gap(tmp_path):
    table = pd.DataFrame({"past": [1, np.nan, 3, 2], "age": [1, 2, 3, 4], "y": list("abab")})
    assert "mark_missing" in Problem.from_table(table, "y").summary
    Problem.from_table(table, "y", mark_missing=True).scaling.save(tmp_path / "s")
    scaling = Scaling.load(tmp_path / "s")
    assert scaling.transform([{"age": 4}, {"past": 3, "age": 1}]).tolist() == [
        [0.5, 1, 1],
        [1, 0, 0],
    ]
    with pytest.warns(UserWarning, match="'past'.*missing"):
        assert scaling.transform({"age": 4}).tolist() == [[0.5, 1, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "y,x\n" + "\n" * 2000,
        '{"y": 1}\n' + "{,}\n" * 99,
        '[{"y": 1}' + ",{,}" * 99,
        "".join(f'{{"y": 1, "c": {{"k{i}": 1}}}}\n' for i in range(40)) + "not JSON",
        "1 1:1 999999:2\n" * 2,
    ],
    ids=["blank lines", "JSON Lines", "JSON array", "nested keys", "libsvm"],
)
def test_a_limit_refuses_before_the_rest_is_parsed(read, text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 50)
    monkeypatch.setattr(limits, "MAX_CELLS", 500)
    with pytest.raises(ValueError, match="the limits are"):
        read(text, "y")
