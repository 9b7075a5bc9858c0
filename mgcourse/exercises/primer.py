"""Checks for the chapter on convexity, multipliers and subgradients."""

import numpy as np

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor.base.arrays import Array
from mgtutor.baselines import plan_mean
from mgtutor.cases.build import Generator, Line, make_case
from mgtutor.site.studies.load import load_study


def _dispatch(d: float, sign: int = 1) -> list[float]:
    """g1, g2, λ and κ, for a demand at which both generators run."""
    g1 = min((4 * d + 10) / 6, 7)
    g2 = d - g1
    lam = 20 + 4 * g2
    kappa = lam - (10 + 2 * g1)
    return [g1, g2, sign * lam, kappa]


def _prices(d: float, sign: int = 1) -> list[float]:
    """λ and κ alone."""
    return _dispatch(d, sign)[2:]


def _projected_step(g: Array, v: Array, epsilon: float, g_max: Array) -> Answers:
    stepped = g - epsilon * v
    return {
        CORRECT: stepped.clip(0, g_max),
        "You stepped uphill. Subtract the step.": np.clip(g + epsilon * v, 0, g_max),
        "Your outputs leave their bounds. Project after the step.": stepped,
        "An output went below zero. Clip at both ends.": np.minimum(stepped, g_max),
        "An output went above its limit. Clip at both ends.": np.maximum(stepped, 0),
    }


def _steps() -> Trials:
    """In each, one output overshoots its limit, one falls below zero and one stays inside."""
    g = np.array([6.0, 1.0, 2.0])
    g_max = np.array([7.0, 5.0, 4.0])
    return [
        (g, np.array([-30.0, 20.0, 5.0]), 0.1, g_max),
        (g, np.array([40.0, -8.0, -15.0]), 0.2, g_max),
    ]


def _fleets() -> Trials:
    """Some generators end up off, some at their limits, and some between."""
    a = np.array([10.0, 20.0, 25.0, 70.0])
    b = np.array([1.0, 2.0, 0.5, 1.0])
    g_max = np.array([7.0, 9.0, 30.0, 5.0])
    return [(a, b, g_max, 20), (a[::-1], b, g_max[::-1], 31), (3 * a, b, 4 * g_max, 60)]


def _cleared(a: Array, b: Array, g_max: Array, d: float) -> Answers:
    fleet = [Generator(bus=2, maximum=g_max[i], linear=a[i], quadratic=b[i]) for i in range(len(a))]
    case = make_case([0, d], [Line(1, 2, 0.1)], fleet)
    certain = load_study(
        case, units="MW", islanded=True, wind_penetration=0, demand_spread=0, redispatch_share=0
    )
    g = plan_mean(certain).g
    marginal = a + 2 * b * g
    running = g > 1e-3  # a solver's zero is only nearly zero
    lam = marginal[running].max()
    kappa = np.maximum(lam - marginal, 0)
    return {
        CORRECT: (g, lam, kappa),
        "A generator that is off has a slack upper limit, so its kappa is zero.": (
            (g, lam, lam - marginal)
        ),
        "Your kappa has the opposite sign. It is what a larger limit saves.": (g, lam, -kappa),
        "A generator that is off does not set the price.": (g, marginal.max(), kappa),
    }


EXERCISES = {
    1: Exercise(
        lambda: {
            CORRECT: _dispatch(6.5),
            "The first generator alone ends at a marginal cost of 23, and the second starts at "
            "20. Share the work.": (6.5, 0, 23, 0),
            "The second output cannot be negative. Does the limit still bind?": (7, -0.5, 18, -6),
            "Your price has the opposite sign. More demand costs more.": _dispatch(6.5, -1),
        },
        atol=1e-3,  # A solver's zero multiplier is only nearly zero.
    ),
    2: lambda: {
        CORRECT: _prices(11 - 1),
        "Your price has the opposite sign. Write the balance as demand less supply.": _prices(
            10, -1
        ),
        "The third generator needs its limit of 1 MW.": _prices(11 - 1.5),
        "Those are the old prices. Is the third generator in the balance?": _prices(11),
    },
    3: lambda: {
        CORRECT: (20, 50),
        "Those are slopes in the output g. We want slopes in the demand.": (-30, 20),
        "That is the range of κ, the limit's multiplier. We want λ.": (0, 30),
        "One MW less saves 20, but what does one MW more cost?": (20, 20),
    },
    4: Exercise(_projected_step, _steps),
    5: lambda: {
        CORRECT: "refuse",
        "The multiplier is a slope at 7 MW. Does it last until 9?": "accept",
    },
    6: lambda: {
        CORRECT: ((246 - 231) / 1, (267 - 231) / 2),
        "Divide by the room under the limit, which is 2 MW for the second.": (15, 36),
        "Subtract the optimal cost with the limit, 231.": ((246 - 219) / 1, (267 - 219) / 2),
    },
    7: Exercise(_cleared, _fleets, rtol=1e-3, atol=1e-2),
}
