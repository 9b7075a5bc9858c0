"""The grid that stamps lie on: its step, which may change, and stamps that are off it."""

import numpy as np
import pandas as pd

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.series.options import RowError, first, give, quote
from mgreaders.series.spelling import DAY, HOUR, MINUTE

_STEPS = np.array([step for step in range(1, HOUR + 1) if HOUR % step == 0])
# Wider spacing is a new step, and not missing rows, if it is a common step and lasts this long.
_COMMON_STEPS = (300, 600, 900, 1800, HOUR)
_LASTING = 6 * HOUR


def usual_step(wall: Array) -> int:
    """The whole fraction of an hour that is nearest to the stamps' median spacing."""
    spacing = np.abs(np.diff(wall))
    spacing = spacing[spacing > 0]
    if not len(spacing):
        return HOUR
    return int(_STEPS[np.abs(_STEPS - np.median(spacing)).argmin()])


def lie_inside(wall: Array, step: int) -> bool:
    """Whether the stamps are all about as far into a step, as 00:10 and 01:10 are."""
    if step <= MINUTE:
        return False
    closing = (wall % step == step - 1).all()
    if closing and wall.max() % DAY != DAY - 1:
        raise InputError(
            "the stamps are all a second before the grid, so they may close their intervals or "
            f"open them early; {give('stamps', 'inside', 'start')}."
        )
    into_step = (wall if closing else _rounded(wall, MINUTE)) % step
    return bool(into_step.min() > 0 and np.ptp(into_step) <= _slack(step))


def snap(wall: Array, step: int) -> Array:
    """Stamps a little early or late go to the grid, or to a whole minute where it is finer."""
    grid = _rounded(wall, step)
    minute = _rounded(wall, min(step, MINUTE))
    near = np.where(np.abs(minute - wall) <= _slack(step), minute, wall)
    return np.where(np.abs(grid - wall) <= _slack(step), grid, near)


def _rounded(wall: Array, unit: int) -> Array:
    return np.round(wall / unit) * unit


def _slack(step: int) -> float:
    """How far a logger's stamp may be off the grid."""
    return min(step / 4, 2 * MINUTE)


def find_lengths(moments: Array) -> Array:
    """How long each interval lasts: wider spacing is a gap, unless it lasts and so is a step."""
    distinct, where = np.unique(moments, return_inverse=True)
    spacing = np.diff(distinct)
    if not len(spacing):
        return np.zeros(len(moments))
    run = np.cumsum(np.diff(spacing, prepend=0) != 0) - 1  # numbers each run of equal spacing
    run_size = np.bincount(run)[run]
    at_either_end = (run == 0) | (run == run[-1])
    lasting = (run_size * spacing >= _LASTING) | ((run_size > 1) & at_either_end)
    steady = (spacing == spacing.min()) | (lasting & np.isin(spacing, _COMMON_STEPS))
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
    odd = HOUR % lengths != 0
    if odd.any():
        row = first(odd)
        raise RowError(
            row,
            f"{quote(shown[row])} is {lengths[row] / MINUTE:g} minutes from its "
            "neighbour, which does not divide an hour. Correct the stamp that is out of step.",
        )
