"""What each release promised, as `snapshot.py` recorded it, still holds."""

import csv
import importlib
import json
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mgtutor as mg
from mgcourse.grading.folder import Course
from mgtutor.teach import assert_correct

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/stored.zip"))
snapshot = SimpleNamespace(**runpy.run_path(str(HERE / "snapshot.py")))
A1 = "a1_congestion"


def promised(kind):
    """Runs a test on each entry of one kind, in every release."""
    cases = [
        pytest.param(release, name, value, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, value in json.loads((release / f"{kind}.json").read_text()).items()
    ]
    return pytest.mark.parametrize(("release", "name", "then"), cases)


every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """Works in a copy of the files that the release wrote."""
    shutil.unpack_archive(release / "stored.zip", tmp_path)
    monkeypatch.chdir(tmp_path)


def accepts_the_same_calls(then, now):
    """Old parameters keep their place, kind and default, and new ones are optional."""
    positional = [p for p in then if p[1].startswith("POSITIONAL")]
    added = [p for p in now if p not in then]
    return (
        now[: len(positional)] == positional
        and all(p in now for p in then)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


@pytest.mark.parametrize(
    ("changed", "fine"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, True),
        (lambda a, c=2, b=1: 0, False),
        (lambda a, b=2: 0, False),
        (lambda a, *, b=1: 0, False),
        (lambda a, b=1, *, c: 0, False),
    ],
)
def test_a_broken_signature_is_noticed(changed, fine):
    then, now = snapshot.parameters(lambda a, b=1: 0), snapshot.parameters(changed)
    assert accepts_the_same_calls(then, now) == fine


@every_release
def test_names_and_signatures(release):
    then, now = json.loads((release / "interface.json").read_text()), snapshot.interface()
    assert not then.keys() - now.keys()
    assert not [x for x in then if not accepts_the_same_calls(then[x] or [], now[x] or [])]


def test_the_parts_of_results_whose_classes_have_no_public_name():
    study = mg.load_study("paper")
    history = mg.solve_sa(study, max_scenarios=1000).history
    for path in (history.iterates, history.averages):
        assert len(path) == len(history.scenarios) == len(path.p0) == len(path.nu) == len(path.g)
        assert isinstance(path[-1], mg.Plan)
    slope = mg.subgradient(study, history.averages[-1], study.sample(4))
    assert slope._fields == ("nu", "p0", "g")
    assert len(study.sobol_batches(np.random.default_rng(0)).follow_on(4)) == 4


@every_release
def test_flags(release):
    then, now = json.loads((release / "flags.json").read_text()), snapshot.flags()
    for flag, (*how, choices) in then.items():
        assert now[flag][:-1] == how, flag
        assert set(choices) <= set(now[flag][-1]), flag
    commands = {flag.split()[0] for flag in then}
    assert not [x for x in now.keys() - then.keys() if now[x][1] and x.split()[0] in commands]


@pytest.mark.slow
@promised("json_keys")
def test_json_keys(stored, name, then):
    if name.startswith("handout"):
        pytest.importorskip("nbgrader")
    assert set(then) <= snapshot.keys(snapshot.run(name))


@pytest.mark.slow
@promised("answers")
def test_a_right_answer_stays_right(release, name, then):
    exec(then.get("source", ""), names := {})
    assert_correct(name, names[then["name"]] if "source" in then else then["value"])


def part(whole, name):
    if isinstance(whole, Mapping):
        return whole[name]
    return whole[int(name)] if isinstance(whole, tuple) else getattr(whole, name)


def assert_holds(now, then):
    if isinstance(then, dict):
        for name, value in then.items():
            assert_holds(part(now, name), value)
    elif np.asarray(then).dtype.kind in "UO":  # text, or None
        assert np.asarray(now).tolist() == then
    else:
        np.testing.assert_allclose(np.asarray(now, float), np.asarray(then, float), rtol=1e-12)


@promised("studies")
def test_a_study_keeps_its_meaning(stored, release, name, then):
    # A bare case took defaults that ignored its load. That was wrong, and must now be asked for.
    old_defaults = release.name == "020895e" and name.endswith(".m")
    assert_holds(mg.load_study(name, **{"version": 1} if old_defaults else {}), then)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "kind"),
    [
        pytest.param(release, kind, id=f"{release.name}-{kind}")
        for release in RELEASES
        for kind in snapshot.RESUMABLE
        if zipfile.Path(release / "stored.zip", f"{kind}.jsonl").exists()
    ],
)
def test_a_checkpoint_is_reused_whole_and_gives_the_same_csv(stored, kind):
    saved = Path(f"{kind}.jsonl").read_bytes()
    snapshot.run(f"{snapshot.RESUMABLE[kind]} --checkpoint {kind}.jsonl --csv now.csv")
    assert Path(f"{kind}.jsonl").read_bytes() == saved
    then, now = (csv.DictReader(Path(f"{x}.csv").read_text().splitlines()) for x in (kind, "now"))
    for old, new in zip(then, now, strict=True):
        # A market's feedback is not stored but worked out again, so its last bits may differ.
        for column in [x for x in old if kind == "backtest" and x.startswith("sa_feedback")]:
            assert float(new.pop(column)) == pytest.approx(float(old.pop(column)), rel=1e-12)
        # Added columns take a new version, and leave every old cell as it was.
        added = int(new.pop("version")) > int(old.pop("version"))
        assert old.items() < new.items() if added else old == new


