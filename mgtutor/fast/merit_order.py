"""The merit order: with no line at its limit, one price clears the offers that have no slope."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, IntArray, sum_by
from mgtutor.base.errors import InputError
from mgtutor.offers import Offers

_UNLIMITED = 1e100  # in place of an infinite quantity, so that shares of it are defined


def merit_order(offers: Mapping[str, Offers], deficit: Array) -> tuple[dict[str, Array], Array]:
    """Cover each scenario's `deficit` (negative for a surplus) with the cheapest offers.

    Returns how much is taken of the actions that are used, and the price of one more unit. That
    price is infinite where the offers cannot balance the grid.
    """
    # Giving up an offer to take power away supplies power too. At equal prices that comes first.
    actions = [name for name in reversed(list(offers)) if offers[name].direction < 0]
    actions += [name for name in offers if offers[name].direction > 0]
    curve = {name: _steps(offers[name]) for name in actions}
    edges = np.cumsum([0, *(len(steps.price) for steps in curve.values())])
    places = list(map(slice, edges, edges[1:]))
    count = edges[-1]
    n = len(deficit)
    price, most = np.empty((2, count, n))
    for at, steps in zip(places, curve.values(), strict=True):
        price[at] = steps.price
        most[at] = steps.most

    # If a step sets the price, the cheaper ones supply all they can and the dearer ones the least.
    order = price.argsort(0, kind="stable") * n + np.arange(n)
    least, amounts = np.zeros((2, count, n))
    for step in range(count - 1, 0, -1):
        least[step - 1] = least[step] + np.minimum(most.take(order[step]), 0)
    marginal = np.full(n, np.inf)
    left = deficit
    for at, dearer in zip(order, least, strict=True):
        upper, lower = np.maximum(size := most.take(at), 0), np.minimum(size, 0)
        wanted = left - dearer
        left = left - upper
        amounts.ravel()[at] = np.minimum(np.maximum(wanted, lower), upper)
        np.minimum(marginal, np.where(wanted < upper, price.take(at), np.inf), out=marginal)
    marginal[deficit < np.minimum(most, 0).sum(0)] = -np.inf
    if amounts.max() > _UNLIMITED / 2:
        raise InputError(
            "The real-time offers allow arbitrage: one unlimited offer supplies power for less "
            "than another pays for it. Give one of the two a finite quantity."
        )

    taken = {}
    for at, (name, steps) in zip(places, curve.items(), strict=True):
        if amounts[at].any():
            share = np.abs(amounts[at]) / (np.abs(steps.most) + 1e-300)
            taken[name] = share[steps.of_offer].T * steps.quantity
    return taken, marginal


class _Steps(NamedTuple):
    """An action's offers at one price form one step of the supply curve, and share it pro rata."""

    price: Array  # (steps, n or 1), signed like `most`
    most: Array  # (steps, n or 1), negative where power is taken away
    of_offer: IntArray
    quantity: Array  # of each offer


def _steps(offers: Offers) -> _Steps:
    price = offers.price
    k = len(offers.bus)
    if price.shape[1] == 1:
        step = np.zeros(k, np.intp)
    elif len(price) == 1:
        levels = np.array(sorted(set(price[0].tolist())))
        price, step = levels[None], levels.searchsorted(price[0])
    else:
        step = np.arange(k)
    quantity = offers.quantity
    if quantity.shape[1] != k or quantity.max(initial=0) > _UNLIMITED:
        quantity = np.minimum(quantity, np.full(k, _UNLIMITED))
    most = sum_by(step, quantity, price.shape[1])
    return _Steps(offers.direction * price.T, offers.direction * most.T, step, quantity)
