"""Random days: forecast errors that persist, prices that do not, and outages that last."""

from collections.abc import Iterable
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
from mgtutor.scenarios import (
    Distributions,
    Scenarios,
    between,
    clipped_mean,
    gaussian_correlation,
    normal,
)

_LEADING_SPELLS = 4  # so many of the outages' numbers get Sobol's best coordinates
_LARGEST_ERROR = 5.0  # in standard deviations, so that one wild reading cannot rule the day
_UNIFORM_SPREAD = 3**-0.5  # the standard deviation of the paper's wind, as a share of its mean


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
        every = Scenarios.join(self.steps)
        columns = {
            "total demand": every.demand.sum(1),
            "renewable output": every.wind.sum(1),
            "buy price": every.buy_price,
            "sell price": every.sell_price,
            "outage": every.outage.astype(float),
        }
        return ranges(f"Days: {len(self):,}, of {len(self.steps):,} steps", columns)


@dataclass(frozen=True, eq=False)
class DayDistributions:
    """The `steps`' own distributions, tied by the `correlation` ρ and the chance to `repair`.

    Every random demand and output has a standard normal error z, which is an AR(1) process. The
    paper's uniform wind is at the quantile Φ(z).
    """

    steps: tuple[Distributions, ...]
    correlation: float
    repair: float

    @cached_property
    def outages(self) -> Outages:
        """The connection's chain."""
        return Outages(self.steps[0].outage_chance, self.repair)

    @cached_property
    def _powers(self) -> "_Powers":
        first = self.steps[0]
        load = np.array([x.nominal_load for x in self.steps])
        wind = first.wind_penetration * load[:, : first.turbines]
        output = np.array([x.renewables.forecast for x in self.steps])
        forecast = np.hstack([load, wind, output])

        loads = load.shape[1]
        turbines = slice(loads, loads + wind.shape[1])
        named = slice(turbines.stop, None)
        spread = np.full(forecast.shape[1], first.demand_spread, float)
        spread[turbines] = _UNIFORM_SPREAD
        spread[named] = first.renewables.spread
        capacity = np.full(len(spread), np.inf)
        capacity[named] = first.renewables.capacity
        is_uniform = np.zeros(len(spread), bool)
        is_uniform[turbines] = True

        random = np.flatnonzero((forecast * spread).any(0))
        return _Powers(
            forecast, loads, random, spread[random], capacity[random], is_uniform[random]
        )

    @cached_property
    def sensitivity(self) -> Array:
        """By how much each error moves the net load, (steps, errors)."""
        powers = self._powers
        signed_spread = np.where(powers.random < powers.loads, powers.spread, -powers.spread)
        return powers.forecast[:, powers.random] * signed_spread

    @cached_property
    def covariance(self) -> Array:
        """That of one step's errors. Only the paper's wind can be correlated between buses."""
        # A correlation of exactly 1 would have no Cholesky factor.
        r = min(gaussian_correlation(self.steps[0].wind_correlation), 1 - 1e-12)
        both_wind = np.outer(self._powers.is_uniform, self._powers.is_uniform)
        covariance = np.where(both_wind, r, 0.0)
        np.fill_diagonal(covariance, 1)
        return covariance

    @cached_property
    def random_prices(self) -> IntArray:
        """Which of the buy price (0) and the sell price (1) are random."""
        widths = np.ptp([(step.buy, step.sell) for step in self.steps], axis=2)
        return np.flatnonzero(widths.any(0))

    def errors(self, uniform: Array) -> Array:
        """One step's errors, from uniform numbers of shape (..., errors, days)."""
        z = normal(uniform)
        if np.triu(self.covariance, 1).any():
            z = np.linalg.cholesky(self.covariance) @ z
        return z

    def scenarios(self, t: int, errors: Array, prices: Array, outage: ArrayLike) -> Scenarios:
        """Step `t` at these `errors`, (errors, days), and quantiles of the `random_prices`."""
        buy, sell = self._prices(t, prices)
        return self._scenarios(self._power(t, errors), buy, sell, outage)

    def forecast(self, t: int, ahead: ArrayLike, errors: Array, outage: BoolArray) -> Scenarios:
        """What is expected of step `t`, from the `errors` and `outage` so many steps `ahead` of it.

        An outage is taken to go on for as long as that is more likely than not.
        """
        step = self.steps[t]
        kept = np.power(self.correlation, ahead)  # the share of an error that is left by then
        errors = np.broadcast_to(errors, (len(self.covariance), len(outage)))
        power = self._expected_power(t, mean=kept * errors, deviation=np.sqrt(1 - kept**2))
        lasts = np.power(self.outages.transitions[1, 1], ahead) >= 0.5
        return self._scenarios(power, np.mean(step.buy), np.mean(step.sell), outage & lasts)

    def _scenarios(self, power: Array, buy: Any, sell: Any, outage: ArrayLike) -> Scenarios:
        loads = len(self.steps[0].nominal_load)
        return Scenarios(power[:loads].T, power[loads:].T, buy, sell, outage)

    def _power(self, t: int, errors: Array) -> Array:
        """Every demand and output in step `t` at these `errors`, (columns, days)."""
        powers = self._powers
        factor = 1 + powers.spread[:, None] * errors
        factor[powers.is_uniform] = 2 * ndtr(errors[powers.is_uniform])
        power = np.repeat(powers.forecast[t][:, None], errors.shape[1], axis=1)
        power[powers.random] = np.clip(power[powers.random] * factor, 0, powers.capacity[:, None])
        return power

    def _expected_power(self, t: int, mean: Array, deviation: Array) -> Array:
        """The mean of `_power` over Gaussian errors with this `mean` and `deviation`."""
        powers = self._powers
        power = np.repeat(powers.forecast[t][:, None], mean.shape[1], axis=1)
        forecast = power[powers.random]
        spread = powers.spread[:, None]
        expected = clipped_mean(
            forecast * (1 + spread * mean), forecast * spread * deviation, powers.capacity[:, None]
        )
        if_uniform = 2 * forecast * ndtr(mean / np.hypot(1, deviation))
        expected[powers.is_uniform] = if_uniform[powers.is_uniform]
        power[powers.random] = np.maximum(expected, 0)
        return power

    def _prices(self, t: int, quantiles: Array) -> tuple[Array, Array]:
        """The buy and the sell price in step `t`, from a row of `quantiles` for each random one."""
        drawn = dict(zip(self.random_prices.tolist(), quantiles, strict=True))
        step = self.steps[t]
        return between(step.buy, drawn.get(0, 0.0)), between(step.sell, drawn.get(1, 0.0))

    def faded(self, errors: Array) -> Array:
        """What is expected of the `errors` a step later."""
        return self.correlation * errors

    def errors_seen(self, t: int, seen: Scenarios, before: Array) -> Array:
        """The errors that step `t` shows, (errors, days), given those of the step `before`.

        A forecast of 0 shows nothing, and a clipped power shows only a bound. There the error
        is what the earlier one leads us to expect, kept within that bound.
        """
        powers = self._powers
        expected = self.faded(before)
        power = np.vstack([seen.demand.T, seen.wind.T])[powers.random]
        forecast = powers.forecast[t, powers.random, None]
        factor = power / np.where(forecast > 0, forecast, 1)
        z = (factor - 1) / powers.spread[:, None]
        z[powers.is_uniform] = ndtri((factor[powers.is_uniform] / 2).clip(0, 1))
        z = np.where(power <= 0, np.minimum(z, expected), z)
        z = np.where(power >= powers.capacity[:, None], np.maximum(z, expected), z)
        return np.where(forecast > 0, z, expected).clip(-_LARGEST_ERROR, _LARGEST_ERROR)

    @cached_property
    def _components(self) -> Array:
        """The principal components of one error's path. The largest gets the best coordinate."""
        t = np.arange(len(self.steps))
        lags = np.abs(t[:, None] - t)
        variances, paths = np.linalg.eigh(self.correlation**lags)
        return (paths * np.sqrt(variances.clip(0)))[:, ::-1].copy()

    @cached_property
    def _widths(self) -> list[int]:
        """The numbers that draw the first spells, the errors, the prices and the other spells."""
        steps = len(self.steps)
        spells = steps + 1 if self.outages.chance > 0 else 0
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
        spells = np.vstack([first, others])
        if len(spells):
            if weighted:
                spells, weight = self.outages.favour(spells)
            down = self.outages.transform(spells)
        prices = prices.reshape(steps, -1, n)
        return Days([self.scenarios(t, z[t], prices[t], down[t]) for t in range(steps)], weight)

    def draw(self, n: int, rng: np.random.Generator) -> Days:
        """`n` independent days."""
        return self.transform(rng.random((n, self.dimension)).T)


@dataclass(frozen=True, eq=False)
class _Powers:
    """All demands and outputs side by side, and the distributions of those that are `random`."""

    forecast: Array  # (steps, columns), of which the first are the loads
    loads: int
    random: IntArray
    spread: Array
    capacity: Array
    is_uniform: BoolArray  # as the paper's wind is. The others are Gaussian.
