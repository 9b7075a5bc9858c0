"""Whether every variant of an assignment can be solved, and how long a class takes to grade."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat

from mgcourse.grading import probe
from mgcourse.grading.folder import Course, create_course
from mgcourse.grading.marking import Questions
from mgcourse.grading.numbers_cell import NUMBERS_CELL, grade_id, numbers_source
from mgtutor.base.tables import Table
from mgtutor.teach.grading import Part

VARIANTS = 200
CLASS = 30
FRIENDS = 10
SITES = 40
OTHER_SOLUTIONS = Path(__file__).parents[1] / "tests/mgcourse/grading/other_solutions.txt"


def run() -> Iterator[Table]:
    """All measures use a new course, and so a new secret."""
    with TemporaryDirectory() as scratch:
        create_course(Path(scratch))
        course = Course(Path(scratch))
        yield grade_a_class(course, "a1_congestion")
        header = ["assignment", "full marks", "a friend's answers pass", "CPU each"]
        for path in sorted(course.folder.glob("source/*")):
            yield Table("Variants", header, [solve_variants(course, path.name)])
        yield mark_policies(course)


def solve_variants(course: Course, assignment: str, count: int = VARIANTS) -> list[str]:
    """Run the source notebook's code on each student's numbers, and mark it by the hidden tests."""
    solved = passed = tried = 0
    friends: list[dict[str, Any]] = []
    start = time.process_time()
    for student in map(str, range(count)):
        names = run_source(course, assignment, student)
        parts = course.parts(assignment, student)
        marks = [part.run(partial(ask, names)) for part in parts.values()]
        solved += all(share == 1 for share, _ in marks)
        for line in (line for share, lines in marks if share < 1 for line in lines):
            print(f"{assignment}, variant {student}: {line}", file=sys.stderr)
        for part in (part for part in parts.values() if part.personal):
            # A policy is one check, which a friend's passes if it earns everything.
            checks = len(part.checks) if isinstance(part, Part) else 1
            for friend in friends:
                passed += int(part.run(partial(ask, friend))[0] * checks + 1e-9)
                tried += checks
        friends = [*friends, names][-FRIENDS:]
    each = (time.process_time() - start) / count
    return [assignment, f"{solved} of {count}", f"{passed} of {tried:,}", f"{each:.2f} s"]


def mark_policies(course: Course, count: int = SITES) -> Table:
    """The share of the sixth assignment's policy part that sound and poor policies earn."""
    search = OTHER_SOLUTIONS.read_text(encoding="utf-8").split("# %% a6_battery policy")[1]
    head = "def policy(t, level, z, outage): return "
    # Each runs among the names of the solution, in this order.
    policies = {
        "the solution, by Bellman's equation": "",
        "the same, blind to outages": (
            "J = cost_to_go(SimpleNamespace(**vars(site) | {'fail': 0}), grid, typical)"
        ),
        "hourly levels, tuned on sampled days": search,
        "the rule": f"{head}rule(t, level, z, outage)",
        "an idle battery": f"{head}0",
        "the net load, whatever the level": f"{head}z",
    }
    shares: dict[str, list[float]] = {about: [] for about in policies}
    for student in (f"site{n}" for n in range(count)):
        names = run_source(course, "a6_battery", student)
        part = course.parts("a6_battery", student)["policy"]
        for about, code in policies.items():
            exec(code, names)
            shares[about].append(part.run(partial(ask, names))[0])
    rows = [
        [about, f"{got.count(1)} of {count}", f"{sum(got) / count:.0%}"]
        for about, got in shares.items()
    ]
    return Table("A battery's policy", ["policy", "full marks", "mean mark"], rows)


def run_source(course: Course, assignment: str, student: str) -> dict[str, Any]:
    """Issue numbers to a student, and return the names that the source notebook sets on them."""
    course.record(assignment, course.draw(assignment, [student]))
    notebook = nbformat.read(course.folder / "source" / assignment / f"{assignment}.ipynb", 4)
    names: dict[str, Any] = {}
    for cell in notebook.cells:
        if grade_id(cell) == NUMBERS_CELL:
            exec(numbers_source(course.numbers(assignment, student), student), names)
        elif cell.cell_type == "code":
            exec(cell.source, names)
    return names


def ask(names: dict[str, Any], questions: Questions, watch: bool) -> Any:
    """The reply of a kernel that holds `names`."""
    return json.loads(probe.answer(names, questions, watch))


def grade_a_class(course: Course, assignment: str) -> Table:
    """Time `nbgrader autograde` on a class that hands in the solution."""

    def nbgrader(*arguments: str) -> None:
        command = [sys.executable, "-m", "nbgrader", *arguments]
        subprocess.run(command, cwd=course.folder, check=True, capture_output=True)

    nbgrader("generate_assignment", assignment)
    for student in range(CLASS):
        target = course.folder / "submitted" / f"s{student}" / assignment
        shutil.copytree(course.folder / "source" / assignment, target)
    before = os.times()
    nbgrader("autograde", assignment)
    after = os.times()
    cpu = sum(after[2:4]) - sum(before[2:4])
    nbgrader("export")
    rows = (course.folder / "grades.csv").read_text().splitlines()[1:]
    scores = ", ".join(sorted({row.split(",")[-2] for row in rows}))
    row = [assignment, str(len(rows)), scores, f"{after[4] - before[4]:.0f} s", f"{cpu:.0f} s"]
    return Table("Grading a class", ["assignment", "students", "scores", "wall", "CPU"], [row])
