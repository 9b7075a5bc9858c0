"""Checks for the chapter on the two-stage problem."""

from functools import cache

import numpy as np

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor.base.arrays import Array
from mgtutor.cases.build import Generator, Line, make_case
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid
from mgtutor.scenarios import Scenarios
from mgtutor.site.studies.load import load_study

_BUY = [150, 90, 60]
_SELL = [40, 20, 0]
_PLANNED = 5 * 30 + 2 * 20


def _recourse(room: float, most_redispatch: float = 1) -> float:
    """The village's cost of a 3 MW deficit, with `room` left on its line."""
    bought = min(3 - most_redispatch, room)
    shed = 3 - most_redispatch - bought
    return 50 * most_redispatch + 100 * bought + 40 * shed**2


def _sheddings() -> Trials:
    rng = np.random.default_rng(0)
    return [(np.maximum(rng.normal(-1, 1, (200, buses)), 0),) for buses in (3, 5)]


def _measures(shed: Array) -> Answers:
    elns = shed.sum(1).mean()
    lolp = shed.any(axis=1).mean()
    by_bus = (shed > 0).mean()
    return {
        CORRECT: (elns, lolp),
        "Your ELNS averages over the buses. Add over them.": (shed.mean(), lolp),
        "Your ELNS leaves out the scenarios that shed nothing.": (elns / lolp, lolp),
        "Your LOLP counts buses. A scenario counts once if any bus sheds.": (elns, by_bus),
        "Your LOLP is the worst bus's. Any bus may shed.": (elns, (shed > 0).mean(axis=0).max()),
        "Return the ELNS first, then the LOLP.": (lolp, elns),
    }


def _paired_costs() -> Trials:
    rng = np.random.default_rng(0)
    costs = [rng.normal(2600, 2000, n) for n in (1000, 4000)]
    return [(a, a - rng.normal(50, 200, len(a))) for a in costs]


def _saving(a: Array, b: Array) -> Answers:
    mean = (a - b).mean()
    root_n = np.sqrt(len(a))
    margin = 1.96 * (a - b).std(ddof=1) / root_n
    unpaired = 1.96 * np.hypot(a.std(ddof=1), b.std(ddof=1)) / root_n
    return {
        CORRECT: (mean, margin),
        "You treated the two samples as independent. Subtract first.": (mean, unpaired),
        "That is one standard error. A 95% interval is 1.96 of them.": (mean, margin / 1.96),
        "That is for one scenario. Divide by the square root of n.": (mean, margin * root_n),
        "The saving is positive when b costs less: take a - b.": (-mean, margin),
    }


@cache
def _village(rating: float) -> Microgrid:
    case = make_case([0, 11], [Line(1, 2, 0.1, rating)], [Generator(2, 2, 20)])
    study = load_study(
        case,
        units="MW",
        day_ahead=30,
        buy=100,
        sell=10,
        redispatch=50,
        redispatch_share=0.5,
        curtailment=20,
        shedding=40,
    )
    return study.microgrid


def _hours() -> Trials:
    plans = [(4, 2, 120), (1, 0.5, 70), (6, 1, 30), (3, 2, 0)]
    winds = [*np.arange(0, 9, 0.7), 13, 19]
    return [(wind, p0, g, nu) for p0, g, nu in plans for wind in winds]


def _merit_order(wind: float, p0: float, g: float, nu: float) -> Answers:
    def dispatched(rating: float, nu: float | None) -> tuple:
        hour = Scenarios([0, 11], [0, wind], buy_price=100, sell_price=10)
        outcome = dispatch_real_time(_village(rating), Plan(p0, [g], nu), hour)
        return outcome.cost[0], outcome.total_shed[0], outcome.trade[0]

    cost, shed, trade = dispatched(6, nu)
    return {
        CORRECT: (cost, shed, trade),
        "Leave the surcharge out of the cost.": (cost + nu * shed, shed, trade),
        "Your trade ignores the line's rating.": dispatched(np.inf, nu),
        "You shed only as a last resort. At a low nu it beats buying.": dispatched(6, None),
    }


EXERCISES = {
    1: lambda: {
        CORRECT: _recourse(room=1),
        "You bought 2 MW, but the line already carries 5 of its 6.": _recourse(2),
        "You left out redispatch, the cheapest action.": _recourse(1, 0),
        "That includes the day-ahead cost. Give the recourse alone.": _recourse(1) + _PLANNED,
    },
    2: Exercise(_measures, _sheddings),
    3: lambda: {
        CORRECT: (np.mean(_SELL), np.mean(_BUY)),
        "That rules out a profit on every single day. Only the mean profit matters.": (
            max(_SELL),
            min(_BUY),
        ),
        "That rules out only a sure profit. A profit on average is enough to make the "
        "expected cost fall without limit.": (min(_SELL), max(_BUY)),
    },
    4: Exercise(_saving, _paired_costs),
    5: lambda: {
        CORRECT: "stays",
        "An order is only a contract. Can the line deliver it?": "falls",
        "What the line cannot carry is sold back, so it does no harm.": "rises",
    },
    6: lambda: {
        CORRECT: 8760 * 10 / 400,
        "That is the chance in one hour. A year has 8,760.": 10 / 400,
        "That counts days. We want hours.": 365 * 10 / 400,
    },
    7: Exercise(_merit_order, _hours, rtol=1e-4, atol=1e-4),
}
