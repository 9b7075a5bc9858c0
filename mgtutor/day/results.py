"""What SA returns for a day, and the price of stored energy as a table."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, IntArray, finite_array
from mgtutor.base.errors import InputError
from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import Table, Tabular, number, short
from mgtutor.base.units import Units
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan
from mgtutor.results.assumptions import Result, labels

_MOST_ROWS = 48  # of a table of prices: about a screen
_NAMED_UNITS = 4  # a table with more generators than this adds them up


def clock(hours: float) -> str:
    """A time since the horizon began.

    >>> clock(0), clock(18.5), clock(24)
    ('00:00', '18:30', '24:00')
    """
    return "{:02}:{:02}".format(*divmod(round(60 * hours), 60))


def price_in_words(nu: float, half_width: float, units: Units) -> str:
    """ν, and how well it is known."""
    if half_width == np.inf:
        return (
            f"about {number(nu, 2)} {units.price}, but poorly determined: the ELNS hardly responds"
        )
    if not nu and not half_width:
        return "0, because the cheapest policy already keeps within the limit"
    return f"{Estimate(nu, half_width)} {units.price}"


def plan_table(day: Day, plan: DayPlan) -> Table:
    """The day-ahead plan by the devices' names, with a row for each step in which it changes."""
    m = day.plant
    names = labels(m, "generator")
    g = plan.g
    if len(names) > _NAMED_UNITS:
        names = ["sum of g"]
        g = g.sum(1, keepdims=True)
    names = ["p0, bought day-ahead", *names, *m.first_stage.other_names]
    x = np.column_stack([plan.p0, g, plan.others])
    x[np.abs(x) < 1e-4 * m.power_scale] = 0  # far below what the steps of (13) resolve
    rows = [[clock(t * day.hours), *map(number, row)] for t, row in enumerate(x)]
    rows = [next(same) for _, same in groupby(rows, key=lambda row: row[1:])]
    header = ["from", *(f"{name} ({m.power_unit})" for name in names)]
    return Table(f"Day-ahead plan for {day.name}", header, rows)


@dataclass(frozen=True, eq=False, repr=False)
class EnergyPrices(Tabular):
    """The price of stored energy in one state: what one more unit in the battery would save.

    Attributes
    ----------
    w : (steps, slices)
        That price at the end of each step, in each slice from empty to full.
    times : (steps,)
        The hour at which each step ends.
    edges : (slices + 1,)
        The levels between which the slices lie.
    state : str
        What is known, in words.
    """

    w: Array
    times: Array
    edges: Array
    state: str
    units: Units

    @classmethod
    def of(cls, day: Day, w: Array, outage: bool, error: float) -> "EnergyPrices":
        """The prices in one state of a policy's table `w`."""
        chain = day.chain
        battery = day.battery
        if not battery.energy:
            raise InputError(f"{day.name} stores no energy. Add a [[battery]] to give it a price.")
        if outage and chain.sides == 1:
            raise InputError(f"{day.name} has no outages. Give it a grid.outage_chance.")
        node = int(np.abs(chain.nodes - finite_array(error, "error")).argmin())
        known = []
        if chain.sides > 1:
            known.append("the grid is down" if outage else "the grid is up")
        if len(chain.nodes) > 1:
            z = round(chain.nodes[node], 1)
            side = "above" if z > 0 else "below"
            where = f"{abs(z):g} standard deviations {side}" if z else "at"
            known.append(f"the net load runs {where} its forecast")
        times = day.hours * np.arange(1.0, len(w) + 1)
        edges = np.linspace(0, battery.energy, w.shape[2] + 1)
        prices = w[:, node + len(chain.nodes) if outage else node]
        return cls(prices, times, edges, " and ".join(known), day.units)

    def at(self, levels: Array) -> Array:
        """The price at some `levels`, (steps, levels)."""
        return self.w[:, np.searchsorted(self.edges[1:-1], levels, side="right")]

    def to_dict(self) -> dict[str, Any]:
        """The prices at eleven levels as plain data, ready for JSON."""
        levels = np.linspace(0, self.edges[-1], 11)
        at = {"hours": self.times.tolist(), "levels": levels.tolist()}
        return at | {"prices": self.at(levels).tolist(), "state": self.state}

    def table(self) -> Table:
        """The prices by hour, at five levels."""
        levels = np.linspace(0, self.edges[-1], 5)
        header = ["at", *(f"{short(level)} {self.units.energy}" for level in levels)]
        every = math.ceil(len(self.times) / _MOST_ROWS)
        prices = self.at(levels)
        rows = [
            [clock(self.times[t]), *(number(price, 3) for price in prices[t])]
            for t in range(every - 1, len(prices), every)
        ]
        title = f"The price of stored energy ({self.units.price}), by level"
        return Table(title, header, rows, self.state and f"This is while {self.state}.")


class DayTrace(NamedTuple):
    """ν at each iteration, the cost and ELNS of its days, and the days simulated by then."""

    nu: Array
    cost: Array
    elns: Array
    scenarios: IntArray


@dataclass(frozen=True, eq=False, repr=False)
class DaySolution(Result):
    """A day's plan with its battery's policy, and how they were found.

    Attributes
    ----------
    policy : Policy
        The answer. `plan` is another name for it.
    converged : bool
        Whether SA reached the accuracy asked for, as far as it can tell.
    message : str
        What was reached, and what to do if that was not enough.
    nu_half_width : float
        A rough measure of how far ν may be from its true value. It is infinite if the ELNS
        hardly responds to ν.
    least_elns : Estimate
        The least ELNS that any policy can reach.
    history
        Arrays with an entry for each iteration: `nu`, `cost`, `elns` and `scenarios`.
    scenarios : int
        How many days were simulated.
    """

    policy: Any
    converged: bool
    message: str
    nu_half_width: float
    least_elns: Estimate
    history: DayTrace
    scenarios: int
    method = "sa"

    @property
    def plan(self) -> Any:
        """The `policy`, which holds `p0`, `g` and `nu`."""
        return self.policy

    @property
    def status(self) -> str:
        """Either "converged" or "not converged"."""
        return "converged" if self.converged else "not converged"

    def table(self) -> Table:
        """The plan and the status, as a labelled table."""
        plan = plan_table(self.policy.day, self.policy)
        nu = price_in_words(self.policy.nu, self.nu_half_width, self.assumed.units)
        work = f"iterations: {len(self.history.nu):,}; days: {self.scenarios:,}"
        lines = ["A row holds until the next."] if len(plan.rows) < len(self.policy.p0) else []
        lines += [f"nu, the price of reliability, is {nu}.", self.assumed.beside_nu]
        lines += [f"sa: {self.status} ({work})", self.message]
        return Table(plan.title, plan.header, plan.rows, "\n".join(filter(None, lines)))
