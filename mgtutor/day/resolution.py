"""How finely a day is worked out. Samples are powers of two, as Sobol points prefer.

The sizes were set by trial. docs/days.md says what they cost in accuracy.
"""

from typing import NamedTuple

from mgtutor.base.arrays import power_of_two
from mgtutor.day.model import Day

_SLICES = 48  # four times as many gain under 0.02% of the cost on the benchmarks' sites
_SLICES_WITH_RATINGS = 32
_SLICES_AT_KINKS = 256  # with no random power nothing smooths the kinks, so slices must find them
# A battery that lasts for days needs more slices, or an hour's use would be lost within one.
_SLICES_AN_HOUR = 4
_MOST_SLICES = 1024
_MOST_PRICES = 2**22  # entries in the table w, which then takes 32 MB

_SCENARIOS = 128
_SCENARIOS_FOR_PRICES = 64  # where only real-time prices are random
_FEWEST_SCENARIOS = 16
_FINER_ANSWER = 4  # an iteration's noise averages out, but that of the policy which is run stays

_DAYS = 4096  # on a site of up to 16 buses or devices. A larger one has fewer in proportion.
_USUAL_WIDTH = 16
FEWEST_DAYS = 256
_DAYS_IF_CERTAIN = 4  # they are all the same, and an iteration takes a quarter of them

_ROUGH_GAP = 0.005  # from here on, half the slices and a quarter of the scenarios are enough


class Resolution(NamedTuple):
    """The slices of the battery, a backward pass's scenarios for each step, and a unit of days."""

    slices: int
    scenarios: int
    days: int

    @property
    def final_scenarios(self) -> int:
        """The scenarios of a backward pass whose policy is an answer."""
        return _FINER_ANSWER * self.scenarios


def resolution_of(day: Day, gap: float = 0.001) -> Resolution:
    """Sizes that keep the method's own error near the `gap`, and are smaller where (9) is slow."""
    model = day.distributions
    fewer = 2 if day.has_ratings else 1

    slices = _SLICES_WITH_RATINGS if day.has_ratings else _SLICES
    scenarios = _SCENARIOS // fewer
    if not model.sensitivity.size:
        slices = _SLICES_AT_KINKS // fewer
        scenarios = _SCENARIOS_FOR_PRICES if len(model.random_prices) else _FEWEST_SCENARIOS
    slices = max(slices, _slices_for_an_hour(day))
    if gap >= _ROUGH_GAP:
        slices //= 2
        scenarios = max(scenarios // 4, _FEWEST_SCENARIOS)

    share = min(_USUAL_WIDTH * len(day.steps) / day.width, 1)
    days = max(power_of_two(_DAYS * share / fewer**2), FEWEST_DAYS)
    return Resolution(
        slices=slices if day.battery.energy else 1,
        scenarios=scenarios,
        days=days if model.dimension else _DAYS_IF_CERTAIN,
    )


def _slices_for_an_hour(day: Day) -> int:
    """Enough slices that an hour of ordinary use passes several, as far as memory allows."""
    power = min(day.battery.power, day.plant.nominal_load.sum())
    if not power:
        return 0
    wanted = _SLICES_AN_HOUR * day.battery.energy / power
    affordable = _MOST_PRICES / len(day.steps) / day.chain.states
    return int(min(wanted, affordable, _MOST_SLICES))
