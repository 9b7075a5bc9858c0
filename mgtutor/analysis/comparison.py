"""The stochastic plan beside the paper's three alternatives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mgtutor.base.arrays import Progress, Seed
from mgtutor.base.tables import Table, number, short
from mgtutor.base.units import Units
from mgtutor.baselines import ALTERNATIVES
from mgtutor.evaluation import evaluate_all, sample_size
from mgtutor.first_stage import planned_generation
from mgtutor.results.assessment import Assessment, verdict
from mgtutor.results.assumptions import Result
from mgtutor.results.labels import LABELS
from mgtutor.results.solution import Solution
from mgtutor.sa import solve_sa
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study

_NAMED_GENERATORS = 3  # a table lists so many, and otherwise gives their sum


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result, Mapping[str, Assessment]):
    """An `Assessment` for each of "sa", "mean", "reserve" and "worst_case", looked up by name.

    Attributes
    ----------
    elns_limit : float
        η.
    power_unit : str
        "p.u.", "MW" or "kW".
    converged : bool
        Whether SA reached its accuracy.
    """

    assessments: dict[str, Assessment]
    elns_limit: float
    power_unit: str
    converged: bool

    def __getitem__(self, method: str) -> Assessment:
        return self.assessments[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self.assessments)

    def __len__(self) -> int:
        return len(self.assessments)

    @property
    def units(self) -> Units:
        """The labels of power and money."""
        return Units(self.power_unit, self.assumed.units.currency)

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data, ready for JSON."""
        methods = {method: result.to_dict() for method, result in self.items()}
        limit = {"elns_limit": self.elns_limit, "power_unit": self.power_unit}
        return methods | limit | {"converged": self.converged}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Comparison":
        """The inverse of `to_dict`."""
        results = {method: Assessment.from_dict(data[method]) for method in LABELS}
        return cls(results, data["elns_limit"], data["power_unit"], data["converged"])

    def table(self) -> Table:
        """One column for each method."""
        unit = self.power_unit
        names = self.assumed.supplies
        are_named = 0 < len(names) <= _NAMED_GENERATORS
        powers = ["bought day-ahead, p0", *(names if are_named else ["generation, sum of g"])]
        labels = [f"{name} ({unit})" for name in powers]
        labels += [f"nu ({self.units.price})", *self["sa"].measures(self.units)]
        rows = [[label] for label in [*labels, "ELNS against its limit"]]
        for result in self.values():
            plan = result.plan
            decided = plan.x if are_named else [plan.p0, planned_generation(plan).item()]
            measured = result.measures(self.units).values()
            cells = [*map(number, decided), number(plan.nu), *map(repr, measured)]
            cells.append(verdict(result.elns, self.elns_limit))
            for row, cell in zip(rows, cells, strict=True):
                row.append(cell)
        title = f"Four plans on the same {self['sa'].scenarios:,} fresh scenarios"
        note = f"± gives a 95% interval. The limit on ELNS is {short(self.elns_limit)} {unit}"
        note += "" if unit.endswith(".") else "."
        note += "" if self.converged else " SA did not converge."
        note = f"{note}\n{self.assumed.beside_nu}".strip()
        return Table(title, ["", *(LABELS[method] for method in self)], rows, note)


def compare(
    study: Study,
    seed: Seed = 0,
    *,
    scenarios: int | Scenarios | None = None,
    solution: Solution | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Judge SA and the alternatives AM1 to AM3 on the same fresh scenarios.

    Parameters
    ----------
    scenarios
        Independent scenarios to judge on, or how many to draw: by default a quarter of what
        `evaluate` draws for one plan.
    solution
        A run of `solve_sa` to use in place of a default one.
    """
    sample = sample_size(study, scenarios, plans=len(LABELS))
    solution = solution or solve_sa(study, seed)
    plans = {"sa": solution.plan} | {name: method(study) for name, method in ALTERNATIVES.items()}
    results = evaluate_all(study, list(plans.values()), sample, seed, progress)
    return Comparison(
        assessments=dict(zip(plans, results, strict=True)),
        elns_limit=study.elns_limit,
        power_unit=study.microgrid.power_unit,
        converged=solution.converged,
        assumed=results[0].assumed,
    )
