"""When SA stops: at an accuracy, or after a number of iterations. Neither is a proof.

Each step rule has its own stopping rule. One that stops also tells the run how well ν is known.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from mgtutor.base.estimates import Estimate
from mgtutor.fast.dispatch import observe
from mgtutor.fast.projection import nearest_feasible
from mgtutor.first_stage import Plan
from mgtutor.results.solution import Run, Trajectory
from mgtutor.rules.adaptive import Adaptive, is_whole_table
from mgtutor.rules.bundle import COARSE, GROWTH, Bundle
from mgtutor.rules.plan_steps import SIGNIFICANT, PlanSteps
from mgtutor.rules.price_range import NO_PRICE, nu_half_width
from mgtutor.rules.reachable import check_limit_reachable
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study, sample_unit

Verdict = tuple[bool, str] | None
"""None to go on, or whether the run converged and what it reached."""

_LEAST_EPOCHS = 3  # the first only finds the way, and two are averaged
# An epoch costs as much as all before it. So after the usual ones, checks come more often.
_USUAL_EPOCHS = 4
_CHECK_EVERY = 4  # iterations
_PRICE_DRIFT = 3  # in multiples of `elns_error`: ν can move several times as much as the ELNS
_SWING = 3  # in multiples of a batch's sampling error, which noise alone would hardly reach
_QUIET = 0.5  # of `elns_error`. With less sampling error than this, noise is no reason to go on.
_SUSPICIOUS_PRICE = 100  # in typical prices. Above it, it is worth asking if η can be met at all.

_TEST_UNITS = 4  # of scenarios: enough to try a plan's ELNS, or to compare two plans' costs
_PARTS = 8  # of such a test. Each is a Sobol set too, so their spread shows its error.
_FINAL_UNITS = 16  # for the paper's rules, whose one test must settle the ELNS
_SEARCH_STEPS = 12  # as many as the shortest epoch, in which ε finds its scale

_MOST_VISITS = 500  # in an epoch of the bundle. A guard, since each adds a row to its QP.
_NO_CURE = "Ask for less accuracy, or use solve_lshaped."


@dataclass
class AtAccuracy:
    """Stops the adaptive rule once ELNS is at its goal and a whole epoch has changed little.

    Each epoch halves the variance, so the last one's change is about the error that is left.
    """

    rule: Adaptive
    rng: np.random.Generator
    gap: float
    elns_error: float
    max_scenarios: int
    stalled: bool = False  # whether the run goes on although noise is no longer the reason
    _elns: list[tuple[float, float]] = field(default_factory=list)  # each batch's, and its error
    _reachable: bool = False

    def __call__(self, run: Run) -> Verdict:
        rule = self.rule
        study = rule.study
        length = rule.epoch_length
        size = rule.batch_size(len(run))
        # The two halves of a batch are Sobol sets too, so their difference shows its error.
        halves = [0, 0] if is_whole_table(study, size) else run.shed.reshape(2, -1).mean(1)
        self._elns.append((run.shed.mean(), (halves[1] - halves[0]) / 2))
        if run.plans[-1].price() > _SUSPICIOUS_PRICE * study.microgrid.price_scale:
            self._check_reachable()
        epochs, into_epoch = divmod(len(run), length)
        is_late = epochs >= _USUAL_EPOCHS
        if into_epoch % (_CHECK_EVERY if is_late else length):
            return None

        # First what the last two epochs' own batches say of the ELNS, in shares of η.
        plans = run.plans[1:][-2 * length :]
        elns, noise = np.transpose(self._elns[-2 * length :]) / study.elns_limit
        weights = np.array(run.weights[-2 * length :])
        excess = np.average(elns, weights=weights) - 1
        margin = SIGNIFICANT * np.linalg.norm(weights * noise) / weights.sum()
        is_priced = any(plan.nu for plan in plans)  # if not, the limit only needs to hold
        error = max(margin, abs(excess)) if is_priced else max(excess + margin, 0)
        self.stalled = is_late and margin <= _QUIET * self.elns_error
        is_spent = not into_epoch and sum(run.weights) + 2 * size * length > self.max_scenarios
        if not is_spent and (epochs < _LEAST_EPOCHS or error > self.elns_error):
            return None

        # Then the tests that take further scenarios.
        chunks = list(rule.scenarios(min(size, _TEST_UNITS * sample_unit(study)), self.rng))
        bias = _averaging_error(study, plans, chunks) if is_priced else 0
        error += bias
        if elns.var() > _SWING**2 * np.mean(noise**2):
            # The iterates swing, so their average may lie on a step that none of them rests on.
            error = max(error, _fresh_miss(study, run.answer(), size, self.rng).low)
        earlier = _average(plans[:-length] or plans[:1])
        later = _average(plans[-length:])
        saving = _change_in_h(study, earlier, later, chunks)
        drift = _drift(study, earlier.price(), later.price())
        is_steady = epochs >= _LEAST_EPOCHS and _is_steady(saving, drift, self.gap, self.elns_error)
        converged = is_steady and error <= self.elns_error
        if not converged and not is_spent:
            return None

        message = _report(error, saving, drift)
        if not converged:
            message += f" {_more_scenarios(self.max_scenarios)}"
            if run.shed.mean() > study.elns_limit:
                self._check_reachable()
        # The margin takes the batches' errors as independent, but those of one Sobol sequence
        # largely cancel. On the presets, half of it is enough to hold the true ν.
        known = Estimate(excess, margin / 2 + bias)
        run.nu_half_width = nu_half_width(study, run, known, rule.plan_steps.epsilon)
        return converged, message

    def _check_reachable(self) -> None:
        if not self._reachable:
            check_limit_reachable(self.rule.study, self.rng)
        self._reachable = True


@dataclass
class WhenSolved:
    """Stops the bundle rule once a larger sample has changed little, and fresh scenarios agree."""

    rule: Bundle
    rng: np.random.Generator
    max_scenarios: int
    _nu: float = 0.0  # at the end of the epoch before

    def __call__(self, run: Run) -> Verdict:
        rule = self.rule
        plan = run.plans[-1]
        is_spent = sum(run.scenarios) + len(run.shed) > self.max_scenarios
        cure = _more_scenarios(self.max_scenarios)
        if not rule.solved:
            if len(rule.cuts) >= _MOST_VISITS:
                return False, f"The latest sample was not solved. {_NO_CURE}"
            return (False, f"The latest sample was not solved. {cure}") if is_spent else None

        nu = plan.price()
        drift = _drift(rule.study, self._nu, nu)
        moved = 0 if rule.is_exact else abs(nu - self._nu)
        self._nu = nu
        is_steady = rule.epochs > 1 and _is_steady(rule.saving, drift, rule.gap, rule.elns_error)
        if not (is_steady or rule.is_exact or is_spent):
            return None
        error = max(_fresh_miss(rule.study, plan, GROWTH * rule.size, self.rng).high, 0)
        converged = (is_steady or rule.is_exact) and error <= rule.elns_error
        message = _report(error, rule.saving, drift)
        if rule.is_exact:
            message = f"Every scenario was used, and ELNS is within {error:.1%} of its goal."
            cure = _NO_CURE  # no larger sample could follow
        elif not converged and not is_spent:
            return None
        # A sample's own ν is found to this tolerance. Its change from the last shows their luck.
        run.nu_half_width = moved + COARSE * rule.elns_error * nu
        return converged, message if converged else f"{message} {cure}"


@dataclass(frozen=True)
class AfterIterations:
    """Stops after a fixed count, as the paper does, and tries the answer on fresh scenarios."""

    study: Study
    rng: np.random.Generator
    gap: float
    elns_error: float
    iterations: int
    preface: str = ""

    def __call__(self, run: Run) -> Verdict:
        if len(run) < self.iterations:
            return None
        study = self.study
        plan = run.answer()
        n = sample_unit(study)
        fresh = observe(study.microgrid, plan, study.stream(_FINAL_UNITS * n, self.rng, sobol=True))
        excess = fresh.shed.mean() / study.elns_limit - 1
        if plan.price() < NO_PRICE * study.microgrid.price_scale:  # with no price, slack is right
            excess = max(excess, 0)
        steps = PlanSteps(study)
        chunks = list(study.stream(n, self.rng, sobol=True))
        saving = _search(study, plan, steps, chunks) / fresh.cost_scale
        message = (
            f"{self.preface}On fresh scenarios ELNS is {excess:+.1%} from its goal, and a short "
            f"search saves {saving:.2%} of the cost."
        )
        if abs(excess) > self.elns_error or saving > self.gap:
            cure = "use more iterations, a larger batch or the default steps"
            return False, f"{message} For more accuracy, {cure}."
        known = Estimate(fresh.shed.mean() / study.elns_limit - 1, self.elns_error)
        run.nu_half_width = nu_half_width(study, run, known, steps.epsilon)
        return True, message


def _is_steady(saving: float, drift: float, gap: float, elns_error: float) -> bool:
    """Whether an epoch changed h and ν by little. About as much again is left, so gap is halved."""
    return saving <= gap / 2 and drift <= _PRICE_DRIFT * elns_error


def _averaging_error(study: Study, plans: list[Plan], chunks: list[Scenarios]) -> float:
    """How far the ELNS of the average plan is from the iterates' average ELNS, as a share of η.

    They differ where the iterates swing across a bend in ELNS. The two halves of the iterates,
    with the lower and the higher ν, stand for the swing.
    """

    def elns(some: list[Plan]) -> float:
        return observe(study.microgrid, _average(some), chunks).shed.mean()

    by_price = sorted(plans, key=Plan.price)
    half = len(plans) // 2
    of_halves = (elns(by_price[:half]) + elns(by_price[half:])) / 2
    return abs(elns(by_price) - of_halves) / study.elns_limit


def _change_in_h(study: Study, old: Plan, new: Plan, chunks: list[Scenarios]) -> float:
    """The relative change in h, on common scenarios and at the new ν."""
    before = observe(study.microgrid, replace(old, nu=new.nu), chunks)
    after = observe(study.microgrid, new, chunks)
    change = after.cost - before.cost + new.price() * (after.shed - before.shed)
    return abs(change.mean()) / after.cost_scale


def _drift(study: Study, old: float, new: float) -> float:
    """The relative change in ν."""
    return abs(new - old) / max(new, NO_PRICE * study.microgrid.price_scale)


def _fresh_miss(study: Study, plan: Plan, n: int, rng: np.random.Generator) -> Estimate:
    """How far the plan's ELNS is from its goal, as a share of η.

    It takes at least `n` fresh scenarios, or the whole of a table that is no longer.
    """
    n = max(n, _TEST_UNITS * sample_unit(study))
    exact = is_whole_table(study, n)
    chunks = study.pilot.chunks(study.chunk_size) if exact else study.stream(n, rng, sobol=True)
    shed = observe(study.microgrid, plan, chunks).shed / study.elns_limit
    error = 0 if exact else shed.reshape(_PARTS, -1).mean(1).std(ddof=1) / np.sqrt(_PARTS)
    excess = shed.mean() - 1  # with no price, slack is right
    return Estimate(abs(excess) if plan.nu else excess, SIGNIFICANT * error)


def _search(study: Study, plan: Plan, steps: PlanSteps, chunks: list[Scenarios]) -> float:
    """How far a few adaptive `steps` in x lower h on these scenarios."""
    microgrid = study.microgrid
    first = microgrid.first_stage
    values = []
    for _ in range(_SEARCH_STEPS):
        batch = observe(microgrid, plan, chunks)
        values.append((batch.cost + plan.price() * batch.shed).mean())
        plan, prices = steps.learn(plan, batch, exact=True)
        target = plan.x - steps.epsilon @ first.slope(plan.x, prices.mean(0))
        x = nearest_feasible(microgrid, target, steps.epsilon, plan)
        plan = first.plan(first.nearest(x), plan.nu)
    return values[0] - min(values)


def _average(plans: list[Plan]) -> Plan:
    return Trajectory.of(plans).averaged(np.ones(len(plans)), np.array([0]))[-1]


def _report(error: float, saving: float, drift: float) -> str:
    return (
        f"ELNS is within about {error:.1%} of its goal. The last epoch moved the cost by "
        f"{saving:.3%} and nu by {drift:.1%}."
    )


def _more_scenarios(budget: int) -> str:
    return f"For more accuracy, raise max_scenarios from {budget:,}."
