"""Typical years, whose dates have no year or one for each month, set in the user's year."""

import calendar

import numpy as np
import pandas as pd

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.series.options import first, give
from mgreaders.series.spelling import DAY, NO_YEAR


def is_typical(days: Array, year: int | None) -> bool:
    """Whether rows with these midnights are of a typical year, which then needs `year`."""
    dates = _dates(pd.unique(days[:-1] if days[1:].size else days))  # the last may close the year
    jumps = np.diff(dates.year)
    in_order = (np.diff(dates.month * 32 + dates.day) >= 0).all()
    if dates.year.max() <= NO_YEAR + 1:
        cause = "the dates have no year"
    elif in_order and (np.count_nonzero(jumps) > (year is None) or (jumps < 0).any()):
        cause = "the months come from different years"
    else:
        return False
    if year is None:
        raise InputError(f"{cause}, as in a typical year; {give('year', '2023')} to set it in one.")
    return True


def set_in(year: int, starts: Array, days: Array) -> tuple[Array, list[str]]:
    """The starts moved by whole days into `year`, and a note if 29 February is amiss."""
    distinct, where = np.unique(days, return_inverse=True)
    dates = _dates(distinct)
    parts = pd.DataFrame({"year": year, "month": dates.month, "day": dates.day})
    moves = (pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce")) - dates).days.to_numpy(float)
    moved = starts + moves[where] * DAY
    again = pd.Index(moved).duplicated() & ~pd.Index(starts).duplicated() & ~np.isnan(moved)
    if again.any():
        raise InputError(
            f"the file has {dates[where[first(again)]]:%d %B} in several years, so it cannot be "
            f"set in {year}. Leave year out, or use a file of one year."
        )
    held = set(dates.strftime("%m-%d"))
    notes = []
    if np.isnan(moves).any():
        notes.append(f"29 February is left out, as {year} has none.")
    elif calendar.isleap(year) and held & {"02-28", "02-29", "03-01"} == {"02-28", "03-01"}:
        notes.append(f"The file has no 29 February, so that day of {year} is a gap.")
    return moved, notes


def _dates(days: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("int64").astype("datetime64[s]"))
