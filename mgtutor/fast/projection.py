"""The projection in (13c) when the step ε is a matrix, and the same step on several tangents."""

import daqp
import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.base.errors import SolverError
from mgtutor.fast.active_set import UNLIMITED
from mgtutor.fast.blocks import in_blocks
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid

# Without these the QP would be singular, in the blocks of one linear cost curve and in the change
# in cost. The second only rescales ε, and by little.
_RIDGE = 1e-11
_COST_RIDGE = 1e-4
_TOLERANCE = 1e-10  # in typical powers. An output below it is rounding, and is set to 0.
# Nearly parallel tangents can make DAQP cycle. Each of these settings is tried in turn.
_SETTINGS = (
    {"primal_tol": _TOLERANCE, "sing_tol": 1e-14},
    {"primal_tol": _TOLERANCE, "eps_prox": 1e-2},
    {"primal_tol": 1e-6},
)


def nearest_feasible(
    microgrid: Microgrid, target: Array, epsilon: float | Array, plan: Plan
) -> Array:
    """The feasible x = (p0, g) that minimises (x − target)ᵀε⁻¹(x − target)/2 + B(g).

    The step to `target` took C(g) as its tangent at `plan`. B is what C adds to that tangent, so
    a long step stops at a kink of C. For a linear C it is 0, and this is a plain projection.
    """
    tangent = microgrid.first_stage.costs.marginal(plan.x)
    no_slope = np.zeros((1, len(target)))
    x, _ = _solve(microgrid, target, epsilon, tangent, no_slope, levels=np.zeros(1))
    return x


def proximal_step(
    microgrid: Microgrid, centre: Array, epsilon: Array, heights: Array, prices: Array
) -> tuple[Array, Array]:
    """The feasible x that minimises C(g) + β·p0 + max(heights − prices·x), held near `centre`.

    Moving costs (x − centre)ᵀε⁻¹(x − centre)/2. Also returns the weight of each row in the max.
    """
    tangent = microgrid.first_stage.costs.marginal(centre)
    levels = heights - prices @ centre
    return _solve(microgrid, centre, epsilon, tangent, tangent - prices, levels - levels.max())


def _solve(
    microgrid: Microgrid,
    centre: Array,
    epsilon: float | Array,
    tangent: Array,
    slopes: Array,
    levels: Array,
) -> tuple[Array, Array]:
    """With d = x − centre, minimise dᵀε⁻¹d/2 + B(g) + max(levels + slopes·d)."""
    power = microgrid.power_scale
    price = microgrid.price_scale
    # The variables are the blocks and then the max, in the study's scales.
    blocks, to_x = in_blocks(microgrid.first_stage)
    least = microgrid.first_stage.least_supply
    metric = to_x.T @ np.linalg.inv(epsilon) / price
    hessian = (metric @ to_x + np.diag(blocks.slope) / price) * power
    hessian = np.pad(hessian + _RIDGE * np.diag(1 + np.diag(hessian)), (0, 1))
    hessian[-1, -1] = _COST_RIDGE
    linear = (blocks.price - tangent @ to_x) / price - metric @ (centre - least)
    linear = np.append(linear, 1)
    # A row holds the max above each of its terms. DAQP takes the rows' bounds after the variables'.
    rows = np.column_stack([-slopes @ to_x / price, np.ones(len(slopes))])
    floors = (levels + slopes @ (least - centre)) / price / power
    upper = np.append(blocks.upper / power, np.full(1 + len(rows), np.inf)).clip(max=UNLIMITED)
    lower = np.hstack([blocks.lower / power, -np.inf, floors]).clip(min=-UNLIMITED)
    for settings in _SETTINGS:
        taken, _, flag, info = daqp.solve(
            hessian, linear, rows, upper, lower, iter_limit=100_000, **settings
        )
        if flag > 0:
            taken[np.abs(taken) < _TOLERANCE] = 0
            weights = np.maximum(-info["lam"][len(taken) :], 0)
            return least + to_x @ taken[:-1] * power, weights / weights.sum()
    raise SolverError(f"DAQP failed ({flag}) to find the next day-ahead plan.")
