"""Offers: the one form in which every real-time action is described.

Buying, redispatch and shedding add power at a bus. Selling, curtailing and dumping take it away.
In this form problem (9) is a market: take the cheapest offers that balance the grid and overload
no line. `Microgrid.offers` lists the actions, and no solver of (9) knows them in any other way.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array, IntArray, row_sums


@dataclass(frozen=True, eq=False, init=False)
class Offers:
    """The k offers of one action. Taking x of one, up to its quantity, costs price·x + slope·x²/2.

    Attributes
    ----------
    bus : (k,)
        The position of each offer's bus.
    quantity, price : (scenarios, k), or a shape that broadcasts to it
        A quantity may be infinite. A negative price is an income.
    slope : (k,)
        How fast the marginal cost rises.
    direction : +1 or −1
        Whether x is added at the bus or taken away.

    Examples
    --------
    >>> diesel = Offers(bus=[3], quantity=2.0, price=70.0, slope=10.0)
    >>> diesel.cost(np.array([[0.0], [1.0]]))
    array([ 0., 75.])
    """

    bus: IntArray
    quantity: Array
    price: Array
    slope: Array
    direction: int

    def __init__(
        self,
        bus: ArrayLike,
        quantity: ArrayLike,
        price: ArrayLike,
        slope: ArrayLike = 0.0,
        direction: int = 1,
    ) -> None:
        at = np.array(bus, np.intp, ndmin=1)
        vars(self).update(  # a frozen dataclass refuses plain assignments
            bus=at,
            quantity=np.array(quantity, float, ndmin=2, copy=None),
            price=np.array(price, float, ndmin=2, copy=None),
            slope=np.zeros(len(at)) + np.asarray(slope),
            direction=direction,
        )

    def cost(self, x: Array) -> Array:
        """The cost in each scenario of taking `x`, of shape (scenarios, k)."""
        total = row_sums(x)
        one_price = self.price.shape[1] == 1
        cost = total * self.price[:, 0] if one_price else row_sums(x * self.price)
        if self.slope.any():
            rows = np.flatnonzero(total > 0)  # few scenarios shed, so this saves most of the work
            cost[rows] += x[rows] ** 2 @ self.slope / 2
        return cost
