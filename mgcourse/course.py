"""A student's own copy of the book: a folder of notebooks that nothing ever overwrites."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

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
_SITE_ONLY = (
    "*The built site fills in this part from the package. In a notebook, `help(mgtutor.NAME)` "
    "describes any function or class.*"
)
_GENERATED = re.compile(r"(?ms)^(`{3,}|:{3,})\{(eval-rst|auto\w+|tableofcontents)\}.*?^\1$")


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
    chapters = {
        name: json.loads(path.read_bytes())
        for name in CHAPTERS
        if (path := book / f"{name}.ipynb").is_file()
    }
    pages = {path.stem: path.read_text(encoding="utf-8") for path in sorted(book.glob("*.md"))}
    sources = _sources((book / "references.bib").read_text(encoding="utf-8"))
    titles = {name: "".join(chapter["cells"][0]["source"]) for name, chapter in chapters.items()}
    notebooks = {
        START: _page(_start(titles, pages)),
        **{f"{name}.ipynb": chapter for name, chapter in chapters.items()},
        **{f"{name}.ipynb": _page(text) for name, text in pages.items()},
    }
    files = {path.name: path.read_bytes() for path in sorted(book.glob("*.svg"))}
    for name, notebook in notebooks.items():
        for cell in notebook["cells"]:
            if cell["cell_type"] == "markdown":
                text = _without_sphinx("".join(cell["source"]), sources)
                cell["source"] = text.splitlines(keepends=True)
        files[name] = f"{json.dumps(notebook, indent=1, ensure_ascii=False)}\n".encode()
    marker = {"format": "mgtutor-course", "version": 1, "mgtutor": __version__}
    return {**files, MARKER: f"{json.dumps(marker)}\n".encode()}


def _start(chapters: Mapping[str, str], pages: Mapping[str, str]) -> str:
    def link(name: str, text: str) -> str:
        title = re.search(r"(?m)^# (.+)", text)
        return f"[{title[1] if title else name}]({name}.ipynb)"

    return "\n".join(
        [
            f"# Start here\n\n{_HOW_TO}\nRead [the welcome](index.ipynb) first.\n\n## Chapters\n",
            *(f"{k}. {link(*item)}" for k, item in enumerate(chapters.items(), 1)),
            "\n## Reference\n",
            *(f"- {link(name, text)}" for name, text in pages.items() if name != "index"),
        ]
    )


def _page(text: str) -> dict:
    cell = {"cell_type": "markdown", "id": "page", "metadata": {}, "source": text}
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return {"cells": [cell], "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


def _without_sphinx(text: str, sources: Mapping[str, str]) -> str:
    """Markdown in which nothing is left that only the site's build understands."""
    numbers = {key: number for number, key in enumerate(sources, 1)}

    def cite(role: re.Match[str]) -> str:
        cited = ", ".join(str(numbers[key.strip()]) for key in role[1].split(","))
        return f"[[{cited}]](bibliography.ipynb)"

    def term(role: re.Match[str]) -> str:
        return f"[{role[1].partition('<')[0].strip()}](glossary.ipynb)"

    def glossary(block: re.Match[str]) -> str:
        """A term stands at the margin, and its definition is indented."""
        return re.sub(r"(?m)^ +", "", re.sub(r"(?m)^(\S.*)", r"**\1.**", block[1]))

    listing = "\n".join(f"{numbers[key]}. {source}" for key, source in sources.items())
    text = re.sub(r"(?ms)^(`{3,}|:{3,})\{bibliography\}.*?^\1$", lambda _: listing, text)
    text = re.sub(r"(?ms)^```\{glossary\}\n(.*?)^```$", glossary, text)
    text = re.sub(r"\{term\}`([^`]+)`", term, text)
    text = _GENERATED.sub(_SITE_ONLY, text)
    text = re.sub(r"\{cite[:\w]*\}`([^`]+)`", cite, text)
    text = re.sub(r"\{(?:py:)?(?:func|class|meth|attr|mod|obj|exc|data)\}`~?", "`", text)
    return re.sub(r"\]\((\w+)\.md(?=[)#])", r"](\1.ipynb", text)


def _sources(bibtex: str) -> dict[str, str]:
    """One line for each entry of the book's own BibTeX file, which is too plain to need more."""
    sources = {}
    for key, body in re.findall(r"(?ms)^@\w+\{([^,]+),(.*?)^\}", bibtex):
        fields = {
            name.lower(): " ".join(re.sub(r"\\\W|[{}]", "", value).split())
            for name, value in re.findall(
                r"(?ms)^\s*(\w+)\s*=\s*(.*?),?\s*(?=^\s*\w+\s*=|\Z)", body
            )
        }
        wanted = ["author", "editor", "title", "journal", "booktitle", "howpublished"]
        wanted += ["publisher", "year", "doi", "eprint", "url", "note"]
        sources[key] = ". ".join(fields[name].rstrip(".") for name in wanted if name in fields)
    return sources
