"""Checks for the chapter on the certificate and the cost of uncertainty."""

from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import stdtrit

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgcourse.town import BETA, BUY, V, town, town_days
from mgtutor.base.arrays import Array
from mgtutor.base.estimates import Estimate
from mgtutor.duality import saddle_function
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.first_stage import Plan

# The demands of the town's two days.
_LOW = 6
_HIGH = 12
_ETA = 0.5
_RISK = 0.025  # that a bound fails

Pair = tuple[float, float]


def _cut(shed: float, nu: float = 0, chance: float = 0.5) -> list[float]:
    """f and its slope, where the high day sheds its whole shortfall and the low day has none."""
    return [chance * V * shed**2, -chance * (2 * V * shed + nu)]


def _new_cut() -> Answers:
    shed = _HIGH - 11.2
    f, slope = _cut(shed)
    return {
        CORRECT: [f, slope],
        "Those are the high day's figures. Average over both days.": _cut(shed, chance=1),
        "The high day no longer buys, so its price is not 100.": [f, -BUY / 2],
        "The limit is slack at this plan, so nu is no longer 60.": _cut(shed, nu=60),
    }


def _lower_limit(least: Array) -> Answers:
    n = len(least)
    mean = least.mean()
    t = stdtrit(n - 1, 0.975)
    error = least.std(ddof=1) / np.sqrt(n)
    return {
        CORRECT: mean - t * error,
        "1.96 is too small for a few replications. Use Student's t.": mean - 1.96 * error,
        "That is the mean, which may lie above the optimum by chance.": mean,
        "Divide the squared deviations by m - 1: pass ddof=1.": mean - t * least.std() / np.sqrt(n),
        "Student's t has m - 1 degrees of freedom.": mean - stdtrit(n, 0.975) * error,
        "Each bound may fail 2.5% of the time, not 5%.": mean - stdtrit(n - 1, 0.95) * error,
        "Divide the deviation by the root of m.": mean - t * least.std(ddof=1),
        "You added the margin. A lower bound subtracts it.": mean + t * error,
    }


def _replications() -> Trials:
    return [(np.array([410.0, 470.0, 440.0]),), (np.array([2.0, 9.0, 4.0, 7.0, 3.0, 8.0]),)]


def _blend() -> Answers:
    share = (0.0104 - 0.01) / (0.0104 - 0.0084)
    shares = {
        CORRECT: share,
        "That share is the first plan's. Give the safe plan's.": 1 - share,
        "The first plan alone may break the limit, so its cost bounds nothing.": 0,
        "The safe plan alone gives a bound, but a smaller share is enough.": 1,
    }
    return {message: [part, 2560 + part * (2600 - 2560)] for message, part in shares.items()}


def _values(eta: float, promised: bool = False) -> list[float]:
    """EVPI and VSS on the town's two days, for a limit of at most 0.5."""
    mean = (_LOW + _HIGH) / 2
    shed = 2 * eta
    perfect = BETA * (mean - eta) + V * eta**2
    stochastic = BETA * (_HIGH - shed) + V * shed**2 / 2
    recourse = 0 if promised else (BUY * (_HIGH - mean - shed) + V * shed**2) / 2
    return [stochastic - perfect, BETA * mean + recourse - stochastic]


def _upper_bound(
    ours: Pair, safe: Pair, tests: Array, risk: float, surcharge: bool = False
) -> Pair:
    """The bound that blending the two policies gives, and the safe one's share in the blend."""

    def upper_limits(p0: float, nu: float) -> Pair:
        """On a policy's cost and on its ELNS. Each row of `tests` is one replication."""
        outcome = dispatch_real_time(town(_ETA).microgrid, Plan(p0, nu=nu), town_days(tests))
        shed = outcome.total_shed.reshape(tests.shape)
        cost = BETA * p0 + outcome.cost.reshape(tests.shape)
        if surcharge:
            cost += nu * shed
        return Estimate.of(cost.mean(1), risk).high, Estimate.of(shed.mean(1), risk).high

    our_cost, our_elns = upper_limits(*ours)
    safe_cost, safe_elns = upper_limits(*safe)
    share = max((our_elns - _ETA) / (our_elns - safe_elns), 0)
    return our_cost + share * (safe_cost - our_cost), share


def _certificate(ours: Pair, safe: Pair, samples: Array, tests: Array) -> Answers:
    study = town(_ETA)
    _, nu = ours

    def h(p0: float, d: Array) -> float:
        return saddle_function(study, Plan(p0, nu=nu), town_days(d))

    least = np.array([minimize_scalar(h, bounds=(4, 14), args=(d,)).fun for d in samples])
    lower = Estimate.of(least, _RISK).low
    upper = partial(_upper_bound, ours, safe, tests)
    right = upper(_RISK / 4)
    return {
        CORRECT: [lower, *right],
        "Four margins must hold together, so each has a risk of 2.5%/4.": [lower, *upper(_RISK)],
        "The upper bound needs margins too.": [lower, *upper(risk=0.5)],
        "A policy's cost leaves out the surcharge.": [lower, *upper(_RISK / 4, surcharge=True)],
        "Your h leaves out the term -ν·η.": [lower + nu * _ETA, *right],
        "Subtract a margin from the mean of the least values.": [least.mean(), *right],
    }


def _evidence() -> Trials:
    """A policy that needs some of the safe one, and a policy that needs none."""
    rng = np.random.default_rng(0)
    safe = 11.5, 75  # p0 and ν
    trials: Trials = []
    for ours, replications in [((10, 42), 3), ((10.5, 60), 4)]:
        samples = rng.uniform(4, 14, (replications, 12))
        tests = rng.uniform(4, 14, (replications + 3, 200))
        trials.append((ours, safe, samples, tests))
    return trials


EXERCISES = {
    1: _new_cut,
    2: Exercise(_lower_limit, _replications, rtol=1e-4),
    3: Exercise(_blend, rtol=2e-4),
    4: lambda: {
        CORRECT: "c",
        "The plan itself may be just over the limit. What was shown to meet it?": "a",
        "The bounds are on cost. Can very different plans cost nearly the same?": "b",
        "The bounds are on an expected cost. A single day varies far more.": "d",
    },
    5: lambda: {
        CORRECT: _values(0.25),
        "Those are the values for a limit of 0.5.": _values(0.5),
        "You swapped the two values.": _values(0.25)[::-1],
        "Use what the mean plan really costs, with its recourse.": _values(0.25, promised=True),
    },
    6: Exercise(
        lambda: {
            CORRECT: [345, (345 + 447.5) / 2],
            "Half of the samples of two hold the same day twice.": [345, 447.5],
            "You left out the term -ν·η.": [355, (355 + 457.5) / 2],
            "The price is fixed at 20, so a sample need not meet the limit.": [
                345,
                (345 + 450) / 2,
            ],
        },
        rtol=1.5e-3,
    ),
    7: Exercise(_certificate, _evidence, rtol=5e-4),
}
