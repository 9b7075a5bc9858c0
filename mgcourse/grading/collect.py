"""Filing a platform's download under the students who handed it in."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from mgcourse.course import write_new
from mgcourse.grading.download import MAX_BYTES, Upload
from mgcourse.grading.folder import Course
from mgcourse.grading.identify import Notebook, Releases
from mgcourse.grading.roster import Roster, Sender
from mgreaders.files import read_bytes


@dataclass(frozen=True)
class Work:
    """The upload `file`, which is the released notebook `name` as `student` handed it in."""

    file: str
    student: str
    name: str
    notebook: Notebook
    sender: Sender


@dataclass
class Collection:
    """What became of each file. `unplaced` and `notes` pair a file with a sentence."""

    work: list[Work] = field(default_factory=list)
    unplaced: list[tuple[str, str]] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)


def sort_out(course: Course, assignment: str, uploads: list[Upload]) -> Collection:
    """At most one upload for each student and notebook. Nothing is written."""
    releases = Releases(course, assignment)
    roster = Roster(course)
    result = Collection()
    rivals = defaultdict(list)
    for upload in uploads:
        if isinstance(found := _identify(upload, releases, roster), str):
            result.unplaced.append((upload.name, found))
        else:
            rivals[found.student, found.name].append(found)
    for (student, _), works in rivals.items():
        best = _best(works, releases)
        if len({work.notebook.cells for work in best}) > 1:
            why = f"Several files may be the work of {student!r}. Collect the right one alone."
            result.unplaced += [(work.file, why) for work in works]
            continue
        result.work.append(chosen := best[0])
        passed = (work.file for work in works if work is not chosen)
        result.notes += [(file, f"Passed over for {chosen.file!r}.") for file in passed]
        if (owners := releases.owners(chosen.notebook)) and student not in owners:
            why = f"{student!r} handed it in, but it holds the numbers of {min(owners)!r}."
            result.notes.append((chosen.file, why))
    return result


def collect(course: Course, assignment: str, uploads: list[Upload], replace: bool) -> Collection:
    """Write each student's work into ``submitted/``. With `replace`, earlier work is set aside."""
    result = sort_out(course, assignment, uploads)
    for work in list(result.work):
        name = f"submitted/{work.student}/{assignment}/{work.name}.ipynb"
        if (path := course.folder / name).is_file():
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
    names = (folder / f"{path.stem}.{n}{path.suffix}" for n in count(1))
    return path.rename(next(name for name in names if not name.exists()))


def _identify(upload: Upload, releases: Releases, roster: Roster) -> Work | str:
    """The work in an upload, or why it cannot be placed."""
    if upload.fault or not (notebook := Notebook.of(upload.content)):
        return upload.fault or "It is not a notebook, or it is cut off."
    assignment, name = releases.which(notebook, upload.name.rpartition("/")[2]) or ("", "")
    if assignment != releases.assignment:
        return f"It is a notebook of {assignment or 'no released assignment'}."
    sender = roster.sender(upload.name, releases.names)
    owners = releases.owners(notebook) & roster.students
    # The platform knows who logged in. The notebook decides only what that leaves open.
    students = owners if sender.students is None else set(sender.students)
    students = students & owners if len(students) > 1 else students
    if len(students) == 1:
        return Work(upload.name, min(students), name, notebook, sender)
    if sender.students is None:
        why = "Neither its name nor its numbers show whose it is."
    elif sender.students:
        why = f"It may be from any of {', '.join(map(repr, sorted(sender.students)))}."
    else:
        why = f"{sender.label!r} is not on the class list that `handout` saw."
    why += f" It holds the numbers of {min(owners)!r}." if len(owners) == 1 else ""
    return f"{why} To file it, name it ID_{name}.ipynb and collect it alone."


def _best(works: list[Work], releases: Releases) -> list[Work]:
    """Of the uploads that point to one student, those that nothing speaks against."""
    works = [x for x in works if x.sender.students == {x.student}] or works
    if len({x.sender.label for x in works}) > 1:  # they come from several people
        return works
    works = [x for x in works if releases.is_worked(x.notebook, x.name)] or works
    if any(x.sender.order is None for x in works):
        return works
    last = max(x.sender.order or 0 for x in works)
    return [x for x in works if x.sender.order == last]
