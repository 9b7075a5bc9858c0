"""Checks for the chapter on the certificate and the cost of uncertainty."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import stdtrit

from mgcourse.checks import CORRECT, Exercise
from mgtutor.base.arrays import Array
from mgtutor.base.estimates import Estimate
from mgtutor.cases.build import make_case
from mgtutor.duality import saddle_function
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.first_stage import Plan
from mgtutor.scenarios import Scenarios
from mgtutor.site.studies.load import load_study

_BETA = 40
_BUY = 100
_V = 20
_LOW = 6
_HIGH = 12


def _cut(shed: float, nu: float = 0, chance: float = 0.5) -> list[float]:
    """f and its slope, where the high day sheds its whole shortfall and the low day has none."""
    return [chance * _V * shed**2, -chance * (2 * _V * shed + nu)]


def _lower_limit(least: Array) -> dict[str, object]:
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


def _replications() -> list[tuple[Array]]:
    return [(np.array([410.0, 470.0, 440.0]),), (np.array([2.0, 9.0, 4.0, 7.0, 3.0, 8.0]),)]


def _blend() -> dict[str, object]:
    share = (0.0104 - 0.01) / (0.0104 - 0.0084)
    answers = {
        CORRECT: share,
        "That share is the first plan's. Give the safe plan's.": 1 - share,
        "The first plan alone may break the limit, so its cost bounds nothing.": 0,
        "The safe plan alone gives a bound, but a smaller share is enough.": 1,
    }
    return {verdict: [x, 2560 + x * (2600 - 2560)] for verdict, x in answers.items()}


def _values(eta: float, promised: bool = False) -> list[float]:
    """EVPI and VSS on the town's two days, for a limit of at most 0.5."""
    mean = (_LOW + _HIGH) / 2
    shed = 2 * eta
    perfect = _BETA * (mean - eta) + _V * eta**2
    stochastic = _BETA * (_HIGH - shed) + _V * shed**2 / 2
    recourse = 0 if promised else (_BUY * (_HIGH - mean - shed) + _V * shed**2) / 2
    return [stochastic - perfect, _BETA * mean + recourse - stochastic]


Pair = tuple[float, float]


def _certificate(ours: Pair, safe: Pair, samples: Array, tests: Array) -> dict[str, object]:
    prices = {"day_ahead": _BETA, "buy": _BUY, "sell": 0, "shedding": _V}
    town = load_study(make_case(load=[9]), units="MW", elns_limit=0.5, **prices)

    def days(d: Array) -> Scenarios:
        return Scenarios(d.reshape(-1, 1), np.zeros((d.size, 1)), _BUY, 0)

    def h(p0: float, d: Array) -> float:
        return saddle_function(town, Plan(p0, nu=ours[1]), days(d))

    def upper(risk: float, surcharge: bool = False) -> list[float]:
        limits = []
        for p0, nu in (ours, safe):
            outcome = dispatch_real_time(town.microgrid, Plan(p0, nu=nu), days(tests))
            shed = outcome.total_shed
            for x in (_BETA * p0 + outcome.cost + surcharge * nu * shed, shed):
                limits.append(Estimate.of(x.reshape(tests.shape).mean(1), risk).high)
        c1, e1, c2, e2 = limits
        share = max((e1 - 0.5) / (e1 - e2), 0)
        return [c1 + share * (c2 - c1), share]

    least = np.array([minimize_scalar(h, bounds=(4, 14), args=(d,)).fun for d in samples])
    lower = Estimate.of(least, 0.025).low
    right = upper(0.025 / 4)
    return {
        CORRECT: [lower, *right],
        "Four margins must hold together, so each has a risk of 2.5%/4.": [lower, *upper(0.025)],
        "The upper bound needs margins too.": [lower, *upper(0.5)],
        "A policy's cost leaves out the surcharge.": [lower, *upper(0.025 / 4, surcharge=True)],
        "Your h leaves out the term -ν·η.": [lower + ours[1] / 2, *right],
        "Subtract a margin from the mean of the least values.": [least.mean(), *right],
    }


def _evidence() -> list[tuple[Pair, Pair, Array, Array]]:
    """A policy that needs some of the safe one, and a policy that needs none."""
    rng = np.random.default_rng(0)
    return [
        (ours, (11.5, 75), rng.uniform(4, 14, (m, 12)), rng.uniform(4, 14, (m + 3, 200)))
        for ours, m in (((10, 42), 3), ((10.5, 60), 4))
    ]


EXERCISES = {
    1: lambda: {
        CORRECT: _cut(_HIGH - 11.2),
        "Those are the high day's figures. Average over both days.": _cut(_HIGH - 11.2, chance=1),
        "The high day no longer buys, so its price is not 100.": [_cut(_HIGH - 11.2)[0], -_BUY / 2],
        "The limit is slack at this plan, so nu is no longer 60.": _cut(_HIGH - 11.2, nu=60),
    },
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
