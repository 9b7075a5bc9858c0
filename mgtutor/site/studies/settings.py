"""Every setting of a study as a number in its units: what was given, and defaults for the rest."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.base.errors import InputError
from mgtutor.cases.case import Case
from mgtutor.site.studies.description import Description, DeviceTable
from mgtutor.site.studies.keys import DEVICES, KEYS, PRESETS, Key
from mgtutor.site.studies.values import in_units

# The paper's network, for which the defaults in KEYS were chosen.
_PAPER_BASE = 100  # MVA
_PAPER_LOAD = 2.59  # p.u.
_PAPER_LOADED_BUSES = 11
_LISTED_BUSES = 12  # in a message


class PowerUnit(NamedTuple):
    """A study's unit of power: its `name`, as the key ``units`` spells it, and its size in MW."""

    name: str
    megawatts: float


@dataclass(frozen=True)
class Settings:
    """A description with its defaults filled in. ``settings[key]`` is a key's value.

    Attributes
    ----------
    mw_per_unit : float
        The MW in the study's unit of power.
    values : dict
        Every key. A profile is an array over steps, and a real-time price is (steps, 2). A
        device's table also has its `key`, and its `bus` is a position in the case.
    defaults : dict
        The keys that were left out, and the values that they took.
    own_load, load : (buses,)
        The case's own load, and that with the named loads' means over the steps.
    """

    description: Description
    case: Case
    mw_per_unit: float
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
        return self.description.minutes / 60

    @property
    def islanded(self) -> bool:
        """Whether the site has no connection, or one that can carry nothing."""
        return self["islanded"] or self["grid.import_limit"] == self["grid.export_limit"] == 0

    def profiles(self, kind: str, entry: str) -> Array:
        """The profile of every device of a `kind`, (steps, devices)."""
        return self.column(kind, entry).reshape(-1, self.description.steps).T.copy()

    def column(self, kind: str, entry: str) -> Any:
        """One entry of every device of a `kind`. One that was left out is NaN."""
        return np.array([table[entry] for table in self[kind]], int if entry == "bus" else float)


def complete(description: Description) -> Settings:
    """The settings that a description gives or implies."""
    case = description.case()
    given = description.given
    unit = power_unit_of(description, case)

    def as_numbers(table: dict[str, Any], rules: dict[str, Key]) -> dict[str, Any]:
        numbers = {}
        for key in table.keys() & rules.keys():
            value = in_units(table[key], unit.megawatts) if rules[key].is_power else table[key]
            numbers[key] = np.full(description.steps, value) if rules[key].profile else value
        return numbers

    values: dict[str, Any] = as_numbers(given, KEYS) | {kind: [] for kind in DEVICES}
    defaults: dict[str, Any] = {}
    for device in description.devices():
        rules = DEVICES[device.kind]
        left_out = {entry: rules[entry].default for entry in rules if entry not in device.table}
        place = {"key": device.key, "bus": _position(description, case, device)}
        values[device.kind].append(left_out | as_numbers(device.table, rules) | place)
        if "lost_load" in left_out and "prices.lost_load" not in given:
            left_out["lost_load"] = KEYS["prices.lost_load"].default
        defaults |= {f"{device.table['name']}.{entry}": left_out[entry] for entry in left_out}

    own_load = _own_load(case, unit.megawatts, description.version)
    load = own_load.copy()
    for table in values["load"]:
        load[table["bus"]] += table["demand"].mean()

    usual = usual_values(description, case, load, description.version)
    usual["units"] = unit.name
    usual["grid.outage_hours"] = max(1.0, description.minutes / 60)
    if values["renewable"]:
        usual["uncertainty.wind_penetration"] = 0.0
    left_out = {key: usual[key] for key in usual if key not in given}
    values |= as_numbers(left_out, KEYS)
    preset = PRESETS.get(description.name, {})
    defaults |= {key: left_out[key] for key in left_out if key not in preset}

    for key in ("prices.buy", "prices.sell"):
        if isinstance(values[key], dict):
            values[key] = np.add.outer(values["prices.day_ahead"], values[key]["markup"])
        values[key] = np.full((description.steps, 2), values[key])
    return Settings(description, case, unit.megawatts, values, defaults, own_load, load)


def power_unit_of(description: Description, case: Case) -> PowerUnit:
    """The unit in which a study counts power."""
    name = description.given.get("units", "kW" if is_one_bus(case) else "pu")
    megawatts = {"kW": 1e-3, "MW": 1.0, "pu": case.base_mva}
    return PowerUnit(name, megawatts[name])


def usual_values(description: Description, case: Case, load: Array, version: int) -> dict[str, Any]:
    """The defaults: in version 1 the paper's in p.u., and in version 2 scaled to the load."""
    megawatts = power_unit_of(description, case).megawatts
    scale = {key: (case.base_mva / megawatts) ** rule.exponent for key, rule in KEYS.items()}
    if version > 1 and load.any():
        # Prices are the paper's per MWh. The limit is the same share of the load as there, and
        # shedding the same share of a mean bus's load has the same marginal cost.
        price = megawatts / _PAPER_BASE
        scale |= {key: price for key, rule in KEYS.items() if rule.exponent == -1}
        scale["elns_limit"] = load.sum() / _PAPER_LOAD
        scale["prices.shedding"] = price * _PAPER_LOAD / _PAPER_LOADED_BUSES / load[load > 0].mean()
    preset = PRESETS.get(description.name, {})
    usual = {}
    for key, rule in KEYS.items():
        value = preset.get(key, rule.default)
        if rule.exponent and value is not None:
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


def _own_load(case: Case, mw_per_unit: float, version: int) -> Array:
    """The case's load at each bus. From version 2 on, that includes its dispatchable loads."""
    load = np.maximum(case.load, 0) / mw_per_unit
    if version > 1:
        draws = dispatchable_load(case)
        if np.isinf(draws).any():
            raise InputError(case.generators.cost_faults[draws.argmax()])
        np.add.at(load, case.generators.bus, draws / mw_per_unit)
    return load


def _position(description: Description, case: Case, device: DeviceTable) -> int:
    """The position of a device's bus among those of the case."""
    ids = case.network.bus_ids.tolist()
    bus = device.table.get("bus")
    if bus is None and len(ids) == 1:
        return 0
    if bus in ids:
        return ids.index(bus)
    known = ", ".join(str(number) for number in ids[:_LISTED_BUSES])
    if len(ids) > _LISTED_BUSES:
        known += f", … {ids[-1]}"
    cure = f"Give one of the buses of {case.name}: {known}"
    if is_one_bus(case):
        cure = "The case is one_bus, so leave bus out"
    elif "case" not in description.given:
        cure += '. For a site with no network, put case = "one_bus" at the top'
    fault = "has no bus" if bus is None else f"is on bus {bus:.0f}, which is unknown"
    raise description.fault(f"{device.key}.bus", f"{device.table['name']!r} {fault}. {cure}.")
