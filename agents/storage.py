"""Saved agents: a NumPy `.npz` of the state's arrays and a JSON header, with no pickle.

Loading builds the agent from its settings as a user would, and then lets it check every array,
so compiled code never sees a state that play could not have reached.
"""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from agents.core import checks
from agents.core.base import BaseAgent, State, require
from agents.core.files import write_atomically
from agents.registry import AGENTS

_FORMAT = "covbandit-agent"
_VERSION = 1


def save(agent: BaseAgent, path: str | os.PathLike[str]) -> None:
    if AGENTS.get(agent.name) is not type(agent):
        raise ValueError(f"only built-in agents can be saved; pickle a {type(agent).__name__}")
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "agent": agent.name,
        "settings": agent._settings(),
        "random_state": agent._rng.bit_generator.state,
    }
    arrays: dict[str, Any] = agent._state()
    buffer = io.BytesIO()
    np.savez(buffer, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    write_atomically(path, buffer.getvalue())


def load(path: str | os.PathLike[str]) -> Any:
    """Read an agent that `agent.save` wrote. It goes on exactly as the original would."""
    header, state = _read(Path(path))
    if header["version"] > _VERSION:
        raise ValueError(
            f"{path} has format version {header['version']}, and this covbandit reads up to "
            f"{_VERSION}: upgrade covbandit"
        )
    try:
        agent = AGENTS[checks.one_of("agent", header["agent"], AGENTS)](**header["settings"])
        agent._rng.bit_generator.state = header["random_state"]
        agent._restore(state)
        require(set(state) == set(agent._state()), "it holds arrays that the agent does not use")
    except (ValueError, TypeError, KeyError, OverflowError) as error:
        raise ValueError(f"{path} is inconsistent: {error}") from None
    return agent


def _read(path: Path) -> tuple[dict[str, Any], State]:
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
    return header, state
