"""A student's own copy of the book: a folder of notebooks that nothing ever overwrites."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

from mgcourse.markdown import read_sources, without_sphinx
from mgreaders.files import PathLike
from mgtutor import __version__
from mgtutor.base.errors import InputError

MARKER = ".mgtutor-course.json"
START = "00_start_here.ipynb"

# The book's order. The table of contents is not in the wheel, so a test keeps the two in step.
CHAPTERS = (
    "primer",
    "one_bus",
    "power_flow",
    "two_stages",
    "duality",
    "stochastic_approximation",
    "sa_in_practice",
    "sample_average",
    "plan_quality",
    "reliability_cost",
    "islands",
    "own_microgrid",
    "battery",
    "control",
    "own_data",
)

_HOW_TO = """\
These notebooks are your own copy: change whatever you like. Open a chapter and choose
*Run > Run All Cells*, which draws its figures and sliders. An exercise that you have not done yet
stops nothing. For a fresh copy of a chapter, rename yours and run `mgtutor course` again.

The chapters need more than the solver does. `pip install ".[lab]"`, in mgtutor's folder, brings it
all. Without that:

- If hints show as raw text between colons, run `pip install jupyterlab-myst` and restart
  JupyterLab.
- If *Your own data* cannot find the package that has its weather, run `pip install pvlib`.
"""


def write_new(folder: PathLike, files: Mapping[str, bytes]) -> tuple[list[str], list[str]]:
    """Write each of `files` that `folder` lacks, and return the names written and the names kept.

    A name is a relative path, whose folders are made as needed.
    """
    written = []
    kept = []
    for name, content in files.items():
        path = Path(folder, name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if os.path.lexists(path):
                kept.append(name)
                continue
            # Mode x refuses a file that has appeared since we looked.
            file = path.open("xb")
            try:
                with file:
                    file.write(content)
            except BaseException:
                path.unlink()  # or the next run would keep half a file
                raise
        except OSError as error:
            cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(
                f"{path}: cannot be written ({cause}). Name a folder that you can write in."
            ) from None
        written.append(name)
    return written, kept


def book_folder() -> Path:
    """The book's source: inside the package in a wheel, and beside it in a checkout."""
    here = Path(__file__).resolve()
    for folder in (here.with_name("book"), here.parents[1] / "book"):
        if (folder / "index.md").is_file():
            return folder
    raise InputError("This copy of mgtutor lacks the book's notebooks. Install it again with pip.")


def course_files() -> dict[str, bytes]:
    """Every file of a student's folder, by name.

    Markdown pages become notebooks too, because JupyterLab follows a link to one into its editor.
    """
    book = book_folder()
    chapters = {name: json.loads((book / f"{name}.ipynb").read_bytes()) for name in CHAPTERS}
    pages = {path.stem: path.read_text(encoding="utf-8") for path in sorted(book.glob("*.md"))}
    sources = read_sources((book / "references.bib").read_text(encoding="utf-8"))
    titles = {name: "".join(chapter["cells"][0]["source"]) for name, chapter in chapters.items()}
    notebooks = {START: _page(_start(titles, pages))}
    notebooks |= {f"{name}.ipynb": chapter for name, chapter in chapters.items()}
    notebooks |= {f"{name}.ipynb": _page(text) for name, text in pages.items()}
    files = {path.name: path.read_bytes() for path in sorted(book.glob("*.svg"))}
    for name, notebook in notebooks.items():
        for cell in notebook["cells"]:
            if cell["cell_type"] == "markdown":
                text = without_sphinx("".join(cell["source"]), sources)
                cell["source"] = text.splitlines(keepends=True)
        files[name] = f"{json.dumps(notebook, indent=1, ensure_ascii=False)}\n".encode()
    marker = {"format": "mgtutor-course", "version": 1, "mgtutor": __version__}
    return {**files, MARKER: f"{json.dumps(marker)}\n".encode()}


def _start(chapters: Mapping[str, str], pages: Mapping[str, str]) -> str:
    def link(name: str, text: str) -> str:
        title = re.search(r"(?m)^# (.+)", text)
        return f"[{title[1] if title else name}]({name}.ipynb)"

    lines = [f"# Start here\n\n{_HOW_TO}\nRead [the welcome](index.ipynb) first.\n\n## Chapters\n"]
    lines += [f"{number}. {link(name, chapters[name])}" for number, name in enumerate(chapters, 1)]
    lines.append("\n## Reference\n")
    lines += [f"- {link(name, text)}" for name, text in pages.items() if name != "index"]
    return "\n".join(lines)


def _page(text: str) -> dict:
    cell = {"cell_type": "markdown", "id": "page", "metadata": {}, "source": text}
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return {"cells": [cell], "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
