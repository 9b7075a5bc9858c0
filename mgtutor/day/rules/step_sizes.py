"""The steps ε and μ of (13) on a day.

SA runs in *epochs*: some twenty iterations with one size of step. An epoch's answer is the average
of its later iterates, and the next epoch may take smaller steps. Within an epoch:

- The hours' slopes differ by orders of magnitude. So each decision's ε is divided by the recent
  size of its own slope, as in RMSProp.
- ν moves by a factor, exp(gain × (ELNS/η − 1)). The gain follows Kesten's rule.

The constants were set by trial. They decide how soon SA arrives, and `stopping.py` whether it has.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.baselines import plan_mean
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, plan_at, plan_each_step
from mgtutor.duality import least_price

# An epoch's step is how far a decision moves in one iteration, as a share of a typical power.
_FIRST_STEP = 0.08  # so that one epoch can cross the whole range of a decision
_SHRINK = 3  # enough for the next epoch to show what the larger steps had cost
_STEP_AFTER_QP = 1e-3  # if a QP's plan needs correcting at all, it is by little
_ITERATIONS = 18
_FIRST_ITERATIONS = 24  # the first epoch also has to find the way

_MEMORY = 0.85  # of the squared slopes, which so reach back about a third of an epoch
_LEAST_SLOPE = 0.02  # in typical prices. Below it a step shrinks with the slope, so it can rest.

_GAIN_UP = 1.3  # while the ELNS stays on one side of η
_GAIN_DOWN = 0.75  # when it crosses. The two together shrink the gain, so a swing dies down.
_MOST_GAIN = 100.0  # at which an ELNS 1% off already moves ν by the largest factor
_NEAR_GAIN = 0.1  # the first gain from a ν that is nearly right. A larger one swings for an epoch.
_HURRY = 4  # the gain's growth for an epoch in which ν has further to go
_LEAST_GAIN = 4  # in steps. An epoch starts with at least this, since noise wears the gain down.
_LARGEST_FACTOR = 2  # by which ν changes in an iteration, so that the plan can follow
_BELOW_ZERO = (
    0.3  # in typical prices. Factors count from there, so that ν can reach 0 and leave it.
)
_HIGHEST = 1e4  # in typical prices: a ν at which only shedding counts


@dataclass
class Epoch:
    """The iterations with one size of `step`: each one's x, slope, ν, and ELNS above η."""

    step: float
    length: int
    x: list[Array] = field(default_factory=list)
    slopes: list[Array] = field(default_factory=list)
    nu: list[float] = field(default_factory=list)
    excess: list[float] = field(default_factory=list)

    @property
    def is_over(self) -> bool:
        """Whether it has had all of its iterations."""
        return len(self.x) >= self.length

    @property
    def later(self) -> slice:
        """The iterates that count towards the average. The first third is still on its way."""
        return slice(len(self.x) // 3, None)

    def average(self, day: Day) -> DayPlan:
        """The epoch's answer."""
        iterates = np.array(self.x[self.later])
        # Rounding may not take the mean past a bound on which all the iterates lie.
        x = iterates.mean(0).clip(iterates.min(0), iterates.max(0))
        return plan_at(day, x, float(np.mean(self.nu[self.later])))

    def nu_deviation(self) -> float:
        """The standard deviation of the later ν."""
        return float(np.std(self.nu[self.later]))

    def nu_lags(self, tolerance: float) -> bool:
        """Whether the ELNS stayed clearly on one side of η, so that ν has further to go."""
        excess = np.array(self.excess[self.later])
        is_clear = abs(excess.mean()) > max(excess.std(), tolerance)
        can_move = excess.mean() > 0 or self.nu[-1] > 0  # ν cannot fall below 0
        return bool(is_clear and can_move)

    def descent(self) -> float:
        """By how much the later iterates lowered the cost of an hour, to judge by their slopes."""
        x = np.array(self.x[self.later])
        slope = np.mean(self.slopes[self.later], 0)
        half = (len(x) + 1) // 2
        # The means of the two halves lie half as far apart as the two ends, and have less noise.
        moved = 2 * (x[:half].mean(0) - x[-half:].mean(0))
        return float(np.vdot(slope, moved)) / len(moved)


class StepSizes:
    """Chooses ε and μ, and keeps the iterates of the present `epoch`.

    `start` is the first iterate. One that is given is taken to be near the answer, so the first
    steps are smaller.
    """

    def __init__(self, day: Day, start: DayPlan | None = None) -> None:
        self._day = day
        if not day.distributions.dimension:
            # With nothing random every hour is at a kink. That suits a QP far better than slopes.
            self.start = _optimum_if_certain(day)
            self.epoch = Epoch(step=0, length=1)
        elif start:
            self.start = start
            self.epoch = Epoch(_FIRST_STEP / _SHRINK, _ITERATIONS)
        else:
            self.start = replace(plan_each_step(day, plan_mean), nu=day.price_scale)
            self.epoch = Epoch(_FIRST_STEP, _FIRST_ITERATIONS)
        first = day.first_stage
        self._range = np.minimum(first.upper - first.lower, _typical_power(day))
        self._mean_square: Array | None = None
        self._gain = _NEAR_GAIN if start and start.nu else 1.0
        self._last_excess = 0.0

    def choose(self, plan: DayPlan, slope: Array, excess: float) -> tuple[Array, float]:
        """ε for each entry of x, and μ, given the `slope` and the `excess` of ELNS over η."""
        self.epoch.x.append(plan.x)
        self.epoch.slopes.append(slope)
        self.epoch.nu.append(plan.price())
        self.epoch.excess.append(excess)
        return self._epsilon(slope), self._mu(plan.price(), excess)

    def next_epoch(self, shrink: bool, hurry: bool) -> None:
        """Begin an epoch. Its steps in x may `shrink`, and if it is to `hurry` those in ν grow."""
        step = self.epoch.step / _SHRINK if shrink else self.epoch.step
        self.epoch = Epoch(step or _STEP_AFTER_QP, _ITERATIONS)
        if hurry:
            self._gain *= _HURRY
        self._gain = max(self._gain, _LEAST_GAIN * self.epoch.step)

    def _epsilon(self, slope: Array) -> Array:
        before = slope**2 if self._mean_square is None else self._mean_square
        self._mean_square = _MEMORY * before + (1 - _MEMORY) * slope**2
        least_slope = _LEAST_SLOPE * self._day.price_scale
        typical_slope = np.sqrt(self._mean_square + least_slope**2)
        return self.epoch.step * self._range / typical_slope

    def _mu(self, nu: float, excess: float) -> float:
        relative = min(excess / self._day.elns_limit, 1)  # capped, as a shortfall is at −1
        same_side = relative * self._last_excess > 0
        self._last_excess = relative
        self._gain = min(self._gain * (_GAIN_UP if same_side else _GAIN_DOWN), _MOST_GAIN)
        factor = np.clip(np.exp(self._gain * relative), 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
        wanted = min(scaled_price(self._day, nu, factor), highest_price(self._day))
        return float((wanted - nu) / excess) if excess else 0.0  # the μ that takes (13a) there


def scaled_price(day: Day, nu: float, factor: float) -> float:
    """ν after a change by this `factor`."""
    shift = _BELOW_ZERO * day.price_scale
    return max((nu + shift) * factor - shift, 0)


def highest_price(day: Day) -> float:
    """A ν at which only shedding counts."""
    return float(_HIGHEST * max(day.price_scale, np.max(day.plant.lost_load)))


def _typical_power(day: Day) -> float:
    """How far a plan may have to move: the size of the load or the renewables, or the battery's."""
    means = [step.mean_scenario for step in day.steps]
    site = np.mean([max(mean.demand.sum(), mean.wind.sum()) for mean in means])
    # A battery's rating may be far above what its energy can keep up, so count two hours of that.
    battery = min(day.battery.power, day.battery.energy / max(day.hours, 2))
    return max(site, battery) or day.plant.power_scale


def _optimum_if_certain(day: Day) -> DayPlan:
    """The best plan and ν for a day in which nothing is random."""
    from mgtutor.day.foresight import plan_for_forecast  # cvxpy is slow to import

    def excess(nu: float) -> float:
        return float(plan_for_forecast(day, nu).shed.mean()) - day.elns_limit

    nu = least_price(excess, guess=0, scale=day.price_scale, cap=highest_price(day))
    return plan_for_forecast(day, nu).plan
