"""From a file's bytes to its text, as UTF-8."""

import codecs
import io
import itertools
import math
import re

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
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"%PDF": "a PDF",
}
# Lone accents tell a detector little. A code page fits if they all belong to one language.
_ALPHABETS = {
    "cp1252": "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúü¿¡ áàâãçéêíóôõú àèéìòù æøåé åäöéšž àçèéíïòóúü",
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "âçğıİîöşûü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
    "mac_roman": "àâçéèêëîïôùû äöüß áéíñóú",
    "cp850": "àâçéèêëîïôùû äöüß áéíñóú",
}
_SYMBOLS = set("€£¥°²µ§©®±×½–—‘’“”…«»ºª\xa0")
_OTHER_SCRIPTS = "cp1251 koi8_r cp866 cp1253 cp1255 cp1256 cp874 cp932 euc_jp gb18030 big5 cp949"


def as_utf8(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise ValueError(f"the file is {kind}, which is not read: save it as CSV or xlsx")
    encoding = encoding or _marked(content) or _guess(content, notes)
    if not (encoding == "utf-8" and content.isascii()):
        try:
            content = content.decode(encoding).lstrip("\ufeff").encode()
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise ValueError(f"line {line} is not {encoding}: set encoding (--encoding)") from None
    # Old programs mark or pad the end, and Python's csv module on Windows doubles the return.
    content = content.rstrip(b"\x1a\0").replace(b"\r\r\n", b"\n")
    if b"\0" in content:
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise ValueError(f"line {line} holds a NUL: remove it, or set encoding (--encoding)")
    return content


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
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError as error:
        first_line = content.count(b"\n", 0, error.start) + 1
    else:
        return "utf-8"
    lines = (line for line in io.BytesIO(content) if not line.isascii())
    telling = b"".join(itertools.islice(lines, 500))[:200_000]
    accented = telling.translate(None, bytes(range(128)))
    in_runs = sum(min(pair) > 127 for pair in itertools.pairwise(telling))
    misfits = {page: _misfits(accented, page) for page in _ALPHABETS}
    pages = ["cp1252", "cp1250", *_OTHER_SCRIPTS.split()]
    # Digits and separators would look like noise to the detector. None is part of a wide character.
    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][^\x00-\x2f;]*", telling))
    if in_runs < len(accented) / 3 or (in_runs < len(accented) / 2 and 0 in misfits.values()):
        # Names from several western languages fit none, so another page must fit wholly.
        is_western = misfits["cp1252"] < math.inf and 0 not in misfits.values()
        encoding = "cp1252" if is_western else min(misfits, key=misfits.__getitem__)
    elif best := charset_normalizer.from_bytes(words, cp_isolation=pages).best():
        encoding = best.encoding
    else:
        raise ValueError(f"line {first_line} is in an unknown code page: set encoding (--encoding)")
    notes.append(
        f"Not UTF-8, so read as {encoding}. If names look wrong, set encoding (--encoding)."
    )
    return encoding


def _misfits(accented: bytes, page: str) -> float:
    """How many distinct characters lie outside the page's best-fitting language."""
    try:
        letters = {c if c == "İ" else c.lower() for c in set(accented.decode(page)) - _SYMBOLS}
    except UnicodeDecodeError:
        return math.inf
    return min(len(letters - set(alphabet)) for alphabet in _ALPHABETS[page].split())
