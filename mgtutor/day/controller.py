"""A policy at work on one real day, an observation at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array, finite_array
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, number, short
from mgtutor.base.units import Units
from mgtutor.day.clearing import battery_output
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan
from mgtutor.day.results import clock
from mgtutor.results.outcome import Outcome
from mgtutor.scenarios import Scenarios

Readings = ArrayLike | Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Action(Tabular):
    """What to do in one step.

    Attributes
    ----------
    charge, discharge : float
        The battery's power. At most one is above 0.
    level : float
        The energy that it then holds at the end of the step.
    exchange : float
        p0 + δ0, the power that flows in from the grid.
    generation : (generators,)
        g + δg.
    shed, curtailed : float
        The load not served, and the renewable output not used.
    price : float
        The price of power at the battery's bus.
    outcome : Outcome
        The whole dispatch, device by device.
    """

    charge: float
    discharge: float
    level: float
    exchange: float
    generation: Array
    shed: float
    curtailed: float
    price: float
    outcome: Outcome
    time: str
    units: Units

    def table(self) -> Table:
        """The action, as a labelled table."""
        powers = ["charge", "discharge", "exchange", "generation", "shed", "curtailed"]
        rows = [[x, number(np.sum(getattr(self, x))), self.units.power] for x in powers]
        rows.append(["level at the end", number(self.level), self.units.energy])
        rows.append(["price", number(self.price), self.units.price])
        return Table(f"The step from {self.time}", ["action", "value", "unit"], rows)


class Controller:
    """Steps a policy through a day. `Policy.controller` makes one.

    Attributes
    ----------
    t : int
        The next step, counted from 0.
    level : float
        The energy in the battery now.
    """

    def __init__(self, day: Day, plan: DayPlan, level: float | None = None) -> None:
        self._day = day
        self._plan = plan
        self._errors = np.zeros(1)
        self.t, self.level = 0, day.battery.start if level is None else self._checked(level)

    def step(
        self,
        demand: Readings | Scenarios,
        renewables: Readings | None = None,
        *,
        buy_price: float | None = None,
        sell_price: float | None = None,
        outage: bool = False,
        level: float | None = None,
    ) -> Action:
        """Observe the next step, and decide it. A step that is refused changes nothing.

        Parameters
        ----------
        demand, renewables
            The power of each load and of each renewable: a number, a list in the study's order,
            or a dictionary by name. One row of `Scenarios` may stand for the whole observation.
        buy_price, sell_price
            The real-time prices. By default they are what the study expects.
        outage
            Whether the connection is down.
        level
            The level as measured at the start of the step, if it is not what was computed.
        """
        day = self._day
        t = self.t
        if t == len(day.steps):
            raise InputError(f"All {t} steps are done. Make a new controller for the next day.")
        m = day.steps[t].microgrid
        mean = day.steps[t].mean_scenario
        battery = day.battery
        if not isinstance(seen := demand, Scenarios):
            buy, sell = mean.buy_price, mean.sell_price  # neither may cross a price that is given
            if buy_price is not None:
                sell = np.minimum(sell, buy := finite_array(buy_price, "buy_price"))
            if sell_price is not None:
                sell = finite_array(sell_price, "sell_price")
                buy = np.maximum(buy, sell) if buy_price is None else buy
            loads = self._readings(seen, "load", "demand", mean.demand)
            wind = self._readings(renewables, "renewable", "renewables", mean.wind)
            seen = Scenarios(loads, wind, buy, sell, outage)
        elif outage or any(x is not None for x in (renewables, buy_price, sell_price)):
            raise InputError("A scenario is the whole observation. Give it alone, or with level.")
        if len(seen) != 1:
            raise InputError(f"A step takes one scenario, not {len(seen):,}.")
        m.offers(seen)  # refuses what does not fit
        before = np.array([self._checked(self.level if level is None else level)])
        errors = day.distributions.errors_seen(t, seen, self._errors)
        x = self._plan.act(day, t, seen, before, errors)
        output = battery_output(x)
        after = float(battery.level_after(before, output, day.hours)[0])
        self.t = t + 1
        self.level = after
        self._errors = errors
        return Action(
            charge=float(x.taken["charge"].sum()),
            discharge=float(x.taken["discharge"].sum()),
            level=after,
            exchange=float(self._plan.p0[t] + x.trade[0]),
            generation=self._plan.g[t] + x.redispatch[0],
            shed=float(x.shed.sum()),
            curtailed=float(x.curtailed.sum()),
            price=float(x.lmp[0, battery.bus]),
            outcome=x,
            time=clock(t * day.hours),
            units=m.units,
        )

    def _checked(self, level: float) -> float:
        energy = self._day.battery.energy
        if (value := finite_array(level, "level")).ndim or not 0 <= value <= energy:
            raise InputError(f"level must be an energy from 0 to {short(energy)}, not {level}.")
        return float(value)

    def _readings(self, given: Readings | None, kind: str, label: str, expected: Array) -> Array:
        names = list(self._day.steps[0].microgrid.names_of(kind))
        if given is None and not expected.any():
            return expected
        if isinstance(given, Mapping) and all(names) and set(given) == set(names):
            given = [given[name] for name in names]
        if given is None or isinstance(given, Mapping) or np.size(given) != len(names):  # type: ignore[arg-type]
            listed = ", ".join(names) if all(names) else "one for each bus, then the named ones"
            raise InputError(f"{label} needs {len(names)} value(s): {listed}.")
        return finite_array(given, label).reshape(1, -1)
