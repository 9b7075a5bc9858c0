"""What a sweep found: its points, their summaries, and the forms in which they leave."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mgreaders.files import PathLike
from mgreaders.spreadsheet import write_csv
from mgtutor.analysis.comparison import Comparison
from mgtutor.analysis.days.comparison import DayComparison
from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import Table, number
from mgtutor.base.units import HOURS_A_YEAR
from mgtutor.results.assessment import MEASURES, Assessment, verdict
from mgtutor.results.assumptions import Result
from mgtutor.results.labels import ALL_LABELS, LABELS

VERSION = 1
_WORST_FIRST = ("failed", "unreachable", "not converged", "converged")
_COLUMNS = (
    *("key", "value", "replication", "seed", "method", "status", "p0", "g_total", "nu"),
    *(f"{name}{part}" for name in MEASURES for part in ("", "_half_width")),
    *("scenarios", "elns_limit", "power_unit", "message", "version"),
)


def spell(value: Any) -> str:
    """A value as a short text.

    >>> spell(0.1 + 0.2), spell([4000, 8000]), spell(True), spell("a.m")
    ('0.3', '[4000, 8000]', 'true', 'a.m')
    """
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value)


@dataclass(frozen=True, eq=False)
class Replication:
    """One run of `compare` with its `seed`.

    `status` is "converged", "not converged", "unreachable" (no plan can meet η) or "failed" (a
    solver gave no answer). The last two have no `comparison`, and `message` says why. On a day,
    `least_elns` is the least that any policy can reach, even if that is above η.
    """

    seed: int
    status: str
    message: str
    comparison: Comparison | None
    least_elns: Estimate | None = None


@dataclass(frozen=True, eq=False)
class SweepPoint:
    """One `value` of the swept key, and its `replications`, which compare these `methods`."""

    value: Any
    replications: tuple[Replication, ...]
    methods: tuple[str, ...] = tuple(LABELS)

    @property
    def status(self) -> str:
        """The worst status among the replications."""
        return min((run.status for run in self.replications), key=_WORST_FIRST.index)

    @property
    def message(self) -> str:
        """The reason for `status`; empty if all converged."""
        status = self.status
        return next(run.message for run in self.replications if run.status == status)

    @cached_property
    def comparison(self) -> Comparison | None:
        """The only replication's comparison, or the mean of several.

        A mean's intervals come from the spread between replications, and so cover the luck of
        planning as well as that of judging. It is None if any replication found no plan,
        because a mean of the rest would be biased.
        """
        runs = [run.comparison for run in self.replications if run.comparison]
        if len(runs) < len(self.replications):
            return None
        if len(runs) == 1:
            return runs[0]
        means = {method: _mean([run[method] for run in runs]) for method in self.methods}
        mean = replace(runs[0], assessments=means, converged=self.status == "converged")
        return _mean_of_days(mean, runs) if isinstance(mean, DayComparison) else mean

    @property
    def least_elns(self) -> Estimate | None:
        """On a day, the least ELNS that any policy can reach."""
        known = [run.least_elns for run in self.replications if run.least_elns]
        return _pooled(known) if len(known) > 1 else next(iter(known), None)

    @property
    def nu_half_width(self) -> float | None:
        """The 95% half-width of SA's mean ν. On one hour it takes two replications or more."""
        if isinstance(self.comparison, DayComparison) and len(self.replications) == 1:
            return self.comparison.to_dict()["nu_half_width"]
        prices = [run.comparison["sa"].plan.nu for run in self.replications if run.comparison]
        known = self.comparison and len(prices) > 1
        return Estimate.of(np.array(prices)).half_width if known else None

    def to_dict(self) -> dict[str, Any]:
        """The point as plain data: a comparison's, with its value and status."""
        empty = dict.fromkeys([*self.methods, "elns_limit", "power_unit"]) | {"converged": False}
        return {
            "value": "inf" if self.value == math.inf else self.value,  # JSON has no infinity
            **(self.comparison.to_dict() if self.comparison else empty),
            **({"least_elns": self.least_elns.to_dict()} if self.least_elns else {}),
            "nu_half_width": self.nu_half_width,
            "status": self.status,
            "message": self.message,
        }


def _mean(runs: Sequence[Assessment]) -> Assessment:
    plan = runs[0].plan
    decisions = ["p0", "g", "others"] if plan.nu is None else ["p0", "g", "others", "nu"]
    means = {name: np.mean([getattr(run.plan, name) for run in runs], 0) for name in decisions}
    measures: Any = {name: _pooled([getattr(run, name) for run in runs]) for name in MEASURES}
    n = sum(run.scenarios for run in runs)
    return replace(runs[0], plan=replace(plan, **means), scenarios=n, loads={}, **measures)


def _mean_of_days(mean: DayComparison, runs: Sequence[Any]) -> DayComparison:
    return replace(
        mean,
        charged={method: _pooled([run.charged[method] for run in runs]) for method in mean},
        above_sa={method: _pooled([run.above_sa[method] for run in runs]) for method in mean},
        least_elns=_pooled([run.least_elns for run in runs]),
        nu_half_width=Estimate.of(np.array([run["sa"].plan.nu for run in runs])).half_width,
    )


