"""Judging a day's policy on days that it was not made from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from mgtutor.analysis.days.schedule import Averager, Schedule
from mgtutor.base.arrays import Array, Progress, Seed, check_count, random_generator
from mgtutor.base.errors import InputError
from mgtutor.base.estimates import Estimate, Tally, power_sums
from mgtutor.day.distributions import Days
from mgtutor.day.facts import day_assumptions
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, Operation
from mgtutor.day.resolution import DayStream, chunk_size, sizes
from mgtutor.evaluation import named_loads
from mgtutor.results.assessment import Assessment
from mgtutor.results.outcome import SHED_ROUNDING
from mgtutor.scenarios import Scenarios
from mgtutor.storage import simulate

MAX_DAYS = 100_000_000
REPLICATES = 16
_UNITS = 32
_MOST_GROUPS = 1024  # a user's own days are independent, and count as so many replicates
_KEPT = 2**17  # the first days, whose costs are kept to pair them with another method's
_AMOUNTS = ("shed", "lolp", "curtailed", "dumped")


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
        return DayPlan(data["p0"], data["g"], data["nu"])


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
        n = _UNITS * sizes(day).days // plans if scenarios is None else scenarios
        return cls(day, check_count(n, "The number of days", MAX_DAYS, least=2), None, entropy)

    @property
    def replicates(self) -> int:
        """Day i belongs to the independent replicate i modulo this."""
        return self.size if self.own else min(self.size, REPLICATES)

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
        count = min(self.replicates, _MOST_GROUPS, len(values))
        found = Tally.of([values[None, i::count]] for i in range(count))
        return replace(found.skewed(0), mean=float(values.mean()))


def evaluate_day(
    day: Day,
    plan: DayPlan,
    scenarios: int | Days | None = None,
    seed: Seed = 0,
    *,
    progress: Progress | None = None,
) -> DayAssessment:
    """`evaluate` on a day."""
    return assess(Sample.of(day, scenarios, seed), partial(simulate, day, plan), progress)[0]


def assess(
    sample: Sample,
    run: Callable[[Days], Operation],
    progress: Progress | None,
    chunk: int = MAX_DAYS,
) -> tuple[DayAssessment, Array]:
    """How a method does that can `run` days. With it come the first days' cost, ELNS and weight."""
    day = sample.day
    m = sample.day.steps[0].microgrid
    named = named_loads(m)
    averager = Averager()
    count = min(sample.replicates, _MOST_GROUPS)
    sums: Any = 0
    kept = []
    centre = 0.0
    done = 0
    most = np.zeros(2)
    for days in sample.chunks(chunk):
        x = averager.add(seen := run(days))
        shed = seen.each_step(lambda outcome: outcome.taken["shed"])
        loads: list[Any] = [shed @ columns for columns in named.values()]
        loads += [1.0 * (load > SHED_ROUNDING * m.power_scale) for load in loads]
        means = [y.mean(1) for y in (*(x[name] for name in _AMOUNTS), *loads)]
        # The weights' mean is 1 only in expectation, so they apply to the cost less a typical one.
        centre = centre if done else float(seen.mean(seen.cost))
        values = days.weight * np.array([seen.cost - centre, *means])
        values[0] += centre
        group = (done + np.arange(len(days))) % count
        sums = sums + np.array([power_sums(values[:, group == i]) for i in range(count)])
        kept += [np.array([seen.cost, means[0], days.weight])] * (done < _KEPT)
        given = x["renewables"] + x["generation"] + x["imported"]
        most = np.maximum(most, [x["demand"].mean(1).max(), given.mean(1).max()])
        done += len(days)
        if progress:
            progress(len(days))
        del days, seen, x, shed, loads, given  # or two chunks would be in memory at once

    found = Tally(sums[..., 1] / sums[..., 0], sums.sum(0))
    (demand, supply) = most.tolist()

    def estimate(i: int, bound: float | None) -> Estimate:
        """`bound` is the most that a rare day which was not drawn could have."""
        margin = (found.signed(i) if bound is None else found.amount(i, bound)).half_width
        return Estimate(float(found.sums[i, 1]) / done, 0.0 if sample.is_certain else margin)

    bounds = [None, demand, 1, supply, supply * bool(len(m.g_max))]
    by_load = {
        name: (estimate(i, demand), estimate(i + len(named), 1))
        for i, name in enumerate(named, len(bounds))
    }
    schedule = averager.schedule()
    about: Any = schedule.plan, *map(estimate, range(len(bounds)), bounds), done, by_load
    return DayAssessment(*about, assumed=day_assumptions(day), schedule=schedule), np.hstack(kept)
