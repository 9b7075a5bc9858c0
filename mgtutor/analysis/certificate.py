"""Statistical bounds on the optimal cost, after Mak, Morton and Wood (1999).

Lower. For any ν ≥ 0, the least h(ν, ·) is at most the optimal cost. A sample's least h is on
average lower still, since its plan can suit the sample. So the mean over independent samples,
less its sampling error, is a lower bound.

Upper. The cost of any policy that meets the limit is an upper bound, but a near-optimal plan sits
on the limit and may be just over it. Problem (4) is convex, so a blend of two policies is a
policy: its ELNS is the blend of theirs, and its cost at most the blend of theirs. We blend in
just enough of a safer plan to bring an upper confidence limit on the ELNS down to η.

Each bound fails with a chance of at most 2.5%, as far as the means of the replications are
Gaussian. So both hold with 95% confidence.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mgtutor.base.arrays import Array, Progress, Seed, check_count, random_generator
from mgtutor.base.errors import InputError, UnreachableLimitError
from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import Table, number
from mgtutor.evaluation import COST, SHED, tally
from mgtutor.fast.dispatch import observe
from mgtutor.first_stage import Plan
from mgtutor.microgrid import check_feasible
from mgtutor.results.assumptions import Result, assumptions
from mgtutor.sa import solve_sa
from mgtutor.scenarios import Scenarios, peak_demand
from mgtutor.study import MAX_VALUES, Study, check_size, sample_unit

_RISK = 0.025  # that either bound fails
_SAFER = 0.8  # the safe plan's limit, as a share of η: clearly below it, but at little more cost
_UPPER_SAMPLES = 64  # dispatching a plan is far cheaper than finding a least h
_LEAST_H_GAP = 2e-4  # of the cost. The lower bound loses this much, a fifth of SA's own gap.


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(Result):
    """With 95% confidence, the optimal cost of (4) lies between `lower` and `upper`.

    Attributes
    ----------
    lower, upper : float
        `upper` is infinite if no policy could be shown to meet the limit.
    plan, safe_plan : Plan
        The plan that is certified, and a plan for a tighter limit.
    safe_share : float
        The blend of the two, with this share of the safe one, meets the limit and costs at most
        `upper`. It is therefore within ``upper - lower`` of the best.
    replications : Array
        The least h of each independent sample.
    """

    lower: float
    upper: float
    plan: Plan
    safe_plan: Plan
    safe_share: float
    replications: Array

    @property
    def width(self) -> float:
        """The distance between the bounds, as a share of the lower one."""
        return (self.upper - self.lower) / max(abs(self.lower), 1e-300)

    def to_dict(self) -> dict[str, Any]:
        """The certificate as plain data, ready for JSON. An infinite `upper` becomes None."""
        upper = self.upper if np.isfinite(self.upper) else None
        bounds = {"lower": self.lower, "upper": upper, "safe_share": self.safe_share}
        return bounds | self.plan.to_dict() | {"safe_plan": self.safe_plan.to_dict()}

    def table(self) -> Table:
        """The bounds, and what they prove."""
        rows = [
            ["no plan that meets the limit costs less than", number(self.lower, 5)],
            ["one that meets it costs at most", number(self.upper, 5)],
            ["width", f"{self.width:.2%}"],
        ]
        note = f"The upper bound is for the plan blended with {self.safe_share:.1%} of a safer one."
        if not np.isfinite(self.upper):
            note = "No plan could be shown to meet the limit. Use more scenarios, or raise it."
        header = ["", self.assumed.units.currency]
        return Table("Bounds on the optimal cost, with 95% confidence", header, rows, note)


def certify(
    study: Study,
    seed: Seed = 0,
    *,
    plan: Plan | None = None,
    replications: int = 12,
    scenarios: int | None = None,
    progress: Progress | None = None,
) -> Certificate:
    """Bound the optimal cost from both sides.

    Parameters
    ----------
    plan
        The plan to certify; by default that of `solve_sa`. A poor plan gives wide bounds, not
        wrong ones.
    replications, scenarios
        How many independent samples give the lower bound, and the size of each: by default
        8,192, and fewer on a large network. The upper bound uses 64 times that size.
    progress
        Called with 1 after each replication, and after each of three other steps.
    """
    first = study.microgrid.first_stage
    eta = study.elns_limit
    rng = random_generator(seed)
    report = progress or (lambda _: None)
    replications = check_count(replications, "replications", 1000, least=2)
    if isinstance(scenarios, Scenarios):
        raise InputError("certify draws its own samples. Give it study.with_scenarios(scenarios).")
    size = sample_unit(study) if scenarios is None else scenarios
    size = check_size(study, size, MAX_VALUES // 4)
    plan = plan or solve_sa(study, rng).plan
    check_feasible(study.microgrid, plan)
    report(1)
    try:
        tighter = replace(study, elns_limit=_SAFER * eta)
        safe = solve_sa(tighter, rng, gap=0.005, elns_error=0.05).plan  # little of it is blended in
    except UnreachableLimitError:
        safe = replace(first.plan(first.most_supply, nu=None), p0=plan.p0)
    report(1)

    priced = first.plan(plan.x, (safe.nu or 0) if plan.nu is None else plan.nu)
    least = np.empty(replications)
    for i in range(replications):
        least[i] = _least_h(study, priced, Scenarios.join(study.stream(size, rng, sobol=True)))
        report(1)

    # Four limits must hold together: on the cost and the ELNS of each plan.
    risk = _RISK / 4
    both = tally(study, [plan, safe], np.vstack, _UPPER_SAMPLES * size, rng).split(2)
    cost, safe_cost = (found.signed(COST, risk=risk).high for found in both)
    elns, safe_elns = (found.amount(SHED, peak_demand(study.pilot), risk).high for found in both)
    report(1)
    if elns <= eta:
        share = 0.0
        upper = cost
    elif safe_elns < eta:
        share = (elns - eta) / (elns - safe_elns)
        upper = (1 - share) * cost + share * safe_cost
    else:
        share = 1.0
        upper = np.inf
    return Certificate(
        lower=Estimate.of(least, _RISK).low,
        upper=upper,
        plan=plan,
        safe_plan=safe,
        safe_share=share,
        replications=least,
        assumed=assumptions(study),
    )


def _least_h(study: Study, start: Plan, sample: Scenarios) -> float:
    """A lower bound on the sample's least h at the ν of `start`. Stopping early only lowers it."""
    from mgtutor.analysis.lshaped import dual_cut  # these two load cvxpy
    from mgtutor.analysis.master import Master, cutting_planes

    tolerance = _LEAST_H_GAP * observe(study.microgrid, start, [sample[:1024]]).cost_scale
    history = cutting_planes(
        study,
        Master(study, sample),
        lambda plan: dual_cut(study, replace(plan, nu=start.nu), sample),
        start,
        closed=lambda bounds: bounds.upper - bounds.lower <= tolerance,
        iterations=200,
    )
    return history[-1].lower
