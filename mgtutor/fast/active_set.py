"""Clearing offers one scenario at a time, with the active-set solver DAQP and every rated line."""

import daqp
import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.base.errors import SolverError
from mgtutor.fast.market import Market
from mgtutor.microgrid import Microgrid
from mgtutor.results.outcome import no_dispatch

_EQUALITY, _INFEASIBLE, UNLIMITED = 5, -1, 1e30  # DAQP's codes
# Most offers are linear, so DAQP needs its proximal mode. Each setting is tried in turn.
_PROXIMAL_WEIGHTS = (1e-2, 1.0, 1e-4)


def clear_by_active_set(microgrid: Microgrid, market: Market) -> tuple[Array, Array]:
    """How much of each offer to take, (n, offers), and the nodal prices, (n, buses)."""
    network = microgrid.network
    power = microgrid.power_scale
    price = microgrid.price_scale
    rated = np.flatnonzero(np.isfinite(network.rating))
    factors = np.vstack([np.ones(network.buses), network.ptdf(rated)])  # (4c), then (4d)
    rows = np.ascontiguousarray(factors[:, market.bus])
    room = np.concatenate([[0], network.rating[rated]])
    used = market.injection @ factors.T + np.concatenate([[0], network.loop_flows[rated]])
    upper = np.minimum(np.hstack([market.upper, room - used]) / power, UNLIMITED)
    lower = np.maximum(np.hstack([market.lower, -room - used]) / power, -UNLIMITED)
    hessian = np.diag(market.slope * power / price)
    linear = market.price / price
    count = len(market.bus)
    sense = np.zeros(upper.shape[1], dtype=np.intc)
    sense[count] = _EQUALITY

    taken = np.empty_like(linear)
    duals = np.empty_like(used)
    for i in range(len(linear)):
        for weight in _PROXIMAL_WEIGHTS:
            x, _, flag, info = daqp.solve(
                hessian, linear[i], rows, upper[i], lower[i], sense.copy(),
                eps_prox=weight, eta_prox=1e-9, primal_tol=1e-9, iter_limit=100_000,
            )  # fmt: skip
            if flag > 0:
                break
        else:
            raise no_dispatch() if flag == _INFEASIBLE else SolverError(f"DAQP failed ({flag}).")
        taken[i] = x
        duals[i] = info["lam"][count:]

    reached = np.hstack([taken, taken @ rows.T])
    if not ((reached <= upper + 1e-6) & (reached >= lower - 1e-6)).all():
        raise SolverError("DAQP returned a dispatch that breaks a constraint.")
    return np.clip(taken * power, market.lower, market.upper), -price * duals @ factors
