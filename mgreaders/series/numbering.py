"""Intervals that are known by their number in a day: hours, parts of hours, and periods."""

import numpy as np
import pandas as pd

from mgreaders.arrays import Array, BoolArray, IntArray
from mgreaders.errors import InputError
from mgreaders.series.names import words
from mgreaders.series.options import RowError, first, quote
from mgreaders.series.spelling import HOUR

_PER_HOUR = (1, 2, 4, 6, 12)  # intervals of 60, 30, 15, 10 and 5 minutes


def hour_ends(
    days: Array, hours: Array, parts: Array, name: str, least: int
) -> tuple[Array, Array]:
    """Each interval's end in seconds from midnight, and its length.

    `hours` count from 1. `parts` number an hour's parts, which are `least` or more, and are 0
    where it is whole.
    """
    wrong = hours > 25
    if wrong.any():
        raise RowError(first(wrong), f"a day has no hour {hours[first(wrong)]:g}. Correct it.")
    # Some markets call the repeated hour 25, and put it where it happened: by 03:00.
    hours = hours.copy()
    for rows in runs(hours == 25):
        if rows[0] > 0 and rows[-1] + 1 < len(hours):
            before = hours[rows[0] - 1]
            after = hours[rows[-1] + 1]
            if before <= 3 and after == before + 1:
                hours[rows] = before
    whole = group_max(parts, days + hours) == 0
    parts = np.where(whole, 1, parts)
    parts[~whole] = from_one(parts[~whole])
    # The last day may stop within its first hour.
    count = np.where(days == days.max(), parts.max(), group_max(parts, days))
    count = np.where(whole, 1, count.clip(least))
    if not np.isin(count, _PER_HOUR).all():
        raise InputError(f"{quote(name)} does not divide a whole hour. Use a longer period.")
    return (hours - 1) * HOUR + parts * (HOUR / count), HOUR / count


def period_ends(days: Array, periods: Array, name: str) -> tuple[Array, Array]:
    """The same for `periods` that count from 1. A day's last number tells their length."""
    last = pd.Series(periods).groupby(days).max()
    count = pd.Series(np.nan, last.index)  # of periods in an hour, on each day
    for per_hour in _PER_HOUR:
        count[last.between(23 * per_hour, 25 * per_hour)] = per_hour
    # Settlement periods are half-hours, so they need no whole day to show it.
    if "settlement" in words(name.split(" + ")[-1]) and last.max() <= 50:
        count[:] = 2
    # One day with fewer periods than the day before was cut short.
    count = count.mask((count < count.ffill().shift()) & (count != count.shift(-1)))
    if count.isna().all():
        raise InputError(
            f"the periods in {quote(name)} run to {last.max():g}, which is not a whole day, so "
            "their length cannot be told. Use a file with at least one whole day."
        )
    lengths = HOUR / count.ffill().bfill()[days].to_numpy()
    return periods * lengths, lengths


def group_max(numbers: Array, groups: Array) -> Array:
    """For each number, the greatest in its group."""
    return pd.Series(numbers).groupby(groups).transform("max").to_numpy()


def from_one(numbers: Array) -> Array:
    """Numbers that count from 0 or from 1, made to count from 1."""
    return numbers + 1 if 0 in numbers else numbers


def runs(marked: BoolArray) -> list[IntArray]:
    """The positions in each unbroken run of marked rows.

    >>> runs(np.array([True, True, False, True]))
    [array([0, 1]), array([3])]
    """
    rows = np.flatnonzero(marked)
    breaks = np.flatnonzero(np.diff(rows) > 1) + 1
    return np.split(rows, breaks) if len(rows) else []
