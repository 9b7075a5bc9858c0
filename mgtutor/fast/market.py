"""The offers of all actions side by side, as the QP solvers take them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, IntArray, sum_by
from mgtutor.network import Network
from mgtutor.offers import Offers


class Rows(NamedTuple):
    """The balance (4c), and then (4d) on some lines: |used + factors·δ| ≤ room."""

    factors: Array  # (rows, buses)
    used: Array  # (n, rows), when no offer is taken
    room: Array  # (rows,), and 0 for the balance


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
    action: np.ndarray  # the name of each column's action

    @classmethod
    def of(cls, offers: Mapping[str, Offers], rows: IntArray, injection: Array) -> "Market":
        """The market in some `rows` of the scenarios."""
        counts = [len(x.bus) for x in offers.values()]
        price = np.empty((len(rows), sum(counts)))
        quantity = np.empty(price.shape)
        for x, columns in zip(offers.values(), spans(counts), strict=True):
            # A table with one row holds for every scenario.
            price[:, columns] = x.direction * x.price.take(rows, 0, mode="clip")
            quantity[:, columns] = x.direction * x.quantity.take(rows, 0, mode="clip")
        offered = np.flatnonzero(quantity.any(0))
        quantity = quantity.take(offered, 1)
        return cls(
            bus=np.concatenate([x.bus for x in offers.values()])[offered],
            slope=np.concatenate([x.slope for x in offers.values()])[offered],
            price=price.take(offered, 1),
            lower=np.minimum(quantity, 0),
            upper=np.maximum(quantity, 0),
            injection=injection,
            offer=offered,
            action=np.repeat(list(offers), counts)[offered],
        )

    def __getitem__(self, rows: IntArray | slice) -> "Market":
        return replace(
            self,
            price=self.price[rows],
            lower=self.lower[rows],
            upper=self.upper[rows],
            injection=self.injection[rows],
        )

    @property
    def shed(self) -> BoolArray:
        """Which columns shed load."""
        return self.action == "shed"

    def rows(self, network: Network, lines: IntArray) -> Rows:
        """The constraints on the offers if only these `lines` had ratings."""
        factors = np.vstack([np.ones(network.buses), network.ptdf(lines)])
        used = self.injection @ factors.T + np.append(0, network.loop_flows[lines])
        return Rows(factors, used, np.append(0, network.rating[lines]))

    def injection_after(self, taken: Array) -> Array:
        """What each bus injects once the offers are `taken`."""
        return self.injection + sum_by(self.bus, taken, self.injection.shape[1])


def spans(sizes: Iterable[int]) -> list[slice]:
    """Where parts of these `sizes` lie when they are put end to end."""
    return [slice(start, end) for start, end in pairwise(accumulate(sizes, initial=0))]
