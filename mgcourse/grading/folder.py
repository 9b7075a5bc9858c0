"""An instructor's course folder: its files, its secret, and each student's numbers."""

import ast
import hmac
import json
import os
import re
import runpy
import secrets
from dataclasses import dataclass
from pathlib import Path
from pprint import pformat
from typing import Any

import numpy as np

from mgcourse.course import write_new
from mgcourse.grading.marking import Numbers, Part
from mgcourse.grading.simulation import Simulation
from mgreaders.files import read_text, replacing
from mgtutor import __version__
from mgtutor.base.errors import InputError

MARKER = ".mgtutor-instructor.json"
SECRET = ".secret"
VERSION = 1
NUMBERS_CELL = "numbers"
_MAX_RECORD_BYTES = 100_000_000


def assignments_folder() -> Path:
    """The assignments' sources: inside the package in a wheel, and beside it in a checkout."""
    here = Path(__file__).resolve()
    for folder in (here.with_name("assignments"), here.parents[2] / "assignments"):
        if (folder / "nbgrader_config.py").is_file():
            return folder
    raise InputError("This copy of mgtutor lacks the assignments. Install it again with pip.")


def create_course(folder: Path) -> tuple[list[str], list[str]]:
    """Write what `folder` lacks of a course, and return the names written and the names kept."""
    is_new = not os.path.lexists(folder / MARKER)
    if not is_new:
        Course(folder).secret()  # a new one would silently change every student's numbers
    source = assignments_folder()
    patterns = ("nbgrader_config.py", "source/*/*.ipynb", "recipes/*.py")
    paths = [path for pattern in patterns for path in sorted(source.glob(pattern))]
    files = {path.relative_to(source).as_posix(): path.read_bytes() for path in paths}
    written, kept = write_new(folder, files | {".gitignore": f"{SECRET}\n".encode()})
    if os.path.lexists(folder / SECRET):
        kept.append(SECRET)
    else:
        with replacing(folder / SECRET) as scratch:
            scratch.touch(mode=0o600, exist_ok=False)
            scratch.write_text(f"{secrets.token_hex(32)}\n")
        written.append(SECRET)
    marker = {"format": "mgtutor-instructor", "version": VERSION, "mgtutor": __version__}
    last = write_new(folder, {MARKER: f"{json.dumps(marker)}\n".encode()})
    return written + last[0], kept + last[1]


