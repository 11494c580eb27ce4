import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from covbandit_env import Problem, Scaling
from covbandit_env.tables import limits

HEADER = ["größe", "weight", "city", "label"]
ROWS = [
    ["1", "10.5", "Köln", "café"],
    ["2", "-3.25", "New York", "tea"],
    ["2", "1200.75", "Bonn, DE", "tea"],
    ["9", "7", "Köln", "café"],
    ["4", "0.5", "Köln", "water"],
]
COVARIATES = [
    [0, 0.75, 0, 1, 0],
    [0.375, 0, 0, 0, 1],
    [0.375, 1, 1, 0, 0],
    [1, 0.5, 0, 1, 0],
    [0.75, 0.25, 0, 1, 0],
]


@pytest.fixture
def read(tmp_path):
    def from_text(text, label="y", **options):
        (tmp_path / "t.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return Problem.from_table(tmp_path / "t.csv", label, **options)

    return from_text


def assert_clean_result(problem):
    assert problem._source.table.covariates.tolist() == COVARIATES
    assert [problem.arm_names[arm].lower() for arm in problem._source.table.outcomes] == [
        r[3] for r in ROWS
    ]
    assert problem.n_arms == 3


@settings(max_examples=150)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from([[], [["Export"]], [["Drinks", "2024"], []], [["label", "", "", ""]]]),
    blanks=st.lists(st.tuples(st.integers(0, 6), st.sampled_from([[], [""] * 4])), max_size=3),
    mangles=st.lists(
        st.sampled_from([str, str.title, " {} ".format, "{}\xa0".format]), min_size=6, max_size=6
    ),
    flags=st.tuples(st.booleans(), st.booleans(), st.booleans()),
)
def test_any_way_of_saving_gives_the_clean_result(
    tmp_path_factory, encoding, separator, line_end, quoting, title, blanks, mangles, flags
):
    decimal_comma, sep_line, final_line_end = flags
    rows = [
        [mangle(cell.replace(".", ",") if decimal_comma else cell) for cell in row]
        for mangle, row in zip(mangles, [HEADER, *ROWS], strict=True)
    ]
    for position, blank in blanks:
        rows.insert(position, blank)
    text = io.StringIO()
    text.write(f"sep={separator}{line_end}" * sep_line)
    csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(
        title + rows
    )
    path = tmp_path_factory.mktemp("table") / "t.csv"
    path.write_bytes(
        text.getvalue().removesuffix("" if final_line_end else line_end).encode(encoding)
    )
    assert_clean_result(Problem.from_table(path, "Label"))


@settings(max_examples=300)
@given(st.text('y,;"\n\r 01.e-aé\t\0', max_size=40) | st.binary(max_size=30))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_content_gives_a_problem_or_a_plain_error(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("table") / "t.csv"
    path.write_bytes(b"x,y\n1,a\n2,b\n" + content.encode() if isinstance(content, str) else content)
    try:
        covariates = Problem.from_table(path, "y")._source.table.covariates
    except ValueError as error:
        assert type(error) is ValueError
    else:
        assert ((covariates >= 0) & (covariates <= 1)).all()


def test_workbooks_frames_and_arrays(tmp_path):
    frame = pd.DataFrame(ROWS, columns=HEADER).astype({"größe": int, "weight": float})
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"notes": ["see next sheet"]}).to_excel(book, sheet_name="About")
        frame.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    assert_clean_result(Problem.from_table(tmp_path / "t.xlsx", "label"))
    assert_clean_result(Problem.from_table(frame.astype({"city": "category"}), "label"))
    assert_clean_result(Problem.from_arrays(np.array(ROWS)[:, :3], frame.label))


@pytest.mark.filterwarnings("ignore:dropped")
def test_each_kind_of_column_is_handled_and_reported(read):
    problem = read(
        "n,flag,day,same,kind,none,skip,y\n"
        "1,yes,13/02/2024,7,a,,1,0\n"
        "NA,No,01/03/2024,7,b,,2,1.0\n"
        "3,YES,01/01/2023,7,,,3,1\n"
        "\n",
        drop="skip",
    )
    assert problem._source.table.covariates.tolist() == [
        [0, 0.75, 0.5, 0.5, 0, 1, 0],
        [0.5, 0, 1, 0.5, 0, 0, 1],
        [1, 0.75, 0, 0.5, 1, 0, 0],
    ]
    assert problem.n_arms == 2
    for phrase in ["3 rows", "filled in 1", "'day' holds dates", "'same' is constant"]:
        assert phrase in problem.summary
    for phrase in ["dropped 'none'", "as asked: skip", "1 empty row", "its 1 missing"]:
        assert phrase in problem.summary


