"""A site's meter files, on the steps of its own days, with their gaps and faults named."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mgreaders.series import Series
from mgreaders.series.result import step_means
from mgtutor.base.arrays import Array, BoolArray, IntArray
from mgtutor.base.errors import InputError
from mgtutor.base.tables import short
from mgtutor.site.history import (
    MIN_DAYS,
    WINDOW_DAYS,
    check_entry,
    check_keys,
    how_read,
    local_zone,
    read_entry,
)
from mgtutor.site.studies.description import Description
from mgtutor.site.studies.keys import MINUTES_A_DAY
from mgtutor.site.studies.settings import power_unit_of
from mgtutor.site.studies.values import in_units

BETA = "history.day_ahead_price"
IMBALANCE = "history.imbalance_price"
_PRICES = ("day_ahead_price", "imbalance_price")
_MARKET_SERIES = ("demand", "demand_forecast", "wind", "wind_forecast")
# Which readings are faults. The bounds are round numbers, well outside what a sound device does.
_ABOVE_CAPACITY = 1.5  # the highest sound output, in capacities
_OWN_USE = 0.25  # the most that an idle renewable draws, in capacities
_ABOVE_USUAL = 20  # with no capacity, the highest sound reading is so many times
_USUAL = 0.99  # this quantile of the earlier ones
_MOST_FAULTS = 0.2  # as a share of the readings. More than that is no fault of the meter.
_LISTED = 5  # gaps or faults of one series, in a note


class _HistoryEntry(NamedTuple):
    """The `table` that names a series, its `key`, its `label`, and its `device`'s table or {}."""

    key: str
    label: str
    table: Any
    device: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Meters:
    """Every series of a site, with a row for each step from its first day to the last one needed.

    Attributes
    ----------
    start : pandas.DatetimeIndex
        Each step's start in local time.
    day, slot : (rows,)
        Its date, and its place on the clock. Where clocks change, a day lacks or repeats some.
    values : dict of (rows,)
        By a key such as ``load.0.history``. A gap or a fault is NaN.
    labels, notes : dict of str
        What each series is called, and how it was read.
    faults : dict of pandas.Series
        The readings that were left out.
    spans : str
        When each series begins and ends, for messages.
    """

    start: pd.DatetimeIndex
    day: np.ndarray
    slot: IntArray
    values: dict[str, Array]
    labels: dict[str, str]
    notes: dict[str, str]
    faults: dict[str, pd.Series]
    spans: str

    def rows(self, first: date, last: date) -> IntArray:
        """The steps of these days."""
        begin = self.day.searchsorted(np.datetime64(first))
        end = self.day.searchsorted(np.datetime64(last), side="right")
        return np.arange(begin, end)

    def by_day(self, rows: IntArray, values: Array) -> Array:
        """Some `rows` of `values`, as (days, slots, columns).

        A time of day that never has a value takes those of the nearest one that has.
        """
        days, day = np.unique(self.day[rows], return_inverse=True)
        values = values[rows].reshape(len(rows), -1)
        table = np.full((len(days), self.slot.max() + 1, values.shape[1]), np.nan)
        table[day, self.slot[rows]] = values
        has_value: Any = np.isfinite(table).any(axis=0)
        for column in np.flatnonzero(has_value.any(axis=0)):
            filled = np.flatnonzero(has_value[:, column])
            for slot in np.flatnonzero(~has_value[:, column]):
                nearest = filled[np.abs(filled - slot).argmin()]
                table[:, slot, column] = table[:, nearest, column]
        return table

    def lacking(self, row: int) -> list[str]:
        """The series, other than forecasts, that have no value in this `row`."""
        return [
            re.sub(r"^history( of |\.)", "", label)
            for key, label in self.labels.items()
            if "forecast" not in key and np.isnan(self.values[key][row])
        ]

    def troubles(self, rows: IntArray) -> Iterator[str]:
        """A sentence on each series that has faults among the `rows`, and on each that has gaps."""
        start = self.start[rows]
        end = start[-1] + (self.start[1] - self.start[0])
        for key, label in self.labels.items():
            missing = np.isnan(self.values[key][rows])
            faults = []
            for moment, reading in self.faults.get(key, {}).items():
                if start[0] <= moment < end:
                    faults.append(f"{short(reading)} at {_show(moment)}")
                    step = start.searchsorted(moment, "right") - 1
                    missing[step] = False  # it is not named again, as a gap
            if faults:
                yield f"{label} has faulty readings, taken as missing: {_listing(faults)}."
            if missing.any():
                yield f"{label} has gaps that start at {_listing(_gaps(start, missing))}."


