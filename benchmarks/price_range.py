"""How wide the range of ν is that `solve_sa` states, and how often it holds the true ν."""

from collections.abc import Iterator

import mgtutor as mg
from mgtutor.base.tables import Table, number

SEEDS = range(100, 120)  # the rule for the range was set on seeds 0 to 19
# Each study, and the `elns_error` that it is solved to.
STUDIES = {
    "paper": (mg.load_study("paper"), 0.02),
    "congested": (mg.load_study("congested"), 0.02),
    "islanded": (mg.load_study("islanded"), 0.02),
    "campus, elns_limit=2": (mg.load_study("campus", elns_limit=2), 0.05),
}


def run() -> Iterator[Table]:
    """The true ν is that of a far more accurate run."""
    rows = []
    for name, (study, elns_error) in STUDIES.items():
        true_nu = mg.solve_sa(study, seed=1000, gap=1e-4, elns_error=0.004).plan.nu
        shares = []
        held = 0
        for seed in SEEDS:
            solution = mg.solve_sa(study, seed, elns_error=elns_error)
            shares.append(solution.nu_half_width / solution.plan.nu)
            held += abs(solution.plan.nu - true_nu) <= solution.nu_half_width
        widths = f"{min(shares):.1%} to {max(shares):.1%}"
        rows.append([name, number(true_nu), widths, f"{held} of {len(SEEDS)}"])
    yield Table("The stated range of nu", ["study", "true nu", "half-width / nu", "holds"], rows)
