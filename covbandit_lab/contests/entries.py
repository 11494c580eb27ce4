"""A student's file as an agent. It is loaded only on a worker that plays nobody else."""

import inspect
import linecache
import os
import shutil
import sys
import tempfile
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from agents.harness import TAUGHT, build, tags_of, takes_mask
from covbandit_lab.contests import sources
from covbandit_lab.contests.submissions import Submission, as_uploaded
from covbandit_lab.sweep.own_code import own_modules

_MODULE = "_entry"


def entered(
    submission: Submission,
    scratch: str,
    has_masks: bool,
    n_arms: int,
    dim: int,
    horizon: int,
    seed: int,
    covariate_range: Any,
    reward_range: Any,
    arm_dim: int | None = None,
) -> Any:
    """The agent for one run, which starts in a new folder inside `scratch`."""
    _silence()
    os.chdir(tempfile.mkdtemp(dir=scratch))
    sys.path.insert(0, os.getcwd())  # a notebook may write a module and import it
    sys.argv = [submission.path.name]  # a script may parse its arguments
    at_home = _with_uploaded_names(submission, scratch)
    with _helpers_importable(at_home):
        agent_class = _agent_class(_executed(submission.path, at_home.path))
    TAUGHT.clear()  # the file may have compared its agent with ours
    metadata = {"n_arms": n_arms, "dim": dim, "horizon": horizon, "seed": seed, "arm_dim": arm_dim}
    metadata |= {"covariate_range": covariate_range, "reward_range": reward_range}
    agent = build(agent_class, metadata, {})
    if has_masks and not takes_mask(agent):
        raise ValueError("not every arm is always available, so write act(self, x, mask=None)")
    return agent


def is_built_in(agent: Any) -> bool:
    """Whether it is a subclass of one of our agents, or has taught one in this run."""
    return bool(tags_of(agent) or TAUGHT)


def _silence() -> None:
    """A file must not flood the terminal, wait for its keys, or open a plot's window."""
    os.environ["MPLBACKEND"] = "Agg"
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in range(3):
        os.dup2(nowhere, descriptor)
    # On Windows, a console's own streams fail once their descriptors lead elsewhere.
    sys.stdin = sys.stdout = sys.stderr = open(nowhere, "r+", encoding="utf-8")  # noqa: SIM115


def _with_uploaded_names(submission: Submission, scratch: str) -> Submission:
    """Files that a course platform renamed are copied to a folder, where they find each other."""
    student, name = as_uploaded(submission.path)
    if not student:
        return submission
    home = Path(tempfile.mkdtemp(dir=scratch))
    for file in sorted(submission.path.parent.iterdir()):
        owner, uploaded_name = as_uploaded(file)
        if owner == student and file.is_file():
            shutil.copyfile(file, home / uploaded_name)
    sys.path.append(str(submission.path.parent))  # the teacher may have put a helper there for all
    return Submission(home / name, home)


@contextmanager
def _helpers_importable(submission: Submission) -> Iterator[None]:
    beside = submission.path.parent
    if submission.own_folder is None:
        sys.path.append(str(beside))  # last, or a classmate's scipy.py would hide the library
        yield
        return
    sys.path[:0] = [str(beside), str(submission.own_folder)]
    # A student may well call a helper `agents`, and our package of that name is already loaded.
    is_taken = (beside / "agents.py").exists() or any(beside.glob("agents/*.py"))
    ours = {name: sys.modules.pop(name) for name in _loaded("agents") if is_taken}
    try:
        yield
    finally:
        sys.modules.update(ours)


def _loaded(package: str) -> list[str]:
    return [name for name in sys.modules if name.partition(".")[0] == package]


def _executed(source: Path, path: Path) -> types.ModuleType:
    """A new module for each run, so that no two runs share a global. Its `__file__` is `path`."""
    module = sys.modules[_MODULE] = types.ModuleType(_MODULE)
    module.__file__ = str(path)
    module.__package__, module.__path__ = _MODULE, [str(path.parent)]  # for `from . import`
    vars(module)["display"] = print
    for name, code in sources.read(source).items():
        linecache.cache[name] = len(code), None, code.splitlines(keepends=True), name
        exec(compile(code, name, "exec"), vars(module))
    return module


def _agent_class(module: types.ModuleType) -> type:
    classes = {
        name: value
        for name, value in vars(module).items()
        if inspect.isclass(value) and hasattr(value, "act") and hasattr(value, "update")
    }
    found = {name: cls for name, cls in classes.items() if cls.__module__ == _MODULE}
    if not found:
        helpers = own_modules()
        found = {name: cls for name, cls in classes.items() if cls.__module__ in helpers}
    if "Agent" in (found or classes):
        return classes["Agent"]
    finals = set(found.values()) - {parent for cls in found.values() for parent in cls.__mro__[1:]}
    if len(finals) == 1:
        return finals.pop()
    if found:
        raise ValueError(f"the file has several agents ({', '.join(found)}): name one Agent")
    raise ValueError("the file defines no class with act and update methods")
