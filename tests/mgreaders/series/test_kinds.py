"""The ideas under portals' layouts, each in many spellings. Values are 1, 2, 3, ... in time."""

import csv
import io
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import mgtutor as mg

BERLIN, CHICAGO, UTC = "Europe/Berlin", "America/Chicago", "UTC"
HOUR = pd.Timedelta(hours=1)
CHANGES = {BERLIN: ("2024-03-31", "2024-10-27"), CHICAGO: ("2024-03-10", "2024-11-03")}


def day(date, zone, minutes=60, days=1):
    """The starts of the intervals of local days."""
    first = pd.Timestamp(date)
    ends = (x.tz_localize(zone) for x in (first, first + pd.Timedelta(days=days)))
    return pd.date_range(*ends, freq=f"{minutes}min", inclusive="left")


def join(*spans):
    return spans[0].append(list(spans[1:]))


def number(start, minutes=60):
    """The interval's number in its day, from 1."""
    return (start - start.normalize()) // pd.Timedelta(minutes=minutes) + 1


def table(header, starts, cells):
    """A header, and for each start its `cells` and its value."""
    return [header.split(","), *([*cells(start), v] for v, start in enumerate(starts, 1))]


def as_text(rows, separator=",", end="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end).writerows(rows)
    return text.getvalue()


def as_workbook(rows):
    book, data = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(data)
    return data.getvalue()


@pytest.fixture
def check(read):
    """Asserts that the rows give these starts however they are saved, and returns the series."""

    def call(rows, starts, zone, values=None, **options):
        for content in (
            as_workbook(rows),
            as_text(rows, "\t", "\r").encode("utf-16"),
            as_text(rows, ";", "\r\n").encode("cp1252"),
            as_text(rows),
        ):
            series = read(content, timezone=zone, **options)
            np.testing.assert_array_equal(series.stamps, starts.tz_convert(None))
            expected = np.arange(1, len(starts) + 1) if values is None else values
            np.testing.assert_array_equal(series.values, expected)
        return series

    return call


# What a stamp marks


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["Intervallende", "Ende Ablesezeitraum", "Endzeitpunkt", "Viertelstundenende", "Zeit bis",
     "Fin del periodo", "Fecha y hora final", "FechaFin", "Fin de l'intervalle", "Fim do período",
     "Einde van het uur", "Sluttid", "Fine intervallo", "period_end", "PERIODEND", "Loppuaika",
     "INTERVAL_DATETIME"],
)  # fmt: skip
def test_a_name_says_that_stamps_are_ends(check, name):
    starts = day("2024-06-17", BERLIN)[5:12]
    rows = table(f"{name},Load", starts, lambda t: [f"{t + HOUR:%d.%m.%Y %H:%M}"])
    assert "the end of each interval (as the header says)" in check(rows, starts, BERLIN).reading
    check(rows, starts + HOUR, BERLIN, stamps="start")


@pytest.mark.parametrize(
    ("remark", "late"),
    [
        ("Timestamps mark the end of the interval", 1),
        ("Zeitstempel = Intervallende", 1),
        ("Valores al final del intervalo", 1),
        ("For the period ending 2024-06-30", 0),
        ("Timestamps mark the start and not the end", 0),
    ],
)
def test_a_remark_says_that_stamps_are_ends(check, remark, late):
    starts = day("2024-06-17", UTC)[5:12]
    rows = table("t,Load", starts, lambda t: [f"{t + late * HOUR:%Y-%m-%d %H:%M}"])
    check([[remark], *rows], starts, UTC)


def test_hours_from_one_to_midnight_are_starts_with_a_warning(check):
    starts = day("2024-01-15", UTC).tz_convert(BERLIN)
    rows = table("t,Load", starts, lambda t: [f"{t:%Y-%m-%d %H:%M}"])
    assert "--stamps end" in check(rows, starts, BERLIN).reading


