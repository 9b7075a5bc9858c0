"""What the two rival methods share: a fixed sample, and a master of cuts."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from mgtutor.base.arrays import Array, Seed
from mgtutor.base.convex import solve_once
from mgtutor.base.errors import SolverError
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid
from mgtutor.recourse import day_ahead
from mgtutor.rules.plan_steps import supply_spread
from mgtutor.scenarios import Resampler, Scenarios
from mgtutor.study import Study, check_size, sample_unit

# What an interior-point solver leaves of a 0, in typical powers and in typical prices.
_POWER_ROUNDING = 1e-7
_PRICE_ROUNDING = 1e-5
_LEVEL = 0.3  # of the gap, above the lower bound: near 1 − 1/√2, the level method's best in theory
# Nearly parallel cuts can stall a solver, so each of these is tried in turn.
_LOOSER = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-7)
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": cp.CLARABEL},
    {"solver": cp.CLARABEL, "equilibrate_enable": False, **_LOOSER},
    {"solver": cp.SCS, "eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": 500_000},
)


class Cut(NamedTuple):
    """A plane below the dual function: D(ν; x) ≥ value + slope·(x − the plan's (p0, g))."""

    plan: Plan
    value: float
    slope: Array


class Bounds(NamedTuple):
    """The best plan so far with the cuts' estimate of ν, and bounds on the least cost."""

    plan: Plan
    lower: float
    upper: float


def plan_at(microgrid: Microgrid, x: Array, nu: float) -> Plan:
    """The plan x = (p0, g), cleaned of an interior-point solver's rounding at the bounds."""
    first = microgrid.first_stage
    near = _POWER_ROUNDING * microgrid.power_scale
    x = np.where(x > first.upper - near, first.upper, x)
    x = np.where(x < first.lower + near, first.lower, x)
    return first.plan(x, nu if nu > _PRICE_ROUNDING * microgrid.price_scale else 0)


class Master:
    """Minimises the day-ahead cost plus the highest of the cuts collected so far."""

    def __init__(self, study: Study, scenarios: Scenarios) -> None:
        self._microgrid = microgrid = study.microgrid
        self.cuts: list[Cut] = []
        self._power = supply_spread(study)
        self._money = self._power * microgrid.price_scale
        # No scenario can use more trade than this, and the first cuts do not yet bound p0.
        offered = 0.0
        for offers in microgrid.offers(scenarios).values():
            quantities = offers.quantity + np.zeros(len(offers.bus))  # a column for each offer
            offered += np.nan_to_num(quantities, posinf=0).sum(1).max()
        first = microgrid.first_stage
        planned = np.maximum(first.most_supply, -first.least_supply).sum()
        planned += np.abs(microgrid.fixed_injection).sum()
        limit = np.nan_to_num(np.abs(microgrid.p0_bounds), posinf=0).max()
        self._most_trade = offered + planned + limit + self._power

    def lower_bound(self) -> tuple[float, float]:
        """The model's least cost, and the ν that the cuts which hold it up average to."""
        _, total, constraints = self._model()
        least = _minimise(total, constraints)
        weights = constraints[0].dual_value
        nu = weights @ [cut.plan.nu for cut in self.cuts] / weights.sum()
        return least * self._money, nu

    def nearest(self, plan: Plan, level: float) -> Array:
        """The (p0, g) nearest to `plan` at which the model costs at most `level`."""
        x, total, constraints = self._model()
        move = (x - plan.x) / self._power
        # A shift between sources matters less than a change in their total.
        distance = cp.norm(cp.hstack([move / 2, cp.sum(move)]))
        problem = cp.Problem(cp.Minimize(distance), [*constraints, total <= level / self._money])
        with suppress(SolverError):
            if solve_once(problem, solver=cp.CLARABEL):
                return x.value
        # The level set is too thin to project on. Any point is safe, so take the model's lowest.
        _minimise(total, constraints)
        return x.value

    def _model(self) -> tuple[Any, Any, list[Any]]:
        """x, the cost, and the constraints, of which the cuts are the first."""
        x = self._power * cp.Variable(len(self._microgrid.first_stage.bus))
        theta = cp.Variable()
        cost, limits = day_ahead(self._microgrid.first_stage, x, self._microgrid.power_scale)
        slopes = np.array([cut.slope for cut in self.cuts])
        heights = [cut.value - cut.slope @ cut.plan.x for cut in self.cuts]
        cuts = theta >= (slopes @ x + np.array(heights)) / self._money
        return x, cost / self._money + theta, [cuts, *limits, cp.abs(x[0] / self._most_trade) <= 1]


def _minimise(objective: Any, constraints: list[Any]) -> float:
    """The master's least value."""
    problem = cp.Problem(cp.Minimize(objective), constraints)
    for options in _ATTEMPTS:
        with suppress(SolverError):
            if solve_once(problem, **options):
                return problem.value
    raise SolverError("Neither Clarabel nor SCS could solve the master problem.")


def cutting_planes(
    study: Study,
    master: Master,
    cut_at: Callable[[Plan], Cut],
    start: Plan,
    closed: Callable[[Bounds], bool],
    iterations: int,
) -> list[Bounds]:
    """Add cuts until the bounds have `closed`, and return the bounds after each.

    The master's own minimum jumps from corner to corner. So the next plan is the one nearest to
    the best so far that promises a set share of the remaining gap: the level method.
    """
    microgrid = study.microgrid
    plan = best = start
    upper = np.inf
    history = []
    for _ in range(iterations):
        cut = cut_at(plan)
        master.cuts.append(cut)
        cost = microgrid.day_ahead_cost(plan) + cut.value
        if cost < upper:
            best = plan
            upper = cost
        lower, nu = master.lower_bound()
        history.append(Bounds(plan_at(microgrid, best.x, nu), lower, upper))
        if closed(history[-1]):
            break
        plan = plan_at(microgrid, master.nearest(best, lower + _LEVEL * (upper - lower)), nu)
    return history


def on_fixed_sample(
    study: Study, scenarios: int | Scenarios | None, seed: Seed, units: float, values: int
) -> Study:
    """The study on `scenarios`, or on that many Sobol scenarios. They are then its `pilot`.

    The default is so many sample `units`, and the limit so many `values`, scenarios × buses. A
    study whose table of scenarios is no longer than the number asked for gives that table.
    """
    scenarios = int(units * sample_unit(study)) if scenarios is None else scenarios
    n = check_size(study, len(scenarios) if isinstance(scenarios, Scenarios) else scenarios, values)
    if isinstance(scenarios, Scenarios):
        sample = scenarios
    elif isinstance(study.sampler, Resampler) and len(study.sampler.scenarios) <= n:
        sample = study.sampler.scenarios
    else:
        sample = Scenarios.join(study.stream(n, seed, sobol=True))
    name = f"{study.name}, on {len(sample):,} scenarios"
    sampled = replace(study.with_scenarios(sample), name=name)
    sampled.check_no_arbitrage()
    return sampled
