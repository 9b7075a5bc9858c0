"""Readings of a local clock in UTC, on days when it skips an hour or shows one twice.

A reading is called `wall`, for the clock on the wall. It counts seconds since 1970 on that clock.
"""

from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from mgreaders.arrays import Array, BoolArray, IntArray
from mgreaders.series.numbering import group_max, runs
from mgreaders.series.spelling import DAY, HOUR, as_datetimes

_NEIGHBOURING = 3 * HOUR  # a row further from the repeated hour does not show the file's order


def both_moments(wall: Array, zone: tzinfo) -> tuple[Array, Array]:
    """The earlier and the later moment at which the clock showed `wall`; NaN if it never did."""
    local = as_datetimes(wall)

    def moments(summer: bool) -> Array:
        aware = local.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        return (aware - pd.Timestamp(0, tz=UTC)).total_seconds().to_numpy()

    summer = moments(True)
    winter = moments(False)
    return np.minimum(summer, winter), np.maximum(summer, winter)


def to_utc(wall: Array, zone: tzinfo, flags: BoolArray) -> Array:
    """The moment of each reading, or NaN. `flags` may mark the repeated hour's second round."""
    early, late = both_moments(wall, zone)
    twice = early < late
    if flags.any() and twice[flags].all():
        return np.where(flags, late, early)
    for rows in runs(twice):
        second = _second_round(wall, rows)
        early[rows] = np.nan if second is None else np.where(second, late[rows], early[rows])
    return early


def _second_round(wall: Array, rows: IntArray) -> BoolArray | None:
    """Which `rows` of a repeated hour are of its second round, if their order tells."""
    shown = wall[rows]
    # The steps into the hour and out of it. They are 0 where the file starts or ends.
    step_in = shown[0] - wall[max(rows[0] - 1, 0)]
    step_out = wall[min(rows[-1] + 1, len(wall) - 1)] - shown[-1]
    forwards = {step > 0 for step in (step_in, step_out) if 0 < abs(step) <= _NEIGHBOURING}
    if np.ptp(shown) > 2 * HOUR or len(forwards) != 1:
        return None
    if forwards.pop():
        return _second_round_forwards(shown, step_in == 0, step_out == 0)
    second = _second_round_forwards(shown[::-1], step_out == 0, step_in == 0)
    return None if second is None else second[::-1]


def _second_round_forwards(shown: Array, starts_file: bool, ends_file: bool) -> BoolArray | None:
    """The same for readings that are listed oldest first."""
    position = np.arange(len(shown))
    steps_back = np.diff(shown) < 0
    if steps_back.sum() == 1:
        return position > steps_back.argmax()
    equal = pd.Series(shown).groupby(shown)
    if (equal.size() % 2 == 0).all():  # each reading comes as often in both rounds
        return (equal.cumcount() >= equal.transform("size") / 2).to_numpy()
    stands_still = np.diff(shown) == 0
    if stands_still.sum() == 1:
        return position > stands_still.argmax()
    if starts_file or ends_file:  # the other round lies outside the file
        return np.full(len(shown), starts_file)
    return None


def day_edges(days: Array, zone: tzinfo) -> tuple[Array, Array]:
    """When each row's day opens and closes in UTC."""
    distinct, where = np.unique(days, return_inverse=True)
    opens, _ = both_moments(distinct, zone)
    closes, _ = both_moments(distinct + DAY, zone)
    return opens[where], closes[where]


def counted_from_midnight(
    wall: Array, days: Array, lengths: Array, zone: tzinfo, whole_days_only: bool
) -> Array:
    """Starts in UTC, if readings count the time since midnight, on days of 23, 24 or 25 hours."""
    opens, closes = day_edges(days, zone)
    starts = opens + wall - days
    last_end = group_max(starts + lengths, days)
    unfit = starts >= closes
    # A long day that stops at 24 hours was not counted like this.
    unfit |= (closes - opens > DAY) & (last_end - opens == DAY) & (closes - starts <= 2 * HOUR)
    if whole_days_only:
        unfit |= last_end < closes
    return np.where(unfit, np.nan, starts)
