"""Convex cost curves. One type serves both C(g) and R(δg)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array, IntArray


class Blocks(NamedTuple):
    """Cost curves cut at their kinks. Taking x of a block costs price·x + slope·x²/2."""

    unit: IntArray
    width: Array
    price: Array
    slope: Array


@dataclass(frozen=True, eq=False)
class CostCurves:
    """One convex curve for each unit: ``quadratic·x² + linear·x + Σ rises·max(x − kinks, 0)``.

    `quadratic` and `linear` have shape (units,). `kinks` and `rises` have shape (units, k): each
    row of `kinks` is sorted, and a unit with fewer than k kinks repeats its last with a rise of 0.
    For a day, each has one more axis in front, for the steps.
    """

    quadratic: Array
    linear: Array
    kinks: Array
    rises: Array

    @classmethod
    def at_prices(cls, prices: ArrayLike) -> "CostCurves":
        """Straight lines: a unit for each of the `prices`."""
        linear = np.array(prices, float, ndmin=1)
        no_kinks = np.empty((len(linear), 0))
        return cls(np.zeros(len(linear)), linear, no_kinks, no_kinks)

    @classmethod
    def join(cls, parts: Sequence["CostCurves"]) -> "CostCurves":
        """The units of all the `parts`, one after another."""
        most = max(part.kinks.shape[1] for part in parts)
        kinks = []
        rises = []
        for part in parts:
            missing = np.zeros((len(part.kinks), most - part.kinks.shape[1]))
            last_kink = part.kinks.max(1, initial=0, keepdims=True)
            kinks.append(np.hstack([part.kinks, missing + last_kink]))
            rises.append(np.hstack([part.rises, missing]))
        return cls(
            quadratic=np.concatenate([part.quadratic for part in parts]),
            linear=np.concatenate([part.linear for part in parts]),
            kinks=np.vstack(kinks),
            rises=np.vstack(rises),
        )

    def total(self, x: Array) -> Array:
        """The cost of outputs `x`, summed over the units on its last axis."""
        past_kinks = np.maximum(x[..., None] - self.kinks, 0)
        smooth = np.vecdot(x**2, self.quadratic) + np.vecdot(x, self.linear)
        return smooth + (past_kinks * self.rises).sum((-2, -1))

    def marginal(self, x: Array) -> Array:
        """Each unit's cost of one more unit of output: a subgradient of `total`."""
        passed = x[..., None] >= self.kinks
        return 2 * self.quadratic * x + self.linear + (passed * self.rises).sum(-1)

    def blocks(self, lower: Array, upper: Array) -> Blocks:
        """The smooth pieces of the curves between `lower` and `upper`, unit by unit."""
        edges = np.column_stack([lower, self.kinks, upper]).clip(lower[:, None], upper[:, None])
        width = np.diff(edges)
        unit, piece = np.nonzero(width > 0)
        price = self.marginal(edges.T).T
        return Blocks(unit, width[unit, piece], price[unit, piece], 2 * self.quadratic[unit])

    def output_at(self, price: Array, lower: Array, upper: Array) -> Array:
        """The output up to which each unit's marginal cost is at most its `price`."""
        unit, width, start, slope = self.blocks(lower, upper)
        margin = price[unit] - start
        made = np.divide(margin, slope, out=np.where(margin >= 0, width, 0), where=slope > 0)
        return lower + np.bincount(unit, made.clip(0, width), minlength=len(lower))

    def select(self, units: ArrayLike) -> "CostCurves":
        """The curves of some units, by position or by mask."""
        at = np.asarray(units)
        return CostCurves(self.quadratic[at], self.linear[at], self.kinks[at], self.rises[at])

    def in_units_of(self, base: float) -> "CostCurves":
        """The same costs when power is counted in multiples of `base`."""
        return CostCurves(
            self.quadratic * base**2, self.linear * base, self.kinks / base, self.rises * base
        )