@pytest.mark.parametrize(("minutes", "seconds"), [(60, 600), (60, 1800), (60, 3599), (30, 900)])
@pytest.mark.parametrize("date", CHANGES[BERLIN])
def test_stamps_inside_their_intervals(check, date, minutes, seconds):
    starts, late = day(date, BERLIN, minutes), pd.Timedelta(seconds=seconds)
    rows = table("time,Load", starts, lambda t: [f"{t + late:%Y%m%d:%H%M%S}"])
    assert "a moment inside" in check(rows, starts, BERLIN).reading


def test_half_past_is_inside_unless_it_is_said_to_be_a_start(check):
    starts = day("2020-01-01", UTC)
    parts = table("Year,Month,Day,Hour,Minute,Load", starts, lambda t: [2020, 1, 1, t.hour, 30])
    facts = [["Source", "Latitude", "Time Zone", "Load Units"], ["Model", 40.5, 0, "kW"]]
    check(facts + parts, starts, UTC)
    check(parts, starts + HOUR / 2, UTC, stamps="start")
    stamps = table("t,Load", starts, lambda t: [f"{t:%Y-%m-%dT%H}:30Z"])
    check(stamps, starts + HOUR / 2, "Asia/Kolkata")
    check(stamps, starts, "Asia/Kolkata", stamps="inside")
    shown = table("t,Load", starts, lambda t: [t.tz_convert("Asia/Kolkata").isoformat()])
    for zone in (UTC, BERLIN, "Asia/Kolkata"):
        check(shown, starts, zone)


@pytest.mark.parametrize(("minutes", "most"), [(1, 9), (5, 40), (15, 90), (60, 20)])
@pytest.mark.parametrize("name", ["time", "end"])
def test_stamps_a_little_off_the_grid(check, minutes, most, name):
    starts = day("2024-10-27", BERLIN, minutes, 2)[:250]
    off = np.random.default_rng(0).integers(-most, most + 1, len(starts))
    logged = starts + pd.to_timedelta(off + 60 * minutes * (name == "end"), "s")
    wall = (logged - pd.to_timedelta(off, "s")).tz_localize(None) + pd.to_timedelta(off, "s")
    rows = table(f"{name},Load", wall, lambda t: [f"{t:%Y-%m-%d %H:%M:%S}"])
    assert f"by up to {np.abs(off).max()} s" in check(rows, starts, BERLIN).reading


# An interval's number in its day