@dataclass(frozen=True)
class Course:
    """A folder that `create_course` wrote."""

    folder: Path

    def __post_init__(self) -> None:
        if not (self.folder / MARKER).is_file():
            raise InputError(
                f"{self.folder.resolve()} is not an instructor's course. Go to its folder, or "
                "make one with `mgtutor course DIR --instructor`."
            )
        _read_record(self.folder / MARKER)

    def secret(self) -> bytes:
        """The key from which all numbers and hidden inputs follow."""
        path = self.folder / SECRET
        text = read_text(path, 1000).strip() if path.exists() else ""
        if not re.fullmatch("[0-9a-f]{64}", text):
            raise InputError(
                f"{path}: the course's secret is missing or damaged. Restore it from a backup. "
                f"To make a new one, delete it and {MARKER}, and run `mgtutor course` again."
            )
        return bytes.fromhex(text)

    def release(self, assignment: str) -> Path:
        """The folder of an assignment as nbgrader released it."""
        released = sorted(path.name for path in (self.folder / "release").glob("*/"))
        if assignment not in released:
            raise InputError(
                f"{assignment!r} is not among the released assignments "
                f"({', '.join(released) or 'none'}). Run `nbgrader generate_assignment NAME` first."
            )
        return self.folder / "release" / assignment

    def recipe(self, assignment: str) -> dict[str, Any] | None:
        """The names in an assignment's recipe, or None for a plain nbgrader assignment."""
        path = self.folder / "recipes" / f"{assignment}.py"
        return runpy.run_path(str(path)) if path.is_file() else None

    def draw(self, assignment: str, students: list[str]) -> dict[str, Numbers]:
        """The numbers that today's recipe gives these students."""
        recipe = self.recipe(assignment) or {"draw": lambda rng: {}}
        drawn = {s: recipe["draw"](self._random(s, assignment, "numbers")) for s in students}
        return _plain(drawn)

    def issued(self, assignment: str) -> dict[str, Numbers]:
        """The numbers that were handed out. They outlast a change to the recipe or to NumPy."""
        path = self._record(assignment)
        return _read_record(path).get("numbers", {}) if path.exists() else {}

    def record(self, assignment: str, numbers: dict[str, Numbers]) -> None:
        """Add to what `issued` returns, and store the data that are held back from each student."""
        issued = _as_record(self._record(assignment), numbers=self.issued(assignment) | numbers)
        recipe = self.recipe(assignment) or {}
        for student, own in numbers.items() if "hold_back" in recipe else []:
            self._store(assignment, student, self._hold_back(recipe, assignment, student, own))
        _write(self._record(assignment), issued)

    def numbers(self, assignment: str, student: str) -> Numbers:
        """The numbers on which a student is graded."""
        return self.issued(assignment).get(student) or self.draw(assignment, [student])[student]

    def parts(self, assignment: str, student: str) -> dict[str, Part | Simulation]:
        """A student's hidden tests, by the id of their cell."""
        if not (recipe := self.recipe(assignment)):
            return {}
        numbers = self.numbers(assignment, student)
        hidden = {}
        if "hold_back" in recipe:
            if (path := self._held_back(assignment, student)).exists():
                hidden = _read_record(path).get("data", {})
            else:
                hidden = self._hold_back(recipe, assignment, student, numbers)
                if student in self.issued(assignment):
                    self._store(assignment, student, hidden)
        return recipe["parts"](numbers | hidden, self._random(student, assignment, "hidden"))

    def _hold_back(
        self, recipe: dict[str, Any], assignment: str, student: str, numbers: Numbers
    ) -> Numbers:
        return _plain(recipe["hold_back"](numbers, self._random(student, assignment, "held back")))

    def _store(self, assignment: str, student: str, hidden: Numbers) -> None:
        path = self._held_back(assignment, student)
        _write(path, _as_record(path, data=hidden))

    def _held_back(self, assignment: str, student: str) -> Path:
        return self.folder / "held_back" / assignment / f"{student}.json"

    def _record(self, assignment: str) -> Path:
        return self.folder / "issued" / f"{assignment}.json"

    def _random(self, student: str, assignment: str, purpose: str) -> np.random.Generator:
        # Each purpose has its own digest, so a student's numbers say nothing of the hidden inputs.
        message = json.dumps([student, assignment, purpose]).encode()
        return np.random.default_rng(int.from_bytes(hmac.digest(self.secret(), message, "sha256")))


def numbers_source(numbers: Numbers, student: str) -> str:
    """The code of a student's `numbers` cell.

    >>> print(numbers_source({"eta": 0.5}, "ab12"))
    # The numbers of student 'ab12'. Grading puts them back if they are changed.
    eta = 0.5
    """
    lines = [f"# The numbers of student {student!r}. Grading puts them back if they are changed."]
    for name, value in numbers.items():
        text = pformat(value, width=80 - len(name), compact=True, sort_dicts=False)
        lines.append(f"{name} = " + text.replace("\n", "\n" + " " * (len(name) + 3)))
    return "\n".join(lines)


def numbers_in(source: str) -> Numbers:
    """The values that a `numbers` cell assigns, without running it; none if it is not plain."""
    try:
        lines: Any = ast.parse(source).body
        return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}
    except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError, MemoryError):
        return {}


def grade_id(cell: Any) -> str | None:
    """nbgrader's name for a cell, if it has one."""
    marks = cell.metadata.get("nbgrader")
    name = marks.get("grade_id") if isinstance(marks, dict) else None
    return name if isinstance(name, str) else None


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(values, default=lambda array: array.tolist()))


def _as_record(path: Path, **content: Any) -> str:
    text = json.dumps({"version": VERSION, **content})
    if len(text) > _MAX_RECORD_BYTES:
        raise InputError(
            f"{path}: would take {len(text) / 1e6:.0f} MB, and may take "
            f"{_MAX_RECORD_BYTES / 1e6:.0f}. Have the recipe draw less, or split the class "
            "between two courses."
        )
    return text


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_text(text)


def _read_record(path: Path) -> dict[str, Any]:
    text = read_text(path, _MAX_RECORD_BYTES)
    try:
        record = json.loads(text)
        version = record["version"]
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{path}: the file is damaged. Restore it from a backup.") from None
    if version != VERSION:
        raise InputError(
            f"{path}: its format is version {version}, and this mgtutor reads {VERSION}. "
            "Upgrade mgtutor."
        )
    return record
