"""Layouts that portals write, each holding the values 1, 2, 3, ... in order of time."""

from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import mgtutor as mg

BERLIN, CHICAGO = {"timezone": "Europe/Berlin"}, {"timezone": "America/Chicago"}
UTC, LONDON = {"timezone": "UTC"}, {"timezone": "Europe/London"}


def numbered(header, row, labels, footer=""):
    rows = [row.format(label, v=value) for value, label in enumerate(labels, 1)]
    return "\n".join([header, *rows, footer])


def hours(*spans):
    return [hour for start, end in spans for hour in range(start, end + 1)]


# fmt: off
LAYOUTS = {
    "placeholder for the missing hour": (
        '"MTU (CET/CEST)","Load"\n"31.03.2024 01:00 - 31.03.2024 02:00","1"\n'
        '"31.03.2024 02:00 - 31.03.2024 03:00",""\n"31.03.2024 03:00 - 31.03.2024 04:00","2"\n'
        '"31.03.2024 04:00 - 31.03.2024 05:00","3"', {}, "2024-03-31 00:00", 60, 3),
    "zones on some stamps only": (
        "MTU (CET/CEST),Load\n27/10/2024 01:00:00 - 27/10/2024 02:00:00 (CEST),1\n"
        "27/10/2024 02:00:00 (CEST) - 27/10/2024 02:00:00 (CET),2\n"
        "27/10/2024 02:00:00 (CET) - 27/10/2024 03:00:00,3", {}, "2024-10-26 23:00", 60, 3),
    "hours as ranges, with a summary": (
        numbered("Prices in EUR\n;Hours;Load", "15-01-2024;{0[0]:02}\xa0-\xa0{0[1]:02};{v},00",
                 [(0, 1), (1, 2), (2, 3)], ";Min;1,00\n;Max;3,00"),
        BERLIN, "2024-01-14 23:00", 60, 3),
    "CET in winter": (
        numbered("Delivery Start (CET);Delivery End (CET);Load",
                 "15.01.2024 0{0}:00:00;15.01.2024 0{v}:00:00;{v}", range(3)),
        {}, "2024-01-14 23:00", 60, 3),
    "newest first across autumn": (
        "t;Load\n2024-10-27 03:00;4\n2024-10-27 02:00;3\n2024-10-27 02:00;2\n2024-10-27 01:00;1",
        BERLIN, "2024-10-26 23:00", 60, 4),
    "settlement periods on the long day": (
        numbered("SETTLEMENT_DATE,SETTLEMENT_PERIOD,Load", "27-OCT-2024,{},{v}", range(1, 51)),
        LONDON, "2024-10-26 23:00", 30, 50),
    "settlement periods on the short day": (
        numbered("SettlementDate,SettlementPeriod,Load", "2024-03-31,{},{v}", range(1, 47)),
        LONDON, "2024-03-31 00:00", 30, 46),
    "a time of publication": (
        numbered("PublishTime,StartTime,SettlementDate,SettlementPeriod,Load",
                 "2024-06-01T1{v}:05:00Z,2024-06-01T0{0}:00:00Z,2024-06-01,{v},{v}", range(3)),
        {}, "2024-06-01 00:00", 60, 3),
    "hour ending with a flag": (
        numbered("DeliveryDate,HourEnding,Load,DSTFlag", "11/03/2024,{0[0]:02}:00,{v},{0[1]}",
                 [(1, "N"), (2, "N"), (2, "Y"), *((h, "N") for h in range(3, 25))]),
        CHICAGO | {"date_order": "mdy"}, "2024-11-03 05:00", 60, 25),
    "hour ending without 3": (
        numbered("Hour Ending,Load", "2024-03-10 {:02}:00,{v}", hours((1, 2), (4, 24))),
        CHICAGO, "2024-03-10 06:00", 60, 23),
    "hour ending without 2": (
        numbered("Date,HE,Load", "2024-03-10,{},{v}", hours((1, 1), (3, 24))),
        CHICAGO, "2024-03-10 06:00", 60, 23),
    "hour 25 in its place": (
        numbered("OPR_DT,OPR_HR,Load", "2024-11-03,{},{v}", [1, 2, 25, *range(3, 25)]),
        CHICAGO, "2024-11-03 05:00", 60, 25),
    "hours counted to 25": (
        numbered("Data;Ora;Load", "20241027;{};{v}", range(1, 26)),
        BERLIN, "2024-10-26 22:00", 60, 25),
    "hours counted to 23": (
        numbered("Fecha;Hora;Load", "31/03/2024;{};{v}", range(1, 24)),
        BERLIN | {"stamps": "end"}, "2024-03-30 23:00", 60, 23),
    "hours and their quarters": (
        numbered("Delivery Date,Delivery Hour,Delivery Interval,Load",
                 "01/15/2024,{0[0]},{0[1]},{v}",
                 [(h, q) for h in range(1, 25) for q in (1, 2, 3, 4)]),
        CHICAGO, "2024-01-15 06:00", 15, 96),
    "a column of zones": (
        '"Time Stamp","Time Zone","Name","Load"\n"11/03/2024 01:00:00","EDT","WEST",1\n'
        '"11/03/2024 01:00:00","EST","WEST",2\n"11/03/2024 02:00:00","EST","WEST",3',
        {"date_order": "mdy"}, "2024-11-03 05:00", 60, 3),
    "ends in UTC": (
        numbered("Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour,Load",
                 "01/15/2024,{v},01/15/2024 {v}:00:00 AM,01/15/2024 {0}:00:00 AM,{v}", (6, 7, 8)),
        {}, "2024-01-15 05:00", 60, 3),
    "starts and ends in GMT": (
        numbered("INTERVALENDTIME_GMT,INTERVALSTARTTIME_GMT,Load",
                 "2024-01-15T0{v}:00:00-00:00,2024-01-15T0{0}:00:00-00:00,{v}", range(3)),
        {}, "2024-01-15 00:00", 60, 3),
    "settled at the end": (
        numbered("REGION,SETTLEMENTDATE,Load", "NSW1,2024/01/01 00:{:02}:00,{v}", (5, 10, 15)),
        {"timezone": "UTC+10"}, "2023-12-31 14:00", 5, 3),
    "standard time all year": (
        numbered("\\\\Report,,\n\\\\Created at 2024-04-01 08:00:00,,\nDate,Hour,Load",
                 "2024-03-10,{},{v}", range(1, 25)),
        {"timezone": "UTC-05:00"}, "2024-03-10 05:00", 60, 24),
    "a remark names the zone": (
        numbered("# time in UTC, local_time in Europe/Berlin\ntime,local_time,Load",
                 "2019-01-01 0{0}:00,2019-01-01 0{v}:00,{v}", range(3)),
        BERLIN, "2019-01-01 00:00", 60, 3),
    "parts of the date, under facts": (
        numbered("Source,Site,Latitude,Longitude\nModel,7,40.5,-3.2\nYear,Month,Day,Hour,Minute,Load",
                 "2024,2,1,0,{},{v}", (0, 15, 30)), UTC, "2024-02-01 00:00", 15, 3),
    "sep, dated titles and units": (
        numbered("sep=;\nFrom;15.01.2024\n15.01.2024;\nZeit;Load\n;MW", "15.01.24 {}:00;{v}",
                 range(3), "Source: somebody; 2024"), UTC, "2024-01-15 00:00", 60, 3),
    "groups over names": (
        numbered(",DE,,FR,\ntime,wind,load,wind,load", "2024-01-15T0{}Z,9,9,9,{v}", range(3)),
        {"column": "FR load"}, "2024-01-15 00:00", 60, 3),
    "an interval that looks like an offset": (
        numbered("time,Load", "2024-01-15 0{0}:00-0{v}:00,{v}", range(4)),
        UTC, "2024-01-15 00:00", 60, 4),
    "true ends across autumn": (
        numbered("End;Load", "27. Okt. 2024 0{}:00;{v}", (1, 2, 2, 3, 4)),
        BERLIN, "2024-10-26 22:00", 60, 5),
    "UTC glued to a name": (
        numbered("Minutes5UTC;Minutes5DK;Load", "2024-01-15 00:{0:02};2024-01-15 01:{0:02};{v}",
                 (0, 5, 10)), BERLIN, "2024-01-15 00:00", 5, 3),
    "a start date and hours from 1": (
        numbered("Start date,Hour,Load", "2024-01-15,{},{v}", range(1, 25)),
        UTC, "2024-01-15 00:00", 60, 24),
    "24:00 shown as 00:00": (
        numbered("Date,Time,Load", "2024-01-15,{:02}:00,{v}", [*range(1, 24), 0]),
        UTC, "2024-01-15 00:00", 60, 24),
    "a mark on the repeated hour": (
        numbered("Hour Ending,Load", "2024-11-03 {},{v}", ["01:00", "02:00", "02:00 DST", "03:00"]),
        CHICAGO, "2024-11-03 05:00", 60, 4),
    "hours 2A and 2B": (
        numbered("Datum;Zeit;Load", "27.10.2024;{}:00;{v}", ["01", "2A", "2B", "03"]),
        BERLIN, "2024-10-26 23:00", 60, 4),
    "a wide title and a count of rows": (
        numbered("Report,of,load\n\nDate,Time of day,Load A", "2024-01-15,{},{v}", range(3),
                 "3 rows written"), UTC, "2024-01-15 00:00", 60, 3),
    "a row of formats": (
        numbered("time,Load\nyyyy-mm-dd hh:mm,MWh/h", "2024-01-15 0{}:00,{v}", range(3)),
        UTC, "2024-01-15 00:00", 60, 3),
    "an empty row after each": (
        numbered("time,Load\n\nUTC,MW\n", "2024-01-15 0{}:00,{v}\n", range(3)),
        {}, "2024-01-15 00:00", 60, 3),
    "Unix time": (
        numbered("timestamp,Load", "{},{v}", (1704067200, 1704070800)),
        BERLIN, "2024-01-01 00:00", 60, 2),
    "a spreadsheet's day numbers": (
        numbered("Date;Load", "{};{v}", ("45292", "45292,04167", "45292,08333")),
        UTC, "2024-01-01 00:00", 60, 3),
    "whole lines in quotation marks": (
        numbered('"time,Load"', '"2024-01-15 0{}:00,{v}"', range(3)),
        UTC, "2024-01-15 00:00", 60, 3),
    "aligned with spaces": (
        numbered("time               Load", "2024-01-15 0{}:00   {v}", range(3)),
        UTC, "2024-01-15 00:00", 60, 3),
    "two downloads joined": (
        "t,Load\n2024-01-15,1\nt,Load\n2024-01-15 01:00,2\n\n2024-01-15 02:00,3",
        UTC, "2024-01-15 00:00", 60, 3),
    "the date once a day": (
        "Date;Heure;Load\n15 févr. 2024;23h00;1\n16 févr. 2024;00h00;2\n;01h00;3",
        UTC, "2024-02-15 23:00", 60, 3),
    "a total of hours and values": (
        numbered("Date,Hour,Load", "20240115.0,{},{v}", range(3), "Total,3,6"),
        UTC, "2024-01-15 00:00", 60, 3),
    "the unit in each cell": (
        numbered("t,Load (kWh)", "2024-01-15 0{}:00,{v} kWh", range(3)),
        UTC, "2024-01-15 00:00", 60, 3),
    "no header": (
        "2024-01-15 00:00,1\n2024-01-15 01:00,2", UTC | {"column": "2"}, "2024-01-15 00:00", 60, 2),
}
# fmt: on


