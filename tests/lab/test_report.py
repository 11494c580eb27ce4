import re
import shutil
import sys

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from covbandit_env import Problem
from covbandit_env.harness import style
from covbandit_lab import compare
from tests.helpers.lab import BROWSER, QUIET

HOSTILE = r"=1+1<script>window.ran=1</script>[/bold]$\nope{$../x"


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium on the PATH")
def test_the_report_opens_offline_in_a_browser(tmp_path):
    table = Problem.from_arrays(range(0, 120, 2), [HOSTILE, "b"] * 30, name=HOSTILE)
    entrants = {HOSTILE: "se", "twin": "se", "oracle": "oracle"}
    results = compare(["rings", table], entrants, horizon=60, runs=5, out=tmp_path / "r")
    alone = shutil.move(tmp_path / "r/report.html", tmp_path)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
        page, requests = browser.new_context(offline=True).new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(f"file://{alone}")
        assert [url for url in requests if not url.startswith("data:")] == [f"file://{alone}"]
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 12
        assert page.evaluate("[window.ran, document.scripts.length]") == [None, 0]
        ranked = page.locator(".ranking").first.locator("td:nth-child(2)").all_inner_texts()
        assert ranked == ["oracle (sees the means)", HOSTILE, "twin"]
        assert page.locator("img, table").first.evaluate("first => first.tagName") == "IMG"
        assert page.locator("#game-1 + *").evaluate("first => first.tagName") == "IMG"
        pairs = page.locator("details", has_text="pairs").first
        pairs.locator("summary").click()
        verdicts = pairs.locator("td:last-child").all_inner_texts()
        assert verdicts == ["better", "better", "cannot be told apart"]
        bar = page.locator(".bar").last
        assert bar.locator("span").first.bounding_box()["x"] == bar.bounding_box()["x"]
        assert page.locator("pre").inner_text() == results.command
        assert page.locator("table").first.get_attribute("class") == "overview"
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such file name")
def test_users_text_stays_text_in_the_terminal_and_the_files(covbandit, tmp_path):
    name = r"=cmd [red]$\nope{$"
    pd.DataFrame({"x": [1, 5, 3], "y": ["[/bold]", "\x1b[2J", "../a"]}).to_csv(
        f"{name}.csv", index=False
    )
    code, output = covbandit("compare --label y --agents se --out r --data", f"{name}.csv")
    assert code == 0, output
    assert name in output and "[/bold]" in output and "\x1b" not in output
    for file in ("summary.csv", "curves.csv"):
        assert set(pd.read_csv(tmp_path / "r" / file).problem) == {"'" + name}
    assert {path.name for path in tmp_path.iterdir()} == {"r", f"{name}.csv"}


def test_no_arm_has_the_colour_of_an_agent(tmp_path):
    compare("waves:n_arms=20", "se", horizon=40, runs=1, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    arms = set(re.findall(r'"swatch" style="background: (#\w+)', page))
    assert len(arms) == 20 and not arms & set(style.PALETTE)
