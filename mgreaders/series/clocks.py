"""From readings of a clock to intervals of UTC: the zone, the step, and what a stamp marks."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from mgreaders.arrays import Array, BoolArray
from mgreaders.errors import InputError
from mgreaders.series.grid import find_lengths, lie_inside, snap, usual_step
from mgreaders.series.names import words
from mgreaders.series.options import MissingZoneError, ReadOptions, RowError, first, give, quote
from mgreaders.series.spelling import DAY, HOUR, MINUTE, each
from mgreaders.series.stamps import ClockReadings
from mgreaders.series.summer_time import both_moments, counted_from_midnight, day_edges, to_utc
from mgreaders.series.time_columns import TimeColumns
from mgreaders.series.years import is_typical
from mgreaders.series.zones import (
    AMBIGUOUS,
    ASK,
    find_zone,
    fixed_zone,
    is_offset,
    offset,
    seasonal_offsets,
    stated_zone,
)

_CHANGES_END = 4 * HOUR  # clocks change at night, before this time
_EMPTY_ROW_FAULT = 1e-3  # so small that losing rows with no value only breaks a tie


@dataclass(frozen=True)
class Intervals:
    """Each row's start in seconds of UTC, NaN if the clock cannot place it, and its length."""

    starts: Array
    lengths: Array
    days: Array  # the local midnight before it
    zone: tzinfo | None
    remarks: list[str]  # how the stamps were read


