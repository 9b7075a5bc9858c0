"""A plan for a day, and the record of days that were run under one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mgtutor.base.arrays import Array, finite_array, row_sums
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, number, ranges
from mgtutor.day.clearing import battery_output, dispatch_with_offers
from mgtutor.day.distributions import Days
from mgtutor.day.model import Day, check_day
from mgtutor.first_stage import Plan
from mgtutor.microgrid import check_feasible, check_scenarios
from mgtutor.offers import Offers
from mgtutor.results.outcome import Outcome
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class DayPlan(Tabular):
    """What is decided the day before, for every step. A battery stays idle under it.

    Attributes
    ----------
    p0 : (steps,)
        The power bought day-ahead.
    g : (steps, generators)
        The output of each generator.
    nu : float or None
        The one price of reliability, for each unit of energy not served. With None, real time
        sheds as little as it can.
    """

    p0: Array
    g: Array
    nu: float | None
    method = "plan"

    def __post_init__(self) -> None:
        p0 = finite_array(self.p0, "p0")
        g = finite_array(self.g, "g")
        if p0.ndim != 1 or not len(p0) or (g.size and (g.ndim != 2 or len(g) != len(p0))):
            raise InputError("p0 needs a value for each step, and g a row for each step.")
        nu = Plan(0, (), self.nu).nu
        vars(self).update(p0=p0, g=g.reshape(len(p0), g.size // len(p0)), nu=nu)

    def __getitem__(self, t: int) -> Plan:
        return Plan(self.p0[t], self.g[t], self.nu)

    def price(self) -> float:
        """ν, for the computations that make no sense without one."""
        return self[0].price()

    def act(self, day: Day, t: int, seen: Scenarios, level: Array, errors: Array) -> Outcome:
        """The dispatch of step `t`, from what is `seen` in it, the `level` and the `errors`."""
        idle = Offers(day.battery.bus, 0, 0)
        return dispatch_with_offers(day, t, self[t], seen, {"charge": idle, "discharge": idle})

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data, ready for JSON."""
        return {"p0": self.p0.tolist(), "g": self.g.tolist(), "nu": self.nu}

    def table(self) -> Table:
        """The plan as a labelled table."""
        header = ["step", "p0", *(f"g[{unit}]" for unit in range(self.g.shape[1]))]
        x = np.column_stack([self.p0, self.g])
        rows = [[str(t), *map(number, row)] for t, row in enumerate(x)]
        return Table("Day-ahead plan", header, rows, f"nu is {number(self.nu)}.")


def plan_bounds(day: Day) -> tuple[Array, Array]:
    """The least and the most of (p0, g), with a row for each step."""
    m = day.steps[0].microgrid
    p0 = np.array([x.microgrid.p0_bounds for x in day.steps])
    g = np.ones((len(p0), 1))
    return np.hstack([p0[:, :1], g * m.g_min]), np.hstack([p0[:, 1:], g * m.g_max])


def plan_each_step(day: Day, method: Callable[[Study], Plan]) -> DayPlan:
    """The plan that one of the paper's alternatives makes, for each step alone."""
    lower, upper = plan_bounds(day)
    if np.array_equal(lower, upper):  # as on a retail tariff with no generator
        return DayPlan(lower[:, 0], lower[:, 1:], None)
    plans = [method(step) for step in day.steps]
    return DayPlan(np.array([x.p0 for x in plans]), np.array([x.g for x in plans]), None)


def check_run(day: Day, plan: DayPlan, days: Days) -> None:
    """Refuse a plan or days that are not for this `day`, and a plan that breaks a bound."""
    check_day(day)
    steps = len(day.steps)
    m = day.steps[0].microgrid
    if not isinstance(plan, DayPlan) or len(plan.p0) != steps:
        raise InputError(
            f"{day.name} has {steps} steps, and needs a plan for as many. Give it "
            "mg.solve_sa(day).policy, or an mg.DayPlan."
        )
    if not isinstance(days, Days) or len(days.steps) != steps:
        raise InputError(f"{day.name} needs mg.Days of {steps} steps, such as day.sample(100).")
    made_for = getattr(plan, "day", day)
    if (made_for.battery.energy, made_for.hours) != (day.battery.energy, day.hours):
        raise InputError("This policy was made for another battery or step. Solve the day anew.")
    for t, (step, seen) in enumerate(zip(day.steps, days.steps, strict=True)):
        check_feasible(step.microgrid, plan[t])
        check_scenarios(m, seen)
        check_scenarios(made_for.steps[0].microgrid, seen)


@dataclass(frozen=True, eq=False, repr=False)
class Operation(Tabular):
    """n days as they were run. Powers are in arrays of shape (n, steps).

    Attributes
    ----------
    days : Days
        What happened.
    outcomes : tuple of Outcome
        The dispatch of each step, device by device.
    level : (n, steps + 1)
        The energy in the battery at the start of each step, and at the end of the last.
    """

    day: Day
    plan: DayPlan
    days: Days
    outcomes: tuple[Outcome, ...]
    level: Array

    def each_step(self, value: Callable[[Outcome], Array]) -> Array:
        """Some `value` of the outcomes, with the steps on the second axis."""
        return np.array([value(outcome) for outcome in self.outcomes]).swapaxes(0, 1)

    @cached_property
    def cost(self) -> Array:
        """Each day's whole cost, (n,). It leaves out the ν term."""
        day = self.day
        battery = self.day.battery
        ahead = sum(step.microgrid.day_ahead_cost(self.plan[t]) for t, step in enumerate(day.steps))
        used = battery.worth(self.level[:, 0]) - battery.worth(self.level[:, -1])
        return day.hours * (ahead + sum(x.cost for x in self.outcomes)) + used

    @cached_property
    def shed(self) -> Array:
        """The load not served."""
        return self.each_step(lambda x: x.total_shed)

    @property
    def output(self) -> Array:
        """The battery's discharge less its charge."""
        return self.each_step(battery_output)

    @property
    def exchange(self) -> Array:
        """p0 + δ0: what flows in from the grid."""
        return self.plan.p0 + self.each_step(lambda x: x.trade)

    @property
    def generation(self) -> Array:
        """g + δg, of all generators together."""
        return self.plan.g.sum(1) + self.each_step(lambda x: row_sums(x.redispatch))

    @property
    def curtailed(self) -> Array:
        """The renewable output that was not used."""
        return self.each_step(lambda x: row_sums(x.curtailed))

    @property
    def dumped(self) -> Array:
        """The power thrown away."""
        return self.each_step(lambda x: row_sums(x.dumped))

    def mean(self, values: Array) -> Array:
        """The expectation of `values`, which have a row for each day."""
        return np.average(values, 0, self.days.weight)

    def table(self) -> Table:
        """The range of the days' totals, as a labelled table."""
        units = self.day.steps[0].microgrid.units
        h = self.day.hours
        columns = {
            f"cost ({units.currency})": self.cost,
            f"energy not served ({units.energy})": h * self.shed.sum(1),
            f"discharged ({units.energy})": h * self.output.clip(0).sum(1),
            f"last level ({units.energy})": self.level[:, -1],
        }
        return ranges(f"Days run: {len(self.days):,}", columns)
