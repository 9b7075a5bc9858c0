"""When SA stops: at an accuracy, or after a number of iterations. Neither is a proof."""

from dataclasses import dataclass, field, replace

import numpy as np

from mgtutor.fast.dispatch import observe
from mgtutor.fast.projection import nearest_feasible
from mgtutor.first_stage import Plan
from mgtutor.results.solution import Run, Trajectory
from mgtutor.rules.adaptive import SIGNIFICANT, Adaptive, PlanSteps, is_whole_table
from mgtutor.rules.bundle import Bundle
from mgtutor.rules.reachable import check_limit_reachable
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study, sample_unit

_NO_PRICE, _SUSPICIOUS_PRICE = 0.01, 100  # values of ν, in typical prices
_FRESH_UNITS, _PARTS = 4, 8  # the least sample that tries a plan, and the parts that show its error


@dataclass
class AtAccuracy:
    """Stops the adaptive rule once ELNS is at its goal and a whole stage has changed little.

    Each stage halves the variance, so the last one's change is about the error that is left.
    """

    LEAST_STAGES = 3  # the first only finds the way, and two are averaged
    PRICE_DRIFT = 3  # in multiples of `elns_error`: ν moves several times as much as ELNS
    TEST_UNITS = 4  # the most sample units on which two stages are compared
    # A stage costs as much as all before it. So after the usual ones, checks come more often.
    USUAL_STAGES = 4
    EVERY = 4
    SWING = 3  # in multiples of a batch's sampling error
    QUIET = 0.5  # sampling error, as a share of `elns_error`, that is no reason to go on

    rule: Adaptive
    rng: np.random.Generator
    gap: float
    elns_error: float
    max_scenarios: int
    stalled: bool = False  # whether the run goes on although noise is no longer the reason
    _elns: list[tuple[float, float]] = field(default_factory=list)  # each batch's, and its error
    _reachable: bool = False

    def __call__(self, run: Run) -> tuple[bool, str] | None:
        study = self.rule.study
        length = self.rule.stage_length
        size = self.rule.batch_size(len(run))
        stages = len(run) / length
        # The two halves of a batch are Sobol sets too, so their difference shows its error.
        halves = [0, 0] if self.rule.is_exact(size) else run.shed.reshape(2, -1).mean(1)
        self._elns.append((run.shed.mean(), (halves[1] - halves[0]) / 2))
        if run.plans[-1].price() > _SUSPICIOUS_PRICE * study.microgrid.price_scale:
            self._check_reachable()
        late = stages >= self.USUAL_STAGES
        if len(run) % length % (self.EVERY if late else length):
            return None

        plans = run.plans[1:][-2 * length :]
        error, margin = self._elns_error(plans, run.weights[-2 * length :])
        self.stalled = late and margin <= self.QUIET * self.elns_error
        spent = stages.is_integer() and sum(run.weights) + 2 * size * length > self.max_scenarios
        if not spent and (stages < self.LEAST_STAGES or error > self.elns_error):
            return None
        chunks = list(
            self.rule.scenarios(min(size, self.TEST_UNITS * sample_unit(study)), self.rng)
        )
        error += _averaging_error(study, plans, chunks)
        if self._swings(len(plans)):  # then the average may lie on a step that no iterate rests on
            miss, noise = _fresh_miss(study, run.trace().averages[-1], size, self.rng)
            error = max(error, miss - noise)
        gap, drift = _change(study, plans[:-length] or plans[:1], plans[-length:], chunks)
        message = _report(error, gap, drift)
        steady = gap <= self.gap / 2 and drift <= self.PRICE_DRIFT * self.elns_error
        if steady and stages >= self.LEAST_STAGES and error <= self.elns_error:
            return True, message
        if not spent:
            return None
        if run.shed.mean() > study.elns_limit:
            self._check_reachable()
        return (
            False,
            f"{message} For more accuracy, raise max_scenarios from {self.max_scenarios:,}.",
        )

    def _check_reachable(self) -> None:
        if not self._reachable:
            check_limit_reachable(self.rule.study, self.rng)
        self._reachable = True

    def _swings(self, count: int) -> bool:
        """Whether the ELNS of the last `count` iterates varies by far more than its noise."""
        elns, noise = np.array(self._elns[-count:]).T
        return bool(elns.var() > self.SWING**2 * np.mean(noise**2))

    def _elns_error(self, plans: list[Plan], weights: list[float]) -> tuple[float, float]:
        """How far the mean ELNS of `plans` may be from its goal, and its noise, as shares of η."""
        elns, noise = np.array(self._elns[-len(plans) :]).T / self.rule.study.elns_limit
        share = np.array(weights) / sum(weights)
        excess = share @ elns - 1
        margin = SIGNIFICANT * np.linalg.norm(share * noise)
        if not any(plan.nu for plan in plans):  # the limit is slack, and only needs to hold
            return max(excess + margin, 0), margin
        return max(margin, abs(excess)), margin


def _averaging_error(study: Study, plans: list[Plan], chunks: list[Scenarios]) -> float:
    """How far the ELNS of the average plan is from the iterates' average ELNS, as a share of η.

    They differ where the iterates swing across a bend in ELNS. The two halves of the iterates,
    with the lower and the higher ν, stand for the swing.
    """
    by_price = sorted(plans, key=Plan.price)
    half = len(plans) // 2
    if not by_price[-1].nu:  # the limit is slack throughout
        return 0.0
    means = map(_average, (by_price[:half], by_price, by_price[half:]))
    low, middle, high = (observe(study.microgrid, plan, chunks).shed.mean() for plan in means)
    return abs(middle - (low + high) / 2) / study.elns_limit


