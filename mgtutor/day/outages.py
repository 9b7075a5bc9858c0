"""The connection as a Markov chain with two states, up and down."""

from dataclasses import dataclass

import numpy as np

from mgtutor.base.arrays import Array, BoolArray

_TILT = 0.75  # the longest outages are drawn 1/(1 − this) times too often


@dataclass(frozen=True)
class Outages:
    """A connection that is down for a share `chance` of the time, in spells.

    `repair` is the chance that an outage ends within a step.
    """

    chance: float
    repair: float

    @property
    def transitions(self) -> Array:
        """The chance of (up, down) in the next step, with a row for up and for down in this one.

        >>> Outages(chance=0.2, repair=0.5).transitions
        array([[0.875, 0.125],
               [0.5  , 0.5  ]])
        """
        if self.chance == 1:
            return np.array([[0.0, 1.0], [0.0, 1.0]])
        fail = min(self.repair * self.chance / (1 - self.chance), 1)
        return np.array([[1 - fail, fail], [self.repair, 1 - self.repair]])

    def transform(self, uniform: Array) -> BoolArray:
        """Whether it is down, (steps, days), from uniform numbers of shape (steps + 1, days).

        Each number draws the length of a spell: up, down, up again. So the first two settle most
        of what matters, which suits Sobol points far better than a number for each step would.
        """
        steps = len(uniform) - 1
        with np.errstate(divide="ignore"):
            log_stay = np.log(self.transitions.diagonal())

        def length(chance_of_longer: Array, side: int) -> Array:
            """A spell's steps, which are geometric. A side that is never left has no end."""
            return 1 + np.floor(np.log(chance_of_longer) / min(log_stay[side], -1e-300))

        # The first number says whether the day starts in an outage, and if not when one starts.
        chance_of_later = np.minimum((1 - uniform[0]) / max(1 - self.chance, 1e-300), 1)
        change = np.where(uniform[0] < self.chance, 0, length(chance_of_later, side=0))

        changes = np.zeros((steps, uniform.shape[1]), bool)
        days = np.arange(uniform.shape[1])
        for spell in range(1, steps + 1):
            in_time = change < steps
            days = days[in_time]
            change = change[in_time]
            changes[change.astype(np.intp), days] = True
            change += length(1 - uniform[spell, days], side=spell % 2)
        return np.logical_xor.accumulate(changes)

    def favour(self, uniform: Array) -> tuple[Array, Array]:
        """Importance sampling: numbers that give half the days or more an outage, and weights.

        The first outage is made likelier to be long too. The weights undo both changes.
        """
        first, length, *later = uniform
        stays_up = self.transitions[0, 0] ** (len(uniform) - 2)
        true_share = 1 - (1 - self.chance) * stays_up  # of days with an outage
        drawn_share = max(true_share, 0.5)
        start = np.interp(first, [0, drawn_share, 1], [0, true_share, 1])
        longer = length * (1 + _TILT * (1 - length))

        # A weight is the slope of the maps above.
        with_outage = true_share / drawn_share * (1 + _TILT * (1 - 2 * length))
        without = max(2 - 2 * true_share, 1)
        weight = np.where(first < drawn_share, with_outage, without)
        return np.vstack([start, longer, *later]), weight
