"""The L-shaped method (Benders' decomposition) on a fixed sample.

The textbook method needs scenarios that are independent once the plan is fixed, but (4i) couples
them. Dual decomposition mends that. For every ν ≥ 0, D(ν; p0, g) lies below the second-stage
cost, so its tangent is a valid cut, and at the ν that solves (8) the cut touches. Where a plan
cannot meet η, ν is capped, and the steep cut that results does the work of a feasibility cut.
"""

from dataclasses import replace

import numpy as np

from mgtutor.analysis.master import Bounds, Cut, Master, cutting_planes, on_fixed_sample
from mgtutor.base.arrays import Progress, Seed, check_count, check_share, random_generator
from mgtutor.baselines import plan_mean
from mgtutor.duality import capped_price
from mgtutor.fast.dispatch import observe
from mgtutor.first_stage import Plan
from mgtutor.results.assumptions import assumptions
from mgtutor.results.solution import Solution, Trace, Trajectory
from mgtutor.rules.reachable import check_limit_reachable
from mgtutor.scenarios import Scenarios
from mgtutor.study import MAX_VALUES, Study, sample_unit

# The cap on ν starts at this many typical prices, and grows by this factor when it binds.
# One far above the answer makes steep cuts that say little: a million takes a third more of them.
_CAP = 100


def solve_lshaped(
    study: Study,
    seed: Seed = 0,
    *,
    scenarios: int | Scenarios | None = None,
    gap: float = 1e-6,
    iterations: int = 300,
    progress: Progress | None = None,
) -> Solution:
    """Solve (4) on a fixed sample by cutting planes.

    Parameters
    ----------
    scenarios
        The sample, or how many Sobol scenarios to draw: by default 16,384, and fewer on a large
        network. The answer is optimal for the sample, which is not the same as for the study.
    gap
        Stop when the bounds on the sample's optimal cost are this close, as a share of it.
    iterations
        When to give up.

    Examples
    --------
    >>> import mgtutor as mg
    >>> solve_lshaped(mg.load_study("paper"), scenarios=1024).plan.g.round(2)
    array([0.2, 0. , 0. , 0. ])
    """
    microgrid = study.microgrid
    check_share(gap, "gap")
    iterations = check_count(iterations, "iterations", 10_000)
    sampled = on_fixed_sample(study, scenarios, seed, units=2, values=MAX_VALUES)
    check_limit_reachable(sampled, random_generator(seed))
    sample = sampled.pilot
    start = replace(plan_mean(study), nu=microgrid.price_scale)
    cap = _CAP * microgrid.price_scale
    scale = observe(microgrid, start, [sample[: sample_unit(study)]]).cost_scale

    def cut_at(plan: Plan) -> Cut:
        if progress:
            progress(len(sample))
        return dual_cut(study, replace(plan, nu=capped_price(study, plan, sample, cap)), sample)

    def closed(bounds: Bounds) -> bool:
        # The optimum may cost far less than the start did, and even 0.
        return bounds.upper - bounds.lower <= gap * np.clip(abs(bounds.upper), scale / 10, scale)

    master = Master(study, sample)
    history: list[Bounds] = []
    while True:
        history += cutting_planes(study, master, cut_at, start, closed, iterations - len(history))
        last = history[-1]
        capped = last.plan.price() > cap / 2
        if not capped or len(history) >= iterations:
            break
        start = last.plan
        cap *= _CAP  # the cap itself may have decided the answer

    message = (
        f"On its {len(sample):,} scenarios the least cost lies between {last.lower:,.8g} and "
        f"{last.upper:,.8g}."
    )
    trace = Trace(
        iterates=Trajectory.of([cut.plan for cut in master.cuts]),
        averages=Trajectory.of([bounds.plan for bounds in history]),
        scenarios=len(sample) * np.arange(1, len(history) + 1),
    )
    converged = bool(closed(last)) and not capped
    assumed = assumptions(study, scenarios)
    return Solution(last.plan, "lshaped", converged, message, trace, assumed=assumed)


def dual_cut(study: Study, plan: Plan, sample: Scenarios) -> Cut:
    """The tangent of D(ν; ·) at `plan`. Its slope is minus the mean nodal prices, as in (12)."""
    batch = observe(study.microgrid, plan, sample.chunks(study.chunk_size))
    value = batch.cost.mean() + plan.price() * (batch.shed.mean() - study.elns_limit)
    return Cut(plan, value - study.microgrid.day_ahead_cost(plan), -batch.prices.mean(0))
