"""All claims as one sweep, and its pictures and table."""

from collections import defaultdict
from pathlib import Path

import pandas as pd

from covbandit_common import checks
from covbandit_common.files import write_atomically
from covbandit_env.harness import style
from covbandit_lab.plots.figures import panels, to_bytes
from covbandit_lab.reproduce import choices, mistakes, rates, static
from covbandit_lab.reproduce.claim import Claim
from covbandit_lab.results import frames
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.spreadsheets import write_csv
from covbandit_lab.sweep.entrants import agent_spec
from covbandit_lab.sweep.experiment import Experiment, Matchup, seeds_of
from covbandit_lab.sweep.worlds import world_of

_CLAIMS: list[type[Claim]] = [
    rates.MarginRates,
    rates.PlaneRates,
    mistakes.BestArmDropped,
    static.StaticBounds,
    rates.BumpRates,
    rates.GrowthWithArms,
    choices.AdaptiveAgainstFixed,
    choices.AgainstUCBogram,
    choices.Logarithmic,
    choices.Prices,
]


class Study:
    def __init__(self, longest: float, runs: int, seed: int, is_quick: bool = False) -> None:
        """A quick study has only the first claim, which is the main result."""
        longest = checks.whole("horizon", longest, 10_000, 10**12)
        seeds = seeds_of(runs, seed)
        self.pictures = [
            [claim(longest, seeds, constants) for constants in claim.measured_with]
            for claim in (_CLAIMS[:1] if is_quick else _CLAIMS)
        ]
        games: dict[tuple[int, str], dict[str, None]] = defaultdict(dict)
        for problem, agents, horizons in (
            sweep for claims in self.pictures for claim in claims for sweep in claim.sweeps()
        ):
            for horizon in horizons:
                games[horizon, problem] |= dict.fromkeys(agents)
        longest_first = sorted(games, key=lambda game: -game[0])  # so that workers end together
        matchups = [
            Matchup(world_of(problem, horizon), list(map(agent_spec, games[horizon, problem])))
            for horizon, problem in longest_first
        ]
        settings = {"horizon": longest, "runs": runs, "seed": seed}
        self.experiment = Experiment(matchups, seeds, settings)

    def write(self, results: Dataset, out: Path) -> pd.DataFrame:
        """Draw each claim into the folder, and return what was found."""
        rows = []
        for claims in self.pictures:
            count = claims[0].panels  # in a row for each set of constants, unless it is one
            figure, axes = panels(count * len(claims), (3.6, 3.1), columns=max(count, 2))
            for row, claim in enumerate(claims):
                own = [style.styled(ax) for ax in axes[row * count : (row + 1) * count]]
                about = {"claim": claim.title, "constants": claim.constants.name}
                rows += [about | finding._asdict() for finding in claim.draw(results, own)]
            write_atomically(out / f"{claims[0].name}.png", to_bytes(figure, dpi=100))
        table = pd.DataFrame(rows)
        write_csv(table, out / "claims.csv")
        write_csv(frames.with_options(frames.summary(results), results), out / "summary.csv")
        return table
