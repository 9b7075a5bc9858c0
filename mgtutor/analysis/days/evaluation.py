"""Judging a day's policy on days that it was not made from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mgtutor.analysis.days.schedule import Averager, Schedule, quantities_of
from mgtutor.base.arrays import Array, Progress, Seed, check_count, random_generator
from mgtutor.base.errors import InputError
from mgtutor.base.estimates import Estimate, Tally, power_sums
from mgtutor.day.distributions import Days
from mgtutor.day.facts import day_assumptions
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, Operation
from mgtutor.day.resolution import resolution_of
from mgtutor.day.stream import DayStream, chunk_size
from mgtutor.evaluation import COST, CURTAILED, DUMPED, FIRST_LOAD, SHED, SHEDS_ANY, named_loads
from mgtutor.results.assessment import Assessment, plan_data
from mgtutor.results.outcome import SHED_ROUNDING
from mgtutor.scenarios import Scenarios
from mgtutor.storage import simulate

MAX_DAYS = 100_000_000
REPLICATES = 16  # independent Sobol sequences, whose spread gives the intervals
_UNITS = 32  # of days in a default sample, as an hour's has of scenarios
_MOST_GROUPS = 1024  # a user's own days are independent, and count as so many replicates
_KEPT = 2**17  # the first days, whose costs are kept to pair them with another method's


@dataclass(frozen=True, eq=False, repr=False)
class DayAssessment(Assessment):
    """An `Assessment` of a day. `cost` is for the whole horizon, and the rest are means over steps.

    Attributes
    ----------
    schedule : Schedule
        The day step by step. A sweep does not keep it.
    """

    schedule: Schedule | None = field(default=None, kw_only=True)

    @staticmethod
    def plan_from(data: dict[str, Any]) -> Any:
        return DayPlan(**plan_data(data))


@dataclass(frozen=True, eq=False)
class Sample:
    """The days that every method is judged on: the user's own, or else those that a seed draws."""

    day: Day
    size: int
    own: Days | None
    entropy: int

    @classmethod
    def of(cls, day: Day, scenarios: int | Days | None, seed: Seed, plans: int = 1) -> "Sample":
        """The sample that was asked for. By default it is smaller for more `plans`."""
        entropy = int(random_generator(seed).integers(2**63))
        if isinstance(scenarios, Days):
            if not scenarios.weight.any():
                raise InputError("The days' weights are all 0. Leave them out to count each as 1.")
            own = Days(scenarios.steps, scenarios.weight / scenarios.weight.mean())
            return cls(day, len(own), own, entropy)
        if isinstance(scenarios, Scenarios):
            raise InputError("A day is judged on mg.Days, which hold mg.Scenarios for each step.")
        n = _UNITS * resolution_of(day).days // plans if scenarios is None else scenarios
        return cls(day, check_count(n, "The number of days", MAX_DAYS, least=2), None, entropy)

    @property
    def replicates(self) -> int:
        """Day i belongs to the independent replicate i modulo this."""
        return min(self.size, _MOST_GROUPS if self.own else REPLICATES)

    @property
    def is_certain(self) -> bool:
        """Whether all days are the same."""
        return not self.day.distributions.dimension and not self.own

    def chunks(self, most: int) -> Iterator[Days]:
        """The days, up to `most` at a time. A smaller sample is the start of a larger one."""
        size = min(chunk_size(self.day), most)
        rng = np.random.default_rng([self.entropy, 1])
        stream = DayStream(self.day, rng, REPLICATES)  # not the days that this seed planned on
        for start in range(0, self.size, size):
            n = min(size, self.size - start)
            yield self.own[start : start + n] if self.own else stream.draw(n)

    def estimate(self, values: Array) -> Estimate:
        """The mean of a weighted value of each of the first days."""
        if self.is_certain:
            return Estimate(float(values[0]), 0.0)
        count = min(self.replicates, len(values))
        found = Tally.of([values[None, i::count]] for i in range(count))
        return replace(found.skewed(0), mean=float(values.mean()))


class DailyResults(NamedTuple):
    """The cost, the mean shedding and the weight of each of a sample's first days."""

    cost: Array
    shed: Array
    weight: Array


