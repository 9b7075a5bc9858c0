"""Monte Carlo estimates, with intervals that hold on small samples and rare events too."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, stdtrit

from mgtutor.base.arrays import Array, check_share, finite_array
from mgtutor.base.errors import InputError
from mgtutor.base.tables import number

ENOUGH = 30
"""The fewest draws on which a mean is taken to be Gaussian."""
_ENOUGH_EVENTS = 20  # the same for rare events, counted as (Σx)²/Σx² so that tiny ones add little
_MOST_SKEWNESS = 0.2  # of a mean. Above it, a t interval misses too often.
_SPREAD_SHARE = 0.2  # small enough that the mean decides wherever costs do not cancel


@dataclass(frozen=True, repr=False)
class Estimate:
    """An expected value lies within `mean` ± `half_width`, with 95% confidence.

    `half_width` is infinite if the sample is too small to give one.

    >>> Estimate.of(np.array([9.0, 10.0, 11.0]))
    10.00 ± 2.5
    """

    mean: float
    half_width: float

    @classmethod
    def of(cls, replicates: Array, risk: float = 0.025) -> "Estimate":
        """Student's t interval for the mean of independent replicates, with `risk` at each end."""
        n = len(replicates)
        if np.isinf(replicates).all():
            return cls(float(replicates[0]), 0.0)
        error = stdtrit(n - 1, 1 - risk) * replicates.std(ddof=1) / np.sqrt(n) if n > 1 else np.inf
        return cls(float(replicates.mean()), float(error))

    @property
    def low(self) -> float:
        """The interval's lower end."""
        return self.mean - self.half_width if self.half_width < np.inf else -np.inf

    @property
    def high(self) -> float:
        """The interval's upper end."""
        return self.mean + self.half_width

    def to_dict(self) -> dict[str, Any]:
        """The estimate as plain data. JSON has no infinity, so such a half-width becomes None."""
        return {"mean": self.mean, "half_width": None if self.high == np.inf else self.half_width}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Estimate":
        """The inverse of `to_dict`."""
        return cls(data["mean"], np.inf if data["half_width"] is None else data["half_width"])

    def __repr__(self) -> str:
        if self.half_width == np.inf:
            return f"{number(self.mean)} (sample too small)"
        margin = "" if np.isinf(self.mean) else f" ± {number(self.half_width, 2)}"
        return number(self.mean) + margin


