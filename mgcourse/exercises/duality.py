"""Checks for the chapter on dual decomposition and the price of reliability."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor.base.arrays import Array
from mgtutor.base.errors import UnreachableLimitError
from mgtutor.cases.build import make_case
from mgtutor.duality import dual_function, price_of_reliability
from mgtutor.first_stage import Plan
from mgtutor.scenarios import Scenarios
from mgtutor.site.studies.load import load_study

_BUY = np.array([60.0, 100.0])
Curve = Callable[[float], float]


def _shed(nu: float) -> Array:
    """The load that the cheap day and the dear day shed."""
    return np.maximum(_BUY - nu, 0) / 20


def _elns(nu: float) -> float:
    return float(_shed(nu).mean())


def _search(elns: Curve, eta: float, high: float) -> float:
    return 0.0 if elns(0) <= eta else brentq(lambda nu: elns(nu) - eta, 0, high)


def _price_and_shed(eta: float) -> list[float]:
    nu = _search(_elns, eta, 100)
    return [nu, *_shed(nu)]


def _dispatches() -> Trials:
    trials: Trials = []
    for nu in (20, 70):
        shed = _shed(nu)
        cost = _BUY * (6 - shed) + 10 * shed**2
        trials.append((cost, shed, nu, 2))
    return trials


def _searches() -> Trials:
    steep = (lambda nu: float(np.exp(-nu / 2000)), 0.01, 50_000)
    return [(_elns, 2, 100), (_elns, 0.5, 130), (_elns, 5, 100), steep]


def _dual(cost: Array, shed: Array, nu: float, eta: float) -> Answers:
    slope = shed.mean() - eta
    value = cost.mean() + nu * slope
    return {
        CORRECT: (value, slope),
        "The term -nu * eta is missing from the value.": (value + nu * eta, slope),
        "The value is more than the mean cost: add nu times the excess ELNS.": (cost.mean(), slope),
        "Your slope has the opposite sign. It is positive when too much is shed.": (value, -slope),
    }


def _bisection(elns: Curve, eta: float, high: float) -> Answers:
    nu = _search(elns, eta, high)
    wrong_end = high if elns(high / 2) <= eta else 0
    runaway = wrong_end if eta < elns(0) else 0
    return {
        CORRECT: nu,
        "You keep the wrong half. Too much shedding calls for a higher price.": wrong_end,
        "You keep the wrong half: your search runs away from the crossing.": runaway,
        "Return the price, not the ELNS at that price.": elns(nu),
    }


def _price_at_town(factor_ratio: float) -> float:
    """π at bus 3, where buying at 5000 and redispatch at 6000 set the other two prices."""
    return 5000 + (6000 - 5000) * factor_ratio


def _limits() -> Trials:
    """The limit binds above the selling price, binds below it, is slack, and is out of reach."""
    rng = np.random.default_rng(0)
    d = rng.uniform(6, 14, 50)
    buy = rng.uniform(60, 100, 50)
    plans = [(8, 12, 0.8), (9, 13, 1.7), (9, 12, 5), (8, 10, 0.5)]
    return [(d, buy, p0, rating, eta) for p0, rating, eta in plans]


def _second_stage(d: Array, buy: Array, p0: float, rating: float, eta: float) -> Answers:
    days = Scenarios(d[:, None], np.zeros((len(d), 1)), buy, sell_price=10)

    def solved(rating: float) -> tuple[float, float]:
        town = load_study(
            make_case([10]),
            units="MW",
            elns_limit=eta,
            import_limit=rating,
            day_ahead=30,
            buy=[60, 100],
            sell=10,
            shedding=10,
        )
        try:
            nu = price_of_reliability(town, Plan(p0), days)
        except UnreachableLimitError:
            return np.inf, np.inf
        return nu, dual_function(town, Plan(p0, nu=nu), days)

    nu, f = solved(rating)
    return {
        CORRECT: (nu, f),
        "Your dispatch ignores the connection's rating.": solved(np.inf),
        "Leave the surcharge out of the cost.": (nu, f + nu * eta),
        "The second-stage cost leaves out the day-ahead order.": (nu, f + 30 * p0),
    }


EXERCISES = {
    1: lambda: {
        CORRECT: _price_and_shed(0.5),
        "The cheap day cannot shed a negative amount. Above 60 it sheds nothing.": [70, -0.5, 1.5],
        "The formula 4 - nu/20 holds only up to nu = 60. Find the ELNS above it.": [70, *_shed(70)],
        "You limited the sum of the two days. The limit is on their mean.": _price_and_shed(0.25),
    },
    2: Exercise(_dual, _dispatches),
    3: Exercise(_bisection, _searches, atol=1e-2),  # a slack limit may end near 0, not at it
    4: lambda: {
        CORRECT: _price_at_town(2),
        "That is the price at bus 2. The town's load uses the congested line more.": _price_at_town(
            1
        ),
        "That is the price at the interconnection. Add the congested line's toll.": _price_at_town(
            0
        ),
        "You swapped the factors of buses 2 and 3.": _price_at_town(1 / 2),
        "That is theta. The nodal price is its negative.": -_price_at_town(2),
    },
    5: lambda: {
        CORRECT: "larger",
        "That would hold if the price stayed at 40 all the way. Does it?": "equal",
        "The cost is convex in the limit. On which side of its tangent does it lie?": "smaller",
    },
    6: lambda: {
        CORRECT: 3000 * 0.5,
        "That is the line's multiplier. Multiply it by the rating.": 3000,
        "That counts the direct line's flow at the price difference of its ends. The other two "
        "lines join different prices too.": (7000 - 5000) * 0.5,
    },
    7: Exercise(_second_stage, _limits, rtol=1e-3, atol=1e-2),
}
