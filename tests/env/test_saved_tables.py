"""Tables as people save them: each faulty file beside its clean twin, and more of each kind."""

import bz2
import gzip
import io
import json
import os
import tarfile
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from covbandit_env import Problem, Scaling
from covbandit_env.tables import limits, reading
from covbandit_lab import compare
from tests.helpers import ROOT

TABLES = ROOT / "tests/fixtures/tables"
CASES = json.loads((TABLES / "cases.json").read_text("utf-8"))
ROWS = [f"{7 * i % 23 + 3},{i % 5 + 0.5},{'abc'[i % 3]}" for i in range(30)]
CLEAN = "\n".join(["size,visits,y", *ROWS, ""])
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def game(problem):
    paid = problem._source.table.outcomes
    paid = paid if paid.ndim == 2 else np.eye(problem.n_arms)[paid]
    by_arm = dict(zip(problem.arm_names, paid.T.tolist(), strict=True))
    return by_arm, sorted(problem._source.table.covariates.T.tolist())


@pytest.fixture
def read(tmp_path):
    def from_content(content, label="y", **options):
        (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        return Problem.from_table(tmp_path / "t", label, **options)

    return from_content


def column(*cells, name="x"):
    return "\n".join([f"{name},y", *(f'"{cell}",{"ab"[i % 2]}' for i, cell in enumerate(cells))])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_faulty_file_is_read_as_its_twin_or_named(case):
    path, mentions = TABLES / case["file"], "|".join(case.get("mentions", []))
    if case["expect"] == "warning":
        with pytest.warns(UserWarning, match=mentions):
            Problem.from_table(path, **case["options"])
    elif case["expect"] == "error" or path.stem in ("bare_numbers", "thousands_point"):
        with pytest.raises(ValueError, match=mentions):
            Problem.from_table(path, **case["options"])
    else:
        twin = TABLES / f"{path.name.split('.')[0]}.clean.csv"
        expected = Problem.from_table(twin, **case.get("twin_options", case["options"]))
        assert game(Problem.from_table(path, **case["options"])) == game(expected)


@pytest.mark.parametrize(
    "cells",
    [
        ("(1,200.50)", "-", "3.00", "1,000.00"),
        ("-$1,200.5", "$ –", "$3", "$1,000"),
        ("12,5- €", "0 €", "3,2 €", "1.000,00 €"),
        ("5 EUR", "70 EUR", "800 EUR", "1 200 EUR"),
        ("Rs. 900", "Rs. 12,000", "Rs. 1,20,000", "Rs. 1,20,00,000"),
        ("900 g", "1.1kg", "2 kg", "11 lbs"),
        ("1 day", "3 days", "2 weeks", "1 year"),
        ("-3°C", "0°C", "9°C", "21.5°C"),
        ("950", "1.2k", "30k", "2M"),
        ("1 room", "2 rooms", "9 rooms", "10 rooms"),
        ("12:05 AM", "9:30 am", "12:00 PM", "7 pm"),
        ("07:45:10", "07:45:59", "9:00:00", "23:00:00"),
        ("Jan", "feb.", "Sept", "DECEMBER"),
        ("Mon, 1st March 2021", "2 Apr 2021", "Sunday, May 2, 2021 at 3:00 PM", "June 2022"),
        ("17-Dec-50", "3-Jan-68", "9-Feb-69", "1-Mar-99"),
        ("25/12/95", "25/12/99", "25/12/00", "25/12/07"),
    ],
    ids=lambda cells: cells[0],
)
def test_quantities_are_ranked_and_a_saved_scaling_repeats_it(cells, read, tmp_path):
    problem = read(column(*cells[::-1]))
    assert (3 * problem._source.table.covariates[:, 0]).round(3).tolist() == [3, 2, 1, 0]
    problem.scaling.save(tmp_path / "s")
    scaling = Scaling.load(tmp_path / "s")
    assert [round(3 * scaling.transform({"x": cell}).item(), 3) for cell in cells] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "cells",
    [
        ("1st", "2nd", "3rd"),
        ("2WD", "4WD", "6WD"),
        ("Zone 1", "Zone 2", "Zone 3"),
        ("1", "2", "3+"),
    ],
)
def test_names_with_digits_stay_categories(cells, read):
    assert read(column(*cells * 3)).dim == 3


