"""A class of five, from a platform's list and download to the file that is uploaded again."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

pytest.importorskip("nbgrader")
import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell
from nbgrader.api import Gradebook

from mgcourse.grading import download, identify
from mgcourse.grading.folder import Course, assignments_folder
from mgcourse.grading.numbers_cell import grade_id
from mgcourse.grading.restore import BORROWED
from mgtutor.cli import main
from mgtutor.teach.grading.hooks import mend
from mgtutor.teach.grading.restore import Restore

pytestmark = pytest.mark.slow

A1, A2 = "a1_congestion", "a2_two_stages"
FORMULA = '=HYPERLINK("x"), Eve'
CANVAS = f"""Student,ID,SIS User ID,SIS Login ID,Section,Quiz (7),{A1} (88),Current Score
,,,,,Manual Posting,,
    Points Possible,,,,,10,100,(read only)
"Müller, Ann",51,007,ann,One,9,,90
"O'Neil, Bo",52,012,b_o,One,,,
"Lee, Kim",53,013,kim1,One,,,
"Lee, Kim",54,014,kim2,Two,,,
"=HYPERLINK(""x""), Eve",55,015,eve,Two,,,
"Student, Test",56,,5f3a,One,,,
"""
MOODLE = f"""First name;Last name;Username;Email address;Assignment: {A1} (Real);Course total (Real)
Ann;Müller;ann;a@x.test;-;-
Bo;O'Neil;b_o;b@x.test;-;-
Kim;Lee;kim1;c@x.test;-;-
Kim;Lee;kim2;d@x.test;-;-
Eve;=1+1;eve;e@x.test;-;-
"""
BLACKBOARD = f"""Last Name\tFirst Name\tUsername\t{A1} [Total Pts: 100 Score] |812\tTotal [Up] |3
Müller\tAnn\tann\tNeeds Grading\t4
O'Neil\tBo\tb_o\t\t
Lee\tKim\tkim1\t55\t55
"""


def nbgrader(folder, *arguments, status=0):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spring term")
    assert main(["course", str(folder), "--instructor"]) == 0
    nbgrader(folder, "generate_assignment", "a[12]*")
    return folder


@pytest.fixture
def course(released, tmp_path, monkeypatch, run):
    """Hands out to a class list, from within the course's folder."""
    monkeypatch.chdir(folder := shutil.copytree(released, tmp_path / "course"))

    def hand_out(listed=CANVAS):
        (folder / "class.csv").write_text(listed, encoding="utf-8")
        assert run("handout", A1, "class.csv")[0] == 0
        return folder

    return hand_out


def work(student, without=(), below=None, note=None):
    """The student's copy with the source's answers, but for those `without`."""
    notebook = nbformat.read(f"handouts/{student}/{A1}/{A1}.ipynb", 4)
    source = nbformat.read(assignments_folder() / "source" / A1 / f"{A1}.ipynb", 4)
    for cell, solved in zip(notebook.cells, source.cells, strict=True):
        if grade_id(cell).endswith("-answer") and grade_id(cell) not in without:
            cell.source = solved.source + (f"\n# {note}" if note else "")
    if below:
        place = [grade_id(cell) for cell in notebook.cells].index("why")
        notebook.cells.insert(place + 1, new_markdown_cell(below))
    return nbformat.writes(notebook).encode()


def blank(student):
    with open(f"handouts/{student}/{A1}/{A1}.ipynb", "rb") as file:
        return file.read()


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture
def collect(run, tmp_path):
    def call(files, *flags):
        (tmp_path / "download.zip").write_bytes(zipped(files))
        status, out, err = run("collect", A1, tmp_path / "download.zip", "--json", *flags)
        assert status == 0, err
        data = json.loads(out)
        data["placed"] = {x["student"]: x["file"] for x in data["placed"]}
        data["unplaced"] = {x["file"]: x["reason"] for x in data["unplaced"]}
        return data

    return call


