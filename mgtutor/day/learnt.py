"""Random days as a site's own meters have shown them.

Real loads are spiky and real wind is often nil, so no Gaussian fits them. Each power keeps the
distribution that it had at that time of day, and is at the quantile Φ(z) of it. The errors z are
the same AR(1) process as in any day: a Gaussian copula. So every method for a day serves unchanged.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from mgtutor.base.arrays import Array, BoolArray, IntArray
from mgtutor.day.distributions import DayDistributions
from mgtutor.scenarios import Scenarios, UniformSampler, normal_density

KNOTS = np.linspace(-5, 5, 41)
"""The errors z at which quantiles are tabled."""
_EVEN = ndtri((np.arange(32) + 0.5) / 32)  # equally likely errors, for expectations
_LAG_HOURS = 12  # how far apart the errors lie that persistence is fitted to
_PERSISTENCES = np.linspace(0, 0.98, 99)  # after an hour: the values that the fit tries
_FAR = 6  # standard deviations, beyond which a chance would be lost in rounding
_SHRINKAGE = 0.999  # of correlations, so that two identical meters still have a Cholesky factor


@dataclass(frozen=True, eq=False)
class Learnt(DayDistributions):
    """A day whose powers are tabled. The `steps` give only its prices and outages.

    Attributes
    ----------
    quantiles : (steps, columns, knots)
        Each power at each of the `KNOTS`. The first columns are the loads.
    correlations : (columns, columns)
        The correlations between the powers' errors.
    spreads : tuple of arrays
        For each step, the sorted values that the imbalance price less `beta` may take. Without
        them, real-time prices are as in any day.
    """

    quantiles: Array
    correlations: Array
    beta: Array
    spreads: tuple[Array, ...] = ()

    @property
    def identity(self) -> tuple[object, ...]:
        """What a sweep's checkpoint knows it by. Any change here would orphan stored runs."""
        return self.quantiles, self.correlation, self.beta, self.spreads

    @cached_property
    def _random(self) -> IntArray:
        return np.flatnonzero(np.ptp(self.quantiles, axis=2).any(0))

    @cached_property
    def sensitivity(self) -> Array:
        # The slope of the straight line that fits each power best, against a Gaussian z.
        weights = KNOTS * np.exp(-(KNOTS**2) / 2)
        slope = self.quantiles[:, self._random] @ weights / (KNOTS @ weights)
        return slope * np.where(self._random < len(self.steps[0].nominal_load), 1, -1)

    @cached_property
    def covariance(self) -> Array:
        return self.correlations[np.ix_(self._random, self._random)]

    @cached_property
    def random_prices(self) -> IntArray:
        return np.zeros(1, np.intp) if self.spreads else super().random_prices

    def _power(self, t: int, errors: Array) -> Array:
        power = np.empty((self.quantiles.shape[1], *errors.shape[1:]))
        power.T[:] = self.quantiles[t, :, 0]
        for column, z in zip(self._random, errors, strict=True):
            power[column] = np.interp(z, KNOTS, self.quantiles[t, column])
        return power

    def _expected_power(self, t: int, mean: Array, deviation: Array) -> Array:
        return self._power(t, mean[..., None] + np.multiply.outer(deviation, _EVEN)).mean(-1)

    def _prices(self, t: int, quantiles: Array) -> tuple[Array, Array]:
        if not self.spreads:
            return super()._prices(t, quantiles)
        spread = self.spreads[t].take((quantiles[0] * len(self.spreads[t])).astype(np.intp))
        return self.beta[t] + np.maximum(spread, 0), self.beta[t] + np.minimum(spread, 0)

    def errors_seen(self, t: int, seen: Scenarios, before: Array) -> Array:
        """As in any day. A power such as no wind at all shows only a range of errors.

        The error is then its mean over that range, given the one `before`.
        """
        power = np.vstack([seen.demand.T, seen.wind.T])
        low = np.empty((len(self._random), len(seen)))
        high = np.empty(low.shape)
        for i, column in enumerate(self._random):
            table = self.quantiles[t, column]
            margin = 1e-9 * (table[-1] or 1)  # just enough to find both ends of a flat stretch
            low[i] = np.interp(power[column] - margin, table, KNOTS)
            high[i] = np.interp(power[column] + margin, table, KNOTS)

        # The mean of a Gaussian that is cut off at `low` and `high`.
        expected = self.faded(before)
        deviation = np.sqrt(1 - self.correlation**2)
        a = np.clip((low - expected) / deviation, -_FAR, _FAR)
        b = np.clip((high - expected) / deviation, -_FAR, _FAR)
        chance = np.maximum(ndtr(b) - ndtr(a), 1e-300)
        mean = expected + deviation * (normal_density(a) - normal_density(b)) / chance
        return np.clip(mean, low, high)


