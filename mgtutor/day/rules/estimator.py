"""What SA on a day learns of a plan by simulating its policy."""

from collections.abc import Callable

import numpy as np

from mgtutor.base.arrays import Array, Progress
from mgtutor.base.errors import UnreachableLimitError
from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import number, short
from mgtutor.day.distributions import Days, even_points
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, Operation, plan_bounds
from mgtutor.day.resolution import DayStream, chunk_size, power_of_two, sizes
from mgtutor.rules.options import SaOptions

_BUDGET_UNITS = 256
_LEAST_UNIT = 256
_USUAL_ERROR = 0.02  # the `elns_error` that a whole unit of days is meant for
_REPLICATES = 8
_MOST_UNITS = 32
_FINER = 4  # an answer's backward pass has so many times an iteration's scenarios


class Judge:
    """Simulates policies, and counts the days `used` against the `budget`.

    `price` makes the policy of a plan from uniform numbers, and `run` simulates one.
    """

    def __init__(
        self,
        day: Day,
        options: SaOptions,
        rng: np.random.Generator,
        price: Callable[[Day, DayPlan, Array, int], DayPlan],
        run: Callable[[Day, DayPlan, Days], Operation],
        progress: Progress | None,
    ) -> None:
        self.day = day
        self.options = options
        self.used = 0
        size = sizes(day, options.gap)
        self.budget = options.max_scenarios or _BUDGET_UNITS * max(size.days, _LEAST_UNIT)
        wanted = size.days * max(_USUAL_ERROR / options.elns_error, 1 / 4)
        affordable = power_of_two(min(wanted, self.budget / _BUDGET_UNITS))
        self.unit = max(affordable, _LEAST_UNIT) if day.distributions.dimension else size.days
        self._rng = rng
        self._run = run
        self._progress = progress
        self._common = int(rng.integers(2**63))
        points = even_points(day.chain.dimension, rng)(_FINER * size.scenarios)
        self.policy = lambda plan: price(day, plan, points, size.slices)

    @property
    def spent(self) -> bool:
        """Whether the budget is used up."""
        return self.used >= self.budget

    def count(self, run: Operation) -> Array:
        """Count a `run`'s days. Returns each one's weight, and that times its cost and ELNS."""
        self.used += len(run.days)
        if self._progress:
            self._progress(len(run.days))
        return run.days.weight * np.array([np.ones(len(run.days)), run.cost, run.shed.mean(1)])

    def on_common_days(self, policy: DayPlan) -> Array:
        """The mean cost and the ELNS, on the same days at every call: a difference is not luck."""
        stream = DayStream(self.day, np.random.default_rng(self._common))
        totals = self._simulate(policy, stream, self.unit).sum(1)
        return totals[1:] / totals[0]

    def elns(self, policy: DayPlan, days: int) -> Estimate:
        """The ELNS on so many fresh `days` for a start, and on more until it is known well."""
        eta = self.day.elns_limit
        stream = DayStream(self.day, self._rng, _REPLICATES)
        totals = np.zeros((3, _REPLICATES))
        n = max(days, _REPLICATES)
        while True:
            totals += self._simulate(policy, stream, n).reshape(3, -1, _REPLICATES).sum(1)
            found = Estimate.of(totals[2] / totals[0])
            needed = max(self.options.elns_error * max(eta, found.mean) / 2, (eta - found.mean) / 4)
            n = stream.drawn
            if found.half_width <= needed or n >= _MOST_UNITS * self.unit or self.spent:
                return found if found.half_width > 1e-9 * found.mean else Estimate(found.mean, 0)

    def least_elns(self, prohibitive: float) -> Estimate:
        """The ELNS at a ν so `prohibitive` that only shedding counts. A lower η is refused.

        A surplus can be dumped and a purchase undone, so no plan sheds less than g = g^max.
        """
        day = self.day
        most = plan_bounds(self.day)[1]
        full = DayPlan(np.zeros(len(most)), most[:, 1:], prohibitive)
        least = self.elns(self.policy(full), self.unit)
        eta = day.elns_limit
        if least.low > eta:
            margin = f" ± {number(least.half_width, 2)}" if least.half_width else ""
            usual = ", the default" if day.defaults.get("elns_limit") == eta else ""
            unit = day.steps[0].microgrid.power_unit
            message = (
                f"{day.name}: no policy can meet elns_limit ({short(eta)} {unit}{usual}). Even "
                f"when only shedding counts, the least ELNS is {number(least.mean, 3)}{margin} "
                f"{unit}. Raise elns_limit above that, or add storage, generation, line capacity "
                "or import capacity."
            )
            error = UnreachableLimitError(" ".join([message, *day.notes]))
            error.least_elns = least
            raise error
        return least

    def _simulate(self, policy: DayPlan, stream: DayStream, n: int) -> Array:
        size = min(n, chunk_size(self.day))
        chunks = map(stream.draw, [size] * (n // size))
        return np.hstack([self.count(self._run(self.day, policy, days)) for days in chunks])
