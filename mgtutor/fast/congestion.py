"""Clearing offers for a whole batch, with only the lines that turn out to matter."""

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, sum_by
from mgtutor.fast.active_set import clear_by_active_set
from mgtutor.fast.market import Market
from mgtutor.fast.newton import TOLERANCE, newton
from mgtutor.fast.repeats import distinct_scenarios, pool_offers
from mgtutor.microgrid import Microgrid

# Flat offers get this slope, in units of the study's scales. It breaks ties and moves prices by
# about one part in ten million.
_LEAST_SLOPE = 1e-7
_FAR = 1e6  # stands for "no bound"
_CHUNK_ENTRIES = 200_000


def clear(microgrid: Microgrid, market: Market, taken: Array, price: Array) -> tuple[Array, Array]:
    """How much of each offer to take, (n, offers), and the nodal prices, (n, buses).

    The search starts from a guess: the offers `taken` at one `price` for the whole grid.
    """
    if repeated := distinct_scenarios(market):
        rows, kind = repeated
        answer, lmp = clear(microgrid, market[rows], taken[rows], price[rows])
        return answer[kind], lmp[kind]
    if pooled := pool_offers(market):
        smaller, pool, share = pooled
        answer, lmp = clear(microgrid, smaller, sum_by(pool, taken, len(smaller.bus)), price)
        return answer.take(pool, 1) * share, lmp

    answer = np.empty_like(taken)
    lmp = np.empty_like(market.injection)
    # Start at a price at which no unlimited offer is taken without limit.
    floor = market.price.max(1, initial=-np.inf, where=np.isinf(market.lower))
    ceiling = market.price.min(1, initial=np.inf, where=np.isinf(market.upper))
    price = np.clip(price, floor, ceiling)
    size = max(1, _CHUNK_ENTRIES // max(len(market.bus), 1))
    for start in range(0, len(taken), size):
        part = slice(start, start + size)
        solved = _add_lines(
            microgrid, market[part], taken[part], price[part], answer[part], lmp[part]
        )
        if not solved.all():
            rest = start + np.flatnonzero(~solved)
            answer[rest], lmp[rest] = clear_by_active_set(microgrid, market[rest])
    return answer, lmp


def overloads(microgrid: Microgrid, flows: Array) -> Array:
    """By how much each flow passes its rating, beyond the solvers' tolerance."""
    excess = np.abs(flows)
    excess -= microgrid.network.rating + 10 * TOLERANCE * microgrid.power_scale
    return excess


def _add_lines(
    microgrid: Microgrid, market: Market, taken: Array, price: Array, answer: Array, lmp: Array
) -> BoolArray:
    """Solve with the lines that any scenario overloads, and again where another is overloaded.

    Fills `answer` and `lmp`, and returns which scenarios were solved.
    """
    network = microgrid.network
    power = microgrid.power_scale
    money = microgrid.price_scale
    solved = np.zeros(len(taken), dtype=bool)
    todo = np.arange(len(taken))
    q = np.maximum(market.slope * power / money, _LEAST_SLOPE)
    y = price[:, None] / money
    x = (y - market.price / money) / q + np.where(q > _LEAST_SLOPE, 0, taken / power)
    lines = np.empty(0, dtype=np.intp)
    overloaded = overloads(microgrid, network.flows(market.injection_after(taken))) > 0

    while True:
        lines = np.append(lines, new := np.flatnonzero(overloaded.any(0)))
        y = np.hstack([y, np.zeros((len(y), len(new)))])
        factors = np.vstack([np.ones(network.buses), network.ptdf(lines)])  # (4c), then (4d)
        b = (market.injection @ factors.T + np.append(0, network.loop_flows[lines])) / -power
        room = np.append(0, network.rating[lines]) / power
        lower = (market.lower / power).clip(-_FAR)
        upper = (market.upper / power).clip(max=_FAR)
        ok = newton(factors.take(market.bus, 1), b, room, q, lower, upper, x, y)

        answer[todo] = taken = np.minimum(np.maximum(x * power, market.lower), market.upper)
        lmp[todo] = money * y @ factors
        overloaded = overloads(microgrid, network.flows(market.injection_after(taken))) > 0
        overloaded[:, lines] = False
        again = ok & overloaded.any(1)
        solved[todo] = ok & ~again
        if not len(go := np.flatnonzero(again)):
            return solved
        todo = todo[go]
        market = market[go]
        x = x[go]
        y = y[go]
        overloaded = overloaded[go]
