"""`mgtutor course` gives a whole, linked copy of the book and never touches a student's work."""

import json
import re
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest

from mgcourse.course import CHAPTERS, MARKER, START, write_new

ROOT = Path(__file__).resolve().parents[2]


def prose(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def test_chapters_are_in_the_books_order():
    listed = re.findall(r"file: book/(\w+)", (ROOT / "_toc.yml").read_text())
    notebooks = [name for name in listed if (ROOT / f"book/{name}.ipynb").exists()]
    assert notebooks == [name for name in CHAPTERS if name in listed]


def test_writes_every_chapter_with_its_code_and_folds(run, tmp_path):
    folder = tmp_path / "new" / "my course"
    status, out, _ = run("course", folder)
    assert status == 0
    assert json.loads((folder / MARKER).read_text())["version"] == 1
    for source in ROOT.glob("book/*.ipynb"):
        ours, theirs = (
            [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
            for path in (source, folder / source.name)
        )
        assert ours == theirs
        assert f"wrote {folder / source.name}" in out
        assert f"]({source.name})" in prose(folder / START)


def test_links_lead_to_notebooks_and_nothing_needs_sphinx(run, tmp_path):
    run("course", tmp_path)
    for path in tmp_path.glob("*.ipynb"):
        text = prose(path)
        for target in re.findall(r"\]\(([\w./]+\.\w+)[)#]", text):
            assert target.endswith((".ipynb", ".svg")), (path.name, target)
            assert (tmp_path / target).exists(), (path.name, target)
        assert not re.search(r"\{(cite|bibliography|eval-rst|auto|py:|func\}|class\})", text)
        assert not re.search(r"\{(term|glossary)\}", text)
    assert "**Slack bus.**\n**Reference bus.**\nThe bus" in prose(tmp_path / "glossary.ipynb")
    assert "[shadow prices](glossary.ipynb)" in prose(tmp_path / "power_flow.ipynb")
    assert re.search(r"(?m)^\d+\. .*Kekatos.*2015", prose(tmp_path / "bibliography.ipynb"))


def test_keeps_a_students_work_and_restores_what_is_missing(run, tmp_path):
    run("course", tmp_path)
    (tmp_path / "duality.ipynb").write_text("mine")
    (tmp_path / "islands.ipynb").unlink()
    result = json.loads(run("course", tmp_path, "--json")[1])
    assert result["written"] == ["islands.ipynb"]
    assert "duality.ipynb" in result["kept"]
    assert (tmp_path / "duality.ipynb").read_text() == "mine"


def test_a_file_in_place_of_the_folder_is_refused(run, tmp_path):
    (tmp_path / "notes").write_text("mine")
    status, _, error = run("course", tmp_path / "notes")
    assert status == 2 and "a file is in the way" in error
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_failed_write_leaves_no_half_file(tmp_path):
    with pytest.raises(TypeError):
        write_new(tmp_path, {"a/whole": b"1", "a/half": None})
    assert [path.name for path in (tmp_path / "a").iterdir()] == ["whole"]


def test_pvlib_comes_with_the_chapters_and_not_with_the_solver():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    assert "pvlib" not in str(project["dependencies"])
    assert "pvlib" in str(extras["chapters"])
    assert "mgtutor[chapters]" in extras["lab"] and "mgtutor[lab]" in extras["book"]
    assert "--extra chapters" in (ROOT / "Makefile").read_text()
    for package in ("mgreaders", "mgtutor", "mgcourse"):
        for path in (ROOT / package).rglob("*.py"):
            assert not re.search("(import|from) pvlib", path.read_text(encoding="utf-8")), path


def test_a_course_is_written_without_pvlib_and_says_how_to_get_it(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    assert run("course", tmp_path)[0] == 0
    assert 'pip install ".[lab]"' in prose(tmp_path / START)
    for name in (START, "own_data.ipynb"):
        assert "pip install pvlib" in prose(tmp_path / name)
