"""A known series, written in random spellings, reads back the same."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mgtutor as mg

CHANGES = {
    "Europe/Berlin": ["2024-03-31 01:00", "2024-10-27 01:00"],
    "Europe/Dublin": ["2023-03-26 01:00", "2023-10-29 01:00"],
    "America/New_York": ["2024-03-10 07:00", "2024-11-03 06:00"],
    "Australia/Adelaide": ["2024-04-06 16:30", "2024-10-05 16:30"],
}
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%y", "%a, %d %B %Y",
         "%b %d, %Y", "%Y%m%d", "%Y/%m/%d"]  # fmt: skip
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S.000%z", "%H.%M"]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u202f")]
pick = st.sampled_from


@st.composite
def files(draw):
    zone, step = draw(pick(list(CHANGES))), pd.Timedelta(minutes=draw(pick([15, 30, 60])))
    change = pd.Timestamp(draw(pick(CHANGES[zone])), tz="UTC")
    before, after = (pd.Timedelta(hours=draw(st.integers(4, 30))) for _ in range(2))
    starts = pd.date_range(change - before, change + after + pd.Timedelta(days=1), freq=step)
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    values = rng.normal(0, 5000, len(starts)).round(2)
    values[rng.random(len(values)) < 0.05] = np.nan
    (point, group), minus = draw(pick(MARKS)), draw(pick("-−"))
    marks = str.maketrans({".": point, ",": group, "-": minus})
    blank = draw(pick(["", "-", "N/A", "n/e", "NaN", "#N/A"]))
    cells = [blank if np.isnan(v) else f"{v:,.2f}".translate(marks) for v in values]
    date, clock = draw(pick(DATES)), draw(pick(TIMES))
    begin, end = (t.tz_convert(zone).strftime(f"{date} {clock}") for t in (starts, starts + step))
    local = starts.tz_convert(zone)
    columns = draw(
        pick(
            [
                {"Time": begin},
                {"Interval end": end},
                {"From": begin, "To": end},
                {"MTU": begin + " - " + end},
                {"Date": local.strftime(date), "Time": local.strftime(clock)},
            ]
        )
    )
    rows = list(zip(*columns.values(), cells, strict=True))[:: draw(pick([1, -1]))]
    title = draw(pick([[], [["Report of 01.01.2025"], []], [["# a, b; c"]], [["Area", "North"]]]))
    units = draw(pick([[], [[""] * len(columns) + ["MW"]]]))
    footer = draw(
        pick([[], [[], ["Source: a portal"]], [["Total"] + [""] * (len(columns) - 1) + ["5"]]])
    )
    text = io.StringIO()
    writer = csv.writer(text, delimiter=draw(pick(",;\t|")), quoting=draw(pick([0, 1])))
    writer.writerows([*title, [*columns, "Load"], *units, *rows, *footer])
    return (
        text.getvalue().encode(draw(pick(["utf-8", "utf-8-sig", "utf-16"]))),
        zone,
        starts,
        values,
    )


@pytest.mark.slow
@settings(max_examples=150)
@given(files())
def test_round_trip(read, case):
    data, zone, starts, values = case
    series = read(data, timezone=zone)
    np.testing.assert_array_equal(series.stamps, starts.tz_convert(None))
    np.testing.assert_array_equal(series.values, values)


@pytest.mark.slow
@given(files(), st.integers(0, 1500), st.integers(0, 40), st.binary(max_size=4))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, case, at, cut, junk):
    data, zone, *_ = case
    try:
        series = read(data[:at] + junk + data[at + cut :], timezone=zone)
    except mg.InputError as error:
        assert "data.csv" in str(error)
    else:
        assert (series.stamps[:-1] + series.lengths[:-1] <= series.stamps[1:]).all()