# fmt: off
NUMBERINGS = {
    "hours counted": ("Date,Hour", [60], lambda t, m: [number(t)]),
    "hours counted from 0": ("Date,Hour", [60], lambda t, m: [number(t) - 1]),
    "hours by their start's clock": ("Date,HE", [60], lambda t, m: [t.hour + 1]),
    "hours by their end's clock": ("Date,HE", [60], lambda t, m: [(t + HOUR).hour or 24]),
    "clock in spring, count in autumn": (
        "Date,HE", [60], lambda t, m: [t.hour + 1 if t.month == 3 else number(t)]),
    "labelled hours": ("Fecha,Periodo", [60], lambda t, m: [f"H{number(t)}"]),
    "periods": ("Date,Period", [60, 30, 15, 5], lambda t, m: [number(t, m)]),
    "periods called hours": ("Data,Ora", [15], lambda t, m: [number(t, m)]),
    "labelled periods": ("Datum,Viertelstunde", [15], lambda t, m: [f"Q{number(t, m)}"]),
    "hours and periods": ("Date,Period,Hour", [30, 15], lambda t, m: [number(t, m), number(t)]),
    "hours and parts": (
        "Date,Delivery Hour,Delivery Interval", [30, 15, 5],
        lambda t, m: [number(t), t.minute // m + 1]),
    "hours with a decimal mark": ("Date,Hour", [60], lambda t, m: [f"{number(t)},0"]),
    "H1Q1": ("Fecha,Tramo", [15], lambda t, m: [f"H{number(t)}Q{t.minute // m + 1}"]),
    "times counted": (
        "Date,Time", [60, 15], lambda t, m: ["{:02}:{:02}".format(*divmod(number(t, m) * m, 60))]),
}
# fmt: on


@pytest.mark.slow
@pytest.mark.parametrize("zone", CHANGES)
@pytest.mark.parametrize("which", ["spring", "autumn", "both"])
@pytest.mark.parametrize("name", NUMBERINGS)
def test_numbers_on_the_days_of_a_change(read, name, which, zone):
    header, steps, cells = NUMBERINGS[name]
    for minutes in steps:
        spring, autumn = (day(x, zone, minutes, 1 + (which == "both")) for x in CHANGES[zone])
        starts = {"spring": spring, "autumn": autumn, "both": join(spring, autumn)}[which]
        rows = table(f"{header},Load", starts, lambda t, m=minutes: [t.date(), *cells(t, m)])
        series = read(as_text(rows), timezone=zone)
        np.testing.assert_array_equal(series.stamps, starts.tz_convert(None))
        assert series.values.tolist() == list(range(1, len(starts) + 1))
        assert (series.lengths == np.timedelta64(minutes, "m")).all()


@pytest.mark.parametrize("date", CHANGES[CHICAGO])
@pytest.mark.parametrize("time", ["{}", "{:02}:00"])
def test_a_clock_without_summer_time_is_not_taken_for_a_count(read, date, time):
    dates = pd.date_range(end=date, periods=2).date
    rows = [["Date", "HE", "Load"], *([d, time.format(h), h] for d in dates for h in range(1, 25))]
    with pytest.raises(mg.InputError, match="one offset all year"):
        read(as_text(rows), timezone=CHICAGO)


def test_a_reserve_of_30_minutes_is_no_minute(check):
    starts = day("2024-04-15", UTC, 5)
    header = "Date,Hour,Interval,OR 30 Min,Load"
    check(
        table(header, starts, lambda t: [t.date(), t.hour + 1, t.minute // 5 + 1, 5]), starts, UTC
    )


def test_hours_with_no_header(check):
    starts = day("2024-03-31", BERLIN)
    rows = table("PRICES,", starts, lambda t: [2024, "03", 31, number(t), 7.5])
    check([*rows, ["*"]], starts, BERLIN, column="column 6")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Hour 1 Predispatch", lambda v: f"{10 + v % 13}.{v % 47:02}"),
        ("Hour ahead", lambda v: v % 23),
        ("Real Time", lambda v: 30_000 + v % 997),
        ("Peak time load", lambda v: 1000 + v % 59),
        ("OR 30 Min", lambda v: v % 7),
        ("OR 10 Min", lambda v: 5),
        ("Tariff period", lambda v: 1 + v % 3),
        ("Day ahead", lambda v: 40_000 + v % 991),
    ],
)
def test_values_with_a_time_in_their_name(check, name, value):
    starts, noise = day("2024-04-15", UTC, days=2), np.random.default_rng(0).integers(9999, size=24)
    header = f"{name},Delivery Date,Delivery Hour,Load"
    rows = table(header, starts, lambda t: [value(int(noise[t.hour])), f"{t:%F}", t.hour + 1])
    check(rows, starts, UTC)


# A step that changes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "coarse", "fine"),
    [
        ("Hour,Period", lambda t: [number(t), ""], lambda t: [number(t), number(t, 15)]),
        ("Ora,Periodo", lambda t: [number(t), 0], lambda t: [number(t), number(t, 15)]),
        ("Hour,Period", lambda t: [number(t)] * 2, lambda t: [number(t), number(t, 15)]),
        ("Hour,Quarter", lambda t: [number(t), "-"], lambda t: [number(t), t.minute // 15 + 1]),
        ("Hour,Interval", lambda t: [number(t), 1], lambda t: [number(t), t.minute // 15 + 1]),
        ("Periodo", lambda t: [number(t)], lambda t: [number(t, 15)]),
        ("Periodo", lambda t: [number(t)], lambda t: [f"H{number(t)}Q{t.minute // 15 + 1}"]),
    ],
)
@pytest.mark.parametrize("days", [1, 20])
def test_periods_get_finer(check, header, coarse, fine, days):
    change = pd.Timestamp("2025-10-26")
    hours = day(change - pd.Timedelta(days=days), BERLIN, days=days)
    starts = join(hours, day(change, BERLIN, 15, 2)[:124])  # the last day stops at period 24
    rows = table(
        f"Date,{header},Load", starts, lambda t: [f"{t:%Y%m%d}", *(coarse, fine)[t > hours[-1]](t)]
    )
    series = check(rows, starts, BERLIN)
    assert "steps of 60 then 15 minutes" in series.reading
    assert series.every(15).tolist()[:5] == [1, 1, 1, 1, 2]
    assert len(series.gaps) == 0


# Tables stacked


def stamped(header, starts, before=(), after=(), add=0):
    rows = table(header, starts, lambda t: [*before, f"{t:%Y-%m-%d %H:%M}", *after])
    return [rows[0], *([*row[:-1], row[-1] + add] for row in rows[1:])]


@pytest.mark.parametrize("again", [[], [["Time", "Load"]]])
def test_overlapping_downloads_count_once_but_the_repeated_hour_twice(check, again):
    starts = day("2024-10-27", BERLIN, 30, 2)
    rows = table("Time,Load", starts, lambda t: [f"{t:%F %H:%M}"])
    rows = [rows[0], *([stamp, 0] for stamp, _ in rows[1:])]
    series = check(rows[:60] + again + rows[3:], starts, BERLIN, np.zeros(len(starts)))
    assert "Repeated rows counted once: 57." in series.notes


@pytest.mark.parametrize("rows_above", [1, 5, 500])
@pytest.mark.parametrize("between", [[], [["Total", "", 8], [], ["Report of 2024-07-01"]]])
def test_the_series_is_the_table_that_has_the_column(check, rows_above, between):
    starts, many = day("2024-06-01", UTC), day("2024-06-01", UTC, 5, 2)[:rows_above]
    above = stamped("Time,Area,Load forecast", many, after=["A"])
    below = stamped("Time,Wind", starts, add=50)
    rows = [*above, *between, *stamped("Area,Time,Load", starts, ["A"]), *between, *below]
    assert "stacked tables" in check(rows, starts, UTC).reading
    check(rows, starts, UTC, np.arange(51, 75), column="wind")


def test_tables_whose_rows_are_tagged(check):
    starts, rows = day("2024-06-01", UTC, 5)[:9], []
    for part, add in ((starts[:4], 0), (starts[4:], 4)):
        ends = part + HOUR / 12
        rows += [["C", "REPORT", "2024/06/02", "23:40:02", 17]]
        rows += stamped("I,CASE,2,SETTLEMENTDATE,COST", ends[:1], ["D", "CASE", 2])
        rows += stamped("I,LOAD,3,SETTLEMENTDATE,LOAD", ends, ["D", "LOAD", 3], add=add)
        rows += stamped("I,PRICE,5,SETTLEMENTDATE,RRP", ends, ["D", "PRICE", 5], add=90)
        rows += [["C", "END OF REPORT", 12]]
    assert "2 tables joined" in check(rows, starts, UTC).reading
    check([row[::-1] for row in rows], starts, UTC)


def test_a_table_for_each_day_and_series(check, read):
    starts, rows = day("2024-03-09", CHICAGO, days=3), [["Usage"], []]
    for date in np.unique(starts.date):
        part, add = starts[starts.date == date], int((starts.date < date).sum())
        for name, extra in (("Delivered", 500), ("Received", 0)):
            rows += [[f"Data for period starting: {date} 00:00:00 for 24 hours"]]
            rows += [*stamped(f"{name} time period,Usage {name}", part, add=add + extra), []]
    check(rows, starts, CHICAGO, column="usage received")
    with pytest.raises(mg.InputError, match="several columns: 'Usage Delivered', 'Usage Rec"):
        read(as_text(rows), "usage", timezone=CHICAGO)


def test_a_remark_amid_the_data_does_not_end_the_table(read):
    rows = stamped("Time,Load", day("2024-06-01", UTC))
    with pytest.raises(mg.InputError, match="line 10: 'Time change' is not a date"):
        read(as_text([*rows[:9], ["Time change", "see below"], *rows[9:]]), timezone=UTC)


def test_tables_with_unknown_words_are_told_apart_as_they_start_afresh(check):
    starts = day("2024-06-01", UTC)
    check(stamped("Aika,Wind", starts, add=50) + stamped("Hetki,Load", starts), starts, UTC)


def test_time_column_chooses_among_tables_that_have_the_column(check, read):
    starts = day("2024-06-01", UTC)
    rows = stamped("Delivered time,Load", starts, add=50) + stamped("Received time,Load", starts)
    with pytest.raises(mg.InputError, match="lines 2 and 27 both have.*--time-column"):
        read(as_text(rows), timezone=UTC)
    check(rows, starts, UTC, time_column="received")
    check([*rows[25:], ["Date", "Load"], ["2024-06-01", 7], ["2024-06-02", 8]], starts, UTC)


def test_joined_files_keep_their_footers_and_byte_order_marks(read):
    rows = stamped("Time,Area,Load", day("2024-06-01", UTC), after=["A"])
    one = as_text([*rows[:9], ["Source", "a", "portal"]])
    series = read(f"\ufeff{one}\ufeff{as_text([rows[0], *rows[9:]])}", timezone=UTC)
    assert series.values.tolist() == list(range(1, 25))


def test_a_later_table_may_order_its_columns_otherwise(check):
    starts = day("2024-06-01", UTC)
    later = stamped("Aika,Wind,Load", starts[9:], after=[0], add=9)
    check(stamped("Aika,Load", starts[:9]) + [[t, v, w] for t, w, v in later], starts, UTC)
    check(stamped("Aika,Load", starts[:9]) + later, starts, UTC)


# Tables sideways

ACROSS = {
    "ends": (30, lambda k: f"{k // 2 % 24}:{k % 2 * 30:02}"),
    "ends to 24:00": (15, lambda k: f"{k // 4:02}:{k % 4 * 15:02}"),
    "starts": (60, lambda k: f"{k - 1:02}:00"),
    "intervals": (60, lambda k: f"{k - 1:02}:00 - {k:02}:00"),
    "hours": (60, lambda k: f"Hour {k}"),
    "hours ending": (60, lambda k: f"HE{k:02}"),
    "hours with units": (60, lambda k: f"Stunde {k} [kWh]"),
    "periods": (30, lambda k: k),
    "any word": (60, lambda k: f"Tunti_{k}"),
    "hhmm": (30, lambda k: f"{k // 2:02}{k % 2 * 30:02}"),
    "quarters": (15, lambda k: f"H{(k + 3) // 4}Q{(k - 1) % 4 + 1}"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ACROSS)
def test_a_column_for_each_interval(check, name):
    minutes, label = ACROSS[name]
    count, starts = 1440 // minutes, day("2012-07-01", BERLIN, minutes, 3)
    rows = [["Meters"], ["Site", "Kind", "Date", *map(label, range(1, count + 1)), "Total"]]
    for d in range(3):
        values = list(range(d * count + 1, (d + 1) * count + 1))
        for site, kind, shift in ((7, "Load", 0), (7, "Solar", 0.5), (8, "Load", 9)):
            rows.append([site, kind, f"{d + 1}/07/2012", *(v + shift for v in values), 99])
    assert "turned" in check(rows, starts, BERLIN, where={"site": 7}).reading


@pytest.mark.parametrize("date", CHANGES[BERLIN])
@pytest.mark.parametrize("label", ["H{}", "{:02}:00"])
def test_a_spare_column_for_the_long_day(check, date, label):
    starts = day(date, BERLIN, days=2)
    rows, values = [["Datum", *map(label.format, range(1, 26))]], np.arange(1, len(starts) + 1)
    for one in np.unique(starts.date):
        cells = values[starts.date == one].tolist()
        rows.append([datetime(one.year, one.month, one.day), *cells, *[""] * (25 - len(cells))])
    check(rows, starts, BERLIN)


def test_the_labels_of_a_sideways_table_are_listed(read):
    rows = [["Date", "Site", "Kind", *range(1, 25)]]
    rows += [["2024-01-15", site, "Load", *[site] * 24] for site in (7, 8)]
    with pytest.raises(mg.InputError, match="a row for each day.*one of 'Load'"):
        read(as_text(rows), "wind", timezone=UTC)
    with pytest.raises(mg.InputError, match="--where 'Site=7'"):
        read(as_text(rows), timezone=UTC)


def test_numbered_columns_beside_hours_are_series(check):
    starts = day("2024-01-15", UTC)
    header = ",".join(["Date", "Hour", *map(str, range(1, 31))])
    rows = table(header, starts, lambda t: [f"{t:%F}", t.hour, *[0.5] * 29])
    check(rows, starts, UTC, column="30")


# Typical years

YEARS = [1988, 1996, 1990, 1980, 1986, 1989, 1981, 2001, 2003, 1980, 1994, 1980]
# fmt: off
TYPICAL = {
    "months from several years, with hours' ends": (
        [[700001, "A STATION", "NC", -6.0, 36.1, -79.9, 273]], "Date (MM/DD/YYYY),Time (HH:MM)",
        lambda t: [f"{t:%m/%d}/{YEARS[t.month - 1]}", f"{t.hour + 1:02}:00"]),
    "the same under a table of their years": (
        [["Latitude (decimal degrees): 45.0"], ["month", "year"], *enumerate(YEARS, 1)], "time",
        lambda t: [f"{YEARS[t.month - 1]}{t:%m%d:%H%M}"]),
    "the same in parts, at half past": (
        [], "Year,Month,Day,Hour,Minute",
        lambda t: [YEARS[t.month - 1], t.month, t.day, t.hour, 30]),
    "no year, under facts": (
        [["Hourly data", ""], ["Lat (deg N):", 33.4], ["Array Tilt (deg)", 20], ["", ""]],
        "Month,Day,Hour", lambda t: [t.month, t.day, t.hour]),
    "no year in the stamp": ([], "Date/Time", lambda t: [f" {t:%m/%d}  {t.hour + 1:02}:00:00"]),
    "no year in the date": ([], "Date,Time", lambda t: [f"{t:%m/%d}", f"{t.hour + 1:02}:00"]),
    "no year after the month's name": ([], "Time stamp", lambda t: [f"{t:%b %d, %I:%M %p}"]),
    "no year, with ends at midnight": ([], "Ende", lambda t: [f"{t + HOUR:%d.%m. %H:%M}"]),
}
# fmt: on


@pytest.mark.slow
@pytest.mark.parametrize("name", TYPICAL)
def test_a_typical_year_is_set_in_the_given_year_on_standard_time(read, name):
    above, header, cells = TYPICAL[name]
    rows = table(f"{header},Load", day("2001-01-01", UTC, days=365), cells)
    text = as_text([*above, *rows, ["Totals", *[""] * header.count(","), 1]])
    with pytest.raises(mg.InputError, match=r"typical year; give year \(--year"):
        read(text, timezone=CHICAGO)
    series = read(text, timezone=CHICAGO, year=2023)
    np.testing.assert_array_equal(series.stamps, pd.date_range("2023-01-01 06:00", None, 8760, "h"))
    assert series.values.tolist() == list(range(1, 8761))
    assert "UTC-06:00, the standard time of America/Chicago" in series.reading
    leap = read(text, timezone=UTC, year=2024)
    assert leap.gaps.astype("datetime64[D]").astype(str).tolist() == [["2024-02-29", "2024-03-01"]]
    assert leap.hourly()["2024-03-01 00:00"] == (31 + 28) * 24 + 1


def test_a_measured_year_may_be_moved_and_loses_its_leap_day(read):
    rows = stamped("t,Load", day("2024-02-28", BERLIN, days=40))
    series = read(as_text(rows), timezone=BERLIN, year=2023)
    assert series.hourly().index[0] == pd.Timestamp("2023-02-28", tz=BERLIN)
    assert series.hourly().tolist() == [*range(1, 25), *range(49, len(rows))]
    assert "29 February is left out, as 2023 has none." in series.notes


def test_several_years_cannot_be_set_in_one(read):
    rows = stamped("t,Load", join(day("2022-01-15", UTC), day("2023-01-15", UTC)))
    assert len(read(as_text(rows), timezone=UTC).values) == 48
    with pytest.raises(mg.InputError, match="15 January in several years"):
        read(as_text(rows), timezone=UTC, year=2024)
    with pytest.raises(mg.InputError, match="year must be a whole number"):
        read(as_text(rows), timezone=UTC, year=24)
