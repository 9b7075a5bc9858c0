"""Problem (4) on a table of a few hundred scenarios, all at once and with no sampling.

This is the saddle point to which (13) converges on that table. A backtest needs thousands of them.
"""

import numpy as np

from mgtutor.base.arrays import Array, BoolArray
from mgtutor.fast.interior_point import Equations, Variables, minimise
from mgtutor.fast.market import Market
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid
from mgtutor.scenarios import Scenarios

_NEARLY_FULL = 0.9  # the share of its rating from which a line is watched
_MOST_ROWS = 30  # the work grows as their cube, and with many more SA is quicker
_ROUNDING = 1e-7  # in typical powers


def best_plan(m: Microgrid, scenarios: Scenarios, limit: float, guess: Plan) -> Plan | None:
    """The cheapest plan whose ELNS over `scenarios` is within `limit`, or None if none was found.

    The prices must allow no arbitrage. A `guess` suggests which lines matter, and others join
    them if the answer overloads one. With dozens of such lines, no plan is looked for.
    """
    rating = m.network.rating
    watched = np.zeros(m.network.lines, dtype=bool)
    flows = m.network.flows(m.net_injection(scenarios) + m.planned_injection(guess))
    while True:
        watched |= (np.abs(flows) > _NEARLY_FULL * rating).any(0)
        if not (found := _solve(m, scenarios, limit, watched)):
            return None
        plan, flows = found
        if (np.abs(flows) <= rating)[:, ~watched].all():
            return plan


def _solve(
    m: Microgrid, scenarios: Scenarios, limit: float, lines: BoolArray
) -> tuple[Plan, Array] | None:
    """The best plan if only some `lines` had ratings, and the flows that follow."""
    net = m.network
    blocks = m.first_stage.blocks
    offers = m.offers(scenarios)
    lowest = m.first_stage.least_supply
    n = len(scenarios)
    power = m.power_scale
    money = m.price_scale
    before = m.net_injection(scenarios) + m.planned_injection(m.first_stage.plan(lowest, nu=0))
    market = Market.of(offers, np.arange(n), before)
    action = np.repeat(list(offers), [len(x.bus) for x in offers.values()])[market.offer]
    trades = np.isin(action, ("buy", "sell"))

    # x is p0 and the output of each block of C. y is the offers taken, then the value of each row.
    bus = np.append(net.reference, m.first_stage.bus[blocks.unit])
    factors = np.vstack([np.ones(net.buses), net.ptdf(np.flatnonzero(lines))])  # (4c), (4d)
    first = list(factors[:, bus])
    second = list(factors[:, market.bus])
    fixed = list(factors @ before.T + np.append(0, net.loop_flows[lines])[:, None])
    ranges = [(-rating, rating) for rating in net.rating[lines]]
    if m.limits_trade(scenarios):
        first.append(np.arange(len(bus)) == 0)
        second.append(trades)
        ranges.append(m.exchange_limits(scenarios))
    for unit in np.flatnonzero(m.capped & (m.g_max > m.g_min)):
        first.append(np.append(False, blocks.unit == 1 + unit))
        second.append(np.isin(market.offer, np.flatnonzero(m.redispatch_blocks.unit == unit)))
        ranges.append((-power, m.g_max[unit] - m.g_min[unit]))
    if len(first) > _MOST_ROWS:
        return None

    # No dispatch has a use for more power than this, so it stands for "no bound".
    sizes = np.nan_to_num(market.upper - market.lower, posinf=0).sum(1) + np.abs(before).sum(1)
    far = 2 * (sizes.max() + blocks.width.sum() + power)

    def variables(price: Array, slope: Array, lower: Array, upper: Array) -> Variables:
        lower, upper = (np.clip(end, -far, far) / power for end in (lower, upper))
        return Variables(price / money, slope * power / money, lower, upper)

    least, most = m.p0_bounds
    x = (
        [m.day_ahead_price, 0, least, most],
        [blocks.price, blocks.slope, 0 * blocks.width, blocks.width],
    )
    y = np.zeros((4, len(market.bus) + len(ranges), n))
    y[:, : len(market.bus)] = np.broadcast_arrays(
        market.price.T, market.slope[:, None], market.lower.T, market.upper.T
    )
    for row, (low, high) in enumerate(ranges, len(market.bus)):
        y[2, row] = low
        y[3, row] = high
    target = np.zeros((len(first), n))
    target[: len(fixed)] -= fixed
    ties = Equations(
        np.array(first),
        np.hstack([second, -np.eye(len(first))[:, 1:]]),
        target / power,
        np.append(market.shed, np.zeros(len(ranges))),
        limit / power,
    )
    if not (found := minimise(variables(*map(np.append, *x)), variables(*y), ties)):
        return None

    planned = power * found[0]
    taken = power * found[1][: len(market.bus)].T
    nu = found[2]
    flows = net.flows(market.injection_after(taken) + np.bincount(bus, planned, net.buses))
    exchange = planned[0] + taken @ trades
    # Buying what every scenario sells again never pays, but at equal prices it is a tie.
    p0 = np.clip(planned[0], exchange.min(), exchange.max())
    added = np.bincount(blocks.unit, planned[1:], len(lowest))
    decided = lowest + np.where(added < _ROUNDING * power, 0, added)
    decided[0] = p0
    return m.first_stage.plan(m.first_stage.nearest(decided), nu * money), flows
