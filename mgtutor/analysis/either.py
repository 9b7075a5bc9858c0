"""The public functions that take an hour or a day, and pass it to the code for that.

Each shows the signature and the docstring of the function for an hour.
"""

from functools import partial, wraps
from typing import Any

from mgtutor import evaluation, sa
from mgtutor.analysis import comparison
from mgtutor.analysis.days.comparison import compare_day
from mgtutor.analysis.days.evaluation import evaluate_day
from mgtutor.base.errors import InputError
from mgtutor.day.facts import day_assumptions
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan
from mgtutor.day.rules.solve import solve_day
from mgtutor.results import assumptions as assumed

_ONLY_FOR_AN_HOUR = ("batch", "epsilon", "iterations", "mu", "start", "steps", "stop")
_NOT_FOR_A_DAY = "{} has no meaning for a day yet. Leave it out."
_documented_as = partial(wraps, assigned=["__doc__"])


@_documented_as(sa.solve_sa)
def solve_sa(study: Any, *args: Any, **options: Any) -> Any:
    if not isinstance(study, Day):
        return sa.solve_sa(study, *args, **options)
    # None leaves an option out, but as a seed it asks for fresh randomness.
    options = {name: x for name, x in options.items() if x is not None or name == "seed"}
    for name in _ONLY_FOR_AN_HOUR:
        if name in options:
            raise InputError(_NOT_FOR_A_DAY.format(name))
    return solve_day(study, *args, **options)


@_documented_as(evaluation.evaluate)
def evaluate(study: Any, plan: Any, *args: Any, **options: Any) -> Any:
    if isinstance(study, Day):
        return evaluate_day(study, plan, *args, **options)
    if isinstance(plan, DayPlan):
        raise InputError("This plan is for a day. For its step t, give plan[t].")
    return evaluation.evaluate(study, plan, *args, **options)


@_documented_as(comparison.compare)
def compare(study: Any, *args: Any, **options: Any) -> Any:
    function = compare_day if isinstance(study, Day) else comparison.compare
    return function(study, *args, **options)


@_documented_as(assumed.assumptions)
def assumptions(study: Any, scenarios: Any = None) -> Any:
    if not isinstance(study, Day):
        return assumed.assumptions(study, scenarios)
    if scenarios is not None:
        raise InputError(_NOT_FOR_A_DAY.format("scenarios"))
    return day_assumptions(study)
