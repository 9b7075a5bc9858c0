"""A site with meters: its devices as they were described, and what really happened at each step."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, IntArray
from mgtutor.day.model import Day
from mgtutor.microgrid import Microgrid
from mgtutor.scenarios import Scenarios
from mgtutor.site.history import MIN_DAYS, WINDOW_DAYS
from mgtutor.site.meters import BETA, IMBALANCE, read_meters
from mgtutor.site.studies.description import Description
from mgtutor.site.studies.keys import REQUIRED

_SIDES = ("buy", "sell")


class MeteredSite:
    """The site of a `description`, for the days from `first` to `last`.

    The first plan sees the days up to `known`, and defaults that follow the load are fixed from
    those. `build` makes a day of a description.

    Attributes
    ----------
    usual : Day
        The site with its mean profiles.
    samplers : list
        The distributions of its steps, as they were typed.
    power, forecast : (rows, columns)
        Each load and then each renewable, on the rows of `meters`. NaN is not known.
    capacity : (columns,)
    beta, spread : (rows,)
        The day-ahead price, and by how much the imbalance price exceeds it, if that has a history.
    complete : (rows,)
        Whether all that happened is known.
    """

    def __init__(
        self,
        description: Description,
        first: date,
        last: date,
        known: date,
        build: Callable[[Description], Day],
    ) -> None:
        self.description = description
        self.meters = read_meters(description, first, last)
        values = self.meters.values
        slot = self.meters.slot
        actual = [x for key, x in values.items() if not key.endswith("forecast_history")]
        self.complete: BoolArray = np.isfinite(np.sum(actual, 0))
        self._days = np.unique(self.meters.day[self.complete])
        self._check_history(first, known)
        self.usual = build(self._with_means(self.window(known)))

        m = self.usual.plant
        steps = self.usual.steps
        self.samplers: list[Any] = [step.sampler for step in steps]
        typed = [np.append(x.nominal_load, x.mean().wind) for x in self.samplers]
        self.power = np.array(typed)[slot]
        self.loads = len(m.bus_of("load"))
        self.forecast = np.full(self.power.shape, np.nan)
        columns = self.power.shape[1]
        own = self.samplers[0].renewables.capacity
        self.capacity = np.append(np.full(columns - len(own), np.inf), own)
        self._take_series("load", end=self.loads)
        self._take_series("renewable", end=columns)
        for column, bus in enumerate(m.bus_of("renewable"), self.loads):
            host = np.argmax(m.bus_of("load") == bus)  # negative output is load
            self.power[:, host] += np.fmax(-self.power[:, column], 0)
        self.power = np.maximum(self.power, 0)

        self._tariff = np.array([step.microgrid.day_ahead_price for step in steps])
        self.beta = values.get(BETA, self._tariff[slot])
        self.spread = values[IMBALANCE] - self.beta if IMBALANCE in values else None
        self.lowest_price = -m.dump_price if m.dumps_without_limit else -np.inf
        self._microgrid = cache(
            lambda beta, retail: replace(m, day_ahead_price=beta, retail=retail)
        )

    def window(self, known: date, days: int = WINDOW_DAYS) -> IntArray:
        """The rows of the last `days` that have data, up to the day `known`."""
        chosen = self._days[: self._days.searchsorted(np.datetime64(known), "right")][-days:]
        rows = self.meters.rows(chosen[0], chosen[-1])
        return rows[np.isin(self.meters.day[rows], chosen)]

    def ranges(self, slots: IntArray, beta: Array) -> tuple[Array, Array]:
        """Those of the buy and the sell price at these day-ahead prices, each (steps, 2)."""
        buy, sell = (np.array([getattr(x, side) for x in self.samplers])[slots] for side in _SIDES)
        if BETA not in self.meters.values:
            return buy, sell
        for side, prices in zip(_SIDES, (buy, sell), strict=True):
            given = self.description.given[f"prices.{side}"]
            if isinstance(given, dict):
                prices[:] = np.add.outer(beta, given["markup"])
        return np.maximum(buy, beta[:, None]), np.minimum(sell, beta[:, None])

    def microgrids(self, slots: IntArray, beta: Array) -> list[Microgrid]:
        """The microgrid of each of these steps."""
        retail = (np.hstack(self.ranges(slots, beta)) == beta[:, None]).all(1)
        retail &= self.spread is None
        return list(map(self._microgrid, beta.tolist(), retail.tolist()))

    def skipped(self, rows: IntArray) -> list[str]:
        """Why each of the `rows` cannot be replayed, or "" if it can."""
        reasons = [""] * len(rows)
        for t in np.flatnonzero(self.beta[rows] < self.lowest_price):
            reasons[t] = "a day-ahead price below minus prices.dump allows arbitrage"
        for t in np.flatnonzero(~self.complete[rows]):
            reasons[t] = "no value for " + ", ".join(self.meters.lacking(rows[t]))
        return reasons

    def actual(self, rows: IntArray, shares: Array) -> Scenarios:
        """What happened in complete `rows`. `shares`, (2, rows), place a price in its range."""
        beta = self.beta[rows]
        power = self.power[rows]
        if self.spread is None:
            ranges = zip(self.ranges(self.meters.slot[rows], beta), shares, strict=True)
            buy, sell = (x[:, 0] + share * np.ptp(x, axis=1) for x, share in ranges)
        else:
            imbalance = beta + self.spread[rows]
            buy = np.maximum(beta, imbalance)
            sell = np.minimum(beta, imbalance)
        return Scenarios(power[:, : self.loads], power[:, self.loads :], buy, sell)

    def notes(self, rows: IntArray) -> Iterator[str]:
        """What the site took from its history, and what is wrong with the data in these `rows`."""
        given = self.description.given
        devices = self.description.devices()
        unused = [f"uncertainty.{key}" for key in ("demand_spread", "persistence")]
        unused = [key for key in unused if key in given]
        unused += [f"{table['name']}.spread" for *_, table in devices if "spread" in table]
        if unused:
            yield f"The history takes the place of {', '.join(unused)}."
        powers = [x for kind, _, x in devices if kind in ("load", "renewable")]
        certain = [x["name"] for x in powers if "history" not in x]
        if self.loads > len(given.get("load", [])):
            certain.append("the case's own load and wind")
        if certain:
            yield f"With no history, these follow their profiles exactly: {', '.join(certain)}."
        yield from self.meters.troubles(rows)

    def _take_series(self, kind: str, end: int) -> None:
        """Fill in the histories of a `kind`'s named devices, whose columns come up to `end`."""
        count = len(self.description.given.get(kind, []))
        for i, column in enumerate(range(end - count, end)):
            for table, entry in ((self.power, "history"), (self.forecast, "forecast_history")):
                key = f"{kind}.{i}.{entry}"
                if key in self.meters.values:
                    table[:, column] = self.meters.values[key]

    def _check_history(self, first: date, known: date) -> None:
        earlier = int((self._days <= np.datetime64(known)).sum())
        if earlier >= MIN_DAYS:
            return
        raise self.description.fault(
            "history",
            f"too little history: planning {first} needs {MIN_DAYS} days up to {known} on which "
            f"every series has values, and there are {earlier}. Choose a later day, or add earlier "
            f"data. {self.meters.spans}",
        )

    def _with_means(self, rows: IntArray) -> Description:
        """The description, with the means of these `rows` for the profiles that have a history."""
        description = self.description
        meters = self.meters
        description.files |= meters.notes

        def mean(key: str) -> Array:
            return np.nanmean(meters.by_day(rows, meters.values[key]), 0)[:, 0]

        for kind, key, table in description.devices():
            if "history" in table:
                table[REQUIRED[kind]] = mean(f"{key}.history").clip(0).tolist()
                description.files[f"{key}.{REQUIRED[kind]}"] = description.files.pop(
                    f"{key}.history"
                )
        if BETA in meters.values:
            description.given["prices.day_ahead"] = mean(BETA).tolist()
            description.files["prices.day_ahead"] = description.files.pop(BETA)
        for key in ("prices.buy", "prices.sell"):
            if IMBALANCE in meters.values or (
                BETA in meters.values and key not in description.given
            ):
                description.given[key] = {"markup": (0.0, 0.0)}
        return description
