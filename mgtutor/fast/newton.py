"""Many small QPs at once, by Newton's method on their duals.

Each scenario's problem is: minimise Σ cⱼxⱼ + qⱼxⱼ²/2 subject to |Ax − b| ≤ room and
lower ≤ x ≤ upper. Given multipliers y, each xⱼ decides alone: it is ((Aᵀy)ⱼ − cⱼ)/qⱼ, clipped
to its bounds. What remains is to find the y at which every row with a multiplier is at its limit
and no other is beyond it. That is a piecewise-linear equation in a few unknowns. Newton's method
gives a direction, and a search along a merit order gives the exact step. As in a dual active-set
method, the worst row joins the equation at each step, and a row leaves when its multiplier is 0.

QP libraries solve one problem a call, and the call costs more than the arithmetic at this size.
That is why this solver is our own. It reports which problems it solved, and DAQP takes the rest.
"""

from typing import Any

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, IntArray, row_sums, zero_unless
from mgtutor.fast.line_search import line_search

TOLERANCE = 1e-9  # on a row, in typical powers. Rounding in a sum of many offers is not far below.
_RUNAWAY = 1e18  # multipliers pass this if no x is feasible. Beside it a typical price rounds to 0.
# A guard against cycling. Each row takes a step to join, and may leave and join again.
_STEPS = 50
_STEPS_PER_ROW = 10
# Rows that join before the others are met save steps, but can take turns to join and leave. So
# after this many steps they wait, as in Goldfarb and Idnani (1983).
_EAGER_STEPS = 30
_RIDGE = 1e-9  # keeps Newton's matrix regular where no variable is free
_RELATIVE_RIDGE = 1e-14  # and where its entries are so large that the first would round away
# At a huge ν, shedding's x lies so far from its bounds that both distances round to one number.
# The search would then step over it. So it sees each range as at least this share of the distance.
_LEAST_WIDTH = 1e-13


def newton(
    a: Array, b: Array, room: Array, q: Array, lower: Array, upper: Array, x: Array, y: Array
) -> BoolArray:
    """Move `y` and the unclipped `x`, in place, to the optimum. Returns which problems were solved.

    `a` is (rows, variables) and `room` is (rows,). The first row is the balance, and has no room.
    `b` and `y` are (n, rows); `q` is (variables,) and positive; the finite bounds and `x` are
    (n, variables). That x is carried along rather than recomputed from y, because dividing by a
    tiny q would magnify y's rounding error.
    """
    solved = np.zeros(len(b), dtype=bool)
    todo = np.arange(len(b))
    v = x  # these two are x and y in the problems that are still to do
    price = y
    response = 1 / q
    norms = np.sqrt(np.vecdot(a, a)) + _RIDGE
    loses_ranges = _LEAST_WIDTH * np.abs(x).max(initial=0) > 0.01  # of 1% of a typical power
    for steps in range(_STEPS + _STEPS_PER_ROW * len(a)):
        clipped = np.minimum(np.maximum(v, lower), upper)
        free = v == clipped
        miss = b - clipped @ a.T
        held = price != 0
        held[:, 0] = True
        # A row with a multiplier must be at the limit on that side. Any other may be within both.
        residual = miss - np.where(held, np.sign(price) * room, miss.clip(-room, room))
        off = np.abs(residual) > TOLERANCE
        residual = zero_unless(held | off, residual)
        if steps >= _EAGER_STEPS:
            residual[~held & (off & held).any(1, keepdims=True)] = 0

        done = row_sums(off.astype(float)) == 0
        ended = done | ~(row_sums(np.abs(price)) < _RUNAWAY)  # true of NaN too
        if ended.any():
            solved[todo] = done
            stopped = np.flatnonzero(ended)
            x[todo[stopped]] = v.take(stopped, 0)
            y[todo[stopped]] = price.take(stopped, 0)
            if ended.all():
                break
            rest = np.flatnonzero(~ended)
            tables: tuple[Any, ...] = (todo, b, lower, upper, v, price, residual, held, free)
            todo, b, lower, upper, v, price, residual, held, free = (
                table.take(rest, 0) for table in tables
            )

        worst = zero_unless(~held, np.abs(residual) / norms).argmax(1)  # by its distance from x
        direction = _direction(a, response, free, held, worst, residual)
        # A line's multiplier may fall to 0, but not pass it.
        with np.errstate(divide="ignore", invalid="ignore"):
            to_zero = np.where(price * direction < 0, -price / direction, np.inf)
        to_zero[:, 0] = np.inf
        longest = to_zero.min(1, initial=_RUNAWAY**2)

        push = direction @ a
        speed = push * response
        down = lower - v
        up = upper - v
        if loses_ranges:
            up = np.maximum(up, down + _LEAST_WIDTH * np.abs(down))
        step = line_search(down, up, speed, push, np.vecdot(direction, residual), longest)[:, None]
        v = v + step * speed
        price = zero_unless(step < to_zero, price + step * direction)
    return solved


def _direction(
    a: Array, response: Array, free: BoolArray, held: BoolArray, worst: IntArray, residual: Array
) -> Array:
    """Newton's direction for the multipliers of the rows that are `held`, and of the `worst` other.

    Only `free` variables respond to y. With too few of them the matrix is singular, and the small
    ridge points the step to where another will come free.
    """
    if len(a) == 1:
        return residual / ((free @ (response * a[0] ** 2))[:, None] + _RIDGE)
    # Each problem gets a small matrix of its own rows and variables, padded to a common size.
    # Tables are read through flat indices, which is the quickest way.
    first = len(a) * np.arange(len(held))
    side = zero_unless(~held.take(first + worst), np.sign(residual.take(first + worst)))
    rows, real_rows = _packed(held)
    rows = np.column_stack([rows, worst])
    real_rows = np.column_stack([real_rows, side != 0])
    columns, real_columns = _packed(free)
    block = a.take(rows[:, :, None] * a.shape[1] + columns[:, None, :])
    block[~real_rows] = 0
    weights = zero_unless(real_columns, response[columns])
    matrix = (block * weights[:, None, :]) @ block.mT
    diagonal = np.einsum("nii->ni", matrix)  # a view, so this changes the matrix
    diagonal += _RIDGE + _RELATIVE_RIDGE * row_sums(diagonal)[:, None]

    at = rows + first[:, None]
    wanted = zero_unless(real_rows, residual.take(at))[:, :, None]
    move = np.linalg.solve(matrix, wanted)
    # If the other rows' move would relieve the new one, it stays out.
    out = move[:, -1, 0] * side < 0
    if out.any():
        move[out, :-1] = np.linalg.solve(matrix[out, :-1, :-1], wanted[out, :-1])
        move[out, -1] = 0
    direction = np.bincount(at.ravel(), move.ravel(), residual.size)  # padding adds 0
    return direction.astype(float, copy=False).reshape(residual.shape)


def _packed(mask: BoolArray) -> tuple[IntArray, BoolArray]:
    """The columns where each row of `mask` is true, padded with 0, and which are not padding."""
    row, column = np.divmod(np.flatnonzero(mask), mask.shape[1])
    counts = np.bincount(row, minlength=len(mask))
    real = np.arange(counts.max()) < counts[:, None]
    packed = np.zeros(real.shape, dtype=np.intp)
    packed[real] = column
    return packed, real
