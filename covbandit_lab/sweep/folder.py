"""The result folder: `covbandit.json` lists the planned runs, and `runs/KEY.json` holds each."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal

import filelock

from covbandit_env.harness import write_atomically
from covbandit_lab.sweep.plan import Plan, Task
from covbandit_lab.sweep.records import Failure, Run
from covbandit_lab.versions import package_versions

FORMAT = "covbandit-results"
VERSION = 2
_MANIFEST = "covbandit.json"
_OUTPUTS = ("summary.csv", "curves.csv", "regret.png", "report.html", "claims.csv")

Reuse = Literal["none", "built-in", "all"]


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._stamps: dict[str, str] = {}

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other commands out. The system frees the lock however this process ends."""
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"out must be a folder, but {self.path} is a file")
        taken = [name for name in (*_OUTPUTS, "runs") if (self.path / name).exists()]
        if taken and not (self.path / _MANIFEST).exists():
            raise ValueError(
                f"{self.path} is no covbandit result folder, and its {taken[0]} would be "
                "overwritten. Choose another out folder"
            )
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            lock = filelock.FileLock(self.path / ".lock").acquire(blocking=False)
        except filelock.Timeout:
            raise ValueError(
                f"{self.path} is in use by another covbandit command. Wait for it to end, or "
                "choose another out folder"
            ) from None
        with lock:
            yield

    def claim(self, plan: Plan, command: str, reuse: Reuse) -> dict[str, Run]:
        """Take the folder for this plan, and return the runs that need not be played again.

        The others move to `replaced/` before any is played, so old and new never mix.
        """
        tasks = {task.slot: task for task in plan.tasks}
        self._stamps = plan.stamps()
        settings = self.manifest()["settings"] if (self.path / _MANIFEST).exists() else {}
        kept, outdated = {}, []
        for file in self.path.glob("runs/*.json"):
            if reuse == "none" and file.stem in self._stamps:  # unread, as it may be damaged
                outdated.append(file)
                continue
            run = _record(file, Run)
            task = tasks.get((run.problem, run.agent, run.horizon, run.seed))
            if task is None or not (reuse == "none" or _has_settings_of(task, run)):
                raise ValueError(
                    f"{self.path} holds runs made with other settings "
                    f"({_difference(settings, plan.settings)}). Choose another out folder, or "
                    "delete this one" + ", or play all again with fresh (--fresh)" * bool(task)
                )
            if reuse != "none" and self._stands(run, task, reuse):
                kept[task.key] = run
            else:
                outdated.append(file)

        if len(kept) < len(plan.tasks):
            for name in _OUTPUTS:
                (self.path / name).unlink(missing_ok=True)
        for file in outdated:
            (self.path / "replaced").mkdir(exist_ok=True)
            file.replace(self.path / "replaced" / file.name)
        for pattern in ("runs/.*.part", "failures/.*.part", "failures/*.json"):
            for leftover in self.path.glob(pattern):
                leftover.unlink()
        keys = [kept[task.key].key if task.key in kept else task.key for task in plan.tasks]
        manifest = {"format": FORMAT, "version": VERSION, "settings": plan.settings}
        manifest |= {"command": command, "notes": plan.notes, "versions": package_versions()}
        _write(self.path / _MANIFEST, manifest | {"keys": keys})
        return kept

    def _stands(self, run: Run, task: Task, reuse: Reuse) -> bool:
        if task.player.kind == "own" and (reuse != "all" or task.code is None):
            return False
        if run.code is None:  # format version 1
            return task.player.never_changes
        return run.key == task.key and run.code == self._stamps[task.key]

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
        if isinstance(outcome, Run):
            outcome = replace(outcome, code=self._stamps[outcome.key])
        _write(subfolder / f"{outcome.key}.json", asdict(outcome))

    def outcomes(self) -> dict[str, Run | Failure]:
        """The planned runs that have finished or failed, by key."""
        found: dict[str, Run | Failure] = {}
        for key in self.manifest()["keys"]:
            for subfolder, record in (("failures", Failure), ("runs", Run)):
                if (file := self.path / subfolder / f"{key}.json").exists():
                    found[key] = _record(file, record)
        return found


def _has_settings_of(task: Task, run: Run) -> bool:
    # In format version 1, the key of a user's own agent held a digest of its source.
    return run.key == task.key or (run.code is None and task.player.kind == "own")


def _record(file: Path, record: type[Run | Failure]) -> Any:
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
    return "; ".join(changed) or "a problem or an agent's setting has changed"


def _write(file: Path, content: dict[str, Any]) -> None:
    write_atomically(file, json.dumps(content).encode())


def _read(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_bytes()))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{file} is damaged: {error}") from None
