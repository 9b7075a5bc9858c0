from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import mgtutor as mg
from mgtutor.site.studies.description import describe

LOAD = [420.5, 1390, 800, 610.25]
STUDY = """version = 2
case = "one_bus"
horizon.steps = 4
grid.import_limit = 2000

[[load]]
demand = {{ file = "data/meter.csv", column = "load"{more} }}
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "data").mkdir()

    def write(text, more="", encoding="utf-8"):
        (tmp_path / "data/meter.csv").write_bytes(text.encode(encoding))
        (tmp_path / "day.toml").write_text(STUDY.format(more=more and f", {more}"))
        return tmp_path / "day.toml"

    return write


def demand(source, **changes):
    return [step.sampler.nominal_load[0] for step in mg.load_study(source, **changes).steps]


def stamped(values, start="2024-06-15", step="h", zone=""):
    times = pd.date_range(start, periods=len(values), freq=step)
    rows = (f"{t:%Y-%m-%d %H:%M}{zone},{x}\n" for t, x in zip(times, values, strict=True))
    return "time,load\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        "load\n420.5\n1390\n800\n610.25",
        "Load (kW)\n420,5\n1390\n800\n610,25\n\n",
        "Load\n420,5\n1 390\n800\n610,25",
        'hour,Load,price\n0,420.5,1\n1,"1,390",1\n2,800,1\n3,610.25,1\nTotal,3220.75,',
        "Load of the mill\n\nZeit;Load\n;kW\n22:00;420,5\n23:00;1.390\n00:00;800\n01:00;610,25",
        "# exported\nstep\tload\r\n1\t420.5\r\n2\t1390\r\nstep\tload\r\n3\t800\r\n4\t610.25\r\n",
        stamped(LOAD),
        stamped(LOAD, zone="+02:00"),
        stamped(LOAD[::-1], step="-1h"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_gives_the_same_however_it_was_written(study, text, encoding):
    assert demand(study(text, encoding=encoding)) == LOAD


def test_columns_with_no_header_are_known_by_their_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("1,50\n2,70\n")
    profile = {"file": "a.csv", "column": "column 2"}
    assert demand(mg.Site([mg.Load("a", profile)], steps=2)) == [50, 70]


def test_a_workbook_needs_no_dates_either(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Day")
    for row in [["hour", "load"], *enumerate(LOAD)]:
        sheet.append(row)
    book.save(file := tmp_path / "day.xlsx")
    assert demand(mg.Site([mg.Load("a", {"file": file, "column": "load"})], steps=4)) == LOAD


def test_finer_data_are_averaged_and_coarser_data_are_held(study):
    assert demand(study(stamped(range(100, 900, 100), step="30min"))) == [150, 350, 550, 750]
    assert demand(study(stamped([100, 200])), minutes=30) == [100, 100, 200, 200]
    assert demand(study(stamped([300, 600, 900])), minutes=45) == [300, 500, 700, 900]


@pytest.mark.parametrize(
    ("zone", "more", "first"),
    [
        ("", "start = 2024-06-16", 124),
        ("", 'start = "2024-06-15 06:00"', 106),
        ("", 'start = 2024-06-16, timezone = "Europe/Berlin"', 124),
        ("Z", 'start = 2024-06-16, timezone = "Europe/Berlin"', 122),
        ("Z", "start = 2024-06-16T00:00:00-01:00", 125),
    ],
)
def test_start_picks_a_day_from_a_longer_file(study, zone, more, first):
    text = stamped(["", *range(101, 148)], zone=zone)
    assert demand(study(text, more)) == [*range(first, first + 4)]


def test_scale_offset_and_unit(study):
    text = "load\n1\n2\n3\n4"
    assert demand(study(text, "scale = 100, offset = 5")) == [105, 205, 305, 405]
    assert demand(study(text, 'unit = "MW", scale = 0.25')) == [250, 500, 750, 1000]


def test_a_price_comes_from_a_file_and_may_be_negative(study):
    file = study("load,price\n500,-1\n500,80\n500,90\n500,100").parent / "data/meter.csv"
    prices = {"day_ahead": {"file": file, "column": "price", "scale": 0.001}}
    prices |= {"buy": {"markup": 0.01}, "sell": {"markup": -0.01}}
    day = mg.load_study(file.parents[1] / "day.toml", **prices)
    assert [step.microgrid.day_ahead_price for step in day.steps] == [-0.001, 0.08, 0.09, 0.1]


def test_an_idle_devices_own_use_is_taken_as_0_with_a_note(study):
    path = study("load\n-2\n500\n900\n0")
    assert demand(path) == [0, 500, 900, 0]
    assert "down to -2, are taken as 0" in mg.load_study(path).notes[0]


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        ("load\n1\n2\n3", "", "3 values, in rows 2 to 4, but horizon.steps is 4"),
        ("h,load\n0,1\n1,\n2,3\n3,4", "", "line 3: 'load' has no value"),
        ("h,load\n0,1\n1,2,5\n2,3\n3,4", "", "line 3: there are more cells"),
        ("h,demand\n0,1\n1,2\n2,3\n3,4", "", "no column matches 'load'. Choose from 'h', 'demand'"),
        ("hour,load\n3,1\n2,2\n1,3\n0,4", "", "'hour' runs backwards"),
        ("t,load\n0:00,1\n0:15,2\n0:30,3\n0:45,4", "", "15 minutes apart, but horizon.minutes"),
        ("load\n1.200\n1.300\n1.400\n1.500", "", "decimals or thousands"),
        ("load\n", "", "no row holds a number"),
        ("load\n500\n-500\n500\n500", "", "in step 2 of 4 must be 0 or more"),
        (stamped([1, 2, "", 4]), "", "missing in step 3, which starts at 2024-06-15 02:00"),
        (stamped(range(9)).replace("2024-06-15 02:00,2\n", ""), "start = 2024-06-15", "in step 3"),
        (stamped(range(48)), "", 'covers 48 hours.* horizon has 4. .*start = "2024-06-15"'),
        (stamped(range(3)), "", "covers 3 hours.* horizon has 4. Give a file that covers"),
        (stamped(LOAD), "start = 2024-06-14", "step 1.*runs from 2024-06-15 00:00 to 2024-06-15"),
        (stamped(LOAD), 'start = "2024-06-15 01:00"', "missing in step 4"),
        (stamped(LOAD).replace("01:00", "00:00"), "", "repeats"),
        (stamped(LOAD, zone="Z"), "start = 2024-06-15", "start has none.*timezone ="),
        (stamped(LOAD), "start = 2024-06-15T00:00:00Z", "the stamps have none"),
        (stamped(LOAD), 'start = "15/06/2024"', "start must be a date such as"),
        (stamped(LOAD), "date = 2024-06-15", "unknown key date. Did you mean start"),
        (stamped(LOAD), 'unit = "kWh"', "scale turns an energy into a power"),
        (stamped(LOAD), 'scale = "2"', "scale must be a number"),
    ],
)
def test_a_fault_names_the_studys_line_and_the_cure(study, text, more, message):
    with pytest.raises(mg.InputError, match=f"day.toml, line 7: demand of load 'load'.*{message}"):
        mg.load_study(study(text, more))


@pytest.mark.parametrize("more", [[], [mg.Genset("diesel", 500, 0.3)]])
def test_a_file_in_another_unit_is_told_how_to_name_it(study, more):
    profile = {"file": study("load\n0.5\n0.8").parent / "data/meter.csv", "column": "load"}
    with pytest.raises(mg.InputError, match='in step 2 of 2 is 0.8 kW.*unit = "W", "kW" or "MW"'):
        mg.load_study(mg.Site([mg.Load("a", profile), *more], steps=2, import_limit=2000))


@pytest.mark.parametrize("profile", ["meter.csv", {"column": "load"}, {"file": 1, "column": "a"}])
def test_a_profile_needs_a_file_and_a_column(profile):
    with pytest.raises(mg.InputError, match="name a file and a column, as in { file ="):
        mg.load_study(mg.Site([mg.Load("a", profile)], steps=2))


def test_a_description_holds_the_values_so_that_a_checkpoint_notices_a_new_file(study):
    assert describe(study(stamped(LOAD)), {}).given["load"][0]["demand"] == LOAD
