"""Clearing offers for a whole batch, with only the lines that turn out to matter."""

import numpy as np

from mgtutor.base.arrays import Array, sum_by
from mgtutor.fast.active_set import clear_by_active_set
from mgtutor.fast.market import Market
from mgtutor.fast.newton import TOLERANCE, newton
from mgtutor.fast.repeats import distinct_scenarios, pool_offers
from mgtutor.microgrid import Microgrid

# Flat offers get this slope, in units of the study's scales. It breaks ties and moves prices by
# about one part in ten million.
_LEAST_SLOPE = 1e-7
_FAR = 1e6  # in typical powers. It stands for "no bound", since Newton's method needs finite ones.
_CHUNK_ENTRIES = 200_000  # scenarios × offers at a time, which keeps a table to 1.6 MB
_OVERLOAD = 10 * TOLERANCE  # so that a line which Newton's method has filled counts as within


def clear(microgrid: Microgrid, market: Market, taken: Array, price: Array) -> tuple[Array, Array]:
    """How much of each offer to take, (n, offers), and the nodal prices, (n, buses).

    The search starts from a guess: the offers `taken` at one `price` for the whole grid.
    """
    repeated = distinct_scenarios(market)
    if repeated:
        rows, kind = repeated
        answer, lmp = clear(microgrid, market[rows], taken[rows], price[rows])
        return answer[kind], lmp[kind]
    pooled = pool_offers(market)
    if pooled:
        smaller, pool, share = pooled
        answer, lmp = clear(microgrid, smaller, sum_by(pool, taken, len(smaller.bus)), price)
        return answer.take(pool, 1) * share, lmp

    # Start at a price at which no unlimited offer is taken without limit.
    floor = market.price.max(1, initial=-np.inf, where=np.isinf(market.lower))
    ceiling = market.price.min(1, initial=np.inf, where=np.isinf(market.upper))
    price = np.clip(price, floor, ceiling)
    answer = np.empty_like(taken)
    lmp = np.empty_like(market.injection)
    size = max(1, _CHUNK_ENTRIES // max(len(market.bus), 1))
    for start in range(0, len(taken), size):
        part = slice(start, start + size)
        answer[part], lmp[part] = _clear_chunk(microgrid, market[part], taken[part], price[part])
    return answer, lmp


def overloads(microgrid: Microgrid, flows: Array) -> Array:
    """By how much each flow passes its rating, beyond the solvers' tolerance."""
    excess = np.abs(flows)
    excess -= microgrid.network.rating + _OVERLOAD * microgrid.power_scale
    return excess


def _clear_chunk(
    microgrid: Microgrid, market: Market, taken: Array, price: Array
) -> tuple[Array, Array]:
    """Solve with the lines that any scenario overloads, and again where another is overloaded."""
    network = microgrid.network
    power = microgrid.power_scale
    money = microgrid.price_scale
    # The symbols are those of `newton`, and count in the study's scales.
    q = np.maximum(market.slope * power / money, _LEAST_SLOPE)
    y = price[:, None] / money
    x = (y - market.price / money) / q + np.where(q > _LEAST_SLOPE, 0, taken / power)
    overloaded = overloads(microgrid, network.flows(market.injection_after(taken))) > 0
    lines = np.empty(0, dtype=np.intp)
    answer = np.empty_like(taken)
    lmp = np.empty_like(market.injection)
    todo = np.arange(len(taken))

    while True:
        new_lines = np.flatnonzero(overloaded.any(0))
        lines = np.append(lines, new_lines)
        y = np.hstack([y, np.zeros((len(y), len(new_lines)))])
        factors, used, room = market.rows(network, lines)
        a = factors.take(market.bus, 1)
        lower = (market.lower / power).clip(min=-_FAR)
        upper = (market.upper / power).clip(max=_FAR)
        solved = newton(a, used / -power, room / power, q, lower, upper, x, y)
        taken = np.minimum(np.maximum(x * power, market.lower), market.upper)
        answer[todo] = taken
        lmp[todo] = money * y @ factors
        if not solved.all():
            failed = np.flatnonzero(~solved)
            answer[todo[failed]], lmp[todo[failed]] = clear_by_active_set(microgrid, market[failed])

        overloaded = overloads(microgrid, network.flows(market.injection_after(taken))) > 0
        overloaded[:, lines] = False
        again = np.flatnonzero(solved & overloaded.any(1))
        if not again.size:
            return answer, lmp
        todo = todo[again]
        market = market[again]
        x = x[again]
        y = y[again]
        overloaded = overloaded[again]
