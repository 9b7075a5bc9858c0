"""A day's policy beside its rivals, on common days."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from mgreaders.files import PathLike
from mgtutor.analysis.comparison import Comparison
from mgtutor.analysis.days.evaluation import DailyResults, DayAssessment, Sample, assess
from mgtutor.analysis.days.schedule import write_schedules
from mgtutor.base.arrays import Progress, Seed, power_of_two, random_generator
from mgtutor.base.errors import InputError
from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import Table, number, short
from mgtutor.baselines import ALTERNATIVES
from mgtutor.day.distributions import Days
from mgtutor.day.model import Day
from mgtutor.day.plans import plan_each_step
from mgtutor.day.results import DaySolution, price_in_words
from mgtutor.day.rivals import plan_mpc, plan_rule
from mgtutor.day.rules.solve import solve_day
from mgtutor.first_stage import planned_generation
from mgtutor.results.assessment import verdict
from mgtutor.results.labels import ALL_LABELS, LABELS
from mgtutor.storage import simulate

RIVALS = ("sa", "rule", "mpc", "perfect_foresight")
# What a slow method does in a few seconds, in days × steps × buses. MPC does that for each step.
_FORESIGHT_VALUES = 2**17
_MPC_VALUES = 2**24
_MPC_WITH_RATINGS = 64  # times slower, since each of its prices then needs the network code
_QP_VALUES = 2**13  # in one QP of foresight, whose time grows faster than its size
_FEWEST_DAYS = 64  # four for each replicate
_ROUNDING = 1e-6  # of a QP's cost. Two methods that differ by less are the same.


@dataclass(frozen=True, eq=False, repr=False)
class DayComparison(Comparison):
    """A `Comparison` on a day: of "sa", "rule", "mpc" and "perfect_foresight", if it has a battery.

    Attributes
    ----------
    charged : dict of Estimate
        Each method's cost, with the energy that it does not serve charged at SA's ν.
    above_sa : dict of Estimate
        By how much that exceeds SA's on the same days. It is known far better than either.
    least_elns : Estimate
        The least ELNS that any policy can reach.
    nu_half_width : float
        How far SA's ν may be from its true value.
    """

    charged: dict[str, Estimate] = field(default_factory=dict)
    above_sa: dict[str, Estimate] = field(default_factory=dict)
    least_elns: Estimate = Estimate(0, np.inf)
    nu_half_width: float = np.inf

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data, ready for JSON."""
        data = super().to_dict()
        for method in self:
            data[method]["charged_cost"] = self.charged[method].to_dict()
            data[method]["above_sa"] = self.above_sa[method].to_dict()
        margin = self.nu_half_width if self.nu_half_width < np.inf else None
        return data | {"least_elns": self.least_elns.to_dict(), "nu_half_width": margin}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "DayComparison":
        """The inverse of `to_dict`."""
        found = {method: data[method] for method in ALL_LABELS if method in data}
        assessments: dict[str, Any] = {}
        for method, own in found.items():
            assessment = DayAssessment.from_dict(own)
            if method in RIVALS:  # its data hold the day-ahead plan, but not the battery's policy
                plan = replace(assessment.plan, part_of=method)  # type: ignore[call-arg]
                assessment = replace(assessment, plan=plan)
            assessments[method] = assessment
        return cls(
            assessments,
            elns_limit=data["elns_limit"],
            power_unit=data["power_unit"],
            converged=data["converged"],
            charged={method: Estimate.from_dict(x["charged_cost"]) for method, x in found.items()},
            above_sa={method: Estimate.from_dict(x["above_sa"]) for method, x in found.items()},
            least_elns=Estimate.from_dict(data["least_elns"]),
            nu_half_width=np.inf if data["nu_half_width"] is None else data["nu_half_width"],
        )

    def to_csv(self, path: PathLike) -> None:
        """Write every method's schedule, with a row for each step."""
        schedules = {method: getattr(x, "schedule", None) for method, x in self.items()}
        if not all(schedules.values()):
            raise InputError("A sweep keeps no schedules. Run compare at the value that you want.")
        write_schedules(path, schedules)  # type: ignore[arg-type]

    def table(self) -> Table:
        """One column for each method."""
        units = self.units
        results = self.values()
        h = self.assumed.hours
        measures = [r.measures(units) for r in results]
        cost, *others = ([label, *(repr(x[label]) for x in measures)] for label in measures[0])
        rows = [
            [
                f"bought day-ahead ({units.energy})",
                *(number(h * np.sum(r.plan.p0)) for r in results),
            ],
            [
                f"generation planned ({units.energy})",
                *(number(h * planned_generation(r.plan).sum()) for r in results),
            ],
            cost,
            ["  with shedding charged at nu", *map(repr, self.charged.values())],
            ["  more than SA, day by day", "-", *map(repr, [*self.above_sa.values()][1:])],
            *others,
            ["ELNS against its limit", *(verdict(r.elns, self.elns_limit) for r in results)],
            ["days", *(f"{r.scenarios:,}" for r in results)],
        ]
        header = ["", *(ALL_LABELS[method] for method in self)]
        return Table("Four methods on common days", header, rows, "\n".join(self._notes()))

    def _notes(self) -> Iterator[str]:
        yield (
            f"± gives a 95% interval. The limit on ELNS is {short(self.elns_limit)} "
            f"{self.units.power}, and the least possible is "
            f"{self.least_elns if self.least_elns.mean else 0}."
        )
        nu = price_in_words(self["sa"].plan.price(), self.nu_half_width, self.units)
        yield f"SA's nu is {nu}." if self.converged else f"SA's nu is {nu}. SA did not converge."
        if self.assumed.beside_nu:
            yield self.assumed.beside_nu
        if "perfect_foresight" in self:
            yield "Perfect foresight is a bound, not a policy."
        if len({result.scenarios for result in self.values()}) > 1:
            yield "A slow method runs only the first of the days."


