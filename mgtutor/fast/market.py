"""The offers of all actions side by side, as the QP solvers take them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, IntArray, sum_by
from mgtutor.offers import Offers


@dataclass(frozen=True, eq=False)
class Market:
    """A column for each offer that is not empty throughout. One that takes power away has x ≤ 0."""

    bus: IntArray  # (columns,)
    slope: Array  # (columns,)
    price: Array  # (n, columns), as are the bounds
    lower: Array
    upper: Array
    injection: Array  # (n, buses), when no offer is taken
    offer: IntArray  # each column's place among all the offers
    shed: BoolArray  # which columns shed load

    @classmethod
    def of(cls, offers: Mapping[str, Offers], rows: IntArray, injection: Array) -> "Market":
        """The market in some `rows` of the scenarios."""
        counts = [len(x.bus) for x in offers.values()]
        (price, most) = np.empty((2, len(rows), sum(counts)))
        first = 0
        for x in offers.values():
            columns = slice(first, first := first + len(x.bus))
            for table, values in ((price, x.price), (most, x.quantity)):
                table[:, columns] = x.direction * (values[rows] if len(values) > 1 else values)
        at = np.flatnonzero(most.any(0))
        bus = np.concatenate([x.bus for x in offers.values()])[at]
        slope = np.concatenate([x.slope for x in offers.values()])[at]
        shed = np.repeat([name == "shed" for name in offers], counts)[at]
        price = price.take(at, 1)
        most = most.take(at, 1)
        lower = np.minimum(most, 0)
        upper = np.maximum(most, 0)
        return cls(bus, slope, price, lower, upper, injection, at, shed)

    def __getitem__(self, rows: IntArray | slice) -> "Market":
        price = self.price[rows]
        lower = self.lower[rows]
        upper = self.upper[rows]
        return replace(self, price=price, lower=lower, upper=upper, injection=self.injection[rows])

    def injection_after(self, taken: Array) -> Array:
        """What each bus injects once the offers are `taken`."""
        return self.injection + sum_by(self.bus, taken, self.injection.shape[1])
