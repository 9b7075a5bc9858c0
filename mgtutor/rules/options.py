"""From the options of `solve_sa` to a first iterate, a step rule and a stopping rule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mgtutor.base.arrays import check_count, check_share, finite_array, power_of_two
from mgtutor.base.errors import InputError
from mgtutor.baselines import plan_mean
from mgtutor.fast.dispatch import observe
from mgtutor.first_stage import Plan
from mgtutor.microgrid import project
from mgtutor.results.solution import Run, Solution
from mgtutor.rules.adaptive import Adaptive
from mgtutor.rules.default import Default
from mgtutor.rules.plan_steps import supply_spread
from mgtutor.rules.reachable import check_limit_reachable
from mgtutor.rules.stopping import AfterIterations
from mgtutor.steps import PaperSteps, StepRule, StopRule
from mgtutor.study import MAX_VALUES, Study, sample_unit

MAX_ITERATIONS = 1_000_000
"""The most iterations in a run: each one's plan is kept."""
MAX_BUDGET = 100_000_000
"""The most scenarios in a run: a batch's costs and prices are held in memory."""
_LEAST_BUDGET = 1000  # about three epochs of the smallest batches

# The adaptive rule. Its first batch is smaller where less accuracy is asked for.
_BUDGET_UNITS = 512  # of scenarios: nine epochs, where three or four usually do
_FIRST_UNITS = 1 / 16  # the first batch at the default accuracy, which few epochs then reach
_LEAST_BATCHES = 200  # first batches in the budget. Three epochs take up to 112.
_SMALLEST_BATCH = 8  # its two halves must still show an error

# The paper's rules. By default they get about as many scenarios as the adaptive rule needs.
_ITERATIONS = 1000
_BATCH = 64
# The shares of the way that one step moves the plan and ν at a typical slope, set by trial.
_PLAN_SHARE = 0.25
_PRICE_SHARE = 0.1
_LEAST_PRICE_SPREAD = 0.2  # in typical prices, so that certain prices do not make ε endless


