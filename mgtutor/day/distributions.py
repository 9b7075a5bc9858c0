"""Random days: forecast errors that persist, prices that do not, and outages that last."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from mgtutor.base.arrays import Array, BoolArray, IntArray, finite_array
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, ranges
from mgtutor.day.outages import Outages
from mgtutor.scenarios import Distributions, Scenarios, SobolPoints, clipped_mean

_LEADING_SPELLS = 4  # so many of the outages' numbers get Sobol's best coordinates
_LARGEST_ERROR = 5.0


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Days(Tabular):
    """n days: a `Scenarios` for each step, whose rows are the days.

    Attributes
    ----------
    steps : tuple of Scenarios
    weight : (n,)
        What each day counts for in a mean. It is 1, unless rare days were drawn too often.
    """

    steps: tuple[Scenarios, ...]
    weight: Array

    def __init__(self, steps: Iterable[Scenarios], weight: ArrayLike = 1.0) -> None:
        steps = tuple(steps)
        if not all(isinstance(x, Scenarios) for x in steps) or len({*map(len, steps)}) != 1:
            raise InputError("Days takes an mg.Scenarios for each step, with a row for each day.")
        n = len(steps[0])
        weight = finite_array(weight, "weight")
        if weight.shape not in ((), (n,)) or weight.min() < 0:
            raise InputError(f"weight must be 0 or more, with a value for each of the {n} days.")
        vars(self).update(steps=steps, weight=np.full(n, weight))

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, rows: int | slice | IntArray | BoolArray) -> "Days":
        return Days((step[rows] for step in self.steps), self.weight[rows])

    def table(self) -> Table:
        """The range of the days' steps, as a labelled table."""
        x = Scenarios.join(self.steps)
        columns = {"total demand": x.demand.sum(1), "renewable output": x.wind.sum(1)}
        columns |= {"buy price": x.buy_price, "sell price": x.sell_price, "outage": x.outage * 1.0}
        return ranges(f"Days: {len(self):,}, of {len(self.steps):,} steps", columns)


