"""From a path to the bytes of the one table in it, however it is packed."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from covbandit_env.tables import limits
from covbandit_env.text import printable

_COMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
_BINARY = (b"PK\x03\x04", b"PAR1", *_COMPRESSORS)
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".arff", ".jsonl", ".data")
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, tarfile.TarError)
_LAYERS = 3  # as in a .tar.gz that holds a .csv.gz


def unpacked(path: Path) -> bytes:
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {printable(path)}")
    limits.require_bytes(path.stat().st_size)
    try:
        with path.open("rb") as file:
            content = _within_limits(file)
        for _ in range(_LAYERS):
            if (stream := _inner(content)) is None:
                break
            content = _within_limits(stream)
    except PermissionError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        raise ValueError(f"the archive or xlsx workbook cannot be unpacked: {error}") from None
    return content


def _within_limits(stream: Any) -> bytes:
    """A first pass keeps nothing, so that a small archive cannot fill the memory."""
    is_binary, lines = stream.read(6).startswith(_BINARY), 0
    for chunk in iter(lambda: stream.read(2**22), b""):
        limits.require_bytes(stream.tell())
        if not is_binary:
            limits.require_lines(lines := lines + (chunk.count(b"\n") or chunk.count(b"\r")))
    stream.seek(0)
    return stream.read()


def stem(path: Path) -> str:
    is_compressed = path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip")
    return printable(Path(path.stem).stem if is_compressed else path.stem)


def _inner(content: bytes) -> Any:
    for mark, compressor in _COMPRESSORS.items():
        if content.startswith(mark):
            return compressor.open(io.BytesIO(content))
    if content[257:262] == b"ustar":
        tar = tarfile.TarFile(fileobj=io.BytesIO(content))
        return tar.extractfile(_only_table([member.name for member in tar if member.isfile()]))
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if "[Content_Types].xml" not in archive.namelist():  # else it is a workbook
            return archive.open(
                _only_table([m.filename for m in archive.filelist if not m.is_dir()])
            )
    return None


def _only_table(members: list[str]) -> str:
    visible = [name for name in members if not PurePosixPath(name).name.startswith(".")]
    tables = [name for name in visible if name.lower().endswith(_TABLE_SUFFIXES)] or visible
    if len(tables) != 1:
        raise ValueError(f"the archive must hold one table, and has {tables[:6]}: unpack one")
    return tables[0]
