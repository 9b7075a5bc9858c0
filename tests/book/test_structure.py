"""Every chapter has the form that docs/authoring.md describes."""

import re
import runpy
from pathlib import Path

import nbformat
import pytest

from mgcourse.checks import exercises_of
from mgcourse.course import CHAPTERS

ROOT = Path(__file__).resolve().parents[2]
cell_metadata = runpy.run_path(str(ROOT / "book/_tools/tidy.py"))["cell_metadata"]

pytestmark = pytest.mark.parametrize(
    "path", sorted(ROOT.glob("book/*.ipynb")), ids=lambda path: path.stem
)


def cells(path, kind=None):
    return [cell for cell in nbformat.read(path, 4).cells if kind in (None, cell.cell_type)]


def tags(cell):
    return cell.metadata.get("tags", [])


def exercises(path):
    """Each exercise's number, prose and code cells."""
    found = []
    for cell in cells(path):
        if cell.cell_type == "code":
            if found:
                found[-1]["code"].append(cell)
            continue
        for part in re.split(r"(?m)^(?=### Exercise )", cell.source):
            if heading := re.match(r"### Exercise (\d+): \S", part):
                found.append({"number": int(heading[1]), "prose": "", "code": []})
            if found:
                found[-1]["prose"] += part + "\n"
    return found


def test_is_tidy_and_stores_no_output(path):
    assert set(nbformat.read(path, 4).metadata) == {"kernelspec", "language_info"}
    for cell in cells(path):
        assert not cell.get("outputs") and not cell.get("execution_count")
        assert cell.metadata == cell_metadata(tags(cell)), "run book/_tools/tidy.py"


def test_is_in_the_table_of_contents(path):
    assert re.search(rf"file: book/{path.stem}\b", (ROOT / "_toc.yml").read_text())


def test_has_every_part_in_order(path):
    prose = "\n".join(cell.source for cell in cells(path, "markdown"))
    parts = ["**Objectives.**", "**Time.**", *["**Builds on.**"] * (path.stem != CHAPTERS[0])]
    parts += ["## Usual mistakes", "## Summary", "## Further reading", "## Exercises"]
    assert re.findall("|".join(map(re.escape, parts)), prose) == parts
    assert any("claim" in tags(cell) and "assert" in cell.source for cell in cells(path, "code"))


def test_cites_in_the_text_and_in_its_further_reading(path):
    prose = "\n".join(cell.source for cell in cells(path, "markdown"))
    text, further, _ = re.split("## Further reading|## Exercises", prose)
    assert "{cite}" in text and further.count("{cite}") >= 2


def test_exercises_are_graded_and_include_a_derivation_a_project_and_an_open_question(path):
    kinds = []
    for exercise in exercises(path):
        label = re.match(r".*\n+\*([\w ]+), (easy|medium|hard)\.\*", exercise["prose"])
        assert label, exercise["number"]
        kinds.append(label[1])
        if label[1] == "Project":
            code = "\n".join(cell.source for cell in exercise["code"] if "solution" in tags(cell))
            assert 20 <= len(re.findall(r"(?m)^ *[^\s#]", code)) <= 40, exercise["number"]
    assert set(kinds) - {"Pencil", "Code", "Interpretation"} == {
        "Derivation",
        "Project",
        "Open question",
    }


def test_exercises_have_a_folded_hint_and_solution(path):
    found = exercises(path)
    assert len(found) >= 6
    for number, exercise in enumerate(found, 1):
        assert exercise["number"] == number
        for fold in ("Hint", "Solution"):
            pattern = rf":::\{{dropdown\}} {fold}\n+[^\s:].*?\n:::\n"
            assert re.search(pattern, exercise["prose"], re.DOTALL), f"{fold} {number}"


def test_each_check_is_offered_and_passed_by_the_books_solution(path):
    checked = set()
    for exercise in exercises(path):
        name = f"{path.stem}.{exercise['number']}"
        code = {
            tag: "\n".join(cell.source for cell in exercise["code"] if tag in tags(cell))
            for tag in ("exercise", "solution")
        }
        if code["exercise"]:
            assert re.search(rf'(?m)^check\(\s*"{name}"', code["exercise"]), name
            assert re.search(rf'(?m)^assert_correct\(\s*"{name}"', code["solution"]), name
            checked.add(name)
    assert checked == set(exercises_of(path.stem))


def test_figures_are_shown_with_alt_text(path):
    for cell in cells(path, "code"):
        assert "plt.show(" not in cell.source
        if re.search(r"(?m)^(?![\s#]).*\b(plt\.(?!rc)\w+|draw_network)\(", cell.source):
            assert re.search(r"(?m)^show\(", cell.source), cell.source
    assert not any("![](" in cell.source for cell in cells(path, "markdown"))
