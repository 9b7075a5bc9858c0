"""When SA on a day stops. At the end of each epoch:

1. The epoch's average is reviewed, always on the same days.
2. It has *settled* if its cost is within `gap` of that of an epoch with larger steps, and its
   iterates no longer lower the cost by more than `gap` either.
3. A policy that has settled gives an answer (`answer.py`), with ν corrected and the ELNS measured.
4. SA stops if its best answer has converged, and is near η or is the best of three.
5. If not, another epoch begins: with smaller steps, unless x or ν is still on its way.

It gives up, with the best answer that it has, when its budget of days or of epochs is spent.
"""

import numpy as np

from mgtutor.base.estimates import cost_scale
from mgtutor.day.plans import Operation
from mgtutor.day.results import DayTrace
from mgtutor.day.rules.answer import Answer, Review, answer_from
from mgtutor.day.rules.estimator import Estimator
from mgtutor.day.rules.step_sizes import StepSizes
from mgtutor.day.stream import chunk_size
from mgtutor.rules.options import SaOptions

_MOST_EPOCHS = 14  # a guard: about as many as the default budget of days pays for
_MOST_REPEATS = 3  # epochs with one size of step. Noise could otherwise keep it from shrinking.
_FIRST_BATCH = 1 / 4  # of a unit of days. The first epochs need only the direction.
_LAG = 1 / 8  # of `elns_error`. An ELNS nearer than that to η is no reason to hurry ν.
# An answer may have converged and still miss η by more than this share of `elns_error`. SA then
# tries for a nearer one, but takes the best of so many.
_NEAR = 1 / 4
_MOST_ANSWERS = 3


class DayStop:
    """Looks at each iteration of SA, and returns the answer once there is one."""

    def __init__(self, estimator: Estimator, rule: StepSizes, options: SaOptions) -> None:
        self._estimator = estimator
        self._rule = rule
        self._options = options
        self._day = estimator.day
        self._larger_steps: Review | None = None  # the last review before the steps shrank
        self._epochs = 0
        self._repeats = 0  # the epochs so far with the present size of step
        self._answers: list[Answer] = []
        self._iterations: list[tuple[float, float, float, int]] = []

    @property
    def batch(self) -> int:
        """The days of an iteration. They double, up to a unit, each time an answer falls short."""
        share = min(_FIRST_BATCH * 2 ** len(self._answers), 1)
        return min(int(share * self._estimator.unit), chunk_size(self._day))

    def history(self) -> DayTrace:
        """The course of the run."""
        nu, cost, elns, days = np.array(self._iterations).T
        return DayTrace(nu, cost, elns, days.astype(np.intp))

    def __call__(self, seen: Operation) -> Answer | None:
        """The answer, or None to go on. `seen` holds the days of the latest iteration."""
        self._record(seen)
        epoch = self._rule.epoch
        if not epoch.is_over and not self._estimator.is_spent:
            return None
        self._epochs += 1
        self._repeats += 1

        review = self._review(seen)
        must_give_up = self._estimator.is_spent or self._epochs == _MOST_EPOCHS
        if review.has_settled(self._options.gap) or must_give_up:
            self._answers.append(answer_from(review, self._estimator, self._options))
            best = min(self._answers, key=_rank)
            if must_give_up or self._is_good_enough(best):
                return best
        self._begin_epoch(review)
        return None

    def _begin_epoch(self, review: Review) -> None:
        """Go on after this `review`, with smaller steps if these have done what they can."""
        last = review.epoch
        x_moves = review.descent > self._options.gap
        nu_lags = last.nu_lags(_LAG * self._options.elns_error * self._day.elns_limit)
        # If a plan has settled and still gave no answer, it is ν that has further to go.
        nu_moves = nu_lags or review.has_settled(self._options.gap)
        shrink = self._repeats == _MOST_REPEATS or not (x_moves or nu_moves)
        self._rule.next_epoch(shrink, hurry=nu_moves)
        if self._rule.epoch.step != last.step:
            self._repeats = 0
        if self._rule.epoch.step < last.step:
            self._larger_steps = review

    def _record(self, seen: Operation) -> None:
        self._estimator.count(seen)
        cost = seen.mean(seen.cost)
        elns = seen.mean(seen.shed).mean()
        self._iterations.append((seen.plan.price(), float(cost), elns, self._estimator.used))

    def _review(self, seen: Operation) -> Review:
        """Try the epoch's average on the common days."""
        epoch = self._rule.epoch
        policy = self._estimator.policy(epoch.average(self._day))
        cost, elns = self._estimator.on_common_days(policy)
        scale = cost_scale(cost, seen.cost.std())
        before = self._larger_steps
        if before:
            # A policy that sheds more looks cheaper, so both pay for shedding at the present ν.
            charge = policy.price() * self._day.duration
            change = abs(before.cost - cost + charge * (before.elns - elns)) / scale
        elif epoch.step == 0:  # the plan is a QP's optimum
            change = 0.0
        else:  # only smaller steps can show what these have cost
            change = np.inf
        descent = self._day.duration * epoch.descent() / scale
        return Review(epoch, policy, cost, elns, scale, change, descent)

    def _is_good_enough(self, answer: Answer) -> bool:
        """Whether it has converged, and there is no point in trying for a nearer ELNS."""
        if not answer.converged:
            return False
        noise = answer.elns.half_width / self._day.elns_limit
        is_near = abs(answer.miss) <= max(_NEAR * self._options.elns_error, noise)
        return is_near or len(self._answers) >= _MOST_ANSWERS


def _rank(answer: Answer) -> tuple[bool, bool, float]:
    """The best answer has converged, then keeps within η, and then is nearest to it."""
    return not answer.converged, answer.miss > 0, abs(answer.miss)
