"""The limits that a plan shares with real time, turned into the quantities of offers."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid
from mgtutor.offers import Offers
from mgtutor.scenarios import Scenarios


def left_by_plan(
    microgrid: Microgrid, plan: Plan, scenarios: Scenarios, offers: Mapping[str, Offers]
) -> tuple[Mapping[str, Offers], Array | None]:
    """What `plan` leaves of the `offers`, and the δ0 that is forced before any is taken.

    An outage forces δ0 = −p0. Where the connection has no limit at all, that δ0 is None.
    """
    left = dict(offers)
    forced = None
    if np.any(microgrid.capped):
        room = np.where(microgrid.capped, np.maximum(microgrid.g_max - plan.g, 0), np.inf)
        most = np.minimum(offers["redispatch"].quantity, room[microgrid.redispatch_blocks.unit])
        left["redispatch"] = replace(offers["redispatch"], quantity=most)
    if microgrid.limits_trade(scenarios):
        least, most = np.subtract(microgrid.exchange_limits(scenarios), plan.p0)  # of δ0
        forced = np.clip(0, least, most)
        left["buy"] = replace(offers["buy"], quantity=(most - forced)[:, None])
        left["sell"] = replace(offers["sell"], quantity=(forced - least)[:, None])
    return left, forced


def add_forced_trade(taken: dict[str, Array], forced: Array | None) -> None:
    """Count the δ0 that `left_by_plan` forced among what was `taken` to buy and to sell."""
    if forced is not None:
        taken["buy"] = taken["buy"] + np.maximum(forced, 0)[:, None]
        taken["sell"] = taken["sell"] - np.minimum(forced, 0)[:, None]
