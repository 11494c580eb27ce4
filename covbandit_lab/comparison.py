"""`compare`: arguments → experiment → runs → results."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from covbandit_env.harness import ProblemWarning
from covbandit_lab.play import play
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.files import write_outputs
from covbandit_lab.results.metrics import checked_record
from covbandit_lab.results.results import Results
from covbandit_lab.sweep.entries import Agents, Problems
from covbandit_lab.sweep.experiment import Execution, Experiment, Tuning
from covbandit_lab.sweep.own_code import imported_afresh
from covbandit_lab.sweep.probes import Probes


def compare(
    problems: Problems = "waves",
    agents: Agents | None = None,
    horizon: float | Iterable[float] | None = None,
    runs: int = 5,
    seed: int = 0,
    *,
    tune: int | None = None,
    tune_runs: int | None = None,
    tune_per_problem: bool = False,
    record: Probes | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
    fresh: bool = False,
    resume: bool = False,
    timeout: float | None = None,
) -> Results:
    """Play every agent on the same games.

    Args:
        problems: Names such as "margin:alpha=0.5", `Problem` objects, Gymnasium ids, or
            functions that make an env: one, a list, or a dict from labels.
        agents: Likewise: names such as "abse:gamma=0.5" or "module:Class", classes, partials,
            functions that return an agent, or agents to copy. A class or function is given
            whichever of `n_arms`, `dim`, `horizon`, `seed`, `covariate_range` and `reward_range`
            it names, and `beta` and `lipschitz` if it requires them.
            A function of `(env, seed)` returns a Stable-Baselines3 model.
        horizon: One or several. By default each problem's own.
        runs, seed: Run r plays the game of `env.reset(seed=seed + r)`. Its agent is given another
            seed, the `agent_seed` of `Results.runs`.
        tune: Try this many settings of each agent on other seeds, and report on the best, which
            `Results.settings` gives. Its label gains " (tuned)". A built-in agent has a search
            space. Give your own class one in an attribute, with lists and SciPy distributions:
            `search_space = {"depth": [2, 4], "lr": scipy.stats.loguniform(1e-3, 1)}`. A name
            takes bars and ranges, as in "abse:gamma=0.3..2:lipschitz=1|2".
        tune_runs: The runs of each setting on each problem; 3 by default.
        tune_per_problem: Choose a setting for each problem, instead of one for all.
        record: Functions of the agent by name, as in `{"bins": lambda a: len(a.live_bins)}`.
            Each is measured at the checkpoints, and becomes a metric and a column of
            `Results.runs`. It must return a number, and must not change the agent.
        jobs: Local worker processes; −1 for one a core.
        scheduler: The address of a Dask scheduler, to play on its workers instead.
        out: A folder for the runs and outputs. The runs of built-in agents that it holds are
            reused while `agents` and the agent's library are unchanged, and while a problem of
            your own gives the same game. From format version 1, only those of `se`, `bse`,
            `abse` and `oracle` are. Your own agents are played again.
        progress: Show a progress bar when on a terminal.
        fresh: Reuse no stored run.
        resume: Reuse your own agents' runs too. An agent's pickle must be the same, which
            holds the classes, functions and globals that it refers to, and so must their files.
            Data files, environment variables, modules first imported during play, and values set
            inside a library are not watched. An agent that cannot be pickled is played again.
        timeout: A run that takes longer, in seconds and without compiling, fails.

    A failing agent gives a warning, and its runs are listed in `Results.failures`. If every
    run fails, the first failure is raised as a RuntimeError.

    Returns:
        The `Results`.

    Raises:
        ValueError: If a name, an option or the folder does not fit. Nothing is played then.

    >>> from covbandit_lab import compare
    >>> results = compare("static", ["se", "oracle"], horizon=1000, runs=2)
    >>> results.summary[["agent", "regret_mean"]].round().values.tolist()
    [['se', 142.0], ['oracle', 0.0]]
    """
    tuning = Tuning.of(tune, tune_runs, tune_per_problem)
    execution = Execution(
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        progress=progress,
        fresh=fresh,
        resume=resume,
        timeout=timeout,
    )

    def publish(data: Dataset) -> None:
        if not data.runs:
            raise RuntimeError(str(data.failures[0]))
        if out is not None:
            write_outputs(data, Path(out))

    with imported_afresh():
        experiment = Experiment.of(
            problems, agents, horizon, runs, seed, tuning, checked_record(record)
        )
        for world, _ in experiment.matchups:
            for note in world.horizon_notes():
                warnings.warn(note, ProblemWarning, stacklevel=2)
        data = play(experiment, execution, publish)
    if data.failures:
        total = len(data.runs) + len(data.failures)
        message = f"{len(data.failures)} of {total} runs failed. {data.failures[0]}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return Results(data)
