"""From a local clock to intervals of UTC, across both clock changes."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from mgreaders.arrays import Array, BoolArray
from mgreaders.errors import InputError
from mgreaders.series.grid import find_lengths, lie_inside, snap, usual_step
from mgreaders.series.names import words
from mgreaders.series.numbering import most
from mgreaders.series.options import ReadOptions, RowError, first, give, quote
from mgreaders.series.spelling import DAY, HOUR, each
from mgreaders.series.stamps import Readings
from mgreaders.series.time_columns import Source
from mgreaders.series.years import is_typical
from mgreaders.series.zones import ASK, LOOSE, find_zone, offset, stated_zone


@dataclass(frozen=True)
class Intervals:
    """Each row's start in seconds of UTC, NaN if the clock cannot place it, and its length."""

    starts: Array
    lengths: Array
    days: Array  # the local midnight before it
    zone: tzinfo | None
    remarks: list[str]  # how the stamps were read


def place(
    readings: Readings, source: Source, empty: BoolArray, flags: BoolArray, options: ReadOptions
) -> Intervals:
    """The rows in UTC. `empty` marks rows with no value, and `flags` those marked as repeated."""
    typical = is_typical(readings.days, options.year)
    zone, offsets = _zone(readings, source, options)
    clock = f"in {zone}" if zone else "with their own offsets"
    if typical and zone and (winter := timezone(min(_offsets(zone)))) != zone:
        zone, clock = winter, f"in {winter}, the standard time of {zone}"
    written = readings.wall
    lengths = readings.lengths
    if lengths is None:
        readings = _on_grid(readings, zone, offsets, options)
        moments = readings.wall - (0 if np.isnan(offsets).any() else offsets)
        lengths = find_lengths(-moments if readings.edge == "end" else moments)
    if readings.edge is None:
        readings = _with_edge(readings, lengths, zone, source.name)
    remarks = [f"{quote(source.name)} {_meaning(readings)}, {clock}"]
    if readings.edge != "inside" and (moved := np.abs(readings.wall - written).max()):
        remarks.append(f"stamps moved to the grid by up to {moved:g} s")
    back = lengths * (readings.edge == "end")
    days = np.minimum(readings.days, (readings.wall - back) // DAY * DAY)
    if zone is None:
        return Intervals(readings.wall - offsets - back, lengths, days, zone, remarks)

    def to_utc(local: Array) -> Array:
        starts = np.where(np.isnan(offsets), _localise(local, zone, flags), local - offsets)
        return np.where(readings.seconds > DAY, np.nan, starts)

    starts = to_utc(readings.wall - back)
    if readings.counted or _faults(starts, empty).any():
        # On the day of a change, an end may be its start's reading plus a step, or the clock's
        # true reading; or times count on from midnight.
        ways = [starts, *([to_utc(readings.wall) - back] if back.any() else [])]
        counted = _counted(readings.wall - back, days, lengths, zone, readings.lengths is None)
        starts = _best([counted, *ways] if readings.counted else [*ways, counted], days, empty)
        if ((starts == counted) & (starts != ways[0]) & (readings.seconds > 4 * HOUR)).any():
            remarks.append("counted from midnight where the clocks change")
    if readings.lengths is None and not options.clock_change:
        _refuse_late(np.where(np.isnan(starts) & ~empty, readings.seconds, 0), zone)
    return Intervals(starts, lengths, days, zone, remarks)


def _meaning(readings: Readings) -> str:
    if readings.lengths is not None:
        return f"numbers each day's {readings.reason}"
    mark = "a moment inside" if readings.edge == "inside" else f"the {readings.edge} of"
    return f"marks {mark} each interval ({readings.reason})"


def _refuse_late(seconds: Array, zone: tzinfo) -> None:
    if (late := seconds > DAY).any():
        hour, minute = divmod(int(seconds[first(late)]) // 60, 60)
        raise RowError(
            first(late),
            f"'{hour}:{minute:02}' is not a time of that day in {zone}. Correct it or, if the "
            f"clocks went back that day, {give('timezone', 'ZONE')} with summer time.",
        )


def _on_grid(
    readings: Readings, zone: tzinfo | None, offsets: Array, options: ReadOptions
) -> Readings:
    wall = readings.wall
    step = usual_step(readings.wall)
    # Half past on one clock starts an hour on another that is half an hour off: the user's, or UTC.
    home = find_zone(options.timezone) if options.timezone else UTC
    shift = 0 if home == zone else _offsets(home)[0].total_seconds()
    clocks = wall, wall + shift, wall - np.nan_to_num(offsets)
    if readings.edge is None and all(lie_inside(x, step) for x in clocks):
        readings = replace(readings, edge="inside", reason="as none is on the grid")
    wall = wall // step * step if readings.edge == "inside" else snap(wall, step)
    return replace(readings, seconds=wall - readings.days)


def _with_edge(readings: Readings, lengths: Array, zone: tzinfo | None, name: str) -> Readings:
    """Decide what stamps mark when nothing in the file says so."""
    wall = readings.wall
    days = readings.days
    hours = np.unique(readings.seconds) / HOUR
    if zone and hours[-1] == 23 and len(hours) * lengths[0] == 23 * HOUR and hours[0] > 0:
        opens, closes = _day_edges(days, zone)
        if (closes - opens == 23 * HOUR).all():
            reason = readings.reason.replace("assumed", "as they fill a day of 23 hours")
            return replace(readings, edge="end", reason=reason)
    if readings.lengths is not None:
        raise InputError(
            f"the hours in {quote(name)} include neither 0 nor 24, so hour 1 may start or end at "
            f"01:00; {give('stamps', 'start', 'end')}."
        )
    if 0 < wall.min() % DAY == lengths[wall.argmin()] and wall.max() % DAY == 0:
        doubt = "run from just after midnight to midnight, so they may be"
        if lengths[wall.argmin()] < HOUR:
            cure = give("stamps", "end", "start")
            raise InputError(f"the stamps {doubt} the ends of their intervals; {cure}.")
        # Hours run like this wherever a day of UTC is shown an hour ahead.
        reason = f"assumed, but they {doubt} ends: if so, {give('stamps', 'end')}"
        return replace(readings, edge="start", reason=reason)
    return replace(readings, edge="start")


def _best(ways: list[Array], days: Array, empty: BoolArray) -> Array:
    """For each day, the first of the ways to place its rows that has the fewest faults."""
    day = np.unique(days, return_inverse=True)[1]
    faults = [np.bincount(day, _faults(starts, empty)) for starts in ways]
    return np.choose(np.argmin(faults, axis=0)[day], ways)


def _faults(starts: Array, empty: BoolArray) -> Array:
    """How badly each row is placed. A row with no value may go, but had better not."""
    lost = np.isnan(starts)
    again = pd.Index(np.where(empty, np.nan, starts)).duplicated()
    return np.where(empty, 1e-3 * lost, lost | again)


def _offsets(zone: tzinfo) -> list[timedelta]:
    return [zone.utcoffset(datetime(2024, month, 15)) or timedelta() for month in (1, 7)]


def _zone(readings: Readings, source: Source, options: ReadOptions) -> tuple[tzinfo | None, Array]:
    """The zone, if any row needs one, and each row's own offset or NaN."""
    given = find_zone(options.timezone) if options.timezone else None
    labels = set(readings.zones)
    only = next(iter(labels)) if len(labels) == 1 else ""
    if only and (np.isnan(offset(only, given)) and stated_zone(only) or only.lower() in LOOSE):
        stated = stated_zone(only)
        name = only
        labels = set()
        offsets = np.full(len(readings.wall), np.nan)
    else:
        stated = source.zone
        name = source.name
        offsets = each(lambda label: offset(label, given), readings.zones)
    for label in sorted(labels - {""}):
        if np.isnan(offset(label, given)):
            raise RowError(
                readings.zones.index(label),
                f"the zone {quote(label)} is not known. Correct it, or "
                f" name a zone that uses it: {ASK}.",
            )
    if not np.isnan(offsets).any():
        return None, offsets
    if zone := stated or given:
        return zone, offsets
    for word in set(words(name).split()) & set(LOOSE):
        zone = find_zone(LOOSE[word])
        summer, winter = _both(readings.wall, zone)
        # In winter both meanings agree, and an hour that comes twice shows summer time.
        twice = readings.wall[summer < winter]
        if (readings.wall - summer == offset(word)).all():
            return timezone(timedelta(seconds=offset(word))), offsets
        if (
            len(twice) == 2 * len(set(twice)) > 0
            and len(set(readings.wall)) > len(readings.wall) / 2
        ):
            return zone, offsets
    raise InputError(f"the time zone of {quote(source.name)} cannot be told from the file; {ASK}.")


def _both(wall: Array, zone: tzinfo) -> tuple[Array, Array]:
    """The earlier and the later moment at which the clock showed `wall`; NaN if it never did."""
    local = pd.DatetimeIndex(wall.astype("int64").astype("datetime64[s]"))
    one, other = (
        (local.tz_localize(zone, np.full(len(wall), dst), "NaT") - pd.Timestamp(0, tz=UTC))
        .total_seconds()
        .to_numpy()
        for dst in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def _localise(wall: Array, zone: tzinfo, flags: BoolArray) -> Array:
    early, late = _both(wall, zone)
    twice = np.flatnonzero(early < late)
    if flags[twice].any() and flags.sum() == flags[twice].sum():
        return np.where(flags, late, early)
    for rows in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1) if len(twice) else ():
        early[rows] += (late - early)[rows] * _second_time(wall, rows)
    return early


def _second_time(wall: Array, rows: np.ndarray) -> Array:
    """By the order of the rows in the repeated hour: 0 the first time round, 1 the second."""
    shown = wall[rows]
    unknown = np.full(len(rows), np.nan)
    before = wall[max(rows[0] - 1, 0)] - shown[0]
    after = wall[min(rows[-1] + 1, len(wall) - 1)] - shown[-1]
    near = [np.sign(gap) for gap in (-before, after) if 0 < abs(gap) <= 3 * HOUR]
    if np.ptp(shown) > 2 * HOUR or len(set(near)) != 1:
        return unknown
    way = int(near[0])
    shown = shown[::way]
    (before, after) = (before, after)[::way]
    turns = np.flatnonzero(np.diff(shown) < 0)
    if len(turns) == 1:
        second = np.arange(len(shown)) > turns[0]
    elif (pd.Series(shown).value_counts() % 2 == 0).all():
        groups = pd.Series(shown).groupby(shown)
        second = (groups.cumcount() >= groups.transform("size") / 2).to_numpy()
    elif len(turns := np.flatnonzero(np.diff(shown) == 0)) == 1:
        second = np.arange(len(shown)) > turns[0]
    elif before == 0 or after == 0:  # the file starts or ends within the hour
        second = np.full(len(shown), before == 0)
    else:
        return unknown
    return second[::way].astype(float)


def _day_edges(days: Array, zone: tzinfo) -> tuple[Array, Array]:
    """When each row's day opens and closes in UTC."""
    distinct, where = np.unique(days, return_inverse=True)
    return _both(distinct, zone)[0][where], _both(distinct + DAY, zone)[0][where]


def _counted(wall: Array, days: Array, lengths: Array, zone: tzinfo, whole: bool) -> Array:
    """Starts that are counted from local midnight, on days of 23, 24 or 25 hours.

    Times that look like a clock's are taken so only if they reach the end of a `whole` day.
    """
    opens, closes = _day_edges(days, zone)
    starts = opens + wall - days
    reach = most(starts + lengths, days)
    # A long day that stops at 24 hours was not counted like this.
    cut = (closes - opens > DAY) & (reach - opens == DAY) & (closes - starts <= 2 * HOUR)
    return np.where((starts >= closes) | cut | (whole & (reach < closes)), np.nan, starts)
