"""Finding the students' agents in a folder as a course platform exports it.

No file is run here. Files are searched as text, so that one with a syntax error is still found.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from covbandit_lab.contests import sources
from covbandit_lab.contests.sources import is_notebook

Texts = dict[Path, str]  # the code of each Python file and notebook
Skipped = dict[Path, str]  # each with the reason

NO_CODE = "the folder holds no Python file or notebook. If it holds an archive, unpack that"
_HELPER = "it is a helper that {} imports"
_MADE_BY_TOOLS = ("__pycache__", "__MACOSX")
_ARCHIVES = (".zip", ".tar", ".gz", ".tgz", ".rar", ".7z")
_AGENT = re.compile(r"^\s*(def act\b|class \w*Agent\b)", re.MULTILINE)
_PARENT = re.compile(r"\bclass \w+\((?:\w+\.)*(\w+)")
# An export without subfolders puts the student before each name, and may count uploads after it.
_RENAMED = re.compile(
    r"(?:(?P<moodle>.+_assignsubmission_file)|(?P<canvas>[^_]+(?:_LATE|_late)?_\d+)_\d+)"
    r"_(?P<stem>.+?)(?:-\d+)?(?P<suffix>\.\w+)"
)
# The student in the name of a file or a folder from Moodle, Canvas or Blackboard.
_STUDENT = re.compile(
    r"(.+)_\d+_assignsubmission_file.*|([^_]+)(?:_LATE|_late)?_\d+_\d+_.+|.+_([^_]+)_attempt_\d.+"
)
_ACCOUNT = re.compile(r"_(\d+)_(?:assignsubmission|\d+_)")


class Submission(NamedTuple):
    path: Path  # the file to play, or a student's folder that has none
    own_folder: Path | None = None
    fault: str = ""  # why nothing can be played


def find(folder: Path, out: Path) -> tuple[list[Submission], Skipped]:
    """Each subfolder is one submission, and so is each Python file or notebook beside them."""
    found: list[Submission] = []
    skipped: Skipped = {}
    loose: Texts = {}
    subfolders: dict[Path, Texts] = {}
    for path in sorted(folder.iterdir()):
        texts = dict(_code_in(path, skipped))
        if not path.is_dir():
            loose |= texts
        elif not texts and out.resolve().is_relative_to(path.resolve()):
            skipped[path] = "it holds the leaderboard"
        elif path not in skipped:
            subfolders[path] = texts
    for path, texts in sorted(({file: {file: loose[file]} for file in loose} | subfolders).items()):
        user = _importer(path, loose)
        is_ones_own = path in loose and bool(as_uploaded(path)[0])  # the importer is that student's
        if user and (is_ones_own or not any(map(_AGENT.search, texts.values()))):
            skipped[path] = _HELPER.format(user.name)
        elif path in loose:
            found.append(Submission(path))
        else:
            found.append(_submission(path, texts, skipped))
    return found, dict(sorted(skipped.items()))


def as_uploaded(file: Path) -> tuple[str, str]:
    """The student, if a course platform put one in the file's name, and the name without it."""
    if parts := _RENAMED.fullmatch(file.name):
        return parts["moodle"] or parts["canvas"], parts["stem"] + parts["suffix"]
    return "", file.name


def students_of(paths: list[str]) -> dict[str, str]:
    """For each submission, the shortest name that no other has."""
    forms = {path: _names(path) for path in paths}
    counts = Counter(name for names in forms.values() for name in names)
    return {path: next((n for n in forms[path] if counts[n] == 1), path) for path in paths}


def _names(path: str) -> list[str]:
    """The student that a course platform put in a path, alone and with the account's number."""
    if not (parts := _STUDENT.fullmatch(top := path.partition("/")[0])):
        return []
    name, account = next(filter(None, parts.groups())), _ACCOUNT.search(top)
    return [name, f"{name} ({account[1]})"] if account else [name]


def readable_code(file: Path) -> dict[str, str]:
    with suppress(OSError, ValueError):  # playing the file reports this
        return sources.read(file)
    return {}


def _code_in(path: Path, skipped: Skipped) -> Iterator[tuple[Path, str]]:
    try:
        if path.name.startswith(".") or path.name in _MADE_BY_TOOLS:
            skipped[path] = "it is hidden, or was made by a tool"
        elif path.is_file() and path.suffix.lower() in (".py", ".ipynb"):
            yield path, "\n".join(readable_code(path).values())
        elif path.suffix.lower() in _ARCHIVES and not path.is_dir():
            skipped[path] = "it is an archive: unpack it into a folder"
        elif not path.is_dir():
            skipped[path] = "it is no Python file or notebook"
        elif (path / "pyvenv.cfg").exists():
            skipped[path] = "it is a virtual environment"
        elif path.is_symlink() and path.parent.resolve().is_relative_to(path.resolve()):
            skipped[path] = "it is a link to a folder that holds it"
        else:
            for child in sorted(path.iterdir()):
                yield from _code_in(child, skipped)
    except OSError as error:
        skipped[path] = f"it cannot be read: {error.strerror}"


def _submission(folder: Path, texts: Texts, skipped: Skipped) -> Submission:
    if not texts:
        return Submission(folder, fault=NO_CODE)
    chosen, *rivals = _agent_files(texts)
    if rivals:
        names = ", ".join(file.relative_to(folder).as_posix() for file in (chosen, *rivals))
        return Submission(folder, fault=f"the agent may be in {names}: call only one agent.py")
    for file in texts.keys() - {chosen}:
        user = _importer(file, texts)
        played = f"{chosen.relative_to(folder).as_posix()} is played for this folder"
        skipped[file] = _HELPER.format(user.name) if user else played
    return Submission(chosen, folder)


def _agent_files(texts: Texts) -> list[Path]:
    """Each rule narrows the choice, unless it would leave no file."""
    parents = {file: set(_PARENT.findall(text)) for file, text in texts.items()}
    agent_code = "\n".join(filter(_AGENT.search, texts.values()))
    agent_classes = set(re.findall(r"\bclass (\w+)", agent_code))
    is_agent_a_base = any("Agent" in names for names in parents.values())

    files = list(texts)
    rules: tuple[Callable[[Path], object], ...] = (
        lambda file: file.stem.lower() == "agent",
        lambda file: _AGENT.search(texts[file]) or parents[file] & agent_classes,
        lambda file: not is_agent_a_base and re.search(r"\bclass Agent\b", texts[file]),
        lambda file: not _importer(file, {other: texts[other] for other in files}),
        lambda file: not (is_notebook(file) and file.with_suffix(".py") in files),  # its export
    )
    for rule in rules:
        files = list(filter(rule, files)) or files
    return files


def _importer(path: Path, texts: Texts) -> Path | None:
    student, name = as_uploaded(path)
    statement = rf"^\s*(from|import) [^#\n]*\b{re.escape(Path(name).stem)}\b"
    users = (
        file
        for file, text in texts.items()
        if re.search(statement, text, re.MULTILINE) and student in ("", as_uploaded(file)[0])
    )
    return None if is_notebook(path) else next((file for file in users if file != path), None)
