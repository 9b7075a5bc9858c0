"""Checks for the chapter on islands, correlated wind and tail risk."""

import numpy as np

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor import (
    Genset,
    Load,
    Renewable,
    Scenarios,
    Site,
    dispatch_real_time,
    load_study,
    solve_cvar,
)
from mgtutor.base.arrays import Array
from mgtutor.base.estimates import cvar

_TEN = np.array([0.0, 0, 0, 0, 0, 0, 0, 1, 3, 6])
_FIVE = np.array([0.7, 0.1, 2.3, 0.4, 1.15])


def _island(eta: float, curtailment: float = 10, penalty: float = 10) -> list[float]:
    """g and ν on the small island."""
    s = np.sqrt(20 * eta)
    lolp = s / 10
    nu = (40 + curtailment * (1 - lolp) - 2 * penalty * eta) / lolp
    return [10 - s, nu]


def _sites(sigma: Array, rho: float) -> Answers:
    share = (sigma**2).sum() / sigma.sum() ** 2
    sites = 1 / ((1 - rho) * share + rho)
    if_equal = 1 / ((1 - rho) / len(sigma) + rho)
    return {
        CORRECT: sites,
        "Your ratio is upside down.": 1 / sites,
        "Compare variances, not standard deviations.": sites**0.5,
        "You left out the correlation.": 1 / share,
        "The sites need not be equal. Use each one's deviation.": if_equal,
    }


def _value_at_risk(x: Array, alpha: float) -> float:
    return np.quantile(x, alpha, method="inverted_cdf")


def _mean_above(x: Array, alpha: float) -> float:
    return x[x > _value_at_risk(x, alpha)].mean()


def _ten_hours() -> Answers:
    at_risk = [_value_at_risk(_TEN, alpha) for alpha in (0.75, 0.5)]
    above = [_mean_above(_TEN, alpha) for alpha in (0.75, 0.5)]
    worse_half = cvar(_TEN, 0.5)
    return {
        CORRECT: [cvar(_TEN, 0.75), worse_half],
        "Those are the values at risk. Take the mean over each tail.": at_risk,
        "You averaged the hours above the VaR. Hours at the VaR must fill up the tail.": above,
        "At 0.75 the tail holds two and a half hours, not two.": [cvar(_TEN, 0.8), worse_half],
        "At 0.75 the tail holds two and a half hours, not three.": [cvar(_TEN, 0.7), worse_half],
    }


def _least_bound(x: Array, alpha: float) -> Answers:
    at_risk = _value_at_risk(x, alpha)
    above = _mean_above(x, alpha)
    return {
        CORRECT: cvar(x, alpha),
        "Divide by 1 - alpha, the size of the tail.": cvar(x, 1 - alpha),
        "That is the best t, the VaR. Return the least value of the bound.": at_risk,
        "You averaged the values above the VaR. Those at the VaR must fill up the tail.": above,
        "That is the bound at t = 0. Another t may give a lower one.": x.mean() / (1 - alpha),
    }


def _least_generation(eta: float, alpha: float) -> Answers:
    b = 10 * (1 - alpha)
    chance = 10 - eta - b
    deep = 10 - eta - b / 2
    rare = 10 - (2 * b * eta) ** 0.5
    right = deep if eta >= b / 2 else rare
    return {
        CORRECT: [chance, right],
        "That CVaR needs every hour of the tail to shed. There is a second case.": [chance, deep],
        "That CVaR needs a LOLP of at most 1 - alpha. There is a second case.": [chance, rare],
        "The chance constraint counts only the hours that shed over eta.": [10 - b, right],
        "Those are the values of s. Return g.": [10 - chance, 10 - right],
    }


def _plan_for_tail(wind: Array, alpha: float, eta: float) -> Answers:
    devices: list = [
        Load("island", 10),
        Genset("generator", 7, cost=40, redispatch=90),
        Renewable("wind", capacity=10, forecast=5),
    ]
    site = Site(devices, units="MW", islanded=True, elns_limit=eta, shedding=10, curtailment=10)
    study = load_study(site)
    hours = Scenarios(np.full((len(wind), 1), 10), wind[:, None], buy_price=40, sell_price=40)
    plan = solve_cvar(study, level=alpha, scenarios=hours).plan
    (g,) = plan.g
    t = plan.allowance
    nu = plan.price()
    recourse = dispatch_real_time(study.microgrid, plan, hours).cost.mean()
    cost = 40 * g + recourse
    return {
        CORRECT: [g, t, nu, cost],
        "The surcharge is the multiplier over 1 - alpha.": [g, t, nu * (1 - alpha), cost],
        "The cost includes the planned generation.": [g, t, nu, recourse],
    }


def _winds() -> Trials:
    rng = np.random.default_rng(0)
    return [
        (rng.uniform(0, 10, hours), alpha, eta)
        for hours, alpha, eta in [(23, 0.8, 3.1), (31, 0.7, 1.1), (17, 0.6, 1.7)]
    ]


EXERCISES = {
    1: lambda: {
        CORRECT: _island(0.2),
        "In a surplus the price is not zero: curtailing costs 10.": _island(0.2, 0),
        "In a surplus the price is negative.": _island(0.2, -10),
        "You left out the slope of the penalty, 20 * eta.": _island(0.2, penalty=0),
    },
    2: Exercise(_sites, lambda: [(np.array([1.0, 2, 4]), 0.3), (np.ones(4), 0), (np.ones(5), 0.8)]),
    3: _ten_hours,
    4: Exercise(_least_bound, lambda: [(_TEN, 0.75), (_TEN, 0.6), (_FIVE, 0.7)]),
    5: lambda: {
        CORRECT: "looser",
        "Can an ELNS of 0.01 ever give a CVaR above 0.2 at this level?": "stricter",
        "They agree while shedding is rare. What if every hour sheds a little?": "same",
    },
    6: Exercise(_least_generation, lambda: [(1, 0.9), (0.2, 0.8), (0.8, 0.7), (2.5, 0.6)]),
    7: Exercise(_plan_for_tail, _winds),
}
