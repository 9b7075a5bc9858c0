"""What SA on a day learns of a plan by simulating its policy, and the days that this takes."""

from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, Progress, power_of_two
from mgtutor.base.estimates import Estimate
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, Operation
from mgtutor.day.resolution import FEWEST_DAYS, resolution_of
from mgtutor.day.stream import DayStream, chunk_size
from mgtutor.rules.options import SaOptions
from mgtutor.scenarios import SobolPoints
from mgtutor.storage import Policy, backward_pass, simulate

_BUDGET_UNITS = 256  # of days. An epoch takes 5 to 20 units, so this lasts for a dozen or more.
_REPLICATES = 8  # independent Sobol sequences, whose spread gives the ELNS its interval
_MOST_UNITS = 32  # for one estimate of the ELNS, which so takes at most an eighth of the budget
_LEAST_SHARE = 1 / 4  # of the usual unit of days, however little accuracy is asked for


class Means(NamedTuple):
    """A policy's mean cost for the whole day, and its ELNS."""

    cost: float
    elns: float


class Estimator:
    """Simulates policies, and counts the days `used` against the `budget`.

    Its samples are multiples of a `unit` of days, which is larger where more accuracy is asked for.
    """

    def __init__(
        self, day: Day, options: SaOptions, rng: np.random.Generator, progress: Progress | None
    ) -> None:
        resolution = resolution_of(day, options.gap)
        self.day = day
        self.used = 0
        self.budget = options.max_scenarios or _BUDGET_UNITS * max(resolution.days, FEWEST_DAYS)
        self.unit = resolution.days
        if day.distributions.dimension:
            # `SaOptions.elns_error` is the default, which the usual unit is meant for.
            wanted = resolution.days * max(SaOptions.elns_error / options.elns_error, _LEAST_SHARE)
            affordable = self.budget / _BUDGET_UNITS
            self.unit = max(power_of_two(min(wanted, affordable)), FEWEST_DAYS)
        self._elns_error = options.elns_error
        self._rng = rng
        self._progress = progress
        self._common_seed = int(rng.integers(2**63))
        self._uniform = SobolPoints(day.chain.dimension, rng).draw(resolution.final_scenarios).T
        self._slices = resolution.slices

    @property
    def is_spent(self) -> bool:
        """Whether the budget is used up."""
        return self.used >= self.budget

    def policy(self, plan: DayPlan) -> Policy:
        """The policy of a `plan`. All are made from the same scenarios, so that they compare."""
        return backward_pass(self.day, plan, self._uniform, self._slices)

    def count(self, run: Operation) -> None:
        """Count the days of a `run` as used."""
        self.used += len(run.days)
        if self._progress:
            self._progress(len(run.days))

    def on_common_days(self, policy: Policy) -> Means:
        """The policy's means on the same days at every call, so that a difference is not luck."""
        stream = DayStream(self.day, np.random.default_rng(self._common_seed))
        weight, cost, shed = self._simulate(policy, stream, self.unit).sum(1)
        return Means(cost / weight, shed / weight)

    def elns(self, policy: Policy, units: int) -> Estimate:
        """The ELNS on so many `units` of fresh days, which double until it is known well enough."""
        stream = DayStream(self.day, self._rng, _REPLICATES)
        totals = np.zeros((3, _REPLICATES))
        n = max(units * self.unit, _REPLICATES)
        while True:
            # The sequences take turns, so day i belongs to replicate i modulo their number.
            totals += self._simulate(policy, stream, n).reshape(3, -1, _REPLICATES).sum(1)
            weight, _, shed = totals
            elns = Estimate.of(shed / weight)
            n = stream.drawn
            if self._is_precise(elns) or n >= _MOST_UNITS * self.unit or self.is_spent:
                is_exact = elns.half_width <= 1e-9 * elns.mean  # but for rounding
                return Estimate(elns.mean, 0) if is_exact else elns

    def _is_precise(self, elns: Estimate) -> bool:
        """Whether its margin is half the error allowed, or shows that it is far below η."""
        eta = self.day.elns_limit
        allowed = self._elns_error * max(eta, elns.mean)
        return elns.half_width <= max(allowed / 2, (eta - elns.mean) / 4)

    def _simulate(self, policy: Policy, stream: DayStream, n: int) -> Array:
        """For each of `n` days: its weight, and that times its cost and its mean shedding."""
        size = min(n, chunk_size(self.day))
        chunks = []
        for _ in range(n // size):
            run = simulate(self.day, policy, stream.draw(size))
            self.count(run)
            chunks.append(run.days.weight * np.array([np.ones(size), run.cost, run.shed.mean(1)]))
            del run  # or two chunks would be in memory at once
        return np.hstack(chunks)
