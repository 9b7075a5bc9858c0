"""From the cells that tell the time to readings of a clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mgreaders.arrays import Array
from mgreaders.series.numbering import hour_ends, most, period_ends
from mgreaders.series.options import ReadOptions, RowError, quote
from mgreaders.series.spelling import (
    CLOCK,
    DAY,
    HOUR,
    NUMBERED,
    STAMP,
    each,
    read_dates,
    read_times,
)
from mgreaders.series.time_columns import Source

_EXCEL_1970 = 25_569


@dataclass(frozen=True)
class Readings:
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


def read_stamps(cells: dict[str, list[str]], source: Source, options: ReadOptions) -> Readings:
    """The readings in `cells`, which has the source's columns by their parts."""
    edge = options.stamps or source.edge
    count = len(next(iter(cells.values())))
    reason = "as given" if options.stamps else "as the header says" if edge else "assumed"
    zones = cells.get("zone", [""] * count)
    if "epoch" in cells:
        wall = _counts(cells["epoch"], r"(\d{9,10})(?:000)?(?:\.0+)?", "a Unix time")
        return Readings(wall - wall % DAY, wall % DAY, ["UTC"] * count, edge, reason)
    if "serial" in cells:
        wall = _serial(cells["serial"])
        return Readings(wall - wall % DAY, wall % DAY, zones, edge, reason)
    if "stamp" in cells:
        dates, times, own, ends = _split(STAMP, cells["stamp"], "a date and time")
        # In 00:00-01:00 the second part is an end. An offset would not change every hour.
        if len({zone for zone in set(own) if zone.startswith("-")}) > 2:
            own, ends = ends, own
    elif "time" in cells:
        times, ends, own, _ = _split(CLOCK, cells["time"], "a time of day")
    else:
        known = Readings(_days(cells, options, True), np.zeros(count), zones, edge, reason)
        return _numbered(known, cells, source.name)
    seconds = read_times(times)
    whole = bool(np.ptp(seconds) >= 22 * HOUR)
    if "stamp" in cells:
        days = read_dates(dates, options.date_order, whole)
    else:
        days = _days(cells, options, whole)
    zones = [a or b for a, b in zip(own, zones, strict=True)]
    if any(ends):
        return Readings(days, seconds, zones, "start", "as both edges are written")
    return _closed(Readings(days, seconds, zones, edge, reason))


def _closed(readings: Readings) -> Readings:
    """Days that run from after 00:00 to 24:00 are told by their ends."""
    days = readings.days
    seconds = readings.seconds.copy()
    # A spreadsheet shows 24:00 as 00:00, and leaves the date as it was.
    midnight = np.flatnonzero(seconds == 0)
    if ((midnight > 0) & (seconds[midnight - 1] >= 23 * HOUR)).all():
        seconds[midnight] = DAY * (days[midnight - 1] == days[midnight]).all()
    if readings.edge is None and seconds.min() >= 60 and seconds.max() >= DAY:
        return replace(readings, seconds=seconds, edge="end", reason="as days run to 24:00")
    return replace(readings, seconds=seconds)


def _split(pattern: re.Pattern[str], cells: list[str], what: str) -> list[list[str]]:
    parts: list[str] = []
    for row, found in enumerate(map(pattern.fullmatch, cells)):
        if not found:
            cure = "Correct it, or remove the row"
            raise RowError(row, f"{quote(cells[row])} is not {what}. {cure}.")
        parts += found.groups("")
    return [parts[i :: pattern.groups] for i in range(pattern.groups)]


def _counts(cells: list[str], pattern: str, what: str) -> Array:
    (texts,) = _split(re.compile(pattern, re.I), cells, what)
    return each(lambda text: float(text.replace(",", ".")), texts)


def _serial(cells: list[str]) -> Array:
    days = _counts(cells, r"([2-6]\d{4}(?:[.,]\d+)?)", "a spreadsheet's date")
    return np.round((days - _EXCEL_1970) * DAY / 60) * 60


def _days(cells: dict[str, list[str]], options: ReadOptions, whole: bool) -> Array:
    if "date" in cells:
        dates = list(cells["date"])
        for row in range(1, len(dates)):  # a date may be written in its day's first row only
            dates[row] = dates[row] or dates[row - 1]
        if re.fullmatch(r"\d{5}", dates[0]):
            return _serial(dates)
        return read_dates(_split(STAMP, dates, "a date")[0], options.date_order, whole)
    parts = zip(*(cells[part] for part in ("year", "month", "day") if part in cells), strict=True)
    dates = ["-".join(re.sub(r"[.,]0$", "", part) for part in row) for row in parts]
    if "year" not in cells:  # without a year, a date is known only by the time after it
        dates = [f"{date} 0:00" for date in dates]
    return read_dates(_split(STAMP, dates, "a date")[0], "ymd")


def _numbered(known: Readings, cells: dict[str, list[str]], name: str) -> Readings:
    """The readings with their times of day, from numbers of hours, minutes and periods."""
    days = known.days
    edge = known.edge
    numbers = {}
    quarters = None
    for part in (part for part in ("hour", "minute", "period") if part in cells):
        spare = part == "period" and "hour" in cells  # an hour that is not divided has no period
        texts = [x if x.strip("-") or not spare else "0" for x in cells[part]]
        whole, fourths = _split(NUMBERED, texts, f"a whole {part}")
        numbers[part] = each(float, whole)
        if any(fourths):
            quarters = numbers[part], each(lambda text: float(text or 0), fourths)
    hours, periods = quarters or (numbers.get("hour"), numbers.get("period"))
    if hours is not None and np.median(hours) > 100:  # 1330 for 13:30
        return _closed(replace(known, seconds=read_times([f"{hour:04.0f}" for hour in hours])))
    if hours is not None and (minutes := numbers.get("minute")) is not None:
        seconds = hours * HOUR + minutes * 60
        if hours.min() > 0 and seconds.max() > DAY:  # then hour 1 is the one before 01:00
            edge = "end" if minutes.max() == 60 else None
            seconds = seconds - HOUR
            known = replace(known, edge=edge, reason="as hours count from 1")
        return _closed(replace(known, seconds=seconds))
    if periods is None and hours is not None and len(np.unique(hours)) > 40:
        hours, periods = None, hours
    if hours is None or (periods is not None and periods.max() > 12):
        assert periods is not None
        whole_hour = np.zeros(len(days), bool) if hours is None else most(periods, days) == 0
        periods = periods + (periods[~whole_hour] == 0).any()
        if hours is not None:
            periods = np.where(whole_hour, hours + (hours.min() == 0), periods)
        ends, lengths = period_ends(days, periods, name)
        return Readings(days, ends, known.zones, "end", "periods", lengths, counted=True)
    if edge is None and (hours.min() == 0 or hours.max() >= 24 or quarters):
        edge = "start" if hours.min() == 0 else "end"
    start = edge in ("start", "inside")
    parts = np.zeros(len(days)) if periods is None else periods
    ends, lengths = hour_ends(days, hours + start, parts, name, 4 if quarters else 1)
    reason = f"hours, with hour 1 {'starting' if start else 'ending'} at 01:00"
    return Readings(days, ends, known.zones, edge and "end", reason, lengths)
