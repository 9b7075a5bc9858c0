"""One day of a replay: each method plans it, and then meets its steps one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from mgtutor.base.arrays import Array, IntArray
from mgtutor.baselines import ALTERNATIVES
from mgtutor.day.clearing import battery_output
from mgtutor.day.distributions import even_points
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, plan_bounds, plan_each_step
from mgtutor.day.resolution import sizes
from mgtutor.day.rivals import Mpc, plan_rule
from mgtutor.day.rules.step_sizes import highest_price
from mgtutor.feedback import Feedback
from mgtutor.first_stage import Plan
from mgtutor.results.outcome import Outcome
from mgtutor.scenarios import Scenarios
from mgtutor.site.replay.planning import forecast_plan, plan_sa
from mgtutor.site.studies.dated import dated_day
from mgtutor.site.studies.metered import MeteredSite
from mgtutor.storage import Policy, backward_pass

LEAD = timedelta(days=2)
"""A day is planned at noon the day before, so the last whole day known is this far back."""
_FINER = 4  # the backward pass that is acted on has so many times an iteration's scenarios


@dataclass(frozen=True)
class Carried:
    """All that one day leaves to the next, as plain data.

    `levels` has each method's level at the last two midnights, and `hedge` a row for each slot.
    """

    levels: dict[str, list[float]] = field(default_factory=dict)
    nu: float | None = None
    hedge: list[list[float]] = field(default_factory=list)
    debt: float = 0.0


def happened(site: MeteredSite, today: date, seed: int) -> tuple[IntArray, IntArray, Any]:
    """The day's rows, the steps among them that can be replayed, and those as `Scenarios`."""
    rows = site.meters.rows(today, today)
    steps = np.flatnonzero([not reason for reason in site.skipped(rows)])
    shares = np.random.default_rng([seed, today.toordinal(), 1]).random((2, len(rows)))
    return rows, steps, site.actual(rows[steps], shares[:, steps]) if len(steps) else None


def replay_day(site: MeteredSite, today: date, seed: int, before: Carried) -> dict[str, Any]:
    """The ledger's `columns` for the steps that can be replayed, and what is `carried` on."""
    rows, steps, actual = happened(site, today, seed)
    day = dated_day(site, today, today - LEAD)
    rng = np.random.default_rng([seed, today.toordinal()])
    slots = site.meters.slot[rows]
    start = day.battery.start
    seen = {int(t): actual[i] for i, t in enumerate(steps)}
    errors = list(_errors(day, seen))

    def ahead(method: str) -> Day:
        """The day as its plan sees it: the level will be what it was at the last midnight."""
        level = before.levels.get(method, [start])[0]
        return replace(day, battery=replace(day.battery, start=level))

    hedge = np.array(before.hedge or np.zeros(plan_bounds(site.usual)[0].shape))
    plan, hedge[slots], note = plan_sa(ahead("sa"), before.nu, hedge[slots], rng)
    size = sizes(day)
    nu = plan.price()
    points = even_points(day.chain.dimension, rng)(_FINER * size.scenarios)
    account = Feedback(day.elns_limit, before.debt, Feedback.reserve / day.hours)
    plans: dict[str, DayPlan] = {"sa": backward_pass(day, plan, points, size.slices)}
    plans["sa_feedback"] = plans["sa"]
    if (moved := account.price(nu, day.price_scale)) != nu:
        plans["sa_feedback"] = backward_pass(day, replace(plan, nu=moved), points, size.slices)
    if day.battery.name:
        plans |= {"rule": plan_rule(day), "mpc": _mpc(ahead("mpc"), nu, np.hstack(errors))}
    else:
        plans |= {name: plan_each_step(day, method) for name, method in ALTERNATIVES.items()}

    columns: dict[str, list[Any]] = {"note": [note] * len(seen), "sa_nu": [nu] * len(seen)}
    levels = {}
    for method, policy in plans.items():
        level = first = before.levels.get(method, [start])[-1]
        for t, x in seen.items():
            m = day.steps[t].microgrid
            more = {}
            now = (t, x, np.array([level]), errors[t])
            if method == "sa_feedback":
                outcome, price = _with_feedback(day, policy, account, nu, now)
                account = account.after(float(outcome.total_shed[0] * outcome.sheds_load(m)[0]))
                more = {"nu": price, "debt": account.debt * day.hours}
            else:
                outcome = policy.act(day, *now)
            level = day.battery.level_after(now[2], battery_output(outcome), day.hours)[0]
            for name, value in (entries(day, t, policy[t], x, outcome, level) | more).items():
                columns.setdefault(f"{method}_{name}", []).append(value)
        levels[method] = [float(first), float(level)]
    carried = Carried(levels, nu, hedge.tolist(), account.debt)
    return {"columns": columns, "carried": vars(carried)}


def entries(
    day: Day, t: int, plan: Plan, seen: Scenarios, x: Outcome, level: float
) -> dict[str, float]:
    """A method's entries for one step. The bill is the cost without penalties and wear."""
    m = day.steps[t].microgrid
    cost = m.day_ahead_cost(plan) + x.cost
    offers = m.offers(seen)
    penalties = sum(offers[name].cost(x.taken[name]) for name in ("shed", "curtail", "dump"))
    bill = cost - penalties - day.battery.wear * x.taken["discharge"].sum()
    values: dict[str, Any] = {
        "p0": plan.p0,
        "generation": plan.g.sum() + x.redispatch.sum(),
        "exchange": plan.p0 + x.trade,
        "battery": battery_output(x),
        "level": level,
        "shed": x.total_shed * x.sheds_load(m),
        "curtailed": x.curtailed,
        "dumped": x.dumped,
        "bill": day.hours * bill,
        "cost": day.hours * cost,
    }
    return {name: float(np.sum(value)) for name, value in values.items()}


def _errors(day: Day, seen: dict[int, Scenarios]) -> Iterator[Array]:
    """Those that are known after each step. Over a gap they fade."""
    model = day.distributions
    errors = np.zeros((len(model.covariance), 1))
    for t in range(len(day.steps)):
        errors = model.errors_seen(t, seen[t], errors) if t in seen else model.correlation * errors
        yield errors


def _mpc(day: Day, nu: float, errors: Array) -> Policy:
    """MPC's prices do not depend on the level, so those of all steps are found in one batch.

    Row t is made from the `errors` of step t alone.
    """
    plan = forecast_plan(day, nu)
    steps = np.arange(len(day.steps))
    w = Mpc(plan.p0, plan.g, nu, day).prices(steps, errors, np.zeros(len(steps), bool))
    return Policy(plan.p0, plan.g, nu, day, w[:, None].repeat(day.chain.states, 1))


def _with_feedback(
    day: Day, policy: DayPlan, account: Feedback, nu: float, now: tuple[Any, ...]
) -> tuple[Outcome, float]:
    """A step at the price that the `account` sets, and that price."""
    tried: dict[float, Outcome] = {}

    def shed_at(price: float | None) -> float:
        price = highest_price(day) if price is None else price
        if price not in tried:
            tried[price] = replace(policy, nu=price).act(day, *now)
        return float(tried[price].total_shed[0])

    price = account.capped_price(nu, day.price_scale, shed_at)
    price = highest_price(day) if price is None else price
    return tried[price], price
