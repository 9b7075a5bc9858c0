"""The default rules together: adaptive steps where noise smooths h, and otherwise a bundle."""

from collections.abc import Iterable

import numpy as np

from mgtutor.fast.dispatch import Batch
from mgtutor.first_stage import Plan
from mgtutor.results.solution import Run
from mgtutor.rules.adaptive import Adaptive
from mgtutor.rules.bundle import Bundle, has_kinks
from mgtutor.rules.stopping import AtAccuracy, Verdict, WhenSolved
from mgtutor.scenarios import Scenarios
from mgtutor.steps import Step


class Default:
    """A step rule with its `stop`. It turns to the bundle at kinks that it foresees, or stalls on.

    The adaptive rule comes first because it uses each scenario once, and the bundle many times.
    """

    def __init__(
        self, rule: Adaptive, rng: np.random.Generator, gap: float, elns_error: float, budget: int
    ) -> None:
        self._adaptive = AtAccuracy(rule, rng, gap, elns_error, budget)
        bundle = Bundle(rule.study, rule.first_batch, gap, elns_error)
        self._bundle = WhenSolved(bundle, rng, budget)
        self._kinked = has_kinks(rule.study, rule.first_batch)

    @property
    def _in_charge(self) -> AtAccuracy | WhenSolved:
        return self._bundle if self._kinked or self._adaptive.stalled else self._adaptive

    def draw(self, k: int, rng: np.random.Generator) -> Iterable[Scenarios]:
        """The batch of iteration `k`."""
        return self._in_charge.rule.draw(k, rng)

    def step(self, k: int, plan: Plan, batch: Batch) -> Step:
        """The step of iteration `k`."""
        return self._in_charge.rule.step(k, plan, batch)

    def stop(self, run: Run) -> Verdict:
        """The verdict of the stopping rule that goes with the latest step."""
        return self._in_charge(run)
