"""Days that are known in advance, each solved as one QP."""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.base.convex import solve
from mgtutor.day.distributions import Days
from mgtutor.day.model import Day, check_day
from mgtutor.day.plans import Operation, check_days, plan_at
from mgtutor.first_stage import FirstStage, Plan
from mgtutor.microgrid import Microgrid
from mgtutor.offers import Offers
from mgtutor.recourse import Recourse, day_ahead, recourse
from mgtutor.results.outcome import no_dispatch, outcome_of
from mgtutor.scenarios import Scenarios

_ROUNDING = 1e-6  # of an interior-point solver, in typical powers
_TIE = 1e-5  # in typical prices: the least that such a solver can tell from 0
# A penalty that is dearer than any price holds its constraint exactly, wherever that is possible.
_PENALTY = 100  # times the dearest price, on a last level below the first
_SHEDDING_PENALTY = 1000  # on an ELNS above η, which so comes first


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
    check_days(day, days)
    nu = Plan(0, nu=nu).price()
    n = len(days)
    microgrid = _with_battery(day)
    unit = microgrid.power_scale

    # Every step of every day is a row of one problem (4), with a plan of its own.
    first = FirstStage.stack([step.microgrid.first_stage for step in day.steps for _ in range(n)])
    rows = _without_arbitrage(Scenarios.join(days.steps), first)
    x = unit * cp.Variable(first.lower.shape)
    day_ahead_cost, bounds = day_ahead(first, x, unit)
    delta = recourse(microgrid, x, rows)
    level, last_worth, balance = _battery_level(day, delta, n)
    shed = cp.sum(delta.taken["shed"])

    cost = day_ahead_cost + delta.cost + nu * shed - last_worth / day.hours
    if promise:
        dearest = max(day.price_scale, np.max(microgrid.lost_load), np.abs(_beta(first)).max())
        excess = shed - len(rows) * day.elns_limit
        run_down = cp.sum(day.battery.start - level[-n:]) / day.hours
        cost += dearest * unit * _SHEDDING_PENALTY * cp.pos(excess / unit)
        cost += dearest * unit * _PENALTY * cp.pos(run_down / unit)
    # Of equally cheap ways to be rid of power it curtails, as the policies do.
    wasted = [cp.sum(delta.taken[name]) for name in ("dump", "discharge") if name in delta.taken]
    cost += _TIE * day.price_scale * sum(wasted)

    objective = cp.Minimize(cost / (day.price_scale * unit))
    problem = cp.Problem(objective, [*delta.constraints, *bounds, *balance])
    if not solve(problem, solver=cp.CLARABEL, direct_solve_method="qdldl", max_iter=500):
        raise no_dispatch()
    levels = np.clip(level.value, 0, day.battery.energy).reshape(-1, n).T
    return _operation(day, days, nu, rows, first.nearest(x.value), delta, levels)


def plan_for_forecast(day: Day, nu: float) -> Operation:
    """The best day if everything took its expected value, and the grid stayed up."""
    return perfect_foresight(day, Days(step.mean_scenario for step in day.steps), nu)


def _with_battery(day: Day) -> Microgrid:
    """The plant, with charging and discharging as two more real-time actions."""
    battery = day.battery
    actions = {
        "charge": lambda _: Offers(battery.bus, battery.power, 0, direction=-1),
        "discharge": lambda _: Offers(battery.bus, battery.power, battery.wear),
    }
    return replace(day.plant, devices={**day.plant.devices, **actions})


def _battery_level(day: Day, delta: Recourse, n: int) -> tuple[Any, Any, list[Any]]:
    """The level of `n` days before each step and after the last, its last worth, and its rules."""
    battery = day.battery
    unit = day.plant.power_scale
    level = unit * cp.Variable((len(day.steps) + 1) * n, bounds=[0, battery.energy / unit])
    stored = battery.one_way * delta.taken["charge"] - delta.taken["discharge"] / battery.one_way
    # The last level is shared out among the slices, and so fills the dearest first.
    prices = battery.last_prices()
    in_slices = unit * cp.Variable(
        (n, len(prices)), bounds=[0, battery.energy / unit / len(prices)]
    )
    rules = [
        (level[:n] - battery.start) / unit == 0,
        (level[n:] - level[:-n] - day.hours * stored[:, 0]) / unit == 0,
        (cp.sum(in_slices, axis=1) - level[-n:]) / unit == 0,
    ]
    return level, cp.sum(in_slices @ prices), rules


def _operation(
    day: Day, days: Days, nu: float, rows: Scenarios, x: Array, delta: Recourse, levels: Array
) -> Operation:
    """The solved problem as days run under their mean plan, from which their own plans deviate."""
    microgrid = _with_battery(day)
    n = len(days)
    taken = {name: np.zeros((len(rows), 0)) for name in microgrid.offers(rows)}
    for name, variable in delta.taken.items():
        is_real = variable.value > _ROUNDING * microgrid.power_scale
        taken[name] = np.where(is_real, variable.value, 0)
    flows = microgrid.network.flows(delta.injection.value)
    lmp = day.price_scale * delta.constraints[0].dual_value
    by_step = x.reshape(len(day.steps), n, -1)
    plan = plan_at(day, np.average(by_step, axis=1, weights=days.weight), nu)

    outcomes = []
    for t, step in enumerate(day.steps):
        at = slice(t * n, (t + 1) * n)
        seen = rows[at]
        taken_now = {name: values[at] for name, values in taken.items()}
        found = outcome_of(microgrid, seen, microgrid.offers(seen), taken_now, flows[at], lmp[at])
        first = step.microgrid.first_stage
        mean = plan[t].x
        deviation = first.split(x[at] - mean)
        outcome = replace(
            found,
            cost=found.cost + (first.cost(x[at]) - first.cost(mean)),
            trade=found.trade + deviation["p0"],
            redispatch=found.redispatch + deviation["g"],
        )
        outcomes.append(outcome)
    return Operation(day, plan, days, tuple(outcomes), levels)


def _beta(first: FirstStage) -> Array:
    """The price of p0 in each row."""
    return first.costs.linear[:, 0]


def _without_arbitrage(rows: Scenarios, first: FirstStage) -> Scenarios:
    """As in the hour's wait-and-see problem, foresight may not speculate without limit."""
    sells_freely = first.lower[:, 0] == -np.inf
    buys_freely = first.upper[:, 0] == np.inf
    buy = np.where(sells_freely, np.maximum(rows.buy_price, _beta(first)), rows.buy_price)
    sell = np.where(buys_freely, np.minimum(rows.sell_price, _beta(first)), rows.sell_price)
    return replace(rows, buy_price=buy, sell_price=sell)
