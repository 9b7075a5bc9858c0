"""Intervals that are known by their number in a day: hours, parts of hours, and periods."""

import numpy as np
import pandas as pd

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.series.names import words
from mgreaders.series.options import RowError, first, quote
from mgreaders.series.spelling import HOUR

_PER_HOUR = (1, 2, 4, 6, 12)


def hour_ends(
    days: Array, hours: Array, parts: Array, name: str, least: int
) -> tuple[Array, Array]:
    """Each interval's end in seconds from midnight, and its length.

    `hours` count from 1. `parts` number an hour's parts, which are `least` or more, and are 0
    where it is whole.
    """
    if (wrong := hours > 25).any():
        raise RowError(first(wrong), f"a day has no hour {hours[first(wrong)]:g}. Correct it.")
    # Some markets call the repeated hour 25, and put it where it happened.
    hours = hours.copy()
    for rows in np.split(
        late := np.flatnonzero(hours == 25), np.flatnonzero(np.diff(late) > 1) + 1
    ):
        if len(rows) and rows[0] > 0 and rows[-1] + 1 < len(hours):
            before = hours[rows[0] - 1]
            after = hours[rows[-1] + 1]
            hours[rows] = before if before <= 3 and after == before + 1 else 25
    whole = most(parts, days + hours) == 0
    parts = parts + (whole | (parts[~whole] == 0).any())
    # The last day may stop within its first hour.
    count = np.where(days == days.max(), parts.max(), most(parts, days))
    count = np.where(whole, 1, count.clip(least))
    if not np.isin(count, _PER_HOUR).all():
        raise InputError(f"{quote(name)} does not divide a whole hour. Use a longer period.")
    return (hours - 1) * HOUR + parts * (HOUR / count), HOUR / count


def period_ends(days: Array, periods: Array, name: str) -> tuple[Array, Array]:
    """The same for `periods` that count from 1. A day's last number tells their length."""
    last = pd.Series(periods).groupby(days).max()
    count = last.map(lambda x: next((n for n in _PER_HOUR if 23 <= x / n <= 25), np.nan))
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


def most(numbers: Array, groups: Array) -> Array:
    """For each number, the greatest in its group."""
    return pd.Series(numbers).groupby(groups).transform("max").to_numpy()
