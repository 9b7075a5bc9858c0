"""Filing a platform's download under the students who handed it in."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mgcourse.course import write_new
from mgcourse.grading.download import MAX_BYTES, Upload
from mgcourse.grading.folder import Course
from mgcourse.grading.identify import Notebook, Releases, find_owners
from mgcourse.grading.marking import Numbers
from mgcourse.grading.roster import Roster, Sender
from mgreaders.files import read_bytes


@dataclass(frozen=True)
class Work:
    """The upload `file`, which is the released notebook `name` as `student` handed it in.

    If it seems to hold another student's numbers, that student is the `lender`.
    """

    file: str
    student: str
    name: str
    notebook: Notebook
    sender: Sender
    lender: str | None = None


@dataclass
class Collection:
    """What became of each file. `unplaced` and `notes` pair a file with a sentence."""

    work: list[Work] = field(default_factory=list)
    unplaced: list[tuple[str, str]] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)


class _Unplaced(Exception):
    """An upload cannot be filed. The message says why."""


def sort_out(course: Course, assignment: str, uploads: list[Upload]) -> Collection:
    """At most one upload for each student and notebook. Nothing is written."""
    releases = Releases(course, assignment)
    issued = course.issued(assignment)
    roster = Roster(course)
    result = Collection()
    by_student = defaultdict(list)
    for upload in uploads:
        try:
            work = _identify(upload, releases, roster, issued)
            by_student[work.student, work.name].append(work)
        except _Unplaced as reason:
            result.unplaced.append((upload.name, str(reason)))
    for (student, _), copies in by_student.items():
        chosen = choose_copy(copies, releases)
        if chosen is None:
            why = f"Several files may be the work of {student!r}. Collect the right one alone."
            result.unplaced += [(work.file, why) for work in copies]
            continue
        result.work.append(chosen)
        for work in copies:
            if work is not chosen:
                result.notes.append((work.file, f"Passed over for {chosen.file!r}."))
        if chosen.lender:
            why = f"{student!r} handed it in, but it holds the numbers of {chosen.lender!r}."
            result.notes.append((chosen.file, why))
    return result


def choose_copy(copies: list[Work], releases: Releases) -> Work | None:
    """Of one student's copies of a notebook, the one to grade, or None if that is in doubt."""
    copies = [work for work in copies if work.sender.students == {work.student}] or copies
    senders = {work.sender.label for work in copies}
    if len(senders) == 1:  # nothing can rank the files of different people
        copies = [work for work in copies if releases.is_worked(work.notebook, work.name)] or copies
        orders: list[Any] = [work.sender.order for work in copies]
        if None not in orders:
            copies = [work for work in copies if work.sender.order == max(orders)]
    versions = {work.notebook.cells for work in copies}
    return copies[0] if len(versions) == 1 else None


def collect(course: Course, assignment: str, uploads: list[Upload], replace: bool) -> Collection:
    """Write each student's work into ``submitted/``. With `replace`, earlier work is set aside."""
    result = sort_out(course, assignment, uploads)
    for work in list(result.work):
        name = f"submitted/{work.student}/{assignment}/{work.name}.ipynb"
        path = course.folder / name
        if path.is_file():
            earlier = Notebook.of(read_bytes(path, MAX_BYTES))
            if earlier is None or earlier.cells != work.notebook.cells:
                if not replace:
                    result.work.remove(work)
                    why = f"Other work of {work.student!r} is filed. --replace sets that aside."
                    result.unplaced.append((work.file, why))
                    continue
                moved = set_aside(course, path).relative_to(course.folder).as_posix()
                again = f"nbgrader autograde {assignment} --student {work.student} --force"
                result.notes.append((work.file, f"The earlier work is in {moved}. Run `{again}`."))
        written, kept = write_new(course.folder, {name: work.notebook.content})
        result.written += written
        result.kept += kept
    return result


def set_aside(course: Course, path: Path) -> Path:
    """Move a file of ``submitted/`` to ``replaced/``, under a name that is free."""
    folder = course.folder / "replaced" / path.parent.parent.name / path.parent.name
    folder.mkdir(parents=True, exist_ok=True)
    number = 1
    while True:
        target = folder / f"{path.stem}.{number}{path.suffix}"
        if not target.exists():
            return path.rename(target)
        number += 1


def _identify(
    upload: Upload, releases: Releases, roster: Roster, issued: dict[str, Numbers]
) -> Work:
    """Which notebook an upload is, and who handed it in."""
    notebook = Notebook.of(upload.content)
    if notebook is None:
        raise _Unplaced(upload.fault or "It is not a notebook, or it is cut off.")
    assignment, name = releases.which(notebook, file_name=upload.name.split("/")[-1])
    if assignment != releases.assignment:
        raise _Unplaced(f"It is a notebook of {assignment or 'no released assignment'}.")
    sender = roster.sender(upload.name, releases.names)
    owners = find_owners(json.loads(notebook.content)["cells"], issued)
    enrolled_owners = owners.likely & roster.students
    # The platform knows who logged in. The notebook decides only what that leaves open.
    students = enrolled_owners if sender.students is None else sender.students
    if len(students) > 1:
        students = students & enrolled_owners
    if len(students) == 1:
        (student,) = students
        return Work(upload.name, student, name, notebook, sender, owners.lender(student))

    if sender.students is None:
        why = "Neither its name nor its numbers show whose it is."
    elif sender.students:
        why = f"It may be from any of {', '.join(map(repr, sorted(sender.students)))}."
    else:
        why = f"{sender.label!r} is not on the class list that `handout` saw."
    if len(enrolled_owners) == 1:
        why += f" It holds the numbers of {min(enrolled_owners)!r}."
    raise _Unplaced(f"{why} To file it, name it ID_{name}.ipynb and collect it alone.")
