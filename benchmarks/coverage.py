"""How often a default certificate contains the optimal cost."""

import time
from collections.abc import Iterator

import mgtutor as mg
from benchmarks.common import PRESETS, optimum
from mgtutor.base.tables import Table


def run() -> Iterator[Table]:
    """Seeds 0 to 99, dealt in turn to the three presets."""
    rows = []
    for first, preset in enumerate(PRESETS):
        study = mg.load_study(preset)
        cost = optimum(preset).cost
        start = time.process_time()
        results = [mg.certify(study, seed) for seed in range(first, 100, len(PRESETS))]
        each = (time.process_time() - start) / len(results)
        held = sum(result.lower <= cost <= result.upper for result in results)
        widest = max(result.width for result in results)
        rows.append(
            [preset, f"{cost:,.1f}", f"{held} of {len(results)}", f"{widest:.2%}", f"{each:.1f} s"]
        )
    yield Table("Certificates", ["preset", "optimum", "contain it", "widest", "time each"], rows)
