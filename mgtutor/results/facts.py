"""What a study assumes, as data: facts with keys. `assumptions.py` puts them into words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array
from mgtutor.base.tables import short
from mgtutor.microgrid import Microgrid
from mgtutor.scenarios import Distributions
from mgtutor.study import Study


class Amount(NamedTuple):
    """A number or a range, and its unit. `default` is its study key, if the user left that out."""

    least: float
    most: float
    unit: str = ""
    default: str = ""
    digits: int = 4


class Fact(NamedTuple):
    """One assumption: its `key`, its `values` by key, and the `name` of any device."""

    key: str
    values: dict[str, Any]
    name: str = ""

    def without(self, key: str) -> "Fact":
        """The same fact, less one of its values."""
        return self._replace(values={k: x for k, x in self.values.items() if k != key})


def span(values: ArrayLike, digits: int = 4) -> str:
    """One number, or the least and the greatest.

    >>> span([2, 2]), span([1500, 0.25])
    ('2', '0.25 to 1,500')
    """
    least = short(np.min(values), digits)
    most = short(np.max(values), digits)
    return least if least == most else f"{least} to {most}"


@dataclass(frozen=True)
class FactFinder:
    """Finds the facts of some `steps`, which differ only in their profiles. An hour has one step.

    `defaults` holds the study keys that the user left out, with the values that they took.
    """

    steps: Sequence[Study]
    defaults: Mapping[str, Any]

    def amount(self, value: ArrayLike, unit: str = "", key: str = "") -> Amount:
        """The range of a `value`. It counts as its `key`'s default only while it equals that."""
        default = self.defaults.get(key)
        if isinstance(default, dict):  # a profile
            default = default["steps"]
        is_default = default is not None and span(default) == span(value)
        return Amount(float(np.min(value)), float(np.max(value)), unit, key if is_default else "")

    def power(self, value: ArrayLike, key: str = "") -> Amount:
        """An `amount` of power."""
        return self.amount(value, self.plant.power_unit, key)

    def price(self, value: ArrayLike, key: str = "") -> Amount:
        """An `amount` of money for a unit of energy."""
        return self.amount(value, self.plant.price_unit, key)

    def percent(self, share: float, key: str = "") -> Amount:
        """A `share`, as an `amount` in percent."""
        return Amount(100 * share, 100 * share, "%", self.amount(share, key=key).default)

    @property
    def plant(self) -> Microgrid:
        """The network and the devices, which all steps share."""
        return self.steps[0].microgrid

    @cached_property
    def samplers(self) -> list[Any]:
        """Each step's sampler."""
        return [step.sampler for step in self.steps]

    @property
    def is_typed(self) -> bool:
        """Whether the study's keys give its distributions, and not a history or a table."""
        return isinstance(self.samplers[0], Distributions)

    @cached_property
    def demand(self) -> Array:
        """Each load's nominal demand, or else its mean: (steps, loads)."""
        if self.is_typed:
            return np.array([sampler.nominal_load for sampler in self.samplers])
        return np.array([step.mean_scenario.demand[0] for step in self.steps])

    @cached_property
    def wind(self) -> Array:
        """The mean renewable output in each step."""
        return np.array([step.mean_scenario.wind.sum() for step in self.steps])

    @cached_property
    def beta(self) -> Array:
        """The day-ahead price in each step."""
        return np.array([step.microgrid.day_ahead_price for step in self.steps])

    def facts(self) -> Iterator[Fact]:
        """All but the limit on ELNS, in the order in which they are shown."""
        yield from self._network()
        yield from self._loads()
        yield from self._renewables()
        yield from self._generators()
        yield from self._other_decisions()
        yield from self._connection()
        yield from self._prices()

    def place(self, bus: int) -> dict[str, int]:
        """Where a device stands, if there is more than one bus."""
        network = self.plant.network
        return {"bus": int(network.bus_ids[bus])} if network.lines else {}

    def _named(self, kind: str) -> Iterator[tuple[int, str, dict[str, int]]]:
        """The index, the name and the `place` of each device that the user named."""
        buses = self.plant.bus_of(kind)
        for i, name in enumerate(self.plant.names_of(kind)):
            if name:
                yield i, name, self.place(buses[i])

    def _network(self) -> Iterator[Fact]:
        network = self.plant.network
        if self.plant.power_unit == "p.u.":
            form = "default_base" if "units" in self.defaults else "base"
            yield Fact("units", {form: self.amount(self.plant.mw_per_unit, "MW")})
        if network.lines:
            case = {"default_case": "ieee14"} if "case" in self.defaults else {}
            rated = int(np.isfinite(network.rating).sum())
            counts = {"buses": network.buses, "lines": network.lines, "rated": rated}
            yield Fact("network", case | counts)

    def _loads(self) -> Iterator[Fact]:
        demand = self.demand
        sampler = self.samplers[0]
        total: dict[str, Any] = _profile(self.power(demand.sum(1)), demand.sum(1))
        if self.is_typed:
            total["spread"] = self.percent(sampler.demand_spread, "uncertainty.demand_spread")
        else:
            total["origin"] = getattr(sampler, "origin", "in your scenarios")
        yield Fact("load", total)

        lost_load = np.broadcast_to(self.plant.lost_load, demand[0].shape)
        unnamed = np.array(self.plant.names_of("load")) == ""
        if unnamed.any() and not unnamed.all():
            size = self.power(demand[0, unnamed].sum())
            worth = self.price(lost_load[unnamed], "prices.lost_load")
            yield Fact("case_load", {"size": size, "worth": worth})
        for i, name, place in self._named("load"):
            values = _profile(self.power(demand[:, i]), demand[:, i])
            values["worth"] = self.price(lost_load[i], f"{name}.lost_load")
            yield Fact("named_load", values | place, name)
        if self.plant.fixed_injection.any():
            yield Fact("fixed_injection", {"size": self.power(self.plant.fixed_injection.sum())})

    def _renewables(self) -> Iterator[Fact]:
        wind = self.wind
        total = _profile(self.power(wind), wind)
        if "mean" not in total:
            total = {"average" if wind.any() else "absent": total["size"]}
        yield Fact("renewables", total)
        if not self.is_typed:
            return

        sampler = self.samplers[0]
        named = sampler.renewables
        turbines = len(self.plant.bus_of("renewable")) - len(named.forecast)
        if sampler.nominal_load[:turbines].any():
            penetration = self.percent(sampler.wind_penetration, "uncertainty.wind_penetration")
            values = {"penetration": penetration}
            if sampler.wind_correlation:
                values["correlation"] = sampler.wind_correlation
            yield Fact("added_wind", values)
        forecasts = np.array([x.renewables.forecast for x in self.samplers]).T
        spreads = np.broadcast_to(named.spread, len(forecasts))
        capacities = np.broadcast_to(named.capacity, len(forecasts))
        for column, name, place in self._named("renewable"):
            i = column - turbines
            values = _profile(self.power(forecasts[i]), forecasts[i])
            values["spread"] = self.percent(spreads[i], f"{name}.spread")
            if capacities[i] < np.inf:
                values["capacity"] = self.power(capacities[i])
            yield Fact("named_renewable", values | place, name)

    def _generators(self) -> Iterator[Fact]:
        plant = self.plant
        unnamed = np.array(plant.names_of("generator"), str) == ""
        if unnamed.any():
            size = self.power(plant.g_max[unnamed].sum())
            yield Fact("case_generators", {"count": int(unnamed.sum()), "size": size})
        blocks = plant.redispatch_blocks
        prices = blocks.price[unnamed[blocks.unit]]
        if len(prices):
            share = plant.redispatch_max[unnamed].sum() / plant.g_max[unnamed].clip(0).sum()
            most = self.percent(share, "redispatch_share")
            cost = self.price(prices, "prices.redispatch")
            yield Fact("case_redispatch", {"most": most, "cost": cost})
        costs = plant.generation_cost.marginal(np.array([plant.g_min, plant.g_max]))
        for i, name, place in self._named("generator"):
            values = {
                "size": self.power(plant.g_max[i]),
                "cost": self.price(costs[:, i]),
                "redispatch": self.price(plant.redispatch_cost.linear[i], f"{name}.redispatch"),
            }
            yield Fact("named_generator", values | place, name)

    def _other_decisions(self) -> Iterator[Fact]:
        first = self.plant.first_stage
        costs = first.costs.marginal(np.array([first.least_supply, first.most_supply]))
        for i, name in enumerate(first.other_names, 1 + len(self.plant.g_max)):
            values = {"most": self.power(first.upper[i]), "cost": self.price(costs[:, i])}
            yield Fact("other_decision", values | self.place(first.bus[i]), name)

    def _connection(self) -> Iterator[Fact]:
        plant = self.plant
        if plant.islanded:
            yield Fact("grid", {"size": "none: an island"})
            return
        yield Fact("import_limit", {"size": self.power(plant.import_limit, "grid.import_limit")})
        yield Fact("export_limit", {"size": self.power(plant.export_limit, "grid.export_limit")})
        chance = getattr(self.samplers[0], "outage_chance", None)
        if chance is None:
            chance = self.steps[0].pilot.outage.mean()
        yield Fact("outage_chance", {"size": self.percent(chance, "grid.outage_chance")})

    def _prices(self) -> Iterator[Fact]:
        plant = self.plant
        if plant.islanded:
            yield Fact("day_ahead", {"size": "none"})
        else:
            yield Fact("day_ahead", _profile(self.price(self.beta, "prices.day_ahead"), self.beta))
            yield self._real_time_price("buy")
            yield self._real_time_price("sell")
        yield Fact("lost_load", {"size": self.price(plant.lost_load, "prices.lost_load")})
        unit = f"{plant.price_unit} per {plant.power_unit}"
        penalty = self.amount(plant.shedding_penalty, unit, "prices.shedding")
        yield Fact("shedding", {"size": penalty})
        curtailment = self.price(plant.curtailment_price, "prices.curtailment")
        yield Fact("curtailment", {"size": curtailment})
        if len(plant.dump_bus):
            yield Fact("dump", {"size": self.price(plant.dump_price, "prices.dump")})

    def _real_time_price(self, side: str) -> Fact:
        if self.is_typed:
            prices = np.array([getattr(sampler, side) for sampler in self.samplers])
        else:
            prices = np.array([getattr(step.pilot, f"{side}_price") for step in self.steps])
        if (prices == prices[0]).all():  # the same in every step
            return Fact(side, {"size": self.price(prices, f"prices.{side}")})
        markup = (prices - self.beta[:, None]).round(12)  # without the subtraction's rounding
        return Fact(side, {"markup": self.price(markup)})


def _profile(size: Amount, values: Array) -> dict[str, Amount]:
    """The `size` of a profile, and the mean of its `values` if they visibly vary."""
    if short(size.least) == short(size.most):
        return {"size": size}
    return {"size": size, "mean": Amount(values.mean(), values.mean())}
