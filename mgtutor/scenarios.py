"""The random data ξ, which are learnt only in real time, and how they are drawn."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from mgtutor.base.arrays import Array, BoolArray, IntArray, finite_array
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, ranges


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Scenarios(Tabular):
    """n outcomes of ξ, all equally likely.

    Attributes
    ----------
    demand, wind : (n, loads), (n, renewables)
        d, and the output w of any renewable. In the paper each has a column for every bus. One
        row alone is read as one scenario.
    buy_price, sell_price : (n,)
        γ^B and γ^S. One number serves every scenario.
    outage : (n,)
        Whether the connection to the external grid is down. In the paper it never is.

    Examples
    --------
    >>> two = Scenarios(demand=[[8.0], [12.0]], wind=[[1.0], [0.0]], buy_price=60, sell_price=10)
    >>> len(two), two[1].demand
    (2, array([[12.]]))
    """

    demand: Array
    wind: Array
    buy_price: Array
    sell_price: Array
    outage: BoolArray

    def __init__(
        self,
        demand: ArrayLike,
        wind: ArrayLike,
        buy_price: ArrayLike,
        sell_price: ArrayLike,
        outage: ArrayLike = False,
    ) -> None:
        d = np.atleast_2d(finite_array(demand, "demand"))
        w = np.atleast_2d(finite_array(wind, "wind"))
        if d.ndim != 2 or w.ndim != 2 or len(d) != len(w) or not d.size:
            raise InputError(
                f"demand {d.shape} and wind {w.shape} must have a row for each scenario, and a "
                "column for each bus or device, with at least one scenario and one load."
            )
        if min(d.min(), w.min(initial=0)) < 0:
            raise InputError("demand and wind cannot be negative. Set negative values to 0.")
        buy = _per_scenario(buy_price, "buy_price", len(d))
        sell = _per_scenario(sell_price, "sell_price", len(d))
        if (sell > buy).any():
            row = int(np.argmax(sell > buy))
            raise InputError(
                f"Scenario {row}: sell_price ({sell[row]:g}) is above buy_price ({buy[row]:g}), so "
                "buying and selling at once earns without limit. Check that they are not swapped."
            )
        down = _per_scenario(outage, "outage", len(d))
        if (down != (down > 0)).any():
            raise InputError("outage must be true or false in each scenario, not a chance.")
        # A frozen dataclass refuses plain assignments.
        vars(self).update(demand=d, wind=w, buy_price=buy, sell_price=sell, outage=down > 0)

    def __len__(self) -> int:
        return len(self.demand)

    def __getitem__(self, rows: int | slice | IntArray | BoolArray) -> "Scenarios":
        return Scenarios(*(column[rows] for column in vars(self).values()))

    @property
    def net_load(self) -> Array:
        """Total demand less total wind, in each scenario."""
        return self.demand.sum(1) - self.wind.sum(1)

    def chunks(self, size: int) -> Iterator["Scenarios"]:
        """The scenarios, `size` at a time."""
        return (self[start : start + size] for start in range(0, len(self), size))

    @classmethod
    def join(cls, parts: Iterable["Scenarios"]) -> "Scenarios":
        """All the scenarios of `parts`, one after another."""
        columns = zip(*(vars(x).values() for x in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def mean(self) -> "Scenarios":
        """The single scenario in which everything takes its average, and the grid is up."""
        return Scenarios(
            self.demand.mean(0), self.wind.mean(0), self.buy_price.mean(), self.sell_price.mean()
        )

    def table(self) -> Table:
        """The range of the scenarios, as a labelled table."""
        columns = {
            "total demand": self.demand.sum(1),
            "total wind": self.wind.sum(1),
            "buy price": self.buy_price,
            "sell price": self.sell_price,
        }
        if self.outage.any():
            columns["outage"] = self.outage.astype(float)
        return ranges(f"Scenarios: {len(self):,}", columns)


Sampler = Callable[[int, np.random.Generator], Scenarios]
"""Any function that draws n independent scenarios with the given random generator."""


class UniformSampler(ABC):
    """A sampler that turns points of the unit cube into scenarios, and so can use Sobol points."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """How many uniform numbers make one scenario."""

    @abstractmethod
    def transform(self, uniform: Array) -> Scenarios:
        """One scenario for each row of `uniform`."""

    @abstractmethod
    def mean(self) -> Scenarios:
        """The single scenario in which everything takes its expected value, and the grid is up."""

    def __call__(self, n: int, rng: np.random.Generator) -> Scenarios:
        return self.transform(rng.random((n, self.dimension)))


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Independent powers, each `forecast`·(1 + `spread`·z) for a standard normal z.

    They are clipped to lie between 0 and `capacity`.

    >>> Forecasts(np.array([100.0]), spread=0.5, capacity=100).mean().round(1)
    array([80.5])
    """

    forecast: Array = field(default_factory=lambda: np.empty(0))
    spread: Array | float = 0.0
    capacity: Array | float = np.inf

    def transform(self, uniform: Array) -> Array:
        """The powers at these quantiles."""
        return np.clip(self.forecast * (1 + self.spread * normal(uniform)), 0, self.capacity)

    def mean(self) -> Array:
        """The expected powers, which clipping moves away from the forecasts."""
        return clipped_mean(self.forecast, self.forecast * self.spread, self.capacity)


