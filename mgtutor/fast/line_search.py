"""How far to go along a direction in the dual, for many QPs at once."""

import numpy as np
from numpy.typing import NDArray

from mgtutor.base.arrays import Array, IntArray, row_sums, zero_unless

# How many of the variables are followed at the first try, or what share if that is more. If they
# are too few the search is repeated with all, so these two decide only its speed.
_NEAREST = 12
_NEAREST_SHARE = 1 / 16
_NEARLY = 1 - 1e-5  # of the shortfall is enough, or rounding could carry a step over a flat stretch
_TINY = 1e-100  # in place of a speed of 0, so that every time is finite


def line_search(
    down: Array, up: Array, speed: Array, push: Array, shortfall: Array, longest: Array
) -> Array:
    """The step t, at most `longest`, at which the variables have made up the `shortfall`.

    A variable moves by t·speed, and counts with the weight `push` while that lies between `down`
    and `up`. Few start or stop counting in one step, so the nearest of them usually settle it.
    """
    pace = 1 / (speed + _TINY)
    down = down * pace  # from here on, the times at which each variable reaches its bounds
    up = up * pace
    rate = push * speed
    nearest = max(_NEAREST, int(_NEAREST_SHARE * speed.shape[1]))
    if speed.shape[1] <= 2 * nearest:
        return np.minimum(_walk(down, up, rate, shortfall), longest)
    # Read as unsigned integers, negative times come after all others.
    change = np.minimum(down.view(np.uint64), up.view(np.uint64))
    at = _order(change, nearest + 1)
    horizon = change.take(at[:, -1]).view(float)
    horizon = np.where(np.signbit(horizon), longest, horizon)
    # Until the horizon the others count throughout or not at all, and so act as one variable.
    others = zero_unless(np.signbit(down) != np.signbit(up), rate)
    others.put(at[:, :-1], 0)
    near_down = down.take(at)
    near_up = up.take(at)
    near_rate = rate.take(at)
    near_down[:, -1] = 0
    near_up[:, -1] = horizon
    near_rate[:, -1] = row_sums(others)
    step = np.minimum(_walk(near_down, near_up, near_rate, shortfall), longest)
    far = np.flatnonzero((step >= horizon) & (horizon < longest))
    if far.size:
        step[far] = _walk(down[far], up[far], rate[far], shortfall[far])
    return np.minimum(step, longest)


def _walk(one_end: Array, other_end: Array, rate: Array, shortfall: Array) -> Array:
    """When the `shortfall` is made up, if ever, while each `rate` counts between its two ends.

    The times at which they start and stop counting, sorted, are a merit order.
    """
    times = np.concatenate([one_end, other_end], 1)
    np.abs(np.maximum(times, 0, out=times), out=times)  # a −0 would be sorted last
    rate = rate * np.sign(np.maximum(other_end, 0) - np.maximum(one_end, 0))
    order = _order(times.view(np.uint64), times.shape[1])
    times = times.take(order)
    rates = np.concatenate([rate, -rate], 1).take(order).cumsum(1)
    made_up = np.zeros(times.shape)  # filled as one long row, which is quicker than many short ones
    made_up.ravel()[1:] = rates.ravel()[:-1] * np.diff(times.ravel())
    made_up[:, 0] = 0
    made_up = made_up.cumsum(1)

    reached = made_up >= shortfall[:, None] * _NEARLY
    reached[:, 0] = False  # it has no piece before it
    end = reached.argmax(1) + np.arange(0, times.size, times.shape[1])
    rest = (shortfall - made_up.take(end - 1)) / (rates.take(end - 1) + _TINY)
    step = np.minimum(times.take(end - 1) + rest, times.take(end))
    return np.where(reached.take(end), step, np.inf)


def _order(times: NDArray[np.uint64], first: int) -> IntArray:
    """Flat indices of each row's `first` few `times`, the latest of them last; or of all, sorted.

    Each column's number is written into the last few bits, because sort is several times faster
    than argsort. The sums above are exact even if two nearly equal times swap.
    """
    n, count = times.shape
    mask = (1 << count.bit_length()) - 1
    keys = times & ~np.uint64(mask)
    keys |= np.arange(count, dtype=np.uint64)
    if first < count:
        keys.partition(first - 1, 1)
    else:
        keys.sort(1)
    return (keys[:, :first].view(np.int64) & mask) + count * np.arange(n)[:, None]
