"""The supply curve of each scenario, for a grid on which no line is full.

A merit order answers one question. A battery asks many of the same offers, and this answers them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mgtutor.base.arrays import Array, IntArray, row_sums
from mgtutor.offers import Offers

_FEW = 12
# A price that rises by less than this share of itself, as shedding's can at a very high ν, has too
# few digits left to tell how much is taken. Such an offer counts as flat.
_LEAST_RISE = 1e-8


class SupplyCurve:
    """What `offers` supply at each price, less what they take away.

    An unlimited offer is cut off where it could no longer matter to a quantity within ±`reach`.
    """

    def __init__(self, offers: Mapping[str, Offers], reach: Array) -> None:
        # Giving up an offer to take power away supplies power too. At equal prices that is first.
        names = [name for name in reversed(list(offers)) if offers[name].direction < 0]
        names += [name for name in offers if offers[name].direction > 0]
        self._offers = offers
        self._n = len(reach)
        self._parts: list[tuple[str, Array, bool]] = []
        rows: list[tuple[Any, Any, float, bool]] = []
        for name in names:
            x = offers[name]
            k = len(offers[name].bus)
            quantity = x.quantity if x.quantity.shape[1] == k else x.quantity.repeat(k, 1)
            if not quantity.any():
                continue
            # An action's offers at one price form one step of the curve, and share it pro rata.
            pooled = k == 1 or (x.price.shape[1] == 1 and not x.slope.any())
            self._parts.append((name, quantity, pooled))
            price = x.price if pooled or x.price.shape[1] == k else x.price.repeat(k, 1)
            for j in range(1 if pooled else k):
                width = row_sums(quantity) if pooled else quantity[:, j]
                rows.append((width, x.direction * price[:, j], x.slope[j], x.direction < 0))

        rows = rows or [(0.0, 0.0, 0.0, False)]  # a site with nothing to offer has one point
        self._width, self._start = np.empty((2, len(rows), self._n))
        for j, (width, price, _, _) in enumerate(rows):
            self._width[j] = width
            self._start[j] = price
        self._slope, self._takes = (np.array([row[i] for row in rows]) for i in (2, 3))
        limited = np.where(self._width < np.inf, self._width, 0).sum(0)
        np.minimum(self._width, 2 * (reach + limited), out=self._width)
        self._least = -(self._takes @ self._width)
        rise = self._slope * self._width.max(1)
        self._slope[rise < _LEAST_RISE * np.abs(self._start).max(1)] = 0
        sloped = self._slope > 0
        flat = self._slope == 0
        self._start -= (self._slope * self._takes)[:, None] * self._width
        self._flat = self._start[flat], self._width[flat]
        self._sloped = self._start[sloped], self._width[sloped], 1 / self._slope[sloped, None]
        self._first_slope = self._sloped[0].min(initial=np.inf)

    def supply(self, price: Array) -> Array:
        """The supply at a `price` in each scenario, without the flat offers at that very price."""
        (start, width) = self._flat
        (begin, most, rate) = self._sloped
        supply = self._least + np.einsum("kn,kn->n", width, price > start)
        if price.max() > self._first_slope:
            supply += np.minimum(np.maximum((price - begin) * rate, 0), most).sum(0)
        return supply

    def price(self, quantity: Array, beyond: float) -> Array:
        """The price of one `quantity` in each scenario. Past the curve's ends it is ±`beyond`."""
        (start, width) = self._flat
        begin = self._sloped[0]
        price = np.full(self._n, np.inf)
        asked = quantity - self._least
        if len(start) <= _FEW:  # then comparing every pair is quicker than sorting
            for own in start:
                enough = (width * (start <= own)).sum(0) > asked
                np.minimum(price, own, out=price, where=enough)
        rest = np.flatnonzero((price >= begin.min(0, initial=np.inf)) | (asked < 0))
        if len(rest):
            price[rest] = self.prices(quantity[rest, None], beyond, rest)[:, 0]
        return price

    def prices(self, quantity: Array, beyond: float, rows: IntArray | slice = slice(None)) -> Array:
        """The same for k quantities in each of some `rows`, of shape (rows, k)."""
        start, width, begin, most = (x[:, rows] for x in (*self._flat, *self._sloped[:2]))
        rate = self._sloped[2]
        n = len(quantity)
        knots = np.concatenate([start, begin, begin + most / rate]).T.copy()
        order = knots.argsort(1)
        rates = np.concatenate([np.zeros(len(start)), rate[:, 0], -rate[:, 0]])[order].cumsum(1)
        jumps = np.concatenate([width, 0 * most, 0 * most]).T
        order += knots.shape[1] * np.arange(n)[:, None]
        knots = knots.take(order)
        jumps = jumps.ravel().take(order)

        # Each knot is two corners, and each end has one more. All rows are then one long curve.
        prices, steps = np.zeros((2, n, 2 * knots.shape[1] + 2))
        prices[:, 0] = -beyond
        prices[:, -1] = beyond
        prices[:, 1:-1:2] = prices[:, 2:-1:2] = knots
        steps[:, 2:-1:2] = jumps
        steps[:, 3:-1:2] = np.maximum(rates[:, :-1], 0) * np.diff(knots)
        total = row_sums(steps)[:, None]
        margin = 1e-9 * (total.max() or 1)  # a quantity at an end must not round to beyond it
        steps[:, 0] = steps[:, 1] = steps[:, -1] = margin
        corners = steps.ravel().cumsum()
        first, last = (corners.reshape(steps.shape)[:, [end]] for end in (1, -2))
        asked = quantity - self._least[rows, None]
        found = np.interp(np.minimum(first + np.maximum(asked, 0), last), corners, prices.ravel())
        found[asked < -margin] = -beyond
        found[asked > total + margin] = beyond
        return found

    def taken(self, price: Array, quantity: Array) -> dict[str, Array]:
        """How much of each offer supplies the `quantity` whose `price` this is."""
        (start, width) = self._flat
        (begin, most, rate) = self._sloped
        amounts = np.empty(self._width.shape)
        sloped = self._slope > 0
        amounts[sloped] = rising = np.minimum(np.maximum((price - begin) * rate, 0), most)
        flat = width * (price > start)
        tied = width * (price == start)
        left = quantity - self._least - rising.sum(0) - flat.sum(0)
        for row, room in zip(flat, tied, strict=True):
            row += (share := np.minimum(np.maximum(left, 0), room))
            left -= share
        amounts[~sloped] = flat
        amounts[self._takes] = self._width[self._takes] - amounts[self._takes]

        taken = {name: np.zeros((self._n, len(x.bus))) for name, x in self._offers.items()}
        first = 0
        for name, offered, pooled in self._parts:
            count = 1 if pooled else offered.shape[1]
            x = amounts[first : first + count].T
            first = first + count
            if pooled and offered.shape[1] > 1:
                offered = np.minimum(offered, 1e100)
                x = x / (row_sums(offered)[:, None] + 1e-300) * offered
            taken[name] = x
        return taken