def _change(
    study: Study, earlier: list[Plan], later: list[Plan], chunks: list[Scenarios]
) -> tuple[float, float]:
    """The relative changes in h, on common scenarios and at one ν, and in ν."""
    m = study.microgrid
    old = _average(earlier)
    new = _average(later)
    before, after = (observe(m, replace(plan, nu=new.nu), chunks) for plan in (old, new))
    change = (after.cost - before.cost + new.price() * (after.shed - before.shed)).mean()
    return abs(change) / after.cost_scale, _drift(study, old.price(), new.price())


def _drift(study: Study, old: float, new: float) -> float:
    """The relative change in ν."""
    return abs(new - old) / max(new, _NO_PRICE * study.microgrid.price_scale)


def _report(error: float, gap: float, drift: float) -> str:
    return (
        f"ELNS is within about {error:.1%} of its goal. The last stage moved the cost by "
        f"{gap:.3%} and nu by {drift:.1%}."
    )


def _average(plans: list[Plan]) -> Plan:
    return Trajectory.of(plans).averaged(np.ones(len(plans)), np.array([0]))[-1]


@dataclass
class WhenSolved:
    """Stops the bundle rule once a larger sample has changed little, and fresh scenarios agree."""

    MOST_VISITS = 500  # in a stage
    NO_CURE = "Ask for less accuracy, or use solve_lshaped."

    rule: Bundle
    rng: np.random.Generator
    max_scenarios: int
    _nu: float = 0.0  # at the end of the stage before

    def __call__(self, run: Run) -> tuple[bool, str] | None:
        rule = self.rule
        plan = run.plans[-1]
        spent = sum(run.scenarios) + len(run.shed) > self.max_scenarios
        cure = f"For more accuracy, raise max_scenarios from {self.max_scenarios:,}."
        if not rule.solved:
            if len(rule.cuts) >= self.MOST_VISITS:
                spent = True
                cure = self.NO_CURE
            return (False, f"The latest sample was not solved. {cure}") if spent else None

        drift = _drift(rule.study, self._nu, plan.price())
        self._nu = plan.price()
        steady = rule.saving <= rule.gap / 2 and drift <= AtAccuracy.PRICE_DRIFT * rule.elns_error
        steady = rule.is_exact or (steady and rule.stages > 1)
        if not steady and not spent:
            return None
        miss, noise = _fresh_miss(rule.study, plan, rule.GROWTH * rule.size, self.rng)
        error = max(miss + noise, 0)
        exact = f"Every scenario was used, and ELNS is within {error:.1%} of its goal."
        message = exact if rule.is_exact else _report(error, rule.saving, drift)
        if steady and error <= rule.elns_error:
            return True, message
        if rule.is_exact:  # no larger sample could follow
            return False, f"{message} {self.NO_CURE}"
        return (False, f"{message} {cure}") if spent else None


def _fresh_miss(study: Study, plan: Plan, n: int, rng: np.random.Generator) -> tuple[float, float]:
    """How far the plan's ELNS is from its goal, and the margin of that figure, as shares of η.

    It takes at least `n` fresh scenarios, or the whole of a table that is no longer.
    """
    n = max(n, _FRESH_UNITS * sample_unit(study))
    exact = is_whole_table(study, n)
    chunks = study.pilot.chunks(study.chunk_size) if exact else study.stream(n, rng, sobol=True)
    shed = observe(study.microgrid, plan, chunks).shed / study.elns_limit
    error = 0 if exact else shed.reshape(_PARTS, -1).mean(1).std(ddof=1) / np.sqrt(_PARTS)
    excess = shed.mean() - 1  # with no price, slack is right
    return abs(excess) if plan.nu else excess, SIGNIFICANT * error


@dataclass(frozen=True)
class AfterIterations:
    """Stops after a fixed count, as the paper does, and tries the answer on fresh scenarios."""

    TEST_UNITS = 16
    SEARCH_STEPS = 12

    study: Study
    rng: np.random.Generator
    gap: float
    elns_error: float
    iterations: int
    preface: str = ""

    def __call__(self, run: Run) -> tuple[bool, str] | None:
        if len(run) < self.iterations:
            return None
        study = self.study
        m = self.study.microgrid
        plan = run.trace().averages[-1]
        n = sample_unit(study)
        fresh = observe(m, plan, study.stream(self.TEST_UNITS * n, self.rng, sobol=True))
        excess = fresh.shed.mean() / study.elns_limit - 1
        if plan.price() < _NO_PRICE * m.price_scale:  # with no price, slack is right
            excess = max(excess, 0)
        saving = self._saving(plan, list(study.stream(n, self.rng, sobol=True))) / fresh.cost_scale
        message = (
            f"{self.preface}On fresh scenarios ELNS is {excess:+.1%} from its goal, and a short "
            f"search saves {saving:.2%} of the cost."
        )
        if abs(excess) <= self.elns_error and saving <= self.gap:
            return True, message
        cure = "use more iterations, a larger batch or the default steps"
        return False, f"{message} For more accuracy, {cure}."

    def _saving(self, plan: Plan, chunks: list[Scenarios]) -> float:
        """How far a few adaptive steps in (p0, g) lower h on these scenarios."""
        m = self.study.microgrid
        steps = PlanSteps(self.study)
        values = []
        for _ in range(self.SEARCH_STEPS):
            batch = observe(m, plan, chunks)
            values.append((batch.cost + plan.price() * batch.shed).mean())
            plan, prices, epsilon = steps.step(plan, batch, exact=True)
            slope = m.first_stage.slope(plan.x, prices.mean(0))
            x = nearest_feasible(m, plan.x - epsilon @ slope, epsilon, plan)
            plan = m.first_stage.plan(m.first_stage.nearest(x), plan.nu)
        return values[0] - min(values)
