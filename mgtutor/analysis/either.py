"""The public functions that take an hour or a day, and pass it to the code for that."""

import inspect
from collections.abc import Callable
from functools import wraps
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


def _either(hour: Callable[..., Any], day: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(hour, assigned=("__name__", "__qualname__", "__doc__"))
    def function(*args: Any, **options: Any) -> Any:
        given = inspect.signature(hour).bind(*args, **options).arguments
        if not isinstance(study := given.pop("study"), Day):
            if isinstance(given.get("plan"), DayPlan):
                raise InputError("This plan is for a day. For its step t, give plan[t].")
            return hour(study, **given)
        given = {name: x for name, x in given.items() if x is not None or name == "seed"}
        for name in sorted(given.keys() - inspect.signature(day).parameters.keys()):
            raise InputError(f"{name} has no meaning for a day yet. Leave it out.")
        return day(study, **given)

    return function


solve_sa = _either(sa.solve_sa, solve_day)
evaluate = _either(evaluation.evaluate, evaluate_day)
compare = _either(comparison.compare, compare_day)
assumptions = _either(assumed.assumptions, day_assumptions)
