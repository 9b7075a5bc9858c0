"""Two other ways to run a battery: a rule of thumb, and model predictive control (MPC)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, IntArray
from mgtutor.baselines import plan_mean
from mgtutor.day.clearing import dispatch_with_battery, dispatch_with_offers
from mgtutor.day.model import Day, check_day
from mgtutor.day.plans import DayPlan, plan_each_step
from mgtutor.day.resolution import resolution_of
from mgtutor.offers import Offers
from mgtutor.results.outcome import Outcome
from mgtutor.scenarios import Scenarios
from mgtutor.storage import battery_offers, price_before, reach

_AHEAD = 1e-4  # in typical prices: enough to win a tie
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall evenly between 0 and 1
# One forecast smooths no kinks, so MPC needs more slices than SA. It can afford the most where all
# days share their forecasts.
_MPC_SLICES = 128
_SHARED_MPC_SLICES = 512
# How MPC breaks ties, by too little to matter otherwise. They were set in its favour, by trial.
_KEEP = 1e-5  # in typical prices, added to w
_BUY_LATE = 1e-3  # as a share of w, taken off it


@dataclass(frozen=True, eq=False, repr=False)
class Rule(DayPlan):
    """Stores any surplus, and covers any deficit from the battery first."""

    method = "rule"

    def act(self, day: Day, t: int, seen: Scenarios, level: Array, errors: Array) -> Outcome:
        microgrid = day.steps[t].microgrid
        battery = day.battery
        plan = self[t]
        lost_import = np.where(seen.outage, plan.p0, 0)
        deficit = seen.net_load - microgrid.planned_injection(plan).sum() + lost_import
        to_fill = battery.output(battery.energy - level, day.hours)
        to_empty = battery.output(-level, day.hours)
        output = deficit.clip(to_fill, to_empty).clip(-battery.power, battery.power)[:, None]
        # As offers, these give way where a line has no room for them.
        ahead = _AHEAD * microgrid.price_scale
        bid = np.maximum(seen.sell_price, 0) + ahead
        redispatch_price = microgrid.redispatch_blocks.price.min(initial=np.inf)
        ask = np.minimum(seen.buy_price, redispatch_price) - ahead
        offers = {
            "charge": Offers(battery.bus, np.maximum(-output, 0), -bid[:, None], direction=-1),
            "discharge": Offers(battery.bus, np.maximum(output, 0), ask[:, None]),
        }
        return dispatch_with_offers(day, t, plan, seen, offers)

    def to_dict(self) -> dict[str, Any]:
        """The day-ahead part as plain data."""
        return super().to_dict() | {"part_of": self.method}


def plan_rule(day: Day) -> DayPlan:
    """The plan for the forecast with the battery idle, and a rule of thumb for real time.

    The battery stores any surplus over that plan, and is the first to cover any deficit. The plan
    has no ν, so real time sheds as little as it can.
    """
    check_day(day)
    plan = plan_each_step(day, plan_mean)
    return Rule(plan.p0, plan.g, None, others=plan.others)


@dataclass(frozen=True, eq=False, repr=False)
class Mpc(DayPlan):
    """Each step, solves the rest of the horizon for the updated forecast, and applies the first.

    That problem has one state, the level. So a backward pass along the one forecast solves it,
    up to the size of a slice, and does so for a whole batch of days at once.
    """

    day: Day
    _known: dict[int, Array] = field(default_factory=dict)
    method = "mpc"

    def act(self, day: Day, t: int, seen: Scenarios, level: Array, errors: Array) -> Outcome:
        if len(self.day.chain.nodes) > 1:
            w = self.prices(t, errors, seen.outage)
            state = np.arange(len(seen))
        else:  # the forecast depends on the connection alone, so all days share two tables
            if t not in self._known:
                up_and_down = np.array([False, True])
                self._known[t] = self.prices(t, np.zeros((len(errors), 2)), up_and_down)
            w = self._known[t]
            state = seen.outage.astype(np.intp)
        return dispatch_with_battery(day, t, self[t], seen, level, w, state, battery_offers)

    def to_dict(self) -> dict[str, Any]:
        """The day-ahead part as plain data."""
        return super().to_dict() | {"part_of": self.method}

    def prices(self, t: int | IntArray, errors: Array, outage: BoolArray) -> Array:
        """The price of stored energy after step `t`, if the rest of the day goes as forecast.

        Each column of `errors` makes one forecast, and may have a `t` of its own.
        """
        day = self.day
        n = len(outage)
        slices = _MPC_SLICES if len(day.chain.nodes) > 1 else _SHARED_MPC_SLICES
        slices = max(slices, resolution_of(day).slices)
        if day.has_ratings:
            slices //= 2
        w = np.full((n, slices), day.battery.last_prices(slices))
        if not reach(day, slices):
            return w
        for later in range(len(day.steps) - 1, int(np.min(t)), -1):
            forecast = day.distributions.forecast(later, np.maximum(later - t, 1), errors, outage)
            offset = np.full(n, later * _GOLDEN % 1)  # so that the roundings do not add up
            before = price_before(day, later, self, forecast, w, offset)
            w = np.where(np.reshape(later > t, (-1, 1)), before, w)
        # One forecast makes many plans tie. Of those, the one that keeps its energy is the safest.
        # But on a grid that never fails it is better to buy late, when more is known.
        if not day.distributions.outages.chance and not day.plant.islanded:
            w = w * (1 - _BUY_LATE)
        return w + _KEEP * day.price_scale


def plan_mpc(day: Day, nu: float) -> DayPlan:
    """The plan for the forecast with the battery, and model predictive control for real time.

    Each step it updates the forecast by the errors seen so far, and expects an outage in progress
    to go on for as long as that is more likely than not. It does not expect a new one. Shedding
    is charged at `nu`, both the day before and in real time.
    """
    from mgtutor.day.foresight import plan_for_forecast  # cvxpy is slow to import

    check_day(day)
    plan = plan_for_forecast(day, nu).plan
    return Mpc(plan.p0, plan.g, nu, day, others=plan.others)
