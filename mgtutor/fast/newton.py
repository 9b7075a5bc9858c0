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

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, IntArray, row_sums
from mgtutor.fast.line_search import line_search

TOLERANCE = 1e-9
_RUNAWAY = 1e12  # multipliers pass this if no x is feasible
# Rows that join before the others are met save steps, but can take turns to join and leave. So
# after this many steps they wait, as in Goldfarb and Idnani (1983).
_EAGER_STEPS = 30
_RIDGE = 1e-9
_RELATIVE_RIDGE = 1e-14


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
    v = x
    price = y
    response = 1 / q
    norms = np.sqrt(np.vecdot(a, a)) + _RIDGE
    for steps in range(50 + 10 * len(a)):
        clipped = np.minimum(np.maximum(v, lower), upper)
        miss = b - clipped @ a.T
        held = price != 0
        free = v == clipped
        held[:, 0] = True
        # A row with a multiplier must be at the limit on that side. Any other may be within both.
        residual = np.where(held, miss - np.sign(price) * room, miss - miss.clip(-room, room))
        off = np.abs(residual) > TOLERANCE
        residual *= held | off
        if steps >= _EAGER_STEPS:
            residual *= held | ~(off & held).any(1, keepdims=True)
        done = row_sums(off.astype(float)) == 0
        going = ~done & (row_sums(np.abs(price)) < _RUNAWAY)
        if len(go := going.nonzero()[0]) < len(todo):
            stop = (~going).nonzero()[0]
            solved[todo[stop]] = done[stop]
            x[todo[stop]] = v[stop]
            y[todo[stop]] = price[stop]
            if not len(go):
                break
            todo, b, lower, upper, v, price, residual, held, free = (
                values.take(go, 0)
                for values in (todo, b, lower, upper, v, price, residual, held, free)
            )

        worst = (np.abs(residual) * ~held / norms).argmax(1)  # by its distance from x
        direction = _direction(a, response, free, held, worst, residual)
        # A line's multiplier may fall to 0, but not pass it.
        with np.errstate(divide="ignore", invalid="ignore"):
            to_zero = np.where(price * direction < 0, -price / direction, np.inf)
        to_zero[:, 0] = np.inf
        push = direction @ a
        speed = push * response
        shortfall = np.vecdot(direction, residual)
        longest = to_zero.min(1, initial=_RUNAWAY**2)
        step = line_search(lower - v, upper - v, speed, push, shortfall, longest)[:, None]
        v = v + step * speed
        price = (price + step * direction) * (to_zero > step)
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
    first = len(a) * np.arange(len(held))
    side = np.sign(residual.take(first + worst)) * ~held.take(first + worst)
    rows, used = _packed(held)
    rows = np.column_stack([rows, worst])
    used = np.column_stack([used, side != 0])
    columns, counted = _packed(free)
    block = a.take(rows[:, :, None] * a.shape[1] + columns[:, None, :])
    block *= used[:, :, None]
    matrix = (block * (counted * response[columns])[:, None, :]) @ block.transpose(0, 2, 1)
    diagonal = matrix.reshape(len(held), -1)[:, :: rows.shape[1] + 1]
    diagonal += _RIDGE + _RELATIVE_RIDGE * row_sums(diagonal)[:, None]
    at = rows + first[:, None]
    wanted = (residual.take(at) * used)[:, :, None]
    found = np.linalg.solve(matrix, wanted)[:, :, 0]
    # If the other rows' move would relieve the new one, it stays out.
    if len(out := np.flatnonzero(found[:, -1] * side < 0)):
        found[out, :-1] = np.linalg.solve(matrix[out, :-1, :-1], wanted[out, :-1])[:, :, 0]
        found[out, -1] = 0
    direction = np.bincount(at.ravel(), found.ravel(), residual.size)  # padding adds 0
    return direction.astype(float, copy=False).reshape(residual.shape)


def _packed(mask: BoolArray) -> tuple[IntArray, BoolArray]:
    """The columns where each row of `mask` is true, padded with 0, and which are not padding."""
    row, column = np.divmod(np.flatnonzero(mask), mask.shape[1])
    counts = np.bincount(row, minlength=len(mask))
    real = np.arange(counts.max()) < counts[:, None]
    packed = np.zeros(real.shape, dtype=np.intp)
    packed[real] = column
    return packed, real
