"""A student's script or notebook as plain Python, with its lines where they were."""

import ast
import codecs
import json
import re
import warnings
from importlib.util import decode_source
from pathlib import Path

CELL = "<ipython-cell-"  # how a traceback's name for a cell starts
# A cell that starts with any other cell magic holds another language, or is a benchmark.
_PYTHON_CELL_MAGIC = re.compile(r"%%(time|capture|prun)\b")
_WRITES_FILE = re.compile(r"(\s*)%%(?:writefile|file) +(-a +)?(\S+) *\n(.*)", re.DOTALL)
_TIMED = re.compile(r"%time +")
_IPYTHON_LINE = re.compile(r"^(\s*)(?:(?:\w+ *= *)?[%!?]|[\w.]+\?+\s*$|(?:pip|conda) install ).*")
_EXPORTED_MAGIC = re.compile(r"^([ \t]*)get_ipython\(\)\.(system|run_line_magic)\(.*\)$", re.M)


def is_notebook(path: Path) -> bool:
    return path.suffix.lower() == ".ipynb"


def read(path: Path) -> dict[str, str]:
    """The code of a script, or of each cell of a notebook, by its name in a traceback."""
    content = path.read_bytes()
    if not is_notebook(path):
        return {str(path): _EXPORTED_MAGIC.sub(r"\1pass", _decoded(content))}
    try:
        return {
            f"{CELL}{number}>": _as_python("".join(cell["source"]))
            for number, cell in enumerate(json.loads(content)["cells"], 1)
            if cell["cell_type"] == "code"
        }
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path.name} is damaged, or is no Jupyter notebook") from None


def _decoded(script: bytes) -> str:
    """As Python reads it, or else as Windows may have saved it."""
    if script.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        script = script.decode("utf-16", "replace").encode()
    try:
        return decode_source(script)
    except (SyntaxError, UnicodeDecodeError):
        return script.decode("cp1252", "replace").replace("\r\n", "\n")


def _as_python(cell: str) -> str:
    cell = cell.replace("\r\n", "\n")
    if written := _WRITES_FILE.match(cell):
        blank_lines, appends, name, text = written.groups()
        mode = "a" if appends else "w"
        writing = f"print({text!r}, file=open({Path(name).name!r}, {mode!r}, encoding='utf-8'))"
        # The code runs here too, as it may be the agent and no other cell need import it.
        return f"{blank_lines}{writing}\n{text if name.endswith('.py') else ''}"
    if cell.lstrip().startswith("%%") and not _PYTHON_CELL_MAGIC.match(cell.lstrip()):
        return ""
    # Only a line that Python refuses is IPython's: one in a string or a formula may look the same.
    lines = cell.split("\n")
    while number := _first_error("\n".join(lines)):
        line = "".join(lines[number - 1 : number])
        if not _IPYTHON_LINE.match(line):
            break
        is_timed = _TIMED.search(line)
        lines[number - 1] = _TIMED.sub("", line) if is_timed else _IPYTHON_LINE.sub(r"\1pass", line)
    return "\n".join(lines)


def _first_error(code: str) -> int | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # they are not for the teacher
            ast.parse(code)
    except SyntaxError as error:
        return error.lineno
    return None
