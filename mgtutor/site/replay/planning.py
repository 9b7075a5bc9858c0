"""The plans for one day of a replay.

A day's distributions come from a few weeks of history, and are far less certain than the answer of
`solve_day`. So SA runs one epoch, from where the day before ended.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.baselines import plan_mean
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, Operation, plan_at, plan_each_step
from mgtutor.day.resolution import resolution_of
from mgtutor.day.rules.step_sizes import StepSizes
from mgtutor.storage import iterate

_BATCH = 512  # days an iteration, on one bus: an eighth of a unit, since a season has many plans
_MISS = 1.5  # an ELNS of this many times η is not the noise of so few days


class Planned(NamedTuple):
    """SA's plan, its `hedge` (how far it lies from the plan for the forecast), and a note."""

    plan: DayPlan
    hedge: Array
    note: str


@dataclass
class _AfterOneEpoch:
    """Stops after an epoch, or at once if the step (13) leaves the plan where it is."""

    rule: StepSizes
    batch: int

    def __call__(self, seen: Operation) -> DayPlan | None:
        epoch = self.rule.epoch
        limit_is_slack = seen.plan.nu == 0 and epoch.excess[-1] <= 0
        if seen.day.first_stage.is_fixed and limit_is_slack:
            return plan_at(seen.day, seen.plan.x, nu=0)
        return epoch.average(seen.day) if epoch.is_over else None


def forecast_plan(day: Day, nu: float) -> DayPlan:
    """The best plan if the day goes as forecast."""
    if not day.battery.energy or day.first_stage.is_fixed:
        return replace(plan_each_step(day, plan_mean), nu=nu)
    from mgtutor.day.foresight import plan_for_forecast  # cvxpy is slow to import

    return plan_for_forecast(day, nu).plan


def plan_sa(day: Day, nu: float | None, hedge: Array, rng: np.random.Generator) -> Planned:
    """SA from yesterday's `nu` and `hedge`. The first day has no `nu`, and runs two epochs."""
    epochs = 1
    if nu is None:
        epochs = 2
        # With x fixed, a slack limit lets SA stop at once, but only from a ν of 0.
        nu = 0.0 if day.first_stage.is_fixed else day.plant.price_scale
    for_forecast = forecast_plan(day, nu).x
    plan = plan_at(day, day.first_stage.nearest(for_forecast + hedge), nu)

    resolution = resolution_of(day)
    for _ in range(epochs):
        rule = StepSizes(day, plan)
        stop = _AfterOneEpoch(rule, batch=min(_BATCH, resolution.days))
        plan = iterate(day, rule, stop, resolution, rng)

    least_elns = day.elns_limit + min(rule.epoch.excess[rule.epoch.later])
    note = "limit not met on simulated days" if least_elns > _MISS * day.elns_limit else ""
    return Planned(plan, plan.x - for_forecast, note)
