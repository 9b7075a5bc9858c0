"""Problems (4) and (9) in cvxpy, to be read beside the paper. The fast solver is held to this."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from mgtutor.base.arrays import Array, IntArray
from mgtutor.base.convex import solve
from mgtutor.base.errors import SolverError
from mgtutor.first_stage import FirstStage, Plan
from mgtutor.microgrid import Microgrid
from mgtutor.network import Network
from mgtutor.results.outcome import Outcome, no_dispatch, outcome_of
from mgtutor.scenarios import Scenarios

_TOLERANCE = 1e-8  # far finer than any test that holds the fast solver to this one
_SCS = {"solver": cp.SCS, "eps_abs": _TOLERANCE, "eps_rel": _TOLERANCE, "max_iters": 500_000}
# For what SCS cannot finish: the thin feasible set of a plan with no ν, or prices far apart.
_CLARABEL = {"solver": cp.CLARABEL}
_FEW_BUSES = 20  # H is dense, so a larger network is solved sooner through its voltage angles


class Recourse(NamedTuple):
    """The real-time part of problem (4), as cvxpy expressions with one row for each scenario."""

    cost: Any  # summed over the scenarios
    taken: dict[str, Any]  # the variables δ, by action
    injection: Any
    constraints: list[Any]  # (4b) is the first


def day_ahead(first: FirstStage, x: Any, unit: float) -> tuple[Any, list[Any]]:
    """The cost C(g) + β·p0 and the bounds on x, for a cvxpy expression x = (p0, g).

    The constraints count in a typical power `unit`, or a site in kW would defeat the solvers.
    """
    x = x / unit
    lower = first.lower / unit
    upper = first.upper / unit
    # Two bounds that meet would leave an interior-point solver no interior.
    fixed = lower == upper
    bounds = [x[fixed] == upper[fixed]] if fixed.any() else []
    bounds += _at_most(-x, np.where(fixed, np.inf, -lower))
    bounds += _at_most(x, np.where(fixed, np.inf, upper))

    curves = first.costs.in_units_of(unit)
    cost = cp.sum(cp.multiply(curves.linear, x))
    curved = curves.quadratic > 0
    if curved.any():
        cost += cp.square(x[curved]) @ curves.quadratic[curved]
    for k in range(curves.kinks.shape[-1]):
        kinks = curves.kinks[..., k]
        rises = curves.rises[..., k]
        if rises.any():
            cost += cp.pos(x[rises > 0] - kinks[rises > 0]) @ rises[rises > 0]
    return cost, bounds


def recourse(microgrid: Microgrid, x: Any, scenarios: Scenarios) -> Recourse:
    """The variables δ, their cost, and the constraints (4b) to (4g).

    The plan x = (p0, g) is a cvxpy expression: a constant in (9), and a variable in (4). With
    foresight it has a row for each scenario. As in `day_ahead`, all counts in a typical power.
    """
    n = len(scenarios)
    buses = microgrid.network.buses
    unit = microgrid.power_scale
    all_offers = microgrid.offers(scenarios)

    injected = x @ to_buses(microgrid.first_stage.bus, buses)
    if x.ndim == 1:
        injected = np.ones((n, 1)) @ injected[None]
    injected = injected + (microgrid.fixed_injection + microgrid.net_injection(scenarios))

    cost = cp.Constant(0)
    taken = {}
    bounds = []
    for action, offers in all_offers.items():
        if not len(offers.bus):
            continue
        variable = cp.Variable((n, len(offers.bus)), nonneg=True)
        delta = unit * variable
        taken[action] = delta
        injected = injected + offers.direction * delta @ to_buses(offers.bus, buses)
        cost += cp.sum(cp.multiply(np.broadcast_to(offers.price, delta.shape), delta))
        if offers.slope.any():
            cost += cp.sum(cp.square(variable) @ offers.slope) * unit**2 / 2
        bounds += _at_most(variable, np.broadcast_to(offers.quantity, delta.shape) / unit)

    p = cp.Variable((n, buses))
    constraints = [
        p == injected / unit,  # (4b), with p0 + δ0 as part of the interconnection's injection
        cp.sum(p, axis=1) == 0,  # (4c)
        *flow_limits(microgrid.network.in_units_of(unit), p),  # (4d)
        *bounds,  # (4e) to (4g)
        *_shared_limits(microgrid, x, taken, scenarios),
    ]
    return Recourse(cost, taken, unit * p, constraints)


def _shared_limits(
    microgrid: Microgrid, x: Any, taken: dict[str, Any], scenarios: Scenarios
) -> list[Any]:
    """A site's limits that hold for the plan and its correction together. The paper has none."""
    unit = microgrid.power_scale
    limits = []
    if not microgrid.islanded:
        p0 = x.T[0]
        exchange = (p0 + taken["buy"][:, 0] - taken["sell"][:, 0]) / unit
        least, most = microgrid.exchange_limits(scenarios)
        limits += _at_most(exchange, most / unit)
        limits += _at_most(-exchange, -least / unit)
    capped = np.broadcast_to(microgrid.capped, microgrid.g_max.shape)
    for block, generator in enumerate(microgrid.redispatch_blocks.unit):
        if capped[generator]:
            output = x.T[1 + generator] + taken["redispatch"][:, block]
            limits.append((output - microgrid.g_max[generator]) / unit <= 0)
    return limits