@pytest.mark.slow
@pytest.mark.parametrize("release", [HERE / "00c78d3"], ids=lambda path: path.name)
def test_a_replay_goes_on_from_a_released_checkpoint(stored):
    """The second day starts from the levels, the ν and the debt that the first one stored."""
    header, first_day, *_ = Path("replay.jsonl").read_text().splitlines(keepends=True)
    Path("begun.jsonl").write_text(header + first_day)
    result = mg.backtest("site.toml", "2024-01-16", "2024-01-17", checkpoint="begun.jsonl")
    assert result.reused == 24
    then = pd.read_csv("replay.csv")
    for column in ("rule_level", "rule_cost", "sa_feedback_debt"):
        np.testing.assert_allclose(result.ledger[column], then[column], atol=1e-6)


@pytest.mark.slow
def test_the_released_chapter_that_calls_a_module_by_its_path(tmp_path):
    """`battery` uses mgtutor.storage. `make test-released` runs every released chapter."""
    pytest.importorskip("nbval")
    shutil.unpack_archive(HERE / "00c78d3/chapters.zip", tmp_path)
    nbval = [sys.executable, "-m", "pytest", "--nbval-lax", "--nbval-current-env", "battery.ipynb"]
    subprocess.run(nbval, cwd=tmp_path, check=True)


@every_release
def test_a_students_folder_is_completed_and_nothing_in_it_changes(stored):
    before = {path: path.read_bytes() for path in Path("course").iterdir()}
    assert set(snapshot.run("course course")["kept"]) == {path.name for path in before}
    assert before == {path: path.read_bytes() for path in before}


@every_release
def test_the_classes_that_nbgrader_is_told_to_load(stored):
    pytest.importorskip("nbgrader")
    config = Path("instructor/nbgrader_config.py").read_text()
    paths = re.findall(r'"(mgtutor[\w.]+)\.(\w+)"', config)
    assert paths
    for module, name in paths:
        assert getattr(importlib.import_module(module), name).__name__ == name


@pytest.mark.slow
@every_release
def test_an_instructors_recipes_run_and_give_the_same_numbers(stored):
    course = Course(Path("instructor"))
    assert course.draw(A1, ["s001", "s002"]) == course.issued(A1)
    for recipe in course.folder.glob("recipes/*.py"):
        assert course.parts(recipe.stem, "s001")


@pytest.mark.slow
@every_release
def test_an_instructors_folder_still_grades(stored):
    pytest.importorskip("nbgrader")
    handout = snapshot.run(f"handout {A1} class.csv --course instructor --force")
    assert handout["written"] == []
    shutil.copytree(f"instructor/source/{A1}", f"instructor/submitted/s001/{A1}")
    snapshot.run(f"collect {A1} instructor/handouts/s002 --course instructor")
    for command in (["autograde", A1], ["export"]):
        subprocess.run([sys.executable, "-m", "nbgrader", *command], cwd="instructor", check=True)
    rows = csv.DictReader(Path("instructor/grades.csv").read_text().splitlines())
    cells = json.loads(Path(f"instructor/source/{A1}/{A1}.ipynb").read_bytes())["cells"]
    full = sum(
        c["metadata"]["nbgrader"].get("points", 0) for c in cells if c["cell_type"] == "code"
    )
    assert {row["student_id"]: float(row["score"]) for row in rows} == {"s001": full, "s002": 0}
    marks = snapshot.run("gradebook class.csv --output marks.csv --course instructor")["marks"]
    assert marks == {A1: {"s001": full, "s002": 0}}
