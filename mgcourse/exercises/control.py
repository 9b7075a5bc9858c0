"""Checks for the chapter on control under uncertainty."""

import numpy as np
from scipy.optimize import linprog

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor import Battery, Days, Load, Renewable, Scenarios, Site, load_study, perfect_foresight
from mgtutor.base.arrays import Array, BoolArray


def _warning(false_alarms: float = 0.05, lost: float = 30, *, weigh: bool = True) -> list[float]:
    """w after a warning and after none, and the saving. It is earned only after none."""
    warned = 0.008 + 0.99 * false_alarms  # 80% of the outages, whose chance is 0.01, are foretold
    outage_chances = np.array([0.008 / warned, 0.002 / (1 - warned)])
    w_warned, w_quiet = 0.14 + (lost - 0.14) * outage_chances
    saving = 30 * (0.36 - w_quiet)
    if weigh:
        saving *= 1 - warned
    return [w_warned, w_quiet, saving]


def _hours_of_reserve(nu: float, fail: float, mend: float) -> Answers:
    def count(first: float, lasts: float, later: float = 0.14, lost: float = 1) -> int:
        """The hours of an outage for which a kWh is worth more kept than used now, at 0.36."""
        chance_needed = first * lasts ** np.arange(1000)
        worth = later + chance_needed * (lost + nu - later)
        return int(np.count_nonzero(worth > 0.36))

    return {
        CORRECT: count(fail, 1 - mend),
        "An outage goes on with the chance 1 - mend.": count(fail, mend),
        "Every outage has a first hour.": count(fail * (1 - mend), 1 - mend),
        "Energy that the outage does not need still saves 0.14.": count(fail, 1 - mend, later=0),
        "A kWh that is shed counts as 1 + nu.": count(fail, 1 - mend, lost=0),
        "Energy that the outage needs cannot save 0.14 too.": count(fail, 1 - mend, lost=1.14),
    }


def _schedule(level: float, net_load: Array, tariff: Array) -> Answers:
    n = len(tariff)
    one = np.eye(n)
    so_far = np.tri(n)

    def output(
        k: float = 0.9**0.5, wear: float = 0.03, final: float = 0.15, most: float = 60
    ) -> Array:
        """The unknowns are the charges, the discharges and the imports."""
        rise = np.hstack([k * so_far, -so_far / k, 0 * one])
        cost = np.concatenate([np.zeros(n), np.full(n, wear), tariff]) - final * rise[-1]
        balance = np.hstack([one, -one, -one])
        rows = np.vstack([balance, rise, -rise])
        limits = np.concatenate([-net_load, np.full(n, 150 - level), np.full(n, level)])
        bounds = [(0, 50)] * 2 * n + [(0, most)] * n
        charge, discharge, _ = linprog(cost, rows, limits, bounds=bounds).x.reshape(3, n)
        return discharge - charge

    return {
        CORRECT: output(),
        "90% is for the round trip. Each way keeps its square root.": output(k=0.9),
        "You left out the losses.": output(k=1),
        "You left out the wear.": output(wear=0),
        "What is left at the end has a value.": output(final=0),
        "The connection carries at most 60 kW, for the load and the charge.": output(most=1e3),
    }


def _bounds(lost_load: float = 1) -> list[float]:
    """The least cost within the limit, foresight's bound at ν = 29, and its best bound."""
    limit = 0.1
    used = limit / 0.01
    foresight = 30 * (0.99 * 0.14 + 0.01 * 0.36)
    least = 0.36 * (30 - used) + used * (0.99 * 0.14 + 0.01 * lost_load)
    return [least, foresight - 29 * limit, foresight]


def _bound_on_cost() -> Answers:
    least, at_nu, best = _bounds()
    return {
        CORRECT: [least, at_nu, best],
        "A kWh that is shed costs its value of lost load.": _bounds(lost_load=0),
        "The limit allows some shedding, so you need not keep it all.": [10.8, at_nu, best],
        "Take nu times the limit off the charged cost.": [least, best, best],
        "The night rate is paid only if the grid stays up.": _bounds(lost_load=1.14),
    }


def _foresight(demand: Array, sun: Array, up: BoolArray, tariff: Array, nu: float) -> Answers:
    devices: list = [
        Load("wards", 30, lost_load=1),
        Renewable("panels", capacity=90, forecast=30),
        Battery("battery", 150, 50, efficiency=0.9, wear=0.03, start=105, final_value=0.15),
    ]
    site = Site(
        devices,
        steps=len(up),
        import_limit=60,
        export_limit=0,
        outage_chance=0.02,
        day_ahead=list(tariff),
        buy={"markup": 0},
        sell={"markup": 0},
        shedding=0.005,
        curtailment=0,
    )
    hours = Days(
        Scenarios([[demand[t]]], [[sun[t]]], buy_price=price, sell_price=price, outage=[not up[t]])
        for t, price in enumerate(tariff)
    )
    run = perfect_foresight(load_study(site), hours, nu)
    surcharge = nu * run.shed.sum()
    penalty = 0.005 * (run.shed**2).sum()
    charged = run.cost[0] + surcharge
    return {
        CORRECT: charged,
        "Return the charged cost, with nu for each kWh shed.": charged - surcharge,
        "The surcharge comes on top of the value of lost load.": charged - run.shed.sum(),
        "Count the change in the level, and not the last level alone.": charged - 0.15 * 105,
        "You left out the penalty on the square of shedding.": charged - penalty,
    }


def _known_days() -> Trials:
    demand = np.array([30.0, 20, 35, 58, 34, 38, 36, 25])
    sun = np.array([0.0, 85, 40, 5, 0, 0, 0, 0])
    tariff = np.array([0.14, 0.2, 0.2, 0.36, 0.36, 0.36, 0.36, 0.14])
    hour = np.arange(8)
    return [
        (demand, sun, hour < 3, tariff, 2),
        (demand, sun, hour >= 0, tariff, 12),
        (demand + 15, sun / 4, hour != 3, tariff, 5),
    ]


EXERCISES = {
    1: Exercise(
        lambda: {
            CORRECT: _warning(),
            "Most warnings are false. Count those too.": _warning(false_alarms=0),
            "A kWh that is shed counts as the value of lost load plus nu.": _warning(lost=29),
            "The saving is earned only on evenings with no warning.": _warning(weigh=False),
            "The night rate is saved only if the grid stays up.": _warning(lost=30.14),
        },
        rtol=2.5e-3,
    ),
    2: Exercise(
        _hours_of_reserve,
        lambda: [
            (29, 0.01, 1 / 3),
            (10, 0.01, 1 / 3),
            (400, 0.01, 1 / 3),
            (100, 0.05, 0.1),
            (0.6, 0.2, 0.1),
        ],
    ),
    3: Exercise(
        _schedule,
        lambda: [
            (40, np.array([30.0, 35, 30, 20]), np.array([0.30, 0.36, 0.33, 0.14])),
            (10, np.array([-30.0, 20, 35, 30]), np.array([0.20, 0.24, 0.36, 0.23])),
            (120, np.array([-45.0, 55, 25, 15]), np.array([0.20, 0.36, 0.17, 0.13])),
        ],
        atol=0.05,
    ),
    4: lambda: {
        CORRECT: "up",
        "That would hold with no battery. Which hours of an outage does a battery cover?": "same",
        "There are fewer outages, but can the battery last through one?": "down",
    },
    6: Exercise(_bound_on_cost, rtol=0, atol=0.006),
    7: Exercise(_foresight, _known_days, rtol=1e-3),
}