def methods_of(day: Day) -> tuple[str, ...]:
    """The methods that are compared on this day."""
    return RIVALS if day.battery.name else tuple(LABELS)


def compare_day(
    day: Day,
    seed: Seed = 0,
    *,
    scenarios: int | Days | None = None,
    solution: DaySolution | None = None,
    progress: Progress | None = None,
) -> DayComparison:
    """`compare` on a day. `progress` counts the days of all methods together."""
    sample = Sample.of(day, scenarios, random_generator(seed), plans=4)
    solution = solution or solve_day(day, seed)
    if not isinstance(solution, DaySolution):
        raise InputError(f"solution must be what solve_sa returns for {day.name}.")
    nu = solution.policy.price()
    plans = {"sa": solution.policy}
    if day.battery.name:
        plans |= {"rule": plan_rule(day), "mpc": plan_mpc(day, nu)}
    else:
        plans |= {name: plan_each_step(day, method) for name, method in ALTERNATIVES.items()}

    results: dict[str, Any] = {}
    daily: dict[str, DailyResults] = {}
    for method, n in days_by_method(sample).items():
        if method in plans:
            run = partial(simulate, day, plans[method])
            chunk = n
        else:
            from mgtutor.day.foresight import perfect_foresight  # imports cvxpy

            run = partial(perfect_foresight, day, nu=nu)
            chunk = power_of_two(_QP_VALUES / day.width)
        results[method], daily[method] = assess(replace(sample, size=n), run, progress, chunk)

    charge = nu * day.duration  # for a unit of ELNS
    ours = daily["sa"].cost + charge * daily["sa"].shed
    charged = {}
    above_sa = {}
    for method, (cost, shed, weight) in daily.items():
        theirs = cost + charge * shed
        mean = results[method].cost.mean + charge * results[method].elns.mean
        charged[method] = replace(sample.estimate(weight * (theirs - mean)), mean=mean)
        more = theirs - ours[: len(theirs)]
        more[abs(more) <= _ROUNDING * abs(mean)] = 0
        above_sa[method] = sample.estimate(weight * more)
    return DayComparison(
        results,
        elns_limit=day.elns_limit,
        power_unit=day.units.power,
        converged=solution.converged,
        charged=charged,
        above_sa=above_sa,
        least_elns=solution.least_elns,
        nu_half_width=solution.nu_half_width,
        assumed=results["sa"].assumed,
    )


def days_by_method(sample: Sample) -> dict[str, int]:
    """How many days each method runs: all of the user's own, or as many as it can afford."""
    day = sample.day
    days = dict.fromkeys(methods_of(day), sample.size)
    if sample.own or not day.battery.name:
        return days
    affordable = {"perfect_foresight": _FORESIGHT_VALUES / day.width}
    if len(day.chain.nodes) > 1:  # then each day has forecasts of its own
        slower = _MPC_WITH_RATINGS if day.has_ratings else 1
        affordable["mpc"] = _MPC_VALUES / (day.width * len(day.steps) * slower)
    # Whoever asks for a larger sample than the default is ready to wait that much longer.
    default = Sample.of(day, None, seed=0, plans=len(days)).size
    patience = max(sample.size // default, 1)
    for method, n in affordable.items():
        n = max(power_of_two(n), _FEWEST_DAYS) * patience
        days[method] = 2 if sample.is_certain else min(n, sample.size)
    return days
