"""The plans for one day of a replay.

A day's distributions come from a few weeks of history, and are far less certain than the answer of
`solve_day`. So SA runs one short stage, from where the day before ended.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.baselines import plan_mean
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, Operation, plan_bounds, plan_each_step
from mgtutor.day.resolution import sizes
from mgtutor.day.rules.step_sizes import DaySteps
from mgtutor.storage import iterate

_BATCH = 512  # days an iteration, on one bus
_MISS = 1.5  # an ELNS of this many times η is not the noise of so few days


class Planned(NamedTuple):
    """SA's plan, its `hedge` (how far it lies from the plan for the forecast), and a note."""

    plan: DayPlan
    hedge: Array
    note: str


@dataclass
class _OneStage:
    """Stops after a stage, or at once if the step (13) leaves the plan where it is."""

    rule: DaySteps
    batch: int
    fixed: bool

    def __call__(self, seen: Operation) -> DayPlan | None:
        stage = self.rule.stage
        at_rest = self.fixed and not seen.plan.nu and stage.excess[-1] <= 0
        if at_rest:
            return DayPlan(seen.plan.p0, seen.plan.g, 0)
        return stage.average() if len(stage.x) == stage.rounds else None


def forecast_plan(day: Day, nu: float) -> DayPlan:
    """The best plan if the day goes as forecast."""
    if not day.battery.energy or is_fixed(day):
        return replace(plan_each_step(day, plan_mean), nu=nu)
    from mgtutor.day.foresight import plan_for_forecast  # cvxpy is slow to import

    return plan_for_forecast(day, nu).plan


def is_fixed(day: Day) -> bool:
    """Whether p0 and g leave no choice, as on a retail tariff with no generator."""
    return np.array_equal(*plan_bounds(day))


def plan_sa(day: Day, nu: float | None, hedge: Array, rng: np.random.Generator) -> Planned:
    """SA from yesterday's `nu` and `hedge`. With no `nu` it runs a second stage."""
    fixed = is_fixed(day)
    size = sizes(day)
    start = 0.0 if fixed else day.steps[0].microgrid.price_scale
    base = forecast_plan(day, start if nu is None else nu)
    centre = np.column_stack([base.p0, base.g])
    x = np.clip(centre + hedge, *plan_bounds(day))
    plan = DayPlan(x[:, 0], x[:, 1:], base.nu)
    for _ in range(2 if nu is None else 1):
        rule = DaySteps(day, plan)
        plan = iterate(day, rule, _OneStage(rule, min(_BATCH, size.days), fixed), size, rng)
    missed = day.elns_limit + min(rule.stage.excess[rule.stage.later]) > _MISS * day.elns_limit
    note = "limit not met on simulated days" * bool(missed)
    return Planned(plan, np.column_stack([plan.p0, plan.g]) - centre, note)
