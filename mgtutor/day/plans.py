"""A plan for a day, and the record of days that were run under one."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array, finite_array, row_sums
from mgtutor.base.errors import InputError, InputWarning
from mgtutor.base.tables import Table, Tabular, number, ranges
from mgtutor.day.clearing import battery_output, dispatch_with_offers
from mgtutor.day.distributions import Days
from mgtutor.day.model import Day, check_day
from mgtutor.first_stage import Plan, check_nu, planned_generation, symbols
from mgtutor.microgrid import check_feasible
from mgtutor.offers import Offers
from mgtutor.results.outcome import Outcome
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study

# How to get each method whole, for the error that refuses its day-ahead part alone.
_WHOLE_POLICY = {
    "sa": "Give mg.Policy(day=day, **policy.to_dict()), or mg.solve_sa(day).policy",
    "rule": "Give mg.plan_rule(day)",
    "mpc": "Give mg.plan_mpc(day, plan.nu)",
}


@dataclass(frozen=True, eq=False, repr=False, init=False)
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
    others : (steps, k)
        Any further decisions, as in `Plan`.
    part_of : str
        The method whose day-ahead part this is, if that method also runs the battery: the data of
        a `Policy`, with their `w`, make such a part. It cannot be run alone on a battery.
    """

    p0: Array
    g: Array
    nu: float | None
    others: Array = field(default_factory=lambda: np.empty(0), kw_only=True)
    part_of: str = field(default="", kw_only=True)
    method = "plan"

    def __init__(
        self,
        p0: ArrayLike,
        g: ArrayLike,
        nu: float | None,
        *,
        others: ArrayLike = (),
        part_of: str = "",
        w: ArrayLike | None = None,
    ) -> None:
        # A frozen dataclass refuses plain assignments.
        vars(self).update(p0=p0, g=g, nu=nu, others=others, part_of=part_of if w is None else "sa")
        self.__post_init__()

    def __post_init__(self) -> None:
        p0 = finite_array(self.p0, "p0")
        if p0.ndim != 1 or not len(p0):
            raise InputError("p0 needs a value for each step, and g a row for each step.")
        g = _row_for_each_step(self.g, "g", len(p0))
        others = _row_for_each_step(self.others, "others", len(p0))
        vars(self).update(p0=p0, g=g, nu=check_nu(self.nu), others=others)

    def __getitem__(self, t: int) -> Plan:
        return Plan(self.p0[t], self.g[t], self.nu, others=self.others[t])

    @property
    def x(self) -> Array:
        """All the decisions, with each step's vector as a row."""
        return np.column_stack([self.p0, self.g, self.others])

    def price(self) -> float:
        """ν, for the computations that make no sense without one."""
        return self[0].price()

    def act(self, day: Day, t: int, seen: Scenarios, level: Array, errors: Array) -> Outcome:
        """The dispatch of step `t`, from what is `seen` in it, the `level` and the `errors`."""
        idle = Offers(day.battery.bus, quantity=0, price=0)
        return dispatch_with_offers(day, t, self[t], seen, {"charge": idle, "discharge": idle})

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data, ready for JSON."""
        data = {"p0": self.p0.tolist(), "g": self.g.tolist(), "nu": self.nu}
        if self.others.size:
            data["others"] = self.others.tolist()
        if self.part_of:
            data["part_of"] = self.part_of
        return data

    def table(self) -> Table:
        """The plan as a labelled table."""
        rows = [[str(t), *map(number, row)] for t, row in enumerate(self.x)]
        header = ["step", *symbols(self[0])]
        return Table("Day-ahead plan", header, rows, f"nu is {number(self.nu)}.")


def _row_for_each_step(values: ArrayLike, name: str, steps: int) -> Array:
    rows = finite_array(values, name)
    if not rows.size:
        return np.empty((steps, 0))
    if rows.ndim != 2 or len(rows) != steps:
        raise InputError(f"p0 needs a value for each step, and {name} a row for each step.")
    return rows


def plan_at(day: Day, x: Array, nu: float | None) -> DayPlan:
    """The plan that decides `x`, which has a row for each step."""
    return DayPlan(**day.first_stage.split(x), nu=nu)


def plan_each_step(day: Day, method: Callable[[Study], Plan]) -> DayPlan:
    """The plan that one of the paper's alternatives makes, for each step alone."""
    if day.first_stage.is_fixed:
        return plan_at(day, day.first_stage.lower, nu=None)
    return plan_at(day, np.array([method(step).x for step in day.steps]), nu=None)


def made_for(plan: DayPlan, day: Day) -> Day:
    """The day whose model a policy believes in. A plan that has none takes the `day` it runs on."""
    return getattr(plan, "day", day)


def check_plan(day: Day, plan: DayPlan) -> None:
    """Refuse a plan that is not for this `day`, or that breaks a bound."""
    check_day(day)
    steps = len(day.steps)
    if not isinstance(plan, DayPlan) or len(plan.p0) != steps:
        raise InputError(
            f"{day.name} has {steps} steps, and needs a plan for as many. Give it "
            "mg.solve_sa(day).policy, or an mg.DayPlan."
        )
    if plan.part_of and day.battery.energy:
        cure = _WHOLE_POLICY.get(plan.part_of, "It has no policy to run")
        raise InputError(
            f"This is only the day-ahead part of {plan.part_of!r}, so the battery would stay idle. "
            f"{cure}. For an idle battery, give dataclasses.replace(plan, part_of='')."
        )
    _check_same_site(day, made_for(plan, day))
    for t, step in enumerate(day.steps):
        check_feasible(step.microgrid, plan[t])


def _check_same_site(day: Day, believed: Day) -> None:
    """Refuse a `day` on which a policy that was made for the `believed` one has no meaning."""
    if believed.battery.energy != day.battery.energy or believed.hours != day.hours:
        raise InputError("This policy was made for another battery or step. Solve the day anew.")
    for kind in ("load", "renewable"):
        if len(believed.plant.bus_of(kind)) != len(day.plant.bus_of(kind)):
            raise InputError(f"This policy was made for other {kind}s. Solve the day anew.")
    for name in ("power", "efficiency"):
        then = getattr(believed.battery, name)
        now = getattr(day.battery, name)
        if then != now and day.battery.energy:  # it can be run, and keeps this battery's limits
            warnings.warn(
                f"This policy was made for another battery, whose {name} is {then:g} and not "
                f"{now:g}. Solve the day anew for the best one.",
                InputWarning,
                stacklevel=1,
            )


def check_days(day: Day, days: Days) -> None:
    """Refuse `days` that have not the steps of this `day`."""
    steps = len(day.steps)
    if not isinstance(days, Days) or len(days.steps) != steps:
        raise InputError(f"{day.name} needs mg.Days of {steps} steps, such as day.sample(100).")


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
        ahead = day.first_stage.cost(self.plan.x).sum()
        used = battery.worth(self.level[:, 0]) - battery.worth(self.level[:, -1])
        real_time = sum(outcome.cost for outcome in self.outcomes)
        return day.hours * (ahead + real_time) + used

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
        return planned_generation(self.plan) + self.each_step(lambda x: row_sums(x.redispatch))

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
        units = self.day.units
        h = self.day.hours
        columns = {
            f"cost ({units.currency})": self.cost,
            f"energy not served ({units.energy})": h * self.shed.sum(1),
            f"discharged ({units.energy})": h * self.output.clip(0).sum(1),
            f"last level ({units.energy})": self.level[:, -1],
        }
        return ranges(f"Days run: {len(self.days):,}", columns)
