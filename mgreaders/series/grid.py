"""The grid that stamps lie on: its step, which may change, and stamps that are off it."""

import numpy as np
import pandas as pd

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.series.options import RowError, first, give, quote
from mgreaders.series.spelling import DAY, HOUR

_STEPS = np.array([step for step in range(1, HOUR + 1) if HOUR % step == 0])


def usual_step(wall: Array) -> int:
    """The whole fraction of an hour that is nearest to the stamps' median spacing."""
    spacing = np.abs(np.diff(wall))
    spacing = spacing[spacing > 0]
    return int(_STEPS[np.abs(_STEPS - np.median(spacing)).argmin()]) if len(spacing) else HOUR


def lie_inside(wall: Array, step: int) -> bool:
    """Whether the stamps are all about as far into a step, as 00:10 and 01:10 are."""
    closing = step > 60 and (wall % step == step - 1).all()
    if closing and wall.max() % DAY != DAY - 1:
        raise InputError(
            "the stamps are all a second before the grid, so they may close their intervals or "
            f"open them early; {give('stamps', 'inside', 'start')}."
        )
    phases = (wall if closing else np.round(wall / 60) * 60) % step
    return bool(step > 60 and phases.min() > 0 and np.ptp(phases) <= _slack(step))


def snap(wall: Array, step: int) -> Array:
    """Stamps a little early or late go to the grid, or to a whole minute where it is finer."""
    grid, minute = (np.round(wall / unit) * unit for unit in (step, min(step, 60)))
    near = np.where(np.abs(minute - wall) <= _slack(step), minute, wall)
    return np.where(np.abs(grid - wall) <= _slack(step), grid, near)


def _slack(step: int) -> float:
    return min(step / 4, 120)


def find_lengths(moments: Array) -> Array:
    """How long each interval lasts: wider spacing is a gap, unless it lasts and so is a step."""
    distinct, where = np.unique(moments, return_inverse=True)
    spacing = np.diff(distinct)
    if not len(spacing):
        return np.zeros(len(moments))
    run = np.cumsum(np.diff(spacing, prepend=0) != 0) - 1
    size = np.bincount(run)[run]
    lasting = (size * spacing >= 6 * HOUR) | ((size > 1) & ((run == 0) | (run == run[-1])))
    steady = (spacing == spacing.min()) | (lasting & np.isin(spacing, (300, 600, 900, 1800, HOUR)))
    steps = pd.Series(np.where(steady, spacing, np.nan)).ffill().bfill().to_numpy()
    return np.append(np.minimum(steps, spacing), steps[-1])[where]


def check_steps(lengths: Array, shown: list[str]) -> None:
    """Refuse intervals that do not divide an hour."""
    if not lengths.all():
        raise InputError("there is only one stamp, so the step cannot be told. Use a longer file.")
    if lengths.min() > HOUR:
        raise InputError(
            f"the rows are {lengths.min() / HOUR:g} hours apart or more. Use a file with a row "
            "for each hour, or finer."
        )
    if (odd := HOUR % lengths != 0).any():
        raise RowError(
            first(odd),
            f"{quote(shown[first(odd)])} is {lengths[first(odd)] / 60:g} minutes from its "
            "neighbour, which does not divide an hour. Correct the stamp that is out of step.",
        )
