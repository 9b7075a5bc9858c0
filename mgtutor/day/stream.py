"""Evenly spread days, a chunk at a time."""

import numpy as np

from mgtutor.base.arrays import power_of_two
from mgtutor.day.distributions import Days
from mgtutor.day.model import Day
from mgtutor.scenarios import SobolPoints

_CHUNK_VALUES = 2**22  # days × steps × buses: 32 MB for each array of a run
_LARGEST_CHUNK = 4096  # days


def chunk_size(day: Day) -> int:
    """How many days to hold at a time, so that memory does not grow with their number."""
    return min(_LARGEST_CHUNK, power_of_two(_CHUNK_VALUES / day.width))


class DayStream:
    """Days from scrambled Sobol sequences, with outages drawn too often and weighted back.

    The `sequences` are independent, and take turns. Their differences show the sampling error.
    """

    def __init__(self, day: Day, rng: np.random.Generator, sequences: int = 1) -> None:
        self._model = day.distributions
        self._sequences = [SobolPoints(self._model.dimension, x) for x in rng.spawn(sequences)]
        self.drawn = 0

    def draw(self, n: int) -> Days:
        """The next `n` days."""
        points = np.empty((n, self._model.dimension))
        count = len(self._sequences)
        for i in range(min(count, n)):
            sequence = self._sequences[(self.drawn + i) % count]
            points[i::count] = sequence.draw(len(points[i::count]))
        self.drawn += n
        return self._model.transform(points.T.copy(), weighted=True)