@dataclass(frozen=True, eq=False)
class DayDistributions:
    """The `steps`' own distributions, tied by the `correlation` ρ and the chance to `mend`.

    Every random demand and output has a standard normal error z, which is an AR(1) process. The
    paper's uniform wind is at the quantile Φ(z).
    """

    steps: tuple[Distributions, ...]
    correlation: float
    mend: float

    @cached_property
    def outages(self) -> Outages:
        """The connection's chain."""
        return Outages(self.steps[0].outage_chance, self.mend)

    @cached_property
    def _powers(self) -> "_Powers":
        first = self.steps[0]
        load = np.array([x.nominal_load for x in self.steps])
        wind = first.wind_penetration * load[:, : first.turbines]
        output = np.array([x.renewables.forecast for x in self.steps])
        forecast = np.hstack([load, wind, output])
        kind = np.repeat([0, 1, 2], [x.shape[1] for x in (load, wind, output)])
        spread = np.where(kind, 3**-0.5, first.demand_spread)
        capacity = np.full(len(kind), np.inf)
        spread[kind == 2] = first.renewables.spread
        capacity[kind == 2] = first.renewables.capacity
        at = np.flatnonzero((forecast * spread).any(0))
        return _Powers(forecast, load.shape[1], at, spread[at], capacity[at], kind[at] == 1)

    @cached_property
    def sensitivity(self) -> Array:
        """By how much each error moves the net load, (steps, errors)."""
        p = self._powers
        return p.forecast[:, p.random] * np.where(p.random < p.loads, p.spread, -p.spread)

    @cached_property
    def covariance(self) -> Array:
        """That of one step's errors. Only the paper's wind can be correlated between buses."""
        r = min(2 * np.sin(np.pi * self.steps[0].wind_correlation / 6), 1 - 1e-12)
        covariance = np.where(np.outer(self._powers.uniform, self._powers.uniform), r, 0.0)
        np.fill_diagonal(covariance, 1)
        return covariance

    @cached_property
    def random_prices(self) -> IntArray:
        """Which of the buy and the sell price are random."""
        return np.flatnonzero(np.ptp([(x.buy, x.sell) for x in self.steps], axis=2).any(0))

    def errors(self, uniform: Array) -> Array:
        """Errors of the stationary law, from uniform numbers of shape (..., errors, days)."""
        z = ndtri(uniform.clip(1e-18))
        if np.triu(self.covariance, 1).any():
            z = np.linalg.cholesky(self.covariance) @ z
        return z

    def scenarios(self, t: int, errors: Array, prices: Array, outage: ArrayLike) -> Scenarios:
        """Step `t` at these `errors`, (errors, days), and quantiles of the `random_prices`."""
        return self._scenarios(self._power(t, errors), *self._prices(t, prices), outage)

    def forecast(self, t: int, ahead: ArrayLike, errors: Array, outage: BoolArray) -> Scenarios:
        """What is expected of step `t`, from the `errors` and `outage` so many steps `ahead` of it.

        An outage is taken to go on for as long as that is more likely than not.
        """
        step = self.steps[t]
        share = np.power(self.correlation, ahead)
        errors = np.broadcast_to(errors, (len(self.covariance), len(outage)))
        power = self._expected_power(t, share * errors, np.sqrt(1 - share**2))
        lasts = np.power(self.outages.transitions[1, 1], ahead) >= 0.5
        return self._scenarios(power, np.mean(step.buy), np.mean(step.sell), outage & lasts)

    def _scenarios(self, power: Array, *rest: ArrayLike) -> Scenarios:
        loads = len(self.steps[0].nominal_load)
        return Scenarios(power[:loads].T, power[loads:].T, *rest)

    def _power(self, t: int, errors: Array) -> Array:
        p = self._powers
        share = 1 + p.spread[:, None] * errors
        share[p.uniform] = 2 * ndtr(errors[p.uniform])
        power = np.repeat(p.forecast[t][:, None], errors.shape[1], 1)
        power[p.random] = np.clip(power[p.random] * share, 0, p.capacity[:, None])
        return power

    def _expected_power(self, t: int, mean: Array, deviation: Array) -> Array:
        p = self._powers
        power = np.repeat(p.forecast[t][:, None], mean.shape[1], 1)
        usual = power[p.random]
        spread = p.spread[:, None]
        expected = clipped_mean(
            usual * (1 + spread * mean), usual * spread * deviation, p.capacity[:, None]
        )
        expected[p.uniform] = (2 * usual * ndtr(mean / np.hypot(1, deviation)))[p.uniform]
        power[p.random] = np.maximum(expected, 0)
        return power

    def _prices(self, t: int, quantiles: Array) -> tuple[Array, Array]:
        shares: list[Any] = [0.0, 0.0]
        for side, u in zip(self.random_prices, quantiles, strict=True):
            shares[side] = u
        ends = self.steps[t].buy, self.steps[t].sell
        buy, sell = (low + (high - low) * u for (low, high), u in zip(ends, shares, strict=True))
        return buy, sell

    def errors_seen(self, t: int, seen: Scenarios, before: Array | float) -> Array:
        """The errors that step `t` shows, (errors, days), given those of the step `before`.

        A forecast of 0 shows nothing, and a clipped power shows only a bound. There the error
        is what the earlier one leads us to expect, kept within that bound.
        """
        p = self._powers
        expected = self.correlation * before
        power = np.vstack([seen.demand.T, seen.wind.T])[p.random]
        forecast = p.forecast[t, p.random, None]
        share = power / np.where(forecast > 0, forecast, 1)
        z = (share - 1) / p.spread[:, None]
        z[p.uniform] = ndtri((share[p.uniform] / 2).clip(0, 1))
        z = np.where(power <= 0, np.minimum(z, expected), z)
        z = np.where(power >= p.capacity[:, None], np.maximum(z, expected), z)
        return np.where(forecast > 0, z, expected).clip(-_LARGEST_ERROR, _LARGEST_ERROR)

    @cached_property
    def _components(self) -> Array:
        """The principal components of one error's path. The largest gets the best coordinate."""
        lags = np.abs(np.subtract.outer(*[np.arange(len(self.steps))] * 2))
        variances, paths = np.linalg.eigh(self.correlation**lags)
        return (paths * np.sqrt(variances.clip(0)))[:, ::-1].copy()

    @cached_property
    def _widths(self) -> list[int]:
        """The numbers that draw the first spells, the errors, the prices and the other spells."""
        steps = len(self.steps)
        spells = (steps + 1) * (self.outages.chance > 0)
        first = min(spells, _LEADING_SPELLS)
        return [first, self.sensitivity.size, steps * len(self.random_prices), spells - first]

    @property
    def dimension(self) -> int:
        """How many uniform numbers make one day. It is 0 if nothing is random."""
        return sum(self._widths)

    def transform(self, uniform: Array, *, weighted: bool = False) -> Days:
        """A day for each column of `uniform`. If `weighted`, outages are drawn too often."""
        steps = len(self.steps)
        n = uniform.shape[1]
        first, errors, prices, others = np.split(uniform, np.cumsum(self._widths[:-1]))
        z = self.errors(errors.reshape(steps, -1, n))
        if self.correlation:
            z = np.tensordot(self._components, z, 1)
        down = np.zeros((steps, n), bool)
        weight = np.ones(n)
        if len(spells := np.vstack([first, others])):
            if weighted:
                spells, weight = self.outages.favour(spells)
            down = self.outages.transform(spells)
        parts = map(self.scenarios, range(steps), z, prices.reshape(steps, -1, n), down)
        return Days(parts, weight)

    def draw(self, n: int, rng: np.random.Generator) -> Days:
        """`n` independent days."""
        return self.transform(rng.random((n, self.dimension)).T)


@dataclass(frozen=True, eq=False)
class _Powers:
    """All demands and outputs side by side, and the laws of those that are `random`."""

    forecast: Array  # (steps, columns), of which the first are the loads
    loads: int
    random: IntArray
    spread: Array
    capacity: Array
    uniform: BoolArray


def even_points(dimension: int, rng: np.random.Generator) -> Callable[[int], Array]:
    """A source of scrambled Sobol points, (dimension, n), each batch in the others' gaps."""
    from scipy.stats import qmc  # slow to import, and not every command needs it

    sobol = min(dimension, SobolPoints.MAX_DIMENSION)
    engine = qmc.Sobol(sobol, rng=rng)

    def follow_on(n: int) -> Array:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            points = engine.random(n) + 0.5 ** (engine.bits + 1)
        return np.hstack([points, rng.random((n, dimension - sobol))]).T

    return follow_on
