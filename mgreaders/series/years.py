"""Typical years, whose dates have no year or one for each month, set in the user's year."""

import calendar

import numpy as np
import pandas as pd

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.series.options import first, give
from mgreaders.series.spelling import DAY, NO_YEAR, as_datetimes


def is_typical(days: Array, year: int | None) -> bool:
    """Whether rows with these midnights are of a typical year, which then needs `year`."""
    if len(days) > 1:
        days = days[:-1]  # the last row may close the year
    dates = as_datetimes(pd.unique(days))
    jumps = np.diff(dates.year)
    in_order = (np.diff(dates.month * 32 + dates.day) >= 0).all()
    # A single jump forward may be a measured file with a long gap, unless a year is given.
    jumps_allowed = 1 if year is None else 0
    if dates.year.max() <= NO_YEAR + 1:
        cause = "the dates have no year"
    elif in_order and (np.count_nonzero(jumps) > jumps_allowed or (jumps < 0).any()):
        cause = "the months come from different years"
    else:
        return False
    if year is None:
        raise InputError(f"{cause}, as in a typical year; {give('year', '2023')} to set it in one.")
    return True


def set_in(year: int, starts: Array, days: Array) -> tuple[Array, list[str]]:
    """The starts moved by whole days into `year`, and a note if 29 February is amiss."""
    distinct, where = np.unique(days, return_inverse=True)
    dates = as_datetimes(distinct)
    parts = pd.DataFrame({"year": year, "month": dates.month, "day": dates.day})
    new_dates = pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce"))
    moves = (new_dates - dates).days.to_numpy(float)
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
