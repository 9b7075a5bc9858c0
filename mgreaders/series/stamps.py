"""From the cells that tell the time to readings of a clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mgreaders.arrays import Array
from mgreaders.series.numbering import from_one, group_max, hour_ends, period_ends
from mgreaders.series.options import ReadOptions, RowError, quote
from mgreaders.series.spelling import (
    CLOCK,
    DAY,
    HOUR,
    MINUTE,
    NUMBERED,
    SERIAL,
    STAMP,
    UNIX_TIME,
    each,
    read_dates,
    read_times,
)
from mgreaders.series.time_columns import TimeColumns

_EXCEL_1970 = 25_569  # a spreadsheet's number for 1 January 1970
_MOST_HOUR_NUMBERS = 40  # between a day's 25 hours and its 46 half-hours
_MOST_PARTS = 12  # of an hour, which are then five minutes long


@dataclass(frozen=True)
class ClockReadings:
    """What the clock showed in each row, and what that marks."""

    days: Array  # the midnight of each row's date, in seconds since 1970 on that clock
    seconds: Array  # since that midnight
    zones: Sequence[str]  # each row's own zone or offset as written, or ""
    edge: str | None  # "start", "end" or "inside" of the interval, or None if nothing says which
    reason: str  # what tells the edge, or how the intervals are numbered
    lengths: Array | None = None  # known only for numbered intervals, whose `seconds` are ends
    counted: bool = False  # whether numbers are likelier to count from midnight than to tell time

    @property
    def wall(self) -> Array:
        """Seconds since 1970 on the clock."""
        return self.days + self.seconds


def read_stamps(
    cells: dict[str, list[str]], time_columns: TimeColumns, options: ReadOptions
) -> ClockReadings:
    """The readings in `cells`, which holds the time's columns by their roles."""
    edge = options.stamps or time_columns.edge
    reason = "as the header says" if edge else "assumed"
    if options.stamps:
        reason = "as given"
    count = len(next(iter(cells.values())))
    zones = cells.get("zone", [""] * count)
    if "epoch" in cells:
        wall = _counts(UNIX_TIME, cells["epoch"], "a Unix time")
        return ClockReadings(wall - wall % DAY, wall % DAY, ["UTC"] * count, edge, reason)
    if "serial" in cells:
        wall = _serial(cells["serial"])
        return ClockReadings(wall - wall % DAY, wall % DAY, zones, edge, reason)
    if "stamp" in cells:
        dates, times, own_zones, ends = _groups(STAMP, cells["stamp"], "a date and time")
        # In 00:00-01:00 the second part is an end. An offset would not change every hour.
        if sum(zone.startswith("-") for zone in set(own_zones)) > 2:
            own_zones, ends = ends, own_zones
    elif "time" in cells:
        times, ends, own_zones, _ = _groups(CLOCK, cells["time"], "a time of day")
    else:
        days = _days(cells, options, whole_days=True)
        midnights = ClockReadings(days, np.zeros(count), zones, edge, reason)
        return _numbered(midnights, cells, time_columns.name)
    seconds = read_times(times)
    whole_days = bool(np.ptp(seconds) >= 22 * HOUR)  # from the first to the last of 23 hours
    if "stamp" in cells:
        days = read_dates(dates, options.date_order, whole_days)
    else:
        days = _days(cells, options, whole_days)
    zones = [own or beside for own, beside in zip(own_zones, zones, strict=True)]
    if any(ends):
        return ClockReadings(days, seconds, zones, "start", "as both edges are written")
    return _with_hour_24(ClockReadings(days, seconds, zones, edge, reason))


def _with_hour_24(readings: ClockReadings) -> ClockReadings:
    """Days that run from after 00:00 to 24:00 are told by their ends."""
    days = readings.days
    seconds = readings.seconds.copy()
    # A spreadsheet shows 24:00 as 00:00, and leaves the date as it was.
    midnight = np.flatnonzero(seconds == 0)
    before = midnight - 1
    if ((before >= 0) & (seconds[before] >= 23 * HOUR) & (days[before] == days[midnight])).all():
        seconds[midnight] = DAY
    if readings.edge is None and seconds.min() >= MINUTE and seconds.max() >= DAY:
        return replace(readings, seconds=seconds, edge="end", reason="as days run to 24:00")
    return replace(readings, seconds=seconds)


def _groups(pattern: re.Pattern[str], cells: list[str], what: str) -> list[list[str]]:
    """For each of the pattern's groups, its text in every cell."""
    parts: list[str] = []  # one flat list, as that is the quickest to fill
    for row, found in enumerate(map(pattern.fullmatch, cells)):
        if not found:
            cure = "Correct it, or remove the row"
            raise RowError(row, f"{quote(cells[row])} is not {what}. {cure}.")
        parts += found.groups("")
    return [parts[i :: pattern.groups] for i in range(pattern.groups)]


