"""Problem (9) with a battery, for a batch of days.

A battery makes an offer for each of its slices, and most are far from the margin. So a bisection
along the site's supply curve finds the one slice that matters. Only the days on which that
overloads a line go to the network code, with all of the offers.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, IntArray, row_sums, sum_by
from mgtutor.day.model import Day
from mgtutor.fast.congestion import overloads
from mgtutor.fast.dispatch import take_offers
from mgtutor.fast.limits import add_forced_trade, left_by_plan
from mgtutor.fast.supply_curve import SupplyCurve
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid
from mgtutor.offers import Offers
from mgtutor.results.outcome import Outcome, no_dispatch, outcome_of
from mgtutor.scenarios import Scenarios

TIE = 1e-9
"""By this many typical prices a battery must gain before it moves."""
_ROWS = 16_384  # the most scenarios that go to the network code at once, for memory's sake
_IMBALANCE = 1e-4  # of the powers at stake: far above rounding, so more means no feasible dispatch


class _WithoutBattery:
    """One step's scenarios without the battery: their `deficit`, and the `curve` that can meet it.

    `beyond` is a price beyond that of any offer.
    """

    def __init__(
        self, microgrid: Microgrid, plan: Plan, scenarios: Scenarios, power: float
    ) -> None:
        self.offers = microgrid.offers(scenarios)
        left, self.forced = left_by_plan(microgrid, plan, scenarios, self.offers)
        shed = replace(left["shed"], price=left["shed"].price + plan.price())
        self.injection = microgrid.net_injection(scenarios) + microgrid.planned_injection(plan)
        if self.forced is not None:
            self.injection[:, microgrid.network.reference] += self.forced
        self.deficit = -row_sums(self.injection)
        self.curve = SupplyCurve({**left, "shed": shed}, np.abs(self.deficit) + power)
        dearest_shedding = shed.price.max() + (shed.slope * shed.quantity).max()
        dearest_offer = max(np.abs(offers.price).max(initial=0) for offers in left.values())
        self.beyond = 2 * max(dearest_shedding, dearest_offer)


class _Crossing(NamedTuple):
    """The battery's output where its curve meets the site's, and the prices that go with it."""

    output: Array
    least_price: Array
    most_price: Array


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
    microgrid = day.steps[t].microgrid
    network = microgrid.network
    battery = day.battery

    # First as if no line could be full.
    site = _WithoutBattery(microgrid, plan, scenarios, battery.power)
    output, least_price, most_price = _crossing(day, site, level, w, state, microgrid.price_scale)
    price = site.curve.price(site.deficit - output, site.beyond)
    price = np.minimum(np.maximum(price, least_price), most_price)
    taken = site.curve.taken(price, site.deficit - output)

    injection = site.injection
    injection[:, battery.bus] += output
    for name, offers in site.offers.items():
        injection += offers.direction * sum_by(offers.bus, taken[name], network.buses)
    at_stake = microgrid.power_scale + battery.power + np.abs(site.deficit).max()
    if np.abs(row_sums(injection)).max() > _IMBALANCE * at_stake:
        raise no_dispatch()
    add_forced_trade(taken, site.forced)
    flows = network.flows(injection)
    lmp = price[:, None].repeat(network.buses, axis=1)

    # Then again, with the network, for the days on which that overloads a line.
    rows = np.flatnonzero((overloads(microgrid, flows) > 0).any(1))
    if len(rows):
        congested = scenarios[rows]
        own = battery_offers(day, level[rows], w[state[rows]])
        exact = take_offers(microgrid, plan, congested, {**microgrid.offers(congested), **own})
        flows[rows] = exact.flows
        lmp[rows] = exact.lmp
        output[rows] = battery_output(exact)
        for name, values in taken.items():
            values[rows] = exact.taken[name]
    return _at_true_cost(day, t, scenarios, site.offers, taken, output, flows, lmp)


def dispatch_with_offers(
    day: Day, t: int, plan: Plan, scenarios: Scenarios, battery_offers: Mapping[str, Offers]
) -> Outcome:
    """(9) in step `t`, with any offers to "charge" and to "discharge"."""
    microgrid = day.steps[t].microgrid
    offers = microgrid.offers(scenarios)
    found = take_offers(microgrid, plan, scenarios, {**offers, **battery_offers})
    taken = {name: found.taken[name] for name in offers}
    output = battery_output(found)
    return _at_true_cost(day, t, scenarios, offers, taken, output, found.flows, found.lmp)


def battery_output(outcome: Outcome) -> Array:
    """Discharge less charge, in each scenario."""
    return row_sums(outcome.taken["discharge"]) - row_sums(outcome.taken["charge"])


def _at_true_cost(
    day: Day,
    t: int,
    scenarios: Scenarios,
    offers: Mapping[str, Offers],
    taken: Mapping[str, Array],
    output: Array,
    flows: Array,
    lmp: Array,
) -> Outcome:
    """The outcome in which the battery costs its wear. The price of stored energy is never paid."""
    offers = {
        **offers,
        "charge": Offers(day.battery.bus, quantity=0, price=0),
        "discharge": Offers(day.battery.bus, quantity=0, price=day.battery.wear),
    }
    taken = {
        **taken,
        "charge": np.maximum(-output, 0)[:, None],
        "discharge": np.maximum(output, 0)[:, None],
    }
    return outcome_of(day.steps[t].microgrid, scenarios, offers, taken, flows, lmp)


def _crossing(
    day: Day, site: _WithoutBattery, level: Array, w: Array, state: IntArray, price_scale: float
) -> _Crossing:
    """Where the battery's offers, as `storage.battery_offers` makes them, meet the site's curve.

    From empty to full the battery has a segment for each slice, and two for the slice that holds
    the level: one below it, and one above. Segments below the level have an ask, and those above
    it a bid. The level ends in the last segment at whose price the site can spare the power.
    """
    battery = day.battery
    count = w.shape[1]
    size = battery.energy / count
    current = battery.slice_of(level, count)
    first_above = current + 1
    tie = TIE * price_scale
    asks = (w / battery.one_way + (battery.wear + tie)).ravel()
    bids = (battery.one_way * w - tie).ravel()
    row_start = state * count
    least_ask = bids.take(row_start + current) + 2 * tie  # so that it never does both at once

    def price_and_output(segment: IntArray) -> tuple[Array, Array]:
        """A segment's price, and the battery's output if the level ends at its foot."""
        is_above = segment > current
        j = segment - is_above  # its slice
        entry = row_start + j
        ask = np.maximum(asks.take(entry, mode="clip"), least_ask)
        bid = bids.take(entry, mode="clip")
        stored = j * size - level
        stored[segment == first_above] = 0  # its foot is the level itself
        output = np.minimum(battery.output(stored, day.hours), battery.power)
        return np.where(is_above, bid, ask), np.maximum(output, -battery.power)

    # A bisection, on all days at once, for how many segments end up with energy in them.
    used = np.zeros(len(level), np.intp)
    for stride in 2 ** np.arange((count + 1).bit_length())[::-1]:
        segment = used + (stride - 1)
        price, output = price_and_output(segment)
        can_spare = site.curve.supply(price) + output > site.deficit
        used += stride * (can_spare & (segment <= count))  # np.where is slower, and this is hot

    last_price, most_output = price_and_output(np.maximum(used - 1, 0))
    next_price, least_output = price_and_output(used)
    wanted = site.deficit - site.curve.supply(last_price)
    output = np.minimum(np.maximum(wanted, least_output), most_output)
    # Within a segment the battery sets the price. Between two, any price between theirs will do.
    is_within = (wanted > least_output) & (used > 0)
    next_price = np.where(used > count, -np.inf, next_price)
    least_price = np.where(is_within, last_price, next_price)
    return _Crossing(output, least_price, np.where(used > 0, last_price, np.inf))


def nodal_price(day: Day, t: int, plan: Plan, scenarios: Scenarios, output: Array) -> Array:
    """The price at the battery's bus in step `t`, if its output were each of `output`, (n, k).

    It is infinite where the site cannot give or take that much at any price.
    """
    microgrid = day.steps[t].microgrid
    battery = day.battery
    site = _WithoutBattery(microgrid, plan, scenarios, battery.power)
    price = site.curve.prices(site.deficit[:, None] - output, site.beyond)

    if day.has_ratings:
        possible = np.flatnonzero(np.abs(output) <= battery.power)
        for first in range(0, len(possible), _ROWS):
            entries = possible[first : first + _ROWS]
            some = scenarios[entries // output.shape[1]]
            given = output.take(entries)[:, None]
            # Offers that cannot be refused, unless the network has no room for them.
            forced = {
                "charge": Offers(battery.bus, np.maximum(-given, 0), -site.beyond, direction=-1),
                "discharge": Offers(battery.bus, np.maximum(given, 0), -site.beyond),
            }
            outcome = take_offers(microgrid, plan, some, microgrid.offers(some) | forced)
            price.put(entries, outcome.lmp[:, battery.bus])

    # An offer that was refused sets the price itself, up to the solver's rounding.
    refused = price * np.sign(output) < -0.999 * site.beyond
    return np.where(refused, np.copysign(np.inf, price), price.clip(-site.beyond, site.beyond))
