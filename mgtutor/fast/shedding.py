"""Two rules for shedding beside the paper's one price: the least, or a price above a threshold."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mgtutor.base.arrays import Array, IntArray
from mgtutor.base.errors import SolverError
from mgtutor.fast.congestion import clear
from mgtutor.fast.market import Market
from mgtutor.microgrid import Microgrid
from mgtutor.offers import Offers


def prohibitive_price(microgrid: Microgrid, offers: Mapping[str, Offers]) -> float:
    """A ν far above the price of any other supply."""
    supplies = [x for action, x in offers.items() if x.direction > 0 and action != "shed"]
    prices = [np.abs(x.price) + x.slope * np.nan_to_num(x.quantity, posinf=0) for x in supplies]
    return 1e3 * max(x.max(initial=microgrid.price_scale) for x in prices)


def shed_least(m: Microgrid, market: Market, taken: Array, lmp: Array, nu: float) -> None:
    """Make sure, in place, that each scenario sheds the least it can, at the least cost.

    A dispatch that minimises cost + ν·shedding is the cheapest of all that shed as much as it
    does. So it is enough to raise `nu` until it sheds no more than a dispatch that ignores cost.
    """
    is_shed = market.shed.astype(float)
    if not len(rows := np.flatnonzero(taken @ is_shed)):
        return
    market = market[rows]
    price = np.broadcast_to(m.price_scale * is_shed, market.price.shape)
    cost_blind = replace(market, slope=0 * is_shed, price=price)
    least = clear(m, cost_blind, np.zeros(price.shape), np.zeros(len(rows)))[0] @ is_shed
    for factor in (1e1, 1e2, 1e3, 1e4):
        again = np.flatnonzero(taken[rows] @ is_shed > least + 1e-6 * m.power_scale)
        if not len(again):
            return
        rows = rows[again]
        least = least[again]
        market = market[again]
        dearer = replace(market, price=market.price + is_shed * nu * (factor - 1))
        taken[rows], lmp[rows] = clear(m, dearer, taken[rows], np.zeros(len(rows)))
    raise SolverError("No price on shedding was high enough to make it as small as it can be.")


def charge_above_threshold(
    m: Microgrid, market: Market, taken: Array, lmp: Array, nu: float, threshold: float
) -> None:
    """Turn, in place, a dispatch at ν = 0 into one that pays `nu` above a value-at-risk threshold.

    A scenario stays as it is if it sheds less than the threshold, and pays the full ν if it then
    still sheds more. Any other sheds the threshold exactly, at some price in between.
    """
    from scipy.optimize.elementwise import find_root

    def excess(price: Array, rows: IntArray) -> Array:
        rows = rows.astype(np.intp)  # find_root passes its arguments on as floats
        priced = market[rows]
        priced.price[:, market.shed] += price[:, None]
        taken[rows], lmp[rows] = clear(m, priced, np.zeros(priced.price.shape), lmp[rows].mean(1))
        return taken[rows] @ market.shed - threshold

    tolerance = 1e-7 * m.power_scale
    rows = np.flatnonzero(taken @ market.shed > threshold + tolerance)
    rows = rows[excess(np.full(len(rows), nu), rows) < -tolerance]
    if len(rows):
        root = find_root(excess, (0.0, nu), args=(rows,), tolerances={"fatol": tolerance})
        if not root.success.all():
            raise SolverError("No price made a scenario shed exactly the plan's allowance.")
        excess(root.x, rows)
