"""A policy at work: it observes a step, decides it, and keeps what the next step needs to know.

Simulation, a replay and live use all step this one `Controller`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array, finite_array
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, number, short
from mgtutor.base.units import Units
from mgtutor.day.clearing import battery_output
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, check_plan, made_for
from mgtutor.day.results import clock
from mgtutor.microgrid import check_scenarios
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


@dataclass(frozen=True, eq=False)
class State:
    """What a site carries from one step to the next, on each of n days that are run side by side.

    Whatever else a decision leaves behind, such as a month's peak so far or the sets that run, is
    one more field. `Controller.advance` updates it, and `_decide` hands it to the policy.

    Attributes
    ----------
    level : (n,)
        The energy in the battery.
    errors : (errors, n)
        How far each random power lay from its forecast, in standard deviations.

    Before the first step each has one value, which serves all days.
    """

    level: Array
    errors: Array


class Controller:
    """Steps a policy through a day. `Policy.controller` makes one.

    It refuses a plan that breaks a bound, or is for another day or battery.

    Attributes
    ----------
    t : int
        The next step, counted from 0.
    state
        What it carries from step to step: the `level`, and the forecast `errors` last seen.
    """

    def __init__(self, day: Day, plan: DayPlan, level: float | None = None) -> None:
        check_plan(day, plan)
        self._day = day
        self._plan = plan
        self._model = made_for(plan, day).distributions
        self.t = 0
        start = self._checked(day.battery.start if level is None else level)
        self.state = State(level=start, errors=np.zeros(1))

    @property
    def level(self) -> float:
        """The energy in the battery now."""
        return float(self.state.level[0])

    @level.setter
    def level(self, level: float) -> None:
        self.state = replace(self.state, level=self._checked(level))

    def advance(self, seen: Scenarios) -> Outcome:
        """Decide the next step of some days, each from its row of `seen`, and move on."""
        day = self._day
        t = self._next_step()
        check_scenarios(day.plant, seen)
        known = State(
            level=np.full(len(seen), self.state.level),
            errors=self._model.errors_seen(t, seen, self.state.errors),
        )
        outcome = self._decide(seen, known)
        level = day.battery.level_after(known.level, battery_output(outcome), day.hours)
        self.state = replace(known, level=level)
        self.t = t + 1
        return outcome

    def skip(self) -> None:
        """Pass over a step of which nothing is known. The battery rests, and the errors fade."""
        self.t = self._next_step() + 1
        self.state = replace(self.state, errors=self._model.faded(self.state.errors))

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
        self._next_step()
        if not isinstance(demand, Scenarios):
            seen = self._scenario(demand, renewables, buy_price, sell_price, outage)
        elif outage or any(x is not None for x in (renewables, buy_price, sell_price)):
            raise InputError("A scenario is the whole observation. Give it alone, or with level.")
        else:
            seen = demand
        if len(seen) != 1:
            raise InputError(f"A step takes one scenario, not {len(seen):,}.")

        before = self.state
        try:
            if level is not None:
                self.level = level
            outcome = self.advance(seen)
        except Exception:
            self.state = before
            raise
        return self._action(outcome)

    def _decide(self, seen: Scenarios, known: State) -> Outcome:
        """The dispatch of step `t`, from what is `known` once it has been `seen`."""
        return self._plan.act(self._day, self.t, seen, known.level, known.errors)

    def _next_step(self) -> int:
        if self.t >= len(self._day.steps):
            raise InputError(
                f"All {self.t} steps are done. Make a new controller for the next day."
            )
        return self.t

    def _action(self, outcome: Outcome) -> Action:
        """The step that was just decided, as set points."""
        day = self._day
        t = self.t - 1
        return Action(
            charge=float(outcome.taken["charge"].sum()),
            discharge=float(outcome.taken["discharge"].sum()),
            level=self.level,
            exchange=float(self._plan.p0[t] + outcome.trade[0]),
            generation=self._plan.g[t] + outcome.redispatch[0],
            shed=float(outcome.shed.sum()),
            curtailed=float(outcome.curtailed.sum()),
            price=float(outcome.lmp[0, day.battery.bus]),
            outcome=outcome,
            time=clock(t * day.hours),
            units=day.units,
        )

    def _checked(self, level: float) -> Array:
        energy = self._day.battery.energy
        value = finite_array(level, "level")
        if value.ndim or not 0 <= value <= energy:
            raise InputError(f"level must be an energy from 0 to {short(energy)}, not {level}.")
        return np.array([value])

    def _scenario(
        self,
        demand: Readings,
        renewables: Readings | None,
        buy_price: float | None,
        sell_price: float | None,
        outage: bool,
    ) -> Scenarios:
        """The readings as a scenario."""
        expected = self._day.steps[self.t].mean_scenario
        buy = expected.buy_price if buy_price is None else finite_array(buy_price, "buy_price")
        sell = expected.sell_price if sell_price is None else finite_array(sell_price, "sell_price")
        # A price that is only expected may not cross one that was given.
        if sell_price is None:
            sell = np.minimum(sell, buy)
        elif buy_price is None:
            buy = np.maximum(buy, sell)
        loads = self._readings(demand, "load", "demand", expected.demand)
        wind = self._readings(renewables, "renewable", "renewables", expected.wind)
        return Scenarios(loads, wind, buy, sell, outage)

    def _readings(self, given: Any, kind: str, argument: str, expected: Array) -> Array:
        """One row with the power of each device of a `kind`."""
        names = self._day.plant.names_of(kind)
        if given is None and not expected.any():
            return expected
        if isinstance(given, Mapping) and all(names) and set(given) == set(names):
            given = [given[name] for name in names]
        if given is None or isinstance(given, Mapping) or np.size(given) != len(names):
            listed = ", ".join(names) if all(names) else "one for each bus, then the named ones"
            raise InputError(f"{argument} needs {len(names)} value(s): {listed}.")
        return finite_array(given, argument).reshape(1, -1)
