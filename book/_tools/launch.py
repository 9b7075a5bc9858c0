"""A Sphinx extension: Binder and Colab buttons, and the copies of the chapters that Colab opens.

The theme's own buttons open the book's source, where Colab would find neither MyST nor mgtutor.
"""

import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import nbformat
from sphinx.application import Sphinx
from sphinx.errors import ConfigError

from mgcourse.course import CHAPTERS, course_files
from mgcourse.explorer import SITE_FLAG

# The Pages workflow pushes _build/colab to this branch.
COLAB_BRANCH = "colab"

_GITHUB = re.compile(
    r"(?:(?:https?|ssh|git)://(?:[^/]*@)?(?:www\.|ssh\.)?github\.com(?::\d+)?/"
    r"|(?:[\w.-]+@)?github\.com[:/]/?)([\w-]+/[\w.-]+?)(?:\.git)?/?",
    re.IGNORECASE,
)
_EQUATION = re.compile(r"\$\$((?:(?!\$\$).)+?)\$\$(?:[ \t]*\(([\w:-]+)\))?", re.DOTALL)
_FOLD = re.compile(r"(?ms)^(:{3,})\{dropdown\} ([^\n]*)\n(.*?)\n\1$")


class Repository(NamedTuple):
    """A repository on GitHub, by its name OWNER/REPOSITORY, and the branch that holds the book."""

    name: str
    branch: str

    def binder(self, page: str) -> str:
        """Binder's postBuild writes the folder course/, as `make lab` does."""
        ref = quote(self.branch, safe="")
        return f"https://mybinder.org/v2/gh/{self.name}/{ref}?urlpath=lab/tree/course/{page}"

    def colab(self, page: str) -> str:
        return f"https://colab.research.google.com/github/{self.name}/blob/{COLAB_BRANCH}/{page}"

    def picture(self, name: str) -> str:
        """Colab opens one notebook, without the files beside it."""
        return f"https://raw.githubusercontent.com/{self.name}/{self.branch}/book/{name}"


def github_name(address: str) -> str | None:
    """OWNER/REPOSITORY and nothing else of an address, which may hold a password."""
    found = _GITHUB.fullmatch(address.strip())
    return found[1] if found else None


def find_repository(root: Path, setting: str, branch: str) -> Repository | None:
    """The repository that the setting names, or else the git remote of the checkout at `root`."""
    if setting:
        if name := github_name(setting):
            return Repository(name, branch)
        raise ConfigError(
            "_config.yml: repository.url is not the address of a repository on GitHub, which Colab "
            "needs. Correct it, or leave it empty."
        )
    # A copy that was unpacked inside another project must not take that project's remote.
    if not (root / ".git").exists() or not shutil.which("git"):
        return None

    def git(*arguments: str) -> str:
        return subprocess.run(["git", *arguments], cwd=root, capture_output=True, text=True).stdout

    remotes = git("remote").split()
    remote = remotes[0] if len(remotes) == 1 else "origin"
    name = github_name(git("config", "--get", f"remote.{remote}.url"))
    return Repository(name, branch) if name else None


def for_colab(content: bytes, repository: Repository) -> nbformat.NotebookNode:
    """A notebook of the course in plain Markdown, with a first cell that installs mgtutor."""
    notebook = nbformat.reads(content.decode(), 4)
    prose = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    labels = [label for cell in prose for _, label in _EQUATION.findall(cell.source) if label]
    numbers = {label: f"({number})" for number, label in enumerate(labels, 1)}

    def equation(found: re.Match[str]) -> str:
        return f"$${found[1].rstrip()} \\qquad {numbers[found[2]]}\n$$" if found[2] else found[0]

    for cell in prose:
        text = _EQUATION.sub(equation, cell.source)
        text = re.sub(r"\{eq\}`([^`]+)`", lambda role: numbers[role[1]], text)
        text = _FOLD.sub(r"<details><summary>\2</summary>\n\n\3\n\n</details>\n", text)
        text = re.sub(r"\]\((\w+\.svg)\)", lambda link: f"]({repository.picture(link[1])})", text)
        cell.source = re.sub(
            r"\]\((\w+\.ipynb)[^)]*\)", lambda link: f"]({repository.colab(link[1])})", text
        )
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            titled = "figure" not in cell.metadata.tags
            title = cell.source.splitlines()[0].lstrip("# ") if titled else "Figure"
            cell.source = f"# @title {title}\n{cell.source}"
            cell.metadata.cellView = "form"
    if code:
        address = f"git+https://github.com/{repository.name}@{repository.branch}"
        install = (
            f'%pip install --quiet "mgtutor[chapters] @ {address}"\n'
            "# Sliders draw all their frames at once, so as not to depend on Colab's widgets.\n"
            f"%env {SITE_FLAG}=1"
        )
        notebook.cells.insert(0, nbformat.v4.new_code_cell(install, id="install"))
    return notebook


def locate(app: Sphinx) -> None:
    options = app.config.html_theme_options
    app.env.launch_repository = find_repository(
        Path(app.srcdir), options.get("repository_url"), options.get("repository_branch") or "main"
    )


def add_buttons(app: Sphinx, name: str, template: str, context: dict[str, Any], _: Any) -> None:
    repository, chapter = app.env.launch_repository, name.removeprefix("book/")
    if not repository or chapter not in CHAPTERS:
        return
    page = f"{chapter}.ipynb"
    buttons = [
        {
            "type": "link",
            "text": service,
            "tooltip": f"Run this chapter on {service}",
            "icon": f"_static/images/{logo}",
            "url": url,
        }
        for service, logo, url in (
            ("Binder", "logo_binder.svg", repository.binder(page)),
            ("Colab", "logo_colab.png", repository.colab(page)),
        )
    ]
    group = {"type": "group", "tooltip": "Run this chapter", "icon": "fas fa-rocket"}
    context["header_buttons"].insert(0, {**group, "buttons": buttons, "label": "launch-buttons"})


def write_colab_copies(app: Sphinx, error: Exception | None) -> None:
    folder = Path(app.outdir).with_name("colab")
    shutil.rmtree(folder, ignore_errors=True)
    if error or not app.env.launch_repository:
        return
    folder.mkdir()
    for name, content in course_files().items():
        if name.endswith(".ipynb"):
            notebook = for_colab(content, app.env.launch_repository)
            (folder / name).write_text(json.dumps(notebook, indent=1), encoding="utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("builder-inited", locate)
    app.connect("html-page-context", add_buttons, priority=600)
    app.connect("build-finished", write_colab_copies)
    return {"parallel_read_safe": True}
