"""A wheel, built by way of the sdist, works from an empty folder."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mgcourse.course import course_files

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[1]
HOUSE = """version = 2
case = "one_bus"
units = "kW"
history = { timezone = "UTC" }
load = [{ name = "house", history = { file = "meter.csv", column = "load" } }]
battery = [{ name = "store", energy = 8, power = 3 }]
"""


def test_the_wheel_solves_and_replays_a_site_and_writes_the_course(tmp_path):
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
    # The checkout is installed too, so each package must be seen to come from the wheel.
    for package in ("mgreaders", "mgtutor", "mgcourse"):
        where = run(sys.executable, "-c", f"import {package}; print({package}.__file__)")
        assert Path(where.strip()).is_relative_to(site)
    where = "from mgcourse.course import book_folder; print(book_folder())"
    assert Path(run(sys.executable, "-c", where).strip()).is_relative_to(site.resolve())

    assert "ELNS" in run(site / "bin/mgtutor", "solve", "campus")
    hours = pd.date_range("2024-01-01", periods=20 * 24, freq="h", name="time")
    load = np.random.default_rng(0).uniform(1, 3, len(hours))
    pd.DataFrame({"load": load}, hours).to_csv(empty / "meter.csv")
    (empty / "house.toml").write_text(HOUSE)
    period = "--start", "2024-01-20", "--end", "2024-01-20"
    assert "Backtest of 24 hours" in run(site / "bin/mgtutor", "backtest", "house.toml", *period)

    run(site / "bin/mgtutor", "course", "mine")
    assert {path.name: path.read_bytes() for path in (empty / "mine").iterdir()} == course_files()
