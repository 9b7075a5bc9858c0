"""What a study assumes, in its user's units and names. Every result starts with it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mgtutor.base.tables import Table, Tabular
from mgtutor.base.units import Units
from mgtutor.microgrid import Microgrid
from mgtutor.results.facts import Amount, Fact, FactFinder
from mgtutor.results.facts import span as span
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study

# What each fact is called, by its key. {} is the name of its device.
_LABELS = {
    "mean_load": "mean load",
    "mean_renewables": "mean renewable output",
    "mean_day_ahead": "mean day-ahead price",
    "horizon": "horizon",
    "units": "units",
    "network": "network",
    "load": "load",
    "case_load": "the case's load",
    "named_load": "load: {}",
    "fixed_injection": "negative loads less shunts",
    "renewables": "renewables",
    "added_wind": "wind added at each load",
    "named_renewable": "renewable: {}",
    "case_generators": "the case's generators",
    "case_redispatch": "their redispatch",
    "named_generator": "generator: {}",
    "other_decision": "decided ahead: {}",
    "grid": "grid",
    "import_limit": "import limit",
    "export_limit": "export limit",
    "outage_chance": "share of time in outage",
    "outage_hours": "mean length of an outage",
    "day_ahead": "day-ahead price",
    "buy": "real-time buy price",
    "sell": "real-time sell price",
    "lost_load": "value of lost load",
    "shedding": "shedding penalty V",
    "curtailment": "curtailment price",
    "dump": "dump price",
    "persistence": "persistence of errors",
    "battery": "battery: {}",
    "efficiency": "its round-trip efficiency",
    "wear": "its wear",
    "start": "its level at the start",
    "final_value": "the value of its last level",
    "elns_limit": "ELNS limit η",
}
# The words for each of a fact's values, by its key. They are joined in the order of the values.
_PHRASES = {
    "size": "{}",
    "average": "{} on average",
    "absent": "none",
    "mean": " (mean {})",
    "spread": ", spread {}",
    "origin": " on average, {}",
    "total": "; {} in all",
    "worth": ", worth {}",
    "capacity": ", at most {}",
    "bus": ", at bus {}",
    "power": " and {}",
    "minutes": " of {}",
    "base": "per unit: 1 p.u. is {}, for an hour in prices",
    "default_base": "per unit (default): 1 p.u. is {}, for an hour in prices",
    "default_case": "{} (default): ",
    "buses": "{:,} buses",
    "lines": ", {:,} lines",
    "rated": ", {:,} rated",
    "penetration": "{} of that load, on average",
    "correlation": ", correlation {:g}",
    "count": "{:,}, with ",
    "most": "up to {}",
    "cost": ", at {}",
    "redispatch": " or in real time {}",
    "markup": "the day-ahead price plus {}",
    "share": ", which is {} of the load",
}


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
    facts : tuple
        The same assumptions as data, each with a `key` and its `values`. The words come from them.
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
    facts: tuple[Fact, ...] = ()

    @property
    def supplies(self) -> list[str]:
        """The name of each day-ahead decision after p0: the `generators`, then any others."""
        others = [fact.name for fact in self.facts if fact.key == "other_decision"]
        return [*self.generators, *others]

    @property
    def beside_nu(self) -> str:
        """A sentence on the value of lost load, where there is one, to go under a table with ν."""
        if not self.figures.get("highest_lost_load"):
            return ""
        return f"nu adds to a value of lost load of {self.items[_LABELS['lost_load']]}."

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
    finder = FactFinder([study], study.defaults)
    return assumptions_of(study, finder, finder.facts())


def assumptions_of(study: Any, finder: FactFinder, facts: Iterable[Fact]) -> Assumptions:
    """The assumptions of a `Study` or a `Day`: these `facts`, and then its limit on ELNS."""
    plant = finder.plant
    load = float(plant.nominal_load.sum() if finder.is_typed else finder.demand.sum(1).mean())
    share = study.elns_limit / load if load else None
    limit = {"size": finder.power(study.elns_limit, "elns_limit")}
    if share:
        limit["share"] = finder.percent(share)._replace(digits=2)
    figures = {
        "mw_per_unit": plant.mw_per_unit,
        "load": load,
        "renewables": float(finder.wind.mean()),
        "day_ahead_price": float(finder.beta.mean()),
        "highest_lost_load": float(np.max(plant.lost_load)),
        "elns_limit": study.elns_limit,
        "elns_limit_share": share,
    }
    generators = tuple(labels(plant, "generator"))
    bare = Assumptions(study.name, notes=study.notes, units=plant.units, generators=generators)
    return with_facts(bare, [*facts, Fact("elns_limit", limit)], **figures)


def with_facts(assumed: Assumptions, facts: Iterable[Fact], **figures: Any) -> Assumptions:
    """`assumed` with other `facts`, put into words, and with some `figures` changed."""
    facts = tuple(facts)
    amounts = [x for fact in facts for x in fact.values.values() if isinstance(x, Amount)]
    defaults = sorted({amount.default for amount in amounts if amount.default})
    return replace(
        assumed,
        facts=facts,
        items={_LABELS[fact.key].format(fact.name): _in_words(fact) for fact in facts},
        summary=summary_of(facts),
        figures=assumed.figures | figures | {"defaults": defaults},
    )


def summary_of(facts: Iterable[Fact]) -> str:
    """The main `facts` in two or three lines, to go above a result."""
    by_key = {fact.key: fact for fact in facts}

    def briefly(*keys: str) -> list[str]:
        """The label and the first value of each of these facts that there is."""
        firsts = {key: next(iter(by_key[key].values.values())) for key in keys if key in by_key}
        return [f"{_LABELS[key]} {_value_in_words(value)}" for key, value in firsts.items()]

    day = []
    if "horizon" in by_key:
        day = [_in_words(by_key["horizon"]), "no battery"]
    if "battery" in by_key:
        day[1] = f"a battery of {_in_words(by_key['battery'].without('bus'))}"
    powers = briefly("load", "renewables")
    if powers and "added_wind" in by_key and by_key["added_wind"].values["penetration"].default:
        powers[-1] += " (default)"
    rest = briefly("mean_load", "mean_renewables", "mean_day_ahead", "day_ahead")
    if "elns_limit" in by_key:
        rest.append(f"ELNS limit {_in_words(by_key['elns_limit'])}")
    lines = ["; ".join(line) for line in (day, powers, rest) if line]
    return "Assumed: " + ";\n".join(lines) + "."


def labels(microgrid: Microgrid, kind: str) -> list[str]:
    """The name of each device of a `kind`, or else where it stands."""
    buses = microgrid.network.bus_ids[microgrid.bus_of(kind)]
    symbol = {"generator": "g", "renewable": "wind", "load": "load"}[kind]
    names = microgrid.names_of(kind)
    return [name or f"{symbol} at bus {bus}" for name, bus in zip(names, buses, strict=True)]


def _in_words(fact: Fact) -> str:
    return "".join(_PHRASES[key].format(_value_in_words(x)) for key, x in fact.values.items())


def _value_in_words(value: Any) -> Any:
    """An `Amount` as text. Other values are left to their phrases."""
    if not isinstance(value, Amount):
        return value
    text = span([value.least, value.most], value.digits)
    if value.most == np.inf:  # a limit that is not there
        text = "none"
    elif value.unit:
        text += value.unit if value.unit == "%" else f" {value.unit}"
    return f"{text} (default)" if value.default else text
