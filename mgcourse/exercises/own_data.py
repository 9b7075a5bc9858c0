"""Checks for the chapter on replaying a site from its own data."""

import numpy as np

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor.base.arrays import Array
from mgtutor.day.learnt import KNOTS, quantiles

_LOADS = np.array([1204.0, 1187, 1150])


def _mean_load() -> Answers:
    mean = _LOADS.mean()
    total = _LOADS.sum()
    interpolated = _LOADS[1:].mean()
    return {
        CORRECT: mean,
        "The point marks thousands here, so the decimal mark is the comma.": mean / 1000,
        "-999 is no load. Declare it as the mark of a missing value.": (total - 999) / 4,
        "A missing value is not a zero. Leave it out of the mean.": total / 4,
        "Do not fill in the missing hour. Leave it out.": (total + interpolated) / 4,
    }


def _bills(*late_prices: float, beta: float = -10, p0: float = 8, z: float = 5) -> Array:
    return beta * p0 + np.array(late_prices) * (z - p0)


def _best_order(z: Array, s: Array) -> Answers:
    marked_up = s * (z - z[:, None])  # by the order, which is one of the z, and the scenario
    penalty = np.maximum(marked_up, 0).mean(axis=1)
    backwards = np.maximum(-marked_up, 0).mean(axis=1)
    # The critical quantile for the mean prices is right only if s is independent of z.
    tau = np.maximum(s, 0).mean() / np.abs(s).mean()
    unpaired = np.quantile(z, tau, method="inverted_cdf")
    return {
        CORRECT: z[penalty.argmin()],
        "That is the plan for the mean. It ignores the markups.": z.mean(),
        "You averaged the prices first. Keep each markup with its own z.": unpaired,
        "The penalty has z - p0, not p0 - z.": z[backwards.argmin()],
        "That is the least mean penalty. Return the order that gives it.": penalty.min(),
    }


def _scenarios() -> Trials:
    z = np.array([9.0, 5, 3, 7, 4, 8, 1])
    return [
        (z, np.array([20.0, -45, 10, -5, 70, -8, 30])),
        (z, np.array([60.0, 5, -30, 12, -25, 7, -40])),
        (z - 6, np.array([-9.0, 14, -50, 3, -20, -6, -35])),
    ]


def _days(quantile: float = 1.96, deviation: float = 2000, saving: float = 300) -> float:
    return (quantile * deviation / saving) ** 2


def _debt_bound(least: Array, eta: float) -> Answers:
    excess = np.maximum(least - eta, 0)
    total = np.cumsum(np.append(0, least - eta))
    bound = total - np.minimum.accumulate(total)  # what has built up since the queue was empty
    return {
        CORRECT: bound[1:],
        "That is the least debt. A credit may be spent by choice, so do not count on it.": (
            total[1:]
        ),
        "That is the bound at the start of each hour. Give it at the end.": bound[:-1],
        "A quiet hour repays some of the debt.": excess.cumsum(),
        "The debt carries over from one hour to the next.": excess,
    }


def _shortages() -> Trials:
    return [
        (np.array([0.0, 0, 4, 0, 2, 0, 0, 0, 0, 3]), 1.0),
        (np.array([2.0, 0, 0, 0, 0, 6]), 0.5),
    ]


def _timer(z: Array, beta: Array) -> Answers:
    # It aims to draw all 100 kW at the night rate, none at the peak rate, and else the net load.
    aims = np.select([beta < 0.1, beta > 0.2], [100, 0], z.clip(0, 100))

    def replay(
        k: float = 0.9**0.5,
        most_out: float = 100,
        most_in: float = 100,
        start: float = 100,
        room: float = 1,
    ) -> tuple:
        """The bill and the energy shed. An hour fills at most the share `room` of what is free."""
        wanted = (aims - z).clip(-most_out, most_in)
        levels = [start]
        for change in np.where(wanted > 0, k * wanted, wanted / k):
            change = min(change, room * (200 - levels[-1]))
            levels.append(max(levels[-1] + change, 0))
        rise = np.diff(levels)
        drawn = z + np.where(rise > 0, rise / k, k * rise)
        return beta @ drawn.clip(0, 100), np.maximum(drawn - 100, 0).sum()

    return {
        CORRECT: replay(),
        "The battery loses energy, both in charging and in discharging.": replay(k=1),
        "0.9 is for the round trip. Each way keeps its square root.": replay(k=0.9),
        "The battery gives or takes at most 100 kW.": replay(most_out=np.inf, most_in=np.inf),
        "The limit of 100 kW holds for charging too.": replay(most_in=np.inf),
        "To fill the battery takes its room over k.": replay(room=0.9**0.5),
        "The battery starts at 100 kWh.": replay(start=0),
    }