@dataclass(frozen=True, eq=False)
class Tally:
    """What is kept of many draws of some quantities: enough to choose each one's interval."""

    means: Array  # (replicates, quantities)
    sums: Array  # (quantities, 4): the sums of x⁰ to x³ over all draws

    @classmethod
    def of(cls, replicates: Iterable[Iterable[Array]]) -> "Tally":
        """From independent replicates, each in chunks of shape (quantities, draws)."""
        return cls.of_sums(np.array([sum(map(power_sums, chunks)) for chunks in replicates]))

    @classmethod
    def of_sums(cls, sums: Array) -> "Tally":
        """From the `power_sums` of each of some independent replicates."""
        return cls(sums[..., 1] / sums[..., 0], sums.sum(0))

    @classmethod
    def of_draws(cls, values: Array) -> "Tally":
        """From independent draws, of shape (quantities, draws)."""
        return cls(values.T, power_sums(values))

    @property
    def draws(self) -> int:
        """How many draws there were."""
        return int(self.sums[0, 0])

    def split(self, parts: int) -> list["Tally"]:
        """The quantities, cut into so many equal `parts`."""
        return list(map(Tally, np.hsplit(self.means, parts), np.vsplit(self.sums, parts)))

    def signed(self, i: int, priced: Iterable[int] = (), risk: float = 0.025) -> Estimate:
        """Quantity `i`, which has no known bound, as a cost has none.

        Only a sample whose mean is near Gaussian gives an interval. It must also have seen
        enough of the rare quantities that are `priced` into this one.
        """
        estimate = Estimate.of(self.means[:, i], risk)
        skewed = self._skewness(i) > _MOST_SKEWNESS
        if self.draws < ENOUGH or skewed or any(self._is_rare(j) for j in priced):
            return replace(estimate, half_width=np.inf)
        return estimate

    def skewed(self, i: int) -> Estimate:
        """The same with an interval for a skewed mean too, as a cost with rare outages has.

        It is widened by the first term of the Edgeworth expansion of Student's statistic.
        """
        estimate = Estimate.of(self.means[:, i])
        z = 1.96  # the normal quantile of a 95% interval
        factor = 1 + self._skewness(i) * (2 * z**2 + 1) / (6 * z)
        margin = estimate.half_width * factor if self.draws >= ENOUGH else np.inf
        return replace(estimate, half_width=float(margin))

    def amount(self, i: int, most: float, risk: float = 0.025) -> Estimate:
        """Quantity `i`, which lies between 0 and `most` and may seldom be above 0.

        A few events get the gamma interval of Fay and Feuer (1997), whose upper end allows for
        one more event of the largest size. It errs on the wide side.
        """
        estimate = Estimate.of(self.means[:, i], risk)
        if not self._is_rare(i):
            return estimate
        _, total, squares, _ = self.sums[i]
        return replace(estimate, half_width=self._gamma_margin(total, squares, most, risk))

    def chance(self, i: int) -> Estimate:
        """Quantity `i`, which is 0 or 1. An event not seen in n tries may have a chance of 3/n."""
        estimate = Estimate.of(self.means[:, i])
        ones = self.sums[i, 1]
        rarer = min(ones, self.draws - ones)
        if rarer >= _ENOUGH_EVENTS:
            return estimate
        margin = self._gamma_margin(rarer, rarer, 1, 0.025) if rarer else min(3 / self.draws, 1)
        return replace(estimate, half_width=margin)

    def _skewness(self, i: int) -> float:
        """The size of that of the mean."""
        mean, square, cube = self.sums[i, 1:] / self.draws
        variance = square - mean**2
        if variance <= 1e-9 * square:  # the rounding of a constant
            return 0.0
        return abs(cube - 3 * mean * square + 2 * mean**3) / variance**1.5 / np.sqrt(self.draws)

    def _is_rare(self, i: int) -> bool:
        _, total, squares, _ = self.sums[i]
        return self.draws < ENOUGH or total**2 <= _ENOUGH_EVENTS * squares

    def _gamma_margin(self, total: float, squares: float, most: float, risk: float) -> float:
        mean = total + most
        variance = squares + most**2
        upper = gammaincinv(mean**2 / variance, 1 - risk) * variance / mean if variance else 0.0
        return float(min((upper - total) / self.draws, max(most, total)))


def cost_scale(mean: float, deviation: float) -> float:
    """What a gap is a share of. A mean cost can be near 0, so its spread gives this a floor."""
    return max(abs(mean), _SPREAD_SHARE * deviation, 1e-12)


def cvar(values: ArrayLike, level: float = 0.95) -> float:
    """The conditional value at risk: the mean of the largest 1 − `level` of `values`.

    >>> cvar([0, 0, 0, 0, 0, 0, 2, 6], level=0.75)
    4.0
    """
    check_share(level, "The CVaR level")
    x = finite_array(values, "values")
    if not x.size:
        raise InputError("The CVaR needs at least one value.")
    t = np.quantile(x, level, method="inverted_cdf")  # the value at risk
    return float(t + np.maximum(x - t, 0).mean() / (1 - level))


def power_sums(x: Array) -> Array:
    """The sums of x⁰ to x³ along each row."""
    squares = x * x
    powers = [np.full(len(x), x.shape[1]), x.sum(1), squares.sum(1), np.vecdot(squares, x)]
    return np.column_stack(powers)
