"""What `solve` and `compare` say of a plan, whether it is for an hour or for a day."""

from typing import Any

from mgtutor.microgrid import Microgrid

RETAIL_NOTE = "p0 is 0 because it makes no difference: real time trades at the same price."
COMPARED_PLANS = 4
"""SA's and its three rivals'. Judging several takes longer, so each gets fewer scenarios."""


def about_plan(microgrid: Microgrid, result: Any, study: Any, solution: Any) -> dict[str, Any]:
    """What the JSON of `solve` says beside a plan and its measures."""
    return {
        "generators": list(result.assumed.generators),
        "generator_buses": microgrid.network.bus_ids[microgrid.generator_bus].tolist(),
        "elns_limit": study.elns_limit,
        "power_unit": microgrid.power_unit,
        "method": solution.method,
        "converged": solution.converged,
    }