@pytest.mark.parametrize(
    ("text", "message", "fix"),
    [
        (column(*range(20), "1O"), "row 22: '1O'", None),
        (column(*[1, 2, 3] * 9, "e"), "row 29: 'e'", None),
        (column("1 kg", "2 kg", "3 kg", "4 kh"), "row 5", None),
        (column("$1", "$2", "€3"), "row 4.*second currency", None),
        (column(*(f"13/01/{y:02}" for y in range(0, 100, 9))), "century", {"first_year": 1920}),
        (column(900, "1.234", "2.500"), "thousands", {"decimal": ","}),
        ("p,q\nu,v\np,v\nu,q\np,q", "no header", {"header_row": 0, "label": "column 2"}),
        (CLEAN + "3,1", "row 32 has 2 cell", None),
        (CLEAN + "3,1,5,a\n3,1,a", "row 32 has 4 cell", None),
        ('{"x": 1, "y": 2}\n{"x": 1,', "line 2 is not JSON", None),
        (gzip.compress(CLEAN.encode())[:-20], "cannot be unpacked", None),
    ],
    ids=range(11),
)
def test_what_is_unclear_is_refused(text, message, fix, read):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert fix is None or read(text, **fix).n_arms == 2


def packed(kind):
    buffer = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in ("data/t.csv", "__MACOSX/data/._t.csv", "README.md"):
                archive.writestr(name, CLEAN)
    elif kind == "tar":
        with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
            member = tarfile.TarInfo("t.csv")
            member.size = len(CLEAN)
            archive.addfile(member, io.BytesIO(CLEAN.encode()))
    else:
        book = openpyxl.Workbook()
        for row in [["Shops"], *(line.split(",") for line in CLEAN.split()), [], ["Source: ours"]]:
            book.active.append(row)
        book.active.merge_cells("A1:C1")
        book.active.merge_cells("A34:C34")
        book.save(buffer)
    return buffer.getvalue()


SIZES = [int(row.split(",")[0]) for row in ROWS]
SAME = {
    "grand total": CLEAN + f"{sum(SIZES)},75,Grand Total\n\nNote: counted, by hand\n",
    "total in a numeric column": CLEAN + "Total,75,\n",
    "total in another language": CLEAN + f"{sum(SIZES)},75,Yhteensä\n",
    "average": CLEAN + f"{np.mean(SIZES):.2f},2.5,Average\n",
    "total first": "\n".join(["size,visits,y", f"{sum(SIZES)},75,All", *ROWS]),
    "subtotals": CLEAN.replace(ROWS[10], f"{sum(SIZES[:10])},25,Subtotal\n{ROWS[10]}", 1),
    "joined files": CLEAN.replace(ROWS[10], f"\ufeffSize,Visits,Y\n{ROWS[10]}", 1),
    "padded notes": CLEAN + ",,\nFigures are rounded,,\n* provisional,,\n",
    "padded remark": CLEAN.replace("\n", ",,\n").replace(f"{ROWS[4]},,", f"{ROWS[4]},,check", 1),
    "titled remark": CLEAN.replace("y\n", "y,,Updated in May\n", 1),
    "row names": "\n".join(["size,visits,y", *(f"r{i},{row}" for i, row in enumerate(ROWS))]),
    "bz2": bz2.compress(CLEAN.encode()),
    **{kind: packed(kind) for kind in ("zip", "tar", "xlsx")},
    "arff": "@RELATION 'a b'\n@attribute 'size' real\n@attribute visits real\n@attribute y string\n"
    + "@DATA\n% rows\n"
    + "\n".join(f"{row[:-1]} '{row[-1]}'" for row in ROWS),
    "json": pd.read_csv(io.StringIO(CLEAN)).to_json(orient="records"),
}


