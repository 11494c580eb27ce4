"""From a file's bytes to its text."""

import codecs
import itertools

import charset_normalizer

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "big5", "cp949"]


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise ValueError(f"the file is {kind}; give CSV, TSV or xlsx, or a DataFrame")
    encoding = encoding or _marked(content) or _guess(content, notes)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ValueError(f"line {line} is not {encoding}: set encoding (--encoding)") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # old programs mark or pad the end
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} holds a NUL: remove it, or set encoding (--encoding)")
    return text


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    if max(even, odd) > len(content[:2000]) / 5:  # UTF-16 without a mark: digits have a zero byte
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(content: bytes, notes: list[str]) -> str:
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        first_line = content.count(b"\n", 0, error.start) + 1
    else:
        return "utf-8"
    telling = b"\n".join([line for line in content.splitlines() if not line.isascii()][:500])
    accented = telling.translate(None, bytes(range(128)))
    in_runs = sum(min(pair) > 127 for pair in itertools.pairwise(telling))
    # Lone accents give a detector nothing to go on, and are nearly always Western European.
    if in_runs < len(accented) / 3:
        encoding = "cp1252"
    elif best := charset_normalizer.from_bytes(telling, cp_isolation=_CODE_PAGES).best():
        encoding = best.encoding
    else:
        raise ValueError(f"line {first_line} is in an unknown code page: set encoding (--encoding)")
    notes.append(
        f"Not UTF-8, so read as {encoding}. If names look wrong, set encoding (--encoding)."
    )
    return encoding
