"""The command `course`."""

import argparse
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mgtutor.cli.common import add_command
from mgtutor.cli.grading import NO_NBGRADER
from mgtutor.cli.output import show, warn


def register(commands: Any) -> None:
    """Add the command."""
    parser = add_command(
        commands,
        "course",
        _course,
        "write the book's notebooks into a folder, keeping every file that is there",
        """mgtutor course my_course
        mgtutor course autumn --instructor""",
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    parser.add_argument(
        "--instructor", action="store_true", help="write an nbgrader course, with solutions"
    )


def _course(args: argparse.Namespace) -> None:
    from mgcourse.course import START, course_files, write_new
    from mgcourse.grading.folder import SECRET, create_course

    folder = args.folder.expanduser()  # Windows shells leave a tilde as it is
    if args.instructor:
        written, kept = create_course(folder)
        if not find_spec("nbgrader"):
            warn(NO_NBGRADER)
        advice = (
            f"Back up {SECRET}, and give students no access to this folder: it holds solutions.\n"
            "To begin, run `nbgrader generate_assignment a1_congestion` in it."
        )
    else:
        written, kept = write_new(folder, course_files())
        advice = f"To begin, run `jupyter lab` in that folder and open {START}."
    lines = [f"wrote {folder / name}" for name in written]
    lines += [f"kept  {folder / name}" for name in kept]
    lines.append(f"\nWrote {len(written)} and kept {len(kept)} of the course's files.")
    if kept:
        lines.append(
            "A kept file is as you left it. For a fresh copy, rename it and run this again."
        )
    data = {"version": 1, "folder": str(folder), "written": written, "kept": kept}
    show(args, data, *lines, advice)