def clipped_mean(mean: Array, deviation: Array, capacity: Array | float) -> Array:
    """The expectation of a Gaussian that is clipped to lie between 0 and `capacity`."""

    def beyond(room: Array) -> Array:
        """The expected excess over a bound that lies `room` from the mean."""
        # Past 40 deviations the density is 0 in floating point, so the clip changes nothing.
        z = np.minimum(abs(room), 40 * deviation) / np.maximum(deviation, 1e-300)
        return deviation * (normal_density(z) - z * ndtr(-z))

    return np.clip(mean, 0, capacity) + beyond(mean) - beyond(capacity - mean)


@dataclass(frozen=True, eq=False)
class Distributions(UniformSampler):
    """The distributions of the paper's Section IV, and a site's own renewables and outages.

    Attributes
    ----------
    nominal_load : (loads,)
        d^B. Demand is Gaussian around it, with negative draws set to 0.
    demand_spread : float
        The standard deviation of demand, as a share of d^B.
    wind_penetration : float
        p_w. Wind beside a load is uniform on [0, 2·p_w·d^B].
    buy, sell : (low, high)
        The ranges on which γ^B and γ^S are uniform.
    wind_correlation : float
        The correlation between the wind at any two buses; 0 in the paper. Each bus keeps its
        uniform distribution, and they are tied by one shared Gaussian factor (a copula).
    turbines : int or None
        How many of the first loads have that wind beside them; in the paper, all.
    renewables : Forecasts
        Further columns of wind, after those.
    outage_chance : float
        The chance that the connection is down.
    """

    nominal_load: Array
    demand_spread: float
    wind_penetration: float
    buy: tuple[float, float]
    sell: tuple[float, float]
    wind_correlation: float = 0.0
    turbines: int | None = None
    renewables: Forecasts = field(default_factory=Forecasts)
    outage_chance: float = 0.0

    @cached_property
    def _loads(self) -> IntArray:
        # Largest first, because a Sobol sequence is most even in its first coordinates.
        order = np.argsort(-self.nominal_load, kind="stable")
        return order[self.nominal_load[order] > 0]

    @cached_property
    def _widths(self) -> list[int]:
        """How many uniform numbers draw each part of a scenario."""
        outage = int(self.outage_chance > 0)
        renewables = len(self.renewables.forecast)
        shared_wind = int(self.wind_correlation > 0)
        prices_and_loads = 2 + 2 * len(self._loads)
        return [outage, renewables, shared_wind, prices_and_loads]

    @property
    def dimension(self) -> int:
        """Two prices, and a wind and a demand for each load, and whatever else is random."""
        return sum(self._widths)

    def transform(self, uniform: Array) -> Scenarios:
        """One scenario for each row of `uniform`, by the inverse of each distribution function."""
        grid, weather, shared, rest = np.hsplit(uniform, np.cumsum(self._widths[:-1]))
        outage = (grid < self.outage_chance).any(1)

        # The rest are the buy price, a wind and a demand for each load, and the sell price.
        buy = between(self.buy, rest[:, 0])
        sell = between(self.sell, rest[:, -1])
        wind_share = rest[:, 1:-1:2]
        demand_share = rest[:, 2:-1:2]
        if self.wind_correlation > 0:
            r = gaussian_correlation(self.wind_correlation)
            wind_share = ndtr(np.sqrt(r) * normal(shared) + np.sqrt(1 - r) * normal(wind_share))

        load = self.nominal_load[self._loads]
        demand = np.zeros((len(uniform), len(self.nominal_load)))
        demand[:, self._loads] = Forecasts(load, self.demand_spread).transform(demand_share)
        wind = np.zeros(demand.shape)
        wind[:, self._loads] = 2 * self.wind_penetration * load * wind_share
        wind = np.hstack([wind[:, : self.turbines], self.renewables.transform(weather)])
        return Scenarios(demand, wind, buy, sell, outage)

    def mean(self) -> Scenarios:
        """The expected scenario. Setting negative draws to 0 lifts demand a little above d^B."""
        demand = Forecasts(self.nominal_load, self.demand_spread).mean()
        wind = self.wind_penetration * self.nominal_load[: self.turbines]
        wind = np.append(wind, self.renewables.mean())
        return Scenarios(demand, wind, np.mean(self.buy), np.mean(self.sell))


