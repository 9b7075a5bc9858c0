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

# A ν of this many times the dearest supply nearly always sheds the least. Where a congested loop
# makes it too low, it is raised by each of the factors in turn.
_PROHIBITIVE = 1e3
_FACTORS = (1e1, 1e2, 1e3, 1e4)
# In typical powers. Each is well above the error of a sum of offers that `clear` gives.
_NEAR_LEAST = 1e-6
_NEAR_THRESHOLD = 1e-7


def prohibitive_price(microgrid: Microgrid, offers: Mapping[str, Offers]) -> float:
    """A ν far above the price of any other supply."""
    supplies = [x for action, x in offers.items() if x.direction > 0 and action != "shed"]
    prices = [np.abs(x.price) + x.slope * np.nan_to_num(x.quantity, posinf=0) for x in supplies]
    return _PROHIBITIVE * max(x.max(initial=microgrid.price_scale) for x in prices)


def shed_least(microgrid: Microgrid, market: Market, taken: Array, lmp: Array, nu: float) -> None:
    """Make sure, in place, that each scenario sheds the least it can, at the least cost.

    A dispatch that minimises cost + ν·shedding is the cheapest of all that shed as much as it
    does. So it is enough to raise `nu` until it sheds no more than a dispatch that ignores cost.
    """
    shed = market.shed
    rows = np.flatnonzero(taken @ shed)
    if not rows.size:
        return
    market = market[rows]
    zeros = np.zeros(market.price.shape)
    price = np.where(shed, microgrid.price_scale, zeros)
    cost_blind = replace(market, slope=zeros[0], price=price)
    blind_taken, _ = clear(microgrid, cost_blind, zeros, zeros[:, 0])
    enough = blind_taken @ shed + _NEAR_LEAST * microgrid.power_scale
    for factor in _FACTORS:
        again = np.flatnonzero(taken[rows] @ shed > enough)
        if not again.size:
            return
        rows = rows[again]
        enough = enough[again]
        market = market[again]
        dearer = replace(market, price=market.price + np.where(shed, nu * (factor - 1), 0))
        taken[rows], lmp[rows] = clear(microgrid, dearer, taken[rows], np.zeros(len(rows)))
    if (taken[rows] @ shed > enough).any():
        raise SolverError("No price on shedding was high enough to make it as small as it can be.")


def charge_above_threshold(
    microgrid: Microgrid, market: Market, taken: Array, lmp: Array, nu: float, threshold: float
) -> None:
    """Turn, in place, a dispatch at ν = 0 into one that pays `nu` above a value-at-risk threshold.

    A scenario stays as it is if it sheds less than the threshold, and pays the full ν if it then
    still sheds more. Any other sheds the threshold exactly, at some price in between.
    """
    from scipy.optimize.elementwise import find_root

    def excess(price: Array, rows: IntArray) -> Array:
        """Dispatch some `rows` again at this `price`, and say what each sheds too much."""
        rows = rows.astype(np.intp)  # find_root passes its arguments on as floats
        priced = market[rows]
        priced.price[:, market.shed] += price[:, None]
        nothing = np.zeros(priced.price.shape)
        taken[rows], lmp[rows] = clear(microgrid, priced, nothing, lmp[rows].mean(1))
        return taken[rows] @ market.shed - threshold

    tolerance = _NEAR_THRESHOLD * microgrid.power_scale
    rows = np.flatnonzero(taken @ market.shed > threshold + tolerance)
    rows = rows[excess(np.full(len(rows), nu), rows) < -tolerance]
    if rows.size:
        root = find_root(excess, (0.0, nu), args=(rows,), tolerances={"fatol": tolerance})
        if not root.success.all():
            raise SolverError("No price made a scenario shed exactly the plan's allowance.")
        excess(root.x, rows)
