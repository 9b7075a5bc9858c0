"""The extensive form: problem (4) on a fixed sample, written out as one large QP."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from mgtutor.analysis.master import on_fixed_sample, plan_at
from mgtutor.base.arrays import Seed, check_share, random_generator
from mgtutor.base.convex import solve
from mgtutor.base.errors import UnreachableLimitError
from mgtutor.base.estimates import cvar
from mgtutor.base.tables import number
from mgtutor.first_stage import Plan
from mgtutor.recourse import day_ahead, recourse
from mgtutor.results.assumptions import Assumptions, assumptions
from mgtutor.results.outcome import no_dispatch
from mgtutor.results.solution import Solution, Trace, Trajectory
from mgtutor.rules.reachable import check_limit_reachable, least_shedding
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study

_USUAL_UNITS = 1 / 4  # of scenarios, which take Clarabel some twenty seconds
_LARGEST = 500_000  # scenarios × buses. Its time grows faster than they do.
_ROUNDING = 1e-6  # of η. An interior point leaves a threshold of 0 about this far above it.


def solve_saa(
    study: Study, seed: Seed = 0, *, scenarios: int | Scenarios | None = None
) -> Solution:
    """Solve (4) on a fixed sample with cvxpy and Clarabel. ν is the multiplier of (4i).

    Parameters
    ----------
    scenarios
        The sample, or how many Sobol scenarios to draw: by default 2,048, and fewer on a large
        network. The answer is optimal for the sample, which is not the same as for the study.

    Examples
    --------
    >>> import mgtutor as mg
    >>> solve_saa(mg.load_study("paper"), scenarios=256).plan.g.round(2)
    array([0.2, 0. , 0. , 0. ])
    """
    sampled = on_fixed_sample(study, scenarios, seed, _USUAL_UNITS, _LARGEST)
    check_limit_reachable(sampled, random_generator(seed))
    plan, cost = _solve(sampled, cp.mean)
    return _solution(plan, "saa", cost, len(sampled.pilot), assumptions(study, scenarios))


def solve_cvar(
    study: Study, seed: Seed = 0, *, level: float = 0.95, scenarios: int | Scenarios | None = None
) -> Solution:
    """`solve_saa`, with η limiting the CVaR of shedding in place of its mean.

    The CVaR at `level` α is the mean shedding in the worst 1 − α of the scenarios. It equals the
    least value of t + E[(shedding − t)₊]/(1 − α) over t, so the limit is convex. Its multiplier
    prices only the shedding above t, the value at risk. The plan has t as its `allowance`, and
    as its `nu` that multiplier over 1 − α.
    """
    check_share(level, "The CVaR level")
    sampled = on_fixed_sample(study, scenarios, seed, _USUAL_UNITS, _LARGEST)
    n = len(sampled.pilot)
    eta = study.elns_limit
    least = cvar(least_shedding(study, sampled.pilot), level)
    if least > eta:
        raise UnreachableLimitError(
            f"{study.name}: no plan can keep the CVaR of shedding within elns_limit ({eta:g}) on "
            f"these {n:,} scenarios. The least is {number(least, 3)}. Raise elns_limit "
            "above that, or lower the level."
        )
    t = cp.Variable(nonneg=True)
    plan, cost = _solve(sampled, lambda shed: t + cp.mean(cp.pos(shed - t)) / (1 - level))
    value_at_risk = study.microgrid.power_scale * np.asarray(t.value).item()
    allowance = value_at_risk if value_at_risk >= _ROUNDING * eta else 0.0
    plan = replace(plan, nu=plan.price() / (1 - level), allowance=allowance)
    return _solution(plan, "cvar", cost, n, assumptions(study, scenarios))


def _solve(sampled: Study, risk: Callable[[Any], Any]) -> tuple[Plan, float]:
    """The best plan and its cost, if η limits this `risk` of the shedding in each scenario."""
    microgrid = sampled.microgrid
    power = microgrid.power_scale
    n = len(sampled.pilot)
    x = power * cp.Variable(len(microgrid.first_stage.bus))
    day_ahead_cost, bounds = day_ahead(microgrid.first_stage, x, power)
    delta = recourse(microgrid, x, sampled.pilot)
    shed = cp.sum(delta.taken["shed"], axis=1)
    reliability = risk(shed / power) <= sampled.elns_limit / power  # (4i)
    # In these units each scenario's costs are near 1, which suits the solver's tolerances.
    scale = microgrid.price_scale * power / n
    objective = cp.Minimize((day_ahead_cost + delta.cost / n) / scale)  # (4a)
    problem = cp.Problem(objective, [reliability, *bounds, *delta.constraints])
    if not solve(problem, solver=cp.CLARABEL, direct_solve_method="qdldl", max_iter=500):
        raise no_dispatch()
    nu = float(reliability.dual_value) * scale / power
    return plan_at(microgrid, np.asarray(x.value), nu), problem.value * scale


def _solution(plan: Plan, method: str, cost: float, n: int, assumed: Assumptions) -> Solution:
    only = Trajectory.of([plan])
    message = f"Optimal for its {n:,} scenarios, on which it costs {cost:,.8g}."
    history = Trace(iterates=only, averages=only, scenarios=np.array([n]))
    return Solution(plan, method, converged=True, message=message, history=history, assumed=assumed)
