"""The launch buttons' addresses, and the copies of the chapters that Colab opens."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from sphinx.errors import ConfigError

from mgcourse.course import course_files

ROOT = Path(__file__).resolve().parents[2]
launch = SimpleNamespace(**runpy.run_path(str(ROOT / "book/_tools/launch.py")))
OURS = launch.Repository("owner/my.book", "main")
with_git = pytest.mark.skipif(not shutil.which("git"), reason="git is not on the path")


def add_remote(folder, address):
    subprocess.run(["git", "init", "-q"], cwd=folder, check=True)
    subprocess.run(["git", "remote", "add", "origin", address], cwd=folder, check=True)


@pytest.mark.parametrize(
    "address",
    [
        "https://github.com/owner/my.book",
        " https://www.GitHub.com/owner/my.book.git/\n",
        "https://someone:pass@word@github.com/owner/my.book.git",
        "git@github.com:owner/my.book.git",
        "ssh://git@ssh.github.com:443/owner/my.book",
    ],
)
def test_each_form_of_address_gives_the_name_alone(address):
    assert launch.github_name(address) == OURS.name


@pytest.mark.parametrize(
    "address", ["", "/home/book.git", "https://example.org/github.com/a/b", "https://github.com/a"]
)
def test_other_addresses_give_none(address):
    assert launch.github_name(address) is None


@with_git
def test_the_setting_comes_before_the_remote(tmp_path):
    assert launch.find_repository(tmp_path, "", "main") is None
    add_remote(tmp_path, "git@github.com:other/book.git")
    assert launch.find_repository(tmp_path, "", "main").name == "other/book"
    assert launch.find_repository(tmp_path, f"https://github.com/{OURS.name}", "main") == OURS
    (tmp_path / "unpacked").mkdir()
    assert launch.find_repository(tmp_path / "unpacked", "", "main") is None
    with pytest.raises(ConfigError, match="repository.url"):
        launch.find_repository(tmp_path, "https://example.org/a/b", "main")


def test_colabs_copies_install_the_package_and_hold_no_myst():
    files = {name: content for name, content in course_files().items() if name.endswith(".ipynb")}
    for name, content in files.items():
        notebook = launch.for_colab(content, OURS)
        nbformat.validate(notebook)
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        assert not re.search(r":::|\{\w+\}`|```\{|\$\$ *\([\w-]+\)|\]\(\w+\.\w", prose), name
        assert prose.count("<details>") == content.count(b"{dropdown}")
        if code := [cell.source for cell in notebook.cells if cell.cell_type == "code"]:
            assert "mgtutor[chapters] @ git+https://github.com/owner/my.book@main" in code[0]


def test_colabs_equations_keep_their_numbers():
    text = "$$a$$ then\n\n$$\nb\n$$ (one)\n\n$$\nc\n$$ (two)\n\nSee {eq}`two`."
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
    copy = launch.for_colab(nbformat.writes(notebook).encode(), OURS).cells[0].source
    assert copy == "$$a$$ then\n\n$$\nb \\qquad (1)\n$$\n\n$$\nc \\qquad (2)\n$$\n\nSee (2)."


@pytest.mark.slow
@with_git
@pytest.mark.parametrize(
    ("setting", "remote"),
    [
        ("", "https://me:secret@github.com/owner/my.book.git"),
        ("https://me:secret@github.com/owner/my.book", "/a/folder"),
        ("", "/a/folder"),
    ],
)
def test_a_built_page_has_buttons_only_with_an_address(tmp_path, setting, remote):
    for part in ("_static", "_tools"):
        shutil.copytree(ROOT / "book" / part, tmp_path / "book" / part)
    shutil.copy(ROOT / "_config.yml", tmp_path)
    (tmp_path / "book/references.bib").touch()
    (tmp_path / "book/duality.md").write_text("# Duality\n")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/duality\n")
    config = tmp_path / "_config.yml"
    config.write_text(re.sub(r"(?m)^  url: .*", f'  url: "{setting}"', config.read_text()))
    add_remote(tmp_path, remote)
    command = [Path(sys.executable).with_name("jupyter-book"), "build", tmp_path, "-qW"]
    subprocess.run(command, check=True)
    page = (tmp_path / "_build/html/book/duality.html").read_text(encoding="utf-8")
    expected = [
        "https://mybinder.org/v2/gh/owner/my.book/main?urlpath=lab/tree/course/duality.ipynb",
        "https://colab.research.google.com/github/owner/my.book/blob/colab/duality.ipynb",
    ]
    found = re.findall(r'href="(https://(?:mybinder|colab)[^"]+)', page)
    assert found == (expected if "github" in setting + remote else [])
    assert (tmp_path / "_build/colab/duality.ipynb").exists() == bool(found)
    assert "secret" not in page
