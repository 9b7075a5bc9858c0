"""An instructor's commands: `handout`, `collect` and `gradebook`."""

import argparse
import json
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgtutor.base.errors import InputError
from mgtutor.cli.common import Run, add_command, output_file, warn

if TYPE_CHECKING:
    from mgcourse.grading.class_list import ClassList
    from mgcourse.grading.folder import Course

NO_NBGRADER = 'nbgrader is not installed. Run `pip install "mgtutor[instructor]"`.'
_ASSIGNMENT = "a folder's name in release/"


def register(commands: Any) -> None:
    """Add the commands."""
    add = _add(
        commands,
        "handout",
        _handout,
        "write each student's own copy of a released assignment",
        """mgtutor handout a1_congestion class.csv
        mgtutor handout a1_congestion class.xlsx --column "SIS User ID" --course autumn""",
    )
    add("assignment", metavar="ASSIGNMENT", help=_ASSIGNMENT)
    _add_list(add)
    add("--force", action="store_true", help="replace copies that differ from the release")

    add = _add(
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

    add = _add(
        commands,
        "gradebook",
        _gradebook,
        "write the marks in the layout of a class list, ready to upload",
        """mgtutor gradebook class.csv --output marks.csv
        mgtutor gradebook class.csv --output a2.csv --assignment a2_two_stages""",
    )
    _add_list(add)
    add("--output", required=True, type=output_file(".csv"), metavar="FILE", help="a CSV file")
    add("--assignment", action="append", default=[], metavar="NAME",
        help="only this one; may be repeated (all that were handed out)")  # fmt: skip


def _add(commands: Any, name: str, run: Run, summary: str, examples: str) -> Any:
    add = add_command(commands, name, run, summary, examples).add_argument
    add("--course", metavar="DIR", type=Path, default=Path(), help="the course (this folder)")
    return add


def _add_list(add: Any) -> None:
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
    enrol(course, listed)
    if stale:
        warn(
            f"{stale[0]} and {len(stale) - 1} more differ from the release. --force replaces them."
        )
    if args.json:
        found = {"column": listed.column, "students": listed.ids}
        print(json.dumps({"version": 1, **found, "written": written, "kept": kept}))
        return
    print(f"Students: {len(listed.ids)}, by the column {listed.column!r}.")
    print(f"Wrote {len(written)} and kept {len(kept)} files in {course.folder / 'handouts'}.")


def _collect(args: argparse.Namespace) -> None:
    course = _course(args)
    from mgcourse.grading.collect import collect
    from mgcourse.grading.download import read_download

    uploads = read_download(args.download.expanduser())
    result = collect(course, args.assignment, uploads, args.replace)
    given, filed = (
        {x.parent.name for x in course.folder.glob(f"{kind}/*/{args.assignment}")}
        for kind in ("handouts", "submitted")
    )
    late = sorted({x.student for x in result.work if x.sender.late})
    missing = sorted(given - filed)
    for file, sentence in result.notes:
        warn(f"{file!r}: {sentence}")
    for file, reason in result.unplaced:
        warn(f"not placed: {file!r}: {reason}")
    if args.json:
        data = {
            "version": 1,
            "placed": [{"file": x.file, "student": x.student} for x in result.work],
            "unplaced": [{"file": file, "reason": reason} for file, reason in result.unplaced],
        }
        lists = {"written": result.written, "kept": result.kept, "late": late, "missing": missing}
        print(json.dumps(data | lists))
        return
    counts = f"Wrote {len(result.written)} and kept {len(result.kept)} notebooks"
    print(f"{counts} in {course.folder / 'submitted'}. Files not placed: {len(result.unplaced)}.")
    for label, students in {"Marked late": late, "Nothing is filed for": missing}.items():
        if students:
            print(f"{label}: {', '.join(students)}.")


def _gradebook(args: argparse.Namespace) -> None:
    course = _course(args)
    from mgcourse.grading.gradebook import read_marks, write_gradebook
    from mgcourse.grading.roster import id_column

    listed = _class_list(args, id_column(course))
    marks = read_marks(course, args.assignment)
    output = Path(args.output)
    if output.exists() and output.samefile(args.class_list.expanduser()):
        raise InputError(f"{output} is the class list. Give --output another name.")
    marked = [(name, student) for name, own in marks.marks.items() for student in own]
    unlisted = [pair for pair in marked if pair[1] not in listed.ids]
    if marked and unlisted == marked:
        raise InputError(
            f"{args.class_list}: the column {listed.column!r} has none of the ids that have marks, "
            f"such as {marked[0][1]!r}. Name the one that you handed out by with --column."
        )
    columns = write_gradebook(output, listed, marks)
    open_ends = {
        "unread": (marks.unread, "waits for a reader, and has only its marks so far"),
        "ungraded": (marks.ungraded, "was handed in, but is not autograded and has no mark"),
        "unlisted": (unlisted, "has marks, but is left out as the list lacks the student"),
    }
    for pairs, words in open_ends.values():
        for name in dict(pairs):
            warn(f"{name} {words}: {', '.join(who for own, who in pairs if own == name)}.")
    if args.json:
        data = {"version": 1, "file": str(output), "columns": columns, "marks": marks.marks}
        lists = {
            key: [{"assignment": name, "student": student} for name, student in pairs]
            for key, (pairs, _) in open_ends.items()
        }
        print(json.dumps(data | lists))
        return
    print(f"Wrote {len(marked) - len(unlisted)} marks of {len(listed.ids)} students to {output}.")
    print(f"Columns: {', '.join(map(repr, columns.values()))}.")
