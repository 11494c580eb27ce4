"""Users' text made safe to show."""

import unicodedata


def printable(text: object) -> str:
    """The text on one line, with no character that a terminal would obey."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(text))
