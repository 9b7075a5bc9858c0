"""What the subgradients of one fixed sample, kept together, say about the saddle point of h.

Each visit to a plan gives a bound from each side. The tangent of h there lies below the least cost
at every (p0, g): it is a cut. And a mix of the visits whose ELNS is within η is feasible, by
convexity, so its cost lies above the optimum. The saddle point is where the two bounds meet.
"""

from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.fast.dispatch import Batch
from mgtutor.fast.projection import proximal_step
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid


class Mix(NamedTuple):
    """A weighted average of visits: its x = (p0, g), its cost, and its ELNS above the limit."""

    x: Array
    cost: float
    excess: float


class Descent(NamedTuple):
    """A step on the cuts."""

    means: Batch  # one row: the mix of the visits with which (13) takes this step
    nu: float  # the same mix of their ν
    cost: float  # after the step, if the cuts were exact


class Cuts:
    """The visits so far, under a `limit` on the sample's ELNS."""

    def __init__(self, microgrid: Microgrid, limit: float) -> None:
        self._m = microgrid
        self.limit = limit
        self._x, self._prices = np.empty((2, 0, len(microgrid.first_stage.bus)))
        self._nu, self._cost, self._excess, self._heights = np.empty((4, 0))

    def __len__(self) -> int:
        return len(self._x)

    def add(self, plan: Plan, batch: Batch) -> float:
        """Keep what the sample gave at `plan`, and return h there."""
        x = plan.x
        prices = batch.prices.mean(0)
        self._x, self._prices = np.vstack([self._x, x]), np.vstack([self._prices, prices])
        self._nu, self._cost = (
            np.append(self._nu, plan.price()),
            np.append(self._cost, batch.cost.mean()),
        )
        self._excess = np.append(self._excess, batch.shed.mean() - self.limit)
        h = self._cost[-1] + plan.price() * self._excess[-1]
        self._heights = np.append(self._heights, h - self._m.day_ahead_cost(plan) + prices @ x)
        return h

    def best_mix(self, fine: float) -> Mix:
        """The cheapest mix, where each unit of ELNS above the limit costs a `fine`.

        It is one visit, or two that lie on either side of the limit.
        """
        x = self._x
        cost = self._cost
        excess = self._excess
        i = np.argmin(fined := cost + fine * excess.clip(0))
        best = Mix(x[i], fined[i], max(excess[i], 0))
        over = np.flatnonzero(excess > 0)[:, None]
        under = np.flatnonzero(excess <= 0)
        share = excess[over] / (excess[over] - excess[under])
        mixed = cost[over] + share * (cost[under] - cost[over])
        if mixed.min(initial=np.inf) > best.cost:
            return best
        at = np.unravel_index(mixed.argmin(), mixed.shape)
        first = x[over[at[0], 0]]
        second = x[under[at[1]]]
        return Mix(first + share[at] * (second - first), mixed[at], 0.0)

    def prices_above(self, level: float) -> tuple[float, float]:
        """The range of ν in which h is above `level` for the policy of every visit."""
        over = self._excess > 0
        under = self._excess < 0
        short = level - self._cost
        lowest = (short[over] / self._excess[over]).max(initial=0)
        return lowest, (short[under] / self._excess[under]).min(initial=np.inf)

    def descend(self, x: Array, epsilon: Array) -> Descent:
        """The step from `x` that is best if h is the highest of the cuts."""
        x, weights = proximal_step(self._m, x, epsilon, self._heights, self._prices)
        cost = self._m.first_stage.cost(x) + (self._heights - self._prices @ x).max()
        columns = self._cost, self._excess + self.limit, self._prices
        return Descent(
            Batch(*(weights[None] @ c for c in columns)), float(weights @ self._nu), cost
        )