@dataclass(frozen=True, eq=False)
class Resampler(UniformSampler):
    """Draws rows of a table of scenarios, each with the same chance."""

    scenarios: Scenarios

    @cached_property
    def _order(self) -> IntArray:
        # Evenly spread points then pick calm and windy rows in the right proportions.
        return np.lexsort([self.scenarios.net_load, self.scenarios.outage])

    @property
    def dimension(self) -> int:
        """One number picks one row."""
        return 1

    def transform(self, uniform: Array) -> Scenarios:
        """The row that each uniform number falls on."""
        place = (uniform[:, 0] * len(self.scenarios)).astype(np.intp)
        return self.scenarios[self._order[place]]

    def mean(self) -> Scenarios:
        """The table's average."""
        return self.scenarios.mean()


class SobolPoints:
    """Points of one scrambled Sobol sequence in the unit cube, more even than independent draws."""

    MAX_DIMENSION = 21_201  # as far as SciPy's direction numbers go

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        from scipy.stats import qmc  # slow to import, and not every command needs it

        self._engine = qmc.Sobol(min(dimension, self.MAX_DIMENSION), rng=rng)
        self._further = dimension - self._engine.d  # coordinates that are drawn independently
        self._rng = rng

    def draw(self, n: int) -> Array:
        """The next `n` points, (n, dimension). They fill the gaps that the earlier ones left."""
        with warnings.catch_warnings():
            # Any n is unbiased; a power of two is merely the most even.
            warnings.filterwarnings("ignore", "The balance properties")
            points = self._engine.random(n)
        points += 0.5 ** (self._engine.bits + 1)  # half of the finest step, so that none is 0
        if self._further:
            points = np.hstack([points, self._rng.random((n, self._further))])
        return points


class SobolBatches:
    """Scenarios from one such sequence."""

    def __init__(self, sampler: UniformSampler, rng: np.random.Generator) -> None:
        self._sampler = sampler
        self._points = SobolPoints(sampler.dimension, rng)

    def follow_on(self, n: int) -> Scenarios:
        """The next `n` scenarios."""
        return self._sampler.transform(self._points.draw(n))


def peak_demand(scenarios: Scenarios) -> float:
    """The largest total demand, which bounds what any of the `scenarios` can shed."""
    return float(scenarios.demand.sum(1).max())


def normal(uniform: Array) -> Array:
    """Standard normal numbers from uniform ones."""
    return ndtri(np.maximum(uniform, 1e-18))  # a draw of exactly 0 would give −∞


def normal_density(z: Array) -> Array:
    """φ(z), the density of the standard normal distribution."""
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def between(ends: tuple[float, float], uniform: Any) -> Array:
    """Numbers that are uniform between two `ends`, from ones that are uniform on [0, 1]."""
    low, high = ends
    return low + (high - low) * uniform


def gaussian_correlation(correlation: float) -> float:
    """The correlation of two Gaussians whose uniform quantiles have this `correlation`."""
    return min(2 * np.sin(np.pi * correlation / 6), 1)


def _per_scenario(values: ArrayLike, name: str, n: int) -> Array:
    given = finite_array(values, name)
    if given.shape not in ((), (1,), (n,)):
        raise InputError(f"{name} needs one value, or one for each of the {n} scenarios.")
    return given if given.shape == (n,) else np.full(n, given)
