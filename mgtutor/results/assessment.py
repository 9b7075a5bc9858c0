"""How a plan performs."""

from dataclasses import dataclass, field
from typing import Any

from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import Table
from mgtutor.base.units import HOURS_A_YEAR, Units
from mgtutor.first_stage import Plan
from mgtutor.results.assumptions import Assumptions, Result

MEASURES = ("cost", "elns", "lolp", "curtailed", "dumped")
_PLAN_KEYS = ("p0", "g", "nu", "allowance", "others")


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Result):
    """How a plan performs. Each measure is an `Estimate`, in the study's units.

    Attributes
    ----------
    plan : Plan
    cost : Estimate
        The objective (4a): day-ahead plus expected real-time cost, without the ν term.
    elns : Estimate
        The expected load not served.
    lolp : Estimate
        The loss-of-load probability: the chance that any load is shed.
    curtailed, dumped : Estimate
        The expected renewable power curtailed, and generation thrown away.
    scenarios : int
        How many scenarios the estimates rest on.
    loads : dict
        The ELNS and the LOLP of each named load, and beside those of "the case's load".
    """

    plan: Plan
    cost: Estimate
    elns: Estimate
    lolp: Estimate
    curtailed: Estimate
    dumped: Estimate
    scenarios: int
    loads: dict[str, tuple[Estimate, Estimate]] = field(default_factory=dict)

    @property
    def energy_not_served(self) -> Estimate:
        """The expected energy not served (EENS) in a year of such hours."""
        return _yearly(self.elns)

    @property
    def hours_of_shedding(self) -> Estimate:
        """The loss-of-load expectation (LOLE): the hours of such a year in which load is shed."""
        return _yearly(self.lolp)

    def measures(self, units: Units) -> dict[str, Estimate]:
        """Each measure, by its label."""
        by_load = {}
        several = self.loads if len(self.loads) > 1 else {}  # one alone repeats the totals
        for name, (elns, lolp) in several.items():
            by_load[f"{name}: not served ({units.energy} a year)"] = _yearly(elns)
            by_load[f"{name}: hours of shedding a year"] = _yearly(lolp)
        return {
            f"expected cost ({units.currency} {period(self.assumed)})": self.cost,
            f"load not served, ELNS ({units.power})": self.elns,
            "chance of shedding, LOLP": self.lolp,
            f"energy not served ({units.energy} a year)": self.energy_not_served,
            "hours of shedding a year": self.hours_of_shedding,
            f"renewables curtailed ({units.power})": self.curtailed,
            f"power dumped ({units.power})": self.dumped,
        } | by_load

    def to_dict(self) -> dict[str, Any]:
        """The plan and its measures as plain data, ready for JSON."""
        measures = {name: getattr(self, name).to_dict() for name in MEASURES}
        loads = {k: {"elns": a.to_dict(), "lolp": b.to_dict()} for k, (a, b) in self.loads.items()}
        return (
            plan_data(self.plan.to_dict())
            | measures
            | {
                "energy_not_served_per_year": self.energy_not_served.to_dict(),
                "hours_of_shedding_per_year": self.hours_of_shedding.to_dict(),
                "loads": loads,
                "scenarios": self.scenarios,
            }
        )

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Assessment":
        """The inverse of `to_dict`."""
        measures: dict[str, Any] = {name: Estimate.from_dict(data[name]) for name in MEASURES}
        loads = {
            name: (Estimate.from_dict(load["elns"]), Estimate.from_dict(load["lolp"]))
            for name, load in data.get("loads", {}).items()
        }
        return cls(cls.plan_from(data), scenarios=data["scenarios"], loads=loads, **measures)

    @staticmethod
    def plan_from(data: dict[str, Any]) -> Any:
        """The plan in what `to_dict` gave."""
        return Plan(**plan_data(data))

    def table(self) -> Table:
        """The measures, as a labelled table."""
        rows = [[label, repr(x)] for label, x in self.measures(self.assumed.units).items()]
        kind, like = ("days", "these") if self.assumed.steps else ("scenarios", "this one")
        title = f"Performance on {self.scenarios:,} {kind}"
        note = f"A year is {HOURS_A_YEAR:,} hours like {like}."
        return Table(title, ["measure", "mean ± 95% interval"], rows, note)


def plan_data(data: dict[str, Any]) -> dict[str, Any]:
    """The part of `data` that is decided ahead. A battery's policy is too large to keep."""
    return {key: data[key] for key in _PLAN_KEYS if key in data}


def period(assumed: Assumptions) -> str:
    """The time that a cost is for."""
    hours = round(max(assumed.steps, 1) * assumed.hours, 6)
    return {1.0: "an hour", 24.0: "a day"}.get(hours, f"for {hours:g} hours")


def _yearly(hourly: Estimate) -> Estimate:
    return Estimate(HOURS_A_YEAR * hourly.mean, HOURS_A_YEAR * hourly.half_width)


def verdict(elns: Estimate, limit: float) -> str:
    """Where an ELNS stands. "At the limit" is within 3% of it, and known to within 25%."""
    if abs(elns.mean - limit) <= 0.03 * limit and elns.half_width <= 0.25 * limit:
        return "at the limit"
    if elns.low <= limit <= elns.high:
        return "too close to tell"
    return "under" if elns.mean < limit else f"OVER by {elns.mean / limit - 1:.0%}"
