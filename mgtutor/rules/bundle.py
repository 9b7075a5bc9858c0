"""The default step rule where too little is random to smooth the kinks of h.

At a kink no subgradient is small, so (13) cannot come to rest on the latest one alone, and the plan
and ν circle each other. A mix of the subgradients from each side can be zero. So this rule holds a
sample fixed, keeps every subgradient, and steps along a mix of them: a proximal bundle method, as
in Kiwiel (1990). A larger sample follows once a sample is solved.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mgtutor.duality import least_price
from mgtutor.fast.dispatch import Batch, observe
from mgtutor.first_stage import Plan
from mgtutor.rules.adaptive import is_whole_table
from mgtutor.rules.cuts import Cuts
from mgtutor.rules.price_steps import BELOW_ZERO, HIGHEST
from mgtutor.rules.reachable import check_limit_reachable, least_shedding
from mgtutor.scenarios import Scenarios
from mgtutor.steps import Step
from mgtutor.study import Study

_CROWD = 1 / 3  # a Gaussian net load has this share within η if its deviation is about η
_WIDEST_CROWD = 0.05  # in typical powers: a generous η does not make a wide spread a kink

GROWTH = 4  # of the sample from epoch to epoch, which halves its error

# ε, in typical powers per typical price. It doubles or halves, so these only start and bound it.
_FIRST_LENGTH = 0.05
_SHORTEST = 1e-6
_LONGEST = 1e3  # a step that could cross any plan's range. If it promises nothing, none does.
# These shares of the saving that a step promised were set by trial.
_GOOD = 0.5  # a step that saved so much may be longer
_BAD = -3  # only one that lost so much was too long, since a smaller loss still gives a useful cut
_LEVEL = 0.2  # how far below the best mix h may lie at the next ν

# A sample is solved when the cuts promise under a share of the accuracy asked for. Few cuts often
# settle it exactly, so the share starts fine, and doubles every few visits until it is coarse.
_FINE = 1e-3
COARSE = 0.25
_PATIENCE = 5


def has_kinks(study: Study, batch: int) -> bool:
    """Whether the scenarios are one `batch` at most, or a crowd of net loads lies within η.

    Each scenario puts a kink in h where supply meets its net load, and the plan must be placed to
    within a share of η. Only kinks that are many and spread more widely than that blur together.
    """
    loads = np.sort(study.pilot.net_load)
    width = min(study.elns_limit, _WIDEST_CROWD * study.microgrid.power_scale)
    # How many net loads lie within that width above each one.
    near = loads.searchsorted(loads + width, "right") - np.arange(len(loads))
    return is_whole_table(study, batch) or near.max() > _CROWD * len(loads)


class Bundle:
    """Solves one sample in each epoch. The answer is the latest iterate, and is not averaged."""

    def __init__(self, study: Study, first_batch: int, gap: float, elns_error: float) -> None:
        self.study = study
        self.gap = gap
        self.elns_error = elns_error
        self.size = first_batch
        self.epochs = 0
        self.solved = False  # whether the latest step ended an epoch
        self.saving = 0.0  # what that epoch changed h by, as a share of the cost
        self.sample: Sequence[Scenarios] = ()
        self.cuts = Cuts(study.microgrid, study.elns_limit)
        self._reachable = False
        self._length = _FIRST_LENGTH
        self._penalty = 0.0  # on each unit of ELNS above the limit
        self._first_h = 0.0  # of the epoch
        self._cost = 0.0  # before the latest step,
        self._promise = 0.0  # and what that step promised to save
        self._price = study.microgrid.price_scale

    @property
    def is_exact(self) -> bool:
        """Whether the sample is the study's whole table."""
        return is_whole_table(self.study, self.size)

    def draw(self, k: int, rng: np.random.Generator) -> Sequence[Scenarios]:
        """The epoch's sample."""
        if self.solved or not self.epochs:
            self._begin_epoch(rng)
        return self.sample

    def step(self, k: int, plan: Plan, batch: Batch) -> Step:
        """A step from the best mix of the plans so far, which also sets ν."""
        microgrid = self.study.microgrid
        first = microgrid.first_stage
        cuts = self.cuts
        self._learn(cuts.add(plan, batch))
        # The penalty stays well above every ν so far, so ν doubles until the limit is met.
        size_of_nu = self._size_of(plan.price())
        self._penalty = min(max(self._penalty, 2 * size_of_nu), HIGHEST * self._price)
        best = cuts.best_mix(self._penalty)
        share = min(_FINE * 2 ** (len(cuts) / _PATIENCE), COARSE)
        # An error in the cost moves ν by about that error over η.
        for_nu = self.elns_error * size_of_nu * cuts.limit
        tolerance = share * min(self.gap * batch.cost_scale, for_nu)

        while True:  # a short step promises little wherever it starts, so try longer ones
            epsilon: Any = self._length * microgrid.power_scale / self._price * np.eye(len(best.x))
            descent = cuts.descend(best.x, epsilon)
            promise = best.cost - descent.cost
            if promise > tolerance or self._length >= _LONGEST:
                break
            self._length = min(4 * self._length, _LONGEST)
        self._cost = best.cost
        self._promise = max(promise, tolerance)

        centre = first.plan(first.nearest(best.x), descent.nu)
        self.solved = promise <= tolerance and best.excess <= share * self.elns_error * cuts.limit
        if self.solved:
            self.saving = abs(self._first_h - best.cost) / batch.cost_scale
            nu = self._final_price(centre)
            epsilon = 0.0
        else:  # at a ν in this range, the next visit must tighten one of the bounds
            low, high = cuts.prices_above(best.cost - _LEVEL * self._promise)
            nu = max(min(descent.nu, high), low)
        start = replace(centre, nu=nu)
        return Step(start, descent.means, epsilon, mu=0.0, weight=len(batch.shed), forget=k - 1)

    def _begin_epoch(self, rng: np.random.Generator) -> None:
        study = self.study
        if self.epochs:
            self.size *= GROWTH
        fresh = study.stream(self.size, rng, sobol=True)
        self.sample = list(study.pilot.chunks(study.chunk_size) if self.is_exact else fresh)
        # A sample may be unable to meet a limit that the study just can.
        least = np.concatenate([least_shedding(study, x) for x in self.sample]).mean()
        if least > study.elns_limit and not self._reachable:
            check_limit_reachable(study, rng)
            self._reachable = True
        self.cuts = Cuts(study.microgrid, max(study.elns_limit, least))
        self.epochs += 1
        self._length = _FIRST_LENGTH
        self._penalty = 0.0

    def _learn(self, h: float) -> None:
        """Lengthen a step that kept its promise, and shorten one that went far wrong."""
        if len(self.cuts) == 1:
            self._first_h = h
        elif self._cost - h > _GOOD * self._promise:
            self._length = min(2 * self._length, _LONGEST)
        elif self._cost - h < _BAD * self._promise:
            self._length = max(self._length / 2, _SHORTEST)

    def _final_price(self, plan: Plan) -> float:
        """ν after an implicit step: ELNS/η − 1 is then the share by which ν moved.

        Where ELNS is steep in ν this meets η. Where it is flat, ν stays as the cuts found it.
        """
        guess = plan.price()

        def excess(nu: float) -> float:
            elns = observe(self.study.microgrid, replace(plan, nu=nu), self.sample).shed.mean()
            return elns / self.cuts.limit - 1 - (nu - guess) / self._size_of(guess)

        return least_price(excess, guess, scale=self._size_of(0), cap=HIGHEST * self._price)

    def _size_of(self, nu: float) -> float:
        """A size for ν that is not 0 where ν is."""
        return nu + BELOW_ZERO * self._price
