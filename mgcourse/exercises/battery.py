"""Checks for the chapter on a day with a battery."""

import numpy as np

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor import Battery, Days, Genset, Load, Policy, Scenarios, Site, load_study, simulate
from mgtutor.base.arrays import Array

_LOADS = np.array([130.0, 180, 230])
_LEVELS = np.arange(0.0, 101, 10)


def _two_steps(k: float = 0.9, wear: float = 0.03, delivered: float = 30) -> list[float]:
    """w when empty, the level kept and the discharge, if so much is to be `delivered` later."""
    return [k * (0.9 - wear), delivered / k, 80 * k - delivered]


def _cost_to_go(steps: int, chances: Array, loads: Array = _LOADS, *, blind: bool = False) -> Array:
    """By state and level. If `blind`, each step is decided before its net load is seen."""
    charge = _LEVELS - _LEVELS[:, None]  # by the level before the step, and the level after it
    need = np.add.outer(loads, charge)
    grid_up = np.maximum.reduce([0.2 * need, 0.5 * need - 48, 2 * need - 348])
    grid_down = np.maximum(0.5 * need, 2 * need - 60)
    later = np.zeros((2, len(_LEVELS)))
    for _ in range(steps):
        # The axes are the state, the net load, the level before and the level after.
        totals = np.array([grid_up + later[0], grid_down + later[1]])
        best = totals.mean(1).min(2) if blind else totals.min(3).mean(1)
        later = chances @ best
    return later


def _with_outages(steps: int, fail: float, mend: float) -> Answers:
    chances = np.array([[1 - fail, fail], [mend, 1 - mend]])
    transposed = _cost_to_go(steps, chances.T)
    memoryless = _cost_to_go(steps, chances[[0, 0]])
    blind = _cost_to_go(steps, chances, blind=True)
    return {
        CORRECT: _cost_to_go(steps, chances),
        "Each row of chances must add up to 1. Is your matrix transposed?": transposed,
        "Outages last: the chances depend on the step before.": memoryless,
        "You see the net load before you act, so take the minimum before the mean.": blind,
        "That is the cost at the mean net load.": _cost_to_go(steps, chances, np.array([180.0])),
        "That is one step too few.": _cost_to_go(steps - 1, chances),
    }


def _supply_price(need: Array) -> Array:
    """The grid gives the first 160 kW, and the diesel 40 more. The rest is shed."""
    return np.select([need <= 160, need <= 200], [0.2, 0.5], 2)


def _with_losses(z: float, w: Array, k: float, wear: float, moves: int) -> Answers:
    middles = 10 * np.arange(moves) + 5.0  # each move changes the level by 10 kWh

    def merged(
        given: Array = k * middles,
        taken: Array = middles / k,
        delivers: float = k,
        spares: float = 1 / k,
        wear: float = wear,
        skip: int = moves,
    ) -> Array:
        """w one step earlier. A stored kWh is kept, or `delivers` some, or `spares` a charge."""
        discharging = delivers * (_supply_price(z - given) - wear)
        not_charging = spares * _supply_price(z + taken)
        uses = np.concatenate([w, discharging, not_charging])
        best_first = np.sort(uses)[::-1]
        return best_first[skip : skip + len(w)]

    at_the_ends = merged(given=k * (middles + 5), taken=(middles - 5) / k)
    return {
        CORRECT: merged(),
        "Each kWh discharged also costs wear.": merged(wear=0),
        "A kWh that need not be charged spares 1 / k of supply.": merged(spares=k),
        "A stored kWh is not a kWh at the bus. Convert the prices too.": merged(
            delivers=1, spares=1
        ),
        "The best uses go to the imagined full charge. Skip them.": merged(skip=0),
        "Price each move at its middle, not at its end.": at_the_ends,
        "To store one kWh takes 1 / k from the bus.": merged(taken=k * middles),
    }


def _smooth_evening(diesel: float = 0.3, shedding: float = 1.5, now: float = 0.5) -> list[float]:
    """w when empty and the level kept, if the price rises by so much at 160 and at 200 kW."""
    first = 0.2 + (100 * diesel + 60 * shedding) / 140
    return [first, 140 * (first - now) / (diesel + shedding)]


