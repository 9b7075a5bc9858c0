"""The reliability frontier: the optimal cost as a function of the limit η."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array, Seed, check_count, finite_array, random_generator
from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import Table, number
from mgtutor.evaluation import sample_size, tally
from mgtutor.results.assumptions import Result, assumptions, summary_of
from mgtutor.results.solution import Solution
from mgtutor.sa import solve_sa
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Result):
    """The optimum at each of several limits, from the tightest to the loosest.

    Attributes
    ----------
    limits : (points,)
        η.
    solutions : list of Solution
    cost, lolp : list of Estimate
        The cost is h: what the plan would cost if its ELNS were exactly η.
    slopes : list of Estimate
        The change in cost per unit of η between each point and the next. It lies between their
        values of −ν, within its interval.
    power_unit : str
    """

    limits: Array
    solutions: list[Solution]
    cost: list[Estimate]
    lolp: list[Estimate]
    slopes: list[Estimate]
    power_unit: str

    @property
    def nu(self) -> Array:
        """The price of reliability at each limit."""
        return np.array([solution.plan.nu for solution in self.solutions])

    def table(self) -> Table:
        """One row for each limit."""
        units = self.assumed.units
        header = [f"limit ({self.power_unit})", f"cost ({units.currency})", f"nu ({units.price})"]
        header += ["slope to next", "LOLP"]
        slopes = [*map(repr, self.slopes), "-"]
        rows = []
        unconverged = []
        for i, solution in enumerate(self.solutions):
            limit = f"{self.limits[i]:g}"
            nu = number(solution.plan.nu)
            rows.append([limit, repr(self.cost[i]), nu, slopes[i], repr(self.lolp[i])])
            if not solution.converged:
                unconverged.append(limit)
        note = f"SA did not converge at {', '.join(unconverged)}." if unconverged else ""
        note = f"{note} {self.assumed.beside_nu}".strip()
        return Table("The reliability frontier", header, rows, note)


def reliability_frontier(
    study: Study,
    limits: ArrayLike,
    seed: Seed = 0,
    *,
    scenarios: int | Scenarios | None = None,
    elns_error: float = 0.02,
) -> Frontier:
    """Solve the study at each of up to 200 `limits`, and judge all on the same scenarios.

    `scenarios` is as in `compare`, and `elns_error` is as in `solve_sa`.
    """
    etas = np.unique(finite_array(limits, "limits"))
    rng = random_generator(seed)
    check_count(len(etas), "The number of limits", 200)
    sample = sample_size(study, scenarios, plans=4)
    solutions: list[Solution] = []
    for limited in [replace(study, elns_limit=eta) for eta in etas]:
        start = solutions[-1].plan if solutions else None
        solutions.append(solve_sa(limited, rng, start=start, elns_error=elns_error))
    plans = [solution.plan for solution in solutions]
    nu = np.array([plan.nu for plan in plans])
    n = len(plans)

    def quantities(measures: list[Array]) -> Array:
        """n rows each of h, of shedding and of whether there is any; then h's n − 1 slopes."""
        cost, shed, sheds = np.array(measures)[:, :3].transpose(1, 0, 2)
        h = cost + nu[:, None] * (shed - etas[:, None])
        return np.vstack([h, shed, sheds, np.diff(h, axis=0) / np.diff(etas)[:, None]])

    found = tally(study, plans, quantities, sample, rng)
    priced = [[n + i] if nu[i] else [] for i in range(n)]
    assumed = assumptions(study)
    fixed = [fact for fact in assumed.facts if fact.key != "elns_limit"]
    return Frontier(
        limits=etas,
        solutions=solutions,
        cost=[found.signed(i, priced[i]) for i in range(n)],
        lolp=[found.chance(2 * n + i) for i in range(n)],
        slopes=[found.signed(3 * n + i, priced[i]) for i in range(n - 1)],
        power_unit=study.microgrid.power_unit,
        assumed=replace(assumed, summary=summary_of(fixed)),
    )
