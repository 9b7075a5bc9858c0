"""Checks for the chapter on the extensive form, the L-shaped method and the race."""

from dataclasses import replace

import numpy as np

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgcourse.town import town, town_days
from mgtutor.analysis.extensive import solve_saa
from mgtutor.base.arrays import Array
from mgtutor.duality import dual_function, saddle_function
from mgtutor.scenarios import Scenarios
from mgtutor.site.studies.load import load_study
from mgtutor.study import Study


def _extensive_form(d: Array, sell: float, eta: float) -> Answers:
    def solved(sell: float, eta: float) -> Array:
        study = town(eta, sell)
        days = town_days(d, sell)
        plan = solve_saa(study, scenarios=days).plan
        return np.array([plan.p0, plan.price(), saddle_function(study, plan, days)])

    right = solved(sell, eta)
    return {
        CORRECT: right,
        "A limit on the sum has the multiplier ν/S. Limit the mean.": right / [1, len(d), 1],
        "Your surplus earns nothing. It sells at gamma_s.": solved(0, eta),
        "The limit is on the mean shedding, not on the sum.": solved(sell, eta / len(d)),
    }


def _demands() -> Trials:
    return [(np.linspace(4, 14, 7), 15, 0.4), (np.array([5.0, 6, 8, 9, 11, 13]), 25, 0.1)]


def _least_cost(study: Study, sample: Scenarios) -> Answers:
    plan = solve_saa(study, scenarios=sample).plan
    second_stage = dual_function(study, plan, sample)
    unlimited = replace(study, elns_limit=100)
    unlimited_plan = solve_saa(unlimited, scenarios=sample).plan
    unlimited_cost = saddle_function(unlimited, unlimited_plan, sample)
    return {
        CORRECT: saddle_function(study, plan, sample),
        "That is the second stage alone. Add the day-ahead cost.": second_stage,
        "You ignored the limit. Find ν at each plan.": unlimited_cost,
    }


def _samples() -> Trials:
    studies = load_study("paper"), load_study("congested", wind_penetration=0.5)
    return [(study, study.sample(16, seed=1)) for study in studies]


EXERCISES = {
    1: lambda: {
        CORRECT: [9, 40, 425],
        "The limit is on the mean. One day may shed more than 0.5 MW.": [9, 80, 445],
        "The cost leaves out the surcharge, which nobody pays.": [9, 40, 445],
        "Average the real-time costs over all three days.": [9, 40, 555],
    },
    2: lambda: {
        CORRECT: [380 / 35, 120 + 30 * 380 / 35],
        "The bound includes the day-ahead cost.": [380 / 35, 120 - 10 * 380 / 35],
        "The model is still falling where the first two cuts cross.": [80 / 9, 500 - 400 / 9],
        "Where the first and third cuts cross, the second lies above them.": [9.75, 412.5],
    },
    3: Exercise(_extensive_form, _demands),
    4: lambda: {
        CORRECT: "c",
        "The sampling changed too. Could it explain the difference?": "a",
        "The method changed too. Could it explain the difference?": "b",
        "The report held the scenarios equal, and measured no times.": "d",
    },
    5: lambda: {
        CORRECT: 14 * 60,
        "The slopes are those of the total cost, which includes β·p0.": 14 * 100,
        "G must cover the steepest slope of either sign.": 14 * 40,
        "That bound holds, but the plans are Δ/G apart, not just half of that.": 2 * 14 * 60,
    },
    6: Exercise(_least_cost, _samples, rtol=1e-4),
}
