"""The default SA on the reference days, and the rivals beside it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import mgtutor as mg
from benchmarks.days import REFERENCE, SITES
from mgtutor.base.tables import Table, number
from mgtutor.scenarios import SobolPoints
from mgtutor.storage import backward_pass

SEEDS = range(5)
# The optimal cost and ν. The evening's come from its whole tree, and the others from a separate
# dynamic program, to about 0.2%. The campus's ν lies between 8 and 12.
OPTIMA = {"evening": (180.03, 1.171), "campus": (1626, 10), "island": (1101.6, 1.2)}


def run() -> Iterator[Table]:
    """Each policy is judged by the default `evaluate`, with its own seed."""
    rows = []
    for name, source in REFERENCE.items():
        day = mg.load_study(source)
        best, nu = OPTIMA[name]
        found = []
        for seed in SEEDS:
            solution = mg.solve_sa(day, seed)
            result = mg.evaluate(day, solution.policy, seed=seed)
            excess = result.elns.mean - day.elns_limit
            cost = result.cost.mean + nu * day.duration * max(excess, 0)
            prices = solution.policy.nu, solution.nu_half_width
            found.append([cost / best - 1, excess / day.elns_limit, *prices, solution.converged])
        low = np.min(found, 0)
        high = np.max(found, 0)
        shares = [f"{low[i]:+.2%} to {high[i]:+.2%}" for i in (0, 1)]
        spans = [f"{number(low[i], 3)} to {number(high[i], 3)}" for i in (2, 3)]
        rows.append([name, *shares, *spans, "yes" if low[4] else "NO"])
    header = ["site", "cost, with excess ELNS at nu", "ELNS", "nu", "its ±", "all converged"]
    yield Table(f"Against the reference, over {len(SEEDS)} seeds", header, rows)

    rows = []
    for name, source in SITES.items():
        solution = mg.solve_sa(day := mg.load_study(source))
        comparison = mg.compare(day, solution=solution)
        more = [repr(x) for x in comparison.above_sa.values()][1:]
        gain = _gain_from_slices(day, solution.policy)
        rows.append([name, repr(comparison.charged["sa"]), *more, f"{gain:.3%}"])
    header = ["site", "SA", "rule, more", "MPC, more", "foresight, more", "gain from 4x slices"]
    yield Table("Cost with shedding charged at SA's nu", header, rows)


def _gain_from_slices(day: Any, policy: Any) -> float:
    points = SobolPoints(day.chain.dimension, np.random.default_rng(1)).draw(512).T
    finer = backward_pass(day, policy, points, 4 * policy.w.shape[2])
    ours, theirs = (mg.evaluate(day, x, 2**15) for x in (policy, finer))
    shed = policy.nu * day.duration * (ours.elns.mean - theirs.elns.mean)
    return float((ours.cost.mean - theirs.cost.mean + shed) / ours.cost.mean)
