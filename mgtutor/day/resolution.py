"""How finely a day is worked out. Samples are powers of two, as Sobol points prefer."""

from typing import NamedTuple

import numpy as np

from mgtutor.day.distributions import Days, even_points
from mgtutor.day.model import Day

_UNIT = 4096
_CHUNK_VALUES = 2**22
_ROUGH = 0.005
# A battery that lasts for days needs more slices, or an hour's use would be lost within one.
_SLICES_AN_HOUR = 4
_MOST_SLICES = 1024
_TABLE_VALUES = 2**22


class Sizes(NamedTuple):
    """The slices of the battery, a backward pass's scenarios for each step, and a unit of days."""

    slices: int
    scenarios: int
    days: int


def sizes(day: Day, gap: float = 0.001) -> Sizes:
    """Sizes that keep the method's own error near the `gap`, and are smaller where (9) is slow."""
    d = day.distributions
    battery = day.battery
    thrift = 2 if has_ratings(day) else 1
    days = max(power_of_two(_UNIT * min(16 * len(day.steps) / day.width, 1) / thrift**2), 256)
    slices = 32 if has_ratings(day) else 48
    scenarios = 128 // thrift
    if not d.sensitivity.size:  # nothing smooths the kinks, so the slices must resolve them
        slices = 256 // thrift
        scenarios = 64 if len(d.random_prices) else 16
    if flow := min(battery.power, day.steps[0].microgrid.nominal_load.sum()):
        most = min(_MOST_SLICES, _TABLE_VALUES / len(day.steps) / day.chain.states)
        slices = max(slices, int(min(_SLICES_AN_HOUR * battery.energy / flow, most)))
    if gap >= _ROUGH:
        slices = slices // 2
        scenarios = max(scenarios // 4, 16)
    return Sizes(slices if battery.energy else 1, scenarios, days if d.dimension else 4)


def power_of_two(x: float) -> int:
    """The largest that is at most `x`, or 1."""
    return 2 ** int(np.log2(max(x, 1)))


def has_ratings(day: Day) -> bool:
    """Whether a line can be full, which makes (9) many times slower."""
    return bool(np.isfinite(day.steps[0].microgrid.network.rating).any())


def chunk_size(day: Day) -> int:
    """How many days to hold at a time, so that memory does not grow with their number."""
    return min(_UNIT, power_of_two(_CHUNK_VALUES / day.width))


class DayStream:
    """Days from scrambled Sobol sequences, with outages drawn too often and weighted back.

    The `sequences` are independent, and take turns.
    """

    def __init__(self, day: Day, rng: np.random.Generator, sequences: int = 1) -> None:
        self._day = day
        self.drawn = 0
        self._sources = [even_points(day.distributions.dimension, x) for x in rng.spawn(sequences)]

    def draw(self, n: int) -> Days:
        """The next `n` days."""
        points = np.empty((n, self._day.distributions.dimension))
        count = len(self._sources)
        for i in range(min(count, n)):
            points[i::count] = self._sources[(self.drawn + i) % count](len(points[i::count])).T
        self.drawn += n
        return self._day.distributions.transform(points.T.copy(), weighted=True)
