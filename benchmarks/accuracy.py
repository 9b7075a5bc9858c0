"""How accurate the default run of SA is."""

from collections.abc import Iterator

import numpy as np

import mgtutor as mg
from benchmarks.common import PRESETS, elns_error, optimum
from mgtutor.base.tables import Table

SEEDS = range(5)


def run() -> Iterator[Table]:
    """The worst of five seeds on each preset."""
    rows = []
    for preset in PRESETS:
        study = mg.load_study(preset)
        best = optimum(preset)
        plans = [mg.solve_sa(study, seed).plan for seed in SEEDS]
        gaps = [mg.optimality_gap(study, plan, best.plan, 2**16).mean for plan in plans]
        elns = np.abs([elns_error(preset, plan) for plan in plans])
        nu = np.abs([plan.nu / best.plan.nu - 1 for plan in plans])
        figures = f"{max(gaps):.4%}", f"{elns.max():.1%}", f"{nu.max():.1%}"
        rows.append([preset, f"{best.cost:,.1f}", f"{best.plan.nu:,.0f}", *figures])
    header = ["preset", "optimal cost", "optimal nu", "gap", "ELNS error", "nu error"]
    yield Table("Default solve_sa: the worst of seeds 0 to 4", header, rows)
