"""Who is in the class, and whom a learning platform means by the name that it gives a file."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import permutations

from nbgrader.api import Gradebook

from mgcourse.grading.class_list import ClassList, is_id_column, is_name_column, plain
from mgcourse.grading.folder import Course
from mgcourse.grading.records import read_record, write_record

ROSTER = "roster.json"
# Canvas and Moodle are as their source builds them; see docs/instructors.md.
_CANVAS = re.compile(r"(?P<name>.*?)_(?P<late>(?i:late)_)?(?P<id>\d+)_(?P<order>\d+)_")
_MOODLE = re.compile(r"(?P<name>.*?)_(?P<id>\d+)_assignsubmission_")
_ANONYMOUS = "Participant"  # every name in Moodle, under anonymous marking
_BLACKBOARD = re.compile(r"(?P<head>.*?)_attempt_(?P<time>\d{4}(-\d\d){5})_")
_MAX_NAME_PARTS = 4  # every order of them is stored
_MAX_DIGITS = 30  # of a file's id, since Python refuses to read a very long integer


@dataclass(frozen=True)
class Sender:
    """What a file's path says of who handed it in.

    Attributes
    ----------
    label : str
        The platform's word for the person, or "" if the path has none.
    students : set or None
        Those in the class who fit it. None if the class list has nothing to compare it with.
    order : int or None
        Larger for a later upload, where the platform tells.
    """

    label: str = ""
    students: set[str] | None = None
    order: int | None = None
    late: bool = False


def open_gradebook(course: Course) -> Gradebook:
    """nbgrader's database of students and marks."""
    return Gradebook(f"sqlite:///{course.folder.resolve() / 'gradebook.db'}")


def enrol(course: Course, listed: ClassList) -> None:
    """Add these students to the gradebook, and keep the list's names and ids for them."""
    path = course.folder / ROSTER
    students = read_record(path).get("students", {})
    for student, row in listed.rows.items():
        known = students.setdefault(student, {})
        for header, cell in zip(listed.header, row, strict=False):
            if cell and (is_id_column(header) or is_name_column(header)):
                known[header] = cell
    write_record(path, column=listed.column, students=students)
    # Names stay out of the gradebook: nbgrader's export would write them without quoting.
    with open_gradebook(course) as gradebook:
        enrolled = {student.id for student in gradebook.students}
        for student in sorted(listed.rows.keys() - enrolled):
            gradebook.add_student(student)


def id_column(course: Course) -> str | None:
    """The column of the class list by which copies were last handed out."""
    return read_record(course.folder / ROSTER).get("column")


class Roster:
    """The enrolled `students`, and the ways to look one up."""

    def __init__(self, course: Course) -> None:
        with open_gradebook(course) as gradebook:
            self.students = {student.id for student in gradebook.students}
        # The students by a kind of key, and then by its value. The kinds are the class list's
        # columns of ids, "any" for all of those, and "name".
        self._by: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for student in self.students:
            self._by["any"][student.lower()].add(student)
        for student, cells in read_record(course.folder / ROSTER).get("students", {}).items():
            names = []
            for header, cell in cells.items():
                if is_id_column(header):
                    last_word = cell.split()[-1]  # Moodle writes "Participant 311"
                    self._by[plain(header)][last_word].add(student)
                    self._by["any"][cell.lower()].add(student)
                if is_name_column(header):
                    names.append(cell)
                    self._add_name(student, cell.split(","))  # "Last, First"
            self._add_name(student, names)

    def sender(self, path: str, notebooks: list[str]) -> Sender:
        """The outermost part of the `path` that names someone decides: students name the rest."""
        *folders, file = path.split("/")
        for folder in folders:
            sender = self._sender_in(folder, notebooks, is_file=folder.lower().endswith(".zip"))
            if sender:
                return sender
        return self._sender_in(file, notebooks, is_file=True) or Sender()

    def _sender_in(self, part: str, notebooks: list[str], is_file: bool) -> Sender | None:
        """Whom one part of a path names, in any platform's way."""
        moodle = _MOODLE.match(part)
        if moodle:
            return self._from_moodle(moodle["name"], moodle["id"])
        blackboard = _BLACKBOARD.match(part)
        if blackboard:
            return self._from_blackboard(blackboard["head"], blackboard["time"])
        any_notebook = "|".join(re.escape(name) for name in notebooks)
        by_hand = re.match(f"(?P<id>.+?)_({any_notebook})", part)
        student_id = by_hand["id"] if by_hand else part
        students = self._find("any", student_id.lower())
        if students:
            return Sender(min(students), students)
        canvas = _CANVAS.match(part)
        return self._from_canvas(canvas) if canvas and is_file else None

    def _from_moodle(self, name: str, number: str) -> Sender:
        # The number is not the user's id, and only a grading worksheet lists it.
        named = None if name == _ANONYMOUS else self._find("name", plain(name))
        return Sender(f"{name} ({number})", self._find("identifier", number) or named)

    def _from_blackboard(self, head: str, time: str) -> Sender:
        """`head` is TITLE_USERNAME. Both may hold underscores, so try the longest name first."""
        order = int(time.replace("-", ""))
        rest = head.lower()
        while "_" in rest:
            _, rest = rest.split("_", 1)
            students = self._find("any", rest)
            if students:
                return Sender(head, students, order)
        # Nobody fits, but that says something only if the class list has usernames.
        return Sender(head, self._find("username", ""), order)

    def _from_canvas(self, found: re.Match) -> Sender:
        students = self._find("id", found["id"])
        if students is None:
            students = self._find("name", plain(found["name"]))
        order = int(found["order"][:_MAX_DIGITS])
        return Sender(f"{found['name']} ({found['id']})", students, order, bool(found["late"]))

    def _add_name(self, student: str, parts: list[str]) -> None:
        """A platform may join the parts of a name in any order."""
        for ordered in permutations(parts[:_MAX_NAME_PARTS]):
            name = plain("".join(ordered))
            if name:
                self._by["name"][name].add(student)

    def _find(self, kind: str, value: str) -> set[str] | None:
        """The students with this `value`, or None if the class list has no key of this `kind`."""
        return self._by[kind].get(value, set()) if kind in self._by else None
