"""The manual's code runs, and its links lead somewhere."""

import re
import shlex

import pytest

import agents
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "examples/labs/README.md"]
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


@pytest.mark.parametrize("page", [page for page in PAGES if any(code_of(page))], ids=name)
def test_the_code_of_a_page_runs_in_order(page, covbandit):
    namespace = {"__name__": "page"}
    for code in code_of(page):
        if isinstance(code, str):
            exec(compile(code, name(page), "exec"), namespace)
            continue
        if "--scheduler" in code:  # the sweep tests start a cluster
            del code[code.index("--scheduler") :]
        if "adult" in " ".join(code):  # it needs a download
            continue
        status, output = covbandit("", *code, *SHORTER.get(code[0], "").split())
        assert not status, output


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