def _evenings() -> Trials:
    beta = np.array([0.07, 0.07, 0.11, 0.11, 0.26, 0.26, 0.26, 0.11])
    return [
        (np.array([60.0, 70, -20, 110, 130, 120, 125, 115]), beta),
        (np.array([120.0, 40, -130, -50, 230, 60, 20, 150]), beta),
        (np.array([200.0, 100, -170, 50, 90, 130, 120, 105]), beta),
    ]


def _inflation(n: int, rho: float) -> Answers:
    days_apart = np.abs(np.arange(n) - np.arange(n)[:, None])
    exact = (rho**days_apart).mean() * n
    return {
        CORRECT: exact,
        "That is the limit for many days. Give the exact factor.": (1 + rho) / (1 - rho),
        "That is the factor on the standard deviation. Give that on the variance.": exact**0.5,
        "Each pair of days appears twice in the double sum.": (1 + exact) / 2,
        "Days further apart are correlated too.": 1 + 2 * rho * (1 - 1 / n),
    }


def _draw_days(past: Array, rho: float, shocks: Array) -> Answers:
    tables = quantiles(past[..., None])[:, 0]
    seen = tables.clip(np.nanmin(past, 0)[:, None], np.nanmax(past, 0)[:, None])
    zeros = quantiles(np.nan_to_num(past)[..., None])[:, 0]

    def days(tables: Array, fresh: float = (1 - rho**2) ** 0.5) -> Array:
        errors = [shocks[:, 0]]
        for shock in shocks.T[1:]:
            errors.append(rho * errors[-1] + fresh * shock)
        by_step = [np.interp(errors[t], KNOTS, table) for t, table in enumerate(tables)]
        return np.column_stack(by_step)

    return {
        CORRECT: days(tables),
        "Scale each new shock, so that the error's variance stays 1.": days(tables, fresh=1),
        "A day can be more extreme than any that was seen. Add the tails.": days(seen),
        "A missing reading is not a zero. Leave it out.": days(zeros),
    }


def _histories() -> Trials:
    rng = np.random.default_rng(0)
    past = rng.gamma(2, 20, (14, 4))
    past[[2, 5, 6], [1, 1, 3]] = np.nan
    shocks = 1.5 * rng.standard_normal((6, 4))
    return [(past, 0.7, shocks), (past[:8, :3], 0.3, shocks[:, 1:]), (past[7:], 0.9, -shocks)]


EXERCISES = {
    1: Exercise(_mean_load, rtol=1e-3),
    2: lambda: {
        CORRECT: _bills(-40, -10),
        "You sell at the lesser price, and -40 is less than -10.": _bills(-10, 70),
        "That is a single price. Under two prices you never sell above beta.": _bills(-40, 70),
        "Those are the penalties. Add beta times the net load.": _bills(-40, -10) - _bills(-10),
    },
    3: Exercise(_best_order, _scenarios),
    4: lambda: {
        CORRECT: "c",
        "A forecast for tomorrow is made today, so it may be used.": "a",
        "Last week was over by noon yesterday.": "b",
        "Settling comes after the hour. It must use what happened.": "d",
    },
    5: Exercise(
        lambda: {
            CORRECT: _days(),
            "That is the square root of the number of days.": _days() ** 0.5,
            "That makes one standard error equal the saving. You need 1.96.": _days(1),
            "Compare the saving with half the interval's width.": _days(2 * 1.96),
        },
        rtol=0.02,
    ),
    6: Exercise(_debt_bound, _shortages),
    7: Exercise(_timer, _evenings, rtol=1e-4),
    9: Exercise(_inflation, lambda: [(5, 0.6), (56, 0.3), (12, 0.9)]),
    10: Exercise(_draw_days, _histories, rtol=1e-3, atol=0.01),
}
