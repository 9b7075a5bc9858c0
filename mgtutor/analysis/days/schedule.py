"""A day step by step, on average: what `--csv` writes and `--plot` draws."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mgreaders.files import PathLike
from mgreaders.spreadsheet import write_csv
from mgtutor.base.arrays import Array
from mgtutor.base.tables import Table, Tabular, number
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, Operation, plan_at
from mgtutor.day.results import clock
from mgtutor.results.assumptions import labels
from mgtutor.results.outcome import SHED_ROUNDING

VERSION = 1
PERCENTILES = (5, 25, 50, 75, 95)
_FOR_PERCENTILES = 4096  # the first days, whose levels are kept


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Tabular):
    """The expected course of a day under a plan.

    Attributes
    ----------
    means : dict of (steps,)
        The mean power of "demand", "renewables" (before curtailment), "imported", "exported",
        "generation", "discharge", "charge", "shed", "curtailed" and "dumped". "lolp" is the
        chance of shedding, and "level" the mean level at the end of the step.
    levels : (5, steps + 1)
        The 5th, 25th, 50th, 75th and 95th percentiles of the level, from the start of the day.
    """

    day: Day
    plan: DayPlan
    means: dict[str, Array]
    levels: Array

    @property
    def times(self) -> Array:
        """The hour at which each step starts, and at which the last one ends."""
        return self.day.hours * np.arange(len(self.day.steps) + 1.0)

    def to_dict(self) -> dict[str, Any]:
        """The means and the level's percentiles, with a value for each step, ready for JSON."""
        fan = {f"level_p{p}": row[1:] for p, row in zip(PERCENTILES, self.levels, strict=True)}
        return {name: values.tolist() for name, values in (self.means | fan).items()}

    def to_csv(self, path: PathLike) -> None:
        """Write the plan and the means, with a row for each step."""
        write_schedules(path, {self.plan.method: self})

    def rows(self) -> Iterator[list[Any]]:
        """The rows of the file, from the column `step` to the level's percentiles."""
        values = np.column_stack([self.plan.x, *self.to_dict().values()])
        return ([t, clock(t * self.day.hours), *row] for t, row in enumerate(values))

    def table(self) -> Table:
        """The main means, with a row for each step."""
        x = self.means
        m = self.day.plant
        columns = {name: x[name] for name in ("demand", "renewables", "generation")}
        columns |= {"grid": x["imported"] - x["exported"], "battery": x["discharge"] - x["charge"]}
        columns |= {"level": x["level"], "shed": x["shed"], "LOLP": x["lolp"]}
        values = np.column_stack([*columns.values()])
        values[np.abs(values) < 1e-5] = 0  # or a solver's rounding would print with an exponent
        rows = [
            [clock(t * self.day.hours), *(number(value, 3) for value in row)]
            for t, row in enumerate(values)
        ]
        note = f"Powers are in {m.power_unit}. The level, in {m.units.energy}, ends the step."
        return Table("The day on average", ["from", *columns], rows, note)


def write_schedules(path: PathLike, schedules: Mapping[str, Schedule]) -> None:
    """Write a row for each method and step."""
    first = next(iter(schedules.values()))
    m = first.day.plant
    units = [f"g[{i}] {name}" for i, name in enumerate(labels(m, "generator"))]
    units += m.first_stage.other_names
    header = ["method", "step", "start", "p0", *units, *first.to_dict(), "nu", "power_unit"]
    rows = (
        [method, *row, schedule.plan.nu, m.power_unit, VERSION]
        for method, schedule in schedules.items()
        for row in schedule.rows()
    )
    write_csv(path, [*header, "version"], rows)


class Averager:
    """Makes the schedule of a `day` from days that are run a chunk at a time."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._weights: list[float] = []  # of each chunk
        self._plans: list[DayPlan] = []
        self._sums: dict[str, Array] = {}
        self._levels: list[Array] = []  # of the first days, and their weights
        self._level_weights: list[Array] = []

    def add(self, run: Operation, by_step: dict[str, Array]) -> None:
        """Take in a chunk, and what `quantities_of` makes of it."""
        weight = run.days.weight
        self._weights.append(weight.sum())
        self._plans.append(run.plan)
        for name, values in by_step.items():
            self._sums[name] = self._sums.get(name, 0) + weight @ values
        if sum(map(len, self._levels)) < _FOR_PERCENTILES:
            self._levels.append(run.level)
            self._level_weights.append(weight)

    def schedule(self) -> Schedule:
        """The schedule of all the chunks."""
        means = {name: sums / sum(self._weights) for name, sums in self._sums.items()}
        plan = self._plans[0]
        if self._plans[-1] is not plan:  # foresight has a plan for each day
            x = np.average([each.x for each in self._plans], axis=0, weights=self._weights)
            plan = plan_at(self._day, x, plan.nu)
        levels = np.concatenate(self._levels)
        weights = np.concatenate(self._level_weights)
        fan = np.percentile(levels, PERCENTILES, axis=0, method="inverted_cdf", weights=weights)
        return Schedule(self._day, plan, means, fan)


def quantities_of(run: Operation) -> dict[str, Array]:
    """What a schedule holds the means of, each of shape (days, steps)."""
    exchange = run.exchange
    steps = run.days.steps
    rounding = SHED_ROUNDING * run.day.plant.power_scale
    return {
        "demand": np.array([x.demand.sum(1) for x in steps]).T,
        "renewables": np.array([x.wind.sum(1) for x in steps]).T,
        "imported": np.maximum(exchange, 0),
        "exported": np.maximum(-exchange, 0),
        "generation": run.generation,
        "discharge": run.each_step(lambda x: x.taken["discharge"][:, 0]),
        "charge": run.each_step(lambda x: x.taken["charge"][:, 0]),
        "shed": run.shed,
        "curtailed": run.curtailed,
        "dumped": run.dumped,
        "lolp": (run.shed > rounding).astype(float),
        "level": run.level[:, 1:],
    }