def read_meters(description: Description, first: date, last: date) -> Meters:
    """The series that a site names, for the days from `first` to `last` and all before them."""
    zone = _zone(description)
    mw_per_unit = power_unit_of(description, description.case()).megawatts
    found = {}
    labels = {}
    notes = {}
    faults = {}
    spans = []
    for entry in _entries(description):
        key = entry.key
        try:
            series = read_entry(entry.label, entry.table, description.history["timezone"])
            stamps = pd.DatetimeIndex(series.stamps, tz="UTC").tz_convert(zone)
            if entry.device:
                series, faults[key] = _sound_power(entry, series, stamps, mw_per_unit)
        except InputError as error:
            raise description.fault(key, str(error)) from None
        found[key] = series
        labels[key] = entry.label
        notes[key] = how_read(entry.label, entry.table, series)
        span = f"{entry.label} runs from {stamps[0]:%Y-%m-%d} to {stamps[-1]:%Y-%m-%d}"
        spans.append(span)
        if (first - stamps[-1].date()).days > WINDOW_DAYS and "forecast" not in key:
            text = f"{span}, which is too long before {first}. Add later data."
            raise description.fault(key, text)

    all_begun = max(series.stamps[0] for key, series in found.items() if "forecast" not in key)
    start = _steps(min(all_begun.item().date(), first), last, description.minutes, zone)
    length = start[1] - start[0]
    clock = start.tz_localize(None)
    slot = (clock.hour * 60 + clock.minute) // description.minutes
    return Meters(
        start=start,
        day=clock.to_numpy().astype("datetime64[D]"),
        slot=slot.to_numpy().astype(np.intp),
        values={key: step_means(found[key], start[0], len(start), length) for key in found},
        labels=labels,
        notes=notes,
        faults=faults,
        spans=f"The {'; '.join(spans)}.",
    )


def _zone(description: Description) -> tzinfo:
    """The site's time zone, once its table [history] and its horizon have been checked."""
    table = description.history
    if not isinstance(table, Mapping):
        raise description.fault(
            "history",
            "a site's history needs to know when its days begin. Add a table [history] with the "
            'time zone, as in timezone = "Europe/Berlin".',
        )
    for key in _MARKET_SERIES:
        if key in table:
            raise description.fault(
                f"history.{key}",
                f"history.{key} is for replaying a study of one hour with no meters of its own. "
                "Here, give each [[load]] and [[renewable]] its history, and any forecast_history.",
            )
    steps = description.steps
    minutes = description.minutes
    if 60 % minutes or steps * minutes != MINUTES_A_DAY:
        raise description.fault(
            "horizon.steps",
            f"a history is cut into whole days, of steps that divide an hour, but the horizon has "
            f"{steps:,} of {short(minutes)} minutes. Take 24 of 60, or 96 of 15.",
        )
    try:
        check_keys("history", table, ["timezone"], _PRICES)
        return local_zone(table["timezone"])
    except InputError as error:
        raise description.fault("history", str(error)) from None


