"""Build the labs' notebooks from `source/`.

python examples/labs/build.py                  the students', which the package ships
python examples/labs/build.py solutions DIR    with the solutions and the answers to the questions
python examples/labs/build.py nbgrader DIR     for nbgrader's folder source/ASSIGNMENT
"""

import re
import sys
import textwrap
from pathlib import Path

import jupytext
import nbformat

LABS = Path(__file__).parent
SHIPPED = LABS.parents[1] / "covbandit_lab" / "labs"
SOLUTION = re.compile(r"^( *)# BEGIN SOLUTION\n(.*?) *# END SOLUTION$", re.DOTALL | re.MULTILINE)
REPLACEMENTS = {
    "students": r'\1raise NotImplementedError("your code here")',
    "solutions": r"\2",
    "nbgrader": r"\g<0>",
}
EXTRAS = {"sb3": "stable_baselines3", "neural": "torch"}  # a lab names the one that it needs
FIRST_CELL = """\
# In a hosted notebook, first upload the covbandit wheel that came with this lab.
import glob, importlib.util, subprocess, sys

if any(importlib.util.find_spec(name) is None for name in {modules}):
    wheels = sorted(glob.glob("covbandit-*.whl"))
    assert wheels, "{needed} is not installed: upload covbandit's .whl file, and run this again"
    subprocess.check_call([sys.executable, "-m", "pip", "install", "-q", wheels[-1] + "{extra}"])
    importlib.invalidate_caches()
"""


def first_cells(text):
    extras = {extra: module for extra, module in EXTRAS.items() if f"the extra `{extra}`" in text}
    modules, extra = ["covbandit_lab", *extras.values()], "".join(f"[{name}]" for name in extras)
    install = FIRST_CELL.format(modules=modules, extra=extra, needed=f"covbandit{extra}")
    checking = (LABS / "checking.py").read_text(encoding="utf-8")
    folded = {"tags": ["setup"], "jupyter": {"source_hidden": True}}
    return [
        nbformat.v4.new_code_cell(install, metadata={"tags": ["install"]}),
        nbformat.v4.new_code_cell(checking, metadata=folded),
    ]


def watched(check, exercise, kind):
    """The check, with each call of the exercise's function passing through `checking`."""
    name = re.match(r"def (\w+)", exercise)[1]
    body = textwrap.indent(re.sub(rf"(?<![\w.]){name}\(", "answer(", check), "    ")
    return f'with checking({name}, "{kind}") as answer:\n{body}'


def grading(tag, number):
    """nbgrader's metadata. Each check is worth a point, and students cannot alter it."""
    flags = {"solution": tag == "exercise", "grade": tag == "check", "locked": tag != "exercise"}
    points = {"points": 1} if tag == "check" else {}
    return {"schema_version": 3, "grade_id": f"{tag}-{number}", "task": False} | flags | points


def notebook(source, form):
    book = jupytext.read(source, fmt="py:percent")
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    book.metadata = {"kernelspec": kernel}
    book.cells[1:1] = first_cells(source.read_text(encoding="utf-8"))
    if form != "solutions":
        book.cells = [cell for cell in book.cells if "answer" not in cell.metadata.get("tags", [])]
    seen = {"setup": [], "exercise": [], "check": []}
    for index, cell in enumerate(book.cells):
        cell.id = f"cell-{index}"
        cell.metadata.pop("lines_to_next_cell", None)
        if kind := cell.metadata.pop("returns", None):
            cell.source = watched(cell.source, seen["exercise"][-1], kind)
        cell.source = SOLUTION.sub(REPLACEMENTS[form], cell.source).rstrip()
        for tag in seen.keys() & cell.metadata.get("tags", []):
            seen[tag].append(cell.source)
            cell.metadata["nbgrader"] = grading(tag, len(seen[tag]))
    return nbformat.writes(book) + "\n"


def notebooks(form):
    """Each one's text, by its file's name."""
    return {f"{path.stem}.ipynb": notebook(path, form) for path in sorted(LABS.glob("source/*.py"))}


def write(form, folder):
    """Only the shipped notebooks are ever overwritten."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in notebooks(form).items():
        if form != "students" and (folder / name).exists():
            print(f"{folder / name} exists, and is left as it is")
        else:
            (folder / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    match sys.argv[1:]:
        case []:
            write("students", SHIPPED)
        case ["solutions" | "nbgrader" as form, folder]:
            write(form, Path(folder))
        case _:
            sys.exit(__doc__)
