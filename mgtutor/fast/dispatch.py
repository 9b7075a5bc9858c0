"""Problem (9) for a batch of scenarios: the one function that the day-ahead methods call."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, IntArray, row_sums, sum_by
from mgtutor.base.estimates import cost_scale
from mgtutor.fast.congestion import clear, overloads
from mgtutor.fast.limits import add_forced_trade, left_by_plan
from mgtutor.fast.market import Market, spans
from mgtutor.fast.merit_order import merit_order
from mgtutor.fast.shedding import charge_above_threshold, prohibitive_price, shed_least
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid
from mgtutor.offers import Offers
from mgtutor.results.outcome import Outcome, outcome_of
from mgtutor.scenarios import Scenarios


def dispatch_real_time(microgrid: Microgrid, plan: Plan, scenarios: Scenarios) -> Outcome:
    """Solve the real-time problem (9) in each scenario.

    A merit order settles most scenarios at once. Those that shed load or overload a line go on
    to a QP. Only shedding is unique in (9): where actions tie, any cheapest mix may be returned.

    Parameters
    ----------
    microgrid
        The fixed data.
    plan
        (p0, g), and the price ν added to each unit of load shed.
    scenarios
        The outcomes of ξ.

    Examples
    --------
    >>> import mgtutor as mg
    >>> study = mg.load_study("paper")
    >>> calm = mg.Scenarios(study.microgrid.nominal_load, np.zeros(14), 5000, 1000)
    >>> outcome = dispatch_real_time(study.microgrid, mg.Plan(2.0, [0, 0, 0, 0], nu=7000), calm)
    >>> outcome.trade.round(2), outcome.lam
    (array([0.59]), array([5000.]))
    """
    return take_offers(microgrid, plan, scenarios, microgrid.offers(scenarios))


def take_offers(
    microgrid: Microgrid, plan: Plan, scenarios: Scenarios, offers: Mapping[str, Offers]
) -> Outcome:
    """Problem (9) with these `offers`, among which "shed" is charged the plan's ν."""
    network = microgrid.network
    planned = microgrid.planned_injection(plan)
    offers, forced = left_by_plan(microgrid, plan, scenarios, offers)
    nu = prohibitive_price(microgrid, offers) if plan.nu is None else plan.nu
    if plan.allowance:  # the first units shed are free, so start from no price at all
        nu = 0.0
    priced = {**offers, "shed": replace(offers["shed"], price=offers["shed"].price + nu)}

    def before_offers(rows: IntArray | slice) -> Array:  # for few rows, quicker than a copy of all
        injection = microgrid.net_injection(scenarios, rows)
        injection += planned
        if forced is not None:
            injection[:, network.reference] += forced[rows]
        return injection

    # First a merit order of the flat offers, as if there were no network.
    injection = before_offers(slice(None))
    flat = {name: x for name, x in offers.items() if name != "shed" and not x.slope.any()}
    used, price = merit_order(flat, -row_sums(injection))
    if used:
        bus = np.concatenate([offers[name].bus for name in used])
        signed = np.concatenate([offers[name].direction * x.T for name, x in used.items()])
        injection += sum_by(bus, signed.T, network.buses)
    taken = {name: np.zeros((len(price), len(x.bus))) for name, x in offers.items()} | used
    flows = network.flows(injection)
    lmp = injection  # that table has served, and filling it is quicker than making another
    lmp[:] = price[:, None]

    # That solves (9) unless it overloads a line, or its price would call on another offer.
    unsolved = np.isinf(price)
    for name in offers.keys() - flat.keys():
        unsolved |= priced[name].direction * price > priced[name].price.min(1)
    if np.isfinite(network.rating).any():
        unsolved |= row_sums(np.maximum(overloads(microgrid, flows), 0)) > 0

    # Those scenarios go to a QP, which starts from the merit order's answer.
    rows = np.flatnonzero(unsolved)
    if rows.size:
        market = Market.of(priced, rows, before_offers(rows))
        amounts = np.hstack([x.direction * taken[name][rows] for name, x in offers.items()])
        sheds_at = priced["shed"].price.min()
        start = np.clip(price[rows], market.price.min(1, initial=sheds_at), sheds_at)
        cleared, prices = clear(microgrid, market, amounts[:, market.offer], start)
        if plan.nu is None:
            shed_least(microgrid, market, cleared, prices, nu)
        elif plan.allowance:
            charge_above_threshold(microgrid, market, cleared, prices, plan.nu, plan.allowance)
        amounts[:, market.offer] = np.abs(cleared)
        columns = spans(len(x.bus) for x in offers.values())
        for name, at in zip(offers, columns, strict=True):
            taken[name][rows] = amounts[:, at]
        flows[rows] = network.flows(market.injection_after(cleared))
        lmp[rows] = prices

    add_forced_trade(taken, forced)
    return outcome_of(microgrid, scenarios, offers, taken, flows, lmp)


class Batch(NamedTuple):
    """What the day-ahead methods keep of many outcomes, with one row for each scenario."""

    cost: Array  # with the day-ahead cost
    shed: Array
    prices: Array  # what one more unit of p0, and of each g, saves

    @property
    def cost_scale(self) -> float:
        """What a gap is relative to: the cost, or a fifth of its deviation if that is more."""
        return cost_scale(self.cost.mean(), self.cost.std())


def savings(microgrid: Microgrid, outcome: Outcome) -> Array:
    """What one more unit of each first-stage decision saves in each scenario: λ, then −θ."""
    first = microgrid.first_stage
    saved = outcome.lmp.take(first.bus, 1)
    saved[:, 0] = outcome.lam
    if np.any(microgrid.capped):
        # More g leaves a capped unit that much less redispatch, so it saves that price at most.
        most = np.where(microgrid.capped, microgrid.redispatch_cost.linear, np.inf)
        is_g = first.kind == "g"
        saved[:, is_g] = np.minimum(saved[:, is_g], most)
    return saved


def observe(microgrid: Microgrid, plan: Plan, chunks: Iterable[Scenarios]) -> Batch:
    """Solve (9) in every scenario of `chunks`."""
    cost = []
    shed = []
    prices = []
    for scenarios in chunks:
        outcome = dispatch_real_time(microgrid, plan, scenarios)
        cost.append(outcome.cost + microgrid.day_ahead_cost(plan))
        shed.append(outcome.total_shed)
        prices.append(savings(microgrid, outcome))
    return Batch(np.concatenate(cost), np.concatenate(shed), np.concatenate(prices))
