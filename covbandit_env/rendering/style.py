"""The one look of every picture."""

import warnings
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from covbandit_env.text import printable, split_formulas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colour-blind-safe palette, continued with Paul Tol's muted and light ones.
PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"),
    *("#332288", "#999933", "#882255", "#44AA99", "#DDCC77", "#117733", "#AA4499"),
    *("#99DDFF", "#EE8866", "#BBCC33", "#FFAABB", "#77AADD", "#663333"),
)
INK = "#222222"
GREY = "#888888"


def arm_colour(arm: int) -> str:
    return PALETTE[arm % len(PALETTE)]


def literal(text: object, width: int = 48, math: bool = False) -> str:
    """A plot label. Only with `math` does Matplotlib read `$…$` in it as a formula."""
    if len(parts := split_formulas(line := printable(text), math)) == 1:
        return (line if len(line) <= width else line[: width - 1] + "…").replace("$", r"\$")
    from matplotlib.mathtext import MathTextParser

    parts[::2] = (part.replace("$", r"\$") for part in parts[::2])
    try:
        MathTextParser("path").parse("".join(parts))
    except ValueError as error:
        reason = str(error).strip().splitlines()[-1]
        raise ValueError(f"the formula in {line!r} cannot be typeset: {reason}") from None
    return "".join(parts)


def styled(ax: Any = None) -> "Axes":
    """The given axes, or new ones, in the house style."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(6.4, 4.4), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=INK, labelsize=9)
    return ax


def side_legend(ax: Any, handles: list[Any], labels: list[str], math: bool = False) -> None:
    """A legend to the right of the axes."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    name_legend(ax, handles, labels, 48, math, frameon=False, fontsize=9, **place)
    legible(ax)


def name_legend(
    owner: Any, handles: Any, labels: list[str], width: int, math: bool = False, **settings: Any
) -> None:
    """Unlike Matplotlib's own legend, it shows names like "_a". A long one loses its middle."""
    legend = owner.legend(handles, ["?"] * len(labels), **settings)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        if len(label) > width and len(split_formulas(label, math)) == 1:
            label = (
                f"{label[: width // 2 - 1]}…{label[-(width // 2) :]}"  # variants differ at the end
            )
        text.set_text(literal(label, width, math))


def legible(artist: Any) -> Any:
    """Give the texts in axes or a figure an installed font for what their own font lacks."""
    from matplotlib.text import Text

    for text in artist.findobj(Text):
        if not (words := text.get_text()).isascii():
            families = _fallbacks(frozenset(words))
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    return artist


@cache
def _fallbacks(characters: frozenset[str]) -> list[str]:
    from matplotlib import font_manager

    own = font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap()
    lacking, families = {ord(c) for c in characters if c.isprintable()} - own.keys(), []
    for path, codes in _installed_fonts() if lacking else []:
        if lacking & codes:
            font_manager.fontManager.addfont(path)  # Matplotlib's list may be older than the font
            families.append(font_manager.get_font(path).family_name)
            lacking -= codes
    if lacking:
        _warn_of_boxes()
    return families


@cache
def _installed_fonts() -> list[tuple[str, set[int]]]:
    """Regular faces first, and of those the ones with the most characters."""
    from matplotlib import font_manager

    fonts = []
    for path in font_manager.findSystemFonts():
        with suppress(OSError, RuntimeError):
            if (font := font_manager.get_font(path)).scalable:
                fonts.append(
                    (font.style_name not in ("Regular", "Book"), path, set(font.get_charmap()))
                )
    return [font[1:] for font in sorted(fonts, key=lambda font: (font[0], -len(font[2]), font[1]))]


@cache
def _warn_of_boxes() -> None:
    message = "no installed font has some characters of a label, so they are drawn as boxes"
    warnings.warn(
        f"{message}. For Chinese, Japanese or Korean, install Noto Sans CJK", stacklevel=2
    )
