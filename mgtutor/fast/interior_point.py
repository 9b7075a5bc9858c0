"""A two-stage QP with one limit across its scenarios, by Mehrotra's predictor-corrector method.

Minimise the cost of x plus the mean cost of the yₛ, subject to first·x + second·yₛ = targetₛ in
each scenario s, and mean(limited·yₛ) ≤ limit. Every variable has finite bounds and a cost of its
own, price·v + slope·v²/2.

Only x and the limit join the scenarios. So a Newton step is one small system for each scenario,
all solved at once, and one for x and the limit's multiplier. A general sparse solver, as
`solve_saa` uses, finds the same answer many times more slowly.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mgtutor.base.arrays import Array

_STEPS = 80  # a guard. The method either converges in a few dozen steps, or has broken down.
_START = 0.1  # the first distance from a bound, and the first complementarity
_GAP = 1e-8  # the mean complementarity at the end. Far below it, rounding spoils the steps.
_MISS = 1e-4  # by how much an equation, or the balance of a variable's prices, may then fail
_NARROWEST = 1e-9  # the method needs an interior, even for a variable that is fixed
_DAMPING = 1e-5  # keeps Newton's systems regular where costs are flat, and moves no answer
_INSIDE = 0.98  # the share of the way to a bound that a step may go
_RUNAWAY = 1e7  # the limit's multiplier passes this if the limit is out of reach
_SIDES = np.array([[1.0], [-1.0]])  # how a move changes the room to the lower and the upper bound


class Variables(NamedTuple):
    """Costs and bounds, each of shape (variables,) for x and (variables, scenarios) for y."""

    price: Any
    slope: Any
    lower: Any
    upper: Any


def joined(first: Variables, second: Variables) -> Variables:
    """All of these variables in one vector."""
    return Variables._make(map(np.append, first, second))


class Equations(NamedTuple):
    """The constraints that join the variables."""

    first: Array  # (rows, x)
    second: Array  # (rows, y)
    target: Array  # (rows, scenarios)
    limited: Array  # (y,)
    limit: float


class Optimum(NamedTuple):
    """The best x and y, and the limit's multiplier."""

    x: Array
    y: Array
    nu: float


@np.errstate(all="ignore")  # a breakdown shows as a gap that is not finite
def minimise(x: Variables, y: Variables, equations: Equations) -> Optimum | None:
    """The optimum, or None if the method did not converge.

    Prices, bounds and targets should be of the order of 1.
    """
    first, second, target, limited, limit = equations
    n = target.shape[1]
    # The cost is counted n times over. The limit's slack is one more x, and all go in one vector.
    slack = Variables(price=0, slope=0, lower=0, upper=2 * limit)
    x = joined(x._replace(price=n * x.price, slope=n * x.slope), slack)
    first = np.pad(first, ((0, 0), (0, 1)))
    price, slope, lower, upper = joined(x, y)
    width = np.maximum(upper - lower, _NARROWEST)
    k = len(x.price)
    weight = np.ones(len(price))
    weight[: k - 1] = n  # x counts for as much as all scenarios
    margin = np.minimum(width / 2, _START)
    above = np.clip(-lower, margin, width - margin)  # start near 0
    room = np.stack([above, width - above])  # to the lower bound, and to the upper
    marginal = price + slope * (lower + above)
    push = np.maximum([marginal, -marginal], 0) + _START * weight / room  # the bounds' multipliers
    duals = np.zeros(target.shape)
    nu = 0.0

    for _ in range(_STEPS):
        v = lower + room[0]
        now = v[:k]
        later = v[k:].reshape(-1, n)
        miss = target - (first @ now)[:, None] - second @ later
        spare = n * (limit - now[-1]) - (limited @ later).sum()
        gradient = price + slope * v
        gradient[:k] -= first.T @ duals.sum(1)
        gradient[k - 1] += n * nu
        gradient[k:] -= (second.T @ duals - nu * limited[:, None]).ravel()
        gap = np.vdot(room, push) / (2 * weight.sum())
        if not np.isfinite(gap) or nu > _RUNAWAY:
            return None
        if gap < _GAP:
            unpriced = (gradient - push[0] + push[1]) / weight
            unpriced[k - 1] /= n
            if max(np.abs(miss).max(), abs(spare), np.abs(unpriced).max()) < _MISS:
                # Of the limit's slack and its multiplier, the smaller stands for 0.
                return Optimum(now[:-1], later, nu if nu > now[-1] else 0.0)

        stiffness = push / room
        solve = _newton(
            first, second, limited, slope + stiffness[0] + stiffness[1] + _DAMPING, miss, spare
        )
        aim = np.zeros(room.shape)  # the predictor aims at the optimum, the corrector near it
        for is_predictor in (True, False):
            move, dual_move, nu_move = solve(gradient - aim[0] + aim[1])
            room_move = _SIDES * move
            push_move = aim - push - stiffness * room_move
            step = _longest(room, room_move)
            dual_step = _longest(push, push_move)
            next_room = room + step * room_move
            next_push = push + dual_step * push_move
            if is_predictor:  # Mehrotra's rule: the further it got, the lower the corrector aims
                centre = gap * (np.vdot(next_room, next_push) / np.vdot(room, push)) ** 3
                aim = (max(centre, _GAP / 4) * weight - room_move * push_move) / room
        room = next_room
        push = next_push
        duals += dual_step * dual_move
        nu += dual_step * nu_move
    return None


def _longest(positive: Array, move: Array) -> float:
    """The longest step, up to 1, that stays clear of 0."""
    return _INSIDE / max(_INSIDE, -(move / positive).min())


def _newton(
    first: Array, second: Array, limited: Array, curvature: Array, miss: Array, spare: float
) -> Callable[[Array], tuple[Array, Array, float]]:
    """Gives, for a gradient, Newton's move in the variables, the rows' duals and the limit's."""
    rows, k = first.shape
    n = miss.shape[1]
    give = 1 / curvature[k:].reshape(-1, n)  # how far each y moves for a unit of price
    pairs = (second[:, None] * second).reshape(rows**2, -1)
    inverse = _invert((pairs @ give).reshape(rows, rows, n))
    # How x, and last the limit's multiplier, enter each scenario's rows.
    links = np.empty((rows, k + 1, n))
    links[:, :k] = first[:, :, None]
    links[:, k] = -(second * limited) @ give
    response = np.einsum("ijs,jks->iks", inverse, links)
    joint = (links @ response.mT).sum(0)
    joint += np.diag(np.append(curvature[:k], -(limited**2 @ give).sum()))
    joint[k - 1, k] = joint[k, k - 1] = n

    def solve(gradient: Array) -> tuple[Array, Array, float]:
        alone = -give * gradient[k:].reshape(-1, n)
        duals = np.einsum("ijs,js->is", inverse, miss - second @ alone)
        wanted = np.append(-gradient[:k], spare - (limited @ alone).sum())
        shared = np.linalg.solve(joint, wanted + np.einsum("iks,is->k", links, duals))
        duals -= shared @ response
        later = alone + give * (second.T @ duals - shared[k] * limited[:, None])
        return np.append(shared[:k], later), duals, float(shared[k])

    return solve


def _invert(matrices: Array) -> Array:
    """The inverses of positive definite matrices, (rows, rows, n), by Gauss-Jordan in place."""
    for i in range(len(matrices)):
        column = matrices[:, i].copy()
        matrices[:, i] = 0
        matrices[i, i] = 1
        matrices[i] /= column[i]
        column[i] = 0
        matrices -= column[:, None] * matrices[i]
    return matrices
