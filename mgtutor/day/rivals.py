"""Two other ways to run a battery: a rule of thumb, and model predictive control (MPC)."""

from dataclasses import dataclass, field

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, IntArray
from mgtutor.baselines import plan_mean
from mgtutor.day.clearing import dispatch_with_battery, dispatch_with_offers
from mgtutor.day.model import Day, check_day
from mgtutor.day.plans import DayPlan, plan_each_step
from mgtutor.day.resolution import has_ratings, sizes
from mgtutor.offers import Offers
from mgtutor.results.outcome import Outcome
from mgtutor.scenarios import Scenarios
from mgtutor.storage import battery_offers, price_before, reach

_AHEAD = 1e-4  # in typical prices: enough to win a tie
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False, repr=False)
class Rule(DayPlan):
    """Stores any surplus, and covers any deficit from the battery first."""

    method = "rule"

    def act(self, day: Day, t: int, seen: Scenarios, level: Array, errors: Array) -> Outcome:
        m = day.steps[t].microgrid
        battery = day.battery
        plan = self[t]
        deficit = seen.net_load - m.planned_injection(plan).sum() + plan.p0 * seen.outage
        most = [battery.output(x - level, day.hours) for x in (battery.energy, 0)]
        output = deficit.clip(*most).clip(-battery.power, battery.power)[:, None]
        # As offers, these give way where a line has no room for them.
        ahead = _AHEAD * m.price_scale
        bid = np.maximum(seen.sell_price, 0) + ahead
        ask = np.minimum(seen.buy_price, m.redispatch_blocks.price.min(initial=np.inf)) - ahead
        offers = {
            "charge": Offers(battery.bus, np.maximum(-output, 0), -bid[:, None], direction=-1),
            "discharge": Offers(battery.bus, np.maximum(output, 0), ask[:, None]),
        }
        return dispatch_with_offers(day, t, plan, seen, offers)


def plan_rule(day: Day) -> DayPlan:
    """The plan for the forecast with the battery idle, and a rule of thumb for real time.

    The battery stores any surplus over that plan, and is the first to cover any deficit. The plan
    has no ν, so real time sheds as little as it can.
    """
    check_day(day)
    plan = plan_each_step(day, plan_mean)
    return Rule(plan.p0, plan.g, None)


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
                self._known[t] = self.prices(t, np.zeros((len(errors), 2)), np.arange(2) > 0)
            w = self._known[t]
            state = seen.outage.astype(np.intp)
        return dispatch_with_battery(day, t, self[t], seen, level, w, state, battery_offers)

    def prices(self, t: int | IntArray, errors: Array, outage: BoolArray) -> Array:
        """The price of stored energy after step `t`, if the rest of the day goes as forecast.

        Each column of `errors` makes one forecast, and may have a `t` of its own.
        """
        day = self.day
        n = len(outage)
        slices = max(sizes(day).slices, 128 if len(day.chain.nodes) > 1 else 512)
        slices //= 2 if has_ratings(day) else 1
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
        firm = not (day.distributions.outages.chance or day.steps[0].microgrid.islanded)
        return w * (1 - 10 * _AHEAD * firm) + _AHEAD / 10 * day.price_scale


def plan_mpc(day: Day, nu: float) -> DayPlan:
    """The plan for the forecast with the battery, and model predictive control for real time.

    Each step it updates the forecast by the errors seen so far, and expects an outage in progress
    to go on for as long as that is more likely than not. It does not expect a new one. Shedding
    is charged at `nu`, both the day before and in real time.
    """
    from mgtutor.day.foresight import plan_for_forecast  # cvxpy is slow to import

    check_day(day)
    plan = plan_for_forecast(day, nu).plan
    return Mpc(plan.p0, plan.g, nu, day)
