"""What a notebook says of itself: which assignment it is, and whose numbers it holds."""

import json
import re
from dataclasses import dataclass
from typing import Any

from mgcourse.grading.folder import Course, numbers_in
from mgreaders.files import decode, read_bytes
from mgtutor.base.errors import InputError

_OWNER = re.compile(r"""^# The numbers of student (['"])(.+?)\1\. """, re.MULTILINE)
_MAX_BYTES = 200_000_000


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
            cells: Any = json.loads(text)["cells"]
            return cls(text.encode(), tuple("".join(cell["source"]).strip() for cell in cells))
        except (InputError, ValueError, TypeError, LookupError, RecursionError):
            return None


class Releases:
    """The released notebooks of a course, by which those of one `assignment` are recognised."""

    def __init__(self, course: Course, assignment: str) -> None:
        course.release(assignment)
        self.assignment = assignment
        self._issued = course.issued(assignment)
        self._cells = {
            (path.parent.name, path.stem): set(notebook.cells)
            for path in sorted(course.folder.glob("release/*/*.ipynb"))
            if (notebook := Notebook.of(read_bytes(path, _MAX_BYTES)))
        }
        self.names = [name for own, name in self._cells if own == assignment]

    def which(self, notebook: Notebook, file_name: str) -> tuple[str, str] | None:
        """The assignment and the notebook with which it shares most cells, or else its name."""
        fits = {
            key: (len(cells.intersection(notebook.cells)), key[1] in file_name)
            for key, cells in self._cells.items()
        }
        most = max(fits.values(), default=None)
        best = [key for key, fit in fits.items() if fit == most and any(fit)]
        return best[0] if len(best) == 1 else None

    def owners(self, notebook: Notebook) -> set[str]:
        """Those who were issued its numbers or, if it has none that were issued, whom it names."""
        marked = [cell for cell in notebook.cells if _OWNER.search(cell)]
        values = [x for cell in marked or notebook.cells if (x := numbers_in(cell))]
        named = {found[2] for cell in marked for found in _OWNER.finditer(cell)}
        issued = {student for student, numbers in self._issued.items() if numbers in values}
        return issued & named or issued or named

    def is_worked(self, notebook: Notebook, name: str) -> bool:
        """Whether it holds anything but what was handed out."""
        given = self._cells[self.assignment, name]
        return any(x and x not in given and not _OWNER.match(x) for x in notebook.cells)
