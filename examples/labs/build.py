"""Write the student and solution notebooks from `source/`: `python examples/labs/build.py`."""

import re
from pathlib import Path

import jupytext
import nbformat

LABS = Path(__file__).parent
SOLUTION = re.compile(r"^( *)# BEGIN SOLUTION\n(.*?) *# END SOLUTION$", re.DOTALL | re.MULTILINE)


def notebook(source, for_students):
    book = jupytext.read(source, fmt="py:percent")
    book.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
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
