"""A class goes from release to gradebook through nbgrader's own commands."""

import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("nbgrader")
import nbformat
from nbgrader.api import Gradebook

from mgcourse.grading.folder import SECRET, Course, assignments_folder
from mgcourse.grading.numbers_cell import grade_id
from mgtutor.cli import main

pytestmark = pytest.mark.slow

NAMES = sorted(path.name for path in assignments_folder().glob("source/*"))
A1, A2, A3, A4, A5, A6 = NAMES
STUDENTS = ["first", "second", "blank", "faulty", "copier", "broken", "absent"]
OTHER = {
    (assignment, part): code
    for assignment, part, code in re.findall(
        r"(?ms)^# %% (\w+) (\w+)\n(.*?)(?=^# %%|\Z)",
        Path(__file__).with_name("other_solutions.txt").read_text(encoding="utf-8"),
    )
}


def nbgrader(folder, *arguments):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def cells_of(notebook):
    return {grade_id(cell): cell for cell in notebook.cells}


def source(assignment):
    return nbformat.read(assignments_folder() / "source" / assignment / f"{assignment}.ipynb", 4)


def handout(folder, student, assignment, solved=True):
    """A student's copy, with the source's code filled in."""
    notebook = nbformat.read(folder / "handouts" / student / assignment / f"{assignment}.ipynb", 4)
    for name, cell in cells_of(source(assignment)).items():
        if solved and name.endswith("-answer"):
            cells_of(notebook)[name].source = cell.source
    return notebook


def change(notebook, part, old, new):
    cell = cells_of(notebook)[f"{part}-answer"]
    assert old is None or old in cell.source
    cell.source = new if old is None else cell.source.replace(old, new)


def submissions(folder):
    yield "first", A1, handout(folder, "first", A1)
    yield "blank", A1, handout(folder, "blank", A1, solved=False)
    for assignment in NAMES:
        notebook = handout(folder, "second", assignment, solved=False)
        for (name, part), code in OTHER.items():
            if name == assignment:
                change(notebook, part, None, code)
        yield "second", assignment, notebook

    notebook = handout(folder, "faulty", A1)
    alias = "from mgtutor.cases.build import make_case as mine\n"
    library = "mine([1] * buses, [(i + 1, j + 1, x) for i, j, x in lines]).network.ptdf()"
    function = f"def shift_factors(lines, buses, reference):\n    H = {library}\n"
    change(notebook, "factors", None, f"{alias}{function}    return H - H[:, [reference]]")
    change(notebook, "transfer", None, "def transfer_limit(*arguments):\n    return 15")
    change(notebook, "relief", None, "def relieve(*arguments):\n    return '<script>mine'")
    friends = {}
    for cell in handout(folder, "first", A1).cells:
        if cell.cell_type == "code":
            exec(cell.source, friends)
    typed = [f"{name} = {friends[name]}" for name in ("overload", "worst_flow", "relief_cost")]
    change(notebook, "report", None, "\n".join(typed))
    yield "faulty", A1, notebook

    notebook = handout(folder, "faulty", A4)
    change(notebook, "slopes", "town.beta - lam.mean()", "town.beta + lam.mean()")
    change(
        notebook, "step", "np.clip(g - epsilon * slope[1], 0, town.g_max)", "g - epsilon * slope[1]"
    )
    yield "faulty", A4, notebook

    notebook = handout(folder, "faulty", A3)
    change(notebook, "shedding", None, "def shedding(lmp, nu, v, d):\n    return d / 0.9")
    yield "faulty", A3, notebook

    yield "copier", A1, handout(folder, "first", A1)

    notebook = handout(folder, "broken", A1)
    cells = cells_of(notebook)
    # Both this part's tests and the report call it.
    change(notebook, "outage", None, "def outage_flows(*arguments):\n    while True: pass")
    change(notebook, "transfer", "def transfer_limit(", "def transfer_limit((")
    cells["transfer"].source = "15"
    cells["transfer"].metadata.update(tags=["skip-execution"])
    cells["transfer"].metadata.nbgrader.points = 99
    notebook.cells = [c for c in notebook.cells if grade_id(c) not in ("factors", "numbers")]
    look = "import os; print('SEEN', os.environ, os.listdir(), os.listdir('..'), globals())"
    deaf = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\nwhile True: pass"
    extras = ["exit()", deaf, look]
    notebook.cells[2:2] = [nbformat.v4.new_code_cell(code) for code in extras]
    yield "broken", A1, notebook


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("autumn term")
    assert main(["course", str(folder), "--instructor"]) == 0
    (folder / "class.csv").write_text("\n".join(["Username", *STUDENTS]))
    (folder / "few.csv").write_text("\n".join(["Username", "second", "blank"]))
    nbgrader(folder, "generate_assignment", "*")
    for name in NAMES:
        listed = folder / ("class.csv" if name in (A1, A3, A4) else "few.csv")
        assert main(["handout", name, str(listed), "--course", str(folder)]) == 0
    for student, assignment, notebook in submissions(folder):
        (folder / "submitted" / student / assignment).mkdir(parents=True)
        nbformat.write(
            notebook, folder / "submitted" / student / assignment / f"{assignment}.ipynb"
        )
    (folder / "log").write_text(
        nbgrader(folder, "autograde", A1, "--student=broken", "--RunAndMark.cpu_seconds=3")
        + nbgrader(folder, "autograde", "*")
    )
    nbgrader(folder, "generate_feedback", A1)
    nbgrader(folder, "export")
    return folder


