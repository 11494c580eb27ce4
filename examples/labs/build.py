"""Write the student and solution notebooks from `source/`: `python examples/labs/build.py`."""

import re
from pathlib import Path

import jupytext
import nbformat

LABS = Path(__file__).parent
SOLUTION = re.compile(r"^( *)# BEGIN SOLUTION\n(.*?) *# END SOLUTION$", re.DOTALL | re.MULTILINE)
EXTRAS = {"sb3": "stable_baselines3", "neural": "torch"}  # a lab names the one that it needs
FIRST_CELL = """\
# In a hosted notebook, first upload the covbandit wheel that came with this lab.
import glob, importlib.util, subprocess, sys

if any(importlib.util.find_spec(name) is None for name in {modules}):
    wheels = sorted(glob.glob("covbandit-*.whl"))
    assert wheels, "covbandit is not installed: upload its .whl file, and run this cell again"
    subprocess.check_call([sys.executable, "-m", "pip", "install", "-q", wheels[-1] + "{extra}"])
    importlib.invalidate_caches()
"""


def notebook(source, for_students):
    book = jupytext.read(source, fmt="py:percent")
    book.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    text = source.read_text(encoding="utf-8")
    extras = {extra: module for extra, module in EXTRAS.items() if f"the extra `{extra}`" in text}
    modules, extra = ["covbandit_lab", *extras.values()], "".join(f"[{name}]" for name in extras)
    code = FIRST_CELL.format(modules=modules, extra=extra)
    book.cells.insert(1, nbformat.v4.new_code_cell(code, metadata={"tags": ["install"]}))
    if for_students:
        book.cells = [cell for cell in book.cells if "answer" not in cell.metadata.get("tags", [])]
    blank = r'\1raise NotImplementedError("your code here")'
    for index, cell in enumerate(book.cells):
        cell.id = f"cell-{index}"
        cell.metadata.pop("lines_to_next_cell", None)
        cell.source = SOLUTION.sub(blank if for_students else r"\2", cell.source).rstrip()
    return nbformat.writes(book) + "\n"


def notebooks():
    for source in sorted(LABS.glob("source/*.py")):
        yield LABS / f"{source.stem}.ipynb", notebook(source, for_students=True)
        yield LABS / "solutions" / f"{source.stem}.ipynb", notebook(source, for_students=False)


if __name__ == "__main__":
    for path, text in notebooks():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
