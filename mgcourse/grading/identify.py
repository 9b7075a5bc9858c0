"""What a notebook says of itself: which assignment it is, and whose numbers it holds."""

import json
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from mgcourse.grading.folder import MAX_RELEASE_BYTES, Course
from mgcourse.grading.marking import Numbers
from mgcourse.grading.numbers_cell import (
    NUMBERS_CELL,
    grade_id,
    has_heading,
    numbers_in,
    students_named,
)
from mgreaders.files import decode, read_bytes
from mgtutor.base.errors import InputError


@dataclass(frozen=True)
class Notebook:
    """A notebook as plain UTF-8, and the text of each of its cells."""

    content: bytes
    cells: tuple[str, ...]

    @classmethod
    def of(cls, data: bytes) -> "Notebook | None":
        """The notebook in a file of any name and encoding, or None if there is none."""
        try:
            text = decode(data, "")
            cells = json.loads(text)["cells"]
            return cls(text.encode(), tuple(_text(cell) for cell in cells))
        except (InputError, ValueError, TypeError, LookupError, RecursionError):
            return None


class Owners(NamedTuple):
    """Whose numbers a notebook holds.

    Attributes
    ----------
    likely
        The students to whom the best evidence points.
    anywhere
        The students whose numbers stand in any of its cells.
    certain
        Whether the `numbers` cell itself holds what was issued to someone. Only that may cost a
        mark, since a student's own trial in another cell can match by chance.
    """

    likely: set[str]
    anywhere: set[str]
    certain: bool

    def lender(self, student: str) -> str | None:
        """The other student whose notebook this seems to be, unless it shows `student`'s own."""
        if student in self.likely or student in self.anywhere:
            return None
        return min(self.likely, default=None)


def find_owners(cells: list[Any], issued: dict[str, Numbers]) -> Owners:
    """Compare a notebook's `cells`, as its JSON has them, with the numbers that were `issued`."""

    def holders(text: str) -> set[str]:
        found = numbers_in(text)
        return {student for student in issued if found and issued[student] == found}

    texts = [_text(cell) for cell in cells]
    numbers_cells = [_text(cell) for cell in cells if grade_id(cell) == NUMBERS_CELL]
    if not numbers_cells:  # some editors drop metadata, and then only the heading tells
        numbers_cells = [text for text in texts if students_named(text)]
    by_numbers = {student for text in numbers_cells for student in holders(text)}
    by_heading = students_named("\n".join(texts))
    anywhere = {student for text in texts for student in holders(text)}
    return Owners(
        likely=(by_numbers & by_heading) or by_numbers or by_heading or anywhere,
        anywhere=anywhere,
        certain=bool(numbers_cells) and all(holders(text) for text in numbers_cells),
    )


class Releases:
    """The released notebooks of a course, by which those of one `assignment` are recognised."""

    def __init__(self, course: Course, assignment: str) -> None:
        course.release(assignment)  # refuses one that is not released
        self.assignment = assignment
        self._cells = {}
        for path in sorted(course.folder.resolve().glob("release/*/*.ipynb")):
            notebook = _read_release(path, path.stat().st_mtime_ns)
            if notebook:
                self._cells[path.parent.name, path.stem] = set(notebook.cells)
        self.names = [name for folder, name in self._cells if folder == assignment]

    def which(self, notebook: Notebook, file_name: str) -> tuple[str, str]:
        """The assignment and the name of the released notebook with which it shares most cells.

        The file's name breaks a tie. Both are "" if no single notebook fits best.
        """
        fits = {}
        for (assignment, name), cells in self._cells.items():
            shared = len(cells.intersection(notebook.cells))
            fits[assignment, name] = shared, name in file_name
        best_fit = max(fits.values(), default=None)
        best = [key for key, fit in fits.items() if fit == best_fit and any(fit)]
        return best[0] if len(best) == 1 else ("", "")

    def is_worked(self, notebook: Notebook, name: str) -> bool:
        """Whether it holds anything but what was handed out."""
        added = set(notebook.cells) - self._cells[self.assignment, name]
        return any(text and not has_heading(text) for text in added)


@lru_cache
def _read_release(path: Path, modified: int) -> Notebook | None:
    """Read once for a whole class, and again only when the time that it was `modified` changes."""
    return Notebook.of(read_bytes(path, MAX_RELEASE_BYTES))


def _text(cell: Any) -> str:
    return "".join(cell["source"]).strip()
