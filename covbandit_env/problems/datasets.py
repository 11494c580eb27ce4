"""Public classification data as problems: an arm is a class, and the right one pays 1."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.game import DEFAULT_HORIZON
from covbandit_env.problems.base import Problem
from covbandit_env.problems.rows import Rows

_ROWS = 10_000  # a game's length in Zhang, Zhou, Li and Gu (2021)
_BUNDLED = {
    "iris": "150 flowers, 3 species. Fisher (1936)",
    "wine": "178 wines, 3 cultivars. Aeberhard and Forina (1992)",
    "breast-cancer": "569 biopsies, 2 diagnoses. Wolberg, Street and Mangasarian (1995)",
    "digits": "1,797 images of 8 × 8 pixels, 10 digits. Alpaydin and Kaynak (1998)",
}
_ON_OPENML = {
    "adult": ("adult", 2, "Incomes in a census, 2 classes. Becker and Kohavi (1996)"),
    "magic": ("MagicTelescope", 1, "Showers in a gamma telescope, 2 classes. Bock (2004)"),
    "mushroom": ("mushroom", 1, "Edible or poisonous. Schlimmer, from Lincoff (1981)"),
    "shuttle": ("shuttle", 1, "A space shuttle's states, 7 classes. The Statlog project"),
    "covertype": ("covertype", 3, "Forest cover, 7 classes. Blackard (1998)"),
    "electricity": ("electricity", 1, "Whether a price rose, in time order. Harries (1999)"),
    "mnist": ("mnist_784", 1, "Images of 28 × 28 pixels, 10 digits. LeCun and Cortes"),
}


def _bundled(name: str) -> Problem:
    from sklearn import datasets

    bundle = getattr(datasets, f"load_{name.replace('-', '_')}")(as_frame=True)
    return Problem.from_arrays(bundle.data, bundle.target_names[bundle.target], name=name)


def _fetched(stem: str, **query: Any) -> Problem:
    """From the folder that COVBANDIT_DATA names, or else from OpenML and scikit-learn's cache."""
    folder = os.environ.get("COVBANDIT_DATA")
    files = [Path(folder, stem + suffix) for suffix in (".csv.gz", ".csv")] if folder else []
    if file := next(filter(Path.is_file, files), None):
        problem = Problem.from_table(file, "label")
    else:
        problem = _from_openml(stem, folder, query)
    problem.default_horizon = min(problem.default_horizon, _ROWS)
    return problem


def _from_openml(stem: str, folder: str | None, query: dict[str, Any]) -> Problem:
    from covbandit_env.tables import openml

    try:
        bundle, faults = openml.download(query)
    except Exception as error:  # a cut-off reply fails in http, gzip, json or the parser of ARFF
        place = (
            f"{folder}, which COVBANDIT_DATA names"
            if folder
            else "a folder, and name that in COVBANDIT_DATA"
        )
        raise OSError(
            f"cannot get {stem} from OpenML ({type(error).__name__}: {error}). Try again, or put "
            f"{stem}.csv or {stem}.csv.gz, with the class in the column 'label', into {place}"
        ) from error
    return Problem(Rows.of(openml.as_table(stem, bundle, faults)), name=stem)


def openml(id: int) -> Problem:
    """Any classification set on OpenML, by its id. A game is at most 10,000 shuffled rows."""
    return _fetched(f"openml-{checks.whole('id', id, 1)}", data_id=int(id))


def mushroom_eating() -> Problem:
    """Passing pays 0. Eating pays 5, or 5 and −35 at even odds if the mushroom is poisonous.

    Rows of `mushroom` are drawn with replacement.

    Source: Riquelme, Tucker and Snoek (2018).
    """
    problem = BUILDERS["mushroom"]()
    rows: Any = problem._source
    if [name[:1].lower() for name in problem.arm_names] != ["e", "p"]:
        raise ValueError(
            f"mushroom's classes must be edible and poisonous, got {problem.arm_names}"
        )
    table = rows.table._replace(outcomes=np.array([[0.0, 5], [0, -15]])[rows.table.outcomes])
    table.scaling.arm_names = ("pass", "eat")
    law = rows.rewards.but(_meal, None, bounds=(-35, 5))
    problem = Problem(replace(rows, table=table, rewards=law, visits="resampled"), name=table.name)
    problem.default_horizon = DEFAULT_HORIZON
    return problem


def _meal(means: Array, rng: np.random.Generator) -> Array:
    return np.where(means == 0, 0, np.where(rng.random() < (5 - means) / 40, -35, 5))


def _described(load: Callable[[], Problem], text: str) -> Callable[[], Problem]:
    def build() -> Problem:
        return load()

    build.__doc__ = f"{text}."
    return build


BUILDERS = {name: _described(partial(_bundled, name), text) for name, text in _BUNDLED.items()} | {
    stem: _described(partial(_fetched, stem, name=name, version=version), text)
    for stem, (name, version, text) in _ON_OPENML.items()
}
DOWNLOADED = (*_ON_OPENML, "mushroom-eating", "openml")
TABLES = (*_BUNDLED, *DOWNLOADED)
