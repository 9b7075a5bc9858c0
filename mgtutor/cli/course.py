"""The command `course`."""

import argparse
import json
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mgtutor.cli.common import add_command, warn
from mgtutor.cli.grading import NO_NBGRADER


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
    written, kept = create_course(folder) if args.instructor else write_new(folder, course_files())
    if args.instructor and not find_spec("nbgrader"):
        warn(NO_NBGRADER)
    if args.json:
        print(json.dumps({"version": 1, "folder": str(folder), "written": written, "kept": kept}))
        return
    for verb, names in (("wrote", written), ("kept ", kept)):
        for name in names:
            print(f"{verb} {folder / name}")
    print(f"\nWrote {len(written)} and kept {len(kept)} of the course's files.")
    if kept:
        print("A kept file is as you left it. For a fresh copy, rename it and run this again.")
    if args.instructor:
        print(f"Back up {SECRET}, and give students no access to this folder: it holds solutions.")
        print("To begin, run `nbgrader generate_assignment a1_congestion` in it.")
    else:
        print(f"To begin, run `jupyter lab` in that folder and open {START}.")
