"""The paper's three alternatives, each of which plans for a single scenario."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, sum_by
from mgtutor.fast.dispatch import take_offers
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid, block_offers
from mgtutor.scenarios import Distributions, Scenarios
from mgtutor.study import Study


def plan_mean(study: Study) -> Plan:
    """AM1: the plan that would be best if demand and wind always took their expected values.

    Like the other two alternatives it has no ν, so real time sheds as little as it can.
    """
    return _plan_for(study.microgrid, study.mean_scenario)


def plan_reserve(study: Study, share: float = 0.1) -> Plan:
    """AM2: the mean plan, with a static reserve of `share`·g^max added at every generator."""
    return add_reserve(study.microgrid, plan_mean(study), share)


def add_reserve(m: Microgrid, plan: Plan, share: float = 0.1) -> Plan:
    """`plan`, with `share`·g^max more at every generator that has room."""
    return replace(plan, g=np.clip(plan.g + share * m.g_max, m.g_min, m.g_max))


def plan_worst_case(study: Study) -> Plan:
    """AM3: the plan for no wind, and demand one standard deviation up (1.3·d^B in the paper).

    The paper also takes the worst real-time prices. They change nothing: a plan for a known
    scenario does all of its trading day-ahead.
    """
    mean = study.mean_scenario
    if isinstance(study.sampler, Distributions):
        demand = (1 + study.sampler.demand_spread) * study.sampler.nominal_load
    else:
        demand = mean.demand + study.pilot.demand.std(0)
    return _plan_for(study.microgrid, replace(mean, demand=demand, wind=0 * mean.wind))


ALTERNATIVES: dict[str, Callable[[Study], Plan]] = {
    "mean": plan_mean,
    "reserve": plan_reserve,
    "worst_case": plan_worst_case,
}


class WaitAndSee(NamedTuple):
    """The best decisions x for each scenario if it were known, the cost (4a), and the load shed."""

    x: Array
    cost: Array
    shed: Array


def wait_and_see(m: Microgrid, scenarios: Scenarios, nu: float | None) -> WaitAndSee:
    """Plan each of the `scenarios` as if it were known the day before.

    With nothing uncertain the two stages merge into one market: (9), with all trade at β and the
    day-ahead decisions as further offers.
    """
    first = m.first_stage
    beta = m.day_ahead_price

    # If β lies outside the real-time prices, it pays to trade ahead and undo that in real time.
    # p0 then goes to its bound, where it has one, and the last unit trades at a real-time price.
    nearest_price = np.clip(beta, scenarios.sell_price, scenarios.buy_price)
    bound = np.where(nearest_price < beta, *m.p0_bounds)
    speculates = np.isfinite(bound) & ~np.isclose(nearest_price, beta, rtol=1e-12, atol=0)
    price = np.where(speculates, nearest_price, beta)
    speculated = np.where(speculates, bound, 0)
    known = replace(scenarios, buy_price=price, sell_price=price)

    # A capped unit plans what is cheaper than its redispatch, and leaves the rest to that.
    most = first.most_supply.copy()
    if np.any(m.capped):
        cheaper = m.generation_cost.output_at(m.redispatch_cost.linear, m.g_min, m.g_max)
        most[first.kind == "g"] = np.where(m.capped, cheaper, m.g_max)
        m = replace(m, redispatch_max=np.where(m.capped, m.g_max - cheaper, m.redispatch_max))

    least = first.least_supply
    blocks = first.costs.blocks(least, most)
    offers = {"ahead": block_offers(first.bus, blocks)} | m.offers(known)
    outcome = take_offers(m, first.plan(least, nu), known, offers)
    x = least + sum_by(blocks.unit, outcome.taken["ahead"], len(least))
    x[:, 0] = np.where(speculates, speculated, outcome.trade)
    cost = first.cost(least) + outcome.cost + (beta - price) * speculated
    return WaitAndSee(x, cost, outcome.total_shed)


def _plan_for(microgrid: Microgrid, scenario: Scenarios) -> Plan:
    first = microgrid.first_stage
    x = wait_and_see(microgrid, scenario, nu=None).x[0]
    return first.plan(first.nearest(x), nu=None)