def table(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def mishaps():
    """Ann answers in a new cell, and Bo's file has a byte-order mark.

    Kim leaves out the first part, which is worth 15 points and which the report calls.
    """
    return (
        work("ann", below="Bus 3 has the largest shift factor."),
        b"\xef\xbb\xbf" + work("b_o"),
        work("kim1", without=["factors-answer"]),
        work("kim2"),
    )


def read_the_answer(folder):
    with Gradebook(f"sqlite:///{folder}/gradebook.db") as gradebook:
        grade = gradebook.find_grade("why", A1, A1, "ann")
        assert grade.needs_manual_grade
        grade.manual_score, grade.needs_manual_grade = 12.5, False
        gradebook.find_grade("secure", A1, A1, "ann").needs_manual_grade = False
        gradebook.db.commit()


def test_canvas(course, collect, run):
    folder = course()
    ann, bo, kim1, kim2 = mishaps()
    found = collect(
        {
            f"müllerann_51_901_{A1}.ipynb": ann,
            f"oneilbo_LATE_52_902_{A1} (1).ipynb": bo,
            f"leekim_53_905_{A1}-2.ipynb": kim1,
            f"leekim_53_904_{A1}.ipynb": work("kim1", without=["transfer-answer", "relief-answer"]),
            "leekim_54_906_homework.ipynb.txt": kim2,
            f"leekim_54_907_{A1}.ipynb": blank("kim2"),
            f"studenttest_56_908_{A1}.ipynb": ann,
        }
    )
    assert list(found["unplaced"]) == [f"studenttest_56_908_{A1}.ipynb"]
    assert (found["late"], found["missing"]) == (["b_o"], ["eve"])
    assert "changed" not in nbgrader(folder, "autograde", A1)
    graded = nbformat.read(f"autograded/ann/{A1}/{A1}.ipynb", 4)
    assert "Bus 3" in next(x.source for x in graded.cells if grade_id(x) == "why")

    status, _, err = run("gradebook", "class.csv", "--output", "marks.csv")
    assert status == 0 and "waits for a reader, and has only its marks so far: ann." in err
    read_the_answer(folder)
    assert "reader" not in run("gradebook", "class.csv", "--output", "marks.csv")[2]
    assert table("marks.csv") == [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", f"{A1} (88)"],
        ["Points Possible", "", "", "", "", "100"],
        ["Müller, Ann", "51", "007", "ann", "One", "82.5"],
        ["O'Neil, Bo", "52", "012", "b_o", "One", "70"],
        ["Lee, Kim", "53", "013", "kim1", "One", "55"],
        ["Lee, Kim", "54", "014", "kim2", "Two", "70"],
        [f"'{FORMULA}", "55", "015", "eve", "Two", ""],
    ]

    # Work that is replaced has no mark until it is graded again, and none that is wiped out.
    assert collect({f"leekim_53_990_{A1}.ipynb": work("kim1")}, "--replace")["written"]
    (folder / "other.txt").write_text(BLACKBOARD, encoding="utf-16")
    data = json.loads(run("gradebook", "other.txt", "--output", "marks.csv", "--json")[1])
    assert data["ungraded"] == [{"assignment": A1, "student": "kim1"}]
    assert data["unlisted"] == [{"assignment": A1, "student": "kim2"}]
    assert (folder / "marks.csv").read_text(encoding="utf-8").splitlines() == [
        f'"Last Name","First Name","Username","{A1} [Total Pts: 100 Score] |812"',
        '"Müller","Ann","ann","82.5"',
        '"O\'Neil","Bo","b_o","70"',
        '"Lee","Kim","kim1","55"',
    ]
    status, _, err = run("gradebook", "class.csv", "--output", "marks.csv", "--column", "ID")
    assert status == 2 and "none of the ids that have marks" in err
    assert run("gradebook", "class.csv", "--output", "class.csv")[0] == 2
    with pytest.MonkeyPatch.context() as patch:  # a failed write costs no marks
        patch.setattr("pathlib.Path.replace", lambda *_: (folder / "absent").read_text())
        status, out, _ = run("gradebook", "class.csv", "--output", "marks.csv", "--json")
    assert (status, json.loads(out)["file"]) == (2, None)
    assert json.loads(out)["marks"][A1]


def test_moodle(course, collect, run):
    folder = course(MOODLE)
    ann, bo, kim1, kim2 = mishaps()
    found = collect(
        {
            f"Ann Mu\u0308ller_311_assignsubmission_file/{A1}.ipynb": ann,
            f"Bo ONeil_312_assignsubmission_file_/{A1}.ipynb": blank("b_o"),
            f"Bo ONeil_312_assignsubmission_file_/{A1} (1).ipynb": bo,
            "Kim Lee_313_assignsubmission_file_mine.ipynb": kim1,
            "Kim Lee_314_assignsubmission_file/work.zip": zipped({f"week 2/{A1}.ipynb": kim2}),
        }
    )
    assert found["unplaced"] == {} and found["missing"] == ["eve"]
    nbgrader(folder, "autograde", A1)
    read_the_answer(folder)
    assert run("gradebook", "class.csv", "--output", "marks.csv")[0] == 0
    assert table("marks.csv") == [
        ["First name", "Last name", "Username", "Email address", f"Assignment: {A1} (Real)"],
        ["Ann", "Müller", "ann", "a@x.test", "82.5"],
        ["Bo", "O'Neil", "b_o", "b@x.test", "70"],
        ["Kim", "Lee", "kim1", "c@x.test", "55"],
        ["Kim", "Lee", "kim2", "d@x.test", "70"],
        ["Eve", "'=1+1", "eve", "e@x.test", ""],
    ]


def test_a_canvas_list_that_was_rearranged_goes_back_in_canvass_order(course, run):
    course("section,Quiz (7),id,FirstName,LastName\nOne,9,51,Ann,Müller\nOne,,56,Test,Student\n")
    assert run("gradebook", "class.csv", "--output", "marks.csv")[0] == 0
    assert table("marks.csv") == [
        ["LastName", "FirstName", "ID", "Section", A1],
        ["Points Possible", "", "", "", "100"],
        ["Müller", "Ann", "51", "One", ""],
    ]


def test_blackboard_keeps_the_last_attempt(course, collect):
    course(BLACKBOARD)
    head = "Week_2_b_o_attempt_2026-03-0"
    files = {f"{head}{day}-10-00-00_{A1}.ipynb": work("b_o", note=day) for day in (2, 4, 3)}
    found = collect(files | {f"{head}4-10-00-00.txt": b"Name: Bo"})
    assert found["placed"] == {"b_o": f"{head}4-10-00-00_{A1}.ipynb"} and not found["unplaced"]


def test_the_platform_decides_and_the_notebook_only_what_that_leaves_open(course, collect):
    course()
    names = {"b_o": f"oneilbo_52_1_{A1}.ipynb", "eve": "saved_2026_03_09/Untitled.ipynb"}
    names |= {"kim1": "Participant_8_assignsubmission_file/a.ipynb"}
    contents = map(work, ["ann", "eve", "kim1"])
    assert collect(dict(zip(names.values(), contents, strict=True)))["placed"] == names


def test_what_is_in_doubt_is_listed_and_not_filed(course, collect):
    folder = course(MOODLE)
    files = {
        "Kim Lee_1_assignsubmission_file/a.ipynb": (work("ann"), "any of 'kim1', 'kim2'"),
        "Kim Lee_2_assignsubmission_file/a.ipynb": (work("kim2"), "Several files"),
        "Kim Lee_3_assignsubmission_file/a.ipynb": (work("kim2", note="copied"), "Several files"),
        "Max Roe_4_assignsubmission_file/a.ipynb": (work("eve"), "not on the class list"),
        "Bo ONeil_5_assignsubmission_file/a.ipynb": (work("b_o"), "Several files"),
        "Bo ONeil_5_assignsubmission_file/b.ipynb": (work("b_o", note=2), "Several files"),
        "Ann Müller_6_assignsubmission_file/a.pdf": (b"%PDF", "not a notebook"),
        "Ann Müller_6_assignsubmission_file/a.ipynb": (work("ann")[:900], "cut off"),
        "Ann Müller_6_assignsubmission_file/a.zip": (b"PK", "not a whole zip"),
        f"ann_{A1}.ipynb": ((folder / f"release/{A2}/{A2}.ipynb").read_bytes(), A2),
        f"{A1}.ipynb": ((folder / f"release/{A1}/{A1}.ipynb").read_bytes(), "whose it is"),
    }
    found = collect({name: content for name, (content, _) in files.items()})
    assert found["placed"] == {} and not (folder / "submitted").exists()
    for name, (_, reason) in files.items():
        assert reason in found["unplaced"][name]


def test_nothing_is_overwritten(course, collect):
    folder, first = course(), work("ann")
    path = folder / f"submitted/ann/{A1}/{A1}.ipynb"
    assert collect({f"ann_{A1}.ipynb": first})["written"]
    assert collect({f"ann/{A1}.ipynb": first.decode().encode("utf-16")})["kept"]
    again = {f"ann_{A1}.ipynb": work("ann", note="later")}
    assert "--replace" in collect(again)["unplaced"][f"ann_{A1}.ipynb"]
    assert path.read_bytes() == first
    collect(again, "--replace")
    assert b"later" in path.read_bytes()
    assert (folder / f"replaced/ann/{A1}/{A1}.1.ipynb").read_bytes() == first


def test_a_download_leads_nowhere_and_has_a_limit(course, collect, run, tmp_path, monkeypatch):
    folder = course()
    before = set(tmp_path.rglob("*"))
    collect({"../../out.ipynb": work("ann"), f"{tmp_path}/out.txt": b"x"})
    new = {x for x in set(tmp_path.rglob("*")) - before if x.is_file()}
    assert new == {tmp_path / "download.zip", folder / f"submitted/ann/{A1}/{A1}.ipynb"}

    (unpacked := tmp_path / "unpacked").mkdir()
    (unpacked / f"eve_{A1}.ipynb").symlink_to(folder / f"source/{A1}/{A1}.ipynb")
    assert "a link" in run("collect", A1, unpacked)[2]

    monkeypatch.setattr(download, "MAX_BYTES", 100_000)
    large = zipped({"zeros": bytes(200_000)})
    found = collect({"a.zip": large, "b.ipynb": work("eve")})
    assert "limit" in found["unplaced"]["a.zip"] and "eve" in found["placed"]
    (tmp_path / "large.zip").write_bytes(large)
    status, _, err = run("collect", A1, tmp_path / "large.zip")
    assert status == 2 and "limit of 0.1 MB unpacked" in err


def test_zip_collect_invents_no_student_and_autograde_mends_what_it_is_given(course, run):
    folder = course()
    (archive := folder / "downloaded" / A1 / "archive").mkdir(parents=True)
    (archive / "all.zip").write_bytes(
        zipped(
            {
                f"müllerann_51_901_{A1}.ipynb": b"\xef\xbb\xbf" + work("ann"),
                f"roemax_99_902_{A1}.ipynb": work("eve"),
                f"nobody_{A1}.ipynb": b"{}",
            }
        )
    )
    (archive / f"b_o_{A1}.ipynb").write_bytes(work("b_o"))
    assert "not on the class list" in nbgrader(folder, "zip_collect", A1)
    assert sorted(x.name for x in (folder / "submitted").iterdir()) == ["ann", "b_o"]

    renamed = folder / f"submitted/b_o/{A1}/{A1} (1).ipynb"
    renamed.with_name(f"{A1}.ipynb").rename(renamed)
    renamed.write_bytes(renamed.read_bytes().replace(b"import numpy as np", b"import numpy", 1))
    (folder / f"submitted/eve/{A1}").mkdir(parents=True)
    (folder / f"submitted/eve/{A1}/{A1}.ipynb").write_bytes(work("eve")[:900])
    log = nbgrader(folder, "autograde", A1, status=1)
    assert log.count("changed") == 1 and "'b_o' changed or deleted the cell 'given-2'" in log
    data = json.loads(run("gradebook", "class.csv", "--output", "marks.csv", "--json")[1])
    assert data["marks"] == {A1: {"ann": 70, "b_o": 70}}
    assert data["ungraded"] == [{"assignment": A1, "student": "eve"}]


def numbers_cell(student):
    notebook = nbformat.reads(blank(student).decode(), 4)
    return next(cell for cell in notebook.cells if grade_id(cell) == "numbers")


def with_numbers(sources, stripped):
    """Ann's work, with the first of `sources` in its `numbers` cell and the others below that."""
    notebook = nbformat.reads(work("ann").decode(), 4)
    place = [grade_id(cell) for cell in notebook.cells].index("numbers")
    notebook.cells[place].source = sources[0]
    notebook.cells[place + 1 : place + 1] = [new_code_cell(text) for text in sources[1:]]
    if stripped:
        for index, cell in enumerate(notebook.cells):
            cell.metadata = {}
            cell.id = f"new-{index}"
    return notebook


@pytest.mark.parametrize("stripped", [False, True])
def test_collect_and_autograde_agree_on_whose_numbers_a_notebook_holds(course, run, stripped):
    folder = course()
    own, friends = numbers_cell("ann").source, numbers_cell("eve").source
    own_bare, friends_bare = own.partition("\n")[2], friends.partition("\n")[2]
    edited = f"{own}\nprint(1)"
    cases = [  # the cells, whether `collect` warns, and whether marks are lost
        ([own], False, False),
        ([friends], True, True),
        ([own.partition("\n")[0] + "\n" + friends_bare], True, True),
        ([own, friends], False, False),
        ([friends, own_bare], False, False),
        ([own_bare, friends], False, False),
        ([edited], False, False),
        ([edited, friends_bare], False, False),
        ([""], False, False),
        # These suggest a friend's notebook, and prove nothing.
        ([f"{friends}\nprint(1)"], True, False),
        (["", friends_bare], True, False),
        ([edited, friends], stripped, False),
    ]
    names = {"assignment": A1, "notebook": A1, "student": "ann"}
    resources = {
        "nbgrader": names | {"db_url": f"sqlite:///{folder}/gradebook.db"},
        "metadata": {"path": f"submitted/ann/{A1}"},
    }
    for number, (sources, warned, borrowed) in enumerate(cases):
        notebook = with_numbers(sources, stripped)
        nbformat.write(notebook, f"ann_{A1}.ipynb")
        err = run("collect", A1, f"ann_{A1}.ipynb", "--replace")[2]
        restored, _ = Restore().preprocess(notebook, resources)
        assert ("holds the numbers of 'eve'" in err) == warned, number
        assert restored.metadata[BORROWED] == borrowed, number


def test_two_students_with_the_same_numbers_borrow_nothing(course):
    issued = Course(course()).issued(A1)
    owners = identify.find_owners([numbers_cell("eve")], issued | {"ann": issued["eve"]})
    assert owners.likely == {"eve"} and owners.lender("ann") is None
    assert owners.lender("b_o") == "eve"


@pytest.mark.parametrize(
    ("copies", "chosen"),
    [
        ({A1: None, "mine": 1}, 1),
        ({"mine": 1, "same": 1, "untouched": None}, 1),
        ({"mine": 1, "other": 2}, None),
    ],
)
def test_mend_and_collect_choose_the_same_copy(course, collect, copies, chosen):
    folder = course() / "submitted/ann" / A1
    files = {
        name: work("ann", note=note) if note else blank("ann") for name, note in copies.items()
    }
    target = folder / f"{A1}.ipynb"
    expected = work("ann", note=chosen) if chosen else None

    collect({f"ann/{name}.ipynb": content for name, content in files.items()})
    assert (target.read_bytes() if target.exists() else None) == expected

    target.unlink(missing_ok=True)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / f"{name}.ipynb").write_bytes(content)
    mend([str(path) for path in folder.iterdir()])
    assert (target.read_bytes() if target.exists() else None) == expected


