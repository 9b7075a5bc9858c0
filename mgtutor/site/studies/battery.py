"""A study's battery, with the defaults that follow from its size and from the day's prices."""

import numpy as np

from mgtutor.base.tables import short
from mgtutor.day.model import Storage
from mgtutor.microgrid import Microgrid
from mgtutor.site.studies.settings import Settings


def storage(s: Settings, m: Microgrid) -> Storage:
    """The battery, if there is one."""
    if not s["battery"]:
        return Storage()
    given = {key: value for key, value in s["battery"][0].items() if value is not None}
    key = given.pop("key")
    name = given["name"]
    energy = given["energy"]
    worth = given["efficiency"] ** 0.5 * (_usual_price(s, m) - given["wear"])
    usual = {"power": energy / 2, "start": energy / 2, "final_value": max(worth, 0.0)}
    s.defaults.update({f"{name}.{entry}": x for entry, x in usual.items() if entry not in given})
    given = usual | given
    start = given["start"]["share"] * energy if isinstance(given["start"], dict) else given["start"]
    if start > energy * (1 + 1e-9):  # the two may have been rounded from different units
        raise s.said.fault(
            f"{key}.start",
            f"start of battery {name!r} ({short(start)} {m.units.energy}) is above its energy "
            f"({short(energy)} {m.units.energy}). Lower it, or give a share such as "
            'start = "50%", which suits a battery of any size.',
        )
    # No step can move more than the whole battery, so that is what no limit comes to.
    unlimited = energy / s.hours / given["efficiency"] ** 0.5
    power = given["power"] if given["power"] < np.inf else unlimited
    return Storage(**given | {"start": min(start, energy), "power": power})


def _usual_price(s: Settings, m: Microgrid) -> float:
    """What a unit of energy is likely to save tomorrow."""
    if not m.islanded:
        return float(s["prices.day_ahead"].mean())
    if (size := m.g_max.clip(0)).any():
        return float(np.average(m.generation_cost.marginal((m.g_min + m.g_max) / 2), weights=size))
    # Any more than the cheapest load is worth would make it pay to shed that load and charge.
    return float(np.min(m.lost_load) or 2 * m.shedding_penalty.mean() * s.load.sum() / 10)