@pytest.mark.parametrize(
    ("cell", "label", "message"),
    [
        ("{}", "{}", "'ref' looks like an identifier"),
        ("u{}", "{}", "dropped 'ref'"),
        ("1", "", "no label"),
    ],
)
def test_warnings(read, cell, label, message):
    rows = [f"{cell.format(i)},{i % 3},{label.format(0) if i == 5 else i % 2}\n" for i in range(30)]
    with pytest.warns(UserWarning, match=message):
        assert message in read("ref,x,y\n" + "".join(rows)).summary


@pytest.mark.parametrize(
    ("text", "message", "fix"),
    [
        ("x,y\n1,a\n\n2,b\nlots,a\n", "'x', row 5: 'lots'.*--categorical", {"categorical": "x"}),
        ("x,y\n1,a\n2,b\nnone,a\n", "row 4.*--missing", {"missing": "none"}),
        ('x,y\n"1,234",a\n999,b\n', "row 2: '1,234'.*--decimal", {"decimal": ","}),
        ("x;y\n1.234;a\n999;b\n", "--decimal", {"decimal": "."}),
        ("x,y\n01/02/2024,a\n02/01/2024,b\n", "--day-first", {"day_first": True}),
        ("x;y;z,y\n1;a;2,c\n2;b;3,d\n", "--separator", {"separator": ";"}),
        ('x,y\n1.5,a\n2.5,b\n"3,5",a\n', "row 4", None),
        ("x,y\n1,a\ninf,b\n", "row 3: 'inf'", None),
        ("x,y\n1,a\n2\n", "row 3 has 1 cell", None),
        ('x,y\n1,a\n2,"b\n3,a\n', "row 3 has a stray quote", None),
        ("x,X ,y\n1,2,a\n", "2 columns are called", None),
        ("x,yy\n1,a\n2,b\n", "Did you mean 'yy'", None),
        ("x,y\n1,a\n2,A\n", "1 distinct value", None),
        ("y\na\nb\n", "no column left", None),
        ("", "empty", None),
        (b"PK\x03\x04 cut off", "xlsx", None),
    ],
)
def test_faults_name_their_cause_and_the_option_settles_them(read, text, message, fix):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert fix is None or read(text, **fix).n_arms == 2


def test_reward_columns_on_another_scale(read):
    text = "x,left,right\n1,-5,0\n2,5,2.5\n"
    with pytest.raises(ValueError, match=r"'left', row 2.*--reward-range"):
        read(text, None, reward_columns=["left", "right"])
    problem = read(text, None, reward_columns=["left", "right"], reward_range=(-5, 5))
    assert problem._source.table.outcomes.tolist() == [[0, 0.5], [1, 0.75]]
    assert problem.arm_names == ("left", "right")
    assert Problem.from_arrays([1, 2], [[0, 1], [0.5, 0]])._source.table.outcomes.tolist() == [
        [0, 1],
        [0.5, 0],
    ]


def test_limits(read, monkeypatch):
    with pytest.raises(ValueError, match="2 to 1,000"):
        Problem.from_arrays(np.arange(1001) % 2, np.arange(1001))
    with pytest.raises(ValueError, match="2,001 covariates"):
        Problem.from_arrays(np.zeros((2, 2001)), [0, 1])
    with pytest.raises(ValueError, match="the limits are"):
        Problem.from_arrays(np.broadcast_to(0.0, (10**6, 1000)), [0, 1])
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    with pytest.raises(ValueError, match="the limits are 3 rows"):
        read("x,y\n" + "1,a\n" * 9)


def test_a_trained_agent_decides_on_raw_rows_by_name(tmp_path):
    frame = pd.DataFrame(ROWS, columns=HEADER)
    problem = Problem.from_table(frame, "label")
    problem.scaling.save(tmp_path / "scaling.json")
    scaling = Scaling.load(tmp_path / "scaling.json")
    assert scaling.transform(frame.iloc[:, ::-1]).tolist() == COVARIATES
    assert scaling.transform([3, None, " KÖLN"]).tolist() == [[0.5625, 0.5, 0, 1, 0]]

    agent = agents.make("linucb", n_arms=3, dim=5)
    agent.update_batch(COVARIATES, problem._source.table.outcomes, np.ones(5))
    assert scaling.decide(agent, {"Größe": -99, "weight": -99, "city": "new york"}) == ["tea"]
    with pytest.warns(UserWarning, match="not seen before"):
        scaling.transform([{"größe": 1, "weight": 1, "city": "Oslo"}])
    with pytest.raises(ValueError, match=r"lack .*'weight'"):
        scaling.transform(frame.drop(columns="weight"))
    (tmp_path / "scaling.json").write_text('{"format": "covbandit-scaling", "version": 99}')
    with pytest.raises(ValueError, match="newer covbandit"):
        Scaling.load(tmp_path / "scaling.json")
