"""A μ that moves ν by a factor, exp(gain × (ELNS/η − 1)).

ν runs from 0 to 100,000 across ordinary studies, so it has to move by factors. The gain shrinks
when the excess changes sign and grows when it does not, after Plakhov and Cruz. The constants were
set by trial. They decide how soon ν arrives, and `stopping.py` whether it has.
"""

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.rules.plan_steps import SIGNIFICANT
from mgtutor.study import Study

# In typical prices.
BELOW_ZERO = 0.1  # factors count from there, so that ν can reach 0 and leave it
HIGHEST = 1e7  # a ν at which only shedding counts

_FIRST_GAIN = 0.25  # cautious, since the ELNS often moves several times as much as ν
_LEAST_GAIN = 1e-4  # a guard for very long runs. The presets never reach it.
_MOST_GAIN = 8  # at which an ELNS 9% off already makes the longest move
_SHRINK = 0.5  # when the ELNS crosses η
_GROW = 1.4  # while it does not. The two together shrink the gain, so a swing dies down.
_TIMID = 2 / 3  # a step that leaves this share of the excess was too short
# So many such steps come before the gain grows, since the plan takes a few to follow ν. With none,
# `islanded` takes a fifth more scenarios, though `congested` a fifth fewer.
_PATIENCE = 2

# Moves of log ν.
_LONGEST_MOVE = 0.7  # a factor of 2, so that the plan can follow
_LONG_MOVE = 0.1  # one that can itself cause the next excess. Heeding it saves 8% on `islanded`.

_MEMORY = 0.7  # of earlier batches' shortfalls, which so reach back about three batches


class PriceSteps:
    """Learns the gain from the ELNS of each batch."""

    def __init__(self, study: Study) -> None:
        self._eta = study.elns_limit
        self._price = study.microgrid.price_scale
        self._gain = _FIRST_GAIN
        self._shed = 0.0  # the fading sum of the shortfalls,
        self._shed_squared = 0.0  # and that of their squares
        self._last_excess = 0.0
        self._last_move = 0.0
        self._side = 0.0  # the sign of the last excess that was more than noise
        self._timid_steps = 0
        self._patience = _PATIENCE

    def mu(self, nu: float, shed: Array, exact: bool) -> float:
        """μ, from the total `shed` in each scenario of a batch."""
        noise = 0.0 if exact else self._noise(shed)
        slope = shed.mean() - self._eta
        excess = min(slope / self._eta, max(1, 2 * noise))  # capped, as a shortfall is at −1
        if abs(excess) > noise:
            self._adapt(excess)
        move = np.clip(self._gain * excess / (1 + noise**2), -_LONGEST_MOVE, _LONGEST_MOVE)
        rise = min((nu + BELOW_ZERO * self._price) * np.expm1(move), HIGHEST * self._price - nu)
        self._last_move = move
        self._last_excess = excess if nu + rise > 0 else 0.0
        return rise / slope if slope else 0.0  # the μ that takes (13a) there

    def _noise(self, shed: Array) -> float:
        """The margin of a batch's ELNS, as a share of η.

        A batch may hold no shedding at all. So it is judged as if the ELNS were η, with the
        typical size of a shortfall remembered from earlier batches.
        """
        if shed.any():
            self._shed = _MEMORY * self._shed + shed.sum()
            self._shed_squared = _MEMORY * self._shed_squared + shed.dot(shed)
        size = self._shed_squared / self._shed if self._shed else 0
        return SIGNIFICANT * np.sqrt(max(size / self._eta - 1, 0) / len(shed))

    def _adapt(self, excess: float) -> None:
        side = np.sign(excess)
        if side == -self._side:
            # The plan follows ν with a lag, and the two can swing slowly together. Waiting
            # longer after each swing before the gain may grow again damps that.
            self._gain = max(self._gain * _SHRINK, _LEAST_GAIN)
            self._timid_steps = 0
            self._patience += _PATIENCE
        elif side * self._last_move < -_LONG_MOVE:
            self._gain *= _SHRINK  # a long step, taken on noise alone, went too far
        elif abs(excess) > _TIMID * abs(self._last_excess) > 0:
            self._timid_steps += 1
            if self._timid_steps > self._patience:
                self._gain = min(self._gain * _GROW, _MOST_GAIN)
        self._side = side
