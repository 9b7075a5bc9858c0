"""Problem (9) in cvxpy, to be read beside the paper. The fast solver is tested against it."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from mgtutor.base.arrays import Array, IntArray
from mgtutor.base.convex import solve
from mgtutor.base.errors import SolverError
from mgtutor.microgrid import Microgrid, Plan
from mgtutor.network import Network
from mgtutor.results.outcome import Outcome, no_dispatch, outcome_of
from mgtutor.scenarios import Scenarios

_SCS = {"solver": cp.SCS, "eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 500_000}
# For what SCS cannot finish: the thin feasible set of a plan with no ν, or prices far apart.
_CLARABEL = {"solver": cp.CLARABEL}


class Recourse(NamedTuple):
    """The real-time part of problem (4), as cvxpy expressions with one row for each scenario."""

    cost: Any  # summed over the scenarios
    taken: dict[str, Any]  # the variables δ, by action
    injection: Any
    constraints: list[Any]  # (4b) is the first


def recourse(microgrid: Microgrid, x: Any, scenarios: Scenarios) -> Recourse:
    """The variables δ, their cost, and the constraints (4b) to (4g).

    The plan x = (p0, g) is a cvxpy expression: a constant in (9), and a variable in (4). With
    foresight it has a row for each scenario.
    Variables and constraints count in a typical power, or a site in kW would defeat the solvers.
    """
    m = microgrid
    n = len(scenarios)
    buses = microgrid.network.buses
    all_offers = m.offers(scenarios)
    unit = m.power_scale
    planned = x @ to_buses(np.append(m.network.reference, m.generator_bus), buses)
    injected = np.ones((n, 1)) @ planned[None] if x.ndim == 1 else planned
    injected = injected + (m.fixed_injection + m.net_injection(scenarios))
    cost = cp.Constant(0)
    taken = {}
    bounds = []
    for action, offers in all_offers.items():
        if not len(offers.bus):
            continue
        variable = cp.Variable((n, len(offers.bus)), nonneg=True)
        delta = taken[action] = unit * variable
        price, quantity = (np.broadcast_to(y, delta.shape) for y in (offers.price, offers.quantity))
        injected = injected + offers.direction * delta @ to_buses(offers.bus, buses)
        cost += cp.sum(cp.multiply(price, delta))
        if offers.slope.any():
            cost += cp.sum(cp.square(variable) @ offers.slope) * unit**2 / 2
        bounds += _at_most(variable, quantity / unit)

    # A site's limits hold for the plan and its correction together.
    if not m.islanded:
        exchange = (x.T[0] + taken["buy"][:, 0] - taken["sell"][:, 0]) / unit
        least, most = m.exchange_limits(scenarios)
        bounds += _at_most(exchange, most / unit) + _at_most(-exchange, -least / unit)
    for block, i in enumerate(m.redispatch_blocks.unit):
        if np.broadcast_to(m.capped, m.g_max.shape)[i]:
            bounds.append((x.T[1 + i] + taken["redispatch"][:, block] - m.g_max[i]) / unit <= 0)

    p = cp.Variable((n, buses))
    constraints = [
        p == injected / unit,  # (4b), with p0 + δ0 as part of the interconnection's injection
        cp.sum(p, axis=1) == 0,  # (4c)
        *flow_limits(m.network.in_units_of(unit), p),  # (4d)
        *bounds,  # (4e) to (4g)
    ]
    return Recourse(cost, taken, unit * p, constraints)


def dispatch_reference(microgrid: Microgrid, plan: Plan, scenarios: Scenarios) -> Outcome:
    """Solve (9) with cvxpy and SCS, one scenario at a time.

    It gives what `dispatch_real_time` gives, thousands of times more slowly.
    """
    m = microgrid
    offers = microgrid.offers(scenarios)
    taken = {action: np.zeros((len(scenarios), len(x.bus))) for action, x in offers.items()}
    p, lmp = np.zeros((2, len(scenarios), m.network.buses))
    m.planned_injection(plan)  # refuses a plan that does not fit
    money = m.price_scale * m.power_scale
    for i in range(len(scenarios)):
        delta = recourse(m, cp.Constant(np.append(plan.p0, plan.g)), scenarios[i])
        shed = cp.sum(delta.taken["shed"])
        share = shed / m.power_scale
        if plan.nu is None:  # first shed the least, and only then look at cost
            least = _minimise(share, delta.constraints, _CLARABEL) + 1e-8
            _minimise(delta.cost / money, [*delta.constraints, share <= least], _CLARABEL)
        else:
            above = m.power_scale * cp.pos(share - plan.allowance / m.power_scale)
            charge = plan.nu * (above if plan.allowance else shed)
            try:
                _minimise((delta.cost + charge) / money, delta.constraints, _SCS)  # (9)
            except SolverError:
                _minimise((delta.cost + charge) / money, delta.constraints, _CLARABEL)
        for action, x in delta.taken.items():
            taken[action][i] = x.value
        # One more unit of load lowers the right side of (4b). cvxpy's multiplier belongs to
        # left − right, so it is the rise in cost: the nodal price π = −θ.
        p[i] = delta.injection.value
        lmp[i] = m.price_scale * delta.constraints[0].dual_value
    return outcome_of(m, scenarios, offers, taken, m.network.flows(p), lmp)


def flow_limits(network: Network, p: Any) -> list[Any]:
    """(4d): |Hp| ≤ f^max on the lines that have a rating."""
    rated = np.flatnonzero(np.isfinite(network.rating))
    every_row = np.ones((p.shape[0], 1))
    if not len(rated):
        return []
    if network.buses <= 20:
        flows = p @ network.ptdf(rated).T + every_row * network.loop_flows[rated]
        physics = []
    else:  # H is dense, so a larger network is solved sooner through its voltage angles
        b, f = network.equations
        scale = sparse.diags_array(1 / abs(f).max(0).toarray().ravel())  # of each unknown
        unknowns = cp.Variable((p.shape[0], b.shape[0]))
        others = np.arange(b.shape[0] + 1) != network.reference
        injected = p @ sparse.eye_array(network.buses, len(others), format="csr")[:, others]
        physics = [unknowns @ (b @ scale).T == injected]
        flows = unknowns @ (f[rated] @ scale).T + every_row * network.loop_flows[rated]
    rating = every_row * network.rating[rated]
    return [*physics, flows <= rating, flows >= -rating]


def to_buses(bus: IntArray, buses: int) -> sparse.csr_array:
    """The matrix that adds up, bus by bus, a row of quantities located at `bus`."""
    return sparse.eye_array(buses, format="csr")[bus]


def _at_most(values: Any, limits: Array) -> list[Any]:
    finite = np.isfinite(limits)
    return [values[finite] <= limits[finite]] if finite.any() else []


def _minimise(objective: Any, constraints: list[Any], options: dict[str, Any]) -> Array:
    if not solve(problem := cp.Problem(cp.Minimize(objective), constraints), **options):
        raise no_dispatch()
    return problem.value