def _counts(pattern: re.Pattern[str], cells: list[str], what: str) -> Array:
    (texts,) = _groups(pattern, cells, what)
    return each(lambda text: float(text.replace(",", ".")), texts)


def _serial(cells: list[str]) -> Array:
    days = _counts(SERIAL, cells, "a spreadsheet's date")
    return np.round((days - _EXCEL_1970) * DAY / MINUTE) * MINUTE


def _days(cells: dict[str, list[str]], options: ReadOptions, whole_days: bool) -> Array:
    """Each row's midnight, from a column of dates or from years, months and days."""
    if "date" in cells:
        dates = list(cells["date"])
        for row in range(1, len(dates)):  # a date may be written in its day's first row only
            dates[row] = dates[row] or dates[row - 1]
        if re.fullmatch(r"\d{5}", dates[0]):
            return _serial(dates)
        return read_dates(_groups(STAMP, dates, "a date")[0], options.date_order, whole_days)
    columns = [cells[role] for role in ("year", "month", "day") if role in cells]
    rows = zip(*columns, strict=True)
    dates = ["-".join(re.sub(r"[.,]0$", "", cell) for cell in row) for row in rows]
    if "year" not in cells:  # without a year, a date is known only by the time after it
        dates = [f"{date} 0:00" for date in dates]
    return read_dates(_groups(STAMP, dates, "a date")[0], "ymd")


def _numbered(midnights: ClockReadings, cells: dict[str, list[str]], name: str) -> ClockReadings:
    """The readings with their times of day, from numbers of hours, minutes and periods."""
    numbers: dict[str, Array] = {}
    quartered = {}  # hours and their quarters, where one cell gives both, as H7Q3 does
    for role in ("hour", "minute", "period"):
        if role not in cells:
            continue
        texts = cells[role]
        if role == "period" and "hour" in cells:  # an hour that is not divided has no period
            texts = [text if text.strip("-") else "0" for text in texts]
        whole, quarters = _groups(NUMBERED, texts, f"a whole {role}")
        numbers[role] = each(float, whole)
        if any(quarters):
            quartered = {
                "hour": numbers[role],
                "period": each(lambda text: float(text or 0), quarters),
            }
    numbers |= quartered
    if "hour" not in numbers:
        return _by_periods(midnights, numbers["period"], name)
    hours = numbers["hour"]
    if np.median(hours) > 100:  # 1330 for 13:30
        seconds = read_times([f"{hour:04.0f}" for hour in hours])
        return _with_hour_24(replace(midnights, seconds=seconds))
    if "minute" in numbers:
        return _by_minutes(midnights, hours, numbers["minute"])
    if "period" not in numbers and len(np.unique(hours)) > _MOST_HOUR_NUMBERS:
        return _by_periods(midnights, hours, name)
    periods = numbers.get("period", np.zeros(len(hours)))
    if periods.max() > _MOST_PARTS:  # they count through the day, and not through each hour
        hourly_day = group_max(periods, midnights.days) == 0
        periods[~hourly_day] = from_one(periods[~hourly_day])
        return _by_periods(midnights, np.where(hourly_day, from_one(hours), periods), name)
    edge = midnights.edge
    if edge is None and (hours.min() == 0 or hours.max() >= 24 or quartered):
        edge = "start" if hours.min() == 0 else "end"
    reason = "hours, with hour 1 ending at 01:00"
    if edge in ("start", "inside"):
        reason = "hours, with hour 1 starting at 01:00"
        hours = hours + 1
    ends, lengths = hour_ends(midnights.days, hours, periods, name, 4 if quartered else 1)
    edge = "end" if edge else None
    return replace(midnights, seconds=ends, edge=edge, reason=reason, lengths=lengths)


def _by_minutes(readings: ClockReadings, hours: Array, minutes: Array) -> ClockReadings:
    seconds = hours * HOUR + minutes * MINUTE
    if hours.min() > 0 and seconds.max() > DAY:  # then hour 1 is the one before 01:00
        seconds -= HOUR
        edge = "end" if minutes.max() == 60 else None
        readings = replace(readings, edge=edge, reason="as hours count from 1")
    return _with_hour_24(replace(readings, seconds=seconds))


def _by_periods(readings: ClockReadings, periods: Array, name: str) -> ClockReadings:
    ends, lengths = period_ends(readings.days, from_one(periods), name)
    return replace(
        readings, seconds=ends, edge="end", reason="periods", lengths=lengths, counted=True
    )
