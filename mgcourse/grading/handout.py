"""Each student's own copy of an assignment."""

import os

import nbformat
from nbgrader.utils import compute_checksum

from mgcourse.course import write_new
from mgcourse.grading.class_list import loose_id
from mgcourse.grading.folder import MAX_RELEASE_BYTES, Course
from mgcourse.grading.numbers_cell import NUMBERS_CELL, grade_id, numbers_source
from mgreaders.files import read_bytes, replacing
from mgtutor.base.errors import InputError


def hand_out(
    course: Course, assignment: str, students: list[str], *, force: bool = False
) -> tuple[list[str], list[str], list[str]]:
    """Write ``handouts/ID/ASSIGNMENT/`` from the release.

    Returns the files written, those kept, and those kept that differ from today's release.
    With `force` these last are replaced. A student's numbers never change once issued.
    """
    release = course.release(assignment)
    target = course.folder / "handouts"
    given = {
        path.relative_to(release).as_posix(): read_bytes(path, MAX_RELEASE_BYTES)
        for path in sorted(release.rglob("*"))
        if path.is_file() and ".ipynb_checkpoints" not in path.parts
    }
    _check_spellings(students, os.listdir(target) if target.is_dir() else [])
    issued = course.issued(assignment)
    newcomers = [student for student in students if student not in issued]
    course.record(assignment, course.draw(assignment, newcomers))
    issued = course.issued(assignment)
    written = []
    kept = []
    stale = []
    for student in students:
        files = {}
        for name, content in given.items():
            if issued[student] and name.endswith(".ipynb"):
                content = _with_numbers(content, numbers_source(issued[student], student))
            files[f"handouts/{student}/{assignment}/{name}"] = content
        new, old = write_new(course.folder, files)
        written += new
        for name in old:
            if read_bytes(course.folder / name, MAX_RELEASE_BYTES) == files[name]:
                kept.append(name)
            elif force:
                with replacing(course.folder / name) as scratch:
                    scratch.write_bytes(files[name])
                written.append(name)
            else:
                kept.append(name)
                stale.append(name)
    return written, kept, stale


def _check_spellings(students: list[str], earlier: list[str]) -> None:
    known = {loose_id(name): name for name in earlier}
    for student in students:
        other = known.get(loose_id(student), student)
        if other != student:
            raise InputError(
                f"The list has the id {student!r}, but copies were written for {other!r}. Spell it "
                "as before: a spreadsheet may have dropped its zeros or changed its case."
            )


def _with_numbers(content: bytes, source: str) -> bytes:
    notebook = nbformat.reads(content.decode(), 4)
    for cell in notebook.cells:
        if grade_id(cell) == NUMBERS_CELL:
            cell.source = source
            cell.metadata.nbgrader.checksum = compute_checksum(cell)  # for `nbgrader validate`
    return f"{nbformat.writes(notebook)}\n".encode()
