"""One day of a replay: each method plans it, and then its controller meets the steps in turn."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from mgtutor.base.arrays import IntArray
from mgtutor.baselines import ALTERNATIVES
from mgtutor.day.clearing import battery_output
from mgtutor.day.controller import Controller
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, plan_each_step
from mgtutor.day.resolution import resolution_of
from mgtutor.day.rivals import plan_rule
from mgtutor.feedback import Feedback
from mgtutor.first_stage import Plan, planned_generation
from mgtutor.results.outcome import Outcome, load_shed
from mgtutor.scenarios import Scenarios, SobolPoints
from mgtutor.site.replay.controllers import FeedbackController, mpc_policy
from mgtutor.site.replay.planning import forecast_plan, plan_sa
from mgtutor.site.replay.state import Midnight
from mgtutor.site.studies.dated import dated_day
from mgtutor.site.studies.metered import MeteredSite
from mgtutor.storage import backward_pass

LEAD = timedelta(days=2)
"""A day is planned at noon the day before, so the last whole day known is this far back."""


class Actual(NamedTuple):
    """What happened on one date. `seen` holds each step that can be replayed, by its number."""

    date: date
    rows: IntArray  # of the meters, for every step
    seen: dict[int, Scenarios]


def what_happened(site: MeteredSite, today: date, seed: int) -> Actual:
    """The meters' record of a day. A price that has only a range is drawn from it."""
    rows = site.meters.rows(today, today)
    steps = [t for t, reason in enumerate(site.skipped(rows)) if not reason]
    if not steps:
        return Actual(today, rows, {})
    shares = np.random.default_rng([seed, today.toordinal(), 1]).random((2, len(rows)))
    scenarios = site.actual(rows[steps], shares[:, steps])
    return Actual(today, rows, dict(zip(steps, scenarios.chunks(1), strict=True)))


def replay_day(site: MeteredSite, actual: Actual, seed: int, before: Midnight) -> dict[str, Any]:
    """The ledger's "columns" for the day, and the `Midnight` that is "carried" on from it.

    A checkpoint stores both, under these two keys.
    """
    day = dated_day(site, actual.date, known=actual.date - LEAD)
    rng = np.random.default_rng([seed, actual.date.toordinal()])

    # The day before: plan.
    slots = site.meters.slot[actual.rows]
    hedge = np.array(before.hedge or np.zeros(site.usual.first_stage.lower.shape))
    planned = plan_sa(_as_planned(day, "sa", before), before.nu, hedge[slots], rng)
    hedge[slots] = planned.hedge
    nu = planned.plan.price()
    account = Feedback(day.elns_limit, before.debt, reserve=Feedback.reserve / day.hours)
    policies = _sa_policies(day, planned.plan, account, rng) | _rivals(day, nu, before, actual)

    # The day itself: run each policy from where its battery stood at midnight.
    start = {method: before.level_now(method, day.battery.start) for method in policies}
    feedback = FeedbackController(day, policies["sa_feedback"], start["sa_feedback"], account, nu)

    steps = len(actual.seen)
    columns = {"note": [planned.note] * steps, "sa_nu": [nu] * steps}
    levels = {}
    for method, policy in policies.items():
        controller = feedback if method == "sa_feedback" else Controller(day, policy, start[method])
        columns |= columns_of(method, _run(day, policy, controller, actual))
        levels[method] = [float(start[method]), controller.level]
    after = Midnight(levels, nu, hedge.tolist(), feedback.account.debt)
    return {"columns": columns, "carried": vars(after)}


def _as_planned(day: Day, method: str, before: Midnight) -> Day:
    """The day as a method sees it at noon the day before."""
    level = before.level_when_planned(method, day.battery.start)
    return replace(day, battery=replace(day.battery, start=level))


def _sa_policies(
    day: Day, plan: DayPlan, account: Feedback, rng: np.random.Generator
) -> dict[str, DayPlan]:
    """SA's policy, and the one with feedback: the same x, with w for the ν that the debt sets."""
    resolution = resolution_of(day)
    uniform = SobolPoints(day.chain.dimension, rng).draw(resolution.final_scenarios).T
    policy = backward_pass(day, plan, uniform, resolution.slices)
    with_feedback = policy
    nu = account.price(plan.price(), day.price_scale)
    if nu != plan.nu:
        with_feedback = backward_pass(day, replace(plan, nu=nu), uniform, resolution.slices)
    return {"sa": policy, "sa_feedback": with_feedback}


def _rivals(day: Day, nu: float, before: Midnight, actual: Actual) -> dict[str, DayPlan]:
    """The other ways to run a battery, or with no battery the paper's alternatives."""
    if not day.battery.name:
        return {name: plan_each_step(day, method) for name, method in ALTERNATIVES.items()}
    ahead = _as_planned(day, "mpc", before)
    return {"rule": plan_rule(day), "mpc": mpc_policy(ahead, forecast_plan(ahead, nu), actual.seen)}


def _run(day: Day, plan: DayPlan, controller: Controller, actual: Actual) -> list[dict[str, float]]:
    """Step a controller through the day. Returns its entries for each step that was seen."""
    rows = []
    for t in range(len(day.steps)):
        if t not in actual.seen:
            controller.skip()
            continue
        outcome = controller.advance(actual.seen[t])
        row = entries(day, t, plan[t], actual.seen[t], outcome, controller.level)
        if isinstance(controller, FeedbackController):
            row["nu"] = controller.nu
            row["debt"] = controller.account.debt * day.hours
        rows.append(row)
    return rows


def entries(
    day: Day, t: int, plan: Plan, seen: Scenarios, outcome: Outcome, level: float
) -> dict[str, float]:
    """A method's entries for one step. The bill is the cost without penalties and wear."""
    microgrid = day.steps[t].microgrid
    offers = microgrid.offers(seen)
    cost = microgrid.day_ahead_cost(plan) + outcome.cost
    penalties = sum(offers[name].cost(outcome.taken[name]) for name in ("shed", "curtail", "dump"))
    wear = day.battery.wear * outcome.taken["discharge"].sum()
    values: dict[str, Any] = {
        "p0": plan.p0,
        "generation": planned_generation(plan) + outcome.redispatch.sum(),
        "exchange": plan.p0 + outcome.trade,
        "battery": battery_output(outcome),
        "level": level,
        "shed": load_shed(microgrid, outcome),
        "curtailed": outcome.curtailed,
        "dumped": outcome.dumped,
        "bill": day.hours * (cost - penalties - wear),
        "cost": day.hours * cost,
    }
    return {name: float(np.sum(value)) for name, value in values.items()}


def columns_of(method: str, rows: list[dict[str, float]]) -> dict[str, list[Any]]:
    """A method's `entries` for each step, as columns of the ledger."""
    return {f"{method}_{name}": [row[name] for row in rows] for name in rows[0]}
