"""The result folder: `covbandit.json` lists the planned runs, and `runs/KEY.json` holds each."""

import json
import os
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from agents.core.files import write_atomically
from covbandit_lab.sweep.plan import Plan
from covbandit_lab.sweep.records import Failure, Run, package_versions

FORMAT = "covbandit-results"
VERSION = 1
_MANIFEST = "covbandit.json"
_OUTPUTS = ("summary.csv", "curves.csv", "regret.png", "report.html", "claims.csv", "runs")


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def claim(self, plan: Plan, command: str) -> None:
        """Take the folder for this plan, unless it holds a run that the plan does not."""
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"out must be a folder, but {self.path} is a file")
        keys = [task.key for task in plan.tasks]
        if (self.path / _MANIFEST).exists():
            stored = self.manifest()["settings"]
            if {file.stem for file in self.path.glob("runs/*.json")} - set(keys):
                raise ValueError(
                    f"{self.path} holds runs made with other settings "
                    f"({_difference(stored, plan.settings)}). Choose another out folder, or "
                    "delete this one"
                )
        elif taken := [name for name in _OUTPUTS if (self.path / name).exists()]:
            raise ValueError(
                f"{self.path} is no covbandit result folder, and its {taken[0]} would be "
                "overwritten. Choose another out folder"
            )
        self.path.mkdir(parents=True, exist_ok=True)
        manifest = {"format": FORMAT, "version": VERSION, "settings": plan.settings}
        manifest |= {"command": command, "notes": plan.notes, "versions": package_versions()}
        _write(self.path / _MANIFEST, manifest | {"keys": keys})
        for subfolder in ("runs", "failures"):
            for leftover in self.path.glob(f"{subfolder}/.*.part"):
                leftover.unlink(missing_ok=True)
        for failure in self.path.glob("failures/*.json"):  # about to be tried again
            failure.unlink()

    def manifest(self) -> dict[str, Any]:
        file = self.path / _MANIFEST
        if not file.is_file():
            raise ValueError(f"{self.path} is no covbandit result folder: it has no {_MANIFEST}")
        manifest = _read(file)
        if manifest.get("format") != FORMAT or not isinstance(manifest.get("version"), int):
            raise ValueError(f"{file} does not describe covbandit results")
        if manifest["version"] > VERSION:
            raise ValueError(
                f"{self.path} has format version {manifest['version']}, and this covbandit "
                f"reads up to {VERSION}: upgrade covbandit"
            )
        fields = {"settings": dict, "command": str, "notes": list, "keys": list}
        if not all(isinstance(manifest.get(key), kind) for key, kind in fields.items()) or not all(
            re.fullmatch("[0-9a-f]+", str(key)) for key in manifest["keys"]
        ):
            raise ValueError(f"{file} is damaged: a field is missing or malformed")
        return manifest

    def store(self, outcome: Run | Failure) -> None:
        subfolder = self.path / ("runs" if isinstance(outcome, Run) else "failures")
        subfolder.mkdir(exist_ok=True)
        _write(subfolder / f"{outcome.key}.json", asdict(outcome))

    def outcomes(self) -> dict[str, Run | Failure]:
        """The planned runs that have finished or failed, by key."""
        found: dict[str, Run | Failure] = {}
        for key in self.manifest()["keys"]:
            for subfolder, record in (("failures", Failure), ("runs", Run)):
                if (file := self.path / subfolder / f"{key}.json").exists():
                    found[key] = _record(file, record)
        return found


def _record(file: Path, record: type[Run | Failure]) -> Run | Failure:
    try:
        outcome = record(**_read(file))
        whole = outcome.key == file.stem and (
            isinstance(outcome, Failure)
            or (len(outcome.steps) == len(outcome.regret) and outcome.steps[-1] == outcome.horizon)
        )
    except (TypeError, ValueError, IndexError):
        whole = False
    if not whole:
        raise ValueError(f"{file} is damaged. Delete it, and the same command plays that run again")
    return outcome


def _difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str:
    changed = [f"{k} was {stored.get(k)}, now {v}" for k, v in wanted.items() if stored.get(k) != v]
    return "; ".join(changed) or "a problem's data or an agent's code has changed"


def _write(file: Path, content: dict[str, Any]) -> None:
    write_atomically(file, json.dumps(content).encode())


def _read(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_bytes()))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{file} is damaged: {error}") from None
