"""The site's pages for the labs and the example scripts, which live outside `docs/`."""

import json
from collections.abc import Iterator
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"


def _lab(path: Path) -> str:
    """The students' notebook, which has no solutions and no outputs."""
    parts = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if "install" in cell["metadata"].get("tags", []):
            parts += [f"{{download}}`Download the notebook </../covbandit_lab/labs/{path.name}>`."]
        elif "jupyter" not in cell["metadata"]:  # a cell that the notebook folds away
            parts += [source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```"]
    return "\n\n".join(parts) + "\n"


def _index(title: str, introduction: str, folder: str) -> str:
    return f"# {title}\n\n{introduction}\n\n```{{toctree}}\n:glob:\n:maxdepth: 1\n{folder}/*\n```\n"


def pages() -> Iterator[tuple[str, str]]:
    for path in sorted(EXAMPLES.parent.glob("covbandit_lab/labs/*.ipynb")):
        yield f"labs/{path.stem}", _lab(path)
    introduction = (
        "These are the students' notebooks. To start them, install covbandit, and then run:\n\n"
        "```sh\npip install jupyterlab\ncovbandit labs my-labs\njupyter lab my-labs\n```\n\n"
        "[Teaching](../teaching.md#starting-the-labs) says how to hand them to a class."
    )
    yield "labs", _index("The labs", introduction, "labs")
    for path in sorted(EXAMPLES.glob("*.py")):
        yield (
            f"examples/{path.stem}",
            f"# {path.name}\n\n````python\n{path.read_text('utf-8')}````\n",
        )
    introduction = "Each is a file in the repository's folder `examples`, and the tests run it."
    yield "examples", _index("Example scripts", introduction, "examples")
