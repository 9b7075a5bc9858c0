"""A wheel, built by way of the sdist, works from an empty folder."""

import os
import subprocess
import sys
from pathlib import Path

from mgcourse.course import course_files

ROOT = Path(__file__).resolve().parents[1]


def test_the_wheel_solves_a_study_and_writes_the_course(tmp_path):
    site, empty = tmp_path / "site", tmp_path / "empty"
    empty.mkdir()

    def run(*command):
        env = {**os.environ, "PYTHONPATH": str(site)}
        done = subprocess.run(command, cwd=empty, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel)
    where = "from mgcourse.course import book_folder; print(book_folder())"
    assert Path(run(sys.executable, "-c", where).strip()).is_relative_to(site.resolve())

    assert "ELNS" in run(site / "bin/mgtutor", "solve", "paper")
    run(site / "bin/mgtutor", "course", "mine")
    assert {path.name: path.read_bytes() for path in (empty / "mine").iterdir()} == course_files()