def evaluate_day(
    day: Day,
    plan: DayPlan,
    scenarios: int | Days | None = None,
    seed: Seed = 0,
    *,
    progress: Progress | None = None,
) -> DayAssessment:
    """`evaluate` on a day."""
    sample = Sample.of(day, scenarios, seed)
    assessment, _ = assess(sample, partial(simulate, day, plan), progress)
    return assessment


def assess(
    sample: Sample,
    run: Callable[[Days], Operation],
    progress: Progress | None,
    chunk: int = MAX_DAYS,
) -> tuple[DayAssessment, DailyResults]:
    """How a method does that can `run` days, at most `chunk` of them at a time."""
    totals = _Totals(sample)
    for days in sample.chunks(chunk):
        totals.add(run(days))
        if progress:
            progress(len(days))
    return totals.assessment(), DailyResults(*np.hstack(totals.first_days))


class _Totals:
    """What is kept of a sample's days, as they are run a chunk at a time."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._named = named_loads(sample.day.plant)
        self._averager = Averager(sample.day)
        self._days = 0
        self._sums: Any = 0  # the `power_sums` of each replicate
        self._typical_cost = 0.0
        # The largest mean powers so far. They bound what a rare day that was not drawn could have.
        self._most_demand = 0.0
        self._most_supply = 0.0
        self.first_days: list[Array] = []

    def add(self, run: Operation) -> None:
        """Take in a chunk of days."""
        weight = run.days.weight
        by_step = quantities_of(run)
        self._averager.add(run, by_step)
        supply = by_step["renewables"] + by_step["generation"] + by_step["imported"]
        self._most_supply = max(self._most_supply, float(supply.mean(1).max()))
        self._most_demand = max(self._most_demand, float(by_step["demand"].mean(1).max()))
        if self._days < _KEPT:
            self.first_days.append(np.array([run.cost, by_step["shed"].mean(1), weight]))

        # The weights' mean is 1 only in expectation, so they apply to the cost less a typical one.
        if not self._days:
            self._typical_cost = float(run.mean(run.cost))
        cost = weight * (run.cost - self._typical_cost) + self._typical_cost
        amounts = [by_step[name] for name in ("shed", "lolp", "curtailed", "dumped")]
        means = [weight * amount.mean(1) for amount in amounts + self._by_load(run)]
        values = np.array([cost, *means])  # the same rows as an hour's measures

        count = self._sample.replicates
        replicate = (self._days + np.arange(len(weight))) % count
        self._sums += np.array([power_sums(values[:, replicate == i]) for i in range(count)])
        self._days += len(weight)

    def assessment(self) -> DayAssessment:
        """The measures of all the days, with their intervals."""
        day = self._sample.day
        found = Tally.of_sums(self._sums)

        def estimate(row: int, most: float | None = None) -> Estimate:
            """The mean over all days. An amount that is seldom above 0 needs its `most`."""
            interval = found.signed(row) if most is None else found.amount(row, most)
            _, total, _, _ = found.sums[row]
            half_width = 0.0 if self._sample.is_certain else interval.half_width
            return Estimate(float(total) / self._days, half_width)

        loads = {
            name: (estimate(row, self._most_demand), estimate(row + len(self._named), most=1))
            for row, name in enumerate(self._named, FIRST_LOAD)
        }
        schedule = self._averager.schedule()
        return DayAssessment(
            schedule.plan,  # type: ignore[arg-type]
            cost=estimate(COST),
            elns=estimate(SHED, self._most_demand),
            lolp=estimate(SHEDS_ANY, most=1),
            curtailed=estimate(CURTAILED, self._most_supply),
            dumped=estimate(DUMPED, self._most_supply if len(day.plant.dump_bus) else 0),
            scenarios=self._days,
            loads=loads,
            assumed=day_assumptions(day),
            schedule=schedule,
        )

    def _by_load(self, run: Operation) -> list[Array]:
        """What each named load sheds in each step, and then whether it does."""
        shed = run.each_step(lambda outcome: outcome.taken["shed"])
        by_load = [shed @ columns for columns in self._named.values()]
        rounding = SHED_ROUNDING * run.day.plant.power_scale
        return by_load + [(load > rounding).astype(float) for load in by_load]
