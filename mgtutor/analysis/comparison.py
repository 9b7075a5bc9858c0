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
        about = ("elns_limit", "power_unit", "converged")
        return methods | {name: getattr(self, name) for name in about}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Comparison":
        """The inverse of `to_dict`."""
        results = {method: Assessment.from_dict(data[method]) for method in LABELS}
        return cls(results, data["elns_limit"], data["power_unit"], data["converged"])

    def table(self) -> Table:
        """One column for each method."""
        unit = self.power_unit
        results = self.values()
        rows = [[f"bought day-ahead, p0 ({unit})", *(number(r.plan.p0) for r in results)]]
        if len(names := self.assumed.supplies) in (1, 2, 3):
            for i, name in enumerate(names):
                rows.append([f"{name} ({unit})", *(number(r.plan.x[1 + i]) for r in results)])
        else:
            rows.append(
                [
                    f"generation, sum of g ({unit})",
                    *(number(float(planned_generation(r.plan))) for r in results),
                ]
            )
        rows.append([f"nu ({self.units.price})", *(number(r.plan.nu) for r in results)])
        measures = [r.measures(self.units) for r in results]
        rows += [[label, *(repr(x[label]) for x in measures)] for label in measures[0]]
        rows.append(
            ["ELNS against its limit", *(verdict(r.elns, self.elns_limit) for r in results)]
        )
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
    by_name = dict(zip(plans, results, strict=True))
    about = study.elns_limit, study.microgrid.power_unit, solution.converged
    return Comparison(by_name, *about, assumed=results[0].assumed)