@pytest.mark.parametrize("name", SAME)
def test_what_surrounds_the_data_is_left_out(name, read):
    assert game(read(SAME[name])) == game(read(CLEAN))


def test_data_that_resembles_its_surroundings_is_kept(read):
    assert read(CLEAN.replace(",c", ",Total")).default_horizon == 30
    assert read(CLEAN.replace("size,visits", "2019,2020")).dim == 2
    assert read(CLEAN.replace("size,visits,y", "0,1,2"), "2").default_horizon == 30


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["Müller", "Søren", "José"]),
        ("cp1250", ["Łódź", "Gdańsk", "Poznań"]),
        ("cp1250", ["Győr", "Pécs", "Gödöllő"]),
        ("cp1254", ["İzmir", "Muğla", "Eskişehir"]),
        ("cp1257", ["Šiauliai", "Klaipėda", "Panevėžys"]),
        ("cp1251", ["Москва", "Казань", "Новосибирск"]),
        ("cp932", ["東京の店", "大阪の店", "さっぽろ"]),
    ],
)
def test_code_pages(encoding, words, read):
    text = "x,y\n" + "".join(f"{i % 7},{words[i % 3]}\n" for i in range(30))
    assert set(read(text.encode(encoding)).arm_names) == set(words)


@pytest.mark.parametrize(
    ("labels", "warns"),
    [
        *[(("New York", twin), True) for twin in ("New-York", "NewYork?", "New Yrok")],
        *[
            (pair, False)
            for pair in [("male", "female"), ("A", "A+"), ("1", "-1"), ("tier 1", "tier 2")]
        ],
    ],
)
def test_near_twins_among_labels(labels, warns, read):
    rows = "".join(f"{i % 4},{labels[i == 3]}\n" for i in range(12))
    assert ("two classes" in read("x,y\n" + rows).summary) == warns


def test_chunks_do_not_change_the_reading(read, monkeypatch):
    text = column(*range(900, 920), "1.234,5", "NA", *range(5))
    whole = game(read(text))
    monkeypatch.setattr(reading, "_CELLS_A_CHUNK", 60)
    assert game(read(text)) == whole
    assert len(set(read(column(0.3, 0.1 + 0.2))._source.table.covariates[:, 0])) == 2


def test_limits_hold_exactly_and_while_unpacking(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 30)
    assert read(CLEAN).default_horizon == 30
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="limit of 2 GiB"):
        read(gzip.compress(bytes(10**6)))


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no control code in a name")
def test_the_command_line_stays_one_line_and_plain(covbandit, tmp_path, monkeypatch):
    (tmp_path / "a\x1b[2J.csv").write_text(CLEAN)
    assert "\x1b" not in Problem.from_table("a\x1b[2J.csv", "y").summary
    monkeypatch.setattr(reading, "read", lambda *_: np.empty(2**60, np.uint8))
    assert covbandit("compare --data t --label y")[1].splitlines() == [
        "Error: out of memory. Use a smaller table or fewer jobs"
    ]


def test_warnings_reach_the_report(tmp_path):
    compare(Problem.from_table(TABLES / "customer_ids.csv", "shop"), "se", out=tmp_path)
    assert "looks like an identifier" in (tmp_path / "report.html").read_text("utf-8")


def test_a_script_that_no_font_has_is_warned_of_once(tmp_path):
    names = {"\U00016fe4\U0001b170": "se", "\U0001b171": "bse"}
    with warnings.catch_warnings(record=True, action="always") as caught:
        compare("waves", names, 5, runs=1, out=tmp_path)
    assert ["no installed font" in str(warning.message) for warning in caught] == [True]
