"""All claims as one sweep, and its pictures and table."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from covbandit_env.harness import checks, style, write_atomically
from covbandit_lab.plots.figures import panels, to_bytes
from covbandit_lab.reproduce import choices, rates, static
from covbandit_lab.reproduce.claim import Claim
from covbandit_lab.results.results import Results
from covbandit_lab.results.spreadsheets import write_csv
from covbandit_lab.sweep.plan import Plan, make_plan
from covbandit_lab.sweep.settings import Settings

_CLAIMS: list[type[Claim]] = [
    static.StaticBounds,
    rates.MarginRates,
    rates.BumpRates,
    rates.GrowthWithArms,
    choices.AdaptiveAgainstFixed,
    choices.AgainstUCBogram,
    choices.Logarithmic,
    choices.Prices,
]


class Study:
    def __init__(self, longest: float, runs: int, seed: int) -> None:
        longest = checks.whole("horizon", longest, 10_000, 10**12)
        self.claims = [claim(longest) for claim in _CLAIMS]
        tasks = {
            task.key: replace(task, draws_map=False)
            for claim in self.claims
            for sweep in claim.sweeps()
            for task in make_plan(Settings.of(*sweep, runs, seed)).tasks
        }
        longest_first = sorted(
            tasks.values(), key=lambda task: -task.horizon
        )  # workers end together
        self.plan = Plan(longest_first, {"horizon": longest, "runs": runs, "seed": seed}, notes=[])

    def write(self, results: Results, out: Path) -> pd.DataFrame:
        """Draw each claim into the folder, and return what was found."""
        rows = []
        for claim in self.claims:
            figure, axes = panels(
                claim.panels, size=(4.8, 3.7), columns=3 if claim.panels == 3 else 2
            )
            findings = list(claim.draw(results, [style.styled(ax) for ax in axes]))
            rows += [{"claim": claim.title, **finding._asdict()} for finding in findings]
            write_atomically(out / f"{claim.name}.png", to_bytes(figure, dpi=100))
        table = pd.DataFrame(rows)
        write_csv(table, out / "claims.csv")
        write_csv(results.summary, out / "summary.csv")
        return table
