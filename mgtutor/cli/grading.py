"""An instructor's commands: `handout`, `collect` and `gradebook`."""

import argparse
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgtutor.base.errors import InputError
from mgtutor.cli.common import Command, add_command, output_file
from mgtutor.cli.output import show, warn

if TYPE_CHECKING:
    from mgcourse.grading.class_list import ClassList
    from mgcourse.grading.folder import Course

NO_NBGRADER = 'nbgrader is not installed. Run `pip install "mgtutor[instructor]"`.'
_ASSIGNMENT = "a folder's name in release/"


def register(commands: Any) -> None:
    """Add the commands."""
    add = _add_grading_command(
        commands,
        "handout",
        _handout,
        "write each student's own copy of a released assignment",
        """mgtutor handout a1_congestion class.csv
        mgtutor handout a1_congestion class.xlsx --column "SIS User ID" --course autumn""",
    )
    add("assignment", metavar="ASSIGNMENT", help=_ASSIGNMENT)
    _add_class_list(add)
    add("--force", action="store_true", help="replace copies that differ from the release")

    add = _add_grading_command(
        commands,
        "collect",
        _collect,
        "file a download from Canvas, Moodle or Blackboard under the right students",
        """mgtutor collect a1_congestion submissions.zip
        mgtutor collect a1_congestion ab12_a1_congestion.ipynb --replace""",
    )
    add("assignment", metavar="ASSIGNMENT", help=_ASSIGNMENT)
    add("download", metavar="DOWNLOAD", type=Path, help="a zip, a folder or one notebook")
    add("--replace", action="store_true", help="move work that is already filed to replaced/")

    add = _add_grading_command(
        commands,
        "gradebook",
        _gradebook,
        "write the marks in the layout of a class list, ready to upload",
        """mgtutor gradebook class.csv --output marks.csv
        mgtutor gradebook class.csv --output a2.csv --assignment a2_two_stages""",
    )
    _add_class_list(add)
    add("--output", required=True, type=output_file(".csv"), metavar="FILE", help="a CSV file")
    add(
        "--assignment",
        action="append",
        default=[],
        metavar="NAME",
        help="only this one; may be repeated (all that were handed out)",
    )


def _add_grading_command(
    commands: Any, name: str, run: Command, summary: str, examples: str
) -> Any:
    """Add a command with --course, and return the function that adds its further arguments."""
    add = add_command(commands, name, run, summary, examples).add_argument
    add("--course", metavar="DIR", type=Path, default=Path(), help="the course (this folder)")
    return add


def _add_class_list(add: Any) -> None:
    add("class_list", metavar="LIST", type=Path, help="a class list: CSV or xlsx")
    add("--column", metavar="NAME", help="the header of the students' ids")


def _course(args: argparse.Namespace) -> "Course":
    if not find_spec("nbgrader"):
        raise InputError(NO_NBGRADER)
    from mgcourse.grading.folder import Course

    return Course(args.course.expanduser())


def _class_list(args: argparse.Namespace, usual: str | None = None) -> "ClassList":
    """The list by the column that was asked for, or else by the `usual` one if it has that."""
    from mgcourse.grading.class_list import read_class_list

    path = args.class_list.expanduser()
    listed = None
    if usual and not args.column:
        with suppress(InputError):
            listed = read_class_list(path, usual)
    listed = listed or read_class_list(path, args.column)
    for note in listed.notes:
        warn(f"{args.class_list}: {note}")
    return listed


def _handout(args: argparse.Namespace) -> None:
    course = _course(args)
    listed = _class_list(args)
    from mgcourse.grading.handout import hand_out
    from mgcourse.grading.roster import enrol

    written, kept, stale = hand_out(course, args.assignment, listed.ids, force=args.force)
    if stale:
        warn(
            f"{stale[0]} and {len(stale) - 1} more differ from the release. --force replaces them."
        )
    data = {
        "version": 1,
        "column": listed.column,
        "students": listed.ids,
        "written": written,
        "kept": kept,
    }
    try:
        enrol(course, listed)
    finally:  # the copies are there, even if the roster cannot be written
        show(
            args,
            data,
            f"Students: {len(listed.ids)}, by the column {listed.column!r}.",
            f"Wrote {len(written)} and kept {len(kept)} files in {course.folder / 'handouts'}.",
        )


def _collect(args: argparse.Namespace) -> None:
    course = _course(args)
    from mgcourse.grading.collect import collect
    from mgcourse.grading.download import read_download

    def students_in(folder: str) -> set[str]:
        return {path.parent.name for path in course.folder.glob(f"{folder}/*/{args.assignment}")}

    uploads = read_download(args.download.expanduser())
    result = collect(course, args.assignment, uploads, args.replace)
    late = sorted({work.student for work in result.work if work.sender.late})
    missing = sorted(students_in("handouts") - students_in("submitted"))
    for file, sentence in result.notes:
        warn(f"{file!r}: {sentence}")
    for file, reason in result.unplaced:
        warn(f"not placed: {file!r}: {reason}")
    data = {
        "version": 1,
        "placed": [{"file": work.file, "student": work.student} for work in result.work],
        "unplaced": [{"file": file, "reason": reason} for file, reason in result.unplaced],
        "written": result.written,
        "kept": result.kept,
        "late": late,
        "missing": missing,
    }
    lines = [
        f"Wrote {len(result.written)} and kept {len(result.kept)} notebooks in "
        f"{course.folder / 'submitted'}. Files not placed: {len(result.unplaced)}."
    ]
    if late:
        lines.append(f"Marked late: {', '.join(late)}.")
    if missing:
        lines.append(f"Nothing is filed for: {', '.join(missing)}.")
    show(args, data, *lines)


def _gradebook(args: argparse.Namespace) -> None:
    course = _course(args)
    from mgcourse.grading.gradebook import read_marks, write_gradebook
    from mgcourse.grading.roster import id_column

    listed = _class_list(args, id_column(course))
    marks = read_marks(course, args.assignment)
    marked = [(name, student) for name in marks.marks for student in marks.marks[name]]
    unlisted = [(name, student) for name, student in marked if student not in listed.ids]
    if marked and unlisted == marked:
        _, example = marked[0]
        raise InputError(
            f"{args.class_list}: the column {listed.column!r} has none of the ids that have marks, "
            f"such as {example!r}. Name the one that you handed out by with --column."
        )
    data = {
        "version": 1,
        "file": None,
        "columns": {},
        "marks": marks.marks,
        "unread": _flag(marks.unread, "waits for a reader, and has only its marks so far"),
        "ungraded": _flag(marks.ungraded, "was handed in, but is not autograded and has no mark"),
        "unlisted": _flag(unlisted, "has marks, but is left out as the list lacks the student"),
    }
    try:
        columns = write_gradebook(args.output, listed, marks)
    except InputError:
        lines = [f"{name}, {student}: {marks.marks[name][student]:g}" for name, student in marked]
        show(args, data, *lines)
        raise
    show(
        args,
        data | {"file": str(args.output), "columns": columns},
        f"Wrote {len(marked) - len(unlisted)} marks of {len(listed.ids)} students to "
        f"{args.output}.",
        f"Columns: {', '.join(repr(header) for header in columns.values())}.",
    )


def _flag(work: list[tuple[str, str]], trouble: str) -> list[dict[str, str]]:
    """Warn of these pairs of an assignment and a student, and return them for the JSON."""
    for assignment in dict(work):
        students = [student for name, student in work if name == assignment]
        warn(f"{assignment} {trouble}: {', '.join(students)}.")
    return [{"assignment": name, "student": student} for name, student in work]
