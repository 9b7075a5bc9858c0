"""The merit order: with no line at its limit, one price clears the offers that have no slope."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, IntArray, sum_by
from mgtutor.base.errors import InputError
from mgtutor.fast.market import spans
from mgtutor.offers import Offers

ENDLESS = 1e100  # in place of an infinite quantity, so that shares of it are defined
TINY = 1e-300  # added to a quantity, so that a share of none is 0


def supply_order(offers: Mapping[str, Offers]) -> list[str]:
    """The actions in the order in which they supply power where their prices tie.

    Giving up an offer to take power away supplies power too, and that comes first.
    """
    takers = [name for name in offers if offers[name].direction < 0]
    return takers[::-1] + [name for name in offers if name not in takers]


def merit_order(offers: Mapping[str, Offers], deficit: Array) -> tuple[dict[str, Array], Array]:
    """Cover each scenario's `deficit` (negative for a surplus) with the cheapest offers.

    Returns how much is taken of the actions that are used, and the price of one more unit. That
    price is infinite where the offers cannot balance the grid.
    """
    curve = {name: _steps(offers[name]) for name in supply_order(offers)}
    sizes = [len(steps.price) for steps in curve.values()]
    places = dict(zip(curve, spans(sizes), strict=True))
    n = len(deficit)
    price, most = np.empty((2, sum(sizes), n))
    for name, at in places.items():
        price[at] = curve[name].price
        most[at] = curve[name].most

    # If a step sets the price, the cheaper ones supply all they can and the dearer ones the least.
    order = price.argsort(0, kind="stable") * n + np.arange(n)  # flat indices, the cheapest first
    from_dearer, amounts = np.zeros((2, *price.shape))
    for rank in range(len(price) - 1, 0, -1):
        from_dearer[rank - 1] = from_dearer[rank] + np.minimum(most.take(order[rank]), 0)
    marginal = np.full(n, np.inf)
    left = deficit
    for rank, step in enumerate(order):
        size = most.take(step)
        upper = np.maximum(size, 0)
        wanted = left - from_dearer[rank]
        left = left - upper
        amounts.ravel()[step] = np.minimum(np.maximum(wanted, np.minimum(size, 0)), upper)
        marginal = np.minimum(marginal, np.where(wanted < upper, price.take(step), np.inf))
    marginal[deficit < np.minimum(most, 0).sum(0)] = -np.inf
    if amounts.max() > ENDLESS / 2:
        raise InputError(
            "The real-time offers allow arbitrage: one unlimited offer supplies power for less "
            "than another pays for it. Give one of the two a finite quantity."
        )

    taken = {}
    for name, steps in curve.items():
        amount = amounts[places[name]]
        if amount.any():
            share = np.abs(amount) / (np.abs(steps.most) + TINY)
            taken[name] = share[steps.of_offer].T * steps.quantity
    return taken, marginal


class _Steps(NamedTuple):
    """An action's offers at one price form one step of the supply curve, and share it pro rata."""

    price: Array  # (steps, n or 1), signed like `most`
    most: Array  # (steps, n or 1), negative where power is taken away
    of_offer: IntArray  # the step that each offer is part of
    quantity: Array  # of each offer


def _steps(offers: Offers) -> _Steps:
    price = offers.price
    k = len(offers.bus)
    if price.shape[1] == 1:  # one price for all the offers
        step = np.zeros(k, np.intp)
    elif len(price) == 1:  # the same prices in every scenario
        price = np.array([sorted(set(price[0].tolist()))])
        step = price[0].searchsorted(offers.price[0])
    else:
        step = np.arange(k)
    quantity = offers.quantity
    if quantity.shape[1] != k or quantity.max(initial=0) > ENDLESS:
        quantity = np.minimum(quantity, np.full(k, ENDLESS))
    most = sum_by(step, quantity, price.shape[1])
    return _Steps(offers.direction * price.T, offers.direction * most.T, step, quantity)