def test_mend_keeps_work_under_the_released_name_and_reads_a_release_once(course, monkeypatch):
    root = course()
    folder = root / "submitted/ann" / A1
    folder.mkdir(parents=True)
    (folder / "draft.ipynb").write_bytes(work("ann", note="draft"))
    (folder / f"{A1}.ipynb").write_bytes(work("ann"))
    read = []
    monkeypatch.setattr(identify, "read_bytes", lambda p, _: read.append(p.stem) or p.read_bytes())
    notebooks = sorted(str(path) for path in folder.iterdir())
    mend(notebooks)
    mend(notebooks)
    assert (folder / f"{A1}.ipynb").read_bytes() == work("ann") and len(notebooks) == 2
    assert read == [A1, A2]
    os.utime(root / f"release/{A1}/{A1}.ipynb", (1, 1))
    mend(notebooks)
    assert read == [A1, A2, A1]


def test_a_named_regexp_goes_first_but_only_for_enrolled_students(course):
    folder = course()
    with open(folder / "nbgrader_config.py", "a") as config:
        pattern = r".*/from-(?P<student_id>\w+)-(?P<file_id>\w+)"
        config.write(f"c.FileNameCollectorPlugin.named_regexp = {pattern!r}\n")
    archive = folder / "downloaded" / A1 / "archive"
    archive.mkdir(parents=True)
    files = {
        "kim1": (f"from-kim1-{A1}.ipynb", work("ann")),  # the pattern overrules the numbers
        "eve": (f"from-stranger-{A1}.ipynb", work("eve")),
        "b_o": (f"b_o_{A1}.ipynb", work("b_o")),
    }
    for name, content in files.values():
        (archive / name).write_bytes(content)
    nbgrader(folder, "zip_collect", A1)
    assert {path.name for path in (folder / "submitted").iterdir()} == set(files)
    for student, (_, content) in files.items():
        assert (folder / f"submitted/{student}/{A1}/{A1}.ipynb").read_bytes() == content
