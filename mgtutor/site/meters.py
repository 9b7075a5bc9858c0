"""A site's meter files, on the steps of its own days, with their gaps and faults named."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, tzinfo
from typing import Any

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
from mgtutor.site.studies.settings import power_unit_of
from mgtutor.site.studies.values import in_units

BETA = "history.day_ahead_price"
IMBALANCE = "history.imbalance_price"
_PRICES = ("day_ahead_price", "imbalance_price")
_ABOVE_CAPACITY, _OWN_USE = 1.5, 0.25  # the highest and the lowest sound output, in capacities
_ABOVE_USUAL, _USUAL = 20, 0.99  # with no capacity: so many times this quantile of earlier readings
_MOST_FAULTS = 0.2  # as a share of the readings. More than that is no fault of the meter.
_NAMED = 5  # gaps or faults of one series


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
        return np.arange(*self.day.searchsorted([np.datetime64(first), np.datetime64(last) + 1]))

    def by_day(self, rows: IntArray, values: Array) -> Array:
        """Some `rows` of `values`, as (days, slots, columns).

        A time of day that never has a value takes those of the nearest one that has.
        """
        days, day = np.unique(self.day[rows], return_inverse=True)
        values = values[rows].reshape(len(rows), -1)
        table = np.full((len(days), self.slot.max() + 1, values.shape[1]), np.nan)
        table[day, self.slot[rows]] = values
        for column, seen in enumerate(np.isfinite(table).sum(0).T > 0):
            for slot in np.flatnonzero(~seen) if len(have := np.flatnonzero(seen)) else ():
                table[:, slot, column] = table[:, have[np.abs(have - slot).argmin()], column]
        return table

    def lacking(self, row: int) -> list[str]:
        """The series, other than forecasts, that have no value in this `row`."""
        gaps = (key for key, values in self.values.items() if np.isnan(values[row]))
        labels = (self.labels[key] for key in gaps if "forecast" not in key)
        return [re.sub(r"^history( of |\.)", "", label) for label in labels]

    def troubles(self, rows: IntArray) -> Iterator[str]:
        """A sentence on each series that has faults among the `rows`, and on each that has gaps."""
        start = self.start[rows]
        end = start[-1] + (self.start[1] - self.start[0])
        for key, label in self.labels.items():
            faults = self.faults.get(key, pd.Series())
            missing = np.isnan(self.values[key][rows])
            here = {t: x for t, x in faults.items() if start[0] <= t < end}
            if named := [f"{short(x)} at {_show(t)}" for t, x in here.items()]:
                yield f"{label} has faulty readings, taken as missing: {_some(named)}."
                missing[start.searchsorted(list(here), "right") - 1] = False
            edges = np.flatnonzero(np.diff(np.r_[False, missing, False]))
            gaps = [
                _show(start[a]) + f" ({b - a:,} steps)" * int(b - a > 1)
                for a, b in edges.reshape(-1, 2)
            ]
            if gaps:
                yield f"{label} has gaps that start at {_some(gaps)}."


def read_meters(said: Description, first: date, last: date) -> Meters:
    """The series that a site names, for the days from `first` to `last` and all before them."""
    zone = _zone(said)
    found = {}
    labels = {}
    notes = {}
    faults = {}
    spans = []
    unit = power_unit_of(said, said.case())[1]
    for key, label, entry, device in _entries(said):
        try:
            series = read_entry(label, entry, said.history["timezone"])
        except InputError as error:
            raise said.fault(key, str(error)) from None
        stamps = pd.DatetimeIndex(series.stamps, tz="UTC").tz_convert(zone)
        if device:
            factor = in_units(f"1 {entry['unit'].lower()}", unit) if "unit" in entry else 1
            values = factor * series.values
            capacity = in_units(device.get("capacity", np.inf), unit)
            wild = _wild(series, values, capacity, key.startswith("load"))
            faults[key] = pd.Series(values[wild], stamps[wild])
            if wild.sum() > np.isfinite(values).sum() * _MOST_FAULTS:
                raise said.fault(key, f"{label} {_misread(faults[key], capacity)}")
            series = replace(series, values=np.where(wild, np.nan, values))
        found[key] = series
        labels[key] = label
        notes[key] = how_read(label, entry, series)
        spans.append(f"{label} runs from {stamps[0]:%Y-%m-%d} to {stamps[-1]:%Y-%m-%d}")
        if (first - stamps[-1].date()).days > WINDOW_DAYS and "forecast" not in key:
            raise said.fault(key, f"{spans[-1]}, which is too long before {first}. Add later data.")

    earliest = max(x.stamps[0] for key, x in found.items() if "forecast" not in key).item().date()
    start = _steps(min(earliest, first), last, said.minutes, zone)
    local = start.tz_localize(None)
    slot = ((local.hour * 60 + local.minute) // said.minutes).to_numpy().astype(np.intp)
    means = {
        key: step_means(x, start[0], len(start), start[1] - start[0]) for key, x in found.items()
    }
    day = local.to_numpy().astype("datetime64[D]")
    return Meters(start, day, slot, means, labels, notes, faults, f"The {'; '.join(spans)}.")


def _zone(said: Description) -> tzinfo:
    """The site's time zone, once its table [history] and its horizon have been checked."""
    if not isinstance(table := said.history, Mapping):
        cure = 'Add a table [history] with the time zone, as in timezone = "Europe/Berlin"'
        raise said.fault("history", f"a site's history needs to know when its days begin. {cure}.")
    for key in sorted(table.keys() & {"demand", "demand_forecast", "wind", "wind_forecast"}):
        raise said.fault(
            f"history.{key}",
            f"history.{key} is for replaying a study of one hour with no meters of its own. Here, "
            "give each [[load]] and [[renewable]] its history, and any forecast_history.",
        )
    if 60 % said.minutes or said.steps * said.minutes != 1440:
        raise said.fault(
            "horizon.steps",
            f"a history is cut into whole days, of steps that divide an hour, but the horizon has "
            f"{said.steps:,} of {short(said.minutes)} minutes. Take 24 of 60, or 96 of 15.",
        )
    try:
        check_keys("history", table, ["timezone", *_PRICES], needed=1)
        return local_zone(table["timezone"])
    except InputError as error:
        raise said.fault("history", str(error)) from None


