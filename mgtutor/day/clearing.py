"""Problem (9) with a battery, for a batch of days.

A battery makes an offer for each of its slices, and most are far from the margin. So a bisection
along the site's supply curve finds the one slice that matters. Only the days on which that
overloads a line go to the network code, with all of the offers.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mgtutor.base.arrays import Array, IntArray, row_sums, sum_by
from mgtutor.day.model import Day, Storage
from mgtutor.day.resolution import has_ratings
from mgtutor.fast.congestion import overloads
from mgtutor.fast.dispatch import take_offers
from mgtutor.fast.limits import left_by_plan
from mgtutor.fast.supply_curve import SupplyCurve
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid
from mgtutor.offers import Offers
from mgtutor.results.outcome import Outcome, no_dispatch, outcome_of
from mgtutor.scenarios import Scenarios

TIE = 1e-9
"""By this many typical prices a battery must gain before it moves."""
_ROWS = 16_384  # the most scenarios that go to the network code at once


class _Site:
    """One step's scenarios without the battery: what they lack, and what they offer."""

    def __init__(self, m: Microgrid, plan: Plan, scenarios: Scenarios, power: float) -> None:
        self.offers = m.offers(scenarios)
        left, self.forced = left_by_plan(m, plan, scenarios, self.offers)
        shed = replace(left["shed"], price=left["shed"].price + plan.price())
        self.injection = m.net_injection(scenarios) + m.planned_injection(plan)
        if self.forced is not None:
            self.injection[:, m.network.reference] += self.forced
        self.deficit = -row_sums(self.injection)
        self.curve = SupplyCurve({**left, "shed": shed}, np.abs(self.deficit) + power)
        dearest = shed.price.max() + (shed.slope * shed.quantity).max()
        self.beyond = 2 * max(dearest, *(np.abs(x.price).max(initial=0) for x in left.values()))


def dispatch_with_battery(
    day: Day,
    t: int,
    plan: Plan,
    scenarios: Scenarios,
    level: Array,
    w: Array,
    state: IntArray,
    battery_offers: Callable[[Day, Array, Array], Mapping[str, Offers]],
) -> Outcome:
    """(9) in step `t`, where each day's slices are priced by the row of `w` for its `state`."""
    m = day.steps[t].microgrid
    battery = day.battery
    site = _Site(m, plan, scenarios, battery.power)
    output, low, high = _bisect(day, site, level, w, state, TIE * m.price_scale)
    price = site.curve.price(site.deficit - output, site.beyond)
    price = np.minimum(np.maximum(price, low), high)
    taken = site.curve.taken(price, site.deficit - output)

    injection = site.injection
    injection[:, battery.bus] += output
    for name, x in site.offers.items():
        injection += x.direction * sum_by(x.bus, taken[name], m.network.buses)
    if np.abs(row_sums(injection)).max() > 1e-4 * (m.power_scale + battery.power):
        raise no_dispatch()
    if site.forced is not None:
        taken["buy"] = taken["buy"] + np.maximum(site.forced, 0)[:, None]
        taken["sell"] = taken["sell"] - np.minimum(site.forced, 0)[:, None]
    flows = m.network.flows(injection)
    lmp = price[:, None].repeat(m.network.buses, 1)

    if len(rows := np.flatnonzero((overloads(m, flows) > 0).any(1))):
        some = scenarios[rows]
        offers = battery_offers(day, level[rows], w[state[rows]])
        exact = take_offers(m, plan, some, m.offers(some) | dict(offers))
        flows[rows] = exact.flows
        lmp[rows] = exact.lmp
        output[rows] = battery_output(exact)
        for name, values in taken.items():
            values[rows] = exact.taken[name]
    return _settled(m, battery, scenarios, site.offers, taken, output, flows, lmp)


def dispatch_with_offers(
    day: Day, t: int, plan: Plan, scenarios: Scenarios, battery_offers: Mapping[str, Offers]
) -> Outcome:
    """(9) in step `t`, with any offers to "charge" and to "discharge"."""
    m = day.steps[t].microgrid
    found = take_offers(m, plan, scenarios, (offers := m.offers(scenarios)) | dict(battery_offers))
    taken = {name: found.taken[name] for name in offers}
    output = battery_output(found)
    return _settled(m, day.battery, scenarios, offers, taken, output, found.flows, found.lmp)


