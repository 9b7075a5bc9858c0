import csv

import numpy as np
import pytest

from mgreaders.spreadsheet import cell, write_csv
from mgtutor import InputError


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\n=1"])
def test_text_never_starts_a_formula(text):
    guarded = cell(text)
    assert guarded.replace("'", "") == text
    parts = guarded.replace("\n", ";").split(";")
    assert not any(part.strip().startswith(tuple("=+-@")) for part in parts)


def test_numbers_and_ordinary_text_come_back_unchanged(tmp_path):
    row = [np.float64(-0.1), np.int64(-3), -1e-20, None, np.nan, 'ν, "a-b"']
    write_csv(tmp_path / "a.csv", ["=a", *"bcdef"], [row])
    with open(tmp_path / "a.csv", encoding="utf-8", newline="") as file:
        header, back = csv.reader(file)
    assert header[0] == "'=a"
    assert back == ["-0.1", "-3", "-1e-20", "", "", 'ν, "a-b"']


def test_a_failure_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["x"], ([1 / n] for n in (1, 0)))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(InputError, match="cannot be written"):
        write_csv(tmp_path / "absent" / "a.csv", ["x"], [])
