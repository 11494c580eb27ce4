"""The look of each agent's curve. No two in a plot share a colour, or look alike in grey."""

import itertools
import zlib
from collections.abc import Container, Mapping
from typing import Any

import pandas as pd

from covbandit_common import checks
from covbandit_env.harness import style
from covbandit_lab.sweep.agent_spec import TUNED_MARK
from covbandit_lab.sweep.specs import Spec

_COLOURS = [colour for colour in style.PALETTE if colour != "#F0E442"]  # yellow lines vanish
_BLUE, _ORANGE, _GREEN, _PINK, _SKY, _RED, _INDIGO, _OLIVE, _WINE = _COLOURS[:9]
_USUAL = {
    "auto": (_RED, "-"),
    "abse-practical": (_ORANGE, "-"),
    "abse": (_BLUE, "-"),
    "bse": (_GREEN, "-"),
    "se": (_SKY, "-"),
    "ppo": (_PINK, "-."),
    "dqn": (_INDIGO, "-."),
    "a2c": (_OLIVE, "-."),
    "doubling": (_INDIGO, "--"),
    "explore-then-commit": (_WINE, "-"),
    "kl-ucb": (_GREEN, "-"),
    "ucb1": (_SKY, "--"),
    "thompson": (_PINK, "--"),
    "epsilon-greedy": (_OLIVE, "--"),
    "ucbogram": (_WINE, "--"),
    "gradient": (_GREEN, "--"),
    "knn-ucb": (_ORANGE, "--"),
    "linucb": (_WINE, "--"),
    "lints": (_INDIGO, "--"),
    "uniform": (style.GREY, ":"),
    "oracle": (style.INK, ":"),
}
_MARKERS = "os^DvPX<>*ph"
_DASHES = ("-", "--", "-.", ":")


def _by_label(
    what: str, given: Mapping[str, Any] | None, shown: Mapping[str, Spec], hidden: Container[str]
) -> dict[str, Any]:
    """A user's labels or colours for what is `shown`. One dict serves every selection."""
    if not isinstance(given, Mapping | None):
        raise ValueError(f"{what} must be a dict from names, got {given!r}")
    names = {spec.stem: label for label, spec in shown.items()} | {label: label for label in shown}
    return {
        names[checks.one_of(f"name in {what}:", name, names)]: value
        for name, value in (given or {}).items()
        if name in names or name not in hidden
    }


def renamed(
    labels: Mapping[str, str] | None,
    agents: Mapping[str, Spec],
    problems: Mapping[str, Spec],
    hidden: Container[str],
) -> dict[str, str]:
    """The text for each agent and problem. A tuned agent stays marked as such."""
    shown = {**problems, **agents}
    texts = {label: label for label in shown}
    for label, text in _by_label("labels", labels, shown, hidden).items():
        lacks_mark = getattr(shown[label], "is_tuned", False) and "tuned" not in str(text).lower()
        texts[label] = f"{text}{TUNED_MARK}" if lacks_mark else str(text)
    for names in (agents, problems):
        for first, second in itertools.combinations(names, 2):
            if texts[first] == texts[second]:
                raise ValueError(f"the labels give {first} and {second} one name, {texts[first]!r}")
    return texts


def looks(agents: Mapping[str, Spec]) -> dict[str, dict[str, Any]]:
    """By label. An agent has the colour of its name, or else the next one that is free."""
    found: dict[str, dict[str, Any]] = {}

    def is_variant(label: str) -> bool:
        return agents[label].name not in _USUAL or bool(agents[label].options)

    for index, label in enumerate(sorted(agents, key=is_variant)):
        own = _COLOURS[6 + zlib.crc32(label.encode(errors="replace")) % 7], "-"
        usual, dashes = _USUAL.get(agents[label].name, own)
        taken = [look["color"] for look in found.values()]
        colour = min([usual, *_COLOURS], key=taken.count)
        marker = _MARKERS[index % len(_MARKERS)]
        twins = [look["linestyle"] for look in found.values() if look["marker"] == marker]
        dashes = min([dashes, *_DASHES], key=twins.count)
        found[label] = {"color": colour, "linestyle": dashes, "marker": marker, "markersize": 4.5}
    return found


def dressed(
    points: pd.DataFrame,
    agents: Mapping[str, Spec],
    problems: Mapping[str, Spec],
    labels: Mapping[str, str] | None,
    colors: Mapping[str, Any] | None,
    hidden: Container[str],
) -> pd.DataFrame:
    """With each curve's `name` and `look`, and each panel's `heading`, as the user wants them."""
    from matplotlib.colors import is_color_like

    names, found = renamed(labels, agents, problems, hidden), looks(agents)
    for agent, colour in _by_label("colors", colors, agents, hidden).items():
        if not is_color_like(colour):
            raise ValueError(f"{colour!r} is no colour; give a name such as 'red', or '#0072B2'")
        found[agent]["color"] = colour
    return points.assign(
        name=[names[agent] for agent in points.agent],
        look=[found[agent] for agent in points.agent],
        heading=[names.get(problem, problem) for problem in points.problem],
    )
