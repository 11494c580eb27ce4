"""`covbandit labs`."""

from importlib import resources
from pathlib import Path
from typing import Annotated

from typer import Argument

from covbandit_lab.cli.terminal import say


def labs(folder: Annotated[Path, Argument(help="It is made if it does not exist.")]) -> None:
    """Write the labs' notebooks for students. No file is overwritten."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: name a folder for the notebooks")
    folder.mkdir(parents=True, exist_ok=True)
    shipped = resources.files("covbandit_lab") / "labs"
    for name in sorted(file.name for file in shipped.iterdir() if file.name.endswith(".ipynb")):
        try:
            with (folder / name).open("xb") as file:
                file.write((shipped / name).read_bytes())
            say(f"Wrote {folder / name}")
        except FileExistsError:
            say(f"Kept your {folder / name}", "yellow")
    say(f'To open them: pip install jupyterlab, and then jupyter lab "{folder}"')
