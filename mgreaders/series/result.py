"""A time series: values on intervals of UTC, with its gaps."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mgreaders.arrays import Array
from mgreaders.display import Table, Tabular, number
from mgreaders.errors import InputError

_GAPS_SHOWN = 5


@dataclass(frozen=True, repr=False, eq=False)
class Series(Tabular):
    """One column of a file, with one entry for each data row.

    Attributes
    ----------
    name : str
        The column's full name.
    stamps : (rows,)
        Each interval's start in UTC, ascending.
    values : (rows,)
        NaN where the row has no value.
    lengths : (rows,)
        Each interval's length, an hour at most. It varies where the resolution changes.
    notes : tuple of str
        How the file was understood: the reading, and what was left out.
    reading : str
        In one line: what the stamps mark, in which zone, the step, and how the table was taken.
    """

    name: str
    stamps: NDArray[np.datetime64]
    values: Array
    lengths: NDArray[np.timedelta64]
    notes: tuple[str, ...] = ()
    reading: str = ""

    @property
    def step(self) -> np.timedelta64:
        """The resolution, or the finest one if it changes."""
        return self.lengths.min()

    @property
    def missing(self) -> int:
        """The number of rows without a value."""
        return int(np.isnan(self.values).sum())

    @property
    def mean(self) -> float:
        """The mean of the rows that have a value."""
        return float(np.nanmean(self.values))

    @property
    def gaps(self) -> NDArray[np.datetime64]:
        """The start and end of each stretch with no value or no row, with shape (gaps, 2)."""
        known = ~np.isnan(self.values)
        ends = self.stamps + self.lengths
        opens = np.append(self.stamps[0], ends[known])
        closes = np.append(self.stamps[known], ends[-1])
        return np.column_stack([opens, closes])[opens < closes]

    def every(self, minutes: float) -> pd.Series:
        """The mean over each step of a regular grid, from the first row to the last.

        The index holds the steps' starts in UTC, counted from midnight. A value holds over its
        whole interval, and a step is NaN unless values cover all of it.
        """
        if not (isinstance(minutes, Real) and 1 / 60 <= float(minutes) < np.inf):
            raise InputError(f"minutes must be a positive number, such as 15, not {minutes!r}.")
        step = pd.Timedelta(seconds=round(minutes * 60))
        start, end = pd.DatetimeIndex(
            [self.stamps[0], self.stamps[-1] + self.lengths[-1]], tz="UTC"
        )
        index = pd.date_range(start.floor(step), end.ceil(step), freq=step, unit=start.unit)[:-1]
        return pd.Series(step_means(self, index[0], len(index), step), index, name=self.name)

    def hourly(self) -> pd.Series:
        """The mean over each hour of UTC from first to last; NaN unless the hour is complete."""
        return self.every(60)

    def table(self) -> Table:
        """The series in brief, with its first gaps."""
        gaps = self.gaps
        minutes = np.unique(self.lengths) / np.timedelta64(1, "m")
        rows = [
            ["rows", f"{len(self.values):,}"],
            ["rows without a value", f"{self.missing:,}"],
            ["first interval starts (UTC)", _show(self.stamps[0])],
            ["last interval starts (UTC)", _show(self.stamps[-1])],
            ["step (minutes)", " and ".join(f"{step:g}" for step in minutes)],
            ["mean", number(self.mean, 6)],
            ["least", number(np.nanmin(self.values), 6)],
            ["greatest", number(np.nanmax(self.values), 6)],
            ["gaps", f"{len(gaps):,}"],
        ]
        lines = [
            f"Gap from {_show(start)} to {_show(end)} UTC." for start, end in gaps[:_GAPS_SHOWN]
        ]
        if len(gaps) > _GAPS_SHOWN:
            lines.append(f"Further gaps: {len(gaps) - _GAPS_SHOWN:,}.")
        return Table(self.name, ["", "value"], rows, "\n".join([*self.notes, *lines]))


def step_means(series: Series, start: datetime, steps: int, length: timedelta) -> Array:
    """The mean over each of some steps from `start`, which is NaN unless values cover all of it."""
    second = np.timedelta64(1, "s")
    opens = (series.stamps - np.datetime64(0, "s")) / second - start.timestamp()
    closes = opens + series.lengths / second
    edges = np.arange(steps + 1) * length.total_seconds()
    # Cut time into pieces that each lie in one step, and in one row or one gap.
    cuts = np.unique(np.concatenate([edges, opens, closes]).clip(0, edges[-1]))
    pieces = cuts[:-1]
    row = np.searchsorted(opens, pieces, "right") - 1
    step = np.searchsorted(edges, pieces, "right") - 1
    values = np.where((row >= 0) & (pieces < closes[row]), series.values[row], np.nan)
    return np.bincount(step, values * np.diff(cuts)) / length.total_seconds()


def _show(stamp: np.datetime64) -> str:
    return str(stamp.astype("datetime64[m]")).replace("T", " ")
