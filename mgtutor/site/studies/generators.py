"""A study's generators: the case's own units, and those that ``[[generator]]`` describes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, BoolArray
from mgtutor.base.curves import CostCurves
from mgtutor.base.errors import InputError
from mgtutor.base.tables import short
from mgtutor.site.studies.settings import Settings, dispatchable_load

_LISTED_BUSES = 8  # in a note


class Fleet(NamedTuple):
    """The generators' `fields` of a `Microgrid`, their `names`, and `notes` on the case's units."""

    fields: dict[str, Any]
    names: list[str]
    notes: list[str]


def fleet_of(settings: Settings) -> Fleet:
    """The generators that a study runs."""
    rows = _GeneratorRows(settings)
    case_units = len(settings.case.generators.bus)
    for spare, table in enumerate(settings["generator"], case_units):
        rows.fill(rows.row_for(table, spare), table)
    kept = rows.kept
    for fault in rows.cost_faults[kept]:
        if fault:
            raise InputError(fault)

    # A named unit may be redispatched up to its maximum, and any other by a share of that.
    capped = rows.names[kept] != ""
    g_min = rows.g_min[kept]
    g_max = rows.g_max[kept]
    most = np.where(capped, g_max - g_min, settings["redispatch_share"] * np.maximum(g_max, 0))
    fields = {
        "generator_bus": rows.bus[kept],
        "g_min": g_min,
        "g_max": g_max,
        "generation_cost": rows.costs.select(kept),
        "redispatch_max": most,
        "redispatch_cost": _redispatch_cost(settings, most, rows.redispatch[kept], capped),
        "capped": capped if capped.any() else False,
    }
    replaced = (settings.case.generators.maximum != 0) & ~kept[:case_units]
    return Fleet(fields, rows.names[kept].tolist(), [*rows.notes, *_notes(settings, replaced)])


class _GeneratorRows:
    """A row for each of the case's units, then a spare one for each ``[[generator]]``."""

    def __init__(self, settings: Settings) -> None:
        case = settings.case
        units = case.generators
        spares = np.zeros(len(settings["generator"]))
        own_costs = units.costs.in_units_of(settings.mw_per_unit)
        self.settings = settings
        self.bus = np.append(units.bus, settings.column("generator", "bus"))
        self.g_min = np.append(units.minimum / settings.mw_per_unit, spares)
        self.g_max = np.append(units.maximum / settings.mw_per_unit, spares)
        self.costs = CostCurves.join([own_costs, CostCurves.at_prices(spares)])
        self.cost_faults = np.array([*units.cost_faults, *[""] * len(spares)], object)
        self.names = np.full(len(self.bus), "", object)
        self.redispatch = np.full(len(self.bus), settings["prices.redispatch"]["steps"][0])
        self.notes: list[str] = []
        # The grid replaces the case's generators wherever it is connected.
        at_connection = np.isin(self.bus, [case.network.reference, *case.substations])
        self.kept = (self.g_max != 0) & ~at_connection

    def row_for(self, table: dict[str, Any], spare: int) -> int:
        """A unit of the case at the table's bus, if either lacks something, or else the `spare`."""
        settings = self.settings
        lacking = [key for key in ("maximum", "cost") if table[key] is None]
        fits = (self.bus == table["bus"]) & (self.g_max != 0) & (self.names == "")
        if not lacking:
            fits &= self.kept & (self.cost_faults != "")
        if fits.any():
            row = int(fits.argmax())
            size = f"{short(self.g_max[row])} {settings.power_unit}"
            bus = settings.case.network.bus_ids[table["bus"]]
            taken = " and ".join(lacking) or "place, as that has no cost"
            self.notes.append(
                f"{table['name']!r} is the case's generator of {size} at bus {bus}, and takes its "
                f"{taken}."
            )
            return row
        if lacking:
            fault = f"generator {table['name']!r} has no {lacking[0]}. Add that key."
            raise settings.description.fault(table["key"], fault)
        return spare

    def fill(self, row: int, table: dict[str, Any]) -> None:
        """Put what the table gives into its row."""
        self.names[row] = table["name"]
        self.kept[row] = True
        if table["maximum"] is not None:
            self.g_max[row] = table["maximum"]
            self.g_min[row] = min(np.nan_to_num(self.g_min[row], neginf=0), table["maximum"])
        if table["cost"] is not None and -np.inf < self.g_min[row] <= self.g_max[row] < np.inf:
            self.costs.quadratic[row] = 0
            self.costs.linear[row] = table["cost"]
            self.costs.rises[row] = 0
            self.cost_faults[row] = ""
        if table["redispatch"] is not None:
            self.redispatch[row] = table["redispatch"]
            return
        # Real time must cost no less than any planned output, or nothing would be planned.
        at_maximum = self.costs.marginal(np.nan_to_num(self.g_max))[row]
        self.redispatch[row] = max(self.redispatch[row], np.nan_to_num(at_maximum))
        self.settings.defaults[f"{table['name']}.redispatch"] = float(self.redispatch[row])


def _redispatch_cost(
    settings: Settings, most: Array, linear: Array, capped: BoolArray
) -> CostCurves:
    """R: linear for a `capped` unit, and for any other with δg^max cut into equal steps."""
    form = settings["prices.redispatch"]
    prices = form["steps"]
    shares = np.arange(1, len(prices)) / len(prices)
    return CostCurves(
        quadratic=np.where(capped, 0, form["quadratic"]),
        linear=linear,
        kinks=np.where(capped[:, None], 0, np.outer(most, shares)),
        rises=np.where(capped[:, None], 0, np.diff(prices)),
    )


def _notes(settings: Settings, replaced: BoolArray) -> Iterator[str]:
    """What became of the case's units that are not the study's generators."""
    case = settings.case
    units = case.generators
    bus_ids = case.network.bus_ids[units.bus]
    is_version_1 = settings.description.version == 1

    def listing(chosen: BoolArray, megawatts: Array | None = None) -> str:
        buses = [str(bus) for bus in dict.fromkeys(bus_ids[chosen])]
        parts = buses[:_LISTED_BUSES]
        if len(buses) > _LISTED_BUSES:
            parts.append("…")
        if megawatts is not None:
            size = megawatts[chosen].sum() / settings.mw_per_unit
            parts.append(f"{short(size)} {settings.power_unit}")
        return f"({chosen.sum()} at bus {', '.join(parts)})"

    if replaced.any():
        which = listing(replaced, units.maximum)
        if settings.islanded:
            version = "version = 2 and " if is_version_1 else ""
            yield (
                f"An island has no grid, yet generators at the reference bus are left out {which}. "
                f"To keep one, write {version}a [[generator]] with a name and "
                f"bus = {bus_ids[replaced][0]} in a study file."
            )
        else:
            yield f"The grid replaces generators at the reference bus {which}."
    if case.substations and (settings.islanded or settings["grid.outage_chance"]):
        yield "The substations stay tied to each other when the grid is gone."
    draws = dispatchable_load(case)
    if draws.any():
        which = listing(draws > 0, draws)
        if is_version_1:
            yield (
                f"Version 1 leaves out dispatchable loads {which}. Put version = 2 at the top of "
                "a study file to count them as loads."
            )
        else:
            yield (
                f"The case's dispatchable loads {which} count as loads at their full size. They "
                "are shed as any other, and their bids are not used."
            )
    idle = (units.maximum == 0) & (draws == 0)
    if idle.any():
        yield f"Generators with a maximum of 0 are left out {listing(idle)}."
