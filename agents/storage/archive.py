"""Saved agents: a NumPy `.npz` of the state's arrays and a JSON header, with no pickle."""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from agents.storage.state import State
from covbandit_common import checks
from covbandit_common.checks import require
from covbandit_common.files import write_atomically

_FORMAT = "covbandit-agent"
VERSION = 5


def write(path: str | os.PathLike[str], header: dict[str, Any], state: dict[str, Any]) -> None:
    text = json.dumps({"format": _FORMAT, "version": VERSION} | header)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, header=np.frombuffer(text.encode(), np.uint8), **state)
    write_atomically(path, buffer.getvalue())


def read(path: Path) -> tuple[dict[str, Any], State]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(f"{path} is not a saved covbandit agent")
        try:
            with zipfile.ZipFile(file) as archive:
                size = sum(member.file_size for member in archive.infolist())
                require(size <= 2 * checks.MAX_BYTES, "it unpacks to more than any agent holds")
                state = {
                    # Reading a member whole checks its CRC before NumPy parses it.
                    name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)))
                    for name in archive.namelist()
                    if "header.npy" in archive.namelist()
                }
        except Exception as error:
            raise ValueError(f"{path} is cut off or damaged: {error}") from None
    try:
        header = json.loads(state.pop("header").tobytes())
        require(header["format"] == _FORMAT and isinstance(header["version"], int), "foreign")
        require([isinstance(array, np.ndarray) for array in state.values()], "foreign")
    except (ValueError, TypeError, KeyError, AttributeError):
        raise ValueError(f"{path} is not a saved covbandit agent") from None
    if header["version"] > VERSION:
        raise ValueError(
            f"{path} has format version {header['version']}, and this covbandit reads up to "
            f"{VERSION}: upgrade covbandit"
        )
    return header, state
