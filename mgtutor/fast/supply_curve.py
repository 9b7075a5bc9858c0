"""The supply curve of each scenario, for a grid on which no line is full.

A merit order answers one question. A battery asks many of the same offers, and this answers them.
The curve is made of pieces: a flat offer is a *step*, and one with a slope is a *ramp*.
"""

from collections.abc import Mapping

import numpy as np

from mgtutor.base.arrays import Array, IntArray, row_sums, zero_unless
from mgtutor.fast.market import spans
from mgtutor.fast.merit_order import ENDLESS, TINY, supply_order
from mgtutor.offers import Offers

_FEW_STEPS = 12  # up to here, comparing every pair is quicker than sorting
# A price that rises by less than this share of itself, as shedding's can at a very high ν, has too
# few digits left to tell how much is taken. Such an offer counts as flat.
_LEAST_RISE = 1e-8
_MARGIN = 1e-9  # of the longest curve: a quantity at an end must not round to beyond it


class SupplyCurve:
    """What `offers` supply at each price, less what they take away.

    An unlimited offer is cut off where it could no longer matter to a quantity within ±`reach`.
    """

    def __init__(self, offers: Mapping[str, Offers], reach: Array) -> None:
        self._offers = offers
        counts = {name: _pieces(offers[name]) for name in supply_order(offers)}
        places = zip(counts, spans(counts.values()), strict=True)
        self._places = {name: at for name, at in places if counts[name]}
        pieces = max(sum(counts.values()), 1)  # a site with nothing to offer has one point
        width, start = np.zeros((2, pieces, len(reach)))
        slope = np.zeros(pieces)
        takes = np.zeros(pieces, dtype=bool)
        for name, at in self._places.items():
            x = offers[name]
            width[at] = row_sums(_quantities(x)) if counts[name] == 1 else x.quantity.T
            start[at] = x.direction * x.price.T
            slope[at] = x.slope[: counts[name]]
            takes[at] = x.direction < 0

        limited = np.where(width < np.inf, width, 0).sum(0)
        np.minimum(width, 2 * (reach + limited), out=width)
        for i in np.flatnonzero(slope):
            if slope[i] * width[i].max() < _LEAST_RISE * np.abs(start[i]).max():
                slope[i] = 0
            elif takes[i]:  # an offer to take power away is given up from its far end
                start[i] -= slope[i] * width[i]
        self._width = width
        self._takes = takes
        self._least = -(takes @ width)  # the supply at the lowest prices
        self._is_ramp = ramps = slope > 0
        self._step_price = start[~ramps]
        self._step_width = width[~ramps]
        self._ramp_start = start[ramps]
        self._ramp_width = width[ramps]
        self._ramp_rate = 1 / slope[ramps, None]
        self._first_ramp = self._ramp_start.min(initial=np.inf)

    def supply(self, price: Array) -> Array:
        """The supply at a `price` in each scenario, without the flat offers at that very price."""
        supply = self._least + np.einsum("kn,kn->n", self._step_width, price > self._step_price)
        if price.max() > self._first_ramp:
            supply += self._on_ramps(price).sum(0)
        return supply

    def price(self, quantity: Array, beyond: float) -> Array:
        """The price of one `quantity` in each scenario. Past the curve's ends it is ±`beyond`."""
        price = np.full(len(quantity), np.inf)
        asked = quantity - self._least
        if len(self._step_price) <= _FEW_STEPS:
            for own in self._step_price:
                up_to_own = np.einsum("kn,kn->n", self._step_width, self._step_price <= own)
                np.minimum(price, own, out=price, where=up_to_own > asked)
        # That is right unless a ramp begins below it.
        rest = np.flatnonzero((price >= self._ramp_start.min(0, initial=np.inf)) | (asked < 0))
        if rest.size:
            price[rest] = self.prices(quantity[rest, None], beyond, rest)[:, 0]
        return price

    def prices(self, quantity: Array, beyond: float, rows: IntArray | slice = slice(None)) -> Array:
        """The same for k quantities in each of some `rows`, of shape (rows, k)."""
        # A knot is a price at which the supply jumps by a step, or its rate of rise changes.
        n = len(quantity)
        step_width = self._step_width[:, rows]
        ramp_start = self._ramp_start[:, rows]
        ramp_end = ramp_start + self._ramp_width[:, rows] / self._ramp_rate
        knots = np.concatenate([self._step_price[:, rows], ramp_start, ramp_end]).T.copy()
        jumps = np.zeros(knots.shape)
        jumps[:, : len(step_width)] = step_width.T
        rate = self._ramp_rate[:, 0]
        order = knots.argsort(1)
        rates = np.concatenate([np.zeros(len(step_width)), rate, -rate])[order].cumsum(1)
        order += knots.shape[1] * np.arange(n)[:, None]  # flat indices
        knots = knots.take(order)

        # Each knot is two corners, and each end has one more. All rows are then one long curve.
        prices, gains = np.zeros((2, n, 2 * knots.shape[1] + 2))
        prices[:, 0] = -beyond
        prices[:, -1] = beyond
        prices[:, 1:-1:2] = prices[:, 2:-1:2] = knots
        gains[:, 2:-1:2] = jumps.take(order)
        gains[:, 3:-1:2] = np.maximum(rates[:, :-1], 0) * np.diff(knots)
        total = row_sums(gains)[:, None]
        margin = _MARGIN * (total.max() or 1)
        gains[:, [0, 1, -1]] = margin
        corners = gains.cumsum().reshape(gains.shape)

        asked = quantity - self._least[rows, None]
        along = np.minimum(corners[:, [1]] + np.maximum(asked, 0), corners[:, [-2]])
        found = np.interp(along, corners.ravel(), prices.ravel())
        found[asked < -margin] = -beyond
        found[asked > total + margin] = beyond
        return found

    def taken(self, price: Array, quantity: Array) -> dict[str, Array]:
        """How much of each offer supplies the `quantity` whose `price` this is."""
        ramps = self._on_ramps(price)
        steps = zero_unless(price > self._step_price, self._step_width)
        # The steps at that very price supply what is left, one after another.
        left = quantity - self._least - ramps.sum(0) - steps.sum(0)
        for i, tied in enumerate(zero_unless(price == self._step_price, self._step_width)):
            part = np.minimum(np.maximum(left, 0), tied)
            steps[i] += part
            left -= part
        amounts = np.empty(self._width.shape)
        amounts[self._is_ramp] = ramps
        amounts[~self._is_ramp] = steps
        amounts[self._takes] = self._width[self._takes] - amounts[self._takes]

        taken = {name: np.zeros((len(price), len(x.bus))) for name, x in self._offers.items()}
        for name, at in self._places.items():
            amount = amounts[at].T
            if amount.shape != taken[name].shape:  # several offers share one step, pro rata
                offered = np.minimum(_quantities(self._offers[name]), ENDLESS)
                amount = amount / (row_sums(offered)[:, None] + TINY) * offered
            taken[name] = amount
        return taken

    def _on_ramps(self, price: Array) -> Array:
        """What each ramp supplies at a `price`."""
        wanted = (price - self._ramp_start) * self._ramp_rate
        return np.minimum(np.maximum(wanted, 0), self._ramp_width)


def _pieces(offers: Offers) -> int:
    """How many pieces an action has. Flat offers at one price form one step together."""
    if not offers.bus.size or not offers.quantity.any():
        return 0
    return 1 if offers.price.shape[1] == 1 and not offers.slope.any() else len(offers.bus)


def _quantities(offers: Offers) -> Array:
    """The quantities with a column for each offer, also where one was given for all."""
    k = len(offers.bus)
    return offers.quantity if offers.quantity.shape[1] == k else offers.quantity.repeat(k, 1)