def shares(folder, student, assignment):
    """The share of its points that each autograded part earned."""
    with Gradebook(f"sqlite:///{folder}/gradebook.db") as gradebook:
        grades = gradebook.find_submission_notebook(assignment, assignment, student).grades
        return {
            g.name: round(g.auto_score / g.max_score, 2) for g in grades if g.cell_type == "code"
        }


def feedback(folder, student):
    return (folder / "feedback" / student / A1 / f"{A1}.html").read_text(encoding="utf-8")


def printed(folder, student, assignment):
    return (folder / "autograded" / student / assignment / f"{assignment}.ipynb").read_text("utf-8")


# A kernel is slow to start, so test_marks.py tries the other sources and blanks without one.
@pytest.mark.parametrize(
    ("student", "assignment", "share"),
    [("first", A1, 1), ("blank", A1, 0), *(("second", name, 1) for name in NAMES)],
)
def test_two_solutions_earn_everything_and_a_blank_nothing(course, assignment, student, share):
    parts = [part for name, part in OTHER if name == assignment]
    failed = re.findall("FAILED.*|.*was stopped.*", printed(course, student, assignment))
    assert shares(course, student, assignment) == dict.fromkeys(parts, share), failed


def test_the_library_a_constant_and_a_friends_answers_earn_nothing(course):
    got = shares(course, "faulty", A1)
    # Four digits of a friend's answer are right by chance about once in a thousand.
    assert got.pop("report") < 0.5
    assert got == {"factors": 0, "transfer": 0, "outage": 1, "relief": 0}
    page = feedback(course, "faulty")
    assert all(text in page for text in ("called mgtutor", "# expected: ", "# received: 15"))
    assert "&lt;script&gt;mine" in page and "<script>mine" not in page


def test_a_flipped_multiplier_and_a_missing_projection_lose_their_points(course):
    got = shares(course, "faulty", A4)
    assert got == {"slopes": 0.67, "step": 0.67, "iterate": 1, "solve": 1, "report": 1}
    assert "multiplier has the wrong sign" in printed(course, "faulty", A4)
    assert "projection is missing" in printed(course, "faulty", A4)


def test_an_error_in_the_first_part_costs_no_other(course):
    got = shares(course, "faulty", A3)
    assert got == {"shedding": 0, "clearing": 1, "dispatch": 1, "report": 1}
    assert "a right `shedding` in place of yours" in printed(course, "faulty", A3)
    assert "np.asarray(lmp)" not in printed(course, "faulty", A3)