def battery_output(outcome: Outcome) -> Array:
    """Discharge less charge, in each scenario."""
    return row_sums(outcome.taken["discharge"]) - row_sums(outcome.taken["charge"])


def _settled(
    m: Microgrid,
    battery: Storage,
    scenarios: Scenarios,
    offers: Mapping[str, Offers],
    taken: Mapping[str, Array],
    output: Array,
    flows: Array,
    lmp: Array,
) -> Outcome:
    """The outcome with the battery at its true cost. The price of stored energy is never paid."""
    own = {"charge": Offers(battery.bus, 0, 0), "discharge": Offers(battery.bus, 0, battery.wear)}
    charge, discharge = (np.maximum(x, 0)[:, None] for x in (-output, output))
    taken = {**taken, "charge": charge, "discharge": discharge}
    return outcome_of(m, scenarios, {**offers, **own}, taken, flows, lmp)


def _bisect(
    day: Day, site: _Site, level: Array, w: Array, state: IntArray, tie: float
) -> tuple[Array, Array, Array]:
    """The battery's output, and the least and the greatest price that go with it.

    The slices are rungs from empty to full, and the one that holds the level is cut in two there.
    The level climbs a rung while the site can spare the power at that rung's price.
    """
    battery = day.battery
    count = w.shape[1]
    k = day.battery.one_way
    size = battery.energy / count
    own = np.minimum(level / (size or 1), count - 1).astype(np.intp)
    first = state * count
    asks = (w / k + (battery.wear + tie)).ravel()
    bids = (k * w - tie).ravel()
    floor = bids.take(first + own) + 2 * tie  # so that it never charges and discharges at once

    def rung(r: IntArray) -> tuple[Array, Array]:
        """A rung's price, and the battery's output if the level ends at its foot."""
        j = r - (above := r > own)
        ask = np.maximum(asks.take(at := first + j, mode="clip"), floor)
        stored = (j * size - level) * (r != own + 1)
        output = np.minimum(battery.output(stored, day.hours), battery.power)
        return np.where(above, bids.take(at, mode="clip"), ask), np.maximum(output, -battery.power)

    climbed = np.zeros(len(level), np.intp)  # how many of the count + 1 rungs it steps onto
    for stride in 2 ** np.arange((count + 1).bit_length())[::-1]:
        price, output = rung(r := climbed + (stride - 1))
        climbed += stride * ((site.curve.supply(price) + output > site.deficit) & (r <= count))
    (high, most) = rung(np.maximum(climbed - 1, 0))
    (low, least) = rung(climbed)
    wanted = site.deficit - site.curve.supply(high)
    low = np.where((wanted > least) & (climbed > 0), high, np.where(climbed > count, -np.inf, low))
    output = np.minimum(np.maximum(wanted, least), most)
    return output, low, np.where(climbed > 0, high, np.inf)


def nodal_price(day: Day, t: int, plan: Plan, scenarios: Scenarios, output: Array) -> Array:
    """The price at the battery's bus in step `t`, if its output were each of `output`, (n, k).

    It is infinite where the site cannot give or take that much at any price.
    """
    m = day.steps[t].microgrid
    battery = day.battery
    site = _Site(m, plan, scenarios, battery.power)
    price = site.curve.prices(site.deficit[:, None] - output, site.beyond)
    needed = np.flatnonzero(np.abs(output) <= battery.power) if has_ratings(day) else ()
    for first in range(0, len(needed), _ROWS):
        at = np.asarray(needed[first : first + _ROWS])
        some = scenarios[at // output.shape[1]]
        x = output.take(at)[:, None]
        # Offers that cannot be refused, unless the network has no room for them.
        forced = {
            "charge": Offers(battery.bus, np.maximum(-x, 0), -site.beyond, direction=-1),
            "discharge": Offers(battery.bus, np.maximum(x, 0), -site.beyond),
        }
        price.put(at, take_offers(m, plan, some, m.offers(some) | forced).lmp[:, battery.bus])
    refused = price * np.sign(output) < -0.999 * site.beyond
    return np.where(refused, np.copysign(np.inf, price), price.clip(-site.beyond, site.beyond))
