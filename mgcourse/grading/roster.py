"""Who is in the class, and whom a learning platform means by the name that it gives a file."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import count, permutations
from typing import Any

from nbgrader.api import Gradebook

from mgcourse.grading.class_list import ClassList, is_id_column, is_name_column, plain
from mgcourse.grading.folder import VERSION, Course, _read_record
from mgreaders.files import replacing

ROSTER = "roster.json"
# Canvas and Moodle are as their source builds them; see docs/instructors.md.
_CANVAS = re.compile(r"(?P<name>.*?)_(?P<late>(?i:late)_)?(?P<id>\d+)_(?P<order>\d+)_")
_MOODLE = re.compile(r"(?P<name>.*?)_(?P<id>\d+)_assignsubmission_")
_ANONYMOUS = "Participant"  # every name in Moodle, under anonymous marking
_BLACKBOARD = re.compile(r"(?P<head>.*?)_attempt_(?P<order>\d{4}(-\d\d){5})_")


@dataclass(frozen=True)
class Sender:
    """What a file's path says of who handed it in.

    Attributes
    ----------
    label : str
        The platform's word for the person, or "" if the path has none.
    students : frozenset or None
        Those in the class who fit it. None if the class list has nothing to compare it with.
    order : int or None
        Larger for a later upload, where the platform tells.
    """

    label: str = ""
    students: frozenset[str] | None = None
    order: int | None = None
    late: bool = False


def open_gradebook(course: Course) -> Gradebook:
    """nbgrader's database of students and marks."""
    return Gradebook(f"sqlite:///{course.folder.resolve() / 'gradebook.db'}")


def enrol(course: Course, listed: ClassList) -> None:
    """Add these students to the gradebook, and keep the list's names and ids for them."""
    keep = [i for i, x in enumerate(listed.header) if is_id_column(x) or is_name_column(x)]
    students = _recorded(course).get("students", {})
    for student, row in zip(listed.ids, listed.rows, strict=True):
        known = {listed.header[i]: row[i] for i in keep if row[i]}
        students[student] = students.get(student, {}) | known
    with replacing(course.folder / ROSTER) as scratch:
        record = {"version": VERSION, "column": listed.column, "students": students}
        scratch.write_text(json.dumps(record))
    # Names stay out of the gradebook: nbgrader's export would write them without quoting.
    with open_gradebook(course) as gradebook:
        for student in sorted(set(listed.ids) - {known.id for known in gradebook.students}):
            gradebook.add_student(student)


def id_column(course: Course) -> str | None:
    """The column of the class list by which copies were last handed out."""
    return _recorded(course).get("column")


class Roster:
    """The enrolled `students`, and the ways to look one up."""

    def __init__(self, course: Course) -> None:
        with open_gradebook(course) as gradebook:
            self.students = {student.id for student in gradebook.students}
        self._by: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for student in self.students:
            self._by["any"][student.lower()].add(student)
        for student, cells in _recorded(course).get("students", {}).items():
            for header in filter(is_id_column, cells):
                self._by[plain(header)][cells[header].split()[-1]].add(student)
                self._by["any"][cells[header].lower()].add(student)
            names = [cells[header] for header in filter(is_name_column, cells)]
            for parts in [*(x.split(",") for x in names), names]:  # "Last, First", or two cells
                for order in permutations(parts[:4]):
                    if name := plain("".join(order)):
                        self._by["name"][name].add(student)

    def sender(self, path: str, notebooks: list[str]) -> Sender:
        """The outermost part of the `path` that names someone decides: students name the rest."""
        for later, part in zip(count(path.count("/"), -1), path.split("/")):
            is_file = not later or part.lower().endswith(".zip")
            if found := _MOODLE.match(part):
                # The number is not the user's id, and only a grading worksheet lists it.
                named = None if found["name"] == _ANONYMOUS else self._named(found["name"])
                students = self._find("identifier", found["id"]) or named
                return Sender(f"{found['name']} ({found['id']})", students)
            if found := _BLACKBOARD.match(part):
                head = found["head"]  # the assignment's title and the username
                ends = [head[cut.end() :].lower() for cut in re.finditer("_", head)]
                known = [self._find("any", end) for end in ends]
                students = next(filter(None, known), self._find("username", ""))
                return Sender(head, students, int(found["order"].replace("-", "")))
            own = re.match(f"(.+?)_({'|'.join(map(re.escape, notebooks))})", part)
            if students := self._find("any", (own[1] if own else part).lower()):
                return Sender(min(students), students)
            if is_file and (found := _CANVAS.match(part)):
                students = self._find("id", found["id"])
                students = self._named(found["name"]) if students is None else students
                label = f"{found['name']} ({found['id']})"
                return Sender(label, students, int(found["order"][:30]), bool(found["late"]))
        return Sender()

    def _named(self, name: str) -> frozenset[str] | None:
        return self._find("name", plain(name))

    def _find(self, kind: str, value: str) -> frozenset[str] | None:
        return frozenset(self._by[kind].get(value, ())) if kind in self._by else None


def _recorded(course: Course) -> dict[str, Any]:
    path = course.folder / ROSTER
    return _read_record(path) if path.exists() else {}
