"""When SA on a day has converged, and the last correction of ν.

A stage's average is judged beside the one before it, on the same days. Once smaller steps no
longer make it better, a large sample measures its ELNS, and (8) moves ν to where that meets η.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mgtutor.base.arrays import Array
from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import short
from mgtutor.day.facts import day_assumptions
from mgtutor.day.plans import DayPlan, Operation
from mgtutor.day.resolution import chunk_size
from mgtutor.day.results import DaySolution, DayTrace
from mgtutor.day.rules.estimator import Judge
from mgtutor.day.rules.step_sizes import DaySteps

_MOST_STAGES = 14
_MOST_ANSWERS = 3
_MOST_REPEATS = 3
_UNITS = 4  # of days: the first sample of an answer's ELNS
_CORRECTION, _MOST_TRIALS = 1.25, 6  # the most by which ν changes while the plan stays as it is
_MORE_DAYS = "Raise max_scenarios, or ask for less accuracy."
_JUMP = (
    "The ELNS may jump as nu changes. A larger prices.shedding smooths that, and a larger gap or "
    "elns_error accepts it."
)


class _Answer(NamedTuple):
    policy: DayPlan
    elns: Estimate
    miss: float  # of η, as a share of it. With ν = 0 only an excess counts.
    gap: float
    nu_half_width: float
    advice: str  # empty if it has converged


class DayStop:
    """Looks at each iteration, and returns the solution once there is one."""

    def __init__(self, judge: Judge, steps: DaySteps) -> None:
        self.judge = judge
        self.steps = steps
        self.day = judge.day
        self.options = judge.options
        self._least = judge.least_elns(steps.highest_price)
        self._judged: list[tuple[float, Array]] = []  # each stage's step, and its cost and ELNS
        self._answers: list[_Answer] = []
        self._trace: list[tuple[float, float, float, int]] = []

    @property
    def batch(self) -> int:
        """The days of an iteration. They double each time that an answer falls short."""
        return min(self.judge.unit >> max(2 - len(self._answers), 0), chunk_size(self.day))

    def __call__(self, seen: Operation) -> DaySolution | None:
        judge = self.judge
        stage = self.steps.stage
        day = self.day
        options = self.options
        weight, cost, elns = judge.count(seen).sum(1)
        self._trace.append((seen.plan.price(), cost / weight, elns / weight, judge.used))
        if len(stage.x) < stage.rounds and not judge.spent:
            return None
        policy = judge.policy(stage.average())
        self._judged.append((stage.step, now := judge.on_common_days(policy)))
        scale = max(abs(now[0]), 0.2 * seen.cost.std(), 1e-12)
        gap = np.inf if stage.step else 0.0
        # Only a stage with smaller steps shows how much the larger ones had cost.
        if larger := [means for step, means in self._judged if step > stage.step]:
            gap = abs(float(np.dot(larger[-1] - now, [1, policy.price() * day.duration]))) / scale
        moving = day.duration * stage.descent() > options.gap * scale
        last = judge.spent or len(self._judged) == _MOST_STAGES
        lagging = stage.lags(options.elns_error * day.elns_limit / 8)
        if last or (gap <= options.gap and not moving):
            self._answers.append(self._answer(policy, now[1], gap, scale))
            best = min(self._answers, key=lambda x: (bool(x.advice), x.miss > 0, abs(x.miss)))
            near = max(options.elns_error / 4, best.elns.half_width / day.elns_limit)
            enough = abs(best.miss) <= near or len(self._answers) >= _MOST_ANSWERS
            if last or (enough and not best.advice):
                return self._solution(best)
            lagging = True
        repeats = sum(step == stage.step for step, _ in self._judged)
        shrink = repeats == _MOST_REPEATS or not (moving or lagging)
        self.steps.next_stage(shrink, hurry=lagging)
        return None

    def _answer(self, policy: DayPlan, common: float, gap: float, scale: float) -> _Answer:
        """The policy with its ν corrected. `common` is its ELNS on the common days."""
        options = self.options
        eta = self.day.elns_limit
        stage = self.steps.stage
        margin = 0.0
        nu = policy.price()
        elns = self.judge.elns(policy, _UNITS * self.judge.unit)
        slack = not nu and elns.high < eta
        if not slack:
            policy, elns, response = self._corrected(policy, elns, common)
            # ν is in doubt by what it takes to undo the ELNS's error, and by how far it moved.
            undo = (elns.half_width + abs(elns.mean - eta)) / response if response else np.inf
            if stage.step or policy.nu != nu:
                margin = float(np.hypot(undo, 2 * stage.wander() + abs(policy.price() - nu)))
                margin = margin if margin < 2 * policy.price() else np.inf
        miss = elns.mean / eta - 1 if policy.nu else max(elns.mean / eta - 1, 0)
        unspent = policy.price() * self.day.duration * (eta - elns.high) / scale

        advice = _JUMP if miss > options.elns_error or max(unspent, gap) > options.gap else ""
        if (advice and self.judge.spent) or (
            elns.half_width > options.elns_error * eta and not slack
        ):
            advice = _MORE_DAYS
        return _Answer(policy, elns, miss, gap, margin, advice)

    def _corrected(
        self, policy: DayPlan, elns: Estimate, common: float
    ) -> tuple[DayPlan, Estimate, float]:
        """Problem (8) near the policy's ν: the policy, its ELNS, and how fast that falls with ν."""
        judge = self.judge
        eta = self.day.elns_limit
        nu = policy.price()
        allowed = self.options.elns_error * eta
        tried = {nu: (policy, elns.mean)}

        def excess(price: float) -> float:
            """That of the ELNS at another ν. The common days show by what factor it differs."""
            if price not in tried:
                found = judge.on_common_days(other := judge.policy(replace(policy, nu=price)))[1]
                tried[price] = other, found * elns.mean / common if common else found
            over = tried[price][1] - eta
            return over if abs(over) > allowed / 10 else 0.0

        far = self.steps.scaled(nu, _CORRECTION if elns.mean > eta or not nu else 1 / _CORRECTION)
        best, mean = tried[nu]
        if excess(nu) * excess(far) < 0:  # or else it is the plan that must move
            brentq(excess, nu, far, maxiter=_MOST_TRIALS, disp=False)
            best, mean = min(tried.values(), key=lambda x: max(2 * (x[1] - eta), eta - x[1]))
        response = abs((tried[far][1] - elns.mean) / (far - nu))
        if abs(mean - elns.mean) > allowed / 2:  # too far to trust the few common days
            return best, judge.elns(best, _UNITS * judge.unit), response
        return best, replace(elns, mean=mean), response

    def _solution(self, answer: _Answer) -> DaySolution:
        message = f"The ELNS is {answer.elns}, against a limit of {short(self.day.elns_limit)}."
        if 0 < answer.gap < np.inf:
            message += f" The last, smaller steps changed the cost by {answer.gap:.3%}."
        return DaySolution(
            policy=answer.policy,
            converged=not answer.advice,
            message=f"{message} {answer.advice}".strip(),
            nu_half_width=answer.nu_half_width,
            least_elns=self._least,
            history=DayTrace(*map(np.array, zip(*self._trace, strict=True))),
            scenarios=self.judge.used,
            assumed=day_assumptions(self.day),
        )
