"""Judging plans on scenarios that they were not made from."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from typing import TypeVar

import numpy as np

from mgtutor.base.arrays import (
    Array,
    BoolArray,
    Progress,
    Seed,
    check_count,
    check_share,
    random_generator,
    row_sums,
)
from mgtutor.base.estimates import ENOUGH, Estimate, Tally
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid, check_feasible
from mgtutor.results.assessment import Assessment
from mgtutor.results.assumptions import assumptions
from mgtutor.results.outcome import SHED_ROUNDING
from mgtutor.scenarios import Scenarios, peak_demand
from mgtutor.study import MAX_SCENARIOS, Study, sample_unit

REPLICATES = 32  # enough that their spread gives a close interval
# The rows of what `tally` measures. The named loads' shedding follows, and then whether they shed.
COST, SHED, SHEDS_ANY, CURTAILED, DUMPED, FIRST_LOAD = range(6)
_FOR_QUANTILE = 2**22  # the most scenarios that are kept to find a value at risk
CountOrScenarios = TypeVar("CountOrScenarios", int, int | Scenarios)


def evaluate(
    study: Study,
    plan: Plan,
    scenarios: int | Scenarios | None = None,
    seed: Seed = 0,
    *,
    progress: Progress | None = None,
) -> Assessment:
    """Estimate a plan's cost, ELNS, LOLP and waste, each with a 95% interval.

    Parameters
    ----------
    scenarios
        Independent scenarios to use, or how many fresh ones to draw: by default 262,144, and
        fewer on a large network. Fresh ones stream through in chunks, as 32 independent Sobol
        replicates, and the intervals come from the spread between the replicates.
    seed
        Fixes the fresh scenarios. They differ from those that a solver draws with the same seed.

    Examples
    --------
    >>> import mgtutor as mg
    >>> study = mg.load_study("paper")
    >>> round(evaluate(study, mg.plan_mean(study)).cost.mean, -2)
    2700.0
    """
    return evaluate_all(study, [plan], scenarios, seed, progress)[0]


def evaluate_all(
    study: Study,
    plans: Sequence[Plan],
    scenarios: int | Scenarios | None,
    seed: Seed,
    progress: Progress | None = None,
) -> list[Assessment]:
    """`evaluate` for several plans, all on the same scenarios."""
    microgrid = study.microgrid
    all_plans = tally(study, plans, np.concatenate, scenarios, seed, progress)
    assumed = assumptions(study, scenarios)
    named = named_loads(microgrid)
    # These scenarios bound what a rare one that was not drawn could shed, curtail or dump.
    known = scenarios if isinstance(scenarios, Scenarios) else study.pilot
    most_wind = known.wind.sum(1).max()

    results = []
    for plan, found in zip(plans, all_plans.split(len(plans)), strict=True):
        most_dumped = 0.0
        if len(microgrid.dump_bus):
            most_dumped = most_wind + np.abs(microgrid.planned_injection(plan)).sum()
        loads = {}
        for row, (name, columns) in enumerate(named.items(), FIRST_LOAD):
            peak = (known.demand @ columns).max()
            loads[name] = found.amount(row, peak), found.chance(row + len(named))
        assessment = Assessment(
            plan,
            cost=found.signed(COST),
            elns=found.amount(SHED, peak_demand(known)),
            lolp=found.chance(SHEDS_ANY),
            curtailed=found.amount(CURTAILED, most_wind),
            dumped=found.amount(DUMPED, most_dumped),
            scenarios=found.draws,
            loads=loads,
            assumed=assumed,
        )
        results.append(assessment)
    return results


def optimality_gap(
    study: Study, plan: Plan, best: Plan, scenarios: int | Scenarios | None = None, seed: Seed = 0
) -> Estimate:
    """How much worse `plan` is than the optimal plan `best`, as a share of the optimal cost.

    A plan that sheds more looks cheaper, so both pay for shedding as `best` does: its ν, on what
    a scenario sheds above its allowance.
    """
    nu = best.price()

    def charged_shed(measures: Array) -> Array:
        return np.maximum(measures[SHED] - best.allowance, 0)

    def compared(measures: list[Array]) -> Array:
        ours, optimal = measures
        more = ours[COST] - optimal[COST] + nu * (charged_shed(ours) - charged_shed(optimal))
        return np.array([more, optimal[COST], charged_shed(optimal)])

    found = tally(study, [plan, best], compared, scenarios, seed)
    gap = found.signed(0, priced=[2] if nu else [])
    cost = abs(found.signed(1).mean)
    return Estimate(gap.mean / cost, gap.half_width / cost)


def shedding_cvar(
    study: Study,
    plan: Plan,
    level: float = 0.95,
    scenarios: int | Scenarios | None = None,
    seed: Seed = 0,
) -> Estimate:
    """The mean load shed in the worst 1 − `level` of the scenarios, with a 95% interval.

    With fewer than 30 scenarios in that tail, the result says that the sample is too small.
    """
    check_share(level, "The CVaR level")
    check_feasible(study.microgrid, plan)
    sample = sample_size(study, scenarios, plans=4)
    rng = random_generator(seed)
    # All replicates share one value at risk t. Each finding its own would bias the answer down.
    if isinstance(sample, Scenarios):
        known = sample
        chunks = sample.chunks(study.chunk_size)
    else:
        streams = _replicates(study, min(sample, _FOR_QUANTILE), deepcopy(rng))
        known = study.pilot
        chunks = (chunk for stream in streams for chunk in stream)
    shed = [dispatch_real_time(study.microgrid, plan, chunk).total_shed for chunk in chunks]
    t = np.quantile(np.concatenate(shed), level, method="inverted_cdf")

    def above_t(measures: list[Array]) -> Array:
        return np.maximum(measures[0][[SHED]] - t, 0)

    found = tally(study, [plan], above_t, sample, rng)
    above = found.amount(0, peak_demand(known))
    tail = 1 - level
    margin = above.half_width / tail if round(found.draws * tail) >= ENOUGH else np.inf
    return Estimate(float(t) + above.mean / tail, margin)


def tally(
    study: Study,
    plans: Sequence[Plan],
    quantities: Callable[[list[Array]], Array],
    scenarios: int | Scenarios | None,
    seed: Seed,
    progress: Progress | None = None,
) -> Tally:
    """Run `plans` on common scenarios, and tally some `quantities` made from their measures.

    `quantities` is given an array for each plan, with the rows `COST`, `SHED` and so on.
    """
    for plan in plans:
        check_feasible(study.microgrid, plan)

    def measure(chunk: Scenarios) -> Array:
        values = quantities([_measures(study.microgrid, plan, chunk) for plan in plans])
        if progress:
            progress(len(chunk))
        return values

    sample = sample_size(study, scenarios)
    if isinstance(sample, Scenarios):
        return Tally.of_draws(np.hstack([measure(x) for x in sample.chunks(study.chunk_size)]))
    return Tally.of(map(measure, stream) for stream in _replicates(study, sample, seed))


def sample_size(
    study: Study, scenarios: CountOrScenarios | None, plans: int = 1
) -> CountOrScenarios:
    """How many fresh scenarios an evaluation of some `plans` draws, unless it is given them."""
    if isinstance(scenarios, Scenarios):
        return scenarios
    n = REPLICATES * sample_unit(study) // plans if scenarios is None else scenarios
    return check_count(n, "The number of scenarios", MAX_SCENARIOS, least=2)


def _replicates(study: Study, n: int, seed: Seed) -> Iterator[Iterator[Scenarios]]:
    count = min(n, REPLICATES)
    children = np.random.SeedSequence(int(random_generator(seed).integers(2**63))).spawn(count)
    for i, child in enumerate(children):
        size = len(range(i, n, count))  # the scenarios are dealt out in turn
        yield study.stream(size, child, sobol=True)


def _measures(microgrid: Microgrid, plan: Plan, scenarios: Scenarios) -> Array:
    outcome = dispatch_real_time(microgrid, plan, scenarios)
    cost = microgrid.day_ahead_cost(plan) + outcome.cost
    shed = outcome.total_shed
    rounding = SHED_ROUNDING * microgrid.power_scale
    rows = [cost, shed, shed > rounding, row_sums(outcome.curtailed), row_sums(outcome.dumped)]
    by_load = [outcome.taken["shed"] @ columns for columns in named_loads(microgrid).values()]
    return np.array(rows + by_load + [load > rounding for load in by_load])


def named_loads(microgrid: Microgrid) -> dict[str, BoolArray]:
    """The columns of each named load, and of the case's own beside them."""
    names = np.array(microgrid.names.get("load", ()), str)
    if not any(names):
        return {}
    return {name or "the case's load": names == name for name in dict.fromkeys(names.tolist())}
