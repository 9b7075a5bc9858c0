"""The two methods that run differently in a replay: SA with feedback, and MPC."""

from dataclasses import replace
from functools import cache

import numpy as np

from mgtutor.day.controller import Controller, State
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan
from mgtutor.day.rivals import Mpc
from mgtutor.day.rules.step_sizes import highest_price
from mgtutor.feedback import Feedback
from mgtutor.results.outcome import Outcome, load_shed
from mgtutor.scenarios import Scenarios
from mgtutor.storage import Policy


class FeedbackController(Controller):
    """Runs one real day at the ν that an `account` of the promise makes of the `planned_nu`.

    `nu` is the price at which the latest step was run.
    """

    def __init__(
        self, day: Day, plan: DayPlan, level: float, account: Feedback, planned_nu: float
    ) -> None:
        super().__init__(day, plan, level)
        self.account = account
        self.nu = planned_nu
        self._planned_nu = planned_nu

    def _decide(self, seen: Scenarios, known: State) -> Outcome:
        day = self._day

        @cache
        def outcome_at(nu: float) -> Outcome:
            return replace(self._plan, nu=nu).act(day, self.t, seen, known.level, known.errors)

        def shed_at(nu: float | None) -> float:
            return float(outcome_at(highest_price(day) if nu is None else nu).total_shed[0])

        nu = self.account.capped_price(self._planned_nu, day.price_scale, shed_at)
        self.nu = highest_price(day) if nu is None else nu
        outcome = outcome_at(self.nu)
        self.account = self.account.after(load_shed(day.steps[self.t].microgrid, outcome))
        return outcome


def mpc_policy(day: Day, plan: DayPlan, seen: dict[int, Scenarios]) -> Policy:
    """What `Mpc` would do on one day, with the prices of all steps found in one batch for speed.

    `seen` holds the whole day. But row t of w is made from the errors up to step t alone.
    """
    model = day.distributions
    errors = np.zeros((len(model.covariance), 1))
    after_each_step = []
    for t in range(len(day.steps)):
        errors = model.errors_seen(t, seen[t], errors) if t in seen else model.faded(errors)
        after_each_step.append(errors)

    steps = np.arange(len(day.steps))
    mpc = Mpc(plan.p0, plan.g, plan.nu, day, others=plan.others)
    w = mpc.prices(steps, np.hstack(after_each_step), outage=np.zeros(len(steps), bool))
    in_every_state = w[:, None].repeat(day.chain.states, axis=1)
    return Policy(plan.p0, plan.g, plan.nu, day, in_every_state, others=plan.others)
