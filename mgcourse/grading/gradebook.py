"""The marks, in the layout of a learning platform's class list."""

import csv
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mgcourse.grading.class_list import ClassList, plain
from mgcourse.grading.folder import Course
from mgcourse.grading.restore import DIGEST, digest
from mgcourse.grading.roster import open_gradebook
from mgreaders.spreadsheet import write_csv
from mgtutor.base.errors import InputError

# The columns about a student, in the order and the spelling on which Canvas insists.
_CANVAS = (
    "Student",
    "LastName",
    "FirstName",
    "ID",
    "SIS User ID",
    "SIS Login ID",
    "Integration ID",
    "Root Account",
    "Section",
)
# A column of marks, as Canvas, Moodle and Blackboard head it.
_TITLES = (
    r"(?P<title>.+) \(\d+\)",
    r"(?:[^:]+: )?(?P<title>.+) \((?:Real|Percentage|Letter)\)",
    r"(?P<title>.+?) ?(?:\[.*\])? ?\|\d+",
)


@dataclass
class Marks:
    """Each assignment's `points`, and its `marks` by student.

    Work that is `unread` has the marks so far. Work that is `ungraded` has none. Both list pairs
    of an assignment and a student.
    """

    points: dict[str, float] = field(default_factory=dict)
    marks: dict[str, dict[str, float]] = field(default_factory=dict)
    unread: list[tuple[str, str]] = field(default_factory=list)
    ungraded: list[tuple[str, str]] = field(default_factory=list)


def read_marks(course: Course, wanted: list[str]) -> Marks:
    """The marks of the `wanted` assignments, or else of all that were handed out or handed in."""
    result = Marks()
    with open_gradebook(course) as gradebook:
        known = {assignment.name: assignment for assignment in gradebook.assignments}
        for name in wanted:
            course.release(name)  # refuses one that is not released
        for name in sorted((set(wanted) & set(known)) or known):
            folders = sorted(course.folder.glob(f"submitted/*/{name}"))
            if not (wanted or folders or any(course.folder.glob(f"handouts/*/{name}"))):
                continue
            graded = {work.student_id: work for work in known[name].submissions}
            handed_in = {folder.parent.name for folder in folders if any(folder.iterdir())}
            result.points[name] = known[name].max_score
            result.marks[name] = {}
            for student in sorted(handed_in | set(graded)):
                work = graded.get(student)
                if work and _is_graded(course, work):
                    score = max(work.score - work.late_submission_penalty, 0)
                    result.marks[name][student] = round(score, 2)
                    if work.needs_manual_grade:
                        result.unread.append((name, student))
                elif student in handed_in:
                    result.ungraded.append((name, student))
    if not result.points:
        raise InputError("No assignment has been handed out yet, so there are no marks.")
    return result


def write_gradebook(path: Path, listed: ClassList, marks: Marks) -> dict[str, str]:
    """Write a CSV to upload, and return the header of each assignment's column.

    The list's other marks are left out, as they may be older than those on the platform.
    """
    header = listed.header
    mark_places = {name: _column(header, name) for name in marks.points}
    headers = {name: name if i is None else header[i] for name, i in mark_places.items()}
    places = {plain(text): i for i, text in enumerate(header)}
    has_names = "student" in places or "lastname" in places
    is_canvas = has_names and "id" in places and "section" in places
    rows = []
    # `about` has the headers of the columns that describe a student, by their places in the list.
    if is_canvas:
        about = {places[plain(text)]: text for text in _CANVAS if plain(text) in places}
        blanks = [""] * (len(about) - 1)
        points = [f"{most:g}" for most in marks.points.values()]
        rows.append(["Points Possible", *blanks, *points])
    else:
        about = {
            i: text
            for i, text in enumerate(header)
            if i not in mark_places.values() and not _title(text)
        }
    for student, row in listed.rows.items():
        cells = [row[i] for i in about]
        for name, place in mark_places.items():
            entered = "" if place is None else row[place]
            cells.append(_mark_cell(marks.marks[name].get(student), entered))
        rows.append(cells)
    # Blackboard wants every cell in quotation marks.
    quoting = csv.QUOTE_MINIMAL if is_canvas else csv.QUOTE_ALL
    write_csv(path, [*about.values(), *headers.values()], rows, quoting)
    return headers


def _mark_cell(mark: float | None, entered: str) -> str:
    if mark is not None:
        return f"{mark:g}"
    # A blank would wipe out a mark or an excusal that was entered on the platform.
    return entered.replace(",", ".") if re.fullmatch(r"\d+([.,]\d+)?|EX", entered) else ""


def _title(header: str) -> str:
    """The assignment's title in the header of a column of marks, or "" for another column."""
    for form in _TITLES:
        found = re.fullmatch(form, header)
        if found:
            return found["title"]
    return ""


def _column(header: list[str], assignment: str) -> int | None:
    """The list's column for an assignment, whose header holds the platform's id of it."""
    fits = [i for i, text in enumerate(header) if plain(_title(text) or text) == plain(assignment)]
    # Moodle may list one mark in three forms. The one in points goes first.
    return min(fits, key=lambda i: header[i].endswith(("(Percentage)", "(Letter)")), default=None)


def _is_graded(course: Course, work: Any) -> bool:
    """Whether autograding got through, and on what is filed now.

    nbgrader keeps a score of 0 for work on which it failed, and the old score for replaced work.
    """
    done = 0
    for notebook in work.notebooks:
        name = f"{work.student_id}/{work.assignment.name}/{notebook.name}.ipynb"
        filed = course.folder / "submitted" / name
        graded = course.folder / "autograded" / name
        if graded.is_file():
            seen = json.loads(graded.read_bytes())["metadata"].get(DIGEST)
            if seen and filed.is_file() and seen != digest(filed):
                return False
            done += 1
    return done > 0
