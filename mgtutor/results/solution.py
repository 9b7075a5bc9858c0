"""What a day-ahead method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mgtutor.base.arrays import Array, IntArray
from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import Table, number
from mgtutor.first_stage import Plan, symbols
from mgtutor.results.assumptions import Result


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A plan for each iteration: `p0` and `nu` are (iterations,), `g` is (iterations, units)."""

    p0: Array
    g: Array
    nu: Array
    others: Array
    allowance: float = 0.0

    @classmethod
    def of(cls, plans: Sequence[Plan]) -> "Trajectory":
        """The trajectory through `plans`."""
        return cls(
            p0=np.array([plan.p0 for plan in plans]),
            g=np.array([plan.g for plan in plans]),
            nu=np.array([plan.nu for plan in plans]),
            others=np.array([plan.others for plan in plans]),
            allowance=plans[-1].allowance,
        )

    def __len__(self) -> int:
        return len(self.p0)

    def __getitem__(self, k: int) -> Plan:
        return Plan(
            self.p0[k], self.g[k], self.nu[k], allowance=self.allowance, others=self.others[k]
        )

    def averaged(self, weights: Array, first: IntArray) -> "Trajectory":
        """At each k, the weighted average of iterates ``first[k]`` to k."""

        def window_sums(values: Array) -> Array:
            sums = np.cumsum(np.insert(values * weights, 0, 0, axis=-1), axis=-1)
            return sums[..., 1:] - sums[..., first]

        def average(values: Array) -> Array:
            means = (window_sums(values.T) / window_sums(np.ones(len(self)))).T
            return np.clip(means, values.min(0), values.max(0))  # rounding may not pass a bound

        return Trajectory(average(self.p0), average(self.g), average(self.nu), average(self.others))


@dataclass(frozen=True, eq=False)
class Trace:
    """The course of a run, with one entry for each iteration."""

    iterates: Trajectory
    averages: Trajectory  # what the method would have answered had it stopped there
    scenarios: IntArray  # how many instances of (9) the iterations had used by then


@dataclass
class Run:
    """A run of SA so far: its start and its iterates, and what the latest batch `shed`."""

    plans: list[Plan]
    weights: list[float] = field(default_factory=list)
    forgotten: list[int] = field(default_factory=list)
    scenarios: list[int] = field(default_factory=list)
    shed: Array = field(default_factory=lambda: np.empty(0))
    nu_half_width: float | None = None  # a stopping rule that can tell sets it at the end

    def __len__(self) -> int:
        return len(self.weights)

    def add(self, before: Plan, after: Plan, shed: Array, weight: float, forget: int) -> None:
        """Record a step. An iterate that was taken back thereby stays out of the averages."""
        self.plans[-1:] = (before, after)
        self.shed = shed
        self.weights.append(weight)
        self.forgotten.append(forget)
        self.scenarios.append(len(shed))

    def trace(self) -> Trace:
        """The iterates and their running averages."""
        iterates = Trajectory.of(self.plans[1:])
        averages = iterates.averaged(np.array(self.weights), np.array(self.forgotten))
        return Trace(iterates, averages, np.cumsum(self.scenarios))

    def answer(self) -> Plan:
        """The plan that SA would return now."""
        return self.trace().averages[-1]


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """A day-ahead plan, and how it was found.

    Attributes
    ----------
    plan : Plan
        The answer.
    method : str
        Which method gave it.
    converged : bool
        Whether it reached the accuracy asked for, as far as the method can tell.
    message : str
        What was reached, and what to do if that was not enough.
    history : Trace
        The course of the run. Its `iterates` and their `averages` each have arrays `p0`, `g` and
        `nu`, with a row for each iteration. Its `scenarios` counts those used by then.
    nu_half_width : float or None
        For SA, about how far ν may be from the true price of reliability. It is infinite if the
        ELNS hardly responds to ν, and None if the method or its stopping rule cannot tell.
    """

    plan: Plan
    method: str
    converged: bool
    message: str
    history: Trace
    nu_half_width: float | None = None

    @property
    def status(self) -> str:
        """Either "converged" or "not converged"."""
        return "converged" if self.converged else "not converged"

    @property
    def nu_in_words(self) -> str:
        """ν, and how well it is known."""
        if self.nu_half_width == np.inf:
            return f"about {number(self.plan.nu, 2)}, poorly determined"
        if self.nu_half_width:
            return repr(Estimate(self.plan.price(), self.nu_half_width))
        return number(self.plan.nu)

    def table(self) -> Table:
        """The plan and the status, as a labelled table."""
        plan = self.plan
        work = self.history.scenarios
        assumed = self.assumed
        power = assumed.units.power
        price = assumed.units.price
        names = ["p0, bought day-ahead", *(assumed.supplies or symbols(plan)[1:])]
        rows = [[name, number(x), power] for name, x in zip(names, plan.x, strict=True)]
        rows.append(["nu, the price of reliability", self.nu_in_words, price])
        if plan.allowance:
            rows.append(["allowance", number(plan.allowance), power])
        title = f"{self.method}: {self.status} (iterations: {len(work):,}; scenarios: {work[-1]:,})"
        return Table(title, ["decision", "value", "unit"], rows, self.message)
