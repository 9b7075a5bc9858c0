"""A study's battery, with the defaults that follow from its size and from the day's prices."""

import numpy as np

from mgtutor.base.tables import short
from mgtutor.day.model import Storage
from mgtutor.microgrid import Microgrid
from mgtutor.site.studies.settings import Settings

_ROUNDING = 1e-9  # a start and an energy may have been converted from different units


def storage(settings: Settings, microgrid: Microgrid) -> Storage:
    """The battery, if there is one."""
    if not settings["battery"]:
        return Storage()
    battery = {entry: value for entry, value in settings["battery"][0].items() if value is not None}
    key = battery.pop("key")
    name = battery["name"]
    energy = battery["energy"]
    one_way_efficiency = battery["efficiency"] ** 0.5
    worth = one_way_efficiency * (_usual_price(settings, microgrid) - battery["wear"])
    usual = {"power": energy / 2, "start": energy / 2, "final_value": max(worth, 0.0)}
    for entry, value in usual.items():
        if entry not in battery:
            battery[entry] = value
            settings.defaults[f"{name}.{entry}"] = value

    start = battery["start"]
    if isinstance(start, dict):
        start = start["share"] * energy
    if start > energy * (1 + _ROUNDING):
        unit = microgrid.units.energy
        raise settings.description.fault(
            f"{key}.start",
            f"start of battery {name!r} ({short(start)} {unit}) is above its energy "
            f"({short(energy)} {unit}). Lower it, or give a share such as "
            'start = "50%", which suits a battery of any size.',
        )
    battery["start"] = min(start, energy)
    if battery["power"] == np.inf:  # no step can move more than the whole battery
        battery["power"] = energy / settings.hours / one_way_efficiency
    return Storage(**battery)


def _usual_price(settings: Settings, microgrid: Microgrid) -> float:
    """What a unit of energy is likely to save tomorrow."""
    if not microgrid.islanded:
        return float(settings["prices.day_ahead"].mean())
    sizes = microgrid.g_max.clip(0)
    if sizes.any():
        mid_range = (microgrid.g_min + microgrid.g_max) / 2
        return float(np.average(microgrid.generation_cost.marginal(mid_range), weights=sizes))
    # Any more than the cheapest load is worth would make it pay to shed that load and charge.
    cheapest = float(np.min(microgrid.lost_load))
    if cheapest:
        return cheapest
    # Lost load has no value, so this is the marginal penalty 2·V·s of shedding a tenth of it.
    return float(2 * microgrid.shedding_penalty.mean() * settings.load.sum() / 10)
