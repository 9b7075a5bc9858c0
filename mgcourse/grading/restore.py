"""An nbgrader preprocessor that puts a submission back into the form in which it was handed out."""

import hashlib
from collections import defaultdict
from copy import deepcopy
from pathlib import Path
from typing import Any

import nbformat
from nbgrader.api import Gradebook
from nbgrader.preprocessors import NbGraderPreprocessor
from nbgrader.utils import is_grade, is_solution

from mgcourse.grading.folder import NUMBERS_CELL, Course, grade_id, numbers_in, numbers_source

BORROWED = "mgtutor_borrowed_numbers"
"""The key in a notebook's metadata that says whether it came with another student's numbers."""
DIGEST = "mgtutor_digest"
"""The key that says which file was graded."""
_ELSEWHERE = "*This cell was left as it was. The answer may be in a cell that the student added.*"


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
        handed_in = [numbers_in(c.source) for c in nb.cells if grade_id(c) == NUMBERS_CELL]
        for name in changed(master.cells, nb.cells):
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
            own = course.numbers(assignment, student)
            owners = [s for s, theirs in course.issued(assignment).items() if theirs in handed_in]
            master.metadata[BORROWED] = bool(owners) and own not in handed_in
            if master.metadata[BORROWED]:
                self.log.warning("%r handed in the numbers issued to %r.", student, owners[0])
            elif own not in handed_in and (own and handed_in):
                self.log.warning("%r changed the numbers. They are put back.", student)
        return master, resources


class Personalise(NbGraderPreprocessor):
    """Write in the student's numbers, after `OverwriteCells` has put back those of the source."""

    def preprocess_cell(self, cell: Any, resources: Any, index: int) -> tuple[Any, Any]:
        """Only the `numbers` cell changes."""
        assignment, student = (resources["nbgrader"][key] for key in ("assignment", "student"))
        if grade_id(cell) == NUMBERS_CELL and (course := Course(Path.cwd())).recipe(assignment):
            cell.source = numbers_source(course.numbers(assignment, student), student)
        return cell, resources


def digest(path: Path) -> str:
    """What tells one version of a file from another."""
    return hashlib.sha256(path.read_bytes()).hexdigest()


def changed(master: list[Any], submitted: list[Any]) -> list[str]:
    """The names of the given code cells, but for the numbers, that did not come back."""
    back = {tuple(cell.source.split()) for cell in submitted}
    given = (cell for cell in master if cell.cell_type == "code" and not is_solution(cell))
    names = (grade_id(cell) for cell in given if tuple(cell.source.split()) not in back)
    return [name for name in names if name and name != NUMBERS_CELL]


def merge(master: list[Any], submitted: list[Any]) -> list[Any]:
    """The master's named cells, holding the student's answers, with the student's cells between."""
    given = {name: deepcopy(cell) for cell in master if (name := grade_id(cell))}
    # Some editors drop metadata, so a cell is also known by its id or its unchanged text.
    by_id = {cell.id: name for name, cell in given.items() if "id" in cell}
    by_text = {cell.source: name for name, cell in given.items() if not is_solution(cell)}
    answers: dict[str, str] = {}
    following: dict[str | None, list[Any]] = defaultdict(list)
    last = None
    for cell in submitted:
        name = grade_id(cell) or by_id.get(cell.get("id")) or by_text.get(cell.source)
        if name in given and name not in answers:
            answers[name] = cell.source
            last = name
            if given[name].cell_type == "markdown" and not is_solution(given[name]):
                # Some editors let a student type the answer into the question.
                asked = set(map(str.strip, given[name].source.splitlines()))
                if added := [x for x in cell.source.splitlines() if x.strip() not in {"", *asked}]:
                    following[name].append(nbformat.v4.new_markdown_cell("\n".join(added)))
        elif name in given and cell.source == given[name].source:
            continue  # a spare copy of a given cell
        elif name in given and cell.cell_type == "markdown" and is_solution(given[name]):
            answers[name] += f"\n\n{cell.source}"
        else:
            following[last].append(getattr(nbformat.v4, f"new_{cell.cell_type}_cell")(cell.source))
            if cell.get("attachments"):
                following[last][-1].attachments = cell.attachments
        if name in given and cell.get("attachments") and given[name].cell_type == "markdown":
            given[name].attachments = cell.attachments
    _find_written_answers(given, answers, following)
    cells = following[None]
    for name, cell in given.items():
        if is_solution(cell):
            # A blank put back in place of deleted code would undo an answer in a new cell.
            cell.source = answers.get(name, "" if cell.cell_type == "code" else cell.source)
        cells += [cell, *following[name]]
    return cells


def _find_written_answers(
    given: dict[str, Any], answers: dict[str, str], following: dict[str | None, list[Any]]
) -> None:
    """Change each untouched answer that may have been written elsewhere, so that someone reads it.

    nbgrader would give it 0 unread. It takes in the text below it, or else says where to look.
    """

    def prose(cells: list[Any]) -> list[Any]:
        return [cell for cell in cells if cell.cell_type != "code" and cell.source.strip()]

    anywhere = any(map(prose, following.values()))
    for before, (name, cell) in zip([None, *given], given.items(), strict=False):
        if is_grade(cell) and is_solution(cell) and answers.get(name, cell.source) == cell.source:
            below = [x for x in prose(following[name]) if not x.get("attachments")]
            if below and cell.cell_type == "markdown":
                answers[name] = "\n\n".join(x.source for x in below)
                following[name] = [x for x in following[name] if x not in below]
            elif anywhere or any(x.source.strip() for x in following[before] + following[name]):
                note = _ELSEWHERE if cell.cell_type == "markdown" else f"# {_ELSEWHERE[1:-1]}"
                answers[name] = f"{cell.source}\n\n{note}"
