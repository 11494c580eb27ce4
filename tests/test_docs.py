"""The manual's code runs, and its links lead somewhere."""

import ast
import builtins
import doctest
import importlib
import inspect
import re
import shlex
import sys

import pandas as pd
import pytest

import agents
import covbandit_env
import covbandit_lab
from agents.registry import AGENTS
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "examples/labs/README.md"]
OURS = ("agents.", "covbandit_")
TUTORIAL = ROOT / "docs/tutorial.md"
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# The last value of a flag counts, so these shorten a page's long games.
SHORTER = {
    "compare": "--horizon 200 --runs 2 --jobs 1",
    "watch": "--horizon 500 --frames 2",
    **dict.fromkeys(["reproduce", "benchmark", "tournament", "play"], "--help"),  # tested apart
}


def code_of(page):
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield code
        else:
            lines = (shlex.split(line, comments=True) for line in code.splitlines())
            yield from (words[1:] for words in lines if words[:1] == ["covbandit"])


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture
def follow(covbandit, tmp_path, monkeypatch):
    """Do what a page says. A block that starts with `# name.py` is saved under that name."""
    monkeypatch.syspath_prepend(tmp_path)

    def run(page, shorter):
        namespace = {"__name__": "page"}
        for code in code_of(page):
            if isinstance(code, list):
                run_command(code, shorter)
            elif file := re.match(r"# (\w+\.py)\n", code):
                (tmp_path / file[1]).write_text(code, encoding="utf-8")
                importlib.invalidate_caches()
            else:
                exec(compile(code, name(page), "exec"), namespace)

    def run_command(words, shorter):
        if "--scheduler" in words:  # the sweep tests start a cluster
            del words[words.index("--scheduler") :]
        if not re.search("adult|pmlb", " ".join(words)):  # those need a download
            status, output = covbandit("", *words, *shorter.get(words[0], "").split())
            assert not status, output

    yield run
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(code_of(page)) and page != TUTORIAL], ids=name
)
@pytest.mark.mostly_slow(one_in=20)
def test_the_code_of_a_page_runs_in_order(page, follow):
    follow(page, SHORTER)


@pytest.mark.slow
def test_the_tutorial_can_be_followed_to_its_end(follow, tmp_path):
    follow(TUTORIAL, {"benchmark": "--runs 1 --jobs 1 --out card"})
    card = pd.read_csv(tmp_path / "card/scorecard.csv", encoding="utf-8-sig")
    scores = card[card.agent.str.contains("Binned")].set_index("group").score
    assert scores.drop("arm features").notna().all()
    assert scores["noise and units"] > 0.1


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_vector_loop_pays_no_false_reward_past_the_horizon(monkeypatch):
    paid = []
    monkeypatch.setattr(agents.Auto, "update_batch", lambda *batch: paid.append(batch[-1].sum()))
    namespace = {}
    exec(next(code_of(ROOT / "docs/decisions.md")), namespace)
    assert len(paid) > namespace["envs"].horizon and min(paid) > 0


def documented():
    """All that the site shows a docstring of."""
    public = [getattr(p, n) for p in (agents, covbandit_env, covbandit_lab) for n in p.__all__]
    shown = [*public, *AGENTS.values()]
    members = [
        member
        for cls in filter(inspect.isclass, shown)
        for name, member in inspect.getmembers(cls, inspect.isroutine)
        if not name.startswith("_") and str(getattr(member, "__module__", "")).startswith(OURS)
    ]
    return {thing.__qualname__: thing for thing in [*shown, *members]}


def undefined_names(docstring):
    code = "".join(example.source for example in doctest.DocTestParser().get_examples(docstring))
    nodes = list(ast.walk(ast.parse(code)))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    defined = {node.id for node in names if isinstance(node.ctx, ast.Store)} | set(dir(builtins))
    for field in ("name", "asname", "arg"):  # imports, classes, functions and their arguments
        defined |= {getattr(n, field, None) for n in nodes if not isinstance(n, ast.keyword)}
    return {node.id for node in names} - defined


def test_the_examples_on_the_site_import_what_they_use():
    """pytest runs them among their module's names, which a reader who copies one lacks."""
    found = {name: undefined_names(thing.__doc__ or "") for name, thing in documented().items()}
    assert {name: missing for name, missing in found.items() if missing} == {}
