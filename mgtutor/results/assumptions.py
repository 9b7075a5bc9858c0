"""What a study assumes, in its user's units and names. Every result starts with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array
from mgtutor.base.tables import Table, Tabular, short
from mgtutor.base.units import Units
from mgtutor.microgrid import Microgrid
from mgtutor.scenarios import Distributions, Scenarios
from mgtutor.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Assumptions(Tabular):
    """What a study assumes. It holds only text and numbers, so a result can keep it.

    Attributes
    ----------
    study : str
        The study's name.
    items : dict
        Each assumption in words. Those that the user did not set are marked "(default)".
    notes : tuple of str
        What was read but not used, or was taken in a way that the user might not expect.
    steps, hours : int, float
        A day's number of steps, and the length of one. A `Study` has 0 steps.
    """

    study: str = ""
    items: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    summary: str = ""
    units: Units = Units()
    generators: tuple[str, ...] = ()
    figures: dict[str, Any] = field(default_factory=dict)
    steps: int = 0
    hours: float = 1.0

    @property
    def beside_nu(self) -> str:
        """A sentence on the value of lost load, where there is one, to go under a table with ν."""
        if not self.figures.get("highest_lost_load"):
            return ""
        return f"nu adds to a value of lost load of {self.items['value of lost load']}."

    def to_dict(self) -> dict[str, Any]:
        """The assumptions as plain data, ready for JSON."""
        labels = {"power_unit": self.units.power, "currency": self.units.currency}
        return self.figures | labels | {"items": self.items, "notes": list(self.notes)}

    def table(self) -> Table:
        """The assumptions, as a labelled table."""
        rows = [list(row) for row in self.items.items()]
        title = f"Assumed for {self.study}"
        note = "\n".join(self.notes)
        return Table(title, ["item", "value"], rows, note, words=True)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tabular):
    """A result that prints a line on what was `assumed` above its table."""

    assumed: Assumptions = field(default=Assumptions(), kw_only=True)

    def _shown(self) -> Table:
        return replace(self.table(), preface=self.assumed.summary)


def assumptions(study: Study, scenarios: int | Scenarios | None = None) -> Assumptions:
    """What `study` assumes, or would if it drew these `scenarios`.

    >>> import mgtutor as mg
    >>> assumptions(mg.load_study("campus")).items["ELNS limit η"]
    '10 kW, which is 0.91% of the load'
    """
    if isinstance(scenarios, Scenarios):
        study = study.with_scenarios(scenarios)
    return Wording([study]).assumptions()


def labels(m: Microgrid, kind: str) -> list[str]:
    """The name of each device of a `kind`, or else where it stands."""
    ids = m.network.bus_ids[m.bus_of(kind)]
    what = {"generator": "g", "renewable": "wind"}
    names = zip(m.names_of(kind), ids, strict=True)
    return [name or f"{what.get(kind, kind)} at bus {bus}" for name, bus in names]


def span(values: ArrayLike) -> str:
    """One number, or the least and the greatest.

    >>> span([2, 2]), span([1500, 0.25])
    ('2', '0.25 to 1,500')
    """
    return " to ".join(dict.fromkeys([short(np.min(values)), short(np.max(values))]))


def mean_of(values: Array) -> str:
    """What follows the `span` of a profile that varies."""
    return f" (mean {short(values.mean())})" if " to " in span(values) else ""


class Wording:
    """Words for `steps` that differ only in their profiles, as they are now.

    A value counts as a default only while it equals that.
    """

    def __init__(self, steps: Sequence[Study]) -> None:
        self.steps = steps
        self.study = steps[0]
        self.defaults = set[str]()
        self.m = self.study.microgrid
        sampler = self.study.sampler
        self.known = sampler if isinstance(sampler, Distributions) else None
        self.beta = self.each("microgrid.day_ahead_price")
        self.wind = self.each("mean_scenario.wind").sum((1, 2))
        loads = "sampler.nominal_load" if self.known else "mean_scenario.demand"
        self.demand = self.each(loads).reshape(len(steps), -1)

    def each(self, attribute: str) -> Array:
        """An attribute of every step."""
        return np.array([*map(attrgetter(attribute), self.steps)])

    def assumptions(self) -> Assumptions:
        study = self.study
        m = self.m
        load = float(m.nominal_load.sum() if self.known else self.demand.sum(1).mean())
        share = study.elns_limit / load if load else None
        limit = self.power(study.elns_limit, "elns_limit")
        limit += f", which is {short(100 * share, 2)}% of the load" if share else ""
        items = dict(self.items()) | {"ELNS limit η": limit}
        penetration = getattr(study.sampler, "wind_penetration", 0)
        added = self.mark("uncertainty.wind_penetration", penetration) if penetration else ""
        summary = (
            f"Assumed: load {self.power(self.demand.sum(1))}; renewables {self.power(self.wind)}"
            f"{added};\nday-ahead price {self.day_ahead()}; ELNS limit {limit}."
        )
        figures = {
            "mw_per_unit": m.mw_per_unit,
            "load": load,
            "renewables": float(self.wind.mean()),
            "day_ahead_price": float(self.beta.mean()),
            "highest_lost_load": float(np.max(m.lost_load)),
            "elns_limit": study.elns_limit,
            "elns_limit_share": share,
            "defaults": sorted(self.defaults),
        }
        generators = tuple(labels(m, "generator"))
        return Assumptions(study.name, items, study.notes, summary, m.units, generators, figures)

    def mark(self, key: str, value: Any) -> str:
        usual = self.study.defaults.get(key)
        usual = usual["steps"] if isinstance(usual, dict) else usual
        if usual is None or span(usual) != span(value):
            return ""
        self.defaults.add(key)
        return " (default)"

    def power(self, value: ArrayLike, key: str = "") -> str:
        text = f"{span(value)} {self.m.power_unit}" if np.isfinite(value).all() else "none"
        return text + self.mark(key, value)

    def profile(self, values: Array) -> str:
        return self.power(values) + mean_of(values)

    def day_ahead(self) -> str:
        return "none" if self.m.islanded else self.price(self.beta, "prices.day_ahead")

    def price(self, value: ArrayLike, key: str = "") -> str:
        return f"{span(value)} {self.m.price_unit}{self.mark(key, value)}"

    def share(self, value: float, key: str) -> str:
        return f"{short(100 * value)}%{self.mark(key, value)}"

    def items(self) -> Iterator[tuple[str, str]]:
        m = self.m
        net = self.m.network
        known = self.known
        if m.power_unit == "p.u.":
            usual = " (default)" if "units" in self.study.defaults else ""
            yield (
                "units",
                f"per unit{usual}: 1 p.u. is {short(m.mw_per_unit)} MW, for an hour in prices",
            )
        if net.lines:
            rated = (
                f"{net.buses:,} buses, {net.lines:,} lines, {np.isfinite(net.rating).sum():,} rated"
            )
            yield "network", ("ieee14 (default): " if "case" in self.study.defaults else "") + rated
        yield from self._loads(known)
        yield from self._renewables(known)
        yield from self._generators()
        if m.islanded:
            yield "grid", "none: an island"
        else:
            limits = {key: getattr(m, f"{key}_limit") for key in ("import", "export")}
            for side, limit in limits.items():
                yield f"{side} limit", self.power(limit, f"grid.{side}_limit")
            down = getattr(self.study.sampler, "outage_chance", None)
            down = self.study.pilot.outage.mean() if down is None else down
            yield "share of time in outage", self.share(down, "grid.outage_chance")
        yield from self._prices(known)

    def _named(self, kind: str) -> Iterator[tuple[int, str, str]]:
        m = self.m
        for i, (name, bus) in enumerate(zip(m.names_of(kind), m.bus_of(kind), strict=True)):
            if name:
                yield i, name, f", at bus {m.network.bus_ids[bus]}" if m.network.lines else ""

    def _loads(self, known: Distributions | None) -> Iterator[tuple[str, str]]:
        spread = f" on average, {getattr(self.study.sampler, 'origin', 'in your scenarios')}"
        if known:
            spread = f", spread {self.share(known.demand_spread, 'uncertainty.demand_spread')}"
        yield "load", self.profile(self.demand.sum(1)) + spread
        sizes = self.demand[0]
        values = np.broadcast_to(self.m.lost_load, sizes.shape)
        own = np.array(self.m.names_of("load")) == ""
        if own.any() and not own.all():
            worth = self.price(values[own], "prices.lost_load")
            yield "the case's load", f"{self.power(sizes[own].sum())}, worth {worth}"
        for i, name, place in self._named("load"):
            worth = self.price(values[i], f"{name}.lost_load")
            yield f"load: {name}", f"{self.profile(self.demand[:, i])}, worth {worth}{place}"
        if self.m.fixed_injection.any():
            yield "negative loads less shunts", self.power(self.m.fixed_injection.sum())

    def _renewables(self, known: Distributions | None) -> Iterator[tuple[str, str]]:
        mean = self.power(self.wind) + (mean_of(self.wind) or " on average")
        yield "renewables", mean if self.wind.any() else "none"
        if not known:
            return
        own = known.renewables
        if known.nominal_load[
            : (first := len(self.m.bus_of("renewable")) - len(own.forecast))
        ].any():
            share = self.share(known.wind_penetration, "uncertainty.wind_penetration")
            tied = f", correlation {known.wind_correlation:g}" if known.wind_correlation else ""
            yield "wind added at each load", f"{share} of that load, on average{tied}"
        columns = np.column_stack(np.broadcast_arrays(own.forecast, own.spread, own.capacity))
        forecasts = self.each("sampler.renewables.forecast").T
        for i, name, place in self._named("renewable"):
            forecast = forecasts[i - first]
            (_, spread, capacity) = columns[i - first]
            text = f"{self.profile(forecast)}, spread {self.share(spread, f'{name}.spread')}"
            text += f", at most {self.power(capacity)}" if capacity < np.inf else ""
            yield f"renewable: {name}", text + place

    def _generators(self) -> Iterator[tuple[str, str]]:
        m = self.m
        if (own := np.array(m.names_of("generator"), str) == "").any():
            yield "the case's generators", f"{own.sum():,}, with {self.power(m.g_max[own].sum())}"
            blocks = m.redispatch_blocks
            if len(prices := blocks.price[own[blocks.unit]]):
                share = m.redispatch_max[own].sum() / m.g_max[own].clip(0).sum()
                most = self.share(share, "redispatch_share")
                price = "prices.redispatch"
                yield "their redispatch", f"up to {most}, at {self.price(prices, price)}"
        costs = m.generation_cost.marginal(np.array([m.g_min, m.g_max]))
        for i, name, place in self._named("generator"):
            late = self.price(m.redispatch_cost.linear[i], f"{name}.redispatch")
            text = f"{self.power(m.g_max[i])}, at {self.price(costs[:, i])} or in real time {late}"
            yield f"generator: {name}", text + place

    def _prices(self, known: Distributions | None) -> Iterator[tuple[str, str]]:
        m = self.m
        yield "day-ahead price", self.day_ahead() + ("" if m.islanded else mean_of(self.beta))
        for side in () if m.islanded else ("buy", "sell"):
            prices = self.each(f"sampler.{side}" if known else f"pilot.{side}_price")
            text = self.price(prices, f"prices.{side}")
            if (prices != prices[0]).any():
                markup = (prices - self.beta[:, None]).round(12)
                text = f"the day-ahead price plus {self.price(markup)}"
            yield f"real-time {side} price", text
        yield "value of lost load", self.price(m.lost_load, "prices.lost_load")
        penalty = span(m.shedding_penalty), self.mark("prices.shedding", m.shedding_penalty)
        yield "shedding penalty V", f"{penalty[0]} {m.price_unit} per {m.power_unit}{penalty[1]}"
        yield "curtailment price", self.price(m.curtailment_price, "prices.curtailment")
        if len(m.g_max):
            yield "dump price", self.price(m.dump_price, "prices.dump")
