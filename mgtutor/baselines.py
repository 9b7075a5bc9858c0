"""The paper's three alternatives, each of which plans for a single scenario."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mgtutor.base.arrays import Array, sum_by
from mgtutor.fast.dispatch import take_offers
from mgtutor.microgrid import Microgrid, Plan, block_offers, project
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


def wait_and_see(
    m: Microgrid, scenarios: Scenarios, nu: float | None
) -> tuple[Array, Array, Array, Array]:
    """The best p0 and g for each scenario if it were known, the cost (4a), and the load shed.

    With nothing uncertain the two stages merge into one market: (9), with all trade at β and the
    generators' day-ahead output as further offers. If β lies outside the real-time prices, p0
    goes to its bound instead, where it has one, and real time trades the difference.
    """
    beta = m.day_ahead_price
    price = np.clip(beta, scenarios.sell_price, scenarios.buy_price)
    bound = np.where(price < beta, *m.p0_bounds)
    speculates = np.isfinite(bound) & ~np.isclose(price, beta, rtol=1e-12, atol=0)
    price = np.where(speculates, price, beta)
    bound = np.where(speculates, bound, 0)
    known = replace(scenarios, buy_price=price, sell_price=price)

    # A capped unit plans what is cheaper than its redispatch, and leaves the rest to that.
    cheaper = m.generation_cost.output_at(m.redispatch_cost.linear, m.g_min, m.g_max)
    top = np.where(m.capped, cheaper, m.g_max)
    if np.any(m.capped):
        m = replace(m, redispatch_max=np.where(m.capped, m.g_max - top, m.redispatch_max))
    least = Plan(0, m.g_min, nu)
    blocks = m.generation_cost.blocks(m.g_min, top)

    outcome = take_offers(m, least, known, {"generate": block_offers(m, blocks)} | m.offers(known))
    g = m.g_min + sum_by(blocks.unit, outcome.taken["generate"], len(m.g_min))
    cost = m.day_ahead_cost(least) + outcome.cost + (beta - price) * bound
    p0 = np.where(speculates, bound, outcome.trade)
    return p0, np.minimum(g, m.g_max), cost, outcome.total_shed


def _plan_for(microgrid: Microgrid, scenario: Scenarios) -> Plan:
    p0, g, _, _ = wait_and_see(microgrid, scenario, nu=None)
    return project(microgrid, Plan(p0[0], g[0], nu=None))
