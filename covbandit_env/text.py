"""Users' text made safe to show."""

import re
import unicodedata


def printable(text: object) -> str:
    """The text on one line, with no character that a terminal would obey."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(text))


def shortened(text: object, length: int) -> str:
    """The text's first characters, with a mark if any were cut."""
    whole = str(text)
    return whole if len(whole) <= length else f"{whole[:length]}..."


def split_formulas(text: str, has_math: bool) -> list[str]:
    """Plain text and `$…$` in turn, with plain text first."""
    return re.split(r"(\$[^$]+\$)", text) if has_math else [text]