def place_in_utc(
    readings: ClockReadings,
    time_columns: TimeColumns,
    empty: BoolArray,
    flags: BoolArray,
    options: ReadOptions,
) -> Intervals:
    """The rows in UTC. `empty` marks rows with no value, and `flags` those marked as repeated."""
    typical = is_typical(readings.days, options.year)
    given = find_zone(options.timezone) if options.timezone else None
    zone, offsets = _zone_and_offsets(readings, time_columns, given)
    clock = f"in {zone}" if zone else "with their own offsets"
    if typical and zone:  # a typical year has no summer time
        standard = fixed_zone(min(seasonal_offsets(zone)))
        if standard != zone:
            clock = f"in {standard}, the standard time of {zone}"
            zone = standard

    written = readings.wall
    lengths = readings.lengths
    if lengths is None:
        readings = _on_grid(readings, zone, offsets, given or UTC)
        moments = readings.wall - (0 if np.isnan(offsets).any() else offsets)
        lengths = find_lengths(-moments if readings.edge == "end" else moments)
    if readings.edge is None:
        readings = _with_edge(readings, lengths, zone, time_columns.name)
    remarks = [f"{quote(time_columns.name)} {_meaning(readings)}, {clock}"]
    moved = np.abs(readings.wall - written).max()
    if moved and readings.edge != "inside":
        remarks.append(f"stamps moved to the grid by up to {moved:g} s")

    local_starts = readings.wall - lengths if readings.edge == "end" else readings.wall
    days = np.minimum(readings.days, local_starts // DAY * DAY)
    if zone is None:
        return Intervals(local_starts - offsets, lengths, days, zone, remarks)

    def by_clock(wall: Array) -> Array:
        moments = np.where(np.isnan(offsets), to_utc(wall, zone, flags), wall - offsets)
        return np.where(readings.seconds > DAY, np.nan, moments)

    starts = by_clock(local_starts)
    if readings.counted or _faults(starts, empty).any():
        # On the day of a change, an end may be its start's reading plus a step, or the clock's
        # true reading; or times count on from midnight.
        ways = [starts]
        if readings.edge == "end":
            ways.append(by_clock(readings.wall) - lengths)
        # Times that look like a clock's are taken as counted only if they fill their day.
        counted = counted_from_midnight(
            local_starts, days, lengths, zone, whole_days_only=readings.lengths is None
        )
        best = _best([counted, *ways] if readings.counted else [*ways, counted], days, empty)
        if ((best == counted) & (best != starts) & (readings.seconds > _CHANGES_END)).any():
            remarks.append("counted from midnight where the clocks change")
        starts = best
    if readings.lengths is None and not options.clock_change:
        _refuse_past_midnight(readings.seconds, np.isnan(starts) & ~empty, zone)
    return Intervals(starts, lengths, days, zone, remarks)


def _meaning(readings: ClockReadings) -> str:
    if readings.lengths is not None:
        return f"numbers each day's {readings.reason}"
    mark = "a moment inside" if readings.edge == "inside" else f"the {readings.edge} of"
    return f"marks {mark} each interval ({readings.reason})"


def _refuse_past_midnight(seconds: Array, unplaced: BoolArray, zone: tzinfo) -> None:
    late = unplaced & (seconds > DAY)
    if late.any():
        hour, minute = divmod(int(seconds[first(late)]) // MINUTE, 60)
        raise RowError(
            first(late),
            f"'{hour}:{minute:02}' is not a time of that day in {zone}. Correct it or, if the "
            f"clocks went back that day, {give('timezone', 'ZONE')} with summer time.",
        )


def _on_grid(
    readings: ClockReadings, zone: tzinfo | None, offsets: Array, home: tzinfo
) -> ClockReadings:
    """The readings moved to the grid. `home` is the user's zone."""
    wall = readings.wall
    step = usual_step(wall)
    # Half past on one clock starts an hour on another that is half an hour off: the user's, or UTC.
    shift = 0 if home == zone else seasonal_offsets(home)[0]
    clocks = [wall, wall + shift, wall - np.nan_to_num(offsets)]
    if readings.edge is None and all(lie_inside(clock, step) for clock in clocks):
        readings = replace(readings, edge="inside", reason="as none is on the grid")
    wall = wall // step * step if readings.edge == "inside" else snap(wall, step)
    return replace(readings, seconds=wall - readings.days)


def _with_edge(
    readings: ClockReadings, lengths: Array, zone: tzinfo | None, name: str
) -> ClockReadings:
    """Decide what stamps mark when nothing in the file says so."""
    hours = np.unique(readings.seconds) / HOUR
    if zone and hours[-1] == 23 and len(hours) * lengths[0] == 23 * HOUR and hours[0] > 0:
        opens, closes = day_edges(readings.days, zone)
        if (closes - opens == 23 * HOUR).all():
            reason = readings.reason.replace("assumed", "as they fill a day of 23 hours")
            return replace(readings, edge="end", reason=reason)
    if readings.lengths is not None:
        raise InputError(
            f"the hours in {quote(name)} include neither 0 nor 24, so hour 1 may start or end at "
            f"01:00; {give('stamps', 'start', 'end')}."
        )
    wall = readings.wall
    first_length = lengths[wall.argmin()]
    if 0 < wall.min() % DAY == first_length and wall.max() % DAY == 0:
        sign = "run from just after midnight to midnight, so they may be"
        if first_length < HOUR:
            cure = give("stamps", "end", "start")
            raise InputError(f"the stamps {sign} the ends of their intervals; {cure}.")
        # Hours run like this wherever a day of UTC is shown an hour ahead.
        reason = f"assumed, but they {sign} ends: if so, {give('stamps', 'end')}"
        return replace(readings, edge="start", reason=reason)
    return replace(readings, edge="start")


def _best(ways: list[Array], days: Array, empty: BoolArray) -> Array:
    """For each day, the first of the ways to place its rows that has the fewest faults."""
    _, day = np.unique(days, return_inverse=True)
    faults = [np.bincount(day, _faults(starts, empty)) for starts in ways]
    return np.choose(np.argmin(faults, axis=0)[day], ways)


def _faults(starts: Array, empty: BoolArray) -> Array:
    """How badly each row is placed: 1 if it is lost, or lands on another row."""
    lost = np.isnan(starts)
    repeated = pd.Index(np.where(empty, np.nan, starts)).duplicated()
    return np.where(empty, np.where(lost, _EMPTY_ROW_FAULT, 0), lost | repeated)


def _zone_and_offsets(
    readings: ClockReadings, time_columns: TimeColumns, given: tzinfo | None
) -> tuple[tzinfo | None, Array]:
    """The zone, if any row needs one, and each row's own offset or NaN."""
    labels = sorted(set(readings.zones))
    common = labels[0] if len(labels) == 1 else ""
    if common.lower() in AMBIGUOUS or (not is_offset(common, given) and stated_zone(common)):
        # Every row names the same clock, which is not a fixed offset.
        name = common
        zone = stated_zone(common)
        offsets = np.full(len(readings.days), np.nan)
    else:
        for label in labels:
            if label and not is_offset(label, given):
                raise RowError(
                    readings.zones.index(label),
                    f"the zone {quote(label)} is not known. Correct it, or name a zone that uses "
                    f"it: {ASK}.",
                )
        name = time_columns.name
        zone = time_columns.zone
        offsets = each(lambda label: offset(label, given), readings.zones)
    if not np.isnan(offsets).any():
        return None, offsets
    zone = zone or given or _zone_from_stamps(name, readings.wall)
    if not zone:
        raise MissingZoneError(
            f"the time zone of {quote(time_columns.name)} cannot be told from the file; {ASK}."
        )
    return zone, offsets


def _zone_from_stamps(name: str, wall: Array) -> tzinfo | None:
    """What a word such as CET in `name` means, if the stamps show whether it has summer time."""
    for word in words(name).split():
        if word not in AMBIGUOUS:
            continue
        zone = find_zone(AMBIGUOUS[word])
        early, late = both_moments(wall, zone)
        if (wall - early == offset(word)).all():  # in winter both meanings agree
            return fixed_zone(offset(word))
        # Autumn's hour shows summer time if it comes twice, unless all the others do too.
        autumn = wall[early < late]
        if 0 < len(autumn) == 2 * len(set(autumn)) and len(set(wall)) > len(wall) / 2:
            return zone
    return None
