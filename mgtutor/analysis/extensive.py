"""The extensive form: problem (4) on a fixed sample, written out as one large QP."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from mgtutor.analysis.master import fixed_sample, plan_at
from mgtutor.base.arrays import Seed, check_share
from mgtutor.base.convex import solve
from mgtutor.base.errors import UnreachableLimitError
from mgtutor.base.estimates import cvar
from mgtutor.base.tables import number
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid
from mgtutor.recourse import day_ahead, recourse
from mgtutor.results.assumptions import assumptions
from mgtutor.results.outcome import no_dispatch
from mgtutor.results.solution import Solution, Trace, Trajectory
from mgtutor.rules.reachable import least_shedding
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study

_USUAL_UNITS, _LARGEST = 1 / 4, 500_000  # a sample in sample units, and in scenarios × buses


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
    sample = fixed_sample(study, scenarios, seed, _USUAL_UNITS, _LARGEST)
    plan, cost = _solve(
        study.microgrid,
        sample,
        lambda shed: cp.mean(shed) <= study.elns_limit / study.microgrid.power_scale,
    )
    return replace(_solution(plan, "saa", cost, len(sample)), assumed=assumptions(study, scenarios))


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
    sample = fixed_sample(study, scenarios, seed, _USUAL_UNITS, _LARGEST)
    eta = study.elns_limit
    least = cvar(least_shedding(study, sample), level)
    if least > eta:
        raise UnreachableLimitError(
            f"{study.name}: no plan can keep the CVaR of shedding within elns_limit ({eta:g}) on "
            f"these {len(sample):,} scenarios. The least is {number(least, 3)}. Raise elns_limit "
            "above that, or lower the level."
        )
    t = cp.Variable(nonneg=True)
    unit = study.microgrid.power_scale
    plan, cost = _solve(
        study.microgrid,
        sample,
        lambda shed: t + cp.mean(cp.pos(shed - t)) / (1 - level) <= eta / unit,
    )
    value_at_risk = 0.0 if t.value is None or t.value * unit < 1e-6 * eta else float(t.value) * unit
    plan = replace(plan, nu=plan.price() / (1 - level), allowance=value_at_risk)
    return replace(
        _solution(plan, "cvar", cost, len(sample)), assumed=assumptions(study, scenarios)
    )


def _solve(m: Microgrid, sample: Scenarios, limit: Callable[[Any], Any]) -> tuple[Plan, float]:
    """The best plan and its cost, under a `limit` on each scenario's shedding in typical powers."""
    n = len(sample)
    x = m.power_scale * cp.Variable(len(m.first_stage.bus))
    day_ahead_cost, bounds = day_ahead(m.first_stage, x, m.power_scale)
    delta = recourse(m, x, sample)
    reliability = limit(cp.sum(delta.taken["shed"], axis=1) / m.power_scale)  # (4i)
    # In these units each scenario's costs are near 1, which suits the solver's tolerances.
    scale = m.price_scale * m.power_scale / n
    objective = cp.Minimize((day_ahead_cost + delta.cost / n) / scale)  # (4a)
    problem = cp.Problem(objective, [reliability, *bounds, *delta.constraints])
    if not solve(problem, solver=cp.CLARABEL, direct_solve_method="qdldl", max_iter=500):
        raise no_dispatch()
    nu = float(reliability.dual_value) * scale / m.power_scale
    return plan_at(m, np.asarray(x.value), nu), problem.value * scale


def _solution(plan: Plan, method: str, cost: float, n: int) -> Solution:
    only = Trajectory.of([plan])
    message = f"Optimal for its {n:,} scenarios, on which it costs {cost:,.8g}."
    return Solution(plan, method, True, message, Trace(only, only, np.array([n])))
