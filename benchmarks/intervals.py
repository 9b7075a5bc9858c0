"""How often each kind of 95% interval holds the truth, from tiny samples to ample ones."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import mgtutor as mg
from benchmarks.common import optimum
from mgtutor.base.tables import Table
from mgtutor.results.assessment import MEASURES

SIZES = (8, 64, 320, 1024, 4096)
SEEDS = 200
Intervals = dict[str, mg.Estimate]


def run() -> Iterator[Table]:
    """The truth is the same estimate from four million scenarios, or 131,072 for the EVPI."""
    for preset in ("paper", "islanded"):
        study = mg.load_study(preset)
        best = optimum(preset).plan
        rows = _rows(partial(_of_a_plan, study, best), 2**22, SEEDS)
        rows += _rows(partial(_of_uncertainty, study), 2**17, SEEDS // 2, SIZES[2:])
        title = f"On {preset}: intervals that hold the truth, of those given"
        yield Table(title, ["scenarios", *map(str, SIZES)], rows)


def _of_a_plan(study: mg.Study, best: mg.Plan, n: int, seed: int) -> Intervals:
    result = mg.evaluate(study, best, n, seed)
    return {name: getattr(result, name) for name in MEASURES} | {
        "CVaR at 0.95": mg.shedding_cvar(study, best, 0.95, n, seed),
        "CVaR at 0.99": mg.shedding_cvar(study, best, 0.99, n, seed),
        "gap": mg.optimality_gap(study, replace(best, g=0.9 * best.g), best, n, seed),
    }


def _of_uncertainty(study: mg.Study, n: int, seed: int) -> Intervals:
    try:
        costs = mg.uncertainty_costs(study, seed, scenarios=n)
    except mg.UnreachableLimitError:  # on this sample
        return {}
    return {"optimal cost": costs.stochastic, "EVPI": costs.evpi, "VSS": costs.vss}


def _rows(
    estimate: Callable[[int, int], Intervals],
    large: int,
    seeds: int,
    sizes: tuple[int, ...] = SIZES,
) -> list[list[str]]:
    truths = estimate(large, 10**6)
    rows = {name: [name] + ["-"] * (len(SIZES) - len(sizes)) for name in truths}
    for n in sizes:
        found = [x for seed in range(seeds) if (x := estimate(n, seed))]
        for name, truth in truths.items():
            given = [x[name] for x in found if np.isfinite(x[name].half_width)]
            held = sum(x.low <= truth.mean <= x.high for x in given)
            rows[name].append(f"{held} of {len(given)}")
    return list(rows.values())
