"""Every setting of a study as a number in its units: what was given, and defaults for the rest."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.base.errors import InputError
from mgtutor.cases.case import Case
from mgtutor.site.studies.description import Description
from mgtutor.site.studies.keys import DEVICES, KEYS, PRESETS, Key
from mgtutor.site.studies.values import in_units

_PAPER_BASE = 100
_PAPER_LOAD = 2.59
_PAPER_LOADED_BUSES = 11


@dataclass(frozen=True)
class Settings:
    """A description, completed.

    Attributes
    ----------
    unit : float
        The MW in the study's unit of power.
    values, defaults : dict
        Every key, and those that were left out. A device has its `key`, and its bus's position.
        In `values` a profile is an array over steps, and a real-time price is (steps, 2).
    own_load, load : (buses,)
        The case's own load, and that with the named loads' means over the steps.
    """

    said: Description
    case: Case
    unit: float
    values: dict[str, Any]
    defaults: dict[str, Any]
    own_load: Array
    load: Array

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    @property
    def power_unit(self) -> str:
        """The unit of power, for labels."""
        return "p.u." if self["units"] == "pu" else self["units"]

    @property
    def hours(self) -> float:
        """h, the length of a step."""
        return self.said.minutes / 60

    def profiles(self, kind: str, entry: str) -> Array:
        """The profile of every device of a `kind`, (steps, devices)."""
        return self.column(kind, entry).reshape(-1, self.said.steps).T.copy()

    def column(self, kind: str, entry: str) -> Any:
        """One entry of every device of a `kind`."""
        return np.array([table[entry] for table in self[kind]], int if entry == "bus" else float)


def complete(said: Description) -> Settings:
    """The settings that `said` gives or implies."""
    case = said.case()
    given = said.given
    units, unit = power_unit_of(said, case)

    def numbers(table: dict[str, Any], rules: dict[str, Key]) -> dict[str, Any]:
        kept = {key: table[key] for key in table.keys() & rules.keys()}
        kept = {k: in_units(x, unit) if rules[k].power == 1 else x for k, x in kept.items()}
        return {k: np.full(said.steps, x) if rules[k].profile else x for k, x in kept.items()}

    values: dict[str, Any] = numbers(given, KEYS) | {kind: [] for kind in DEVICES}
    defaults: dict[str, Any] = {}
    for kind, key, table in said.devices():
        device = {entry: rule.default for entry, rule in DEVICES[kind].items()}
        defaults |= {f"{table['name']}.{k}": x for k, x in device.items() if k not in table}
        if kind == "load" and "lost_load" not in table and "prices.lost_load" not in given:
            defaults[f"{table['name']}.lost_load"] = KEYS["prices.lost_load"].default
        device |= numbers(table, DEVICES[kind])
        values[kind].append(device | {"key": key, "bus": _position(said, case, key, table)})

    own_load = np.maximum(case.load, 0) / unit
    if said.version > 1:
        if (endless := np.isinf(draws := dispatchable_load(case))).any():
            raise InputError(case.generators.cost_faults[endless.argmax()])
        np.add.at(own_load, case.generators.bus, draws / unit)
    load = own_load.copy()
    for device in values["load"]:
        load[device["bus"]] += device["demand"].mean()

    usual = usual_values(said, case, unit, load, said.version) | {"units": units}
    if values["renewable"]:
        usual["uncertainty.wind_penetration"] = 0.0
    usual["grid.outage_hours"] = max(1.0, said.minutes / 60)
    left_out = {key: value for key, value in usual.items() if key not in given}
    values |= numbers(left_out, KEYS)
    defaults |= {k: x for k, x in left_out.items() if k not in PRESETS.get(said.name, {})}
    for key in ("prices.buy", "prices.sell"):
        if isinstance(values[key], dict):
            values[key] = np.add.outer(values["prices.day_ahead"], values[key]["markup"])
        values[key] = np.full((said.steps, 2), values[key])
    return Settings(said, case, unit, values, defaults, own_load, load)


def power_unit_of(said: Description, case: Case) -> tuple[str, float]:
    """The study's `units`, and the MW in one of them."""
    units = said.given.get("units", "kW" if is_one_bus(case) else "pu")
    return units, {"kW": 1e-3, "MW": 1.0, "pu": case.base_mva}[units]


def usual_values(
    said: Description, case: Case, unit: float, load: Array, version: int
) -> dict[str, Any]:
    """The defaults: in version 1 the paper's in p.u., and in version 2 scaled to the load."""
    per_unit = case.base_mva / unit
    scale = {key: per_unit**rule.power for key, rule in KEYS.items()}
    if version > 1 and load.any():
        price = unit / _PAPER_BASE
        scale |= {key: price for key, rule in KEYS.items() if rule.power == -1}
        scale["elns_limit"] = load.sum() / _PAPER_LOAD
        scale["prices.shedding"] = price * _PAPER_LOAD / _PAPER_LOADED_BUSES / load[load > 0].mean()
    usual = {}
    for key, rule in KEYS.items():
        value = PRESETS.get(said.name, {}).get(key, rule.default)
        if rule.power and value is not None:
            value = (np.asarray(value) * scale[key]).tolist()
        usual[key] = rule.check(value)
    return usual


def is_one_bus(case: Case) -> bool:
    """Whether this is the built-in case, and not a typed one of the same name."""
    return case.name == "one_bus" and case.study_version > 1


def dispatchable_load(case: Case) -> Array:
    """The MW that each unit draws if it is a dispatchable load: Pmax is 0 and Pmin below it."""
    units = case.generators
    return np.where(units.maximum == 0, np.maximum(-units.minimum, 0), 0)


def _position(said: Description, case: Case, key: str, table: dict[str, Any]) -> int:
    ids = case.network.bus_ids
    if "bus" not in table and len(ids) == 1:
        return 0
    if table.get("bus") in ids.tolist():
        return ids.tolist().index(table["bus"])
    known = ", ".join(map(str, ids[:12])) + (f", … {ids[-1]}" if len(ids) > 12 else "")
    cure = f"Give one of the buses of {case.name}: {known}"
    if is_one_bus(case):
        cure = "The case is one_bus, so leave bus out"
    elif "case" not in said.given:
        cure += '. For a site with no network, put case = "one_bus" at the top'
    fault = f"is on bus {table['bus']:.0f}, which is unknown" if "bus" in table else "has no bus"
    raise said.fault(f"{key}.bus", f"{table['name']!r} {fault}. {cure}.")
