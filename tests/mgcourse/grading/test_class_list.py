"""Class lists as learning platforms export them, and as spreadsheets then save them."""

import pytest
from openpyxl import Workbook

from mgcourse.grading.class_list import MAX_BYTES, MAX_STUDENTS, read_class_list
from mgtutor import InputError

CANVAS = """Student,ID,SIS User ID,SIS Login ID,Section,Quiz 1 (101)
,,,,,Manual Posting
    Points Possible,,,,,10
"Müller, A",51,007,am1,One,9
"O'Neil, B",52,012,b.o'neil,One,
"Müller, A",51,007,am1,Two,9
"Student, Test",53,,5f3a,One,
Total,,,,,18
"""
MOODLE = "First name;Last name;ID number;Email address\nA;Müller;007;a@x.test\nB;Neil;012;b@x.test"
BLACKBOARD = '"Last Name"\t"First Name"\t"Username"\t"Student ID"\r\n"M"\t"A"\t"am1"\t"007"\r\n'


@pytest.fixture
def read(tmp_path):
    def call(text, column=None, encoding="utf-8"):
        (tmp_path / "class.csv").write_bytes(text.encode(encoding))
        return read_class_list(tmp_path / "class.csv", column).ids

    return call


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "column", "ids"),
    [
        (CANVAS, None, ["am1", "b.o'neil"]),
        (CANVAS, "sis user id", ["007", "012"]),
        (CANVAS, "ID", ["51", "52"]),
        (MOODLE, None, ["007", "012"]),
        (f"Power systems, autumn, all groups\n\n{MOODLE}\n;;;\n", None, ["007", "012"]),
        (f"sep=;\n{MOODLE}", "Email address", ["a@x.test", "b@x.test"]),
        (BLACKBOARD, None, ["am1"]),
        (f"{BLACKBOARD}T_PreviewUser\tA\tat_previewuser\t\r\n", "Student ID", ["007"]),
        ("LastName,FirstName,ID,Section\nM,A,51,One\nStudent,Test,53,One\n", None, ["51"]),
        ("Username,Name,Quiz\nam1,A M,9\nTotal,,9\n", None, ["am1"]),
        ('id\n="007"\n\'012\n', None, ["007", "012"]),
    ],
)
def test_exports(read, text, column, ids, encoding):
    assert read(text, column, encoding) == ids


def test_a_workbook(tmp_path):
    book = Workbook()
    for row in (["Class list"], ["Name", "Student ID"], ["A", "007"], ["B", 12]):
        book.active.append(row)
    book.save(tmp_path / "class.xlsx")
    assert read_class_list(tmp_path / "class.xlsx").ids == ["007", "12"]


@pytest.mark.parametrize(
    "student", ["../x", "a/b", "a\\b", "..", "C:x", "CON", "nul.txt", "a*", "[a]", "a.", "=1", "-f"]
)
def test_an_id_that_cannot_name_a_folder_is_refused(read, student):
    with pytest.raises(InputError, match="class.csv: line 3: .* cannot name a folder"):
        read(f"id\nfine\n{student}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id\nAnn\nann", "lines 2 and 3"),
        ("id\n007\n7", "lines 2 and 3"),
        ("name,id\nA,1\nB,1", "lines 2 and 3"),
        ("name,id\nA,1\nB,", "line 3: .* is empty"),
        ("id\n1.23E+07", "turned into a number"),
        ("name,id\nNeil, B,1", "line 2 has more cells"),
        ('id,name\n1,"A\n2,B\n3,C\n', "line 2 does not end"),
        ("Student ID,ID number\n1,2", "any of 'Student ID', 'ID number'"),
        ("ab1\nab2", "put the header"),
        ("", "empty"),
        pytest.param("id\n" + "\n".join(map(str, range(MAX_STUDENTS + 1))), "5,001", id="many"),
        pytest.param("id\n" + "x" * MAX_BYTES, "limit of 5 MB", id="large"),
    ],
)
def test_what_is_ambiguous_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
