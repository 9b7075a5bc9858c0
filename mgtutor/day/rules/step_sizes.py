"""The steps ε and μ of (13) on a day.

The hours' slopes differ by orders of magnitude, so each decision's step is divided by the recent
size of its own slope, as in RMSProp. The steps shrink from stage to stage, and each stage ends
with the average of its later iterates.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.baselines import plan_mean
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, plan_bounds, plan_each_step
from mgtutor.duality import least_price

_FIRST_STEP, _SHRINK = 0.08, 3  # as a share of the load, and from each stage to the next
_LEAST_STEP = 1e-3
_ROUNDS = 18
_FIRST_ROUNDS = 24
_MEMORY = 0.85
_LEAST_SLOPE = 0.02  # in typical prices. Below it a step is in proportion to the slope.
# ν moves by factors, of at most two a step. It is counted from a little below 0, to reach that.
_BELOW_ZERO = 0.3
_HIGHEST = 1e4
_GAIN = 1.3
_LOSS = 0.75
_MOST_GAIN = 100.0
_HURRY = 4
# The first gain from a ν that is nearly right. A larger one swings for a whole stage.
_NEAR_GAIN = 0.1


@dataclass
class Stage:
    """The iterates of one stage: x = (p0, g), its slopes, ν, and the excess of ELNS over η."""

    step: float
    rounds: int
    x: list[Array] = field(default_factory=list)
    slopes: list[Array] = field(default_factory=list)
    nu: list[float] = field(default_factory=list)
    excess: list[float] = field(default_factory=list)

    @property
    def later(self) -> slice:
        """The iterates that count towards the average."""
        return slice(len(self.x) // 3, None)

    def average(self) -> DayPlan:
        """The stage's answer. Rounding may not take it past a bound."""
        x = np.array(self.x[self.later])
        x = x.mean(0).clip(x.min(0), x.max(0))
        return DayPlan(x[:, 0], x[:, 1:], float(np.mean(self.nu[self.later])))

    def wander(self) -> float:
        """The standard deviation of the later ν."""
        return float(np.std(self.nu[self.later]))

    def lags(self, tolerance: float) -> bool:
        """Whether the ELNS stayed on one side of η, so that ν has further to go."""
        excess = np.array(self.excess[self.later])
        clear = abs(excess.mean()) > max(excess.std(), tolerance)
        return bool(clear and (excess.mean() > 0 or self.nu[-1] > 0))

    def descent(self) -> float:
        """By how much the later iterates lowered the cost of an hour, to judge by their slopes."""
        x = np.array(self.x[self.later])
        slopes = self.slopes[self.later]
        half = -(-len(x) // 2)
        moved = x[:half].mean(0) - x[-half:].mean(0)
        return 2 * float(np.vdot(np.mean(slopes, 0), moved)) / len(moved)


class DaySteps:
    """Chooses the steps, and keeps the iterates of the present `stage`.

    A `start` that is given is taken to be near the answer, so the first steps are smaller.
    """

    def __init__(self, day: Day, start: DayPlan | None = None) -> None:
        self.price_scale = day.price_scale
        self.highest_price = highest_price(day)
        if start and day.distributions.dimension:
            self.start = start
            self.stage = Stage(_FIRST_STEP / _SHRINK, _ROUNDS)
        elif day.distributions.dimension:
            self.start = replace(plan_each_step(day, plan_mean), nu=self.price_scale)
            self.stage = Stage(_FIRST_STEP, _FIRST_ROUNDS)
        else:  # every hour is then at a kink, which suits a QP far better than subgradients
            self.start = self._optimum(day)
            self.stage = Stage(0, 1)
        means = [step.mean_scenario for step in day.steps]
        typical = np.mean([max(x.demand.sum(), x.wind.sum()) for x in means])
        lower, upper = plan_bounds(day)
        self._size = np.minimum(
            upper - lower, max(typical, usable_power(day)) or day.steps[0].microgrid.power_scale
        )
        self._eta = day.elns_limit
        self._last = 0.0
        self._gain = _NEAR_GAIN if start and start.nu else 1.0
        self._squares: Array | None = None

    def _optimum(self, day: Day) -> DayPlan:
        """The best plan and ν for a day in which nothing is random."""
        from mgtutor.day.foresight import plan_for_forecast  # cvxpy is slow to import

        def excess(nu: float) -> float:
            return float(plan_for_forecast(day, nu).shed.mean()) - day.elns_limit

        nu = least_price(excess, 0, self.price_scale, self.highest_price)
        return plan_for_forecast(day, nu).plan

    def choose(self, plan: DayPlan, slope: Array, excess: float) -> tuple[Array, float]:
        """ε for each of p0 and g, and μ, given their `slope` and the `excess` of ELNS over η."""
        stage = self.stage
        nu = plan.price()
        stage.x.append(np.column_stack([plan.p0, plan.g]))
        stage.slopes.append(slope)
        stage.nu.append(nu)
        stage.excess.append(excess)
        before = slope**2 if self._squares is None else self._squares
        self._squares = _MEMORY * before + (1 - _MEMORY) * slope**2
        typical = np.sqrt(self._squares + (_LEAST_SLOPE * self.price_scale) ** 2)

        # Kesten's idea: the step grows while the slope keeps its sign, and shrinks when it turns.
        share = min(excess / self._eta, 1)
        self._gain = min(self._gain * (_GAIN if share * self._last > 0 else _LOSS), _MOST_GAIN)
        self._last = share
        factor = np.clip(np.exp(self._gain * share), 0.5, 2)
        rise = min(self.scaled(nu, factor), self.highest_price) - nu
        return stage.step * self._size / typical, float(rise / excess) if excess else 0.0

    def scaled(self, nu: float, factor: float) -> float:
        """ν after a change by this `factor`."""
        shift = _BELOW_ZERO * self.price_scale
        return max((nu + shift) * factor - shift, 0)

    def next_stage(self, shrink: bool, hurry: bool) -> None:
        """Begin a stage, with smaller steps if the last one has stopped making headway.

        If it is to `hurry`, the steps in ν grow.
        """
        self.stage = Stage(self.stage.step / (_SHRINK if shrink else 1) or _LEAST_STEP, _ROUNDS)
        self._gain = max(self._gain * (_HURRY if hurry else 1), 4 * self.stage.step)


def highest_price(day: Day) -> float:
    """A ν at which only shedding counts."""
    return float(_HIGHEST * max(day.price_scale, np.max(day.steps[0].microgrid.lost_load)))


def usable_power(day: Day) -> float:
    """The most that the battery can give for two hours, or for one step if that is longer."""
    return min(day.battery.power, day.battery.energy / max(day.hours, 2))
