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
        self._microgrid = microgrid
        self.limit = limit
        # Each has a row for each visit. The cut is the day-ahead cost plus height − prices·x.
        self._x, self._prices = np.empty((2, 0, len(microgrid.first_stage.bus)))
        self._nu, self._cost, self._excess, self._heights = np.empty((4, 0))

    def __len__(self) -> int:
        return len(self._x)

    def add(self, plan: Plan, batch: Batch) -> float:
        """Keep what the sample gave at `plan`, and return h there."""
        prices = batch.prices.mean(0)
        cost = batch.cost.mean()
        excess = batch.shed.mean() - self.limit
        h = cost + plan.price() * excess
        height = h - self._microgrid.day_ahead_cost(plan) + prices @ plan.x
        self._x = np.vstack([self._x, plan.x])
        self._prices = np.vstack([self._prices, prices])
        self._nu = np.append(self._nu, plan.price())
        self._cost = np.append(self._cost, cost)
        self._excess = np.append(self._excess, excess)
        self._heights = np.append(self._heights, height)
        return h

    def best_mix(self, penalty: float) -> Mix:
        """The cheapest mix, where each unit of ELNS above the limit costs a `penalty`.

        It is one visit, or two that lie on either side of the limit.
        """
        x = self._x
        cost = self._cost
        excess = self._excess
        alone = cost + penalty * excess.clip(0)
        # Every pair of a visit over the limit and one under it, mixed so as just to meet it.
        over, under = np.nonzero(np.outer(excess > 0, excess <= 0))
        share = excess[over] / (excess[over] - excess[under])
        mixed = cost[over] + share * (cost[under] - cost[over])
        if mixed.min(initial=np.inf) > alone.min():
            i = alone.argmin()
            return Mix(x[i], alone[i], max(excess[i], 0))
        i = mixed.argmin()
        return Mix(x[over[i]] + share[i] * (x[under[i]] - x[over[i]]), mixed[i], 0.0)

    def prices_above(self, level: float) -> tuple[float, float]:
        """The range of ν in which h is above `level` for the policy of every visit."""
        with np.errstate(divide="ignore", invalid="ignore"):
            at_level = (level - self._cost) / self._excess
        lowest = at_level[self._excess > 0].max(initial=0)
        return lowest, at_level[self._excess < 0].min(initial=np.inf)

    def descend(self, x: Array, epsilon: Array) -> Descent:
        """The step from `x` that is best if h is the highest of the cuts."""
        x, weights = proximal_step(self._microgrid, x, epsilon, self._heights, self._prices)
        cost = self._microgrid.first_stage.cost(x) + (self._heights - self._prices @ x).max()
        row = weights[None]
        means = Batch(row @ self._cost, row @ (self._excess + self.limit), row @ self._prices)
        return Descent(means, float(weights @ self._nu), cost)
