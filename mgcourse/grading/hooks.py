"""What `collect` knows, for work that comes in by `nbgrader zip_collect` or is filed by hand."""

import logging
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any

from nbgrader.plugins import FileNameCollectorPlugin

from mgcourse.course import write_new
from mgcourse.grading.collect import Collection, Work, choose_copy, set_aside, sort_out
from mgcourse.grading.download import MAX_BYTES, read_download
from mgcourse.grading.folder import Course
from mgcourse.grading.identify import Notebook, Releases
from mgcourse.grading.roster import Roster, Sender
from mgreaders.files import read_bytes


class Collector(FileNameCollectorPlugin):
    """Files work as `mgtutor collect` does. A `named_regexp` goes first, for enrolled students."""

    def collect(self, submitted_file: str) -> dict[str, Any] | None:
        """nbgrader calls this from the course's folder, for each file that it has unpacked."""
        named = super().collect(submitted_file) if self.named_regexp else None
        if named and named.get("student_id") in self._students:
            return named
        file = Path(submitted_file).resolve().relative_to(self._folder).as_posix()
        for name, sentence in self._sorted.unplaced + self._sorted.notes:
            if name == file:
                self.log.warning("%r: %s", file, sentence)
        for work in self._sorted.work:
            if work.file == file and file.endswith(".ipynb"):  # nbgrader keeps the extension
                return {"student_id": work.student, "file_id": f"{work.name}.ipynb"}
        return None

    @cached_property
    def _students(self) -> set[str]:
        return Roster(Course(Path.cwd())).students

    @cached_property
    def _folder(self) -> Path:
        app: Any = self.parent
        return Path(app._format_collect_path(app.extracted_directory)).resolve()

    @cached_property
    def _sorted(self) -> Collection:
        app: Any = self.parent
        uploads = read_download(self._folder)
        return sort_out(Course(Path.cwd()), app.coursedir.assignment_id, uploads)


def mend(notebooks: list[str], **_: Any) -> None:
    """Before a student is graded, give a notebook its released name and plain UTF-8.

    nbgrader goes on with this same list of `notebooks`. No original is lost.
    """
    course = Course(Path.cwd())
    folder = Path(notebooks[0]).parent  # submitted/STUDENT/ASSIGNMENT
    releases = Releases(course, folder.name)
    by_name = defaultdict(list)
    for file in notebooks:
        path = Path(file)
        notebook = Notebook.of(read_bytes(path, MAX_BYTES))
        if notebook is None:
            continue
        assignment, name = releases.which(notebook, path.name)
        if assignment == folder.name:
            # No platform says which copy is the last, so the one with the released name counts so.
            sender = Sender(order=1 if path.stem == name else 0)
            by_name[name].append(Work(file, folder.parent.name, name, notebook, sender))
    for name, copies in by_name.items():
        chosen = choose_copy(copies, releases)
        if chosen is None:
            logging.getLogger(__name__).warning("%s holds several versions. Keep one.", folder)
            continue
        target = folder / f"{name}.ipynb"
        content = chosen.notebook.content
        if target.exists() and target.read_bytes().replace(b"\r\n", b"\n") != content:
            set_aside(course, target)
        write_new(folder, {target.name: content})
        if str(target) not in notebooks:
            notebooks.append(str(target))
