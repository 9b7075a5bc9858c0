"""What repeats in a market, and need be cleared only once: whole scenarios, and like offers."""

from dataclasses import replace

import numpy as np

from mgtutor.base.arrays import Array, IntArray, row_sums, sum_by
from mgtutor.fast.market import Market
from mgtutor.fast.merit_order import TINY


def distinct_scenarios(market: Market) -> tuple[IntArray, IntArray] | None:
    """One row of each kind, and each row's kind. None unless at least half of the rows repeat."""
    enough = len(market.injection) / 2
    if not 0 < len(np.unique(row_sums(market.injection))) <= enough:  # a quick look first
        return None
    table = np.hstack([market.injection, market.price, market.lower, market.upper])
    # Each row as one string of bytes, which sorts far more quickly than its numbers would.
    as_bytes = np.ascontiguousarray(table).view(f"V{table[0].nbytes}")[:, 0]
    _, first, kind = np.unique(as_bytes, return_index=True, return_inverse=True)
    return (first, kind) if len(first) <= enough else None


def pool_offers(market: Market) -> tuple[Market, IntArray, Array] | None:
    """Add up the flat, limited supplies of one bus at one price, as from a station's units.

    Returns the smaller market, each offer's column in it, and its share of that column in each
    scenario. None if no two offers are alike.
    """
    if not len(market.price):
        return None
    flat = np.flatnonzero((market.slope == 0) & (market.upper[0] > 0))
    leader = np.arange(len(market.bus))  # the first offer that is like each one
    seen: dict[tuple[int, float], int] = {}
    for column in flat.tolist():
        first = seen.setdefault((market.bus[column], market.price[0, column]), column)
        if first == column or np.isinf(market.upper[:, [first, column]]).any():
            continue
        if np.array_equal(market.price[:, first], market.price[:, column]):
            leader[column] = first
    kept, pool = np.unique(leader, return_inverse=True)
    if len(kept) == len(pool):
        return None

    shared = np.bincount(pool)[pool] > 1
    totals = sum_by(pool[shared], market.upper[:, shared], len(kept))
    share = np.ones(market.upper.shape)
    share[:, shared] = market.upper[:, shared] / (totals[:, pool[shared]] + TINY)
    columns = {name: x.take(kept, -1) for name, x in vars(market).items() if name != "injection"}
    columns["upper"] = np.maximum(columns["upper"], totals)
    return replace(market, **columns), pool, share