def _entries(said: Description) -> list[tuple[str, str, Any, dict[str, Any]]]:
    """The key, the label and the checked entry of each series, and the table of its device."""
    entries = []
    for kind, key, device in said.devices():
        for x in filter(device.__contains__, ("history", "forecast_history")):
            entries.append((f"{key}.{x}", f"{x} of {kind} {device['name']!r}", device[x], device))
    for x in filter(said.history.__contains__, _PRICES):
        entries.append((f"history.{x}", f"history.{x}", said.history[x], {}))
    if not entries:
        raise said.fault("history", "nothing has a history. Give one to a load or a renewable.")
    for key, label, entry, device in entries:
        try:
            check_entry(key.rpartition(".")[2] if device else label, entry, ["unit"] * bool(device))
        except InputError as error:
            raise said.fault(key, str(error)) from None
    return entries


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


def _wild(series: Series, values: Array, capacity: float, is_load: bool) -> BoolArray:
    """Which readings cannot be true. Past the first days, no later reading has a say in that."""
    if capacity < np.inf:
        return (values > _ABOVE_CAPACITY * capacity) | (values < -_OWN_USE * capacity)
    day = (series.stamps - series.stamps[0]) // np.timedelta64(1, "D")
    sizes = pd.Series(np.abs(values), pd.DatetimeIndex(series.stamps)).replace(0, np.nan)
    usual = sizes.rolling("365D", closed="left").quantile(_USUAL).to_numpy()
    usual = np.where(day < MIN_DAYS, sizes[day < MIN_DAYS].quantile(_USUAL), usual)
    return (np.abs(values) > _ABOVE_USUAL * usual) | (is_load & (values < 0))


def _steps(first: date, last: date, minutes: float, zone: tzinfo) -> pd.DatetimeIndex:
    """The starts of all steps in these local days, and in two days more on each side."""
    ends = pd.DatetimeIndex([first, last]) + pd.to_timedelta([-2, 3], "D")
    start, end = ends.tz_localize(zone, ambiguous=[True, True], nonexistent="shift_forward")
    return pd.date_range(start, end, freq=pd.Timedelta(minutes=minutes), name="start")


def _show(moment: pd.Timestamp) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"


def _some(items: list[str]) -> str:
    return ", ".join(items[:_NAMED]) + f" and {len(items) - _NAMED:,} more" * (len(items) > _NAMED)
