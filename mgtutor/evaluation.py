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
from mgtutor.microgrid import Microgrid, Plan, check_feasible
from mgtutor.results.assessment import MEASURES, Assessment
from mgtutor.results.assumptions import assumptions
from mgtutor.results.outcome import SHED_ROUNDING
from mgtutor.scenarios import Scenarios, peak_demand
from mgtutor.study import MAX_SCENARIOS, Study, sample_unit

REPLICATES = 32
_FOR_QUANTILE = 2**22  # the most scenarios that are kept to find a value at risk
Sample = TypeVar("Sample", int, int | Scenarios)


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
    found = tally(study, plans, np.concatenate, scenarios, seed, progress)
    m = study.microgrid
    results = []
    # These bound what a rare scenario that was not drawn could shed, curtail or dump.
    known = scenarios if isinstance(scenarios, Scenarios) else study.pilot
    demand = peak_demand(known)
    wind = known.wind.sum(1).max()
    assumed = assumptions(study, scenarios)
    named = named_loads(m)
    places = np.arange(len(found.sums)).reshape(len(plans), -1)
    for plan, (i, *_), by_load in zip(plans, places, places[:, len(MEASURES) :], strict=True):
        supply = wind + np.abs(m.planned_injection(plan)).sum() if len(m.g_max) else 0.0
        measures = found.signed(i), found.amount(i + 1, demand), found.chance(i + 2)
        waste = found.amount(i + 3, wind), found.amount(i + 4, supply)
        loads = {
            name: (found.amount(j, (known.demand @ columns).max()), found.chance(j + len(named)))
            for (name, columns), j in zip(named.items(), by_load, strict=False)
        }
        results.append(Assessment(plan, *measures, *waste, found.draws, loads, assumed=assumed))
    return results


def optimality_gap(
    study: Study, plan: Plan, best: Plan, scenarios: int | Scenarios | None = None, seed: Seed = 0
) -> Estimate:
    """How much worse `plan` is than the optimal plan `best`, as a share of the optimal cost.

    A plan that sheds more looks cheaper, so both pay for shedding as `best` does: its ν, on what
    a scenario sheds above its allowance.
    """
    nu = best.price()

    def compared(measures: list[Array]) -> Array:
        cost, shed = np.array(measures)[:, :2].transpose(1, 0, 2)
        charged = cost + nu * (above := np.maximum(shed - best.allowance, 0))
        return np.array([charged[0] - charged[1], cost[1], above[1]])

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
    found = tally(study, [plan], lambda x: np.maximum(x[0][1:2] - t, 0), sample, rng)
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
    """Run `plans` on common scenarios, and tally some `quantities` made from their `MEASURES`.

    After those come what each named load sheds, and then whether it does.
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


def sample_size(study: Study, scenarios: Sample | None, plans: int = 1) -> Sample:
    """How many fresh scenarios an evaluation of some `plans` draws, unless it is given them."""
    if isinstance(scenarios, Scenarios):
        return scenarios
    n = REPLICATES * sample_unit(study) // plans if scenarios is None else scenarios
    return check_count(n, "The number of scenarios", MAX_SCENARIOS, least=2)


def _replicates(study: Study, n: int, seed: Seed) -> Iterator[Iterator[Scenarios]]:
    count = min(n, REPLICATES)
    children = np.random.SeedSequence(int(random_generator(seed).integers(2**63))).spawn(count)
    for i, child in enumerate(children):
        yield study.stream(n // count + (i < n % count), child, sobol=True)


def _measures(microgrid: Microgrid, plan: Plan, scenarios: Scenarios) -> Array:
    outcome = dispatch_real_time(microgrid, plan, scenarios)
    cost = microgrid.day_ahead_cost(plan) + outcome.cost
    shed = outcome.total_shed
    waste = row_sums(outcome.curtailed), row_sums(outcome.dumped)
    by_load = [outcome.taken["shed"] @ x for x in named_loads(microgrid).values()]
    rounding = SHED_ROUNDING * microgrid.power_scale
    return np.array(
        [cost, shed, shed > rounding, *waste, *by_load, *(x > rounding for x in by_load)]
    )


def named_loads(microgrid: Microgrid) -> dict[str, BoolArray]:
    """The columns of each named load, and of the case's own beside them."""
    names = np.array(microgrid.names.get("load", ()), str)
    listed = dict.fromkeys(names.tolist()) if (names != "").any() else {}
    return {name or "the case's load": names == name for name in listed}