def _run(z: Array, w: Array, start: float, k: float, wear: float, power: float) -> Answers:
    hours = Days(Scenarios([[load]], np.zeros((1, 0)), buy_price=0.2, sell_price=0.2) for load in z)

    def run(k: float = k, wear: float = wear, power: float = power) -> tuple[Array, float]:
        devices: list = [
            Load("village", 180, lost_load=2),
            Genset("diesel", 40, cost=0.5, redispatch=0.5),
            Battery("battery", 100, power, efficiency=k**2, wear=wear, start=start, final_value=0),
        ]
        site = Site(
            devices,
            steps=len(z),
            import_limit=160,
            export_limit=0,
            shedding=1e-8,
            day_ahead=0.2,
            buy={"markup": 0},
            sell={"markup": 0},
        )
        day = load_study(site)
        table = w[:, None].repeat(day.chain.states, 1)
        policy = Policy(p0=np.zeros(len(z)), g=np.zeros((len(z), 1)), nu=0, day=day, w=table)
        seen = simulate(day, policy, hours)
        return seen.level[0, 1:], seen.cost[0]

    levels, cost = run()
    falls = np.maximum(-np.diff(levels, prepend=start), 0)
    wear_cost = wear * k * falls.sum()
    return {
        CORRECT: (levels, cost),
        "The wear is a real cost. Add it to the total.": (levels, cost - wear_cost),
        "The wear belongs in the ask, and in the cost.": run(wear=0),
        "You left out the losses.": run(k=1),
        "The battery gives or takes at most its power.": run(power=1000),
    }


def _evenings() -> Trials:
    z = np.array([220.0, 125, 185, 110, 255, 173])
    w = np.outer([1, 0.8, 1.3, 2.5, 0.7, 0.1], np.geomspace(1.1, 0.11, 10))
    return [
        (z, w, 77, 0.9, 0.06, 43),
        (z[::-1], w, 14, 0.8, 0.11, 28),
        (z, w / 2, 55, 0.95, 0.03, 90),
    ]


EXERCISES = {
    1: Exercise(
        lambda: {
            CORRECT: _two_steps(),
            "81% is for the round trip. Each way keeps its square root.": _two_steps(k=0.81),
            "The kept kWh will wear the battery too.": _two_steps(wear=0),
            "That keeps enough for the mean net load only.": _two_steps(delivered=20),
            "A level of 30 kWh delivers less than 30.": _two_steps(delivered=27),
            "Only the share k of a kept kWh is discharged, and pays for wear.": _two_steps(
                wear=0.03 / 0.9
            ),
        },
        rtol=2e-3,
    ),
    2: Exercise(_with_outages, lambda: [(4, 0.1, 0.4), (1, 0.3, 0.5), (12, 0.02, 0.25)], rtol=1e-6),
    3: Exercise(
        _with_losses,
        lambda: [
            (180, np.linspace(1.2, 0.1, 10), 0.9, 0.03, 4),
            (220, np.array([0.9, 0.9, 0.8, 0.3, 0.3, 0.3, 0.3, 0.2, 0.2, 0.2]), 0.8, 0.05, 10),
            (130, np.linspace(0.6, 0.05, 10), 0.95, 0.02, 2),
            (141, np.linspace(0.9, 0.3, 10), 0.7, 0.04, 6),
            (183, np.linspace(2.5, 0.3, 10), 0.75, 0.04, 6),
        ],
    ),
    4: lambda: {
        CORRECT: "evening",
        "Does an extra kWh at dawn last until midnight? Look at the level's fan.": "morning",
        "The battery is full in the afternoon. What becomes of an extra kWh then?": "noon",
    },
    6: lambda: {
        CORRECT: _smooth_evening(),
        "At 160 and 200 kW the price rises by 0.30 and 1.50.": _smooth_evening(0.5, 2),
        "At six the last kWh discharged replaces the diesel.": _smooth_evening(now=0.2),
        "That is the plan for the mean net load.": [0.5, 30],
    },
    7: Exercise(_run, _evenings, rtol=1e-4, atol=0.01),
}
