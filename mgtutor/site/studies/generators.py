"""A study's generators: the case's own units, and those that ``[[generator]]`` describes."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from mgtutor.base.arrays import BoolArray
from mgtutor.base.curves import CostCurves
from mgtutor.base.errors import InputError
from mgtutor.base.tables import short
from mgtutor.site.studies.settings import Settings, dispatchable_load


def generators(s: Settings, islanded: bool) -> tuple[dict[str, Any], list[str], list[str]]:
    """The generators' fields of a `Microgrid`, their names, and notes on the case's units."""
    units = s.case.generators
    added = len(s["generator"])
    count = len(units.bus)
    # Rows for the case's units, then a spare one for each table.
    bus = np.append(units.bus, s.column("generator", "bus"))
    g_min, g_max = (np.pad(x / s.unit, (0, added)) for x in (units.minimum, units.maximum))
    own = vars(units.costs.in_units_of(s.unit)).values()
    costs = CostCurves(*(np.pad(x, [(0, added), (0, 0)][: x.ndim]) for x in own))
    faults = [*units.cost_faults, *[""] * added]
    names = [""] * len(bus)
    first_price = s["prices.redispatch"]["steps"][0]
    redispatch = np.full(len(bus), first_price)

    # The external system replaces the generators wherever it is met.
    replaced = (g_max != 0) & np.isin(bus, [s.case.network.reference, *s.case.substations])
    kept = (g_max != 0) & ~replaced
    notes = []
    for row, table in enumerate(s["generator"], count):
        lacking = [key for key in ("maximum", "cost") if table[key] is None]
        unnamed = (bus == table["bus"]) & (g_max != 0) & (np.array(names) == "")
        costless = kept & (np.array(faults) != "")
        if len(found := np.flatnonzero(unnamed & (costless | bool(lacking)))):
            row = int(found[0])
            taken = " and ".join(lacking) or "place, as that has no cost"
            notes.append(
                f"{table['name']!r} is the case's generator of {short(g_max[row])} {s.power_unit} "
                f"at bus {s.case.network.bus_ids[bus[row]]}, and takes its {taken}."
            )
        elif lacking:
            fault = f"generator {table['name']!r} has no {lacking[0]}. Add that key."
            raise s.said.fault(table["key"], fault)
        if table["maximum"] is not None:
            g_max[row] = table["maximum"]
            g_min[row] = min(np.nan_to_num(g_min[row], neginf=0), g_max[row])
        if table["cost"] is not None and -np.inf < g_min[row] <= g_max[row] < np.inf:
            costs.quadratic[row] = 0
            costs.linear[row] = table["cost"]
            costs.rises[row] = 0
            faults[row] = ""
        dearest = max(first_price, np.nan_to_num(costs.marginal(np.nan_to_num(g_max))[row]))
        redispatch[row] = dearest if table["redispatch"] is None else table["redispatch"]
        if table["redispatch"] is None:
            s.defaults[f"{table['name']}.redispatch"] = dearest
        names[row] = table["name"]
        kept[row] = True
        replaced[row] = False
    for fault in filter(None, compress(faults, kept)):
        raise InputError(fault)

    capped = (np.array(names) != "")[kept]
    g_min = g_min[kept]
    g_max = g_max[kept]
    most = np.where(capped, g_max - g_min, s["redispatch_share"] * np.maximum(g_max, 0))
    fields = {
        "generator_bus": bus[kept],
        "g_min": g_min,
        "g_max": g_max,
        "generation_cost": costs.select(kept),
        "redispatch_max": most,
        "redispatch_cost": _redispatch_cost(s, most, redispatch[kept], capped),
        "capped": capped if capped.any() else False,
    }
    return fields, list(compress(names, kept)), [*notes, *_notes(s, replaced[:count], islanded)]


def _redispatch_cost(s: Settings, most: Any, linear: Any, capped: BoolArray) -> CostCurves:
    """R: linear for a `capped` unit, and for any other with δg^max cut into equal steps."""
    steps, quadratic = (s["prices.redispatch"][key] for key in ("steps", "quadratic"))
    kinks = np.outer(most * ~capped, np.arange(1, len(steps)) / len(steps))
    return CostCurves(quadratic * ~capped, linear, kinks, np.outer(~capped, np.diff(steps)))


def _notes(s: Settings, replaced: BoolArray, islanded: bool) -> Iterator[str]:
    units = s.case.generators
    ids = s.case.network.bus_ids

    def some(rows: BoolArray, megawatts: Any = None) -> str:
        at = list(dict.fromkeys(ids[units.bus[rows]]))
        buses = ", ".join(map(str, at[:8])) + (", …" if len(at) > 8 else "")
        size = "" if megawatts is None else f", {short(megawatts[rows].sum() / s.unit)} "
        return f"({rows.sum()} at bus {buses}{size and size + s.power_unit})"

    if replaced.any() and islanded:
        version = "version = 2 and " if s.said.version == 1 else ""
        yield (
            "An island has no grid, yet generators at the reference bus are left out "
            f"{some(replaced, units.maximum)}. To keep one, write {version}a [[generator]] with a "
            f"name and bus = {ids[units.bus[replaced][0]]} in a study file."
        )
    elif replaced.any():
        yield f"The grid replaces generators at the reference bus {some(replaced, units.maximum)}."
    if s.case.substations and (islanded or s["grid.outage_chance"]):
        yield "The substations stay tied to each other when the grid is gone."
    draws = dispatchable_load(s.case)
    if draws.any() and s.said.version == 1:
        yield (
            f"Version 1 leaves out dispatchable loads {some(draws > 0, draws)}. Put version = 2 at "
            "the top of a study file to count them as loads."
        )
    elif draws.any():
        yield (
            f"The case's dispatchable loads {some(draws > 0, draws)} count as loads at their full "
            "size. They are shed as any other, and their bids are not used."
        )
    if (idle := (units.maximum == 0) & (draws == 0)).any():
        yield f"Generators with a maximum of 0 are left out {some(idle)}."
