"""The connection as a Markov chain with two states, up and down."""

from dataclasses import dataclass

import numpy as np

from mgtutor.base.arrays import Array, BoolArray

_TILT = 0.75  # the longest outages are drawn 1/(1 − this) times too often


@dataclass(frozen=True)
class Outages:
    """A connection that is down for a share `chance` of the time, and mends so likely each step."""

    chance: float
    mend: float

    @property
    def transitions(self) -> Array:
        """The chance of (up, down) in the next step, with a row for up and for down in this one.

        >>> Outages(chance=0.2, mend=0.5).transitions
        array([[0.875, 0.125],
               [0.5  , 0.5  ]])
        """
        if self.chance == 1:
            return np.array([[0.0, 1.0], [0.0, 1.0]])
        fail = min(self.mend * self.chance / (1 - self.chance), 1)
        return np.array([[1 - fail, fail], [self.mend, 1 - self.mend]])

    def transform(self, uniform: Array) -> BoolArray:
        """Whether it is down, (steps, days), from uniform numbers of shape (steps + 1, days).

        Each number draws the length of a spell: up, down, up again. So the first two settle most
        of what matters, which suits Sobol points far better than a number for each step would.
        """
        steps = len(uniform) - 1
        days = np.arange(uniform.shape[1])
        with np.errstate(divide="ignore"):
            stay = np.minimum(np.log(self.transitions.diagonal()), -1e-300)
        flips = np.zeros((steps + 1, len(days)), bool)
        later = np.minimum((1 - uniform[0]) / max(1 - self.chance, 1e-300), 1)
        now = np.where(uniform[0] < self.chance, 0, 1 + np.floor(np.log(later) / stay[0]))
        for spell, u in enumerate(uniform[1:], 1):
            days = days[now < steps]
            now = now[now < steps]
            flips[now.astype(np.intp), days] = True
            now += 1 + np.floor(np.log1p(-u[days]) / stay[spell % 2])
        return np.logical_xor.accumulate(flips[:steps])

    def favour(self, uniform: Array) -> tuple[Array, Array]:
        """Importance sampling: numbers that give half the days or more an outage, and weights.

        The first outage is made likelier to be long too. The weights undo both changes.
        """
        hit = 1 - (1 - self.chance) * self.transitions[0, 0] ** (len(uniform) - 2)
        share = max(hit, 0.5)
        (first, length) = uniform[:2]
        start = np.interp(first, [0, share, 1], [0, hit, 1])
        longer = length * (1 + _TILT * (1 - length))
        slope = 1 + _TILT * (1 - 2 * length)
        weight = np.where(first < share, hit / share * slope, max(2 - 2 * hit, 1))
        return np.vstack([start, longer, uniform[2:]]), weight