def assert_counts_up(series, start, minutes, rows):
    expected = pd.date_range(start, periods=rows, freq=f"{minutes}min")
    assert series.stamps.tolist() == expected.to_pydatetime().tolist()
    assert series.values.tolist() == list(range(1, rows + 1))
    assert series.step == np.timedelta64(minutes, "m")
    assert len(series.gaps) == 0


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(read, name):
    text, options, *expected = LAYOUTS[name]
    assert_counts_up(read(text, **options), *expected)


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Load Auflösung [€/MWh]", "cp1252"),
        ("Load prévue à Nîmes m³", "cp1252"),
        ("Load Ø på Sjælland", "cp1252"),
        ("Load obciążenie całkowite", "cp1250"),
        ("Load потребление электроэнергии", "cp1251"),
        ("Load ∅", "utf-16"),
    ],
)
def test_code_pages(read, name, page):
    data = numbered(f"t;{name}", "2024-01-15 0{}:00;{v}", range(3)).encode(page)
    assert read(data, **UTC).name == name


def test_a_typed_name_or_the_option_settles_the_code_page(read):
    data = numbered("t;Spotřeba", "2024-01-15 0{}:00;{v}", range(3)).encode("cp1250")
    assert read(data, "spotřeba", **UTC).name == "Spotřeba"
    assert read(data, "spot", encoding="cp1250", **UTC).name == "Spotřeba"


