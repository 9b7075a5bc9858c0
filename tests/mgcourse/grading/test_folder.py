"""The course's folder, its secret and its sources."""

import json
import os
import runpy

import numpy as np
import pytest

from mgcourse.grading.folder import (
    MARKER,
    SECRET,
    Course,
    assignments_folder,
    create_course,
)
from mgcourse.grading.numbers_cell import numbers_in, numbers_source
from mgtutor import InputError
from mgtutor.teach.grading import pack

A1 = "a1_congestion"


@pytest.fixture
def course(tmp_path):
    create_course(tmp_path / "one")
    return Course(tmp_path / "one")


def test_numbers_follow_from_the_secret_and_the_id(course, tmp_path):
    create_course(tmp_path / "two")
    mine = course.numbers(A1, "ab1")
    assert mine == course.numbers(A1, "ab1") == numbers_in(numbers_source(mine, "ab1"))
    assert mine != course.numbers(A1, "ab2")
    assert mine != Course(tmp_path / "two").numbers(A1, "ab1")


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_only_its_owner_reads_the_secret(course):
    assert (course.folder / SECRET).stat().st_mode & 0o777 == 0o600


def test_a_lost_secret_is_not_replaced(course):
    (course.folder / SECRET).unlink()
    with pytest.raises(InputError, match="Restore it from a backup"):
        create_course(course.folder)
    assert not (course.folder / SECRET).exists()


def test_a_later_format_is_refused(course):
    (course.folder / MARKER).write_text('{"version": 2}')
    with pytest.raises(InputError, match="Upgrade mgtutor"):
        create_course(course.folder)


@pytest.mark.parametrize(
    "path", sorted(assignments_folder().glob("source/*/*.ipynb")), ids=lambda p: p.stem
)
def test_a_source_is_clean_and_worth_100(path):
    cells = json.loads(path.read_bytes())["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    assert sum(cell["metadata"]["nbgrader"].get("points", 0) for cell in cells) == 100


def test_the_site_leaves_the_assignments_out():
    yaml = pytest.importorskip("yaml")
    root = assignments_folder().parent
    assert "assignments" in yaml.safe_load((root / "_config.yml").read_text())["exclude_patterns"]
    assert "assignments" not in (root / "_toc.yml").read_text()


def test_the_capstone_takes_a_network_of_ones_own():
    recipe = runpy.run_path(str(assignments_folder() / "recipes/a5_capstone.py"))
    recipe["draw"].__globals__["CASE"] = "ieee14"
    study, _ = recipe["build"](recipe["draw"](np.random.default_rng(0)))
    assert study.microgrid.network.buses == 14


def test_the_capstone_reads_its_record_and_draws_none():
    recipe = runpy.run_path(str(assignments_folder() / "recipes/a5_capstone.py"))
    path = assignments_folder() / "source/a5_capstone/a5_capstone.ipynb"
    cells = {cell["id"]: "".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"]}
    numbers = numbers_in(cells["numbers"])
    numbers["record"] = pack([[*[5] * 7, *[1] * 7, 70, 20], [*[6] * 7, *[0] * 7, 80, 30]])
    exec(cells["given-2"] + "\n" + cells["given-4"], names := dict(numbers))
    for hours in (names["hours"], recipe["build"](numbers)[1]):
        assert (hours.net_load.tolist(), hours.sell_price.tolist()) == ([28, 42], [20, 30])


RECIPE = """
def draw(rng):
    return {"seen": 1}
def hold_back(numbers, rng):
    return {"unseen": numbers["seen"] + %s}
def parts(numbers, rng):
    return numbers
"""


def test_data_held_back_are_stored_apart_and_outlast_a_change_to_the_recipe(course):
    recipe = course.folder / "recipes/mine.py"
    recipe.write_text(RECIPE % "rng.random()")
    before = course.parts("mine", "ab1")
    course.record("mine", course.draw("mine", ["ab1"]))
    recipe.write_text(RECIPE % 5)
    assert course.issued("mine") == {"ab1": {"seen": 1}}
    assert course.parts("mine", "ab1") == before != course.parts("mine", "late")
    assert course.parts("mine", "late") == {"seen": 1, "unseen": 6}
    (stored,) = (course.folder / "held_back/mine").iterdir()
    assert json.loads(stored.read_text()) == {"version": 1, "data": {"unseen": before["unseen"]}}
    stored.write_text('{"version": 2}')
    with pytest.raises(InputError, match="Upgrade mgtutor"):
        course.parts("mine", "ab1")
    stored.unlink()
    assert course.parts("mine", "ab1")["unseen"] == 6 and stored.exists()


def test_numbers_too_many_to_read_back_are_not_recorded(course, monkeypatch):
    monkeypatch.setattr("mgcourse.grading.records._MAX_BYTES", 1000)
    course.record(A1, {"ab1": {"p": 1}})
    with pytest.raises(InputError, match="split the class"):
        course.record(A1, {"ab2": {"p": "0," * 500}})
    assert course.issued(A1) == {"ab1": {"p": 1}}
