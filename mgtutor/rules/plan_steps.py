"""A matrix ε = M⁻¹ for x = (p0, g): variable-metric SA, as in Sunehag and others (2009).

One number cannot serve: moving energy from p0 to a generator hardly changes the real-time problem
and needs long steps, while changing the total needs short ones. M learns the curvature of h by the
two halves of a BFGS update, each only where the evidence is clear.

After each step it asks Kesten's (1958) question, with a test for noise: is the new slope against
the step just taken, or still strongly with it? The first means that the step overshot and the
second that it was timid. The constants say how hard to react, and were set by trial.
"""

from dataclasses import replace

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.fast.dispatch import Batch
from mgtutor.first_stage import Plan
from mgtutor.study import Study

SIGNIFICANT = 2.0  # standard errors, which noise alone passes about one time in twenty
_LEAST_SPREAD = 0.05  # in typical powers, so that a study with little randomness still has a scale

# M counts in typical prices per spread of the net load. In those units the total's curvature is
# about 1, since a supply that is one spread off moves the price by about its own size.
_SHIFT_CURVATURE = 0.25  # the first guess for a shift between sources
_MISJUDGED = 3  # a curvature this many times off lengthens the step, or takes it back
_SOFTENING = 0.6  # the share of M that a timid step removes: less than a factor of 3 would allow
_LEAST_GROWTH = 2  # M may always grow by this factor in a step,
_MOST_GROWTH = 30  # and with proof by this, which a kink calls for
# Without the remedy for a crawl, PGLib's 39-bus case takes five times the scenarios, or gives up.
_CRAWL = 0.75  # net over total movement, above which an epoch's steps all went one way
_HASTE = 0.9  # the share of M that such a crawl removes
_FLATTEST = 1e-6  # the least curvature, which keeps M invertible
_ROUNDING = 1e-7  # the error of (9)'s prices. A smaller change in them is no curvature.
_TINY = 1e-16  # keeps a step of no length, or a ν of 0, from dividing by zero


class PlanSteps:
    """Learns M from the steps that it is shown."""

    def __init__(self, study: Study) -> None:
        self._power = supply_spread(study)
        self._price = study.microgrid.price_scale
        self._metric = 1 + _SHIFT_CURVATURE * np.eye(len(study.microgrid.first_stage.bus))
        self._last: tuple[Plan, Array] | None = None  # the last plan that was kept, and its prices
        self._path: list[Array] = []

    @property
    def epsilon(self) -> Array:
        """The step, in the study's units."""
        return np.linalg.inv(self._metric) * self._power / self._price

    def learn(self, plan: Plan, batch: Batch, exact: bool) -> tuple[Plan, Array]:
        """Correct M by the `batch` at `plan`. Returns where to step from, and the prices there."""
        if not self._last or not self._overshot(self._last, plan, batch, exact):
            self._last = plan, batch.prices
        start, prices = self._last
        self._path.append(start.x / self._power)
        return replace(start, nu=plan.nu), prices

    def hasten(self, steps: int) -> None:
        """Soften M along the last few `steps` if nearly all of them went the same way.

        A kink leaves M stiff. Once the plan is off it, noise in other directions hides each timid
        step from `learn`, and only their sum shows the crawl.
        """
        moves = np.diff(self._path[-steps - 1 :], axis=0)
        net = moves.sum(0)
        expected = self._metric @ net
        along = moves @ expected
        if along.sum() > max(_CRAWL * np.abs(along).sum(), _FLATTEST * net @ net + _TINY):
            self._metric -= np.outer(expected, expected) / along.sum() * _HASTE

    def _overshot(self, before: tuple[Plan, Array], plan: Plan, batch: Batch, exact: bool) -> bool:
        """Correct M, and say whether the step to `plan` went so far that it raised the cost."""
        last, last_prices = before
        # The change in the slope, as it was seen and as M expected it, and each along the move.
        moved = (plan.x - last.x) / self._power
        change = (last_prices.mean(0) - batch.prices.mean(0)) / self._price
        expected = self._metric @ moved
        observed = moved @ change
        predicted = moved @ expected

        along = batch.prices @ moved / self._price
        margin = 0.0 if exact else SIGNIFICANT * along.std() / np.sqrt(len(along))
        # Where load is shed, prices also move with ν, which says nothing about curvature.
        sheds = batch.shed > 0
        highest = np.abs(batch.prices[sheds]).max(1, initial=plan.price() + _TINY)
        margin += abs((plan.price() - last.price()) * (along[sheds] / highest).sum()) / len(along)

        if observed > _ROUNDING and observed - margin > predicted:
            growth = change @ np.linalg.solve(self._metric, change) / observed
            # Noise after a very short step looks like a kink, so a big change needs more proof.
            proven = (observed - 2 * margin) / max(predicted, _TINY)
            most = np.clip(proven, _LEAST_GROWTH, _MOST_GROWTH)
            self._metric += np.outer(change, change) / observed * min(1, most / growth)
            return observed - margin > _MISJUDGED * predicted
        if predicted > max(_MISJUDGED * (observed + margin), _FLATTEST * moved @ moved + _TINY):
            self._metric -= np.outer(expected, expected) / predicted * _SOFTENING
        return False


def supply_spread(study: Study) -> float:
    """How far supply may need to move: the net load's deviation, with a floor."""
    return max(study.pilot.net_load.std(), _LEAST_SPREAD * study.microgrid.power_scale)