@dataclass(frozen=True)
class SaOptions:
    """The arguments of `solve_sa` that choose its rules. They are checked at once."""

    steps: str | StepRule | None = None
    iterations: int | None = None
    batch: int | None = None
    epsilon: float | None = None
    mu: float | None = None
    gap: float = 0.001
    elns_error: float = 0.02
    max_scenarios: int | None = None

    def __post_init__(self) -> None:
        named = self.steps in (None, "adaptive", "constant", "diminishing")
        if not named and not hasattr(self.steps, "step"):
            raise InputError(
                f"steps must be one of adaptive, constant, diminishing, not {self.steps!r}."
            )
        if self.steps == "adaptive" and self._is_the_papers:
            raise InputError(
                "The adaptive rule chooses its own iterations, batch and steps. Leave those out, "
                "or choose constant or diminishing steps."
            )
        if not named and (self.batch, self.epsilon, self.mu) != (None, None, None):
            raise InputError("A step rule has its own batch, epsilon and mu. Leave those out.")
        check_share(self.gap, "gap")
        check_share(self.elns_error, "elns_error")
        for name, step in {"epsilon": self.epsilon, "mu": self.mu}.items():
            if step is not None and finite_array(step, name) < 0:
                raise InputError(f"The step {name} must be 0 or more, not {step}.")
        if self.max_scenarios is not None:
            check_count(self.max_scenarios, "max_scenarios", MAX_BUDGET, _LEAST_BUDGET)

    @property
    def _is_the_papers(self) -> bool:
        return any(x is not None for x in (self.iterations, self.batch, self.epsilon, self.mu))

    def rules(
        self,
        study: Study,
        rng: np.random.Generator,
        start: Plan | None,
        stop: StopRule | None,
        solve: Callable[..., Solution],
    ) -> tuple[Plan, StepRule, StopRule]:
        """The first iterate and the two rules. `solve` is `solve_sa`, for a rough first look."""
        study.check_no_arbitrage()
        microgrid = study.microgrid
        is_adaptive = self.steps in (None, "adaptive") and not self._is_the_papers
        start = project(microgrid, start or plan_mean(study))
        nu = microgrid.price_scale if is_adaptive else 0.0  # the adaptive ν moves by factors
        start = microgrid.first_stage.plan(start.x, nu if start.nu is None else start.nu)

        if is_adaptive:
            unit = sample_unit(study)
            budget = self.max_scenarios or _BUDGET_UNITS * unit
            size = _FIRST_UNITS * unit * min(1, SaOptions.elns_error / self.elns_error)
            size = max(min(size, budget / _LEAST_BATCHES), _SMALLEST_BATCH)
            rule = Adaptive(study, power_of_two(size))
            if not stop:
                default = Default(rule, rng, self.gap, self.elns_error, budget)
                return start, default, default.stop
            check_limit_reachable(study, rng)  # `stop` would not notice that ν grows for ever
            return start, rule, _within(stop, "max_scenarios", lambda x: sum(x.weights) >= budget)

        count = _ITERATIONS if self.iterations is None else self.iterations
        count = check_count(count, "iterations", MAX_ITERATIONS)
        largest = min(MAX_VALUES // microgrid.network.buses, MAX_BUDGET // count)
        batch = check_count(_BATCH if self.batch is None else self.batch, "batch", largest)
        check_limit_reachable(study, rng)
        steps = self.steps or "diminishing"
        preface = ""
        if isinstance(steps, str):
            constant = steps == "constant"
            epsilon = self.epsilon
            mu = self.mu
            if epsilon is None or mu is None:
                budget = max(sample_unit(study), _LEAST_BUDGET)
                rough = solve(study, rng, gap=0.01, elns_error=0.1, max_scenarios=budget).plan
                # A batch has less noise, and a constant step is the mean of the diminishing ones.
                factor = np.sqrt(min(batch, _BATCH)) * (2 / np.sqrt(count) if constant else 1)
                epsilon, mu = self._step_sizes(study, start, rough, factor, rng)
            steps = PaperSteps(study, epsilon, mu, batch, constant)
            preface = f"Steps: epsilon = {epsilon:.3g}, mu = {mu:.3g}"
            preface += ". " if constant else ", over √k. "
        if stop:
            return start, steps, _within(stop, "iterations", lambda run: len(run) >= count)
        return start, steps, AfterIterations(study, rng, self.gap, self.elns_error, count, preface)

    def _step_sizes(
        self, study: Study, start: Plan, goal: Plan, factor: float, rng: np.random.Generator
    ) -> tuple[float, float]:
        """ε and μ, unless given: a distance to travel, over the size of a subgradient."""
        price = study.microgrid.price_scale
        n = sample_unit(study) // 2
        at_start = observe(study.microgrid, start, study.stream(n, rng))
        at_goal = observe(study.microgrid, goal, study.stream(n, rng))
        price_spread = max(at_goal.prices.std(0).max(), _LEAST_PRICE_SPREAD * price)
        epsilon = _PLAN_SHARE * factor * supply_spread(study) / price_spread
        # ν falls by at most μ·η a step, so the first step must not throw it far past its goal.
        shed = max(at_goal.shed.std(), study.elns_limit) / _PRICE_SHARE / factor
        mu = max(goal.price(), price) / max(shed, at_start.shed.mean())
        return epsilon if self.epsilon is None else self.epsilon, mu if self.mu is None else self.mu


def _within(stop: StopRule, limit: str, spent: Callable[[Run], bool]) -> StopRule:
    """A user's stopping rule, which gives up once the option called `limit` is spent."""
    gave_up = False, f"The stopping rule was not met. To go on for longer, raise {limit}."
    return lambda run: stop(run) or (gave_up if spent(run) else None)
