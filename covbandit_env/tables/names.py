"""Names and labels as people type them."""

import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

from covbandit_common import checks

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\u00ad"))


def tidy(text: Any) -> str:
    """Without stray spaces or invisible characters."""
    return " ".join(unicodedata.normalize("NFC", str(text)).translate(_INVISIBLE).split())


def key(text: Any) -> str:
    """Equal for two spellings that differ only in spaces or case."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def listed(names: Any) -> list[Any]:
    """A list from None, one name or several."""
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def find(what: str, wanted: Any, columns: Collection[str]) -> list[str]:
    """The table's own spelling of each wanted column."""
    # numpy.savetxt puts "# " before the first title.
    by_key = {key(c).removeprefix("# "): c for c in columns} | {key(c): c for c in columns}
    return [
        by_key.get(key(name)) or checks.one_of(what, str(name), by_key.values())
        for name in listed(wanted)
    ]
