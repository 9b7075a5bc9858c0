"""What is known about each hour when it is planned, and what then happens.

This is the only place where a backtest touches the record, so it alone must not look ahead.
A day is planned at noon the day before. That day is not over, so history ends a day earlier.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mgtutor.base.arrays import Array
from mgtutor.base.errors import InputError
from mgtutor.site.history import MIN_DAYS, NEARBY_HOURS, WINDOW_DAYS

SCALING_DAYS = 365  # a whole year, so that the season does not set a series' scale
_LEAD_DAYS = 2  # from the last whole day known to the day that is planned
_MOST_BIAS = 3  # a forecast this many times off is in another unit


class Hour(NamedTuple):
    """An hour to replay. A row is (demand, wind, imbalance price − day-ahead price).

    Demand and wind are multiples of their past means. An hour that cannot be replayed has no
    rows, and `skipped` says why.
    """

    start: pd.Timestamp
    skipped: str = ""
    day_ahead_price: float = np.nan
    possible: Array = np.empty((0, 3))
    actual: Array = np.empty((0, 3))


def hours(record: pd.DataFrame, first: date, last: date) -> Iterator[Hour]:
    """Every hour from the start of `first` to the end of `last`, in the record's time zone."""
    utc = record.tz_convert("UTC")
    margin = pd.Timedelta(days=2)
    minutes = pd.Timedelta(minutes=utc.index[0].minute)
    start, end = pd.DatetimeIndex([first, last], tz="UTC") + minutes
    index = utc.index.union(pd.date_range(start - margin, end + margin, freq="h"))
    frame = utc.reindex(index)
    local = index.tz_convert(record.index.tz)
    day = local.tz_localize(None).to_numpy().astype("datetime64[D]")
    clock = local.hour.to_numpy()
    complete = frame.notna().all(axis=1).to_numpy()
    price = frame["day_ahead_price"].to_numpy()
    none = np.zeros(len(frame))
    forecast = np.column_stack([frame["demand_forecast"], frame["wind_forecast"], none])
    actual = np.column_stack([frame["demand"], frame["wind"], frame["imbalance_price"] - price])
    _check_period(day[complete], first, last)
    before = complete & (day <= np.datetime64(first) - _LEAD_DAYS)
    _check_units(forecast[before].mean(0), actual[before].mean(0))

    for today in np.arange(np.datetime64(first), np.datetime64(last) + 1):
        age = (today - day).astype(int)
        known = complete & (age >= _LEAD_DAYS)
        recent = np.flatnonzero(known & (age < _LEAD_DAYS + WINDOW_DAYS))
        means = (
            actual[known & (age < _LEAD_DAYS + SCALING_DAYS), :2].mean(0)
            if len(recent)
            else np.ones(2)
        )
        scale = np.append(np.where(means > 0, means, np.inf), 1)  # a calm past leaves no wind
        for i in np.flatnonzero(age == 0):
            apart = np.abs((clock[recent] - clock[i] + 12) % 24 - 12)  # round the clock
            past = recent[apart <= NEARBY_HOURS]
            if not complete[i]:
                yield Hour(local[i], "no " + ", ".join(frame.columns[frame.iloc[i].isna()]))
            elif len(np.unique(day[past])) < MIN_DAYS:
                yield Hour(local[i], "too little history")
            else:
                possible = forecast[i] + (actual[past] - forecast[past])
                yield Hour(local[i], "", price[i], possible / scale, actual[[i]] / scale)


def _check_period(days: np.ndarray, first: date, last: date) -> None:
    days = np.unique(days)
    span = f"The six series share the days from {days[0]} to {days[-1]}"
    if not ((days >= np.datetime64(first)) & (days <= np.datetime64(last))).any():
        raise InputError(f"There are no data from {first} to {last}. {span}; choose among them.")
    earlier = int((days <= np.datetime64(first) - _LEAD_DAYS).sum())
    if earlier < MIN_DAYS:
        cure = (
            f"start on {days[MIN_DAYS - 1] + _LEAD_DAYS} or later, or "
            if len(days) > MIN_DAYS + 1
            else ""
        )
        raise InputError(
            f"Too little history: planning {first} needs {MIN_DAYS} earlier days of data, not "
            f"counting the day before, and there are {earlier}. {span}; {cure}add earlier data."
        )


def _check_units(forecast: Array, actual: Array) -> None:
    for name, expected, seen in zip(("demand", "wind"), forecast, actual, strict=False):
        if max(expected, seen) > _MOST_BIAS * min(expected, seen):
            raise InputError(
                f"history.{name} averages {seen:.4g} but history.{name}_forecast {expected:.4g}. "
                "Give both in one unit: kW beside MW, or MWh a quarter-hour beside MWh an hour, "
                "would pass for forecast error."
            )
