"""Checks for the chapter on the reliability frontier and who pays for it."""

from dataclasses import replace
from typing import Any

import numpy as np

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor.analysis.extensive import solve_saa
from mgtutor.base.arrays import Array
from mgtutor.cases.build import Generator, Line, make_case
from mgtutor.duality import saddle_function
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.scenarios import Scenarios
from mgtutor.site.studies.load import load_study

_BETA = 3000
_V = 5000


def _price(s: Any, penalty: float = _V) -> Any:
    """ν on the single bus, when the largest shortfall is `s`. That is also the LOLP."""
    return _BETA / s - penalty * s


def _point(s: float, penalty: float = _V) -> list[float]:
    """p0, F, ν and LOLP."""
    p0 = 1 - s
    cost = _BETA * p0 + penalty * s**3 / 3
    return [p0, cost, _price(s, penalty), s]


def _bounds(etas: Array, nus: Array) -> Answers:
    low = np.diff(etas) @ nus[1:]
    high = np.diff(etas) @ nus[:-1]
    loose = np.ptp(etas) * nus
    evenly = [loose[1:].mean(), loose[:-1].mean()]
    return {
        CORRECT: (low, high),
        "Your bounds are swapped. The looser end of a step has the lower price.": (high, low),
        "Those bounds hold, but the prices in between give closer ones.": loose[[-1, 0]],
        "The steps need not be equally wide.": evenly,
    }


def _reports() -> Trials:
    lists = np.array([0.005, 0.02, 0.08]), np.array([0.01, 0.015, 0.04, 0.1])
    return [(etas, _price(np.sqrt(2 * etas))) for etas in lists]


def _best_limit(value: float = 59_750) -> Answers:
    """The limit at which ν equals the `value` of lost load."""
    s = np.roots([_V, value, -_BETA]).max()
    return {
        CORRECT: s**2 / 2,
        "That is s, the LOLP. The limit is on the ELNS.": s,
        "The ELNS is s**2 / 2. You left out the 2.": s**2,
        "Close, but you left out the term V * s.": (_BETA / value) ** 2 / 2,
    }


def _tariff(lmp: Array, served: Array) -> Answers:
    bill = lmp * served
    return {
        CORRECT: bill.sum(0) / served.sum(0),
        "That is the mean price. Weight each hour by the load served in it.": lmp.mean(0),
        "That is the mean bill. Divide it by the mean load served.": bill.mean(0),
        "You added over the buses. Add over the hours, with axis=0.": bill.sum(1) / served.sum(1),
    }


def _bills() -> Trials:
    lmp = np.array([[1000.0, 1000.0], [5000.0, 6000.0], [7000.0, 15_000.0]])
    return [(lmp, np.array([[0.2, 0.5], [0.3, 0.9], [0.1, 1.2]]))]


def _rows(d: Array, rating: float, etas: list[float], size: float = 10, dump: float = 1e4) -> Array:
    """For each limit: the cost, ν, g, and the ELNS that no price could prevent."""
    case = make_case([0, 9], [Line(1, 2, 0.1, rating)], [Generator(2, size, 90)])
    days = Scenarios(np.outer(d, [0, 1]), np.zeros((len(d), 2)), buy_price=100, sell_price=0)
    rows = []
    for eta in etas:
        town = load_study(
            case,
            units="MW",
            elns_limit=eta,
            redispatch_share=0,
            day_ahead=40,
            buy=100,
            sell=0,
            shedding=20,
            dump=dump,
        )
        plan = solve_saa(town, scenarios=days).plan
        forced = dispatch_real_time(town.microgrid, replace(plan, nu=None), days).total_shed
        rows.append([saddle_function(town, plan, days), plan.price(), *plan.g, forced.mean()])
    return np.array(rows)


def _frontier(d: Array, rating: float, etas: list[float]) -> Answers:
    right = _rows(d, rating, etas)
    idle = np.full(len(etas), np.maximum(d - rating, 0).mean())
    return {
        CORRECT: right,
        "The generator makes at most 10 MW.": _rows(d, rating, etas, size=100),
        "The rating limits exports too.": _rows(d, rating, etas, dump=0),
        "A limit on the sum has the multiplier ν/S. Limit the mean.": right / [1, len(d), 1, 1],
        "The generator lowers the forced ELNS.": np.column_stack([right[:, :3], idle]),
        "That is the whole ELNS. Only part may be forced.": np.column_stack([right[:, :3], etas]),
    }


def _lines() -> Trials:
    """In the last two the generator is stopped by the limit on exports, and then by its size."""
    return [
        (np.linspace(4, 14, 9), 11, [0.15, 0.8]),
        (np.array([5.0, 7, 8, 9, 13]), 10, [0.1, 0.7]),
        (np.array([1.0, 10, 12, 14]), 3, [5]),
        (np.array([9.0, 14, 16, 18]), 2, [4]),
    ]


EXERCISES = {
    1: lambda: {
        CORRECT: _point(np.sqrt(2 * 0.18)),
        "The ELNS is s**2 / 2. You left out the 2.": _point(np.sqrt(0.18)),
        "The limit is on the ELNS, but s is the LOLP.": _point(0.18),
        "You left out the penalty on shedding.": _point(np.sqrt(2 * 0.18), 0),
    },
    2: Exercise(_bounds, _reports),
    3: _best_limit,
    4: Exercise(_tariff, _bills),
    5: lambda: {
        CORRECT: "zero",
        "The fine is above the old price of reliability, so you shed less.": "above",
        "Is there any hour in which buying costs more than the fine?": "below",
    },
    6: lambda: {
        CORRECT: 70 / 35,
        "That is the LOLP. Multiply it by the hours in a year.": 70 / 35 / 8760,
        "The 70 dollars are for a year, and β is for an hour.": 70 / 35 * 8760,
        "The ratio is upside down. Dearer supply should mean more shedding.": 35 / 70,
    },
    7: Exercise(_frontier, _lines, atol=1e-3),
}
