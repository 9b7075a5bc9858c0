"""An nbgrader preprocessor that puts a submission back into the form in which it was handed out."""

import hashlib
from collections import defaultdict
from copy import deepcopy
from itertools import pairwise
from pathlib import Path
from typing import Any

import nbformat
from nbgrader.api import Gradebook
from nbgrader.preprocessors import NbGraderPreprocessor
from nbgrader.utils import is_grade, is_solution

from mgcourse.grading.folder import Course
from mgcourse.grading.identify import find_owners
from mgcourse.grading.numbers_cell import NUMBERS_CELL, grade_id, numbers_in, numbers_source

BORROWED = "mgtutor_borrowed_numbers"
"""The key in a notebook's metadata that says whether it came with another student's numbers."""
DIGEST = "mgtutor_digest"
"""The key that says which file was graded."""
_ELSEWHERE = "This cell was left as it was. The answer may be in a cell that the student added."


class Restore(NbGraderPreprocessor):
    """Restore the given cells, and note whether the numbers were those of another student.

    nbgrader's own `add_missing_cells` leaves out cells that are only locked, such as the numbers.
    """

    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        """nbgrader calls this from the course's folder."""
        course = Course(Path.cwd())
        names = resources["nbgrader"]
        assignment = names["assignment"]
        student = names["student"]
        release = course.folder / "release" / assignment / f"{names['notebook']}.ipynb"
        master = nbformat.read(release, 4)
        for name in _changed_cells(master.cells, nb.cells):
            self.log.warning("%r changed or deleted the cell %r. It is put back.", student, name)
        master.cells = merge(master.cells, nb.cells)
        # The release lacks the hidden tests, which nbgrader would report as the student's doing.
        with Gradebook(names["db_url"]) as gradebook:
            source = gradebook.find_notebook(names["notebook"], assignment).source_cells
            locked = {cell.name: cell.source for cell in source if cell.locked}
        for cell in master.cells:
            cell.source = locked.get(grade_id(cell), cell.source)
        master.metadata[DIGEST] = digest(Path(resources["metadata"]["path"], release.name))
        if course.recipe(assignment):
            master.metadata[BORROWED] = self._is_borrowed(nb.cells, course, assignment, student)
        return master, resources

    def _is_borrowed(self, cells: list[Any], course: Course, assignment: str, student: str) -> bool:
        """Whether the numbers are surely another student's. Any change to them is logged."""
        own = course.numbers(assignment, student)
        owners = find_owners(cells, course.issued(assignment) | {student: own})
        lender = owners.lender(student)
        if lender and owners.certain:
            self.log.warning("%r handed in the numbers issued to %r.", student, lender)
            return True
        handed_in = [numbers_in(cell.source) for cell in cells if grade_id(cell) == NUMBERS_CELL]
        if own and handed_in and own not in handed_in:
            self.log.warning("%r changed the numbers. They are put back.", student)
        return False


class Personalise(NbGraderPreprocessor):
    """Write in the student's numbers, after `OverwriteCells` has put back those of the source."""

    def preprocess_cell(self, cell: Any, resources: Any, index: int) -> tuple[Any, Any]:
        """Only the `numbers` cell changes."""
        if grade_id(cell) == NUMBERS_CELL:
            course = Course(Path.cwd())
            assignment = resources["nbgrader"]["assignment"]
            student = resources["nbgrader"]["student"]
            if course.recipe(assignment):
                cell.source = numbers_source(course.numbers(assignment, student), student)
        return cell, resources


def digest(path: Path) -> str:
    """What tells one version of a file from another."""
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _changed_cells(master: list[Any], submitted: list[Any]) -> list[str]:
    """The names of the given code cells, but for the numbers, that did not come back."""
    returned = [cell.source.split() for cell in submitted]  # white space does not count
    names = []
    for cell in master:
        if cell.cell_type == "code" and not is_solution(cell):
            name = grade_id(cell)
            if name not in ("", NUMBERS_CELL) and cell.source.split() not in returned:
                names.append(name)
    return names


def merge(master: list[Any], submitted: list[Any]) -> list[Any]:
    """The master's named cells, holding the student's answers, with the student's cells between."""
    given = {grade_id(cell): deepcopy(cell) for cell in master if grade_id(cell)}
    # Some editors drop metadata, so a cell is also known by its id or its unchanged text.
    by_id = {cell.id: name for name, cell in given.items() if "id" in cell}
    by_text = {cell.source: name for name, cell in given.items() if not is_solution(cell)}
    answers = {}
    # The student's own cells, by the name of the given cell above them. The top has the name "".
    following = defaultdict(list)
    above = ""
    for cell in submitted:
        name = grade_id(cell) or by_id.get(cell.get("id")) or by_text.get(cell.source, "")
        if name not in given:
            following[above].append(_without_metadata(cell))
            continue
        original = given[name]
        is_prose = original.cell_type == "markdown"
        if name not in answers:
            answers[name] = cell.source
            above = name
            if is_prose and not is_solution(original):
                following[name] += _typed_into_question(original.source, cell.source)
        elif cell.source == original.source:
            continue  # a spare copy of a given cell
        elif cell.cell_type == "markdown" and is_solution(original):
            answers[name] += f"\n\n{cell.source}"
        else:
            following[above].append(_without_metadata(cell))
        if is_prose and cell.get("attachments"):
            original.attachments = cell.attachments
    _find_written_answers(given, answers, following)
    cells = following[""]
    for name, cell in given.items():
        if is_solution(cell):
            # A blank put back in place of deleted code would undo an answer in a new cell.
            cell.source = answers.get(name, "" if cell.cell_type == "code" else cell.source)
        cells += [cell, *following[name]]
    return cells


def _without_metadata(cell: Any) -> Any:
    """A new cell of the same kind, with the same text and pictures."""
    new_cell = getattr(nbformat.v4, f"new_{cell.cell_type}_cell")
    copy = new_cell(cell.source)
    if cell.get("attachments"):
        copy.attachments = cell.attachments
    return copy


def _typed_into_question(question: str, returned: str) -> list[Any]:
    """A cell of the lines that a student added to a question, as some editors allow; or none."""
    asked = {line.strip() for line in question.splitlines()} | {""}
    added = [line for line in returned.splitlines() if line.strip() not in asked]
    return [nbformat.v4.new_markdown_cell("\n".join(added))] if added else []


def _find_written_answers(
    given: dict[str, Any], answers: dict[str, str], following: dict[str, list[Any]]
) -> None:
    """Change each untouched answer that may have been written elsewhere, so that someone reads it.

    nbgrader would give it 0 unread. It takes in the text below it, or else says where to look.
    """

    def prose(cells: list[Any]) -> list[Any]:
        return [cell for cell in cells if cell.cell_type != "code" and cell.source.strip()]

    added_prose = any(prose(cells) for cells in following.values())
    for above, name in pairwise(["", *given]):
        cell = given[name]
        is_untouched = answers.get(name, cell.source) == cell.source
        if is_grade(cell) and is_solution(cell) and is_untouched:
            below = [own for own in prose(following[name]) if not own.get("attachments")]
            beside = following[above] + following[name]
            if below and cell.cell_type == "markdown":
                answers[name] = "\n\n".join(own.source for own in below)
                following[name] = [own for own in following[name] if own not in below]
            elif added_prose or any(own.source.strip() for own in beside):
                note = f"*{_ELSEWHERE}*" if cell.cell_type == "markdown" else f"# {_ELSEWHERE}"
                answers[name] = f"{cell.source}\n\n{note}"
