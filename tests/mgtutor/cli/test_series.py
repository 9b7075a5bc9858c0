import csv
import io
import json

import pytest

from mgreaders.files import decode


def assert_reads_as_stated(run, file, entry):
    options = [f"--{key}={entry[key]}" for key in ("column", "timezone", "where") if key in entry]
    if entry.get("or_a_message_with") == "year":
        assert "--year" in run("series", file, *options)[2]
        options.append(f"--year={entry['expected']['start'][:4]}")
    status, out, err = run("series", file, *options, "--json")
    assert status == 0, err
    expected = entry["expected"] | {"mean": pytest.approx(entry["expected"]["mean"], abs=1e-4)}
    assert {key: json.loads(out)[key] for key in expected} == expected, entry["file"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["series", "portals"])
@pytest.mark.parametrize(
    "saved", [None, (";", "cp1252", "\r\n"), ("\t", "utf-16", "\r"), (",", "utf-8-sig", "\n")]
)
def test_every_reference_series_reads_as_stated(run, shared, tmp_path, name, saved):
    entries = json.loads((shared / f"reference/{name}.json").read_text(encoding="utf-8"))
    assert entries
    for entry in entries:
        file = shared / entry["file"]
        if saved and file.suffix == ".csv":
            text = decode(file.read_bytes(), file)
            rows = csv.reader(io.StringIO(text), delimiter=";" if text.count(";") > 20 else ",")
            copy = io.StringIO()
            csv.writer(copy, delimiter=saved[0], lineterminator=saved[2]).writerows(rows)
            (file := tmp_path / file.name).write_bytes(copy.getvalue().encode(saved[1], "replace"))
        elif saved:
            continue
        assert_reads_as_stated(run, file, entry)


def test_the_reading_is_printed_and_can_be_overridden(run, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("t,load\n2024-01-15T00:10Z,1\n2024-01-15T01:10Z,2\n")
    found = json.loads(run("series", file, "--column=load", "--json")[1])
    assert found["start"] == "2024-01-15T00:00:00+00:00"
    assert found["reading"].startswith("'t' marks a moment inside each interval")
    assert found["reading"] in " ".join(run("series", file, "--column=load")[1].split())
    given = json.loads(run("series", file, "--column=load", "--json", "--stamps=end")[1])
    assert given["start"] == "2024-01-14T23:10:00+00:00"
    assert "the end of each interval (as given)" in given["reading"]


def test_gaps_are_reported_and_drawn(run, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("t,$a^$ price\n2024-01-15T00Z,1\n2024-01-15T01Z,2\n2024-01-15T03Z,6\n")
    status, out, err = run("series", file, "--column=price", "--json", "--plot", tmp_path / "a.png")
    assert (status, json.loads(out)["mean"]) == (0, 3)
    assert json.loads(out)["gaps"] == [
        {"start": "2024-01-15T02:00:00+00:00", "end": "2024-01-15T03:00:00+00:00"}
    ]
    assert "gaps" in err
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "Gap from 2024-01-15 02:00" in run("series", file, "--column=price")[1]


def test_an_open_question_exits_with_2_and_the_option_settles_it(run, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("t;load\n01/02/2024 00:00Z;1\n01/02/2024 01:00Z;2\n")
    status, out, err = run("series", file, "--column=load")
    assert (status, out) == (2, "")
    assert "--date-order dmy" in err
    assert "2024-02-01 00:00" in run("series", file, "--column=load", "--date-order=dmy")[1]
