"""The default step rule where too little is random to smooth the kinks of h.

At a kink no subgradient is small, so (13) cannot come to rest on the latest one alone, and the plan
and ν circle each other. A mix of the subgradients from each side can be zero. So this rule holds a
sample fixed, keeps every subgradient, and steps along a mix of them: a proximal bundle method, as
in Kiwiel (1990). A larger sample follows once a sample is solved.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mgtutor.duality import least_price
from mgtutor.fast.dispatch import Batch, observe
from mgtutor.first_stage import Plan
from mgtutor.rules.adaptive import PriceSteps, is_whole_table
from mgtutor.rules.cuts import Cuts
from mgtutor.rules.reachable import check_limit_reachable, least_shedding
from mgtutor.scenarios import Scenarios
from mgtutor.steps import Step
from mgtutor.study import Study

_CROWD = 1 / 3  # a Gaussian net load has this share within η if its deviation is about η
_WIDEST_CROWD = 0.05  # in typical powers: a generous η does not make a wide spread a kink


def has_kinks(study: Study, batch: int) -> bool:
    """Whether the scenarios are one `batch` at most, or a crowd of net loads lies within η.

    Each scenario puts a kink in h where supply meets its net load, and the plan must be placed to
    within a share of η. Only kinks that are many and spread more widely than that blur together.
    """
    loads = np.sort(study.pilot.net_load)
    width = min(study.elns_limit, _WIDEST_CROWD * study.microgrid.power_scale)
    near = loads.searchsorted(loads + width, "right") - np.arange(len(loads))
    return is_whole_table(study, batch) or near.max() > _CROWD * len(loads)


class Bundle:
    """Solves one sample in each stage. The answer is the latest iterate, and is not averaged."""

    GROWTH = 4  # of the sample, from stage to stage
    FIRST, SHORTEST, LONGEST = 0.05, 1e-6, 1e3  # ε, in typical powers per typical price
    GOOD, BAD, FACTOR = 0.5, -3, 2  # shares of the promised saving at which ε changes, by a factor
    LEVEL = 0.2  # of the promise: how far below the best mix h may lie at the next ν
    # A sample is solved when the cuts promise under a share of the accuracy asked for. Few cuts
    # often settle it exactly, so the share starts fine, and doubles every PATIENCE visits.
    FINE = 1e-3
    COARSE = 0.25
    PATIENCE = 5

    def __init__(self, study: Study, first_batch: int, gap: float, elns_error: float) -> None:
        self.study = study
        self.gap = gap
        self.elns_error = elns_error
        self.size = first_batch
        self.stages = 0
        self.solved = False  # whether the latest step ended a stage
        self.saving = 0.0  # what that stage changed h by, as a share of the cost
        self.sample: Sequence[Scenarios] = ()
        self.cuts = Cuts(study.microgrid, study.elns_limit)
        self._reachable = False
        self._length, self._fine = self.FIRST, 0.0  # ε, and the fine on ELNS above the limit
        self._first, self._promised = 0.0, (0.0, 0.0)  # the stage's first h; a cost and its saving

    @property
    def is_exact(self) -> bool:
        """Whether the sample is the study's whole table."""
        return is_whole_table(self.study, self.size)

    def draw(self, k: int, rng: np.random.Generator) -> Sequence[Scenarios]:
        """The stage's sample."""
        if self.solved or not self.stages:
            self._begin_stage(rng)
        return self.sample

    def step(self, k: int, plan: Plan, batch: Batch) -> Step:
        """A step from the best mix of the plans so far, which also sets ν."""
        m = self.study.microgrid
        cuts = self.cuts
        self._learn(cuts.add(plan, batch))
        # The fine stays well above every ν so far, so ν doubles until the limit is met.
        highest = PriceSteps.HIGHEST * m.price_scale
        self._fine = min(max(self._fine, self.FACTOR * self._offset(plan.price())), highest)
        best = cuts.best_mix(self._fine)
        share = min(self.FINE * 2 ** (len(cuts) / self.PATIENCE), self.COARSE)
        # An error in the cost moves ν by about that error over η.
        of_nu = self.elns_error * self._offset(plan.price()) * cuts.limit
        tolerance = share * min(self.gap * batch.cost_scale, of_nu)
        while True:  # a short step promises little wherever it starts, so try longer ones
            epsilon = self._length * m.power_scale / m.price_scale * np.eye(len(best.x))
            descent = cuts.descend(best.x, epsilon)
            promise = best.cost - descent.cost
            if promise > tolerance or self._length >= self.LONGEST:
                break
            self._length = min(self._length * self.FACTOR**2, self.LONGEST)
        self._promised = best.cost, max(promise, tolerance)

        centre = m.first_stage.plan(m.first_stage.nearest(best.x), descent.nu)
        self.solved = promise <= tolerance and best.excess <= share * self.elns_error * cuts.limit
        if self.solved:
            self.saving = abs(self._first - best.cost) / batch.cost_scale
            return Step(self._priced(centre), descent.means, 0.0, 0.0, len(batch.shed), k - 1)
        low, high = cuts.prices_above(best.cost - self.LEVEL * max(promise, tolerance))
        nu = max(min(descent.nu, high), low)  # then the next visit must tighten one of the bounds
        return Step(replace(centre, nu=nu), descent.means, epsilon, 0.0, len(batch.shed), k - 1)

    def _begin_stage(self, rng: np.random.Generator) -> None:
        study = self.study
        self.size *= self.GROWTH if self.stages else 1
        fresh = study.stream(self.size, rng, sobol=True)
        self.sample = list(study.pilot.chunks(study.chunk_size) if self.is_exact else fresh)
        # A sample may be unable to meet a limit that the study just can.
        least = np.concatenate([least_shedding(study, x) for x in self.sample]).mean()
        if least > study.elns_limit and not self._reachable:
            check_limit_reachable(study, rng)
            self._reachable = True
        self.cuts = Cuts(study.microgrid, max(study.elns_limit, least))
        self.stages = self.stages + 1
        self._length = self.FIRST
        self._fine = 0.0

    def _learn(self, h: float) -> None:
        """Lengthen a step that kept its promise, and shorten one that went far wrong."""
        if len(self.cuts) == 1:
            self._first = h
            return
        cost, promise = self._promised
        if cost - h > self.GOOD * promise:
            self._length = min(self._length * self.FACTOR, self.LONGEST)
        elif cost - h < self.BAD * promise:
            self._length = max(self._length / self.FACTOR, self.SHORTEST)

    def _priced(self, plan: Plan) -> Plan:
        """The plan after an implicit step in ν: ELNS/η − 1 is then the share by which ν moved.

        Where ELNS is steep in ν this meets η. Where it is flat, ν stays as the cuts found it.
        """
        m = self.study.microgrid
        guess = plan.price()

        def excess(nu: float) -> float:
            elns = observe(m, replace(plan, nu=nu), self.sample).shed.mean()
            return elns / self.cuts.limit - 1 - (nu - guess) / self._offset(guess)

        cap = PriceSteps.HIGHEST * m.price_scale
        return replace(plan, nu=least_price(excess, guess, self._offset(0), cap))

    def _offset(self, nu: float) -> float:
        """A size for ν that is not 0 where ν is."""
        return nu + PriceSteps.OFFSET * self.study.microgrid.price_scale