def dispatch_reference(microgrid: Microgrid, plan: Plan, scenarios: Scenarios) -> Outcome:
    """Solve (9) with cvxpy and SCS, one scenario at a time.

    It gives what `dispatch_real_time` gives, thousands of times more slowly.
    """
    n = len(scenarios)
    offers = microgrid.offers(scenarios)
    microgrid.planned_injection(plan)  # refuses a plan that does not fit
    taken = {action: np.zeros((n, len(offer.bus))) for action, offer in offers.items()}
    injection = np.zeros((n, microgrid.network.buses))
    lmp = np.zeros((n, microgrid.network.buses))
    for i in range(n):
        delta = _solve_scenario(microgrid, plan, scenarios[i])
        for action, variable in delta.taken.items():
            taken[action][i] = variable.value
        injection[i] = delta.injection.value
        # One more unit of load lowers the right side of (4b). cvxpy's multiplier belongs to
        # left − right, so it is the rise in cost: the nodal price π = −θ.
        lmp[i] = microgrid.price_scale * delta.constraints[0].dual_value
    flows = microgrid.network.flows(injection)
    return outcome_of(microgrid, scenarios, offers, taken, flows, lmp)


def _solve_scenario(microgrid: Microgrid, plan: Plan, scenario: Scenarios) -> Recourse:
    """Problem (9). The answer is in the values of the variables that are returned."""
    unit = microgrid.power_scale
    money = microgrid.price_scale * unit
    delta = recourse(microgrid, cp.Constant(plan.x), scenario)
    shed = cp.sum(delta.taken["shed"])

    if plan.nu is None:  # first shed the least, and only then look at cost
        least = _minimise(shed / unit, delta.constraints, _CLARABEL)
        sheds_least = shed / unit <= least + _TOLERANCE
        _minimise(delta.cost / money, [*delta.constraints, sheds_least], _CLARABEL)
        return delta

    if plan.allowance:
        shed = unit * cp.pos(shed / unit - plan.allowance / unit)
    objective = (delta.cost + plan.nu * shed) / money  # (9)
    try:
        _minimise(objective, delta.constraints, _SCS)
    except SolverError:
        _minimise(objective, delta.constraints, _CLARABEL)
    return delta


def flow_limits(network: Network, p: Any) -> list[Any]:
    """(4d): |Hp| ≤ f^max on the lines that have a rating."""
    rated = np.flatnonzero(np.isfinite(network.rating))
    if not len(rated):
        return []
    if network.buses <= _FEW_BUSES:
        flows = p @ network.ptdf(rated).T
        physics: list[Any] = []
    else:
        flows, physics = _flows_by_angles(network, p, rated)
    every_row = np.ones((p.shape[0], 1))
    flows = flows + every_row * network.loop_flows[rated]
    rating = every_row * network.rating[rated]
    return [*physics, flows <= rating, flows >= -rating]


def _flows_by_angles(network: Network, p: Any, lines: IntArray) -> tuple[Any, list[Any]]:
    """The same flows Hp on some `lines` as Fθ, and the constraint Bθ = p that goes with them."""
    b, f = network.equations
    # Each angle counts in the unit that drives a flow of about 1, for the solvers' sake.
    scale = sparse.diags_array(1 / abs(f).max(0).toarray().ravel())
    angles = cp.Variable((p.shape[0], b.shape[0]))
    # B has no row for the reference bus. It has one for each switch, whose right side is 0.
    rows = np.arange(b.shape[0] + 1) != network.reference
    injected = p @ sparse.eye_array(network.buses, len(rows), format="csr")[:, rows]
    return angles @ (f[lines] @ scale).T, [angles @ (b @ scale).T == injected]


def to_buses(bus: IntArray, buses: int) -> sparse.csr_array:
    """The matrix that adds up, bus by bus, a row of quantities located at `bus`."""
    return sparse.eye_array(buses, format="csr")[bus]


def _at_most(values: Any, limits: Array) -> list[Any]:
    finite = np.isfinite(limits)
    return [values[finite] <= limits[finite]] if finite.any() else []


def _minimise(objective: Any, constraints: list[Any], options: dict[str, Any]) -> Array:
    problem = cp.Problem(cp.Minimize(objective), constraints)
    if not solve(problem, **options):
        raise no_dispatch()
    return problem.value
