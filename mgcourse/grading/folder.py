"""An instructor's course folder: its files, its secret, and each student's numbers."""

import hmac
import json
import os
import re
import runpy
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mgcourse.course import write_new
from mgcourse.grading.marking import Numbers, Part
from mgcourse.grading.records import VERSION, read_record, record_text, write_record
from mgcourse.grading.simulation import Simulation
from mgreaders.files import read_text, replacing
from mgtutor import __version__
from mgtutor.base.errors import InputError

MARKER = ".mgtutor-instructor.json"
SECRET = ".secret"
MAX_RELEASE_BYTES = 200_000_000  # for one file of a released assignment


def assignments_folder() -> Path:
    """The assignments' sources: inside the package in a wheel, and beside it in a checkout."""
    here = Path(__file__).resolve()
    for folder in (here.with_name("assignments"), here.parents[2] / "assignments"):
        if (folder / "nbgrader_config.py").is_file():
            return folder
    raise InputError("This copy of mgtutor lacks the assignments. Install it again with pip.")


def create_course(folder: Path) -> tuple[list[str], list[str]]:
    """Write what `folder` lacks of a course, and return the names written and the names kept."""
    if os.path.lexists(folder / MARKER):
        Course(folder).secret()  # a new one would silently change every student's numbers
    source = assignments_folder()
    files = {}
    for pattern in ("nbgrader_config.py", "source/*/*.ipynb", "recipes/*.py"):
        for path in sorted(source.glob(pattern)):
            files[path.relative_to(source).as_posix()] = path.read_bytes()
    files[".gitignore"] = f"{SECRET}\n".encode()
    written, kept = write_new(folder, files)
    if os.path.lexists(folder / SECRET):
        kept.append(SECRET)
    else:
        with replacing(folder / SECRET) as scratch:
            scratch.touch(mode=0o600, exist_ok=False)
            scratch.write_text(f"{secrets.token_hex(32)}\n")
        written.append(SECRET)
    marker = {"format": "mgtutor-instructor", "version": VERSION, "mgtutor": __version__}
    new_marker, old_marker = write_new(folder, {MARKER: f"{json.dumps(marker)}\n".encode()})
    return written + new_marker, kept + old_marker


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
        read_record(self.folder / MARKER)  # refuses the folder of a later version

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

    def recipe(self, assignment: str) -> dict[str, Any]:
        """The names in an assignment's recipe. A plain nbgrader assignment has none."""
        path = self.folder / "recipes" / f"{assignment}.py"
        return runpy.run_path(str(path)) if path.is_file() else {}

    def draw(self, assignment: str, students: list[str]) -> dict[str, Numbers]:
        """The numbers that today's recipe gives these students."""
        recipe = self.recipe(assignment)
        drawn = {}
        for student in students:
            rng = self._random(student, assignment, "numbers")
            drawn[student] = recipe["draw"](rng) if recipe else {}
        return _as_json_data(drawn)

    def issued(self, assignment: str) -> dict[str, Numbers]:
        """The numbers that were handed out. They outlast a change to the recipe or to NumPy."""
        return read_record(self._issued_path(assignment)).get("numbers", {})

    def record(self, assignment: str, numbers: dict[str, Numbers]) -> None:
        """Add to what `issued` returns, and store the data that are held back from each student."""
        path = self._issued_path(assignment)
        issued = self.issued(assignment) | numbers
        record_text(path, numbers=issued)  # refuses too much before anything is written
        recipe = self.recipe(assignment)
        if "hold_back" in recipe:
            for student, own in numbers.items():
                hidden = self._hold_back(recipe, assignment, student, own)
                write_record(self._held_back_path(assignment, student), data=hidden)
        write_record(path, numbers=issued)

    def numbers(self, assignment: str, student: str) -> Numbers:
        """The numbers on which a student is graded."""
        return self.issued(assignment).get(student) or self.draw(assignment, [student])[student]

    def parts(self, assignment: str, student: str) -> dict[str, Part | Simulation]:
        """A student's hidden tests, by the id of their cell."""
        recipe = self.recipe(assignment)
        if not recipe:
            return {}
        numbers = self.numbers(assignment, student)
        path = self._held_back_path(assignment, student)
        if "hold_back" not in recipe:
            hidden = {}
        elif path.exists():
            hidden = read_record(path).get("data", {})
        else:
            hidden = self._hold_back(recipe, assignment, student, numbers)
            if student in self.issued(assignment):
                write_record(path, data=hidden)
        return recipe["parts"](numbers | hidden, self._random(student, assignment, "hidden"))

    def _hold_back(
        self, recipe: dict[str, Any], assignment: str, student: str, numbers: Numbers
    ) -> Numbers:
        rng = self._random(student, assignment, "held back")
        return _as_json_data(recipe["hold_back"](numbers, rng))

    def _held_back_path(self, assignment: str, student: str) -> Path:
        return self.folder / "held_back" / assignment / f"{student}.json"

    def _issued_path(self, assignment: str) -> Path:
        return self.folder / "issued" / f"{assignment}.json"

    def _random(self, student: str, assignment: str, purpose: str) -> np.random.Generator:
        # Each purpose has its own digest, so a student's numbers say nothing of the hidden inputs.
        message = json.dumps([student, assignment, purpose]).encode()
        return np.random.default_rng(int.from_bytes(hmac.digest(self.secret(), message, "sha256")))


def _as_json_data(numbers: dict[str, Any]) -> dict[str, Any]:
    """`numbers` as they come back from a record: with lists in place of arrays and tuples."""
    return json.loads(json.dumps(numbers, default=lambda array: array.tolist()))
