"""Checks for the chapter on the newsvendor problem at one bus."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import norm

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor.base.arrays import Array
from mgtutor.cases.build import make_case
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.first_stage import Plan
from mgtutor.sa import sa_step
from mgtutor.scenarios import Scenarios
from mgtutor.site.studies.load import load_study

_DAYS = np.array([3.0, 6.0, 9.0])
_UPHILL = "You stepped uphill. A shortfall should raise the order."


def _expected_cost(p0: float) -> float:
    """An order's mean cost on the three days, at a day-ahead price of 80."""
    trade = _DAYS - p0
    return 80 * p0 + np.maximum(100 * trade, 20 * trade).mean()


def _three_days() -> Answers:
    best = min(_DAYS, key=_expected_cost)
    return {
        CORRECT: (best, _expected_cost(best)),
        "That is the plan for the mean. Find the critical quantile.": (6, _expected_cost(6)),
        "A dearer day-ahead price should lower the order. Is your ratio upside down?": (
            (9, _expected_cost(9))
        ),
        "The order is right. Add the expected cost of real-time trade.": (3, 80 * 3),
    }


def _order(z: Array, beta: float, buy: float, sell: float) -> Answers:
    tau = (buy - beta) / (buy - sell)
    return {
        CORRECT: np.quantile(z, tau),
        "That is the plan for the mean. The prices must matter.": z.mean(),
        "You used the chance of a shortfall, 1 - tau. Use tau.": np.quantile(z, 1 - tau),
        "Your ratio leaves out what a surplus earns.": np.quantile(z, (buy - beta) / buy),
        "np.percentile counts from 0 to 100. Use np.quantile.": np.percentile(z, tau),
    }


def _histories() -> Trials:
    # Large samples, so that every usual definition of a quantile passes.
    rng = np.random.default_rng(0)
    first, second = 2 + rng.gamma(2, 2, (2, 20_000))
    return [(first, 40, 100, 20), (second, 70, 90, 10)]


def _path(p0: float, z: ArrayLike, buy: ArrayLike, epsilon: float) -> Array:
    """The order after each step of SA, with β = 40 and a selling price of 20."""
    path = []
    for net_load, price in np.broadcast(z, buy):
        p0 -= epsilon * (40 - (price if net_load > p0 else 20))
        path.append(p0)
    return np.array(path)


def _calm_is_dear() -> Trials:
    """One run is short, since in a long one a slip at either end is lost in the average."""
    rng = np.random.default_rng(0)
    short = rng.uniform(2, 10, 12)
    long = rng.uniform(2, 10, 400)
    return [(short, 40 + 10 * short, 0.02), (long, 40 + 10 * long, 0.004)]


def _averaged(z: Array, buy: Array, epsilon: float) -> Answers:
    path = _path(3, z, buy, epsilon)
    at_mean_price = _path(3, z, buy.mean(), epsilon)
    return {
        CORRECT: path.mean(),
        "That is the last iterate. Return the average.": path[-1],
        "Use each scenario's own buying price, not their mean.": at_mean_price.mean(),
        "Use each scenario's own buying price, not 100.": _path(3, z, 100, epsilon).mean(),
        "Leave the start out of the average.": np.mean([3, *path]),
        "Record each order after its step, not before.": np.mean([3, *path[:-1]]),
        "Average all the orders, not the last half.": path[len(path) // 2 :].mean(),
        _UPHILL: _path(3, z, buy, -epsilon).mean(),
    }


def _forecast_worth() -> Answers:
    spread = 0.20 - 0.075  # between the prices of buying and selling
    tau = (0.20 - 0.14) / spread
    per_kw = spread * norm.pdf(norm.ppf(tau))  # the cost of each kW of standard deviation
    loads = 0.1 * np.linalg.norm([120, 730, 250])
    panels = 0.35 * 320
    both = np.hypot(loads, panels)
    return {
        CORRECT: per_kw * (both - loads),
        "That is the worth of a perfect forecast of everything.": per_kw * both,
        "That is the cost that remains. Give the saving.": per_kw * loads,
        "Variances add, and standard deviations do not.": per_kw * panels,
    }


def _tables() -> Trials:
    rng = np.random.default_rng(0)
    return [
        (rng.uniform(2, 10, shape), rng.uniform(2, 10, 100), V, epsilon)
        for shape, V, epsilon in [((8, 3), 20, 0.05), ((20, 5), 45, 0.08)]
    ]


def _with_shedding(z: Array, fresh: Array, V: float, epsilon: float) -> Answers:
    study = load_study(make_case([10]), units="MW", day_ahead=40, buy=100, sell=20, shedding=V)

    def days(z: Array) -> Scenarios:
        return Scenarios(np.full((len(z), 1), 10), 10 - z[:, None], 100, 20)

    def evaluated(p0: Any, beta: float = 40) -> tuple:
        """The order, its mean cost and its ELNS, on the fresh days."""
        outcome = dispatch_real_time(study.microgrid, Plan(p0), days(fresh))
        return p0, beta * p0 + outcome.cost.mean(), outcome.total_shed.mean()

    plan = Plan(0)
    path = []
    for k, row in enumerate(z, 1):
        plan = sa_step(study, plan, days(row), epsilon / np.sqrt(k), mu=0)
        path.append(plan.p0)
    order = np.mean(path[len(path) // 2 :])
    return {
        CORRECT: evaluated(order),
        "Average only the last half of the orders.": evaluated(np.mean(path)),
        "That is the last iterate. Return the average of the last half.": evaluated(path[-1]),
        "The total cost includes the order itself.": evaluated(order, beta=0),
    }


EXERCISES = {
    1: _three_days,
    2: Exercise(_order, _histories),
    3: lambda: {
        CORRECT: _path(6, [9, 7, 6.5], 100, 0.02),
        _UPHILL: _path(6, [9, 7, 6.5], 100, -0.02),
        "Compare each net load with the latest order, not with the first.": [7.2, 8.4, 9.6],
    },
    4: Exercise(_averaged, _calm_is_dear, rtol=1e-6),
    5: lambda: {
        CORRECT: "stays",
        "It would if you kept the old order. But you adjust it.": "falls",
        "The order falls, but so do the highest net loads. What sets the chance?": "rises",
    },
    6: _forecast_worth,
    7: Exercise(_with_shedding, _tables, rtol=1e-5),
}