@dataclass(frozen=True, eq=False)
class LearntStep(UniformSampler):
    """Step `t` of such a day, alone."""

    day: Learnt
    t: int
    origin = "as the history has it"

    @property
    def outage_chance(self) -> float:
        """The chance that the connection is down."""
        return self.day.outages.chance

    @property
    def dimension(self) -> int:
        return 1 + len(self.day.covariance) + len(self.day.random_prices)

    def transform(self, uniform: Array) -> Scenarios:
        (grid,), errors, prices = np.split(uniform.T, [1, 1 + len(self.day.covariance)])
        return self.day.scenarios(
            self.t, self.day.errors(errors), prices, grid < self.outage_chance
        )

    def mean(self) -> Scenarios:
        errors = np.zeros((len(self.day.covariance), 1))
        return self.day.forecast(self.t, np.inf, errors, np.zeros(1, bool))


def quantiles(past: Array) -> Array:
    """The quantiles at the `KNOTS` of `past` days, (days, steps, columns), in which NaN is a gap.

    A day may be worse than any that was seen, so beyond those the tails are Gaussian.

    >>> quantiles(np.array([1.0, 2.0, np.nan, 3.0]).reshape(4, 1, 1))[0, 0, [20, 22, 40]].round(1)
    array([2. , 2.6, 6.3])
    """
    count = np.maximum(np.isfinite(past).sum(0), 1)
    ordered = np.sort(past, 0)
    z = KNOTS[:, None, None]
    place = np.clip(ndtr(z) * count - 0.5, 0, count - 1)
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=0)
    within = below + place % 1 * (above - below)

    widest_seen = ndtri(1 - 0.5 / count)
    _, deviation = _standardised(past)
    tails = deviation * (z - z.clip(-widest_seen, widest_seen))
    return np.moveaxis(within + tails, 0, -1)


def autocorrelation(past: Array, sign: Array, hours: float) -> float:
    """The correlation ρ of the net load's error from one step of so many `hours` to the next.

    `sign` is +1 for a column that is a load, and −1 for a renewable. A battery cares how long an
    error lasts. So ρ is that whose powers fit all lags up to half a day, and not the first alone.
    """
    errors, deviation = _standardised(past)
    net, _ = _standardised(((errors * deviation) @ sign)[..., None])
    net = net.ravel()
    lags = np.arange(1, round(_LAG_HOURS / hours) + 1)
    seen = np.array([net[lag:] @ net[:-lag] for lag in lags]) / (net @ net or 1)

    # Skewed powers are less correlated than their z: the part that is not linear in z has ρ².
    scores = ndtri((np.arange(len(past)) + 0.5) / len(past))
    slopes = np.tensordot(scores, np.sort(errors, 0), 1) / np.sqrt(len(past) * scores @ scores)
    linear_share = ((slopes * deviation) ** 2).sum() / ((deviation**2).sum() or 1)

    tried = _PERSISTENCES**hours
    of_z = tried[:, None] ** lags
    predicted = linear_share * of_z + (1 - linear_share) * of_z**2
    misfit = ((predicted - seen) ** 2).sum(1)
    return float(tried[misfit.argmin()])


def cross_correlations(past: Array) -> Array:
    """The correlations between the errors of the columns."""
    errors, _ = _standardised(past)
    rows = errors.reshape(-1, errors.shape[2])
    rows = rows / np.maximum(np.linalg.norm(rows, axis=0), 1e-300)
    correlations = _SHRINKAGE * rows.T @ rows
    np.fill_diagonal(correlations, 1)
    return correlations


def _standardised(past: Array) -> tuple[Array, Array]:
    """Each value in standard deviations from the mean for its time of day, and that deviation."""
    known: BoolArray = np.isfinite(past)
    count = np.maximum(known.sum(0), 1)
    mean = np.nansum(past, 0) / count
    errors = np.where(known, past - mean, 0)
    deviation = np.sqrt((errors**2).sum(0) / count)
    deviation[deviation <= 1e-9 * np.abs(mean)] = 0  # the rounding of a constant
    return errors / np.where(deviation > 0, deviation, np.inf), deviation
