"""How well a run of SA knows ν.

A run measures its ELNS only to within a margin, and may stop a little off η. Any ν at which the
ELNS could be η fits what it has seen. Where the ELNS hardly responds to ν, that is a wide range.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, power_of_two
from mgtutor.base.estimates import Estimate
from mgtutor.fast.dispatch import observe
from mgtutor.fast.projection import nearest_feasible
from mgtutor.results.solution import Run
from mgtutor.study import Study

NO_PRICE = 0.01  # in typical prices: a smaller ν hardly matters, so changes count as shares of this
# Each ν is tried on this share of the run's scenarios. A handful of them then costs a few percent.
_SAMPLE_SHARE = 1 / 64
_LEAST_SAMPLE = 64  # fewer would save no time
_NARROWEST = 0.01  # as a share of ν. A narrower range would ignore the error that is left in x.


class _Trial(NamedTuple):
    """The plan at one ν: its ELNS, its mean prices, and where a step of SA would take x."""

    elns: float
    prices: Array
    x: Array


def nu_half_width(study: Study, run: Run, excess: Estimate, epsilon: Array) -> float:
    """How far ν must move, up and down, before the ELNS is clearly on either side of η.

    `excess` is the answer's ELNS/η − 1. `epsilon` stands for the inverse of h's curvature, and so
    says how far the plan would follow ν. The result is infinite if twice ν is not that far.
    """
    microgrid = study.microgrid
    plan = run.answer()
    nu = plan.price()
    if nu == 0 and excess.high <= 0:  # the limit is slack
        return 0.0
    n = power_of_two(max(_SAMPLE_SHARE * sum(run.scenarios), _LEAST_SAMPLE))
    chunks = list(study.stream(n, seed=0, sobol=True))  # the run's own stream is left alone

    def trial(price: float) -> _Trial:
        batch = observe(microgrid, replace(plan, nu=price), chunks)
        prices = batch.prices.mean(0)
        target = plan.x - epsilon @ microgrid.first_stage.slope(plan.x, prices)
        return _Trial(batch.shed.mean(), prices, nearest_feasible(microgrid, target, epsilon, plan))

    here = trial(nu)

    def response(change: float) -> float:
        """What a `change` in ν adds to ELNS/η, in real time and through the plan."""
        there = trial(nu + change)
        # The slope of the ELNS in x is ∂²h/∂x∂ν, which is also that of −prices in ν.
        elns_slope = (here.prices - there.prices) / change
        by_plan = np.vdot(elns_slope, there.x - here.x)
        return (there.elns - here.elns + by_plan) / study.elns_limit

    # Double the distance until both ends hold. The ELNS may be flat and then leap, so nothing is
    # interpolated. The first guess is that ν is off by the same share as the ELNS.
    size = max(nu, NO_PRICE * microgrid.price_scale)
    distance = size * np.clip(abs(excess.mean) + excess.half_width, _NARROWEST, 1)
    high_holds = excess.high <= 0
    low_holds = excess.low >= 0
    while distance < 2 * size:
        high_holds = high_holds or excess.high + response(distance) <= 0
        low_holds = low_holds or distance >= nu or excess.low + response(-distance) >= 0
        if high_holds and low_holds:
            return float(distance)
        distance *= 2
    return np.inf
