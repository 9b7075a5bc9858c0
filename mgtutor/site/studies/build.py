"""From a study's settings to the microgrid and the distributions of each step."""

from dataclasses import replace

import numpy as np

from mgtutor.microgrid import Microgrid
from mgtutor.network import Network
from mgtutor.scenarios import Distributions, Forecasts
from mgtutor.site.studies.generators import generators
from mgtutor.site.studies.settings import Settings
from mgtutor.study import Study


def build(s: Settings) -> tuple[Study, ...]:
    """Each step's study. Scenarios have a column for each bus, then one for each named device."""
    case = s.case
    beta = s["prices.day_ahead"].tolist()
    islanded = s["islanded"] or s["grid.import_limit"] == s["grid.export_limit"] == 0
    units, unit_names, notes = generators(s, islanded)
    # A case with no load of its own needs no columns.
    buses = np.arange(case.network.buses if s.own_load.any() or not s["load"] else 0)
    usual = s["prices.lost_load"]
    lost_load = s.column("load", "lost_load")
    lost_load = np.append(np.full(len(buses), usual), np.nan_to_num(lost_load, nan=usual))
    columns = {kind: np.append(buses, s.column(kind, "bus")) for kind in ("load", "renewable")}
    names = {kind: [""] * len(buses) + [device["name"] for device in s[kind]] for kind in columns}

    microgrid = Microgrid(
        network=_network(s),
        nominal_load=s.load,
        fixed_injection=(np.maximum(-case.load, 0) - case.shunt) / s.unit,
        day_ahead_price=beta[0],
        curtailment_price=s["prices.curtailment"],
        shedding_penalty=_shedding_penalty(s),
        dump_price=s["prices.dump"],
        islanded=islanded,
        power_unit=s.power_unit,
        mw_per_unit=s.unit,
        lost_load=lost_load if np.ptp(lost_load) else float(lost_load[0]),
        import_limit=s["grid.import_limit"],
        export_limit=s["grid.export_limit"],
        currency=s["currency"],
        **units,
    )
    if s["load"] or s["renewable"]:
        microgrid = replace(microgrid, load_bus=columns["load"], renewable_bus=columns["renewable"])
    else:
        names = {}
    names |= {"generator": unit_names} if any(unit_names) else {}
    microgrid = replace(microgrid, names=names)
    demand = s.profiles("load", "demand")
    forecast = s.profiles("renewable", "forecast")
    spread, capacity = (s.column("renewable", x) for x in ("spread", "capacity"))

    def step(t: int) -> Study:
        buy, sell = (tuple(s[f"prices.{side}"][t].tolist()) for side in ("buy", "sell"))
        retail = s.said.version > 1 and {*buy, *sell} == {beta[t]}
        sampler = Distributions(
            np.append(s.own_load[buses], demand[t]),
            demand_spread=s["uncertainty.demand_spread"],
            wind_penetration=s["uncertainty.wind_penetration"],
            buy=buy,
            sell=sell,
            wind_correlation=s["uncertainty.wind_correlation"],
            turbines=len(buses) if s["load"] else None,
            renewables=Forecasts(forecast[t], spread, capacity),
            outage_chance=0.0 if islanded else s["grid.outage_chance"],
        )
        m = replace(microgrid, day_ahead_price=beta[t], retail=retail)
        return Study(m, sampler, s["elns_limit"], s.said.name, s.defaults, (*case.notes, *notes))

    return tuple(map(step, range(s.said.steps)))


def _network(s: Settings) -> Network:
    network = s.case.network.in_units_of(s.unit)
    if s["line_limit"] is None:
        return network
    is_tie = np.arange(network.lines) >= s.case.in_service.sum()
    return replace(network, rating=np.where(is_tie, np.inf, s["line_limit"]))


def _shedding_penalty(s: Settings) -> np.ndarray:
    penalty = np.asarray(s["prices.shedding"])
    buses = s.case.network.buses
    if penalty.shape not in ((), (buses,)):
        raise s.said.fault(
            "prices.shedding",
            f"prices.shedding has {penalty.size} values. Give one number, or one for each of the "
            f"{buses} buses.",
        )
    return np.full(buses, penalty)
