"""Clearing offers one scenario at a time, with the active-set solver DAQP and every rated line."""

import daqp
import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.base.errors import SolverError
from mgtutor.fast.market import Market
from mgtutor.fast.newton import TOLERANCE
from mgtutor.microgrid import Microgrid
from mgtutor.results.outcome import no_dispatch

# DAQP's codes.
_EQUALITY = 5
_INFEASIBLE = -1
UNLIMITED = 1e30
# Most offers are linear, so DAQP needs its proximal mode. Each setting is tried in turn.
_PROXIMAL_WEIGHTS = (1e-2, 1.0, 1e-4)
_BROKEN = 1e-6  # in typical powers: a miss so far beyond the tolerance that it is no rounding


def clear_by_active_set(microgrid: Microgrid, market: Market) -> tuple[Array, Array]:
    """How much of each offer to take, (n, offers), and the nodal prices, (n, buses)."""
    network = microgrid.network
    power = microgrid.power_scale
    price = microgrid.price_scale
    factors, used, room = market.rows(network, np.flatnonzero(network.rating < np.inf))
    rows = factors.take(market.bus, 1)
    # DAQP takes the bounds of the offers, and then those of the rows.
    upper = np.minimum(np.hstack([market.upper, room - used]) / power, UNLIMITED)
    lower = np.maximum(np.hstack([market.lower, -room - used]) / power, -UNLIMITED)
    hessian = np.diag(market.slope * power / price)
    balance = len(market.bus)
    sense = np.zeros(upper.shape[1], dtype=np.intc)
    sense[balance] = _EQUALITY

    taken = np.empty_like(market.price)
    duals = np.empty_like(used)
    for i, linear in enumerate(market.price / price):
        for weight in _PROXIMAL_WEIGHTS:
            taken[i], _, flag, info = daqp.solve(
                hessian, linear, rows, upper[i], lower[i], sense.copy(),
                eps_prox=weight, eta_prox=TOLERANCE, primal_tol=TOLERANCE, iter_limit=100_000,
            )  # fmt: skip
            if flag > 0:
                break
        else:
            raise no_dispatch() if flag == _INFEASIBLE else SolverError(f"DAQP failed ({flag}).")
        duals[i] = info["lam"][balance:]

    reached = np.hstack([taken, taken @ rows.T])
    if not np.allclose(reached, reached.clip(lower, upper), rtol=0, atol=_BROKEN):
        raise SolverError("DAQP returned a dispatch that breaks a constraint.")
    return np.clip(taken * power, market.lower, market.upper), -price * duals @ factors
