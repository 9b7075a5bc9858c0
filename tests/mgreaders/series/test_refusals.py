"""What is ambiguous or wrong gets a message, and the option that it names settles it."""

import io
import zipfile

import numpy as np
import pytest

import mgtutor as mg
from mgreaders.series.cells import MAX_BYTES, MAX_ROWS

UTC, BERLIN = {"timezone": "UTC"}, {"timezone": "Europe/Berlin"}


def table(*values, day="2024-01-15", hours=range(24)):
    return "t;Load\n" + "".join(
        f"{day} {h:02}:00;{v}\n" for h, v in zip(hours, values, strict=False)
    )


# fmt: off
OPEN = [
    (table(1, 2), {}, {"timezone": "Asia/Tokyo"}, "2024-01-14T15:00", [1, 2]),
    (table(1, 2, day="2024-07-15").replace("t;", "t (CET);"), {}, BERLIN,
     "2024-07-14T22:00", [1, 2]),
    (table(1, 2, day="01/02/2024"), UTC, {"date_order": "mdy"}, "2024-01-02T00:00", [1, 2]),
    (table("1.234", 999), UTC, {"decimal": ","}, "2024-01-15T00:00", [1234, 999]),
    (table("1,234", 999), UTC, {"decimal": ","}, "2024-01-15T00:00", [1.234, 999]),
    (table(1, "oops"), UTC, {"missing": "oops"}, "2024-01-15T00:00", [1, np.nan]),
    (table(1, 2, 4, hours=[0, 1, 1]), UTC, {"repeats": "mean"}, "2024-01-15T00:00", [1, 3]),
    (table(1, 2, 3, 4, day="2024-03-31"), BERLIN, {"clock_change": "drop"},
     "2024-03-30T23:00", [1, 2, 4]),
    (table(1, 2, 3, 4, day="2024-10-27"), BERLIN, {"clock_change": "drop"},
     "2024-10-26T22:00", [1, 2, 4]),
    ("Date,Hour,Load\n2024-01-15,1,1\n2024-01-15,2,2", UTC, {"stamps": "end"},
     "2024-01-15T00:00", [1, 2]),
    ("t,Load\n2024-01-15 05:59:59,1\n2024-01-15 06:59:59,2", UTC, {"stamps": "inside"},
     "2024-01-15T05:00", [1, 2]),
    ("t,Area,Load\n2024-01-15T00Z,A,1\n2024-01-15T00Z,B,2\n2024-01-15T01Z,B,3", {},
     {"where": {"area": "b"}}, "2024-01-15T00:00", [2, 3]),
    ("one,two,Load\n2024-01-15T00,2024-01-15T05,1\n2024-01-15T01,2024-01-15T06,2", UTC,
     {"time_column": "two"}, "2024-01-15T05:00", [1, 2]),
]
# fmt: on


@pytest.mark.parametrize(("text", "given", "cure", "start", "values"), OPEN)
def test_the_message_names_the_option_that_settles_it(read, text, given, cure, start, values):
    (option,) = cure
    with pytest.raises(mg.InputError, match=rf"give {option} \(--{option.replace('_', '-')} "):
        read(text, **given)
    series = read(text, **given, **cure)
    assert series.stamps[0] == np.datetime64(start)
    np.testing.assert_array_equal(series.values, values)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table(1, "1O", 3), {}, "line 3: '1O' is not a number"),
        (table(1, "inf"), {}, "line 3: 'inf' is not a number"),
        (table("1.5", "2,5"), {}, "line 3: '2,5'.*decimal"),
        (table(1, 2, day="2024-02-30"), {}, "line 2: '2024-02-30' is not a date"),
        (table(1, 2, 3).replace("15 00", "1x 00"), {}, "line 2: .* not a date"),
        (table(1, 2, 3).replace("15 02", "1x 02"), {}, "line 4: .* not a date"),
        (table(1, 2, 3).replace("2024-01-15 01:00", ""), {}, "line 3: '' is not a date"),
        (table(1, 2, 3).replace("01:00", "01:07"), {}, "does not divide an hour"),
        (table(1, 2, hours=[0, 25]), {}, "line 3: '25:00' is not a time"),
        (table(1, 2, 3).replace("2024-01-15 00:00", "soon"), {}, "line 2: 'soon' is not a date"),
        (table(1, 2, day="01/02/2024") + "02/02/2024 00:00;3", {}, "date_order"),
        ("Date,Hour,Load\nn/a,0,1\n20240115,1,2\n20240115,2,3", {}, "line 2: 'n/a' is not a date"),
        (table(1), {}, "only one stamp"),
        (table(1, 2, hours=[0, 6]), {}, "6 hours apart"),
        (table(1, '"2', 3, 4), {}, "line 3 does not end"),
        (table("1,5", "2,5").replace(";", ","), {}, "line 2 has 3 cells"),
        (table("-", "-"), {}, "holds no values"),
        (table(1, 2), {"column": "wind"}, "Choose from 't', 'Load'"),
        (table("1;1").replace("Load", "Load A;Load B"), {}, "several.*'Load A', 'Load B'"),
        (table(1, 2), {"where": {"load": "7"}}, "Choose from '1', '2'"),
        (table(1, 2), {"where": "a=b"}, "where must map"),
        (table(1, 2), {"timezone": "Berlin"}, "did you mean Europe/Berlin"),
        (table(1, 2), {"decimal": ";"}, "decimal must be one of"),
        (table(1, 2), {"sheet": 1}, "sheet must be text"),
        (table(1, 2), {"encoding": "nonsense"}, "cannot be read as"),
        ("", {}, "holds data"),
        ("<html>Log in</html>", {}, "web page"),
        (b"PK\x03\x04cut off", {}, "damaged workbook"),
        (b"\x89PNG\0\0\0\rIHDR", {}, "not a text file"),
    ],
)
def test_bad_input_names_the_file_and_the_cause(read, text, options, message):
    with pytest.raises(mg.InputError, match=f"data.csv: .*{message}"):
        read(text, **UTC | options)


def test_other_columns_show_the_decimal_mark(read):
    text = table("1.234;0,5", "2.000;7").replace("Load", "Load;Wind")
    assert read(text, **UTC).values.tolist() == [1234, 2000]


def test_a_number_may_mark_a_missing_value(read):
    assert read(table("1,5", "-999,00", "-999"), missing="-999", **UTC).missing == 2


def test_limits(read, tmp_path):
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(mg.InputError, match="limit of 200 MB"):
        mg.read_series(tmp_path / "big.csv", "load")
    with pytest.raises(mg.InputError, match="limit of 5,000,000 rows"):
        read("\n" * (MAX_ROWS + 1))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("sheet.xml", "")
        archive.filelist[0].file_size = MAX_BYTES + 1
    with pytest.raises(mg.InputError, match="unpacks to more than the limit of 200 MB"):
        read(packed.getvalue())
