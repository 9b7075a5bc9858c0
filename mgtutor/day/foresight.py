"""Days that are known in advance, each solved as one QP."""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.base.convex import solve
from mgtutor.day.distributions import Days
from mgtutor.day.model import Day, check_day
from mgtutor.day.plans import DayPlan, Operation, check_run, plan_bounds
from mgtutor.microgrid import Microgrid
from mgtutor.offers import Offers
from mgtutor.recourse import recourse, to_buses
from mgtutor.results.outcome import no_dispatch, outcome_of
from mgtutor.scenarios import Scenarios

_ROUNDING = 1e-6  # of an interior-point solver, in typical powers
_PROHIBITIVE = 100


def perfect_foresight(day: Day, days: Days, nu: float) -> Operation:
    """Run each of `days` as well as one could who knew all of it the day before.

    No policy has a lower cost on any of them, once shedding is charged at `nu`. Each day has a
    plan of its own. The result's `plan` is their mean, and its outcomes count from that. Where
    throwing power away costs money, the bound may charge and discharge at once to be rid of it.
    """
    return foresee(day, days, nu)


def foresee(day: Day, days: Days, nu: float, *, promise: bool = False) -> Operation:
    """The same. With a `promise`, it keeps to η and ends no lower than it started, if it can."""
    check_day(day)
    lower, upper = plan_bounds(day)
    check_run(day, idle := DayPlan(np.zeros(len(lower)), lower[:, 1:], nu), days)
    nu = idle.price()
    steps = len(day.steps)
    n = len(days)
    battery = day.battery
    h = day.hours
    # Every step of every day is a row of one problem (9), with a plan of its own.
    beta = np.repeat([step.microgrid.day_ahead_price for step in day.steps], n)
    lower = lower.repeat(n, 0)
    upper = upper.repeat(n, 0)
    rows = _without_arbitrage(Scenarios.join(days.steps), beta, lower[:, 0], upper[:, 0])
    own = {
        "charge": lambda _: Offers(battery.bus, battery.power, 0, direction=-1),
        "discharge": lambda _: Offers(battery.bus, battery.power, battery.wear),
    }
    m = replace(day.steps[0].microgrid, devices={**day.steps[0].microgrid.devices, **own})
    x, ahead, bounds = _first_stage(m, beta, lower[:, 0], upper[:, 0])
    delta = recourse(m, x, rows)
    unit = m.power_scale

    level = unit * cp.Variable((steps + 1) * n, bounds=[0, battery.energy / unit])
    stored = battery.one_way * delta.taken["charge"] - delta.taken["discharge"] / battery.one_way
    bounds += [(level[:n] - battery.start) / unit == 0]
    bounds += [(level[n:] - level[:-n] - h * stored[:, 0]) / unit == 0]
    cost = ahead + delta.cost + nu * cp.sum(delta.taken["shed"])
    worth = battery.last_prices()
    kept = unit * cp.Variable((n, len(worth)), bounds=[0, battery.energy / unit / len(worth)])
    bounds += [(cp.sum(kept, 1) - level[-n:]) / unit == 0]
    cost -= cp.sum(kept @ worth) / h
    price = day.price_scale
    if promise:  # by exact penalties, and that on shedding is the greater
        dear = _PROHIBITIVE * unit * max(price, np.max(m.lost_load), np.abs(beta).max())
        excess = cp.sum(delta.taken["shed"]) - steps * n * day.elns_limit
        short = cp.sum(battery.start - level[-n:]) / h
        cost += dear * (10 * cp.pos(excess / unit) + cp.pos(short / unit))
    # Of equally cheap ways to be rid of power it curtails, as the policies do.
    wasted = [cp.sum(delta.taken[name]) for name in ("dump", "discharge") if name in delta.taken]
    cost += _ROUNDING * 10 * price * sum(wasted)
    problem = cp.Problem(cp.Minimize(cost / (price * unit)), [*delta.constraints, *bounds])
    if not solve(problem, solver=cp.CLARABEL, direct_solve_method="qdldl", max_iter=500):
        raise no_dispatch()

    offers = m.offers(rows)
    planned = np.clip(x.value, lower, upper)
    taken = {name: np.zeros((steps * n, 0)) for name in offers}
    taken |= {name: y.value * (y.value > _ROUNDING * unit) for name, y in delta.taken.items()}
    flows = m.network.flows(delta.injection.value)
    lmp = price * delta.constraints[0].dual_value
    mean = np.average(planned.reshape(steps, n, -1), 1, days.weight)
    plan = DayPlan(mean[:, 0], mean[:, 1:], nu)
    outcomes = []
    for t, step in enumerate(day.steps):
        at = slice(t * n, (t + 1) * n)
        mine = {name: y[at] for name, y in taken.items()}
        found = outcome_of(m, rows[at], m.offers(rows[at]), mine, flows[at], lmp[at])
        p0 = planned[at, 0]
        g = planned[at, 1:]
        more = m.generation_cost.total(g) + beta[at] * p0 - step.microgrid.day_ahead_cost(plan[t])
        moved = {"trade": found.trade + p0 - plan.p0[t], "cost": found.cost + more}
        outcomes.append(replace(found, redispatch=found.redispatch + g - plan.g[t], **moved))
    levels = np.clip(level.value, 0, battery.energy).reshape(steps + 1, n).T
    return Operation(day, plan, days, tuple(outcomes), levels)


def plan_for_forecast(day: Day, nu: float) -> Operation:
    """The best day if everything took its expected value, and the grid stayed up."""
    return perfect_foresight(day, Days(step.mean_scenario for step in day.steps), nu)


def _without_arbitrage(x: Scenarios, beta: Array, least: Array, most: Array) -> Scenarios:
    """As in the hour's wait-and-see problem, foresight may not speculate without limit."""
    buy = np.where(least == -np.inf, np.maximum(x.buy_price, beta), x.buy_price)
    sell = np.where(most == np.inf, np.minimum(x.sell_price, beta), x.sell_price)
    return replace(x, buy_price=buy, sell_price=sell)


def _first_stage(
    m: Microgrid, beta: Array, least: Array, most: Array
) -> tuple[Any, Any, list[Any]]:
    """x = (p0, g) with a row for each `beta`, its cost above that of g_min, and constraints."""
    unit = m.power_scale
    blocks = m.generation_blocks
    rows = np.ones((len(beta), 1))
    lower = np.column_stack([least, 0 * rows * blocks.width]) / unit
    upper = np.column_stack([most, rows * blocks.width]) / unit
    y = cp.Variable(lower.shape)
    fixed = lower == upper
    limits = [y[fixed] == 0] if fixed.any() else []
    for sign, end in ((-1, lower), (1, upper)):
        if (bounded := np.isfinite(end) & ~fixed).any():
            limits.append(sign * y[bounded] <= sign * end[bounded])
    cost = unit * cp.sum(cp.multiply(np.column_stack([beta, rows * blocks.price]), y))
    if blocks.slope.any():
        cost += cp.sum(cp.square(y[:, 1:]) @ blocks.slope) * unit**2 / 2
    added = unit * y @ to_buses(np.append(0, 1 + blocks.unit), 1 + len(m.g_max))
    return rows * np.append(0, m.g_min) + added, cost, limits