def test_workbook_with_date_cells_and_several_sheets(tmp_path):
    book, day = Workbook(), datetime(2024, 2, 1)
    book.active.append(["About this file"])
    one, two = book.create_sheet("Stamps"), book.create_sheet("Parts")
    one.append(["When", "Load", "Price"])
    two.append([None, "Date", "Time", "Load"])
    for hour in range(24):
        one.append([day + timedelta(hours=hour, milliseconds=-3), hour + 1, 1.234])
        two.append([None, day, time(hour + 1) if hour < 23 else timedelta(1), hour + 1])
    book.save(file := tmp_path / "a.xlsx")
    for sheet in ("stamps", "Parts"):
        assert_counts_up(mg.read_series(file, "load", sheet=sheet, **UTC), day, 60, 24)
    assert mg.read_series(file, "price", decimal=",", **UTC).values[0] == 1.234
    with pytest.raises(mg.InputError, match="'Stamps', 'Parts'.*--sheet"):
        mg.read_series(file, "load", **UTC)


def test_a_change_of_resolution_and_incomplete_hours(read):
    stamps = ["00:00", "01:00", "02:00", "03:00", "03:15", "03:30", "03:45", "04:00", "04:30"]
    series = read(numbered("t,Load", "2025-10-01 {}Z,{v}", stamps))
    np.testing.assert_array_equal(series.hourly(), [1, 2, 3, 5.5, np.nan])
    assert series.hourly().index[0] == pd.Timestamp("2025-10-01", tz="UTC")
    assert series.gaps.astype(str).tolist() == [["2025-10-01T04:15:00", "2025-10-01T04:30:00"]]


def test_absent_rows_and_values_are_gaps(read):
    series = read("t,Load\n2024-01-15T00Z,1\n2024-01-15T01Z,n/a\n2024-01-15T03Z,4")
    np.testing.assert_array_equal(series.hourly(), [1, np.nan, np.nan, 4])
    assert "Gap from 2024-01-15 01:00 to 2024-01-15 03:00" in repr(series)


def test_hours_of_a_clock_that_is_half_an_hour_off(read):
    series = read(numbered("t,Load", "2024-01-15 0{}:00+05:30,{v}", range(3)))
    np.testing.assert_array_equal(series.hourly(), [np.nan, 1.5, 2.5, np.nan])
