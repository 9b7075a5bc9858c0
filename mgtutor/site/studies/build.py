"""From a study's settings to the microgrid and the distributions of each step."""

from dataclasses import replace

import numpy as np

from mgtutor.base.arrays import Array, IntArray
from mgtutor.microgrid import Microgrid
from mgtutor.network import Network
from mgtutor.scenarios import Distributions, Forecasts
from mgtutor.site.studies.generators import Fleet, fleet_of
from mgtutor.site.studies.settings import Settings
from mgtutor.study import Study


def build(settings: Settings) -> tuple[Study, ...]:
    """Each step's study. Scenarios have a column for each bus, then one for each named device."""
    description = settings.description
    buses = np.arange(settings.case.network.buses)
    if settings["load"] and not settings.own_load.any():
        buses = buses[:0]  # a case with no load of its own needs no columns
    fleet = fleet_of(settings)
    microgrid = _microgrid(settings, fleet, buses)
    notes = (*settings.case.notes, *fleet.notes)
    demand = settings.profiles("load", "demand")
    forecast = settings.profiles("renewable", "forecast")
    spread = settings.column("renewable", "spread")
    capacity = settings.column("renewable", "capacity")

    steps = []
    for t, beta in enumerate(settings["prices.day_ahead"].tolist()):
        buy = tuple(settings["prices.buy"][t].tolist())
        sell = tuple(settings["prices.sell"][t].tolist())
        sampler = Distributions(
            np.append(settings.own_load[buses], demand[t]),
            demand_spread=settings["uncertainty.demand_spread"],
            wind_penetration=settings["uncertainty.wind_penetration"],
            buy=buy,
            sell=sell,
            wind_correlation=settings["uncertainty.wind_correlation"],
            turbines=len(buses) if settings["load"] else None,
            renewables=Forecasts(forecast[t], spread, capacity),
            outage_chance=0.0 if microgrid.islanded else settings["grid.outage_chance"],
        )
        retail = description.version > 1 and buy == sell == (beta, beta)
        step = Study(
            replace(microgrid, day_ahead_price=beta, retail=retail),
            sampler,
            settings["elns_limit"],
            name=description.name,
            defaults=settings.defaults,
            notes=notes,
        )
        steps.append(step)
    return tuple(steps)


def _microgrid(settings: Settings, fleet: Fleet, buses: IntArray) -> Microgrid:
    """The microgrid of the first step. The case's own load and wind are at the `buses`."""
    case = settings.case
    usual = settings["prices.lost_load"]
    of_named_loads = np.nan_to_num(settings.column("load", "lost_load"), nan=usual)
    lost_load = np.append(np.full(len(buses), usual), of_named_loads)
    names = {}
    bus_of = {}
    if settings["load"] or settings["renewable"]:
        for kind in ("load", "renewable"):
            names[kind] = [""] * len(buses) + [device["name"] for device in settings[kind]]
            bus_of[kind] = np.append(buses, settings.column(kind, "bus"))
    if any(fleet.names):
        names["generator"] = fleet.names
    return Microgrid(
        network=_network(settings),
        nominal_load=settings.load,
        fixed_injection=(np.maximum(-case.load, 0) - case.shunt) / settings.mw_per_unit,
        day_ahead_price=float(settings["prices.day_ahead"][0]),
        curtailment_price=settings["prices.curtailment"],
        shedding_penalty=_shedding_penalty(settings),
        dump_price=settings["prices.dump"],
        islanded=settings.islanded,
        power_unit=settings.power_unit,
        mw_per_unit=settings.mw_per_unit,
        lost_load=lost_load if np.ptp(lost_load) else float(lost_load[0]),
        import_limit=settings["grid.import_limit"],
        export_limit=settings["grid.export_limit"],
        currency=settings["currency"],
        load_bus=bus_of.get("load"),
        renewable_bus=bus_of.get("renewable"),
        names=names,
        **fleet.fields,
    )


def _network(settings: Settings) -> Network:
    network = settings.case.network.in_units_of(settings.mw_per_unit)
    if settings["line_limit"] is None:
        return network
    # The lines after the case's own branches join its substations, and have no limit.
    joins_substations = np.arange(network.lines) >= settings.case.in_service.sum()
    return replace(network, rating=np.where(joins_substations, np.inf, settings["line_limit"]))


def _shedding_penalty(settings: Settings) -> Array:
    penalty = np.asarray(settings["prices.shedding"])
    buses = settings.case.network.buses
    if penalty.shape not in ((), (buses,)):
        raise settings.description.fault(
            "prices.shedding",
            f"prices.shedding has {penalty.size} values. Give one number, or one for each of the "
            f"{buses} buses.",
        )
    return np.full(buses, penalty)