def test_a_friends_notebook_loses_the_points_for_its_numbers(course):
    got = shares(course, "copier", A1)
    assert got == {"factors": 1, "transfer": 1, "outage": 1, "relief": 1, "report": 0}
    assert "'copier' handed in the numbers issued to 'first'" in (course / "log").read_text()
    assert "first" not in re.search("The numbers of student.*", feedback(course, "copier"))[0]


def test_loops_crashes_and_changed_cells_cost_only_what_they_touch(course):
    got = shares(course, "broken", A1)
    assert got == {"factors": 1, "transfer": 0, "outage": 0, "relief": 1, "report": 1}
    assert "endless loop" in feedback(course, "broken")


def test_the_export_has_every_student(course):
    with open(course / "grades.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["assignment"] == A1]
    scores = {row["student_id"]: float(row["score"]) for row in rows}
    assert sorted(scores) == sorted(STUDENTS)
    assert (scores["first"], scores["broken"], scores["absent"]) == (70, 45, 0)


def test_students_see_no_secret_solution_or_hidden_test(course):
    secret = (course / SECRET).read_text().strip()
    assert "SEEN" in feedback(course, "broken")
    for folder in ("release", "handouts", "autograded", "feedback"):
        for path in (course / folder).rglob("*.*"):
            assert secret not in path.read_text(encoding="utf-8")
    unseen = json.loads((course / "held_back" / A6 / "second.json").read_text())["data"]["unseen"]
    assert unseen[:40] not in printed(course, "second", A6)
    assert "HIDDEN" not in feedback(course, "blank")
    assert "Rubric" not in feedback(course, "blank")
    for name in NAMES:
        assert [p.name for p in (course / "handouts/blank" / name).iterdir()] == [f"{name}.ipynb"]
        given = "\n".join(cell.source for cell in handout(course, "blank", name, False).cells)
        whole = "\n".join(cell.source for cell in source(name).cells)
        hidden = re.findall(r"(?s)BEGIN (?:SOLUTION|HIDDEN TESTS)(.*?)### END", whole)
        lines = [line.strip() for text in hidden for line in text.splitlines()]
        assert [line for line in lines if len(line) > 40 and line in given] == []
        assert len(lines) > 20 and "Rubric" not in given


def test_running_again_loses_nothing(course, run, tmp_path):
    folder = shutil.copytree(course, tmp_path / "copy")
    for name in (f"recipes/{A1}.py", "nbgrader_config.py", f"handouts/first/{A1}/{A1}.ipynb"):
        with open(folder / name, "a") as file:
            file.write("\n")

    def everything():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before = everything()
    assert run("course", folder, "--instructor")[0] == 0
    status, _, err = run("handout", A1, folder / "class.csv", "--course", folder)
    assert status == 0 and "--force" in err
    assert everything() == before
    out = run("handout", A1, folder / "class.csv", "--course", folder, "--force", "--json")[1]
    assert json.loads(out)["written"] == [f"handouts/first/{A1}/{A1}.ipynb"]


def test_issued_numbers_outlast_a_change_to_the_recipe(course, tmp_path):
    folder = shutil.copytree(course, tmp_path / "copy")
    (folder / "recipes" / f"{A1}.py").write_text("def draw(rng):\n    return {'p': 1}")
    assert Course(folder).numbers(A1, "first") == Course(course).draw(A1, ["first"])["first"]
    assert Course(folder).numbers(A1, "late") == {"p": 1}


@pytest.mark.parametrize("student", ["../x", "FIRST"])
def test_a_bad_id_writes_nothing(course, run, tmp_path, student):
    (tmp_path / "list.csv").write_text(f"id\nnew\n{student}\n")
    before = sorted(course.rglob("*"))
    status, _, err = run("handout", A1, tmp_path / "list.csv", "--course", course)
    assert status == 2 and repr(student) in err
    assert sorted(course.rglob("*")) == before
