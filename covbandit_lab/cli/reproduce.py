"""`covbandit reproduce`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from covbandit_lab.cli import sweeping
from covbandit_lab.cli.terminal import say, show

if TYPE_CHECKING:
    from covbandit_lab.results.dataset import Dataset


def reproduce(
    horizon: Annotated[
        float | None, Option(help="The longest game. Default: 1e8, or 1e7 with --quick.")
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="Only the main result, in about a minute.")
    ] = False,
    runs: sweeping.Runs = 5,
    seed: sweeping.Seed = 0,
    jobs: sweeping.Jobs = -1,
    scheduler: sweeping.Scheduler = None,
    out: sweeping.Out = None,
    fresh: sweeping.Fresh = False,
) -> None:
    """Measure each claim of the paper, and draw it beside its theory."""
    from covbandit_lab.reproduce.study import Study
    from covbandit_lab.results.table import Table
    from covbandit_lab.sweep.experiment import Execution

    longest = (1e7 if quick else 1e8) if horizon is None else horizon
    study, claims = Study(longest, runs, seed, quick), []

    def publish(data: "Dataset", folder: Path) -> None:
        sweeping.exit_if_failed(data, folder)
        claims.extend(study.write(data, folder).groupby(["claim", "constants"], sort=False))

    execution = Execution(jobs=jobs, scheduler=scheduler, out=out, fresh=fresh)
    _, out = sweeping.play(study.experiment, execution, publish)
    for (title, constants), findings in claims:
        rows = [
            (
                row.case,
                f"{row.measured:.3f}",
                "" if math.isnan(row.ci_low) else f"{row.ci_low:.3f} to {row.ci_high:.3f}",
                "" if math.isnan(row.theory) else f"{row.theory:.3f}",
                row.covered_by,
                row.remark,
            )
            for row in findings.itertuples()
        ]
        header = ["case", "measured", "95% interval", "theory", "covered by", ""]
        show(Table.of_texts(f"{title}; with {constants}", header, rows))
    say(f"Pictures and claims.csv are in {out}")
