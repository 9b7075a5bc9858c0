"""Problem (4) on a table of a few hundred scenarios, all at once and with no sampling.

This is the saddle point to which (13) converges on that table. A backtest needs thousands of them.
"""

import numpy as np

from mgtutor.base.arrays import Array, BoolArray
from mgtutor.fast.blocks import in_blocks
from mgtutor.fast.interior_point import Equations, Variables, minimise
from mgtutor.fast.market import Market
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid
from mgtutor.scenarios import Scenarios

_NEARLY_FULL = 0.9  # the share of its rating from which a line is watched, to save solving again
_MOST_ROWS = 30  # the work grows as their cube, and with many more SA is quicker
_ROUNDING = 1e-7  # in typical powers. An interior point stays about this far from a bound.


def best_plan(microgrid: Microgrid, scenarios: Scenarios, limit: float, guess: Plan) -> Plan | None:
    """The cheapest plan whose ELNS over `scenarios` is within `limit`, or None if none was found.

    The prices must allow no arbitrage. A `guess` suggests which lines matter, and others join
    them if the answer overloads one. With dozens of such lines, no plan is looked for.
    """
    network = microgrid.network
    watched = np.zeros(network.lines, dtype=bool)
    flows = network.flows(microgrid.net_injection(scenarios) + microgrid.planned_injection(guess))
    while True:
        watched |= (np.abs(flows) > _NEARLY_FULL * network.rating).any(0)
        found = _solve(microgrid, scenarios, limit, watched)
        if not found:
            return None
        plan, flows = found
        if (np.abs(flows) <= network.rating)[:, ~watched].all():
            return plan


def _solve(
    microgrid: Microgrid, scenarios: Scenarios, limit: float, lines: BoolArray
) -> tuple[Plan, Array] | None:
    """The best plan if only some `lines` had ratings, and the flows that follow."""
    network = microgrid.network
    first = microgrid.first_stage
    power = microgrid.power_scale
    money = microgrid.price_scale
    n = len(scenarios)
    blocks, to_x = in_blocks(first)
    lowest = first.plan(first.least_supply, nu=0)
    before = microgrid.net_injection(scenarios) + microgrid.planned_injection(lowest)
    market = Market.of(microgrid.offers(scenarios), np.arange(n), before)
    trades = np.isin(market.action, ("buy", "sell"))

    # A constraint is a row on the blocks and one on the offers. All but the balance have a range.
    factors, used, room = market.rows(network, np.flatnonzero(lines))
    on_blocks = list(factors[:, first.bus] @ to_x)
    on_offers = list(factors[:, market.bus])
    ranges = [(-rating, rating) for rating in room[1:]]
    if microgrid.limits_trade(scenarios):  # on p0 + δ0
        on_blocks.append(to_x[0])
        on_offers.append(trades)
        ranges.append(microgrid.exchange_limits(scenarios))
    headroom = microgrid.g_max - microgrid.g_min
    for unit in np.flatnonzero(microgrid.capped & (headroom > 0)):  # on g + δg
        its_offers = np.flatnonzero(microgrid.redispatch_blocks.unit == unit)
        on_blocks.append(to_x[1 + unit])
        on_offers.append(np.isin(market.offer, its_offers))
        ranges.append((-power, headroom[unit]))
    rows = len(on_blocks)
    if rows > _MOST_ROWS:
        return None

    # y is the offers taken, and then the value of each row that has a range.
    count = len(market.bus)
    y = Variables._make(np.zeros((4, count + len(ranges), n)))
    y.price[:count] = market.price.T
    y.slope[:count] = market.slope[:, None]
    y.lower[:count] = market.lower.T
    y.upper[:count] = market.upper.T
    for i, ends in enumerate(ranges, count):
        y.lower[i], y.upper[i] = ends
    target = np.zeros((rows, n))
    target[: len(room)] = -used.T / power
    equations = Equations(
        first=np.array(on_blocks),
        second=np.hstack([on_offers, -np.eye(rows)[:, 1:]]),
        target=target,
        limited=np.append(market.shed, np.zeros(len(ranges))),
        limit=limit / power,
    )

    # No dispatch has a use for more power than this, so it stands for "no bound".
    sizes = np.nan_to_num(market.upper - market.lower, posinf=0).sum(1) + np.abs(before).sum(1)
    far = 2 * (sizes.max() + first.blocks.width.sum() + power)

    def scaled(variables: Variables) -> Variables:
        lower, upper = np.clip([variables.lower, variables.upper], -far, far) / power
        return Variables(variables.price / money, variables.slope * power / money, lower, upper)

    optimum = minimise(scaled(blocks), scaled(y), equations)
    if not optimum:
        return None

    added = to_x @ (power * optimum.x)
    taken = power * optimum.y[:count].T
    injection = market.injection_after(taken) + np.bincount(first.bus, added, network.buses)
    x = lowest.x + np.where(added < _ROUNDING * power, 0, added)
    # Buying what every scenario sells again never pays, but at equal prices it is a tie.
    exchange = added[0] + taken @ trades
    x[0] = np.clip(added[0], exchange.min(), exchange.max())
    return first.plan(first.nearest(x), optimum.nu * money), network.flows(injection)
