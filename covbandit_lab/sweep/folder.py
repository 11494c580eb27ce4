"""The result folder: `covbandit.json` lists the planned runs, and `runs/KEY.json` holds each."""

import json
import os
import re
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import filelock

from covbandit_common.files import write_atomically
from covbandit_lab.sweep import formats
from covbandit_lab.sweep.formats import Record
from covbandit_lab.sweep.records import Failure, Run
from covbandit_lab.versions import package_versions

FORMAT = "covbandit-results"
VERSION = 5
_MANIFEST = "covbandit.json"
_REBUILT = (
    f"{_MANIFEST} was damaged or missing, so the list of runs was rebuilt from the runs. It does "
    "not tell which runs were left unfinished, or the earlier notes and command."
)
_ACROSS = ("scores.csv", "aggregate.csv", "wins.csv", "improvement.csv", "profile.png")
OUTPUTS = (
    *("summary.csv", "curves.csv", "measures.csv", "regret.png", "report.html", "claims.csv"),
    *(f"across_problems/{name}" for name in _ACROSS),
)
SCORECARD = tuple(f"scorecard.{suffix}" for suffix in ("html", "png", "tex", "md", "csv"))
SCORECARD_TITLE = "covbandit benchmark"


class Manifest(NamedTuple):
    settings: dict[str, Any]
    command: str
    notes: list[str]
    keys: list[str]


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    @property
    def trials(self) -> "Folder":
        """The folder inside it for the runs that choose settings."""
        return Folder(self.path / "tuning")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other commands out. The system frees the lock however this process ends."""
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"out must be a folder, but {self.path} is a file")
        taken = [name for name in (*OUTPUTS, "runs") if (self.path / name).exists()]
        if taken and not self._is_ours():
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

    def settings(self) -> dict[str, Any]:
        return self.manifest().settings if self._is_ours() else {}

    def is_benchmark(self) -> bool:
        """Its page tells too, in case the manifest has lost its settings."""
        page = self.path / SCORECARD[0]
        has_page = page.is_file() and f"<title>{SCORECARD_TITLE}".encode() in page.read_bytes()
        return "suite" in self.settings() or has_page

    def manifest(self) -> Manifest:
        """One that is damaged or gone is rebuilt from the runs, and its note says so."""
        file = self.path / _MANIFEST
        if not self._is_ours():
            if self.trials._is_ours():
                raise ValueError(
                    f"{self.path} has no results yet, as its tuning has not finished. The same "
                    f"command carries on, and {self.trials.path} holds the finished trials"
                )
            raise ValueError(f"{self.path} is no covbandit result folder: it has no {_MANIFEST}")
        stored: dict[str, Any] = {}
        with suppress(OSError, TypeError, ValueError):
            stored = dict(json.loads(file.read_bytes()))
        has_header = stored.get("format") == FORMAT and isinstance(stored.get("version"), int)
        if has_header and stored["version"] > VERSION:
            raise ValueError(
                f"{self.path} has format version {stored['version']}, and this covbandit "
                f"reads up to {VERSION}: upgrade covbandit"
            )
        if has_header and _is_well_formed(stored):
            return Manifest(**{name: stored[name] for name in Manifest._fields})
        if not self._has_outcomes():
            raise ValueError(
                f"{file} is damaged or does not describe covbandit results, and the folder has no "
                "runs to rebuild it from"
            )
        return Manifest({}, "", [_REBUILT], [])

    def damage(self) -> list[str]:
        """A message, if the manifest has to be rebuilt."""
        return [_REBUILT] if self._is_ours() and not self.manifest().keys else []

    def restart(self, manifest: Manifest, keep: set[str]) -> None:
        """The other runs move to `replaced/` before any is played, so old and new never mix."""
        stale = list(SCORECARD) if self.is_benchmark() else []
        if len(keep) < len(manifest.keys):
            stale += OUTPUTS
        for name in stale:
            (self.path / name).unlink(missing_ok=True)
        for file in self._files("runs"):
            if file.stem not in keep:
                (self.path / "replaced").mkdir(exist_ok=True)
                file.replace(self.path / "replaced" / file.name)
        drafts = [
            file for name in ("runs", "failures") for file in self.path.glob(f"{name}/.*.part")
        ]
        for leftover in [*drafts, *self._files("failures")]:
            leftover.unlink()
        header = {"format": FORMAT, "version": VERSION, "versions": package_versions()}
        _write(self.path / _MANIFEST, header | manifest._asdict())

    def store(self, outcome: Run | Failure, stamp: str) -> None:
        outcome = replace(outcome, code=stamp) if isinstance(outcome, Run) else outcome
        subfolder = self.path / ("runs" if isinstance(outcome, Run) else "failures")
        subfolder.mkdir(exist_ok=True)
        _write(subfolder / f"{outcome.key}.json", formats.to_json(outcome))

    def runs(self, but: Container[str] = ()) -> Iterator[Run]:
        """The stored runs. Those with the given keys stay unread, as they may be damaged."""
        return (_record(file, Run) for file in self._files("runs") if file.stem not in but)

    def outcomes(self, keys: list[str]) -> list[Run | Failure]:
        """The runs that have finished or failed, in the order of the keys, and then any others."""
        found: dict[str, Run | Failure] = {}
        found |= {file.stem: _record(file, Failure) for file in self._files("failures")}
        found |= {run.key: run for run in self.runs()}
        listed = [found.pop(key) for key in keys if key in found]
        others = sorted(
            found.values(), key=lambda o: (o.problem.label, o.horizon, o.agent.label, o.seed)
        )
        return listed + others

    def _is_ours(self) -> bool:
        return (self.path / _MANIFEST).is_file() or self._has_outcomes()

    def _has_outcomes(self) -> bool:
        """Whether any file that is named as we name them is a run or a failure."""
        for subfolder, record in (("runs", Run), ("failures", Failure)):
            for file in self._files(subfolder):
                with suppress(ValueError):
                    return bool(_record(file, record))
        return False

    def _files(self, subfolder: str) -> list[Path]:
        return list(self.path.glob(f"{subfolder}/{'[0-9a-f]' * 24}.json"))


def _is_well_formed(manifest: dict[str, Any]) -> bool:
    kinds = {"settings": dict, "command": str, "notes": list, "keys": list}
    has_fields = all(isinstance(manifest.get(name), kind) for name, kind in kinds.items())
    return has_fields and all(re.fullmatch("[0-9a-f]+", str(key)) for key in manifest["keys"])


def _record(file: Path, record: type[Record]) -> Record:
    with suppress(TypeError, ValueError, LookupError, AttributeError):
        outcome = formats.from_json(record, json.loads(file.read_bytes()))
        if outcome.key == file.stem and (not isinstance(outcome, Run) or _is_whole(outcome)):
            return outcome
    raise ValueError(f"{file} is damaged. Delete it, and the same command plays that run again")


def _is_whole(run: Run) -> bool:
    series = [one for one in (run.regret, run.reward, run.best_pulls) if one is not None]
    is_even = all(one.shape == run.steps.shape and one.dtype.kind in "if" for one in series)
    return bool(series) and is_even and run.steps[-1] == run.horizon


def _write(file: Path, content: dict[str, Any]) -> None:
    write_atomically(file, json.dumps(content).encode())