def _pooled(estimates: Sequence[Estimate]) -> Estimate:
    means = np.array([estimate.mean for estimate in estimates])
    margins = np.array([estimate.half_width for estimate in estimates])
    # Runs that all missed a rare event agree with each other, so their own margins count too.
    own = np.linalg.norm(margins) if means.any() else margins.max()
    between = Estimate.of(means)
    return Estimate(between.mean, max(between.half_width, float(own) / len(estimates)))


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """The points of a sweep, in the order of its values. It can be indexed and iterated over.

    Attributes
    ----------
    study, key : str
        The study's name, and the swept key in its dotted form.
    points : tuple of SweepPoint
        Each has its `value`, a `status`, and a `comparison`: the mean `Comparison` of its
        replications, or None if one of them found no plan. Then its `message` says why.
    reused : int
        How many runs came from the checkpoint.
    """

    study: str
    key: str
    points: tuple[SweepPoint, ...]
    reused: int

    def __getitem__(self, index: int) -> SweepPoint:
        return self.points[index]

    def __iter__(self) -> Iterator[SweepPoint]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def power_unit(self) -> str:
        """The unit of the powers: "p.u.", "MW" or "kW", or several if the sweep is over `units`."""
        return " or ".join(sorted({p.comparison.power_unit for p in self if p.comparison}))

    def to_dict(self) -> dict[str, Any]:
        """The sweep as plain data, ready for JSON."""
        runs = self[0].replications
        return {
            "version": VERSION,
            "study": self.study,
            "key": self.key,
            "seed": runs[0].seed,
            "assumed": self.assumed.to_dict(),
            "replications": len(runs),
            "points": [point.to_dict() for point in self],
        }

    def to_csv(self, path: PathLike) -> None:
        """Write one row for each value, replication and method."""
        write_csv(path, _COLUMNS, ([row.get(name) for name in _COLUMNS] for row in self._rows()))

    def _rows(self) -> Iterator[dict[str, Any]]:
        for point in self:
            value = point.value if isinstance(point.value, int | float) else spell(point.value)
            for i, run in enumerate(point.replications):
                row = {"key": self.key, "value": value, "replication": i, "seed": run.seed}
                row |= {"status": run.status, "message": run.message, "version": VERSION}
                for method in point.methods:
                    numbers = _numbers(run.comparison, method) if run.comparison else {}
                    yield row | numbers | {"method": method}
                least = run.least_elns
                if least:
                    numbers = {"elns": least.mean, "elns_half_width": least.half_width}
                    yield row | numbers | {"method": "least_possible"}

    def table(self) -> Table:
        """One row for each value and method."""
        n = len(self[0].replications)
        units = self.assumed.units._replace(power=self.power_unit or self.assumed.units.power)
        header = [self.key.rpartition(".")[2], "method", f"cost ({units.currency})"]
        header += [f"ELNS ({self.power_unit or '-'})", "against limit"]
        header += [f"{units.energy}/year", "h/year", f"nu ({units.price})"]
        about = f"the mean of {n:,} replications" if n > 1 else "the one plan that was made"
        notes = [
            f"± gives a 95% interval for {about}.",
            "The yearly figures are the energy not served and the hours of shedding.",
            self.assumed.beside_nu,
        ]
        rows: list[list[str]] = []
        for point in self:
            rows += _table_rows(point)
            if point.status != "converged":
                notes.append(f"At {spell(point.value)}, {point.status}: {point.message}")
        note = "\n".join(filter(None, notes))
        return Table(f"Sweep of {self.study} over {self.key}", header, rows, note)


def _table_rows(point: SweepPoint) -> Iterator[list[str]]:
    """A row for each method, of which SA's shows the value, and one for a day's least ELNS."""
    value = spell(point.value)
    if not point.comparison:
        yield [value, "-", "-", "-", point.status, "-", "-", "-"]
    else:
        for method, result in point.comparison.items():
            nu = number(result.plan.nu)
            if method == "sa" and point.nu_half_width is not None:
                nu = repr(Estimate(result.plan.price(), point.nu_half_width))
            yield [
                value if method == "sa" else "",
                ALL_LABELS[method],
                repr(result.cost),
                repr(result.elns),
                verdict(result.elns, point.comparison.elns_limit),
                number(result.energy_not_served.mean, 3),
                number(result.hours_of_shedding.mean, 3),
                nu,
            ]
    least = point.least_elns
    if least:
        yearly = number(HOURS_A_YEAR * least.mean, 3)
        yield ["", "least possible", "-", repr(least), "-", yearly, "-", "-"]


def _numbers(comparison: Comparison, method: str) -> dict[str, Any]:
    result = comparison[method]
    row = result.to_dict()
    # On a day, both are means over the steps.
    row["p0"] = np.mean(result.plan.p0)
    row["g_total"] = np.mean(result.plan.g.sum(-1))
    for name in MEASURES:
        row[f"{name}_half_width"] = row[name]["half_width"]
        row[name] = row[name]["mean"]
    return row | {"elns_limit": comparison.elns_limit, "power_unit": comparison.power_unit}
