"""Formats that hold records and no grid of cells: Parquet, JSON and libsvm."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from covbandit_env.tables import limits

_LIBSVM = re.compile(rb"[-+.\deE]+( qid:\d+)?( +\d+:[-+.\deE]+)* *(#.*)?")
# A bar that opens a named section, or one that is followed by name:value and not by a time of day.
_SECTIONS = re.compile(
    rb"[^,;\t|]*(?<!\S)\|\w\S* \S|[^,;\t]*\|\S* [^|]*?\b(?!\d\d?:\d\d(?![.\d]))\w+[:=][-\w.]"
)


def read(text: bytes) -> pd.DataFrame | None:
    """The table, if the text is in one of these formats."""
    if re.match(rb'\s*+(\[\s*+)?\{\s*+"', text):
        return _json(text)
    head = [line.strip()[:500] for line in text[:2_000_000].splitlines()[:50] if line.strip()]
    if head and _SECTIONS.match(head[0]) and 2 * sum(b"|" in x for x in head) > len(head):
        raise ValueError(
            "the lines hold |-sections of name:value pairs, as Vowpal Wabbit's text format and "
            "Yahoo's click logs do, and that is not read. Write a CSV with a row for each decision "
            "and a column for its arm, its reward or cost, its propensity and each feature. If the "
            "bars part the columns of a table, set separator (--separator)"
        )
    rows = [
        line if len(line) < 500 else line.rpartition(b" ")[0] for line in head if line[:1] != b"#"
    ]
    if any(b":" in row for row in rows) and all(_LIBSVM.fullmatch(r.expandtabs()) for r in rows):
        return _libsvm(text)
    return None


def parquet(content: bytes) -> pd.DataFrame:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise ValueError("a Parquet file needs pyarrow: pip install pyarrow") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        limits.require_size(file.metadata.num_rows, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        limits.require_bytes(sum(group.total_byte_size for group in groups))
        frame = file.read().to_pandas()
    except (ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged: {error}") from None
    frame = frame.reset_index(drop=not any(frame.index.names))
    return frame.set_axis(range(1, len(frame) + 1))


def _libsvm(text: bytes) -> pd.DataFrame:
    """The label is `column 1`, and the index i is `feature i`."""
    from sklearn.datasets import load_svmlight_file

    limits.require_size(text.count(b"\n"), 1)
    try:
        features, labels = load_svmlight_file(io.BytesIO(text), zero_based=True)
    except (ValueError, OverflowError) as error:
        raise ValueError(
            f"the file begins as libsvm, but cannot be read as that: {error}"
        ) from None
    limits.require_size(*features.shape)
    frame = pd.DataFrame(features.toarray(), range(1, len(labels) + 1)).add_prefix("feature ")
    frame.insert(0, "column 1", [f"{label:.15g}" for label in labels])
    return frame if 0 in features.indices else frame.drop(columns="feature 0")


def _json(text: bytes) -> pd.DataFrame:
    """JSON Lines, or one array of records. A nested record gives columns such as `a.b`."""
    records, titles, number = {}, set[str](), 1
    try:
        is_array = re.match(rb"\s*+\[", text)
        start = text.index(b"{")
        first = json.JSONDecoder().raw_decode(text[start : start + 2**24].decode(errors="replace"))
        rows = text.count(b"{") // json.dumps(first[0]).count("{")  # judged before any is built
        limits.require_size(rows, text.count(b'":') // max(rows, 1))
        for number, entry in enumerate(json.loads(text) if is_array else io.BytesIO(text), start=1):
            if is_array or entry.strip():
                if not isinstance(record := entry if is_array else json.loads(entry), dict):
                    raise ValueError(f"record {number} is not a JSON object")
                titles.update(flat := dict(_flattened(record)))
                records[number] = flat
                limits.require_size(len(records), len(titles))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"line {number} is not JSON: {error}") from None
    return pd.DataFrame(list(records.values()), list(records))


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    nested = {key: value for key, value in record.items() if isinstance(value, dict)}
    yield from ((prefix + key, value) for key, value in record.items() if key not in nested)
    for key, value in nested.items():
        yield from _flattened(value, f"{prefix}{key}.")