def _entries(description: Description) -> list[_HistoryEntry]:
    """The checked entry of each series."""
    entries = []
    for device in description.devices():
        for name in ("history", "forecast_history"):
            if name in device.table:
                key = f"{device.key}.{name}"
                label = f"{name} of {device.label}"
                entries.append(_HistoryEntry(key, label, device.table[name], device.table))
    for name in _PRICES:
        if name in description.history:
            key = f"history.{name}"
            entries.append(_HistoryEntry(key, key, description.history[name], device={}))
    if not entries:
        text = "nothing has a history. Give one to a load or a renewable."
        raise description.fault("history", text)
    for entry in entries:
        name = entry.key.split(".")[-1] if entry.device else entry.key
        try:
            check_entry(name, entry.table, has_unit=bool(entry.device))
        except InputError as error:
            raise description.fault(entry.key, str(error)) from None
    return entries


def _sound_power(
    entry: _HistoryEntry, series: Series, stamps: pd.DatetimeIndex, mw_per_unit: float
) -> tuple[Series, pd.Series]:
    """A device's series in the study's unit with its faults left out, and those faults."""
    values = series.values
    if "unit" in entry.table:
        values = in_units(f"1 {entry.table['unit'].lower()}", mw_per_unit) * values
    capacity = in_units(entry.device.get("capacity", np.inf), mw_per_unit)
    if capacity < np.inf:
        is_fault = (values > _ABOVE_CAPACITY * capacity) | (values < -_OWN_USE * capacity)
    else:
        is_fault = np.abs(values) > _ABOVE_USUAL * _usual_size(series.stamps, values)
    if entry.key.startswith("load"):
        is_fault |= values < 0
    faults = pd.Series(values[is_fault], stamps[is_fault])
    if len(faults) > _MOST_FAULTS * np.isfinite(values).sum():
        raise InputError(f"{entry.label} {_misread(faults, capacity)}")
    return replace(series, values=np.where(is_fault, np.nan, values)), faults


def _misread(faults: pd.Series, capacity: float) -> str:
    """What is likely to be wrong with a series that has very many faults."""
    if faults.median() < 0:
        return (
            f"is often negative, down to {short(faults.min())}. Give each device a meter of its "
            "own, not a net one; scale = -1 turns a sign."
        )
    beside = f"a capacity of {short(capacity)}" if capacity < np.inf else "far smaller readings"
    return (
        f"often reaches values such as {short(faults.median())}, beside {beside}. Say what the "
        'file holds with unit = "W", "kW" or "MW", or give a scale.'
    )


def _usual_size(stamps: np.ndarray, values: Array) -> Array:
    """A high quantile of the year before each reading. The first days are judged together.

    Past those days no later reading has a say, so that a replay cannot look ahead.
    """
    sizes = pd.Series(np.abs(values), pd.DatetimeIndex(stamps)).replace(0, np.nan)
    of_year_before = sizes.rolling("365D", closed="left").quantile(_USUAL).to_numpy()
    is_early = stamps < stamps[0] + np.timedelta64(MIN_DAYS, "D")
    return np.where(is_early, sizes[is_early].quantile(_USUAL), of_year_before)


def _steps(first: date, last: date, minutes: float, zone: tzinfo) -> pd.DatetimeIndex:
    """The starts of all steps in these local days, and in two days more on each side."""
    ends = pd.DatetimeIndex([first, last]) + pd.to_timedelta([-2, 3], "D")
    start, end = ends.tz_localize(zone, ambiguous=[True, True], nonexistent="shift_forward")
    return pd.date_range(start, end, freq=pd.Timedelta(minutes=minutes), name="start")


def _show(moment: pd.Timestamp) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"


def _gaps(start: pd.DatetimeIndex, missing: BoolArray) -> list[str]:
    """When each run of `missing` steps begins, and how many it has if that is more than one."""
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    gaps = []
    for begin, end in edges.reshape(-1, 2):
        length = f" ({end - begin:,} steps)" if end - begin > 1 else ""
        gaps.append(_show(start[begin]) + length)
    return gaps


def _listing(items: list[str]) -> str:
    text = ", ".join(items[:_LISTED])
    return f"{text} and {len(items) - _LISTED:,} more" if len(items) > _LISTED else text
