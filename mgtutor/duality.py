"""Dual decomposition at a fixed plan: the dual function (7) and the search (8) for ν."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from scipy.optimize import brentq

from mgtutor.base.errors import UnreachableLimitError
from mgtutor.base.tables import number
from mgtutor.fast.dispatch import dispatch_real_time, observe
from mgtutor.first_stage import Plan, check_no_allowance
from mgtutor.microgrid import check_feasible
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study

HIGHEST_PRICE = 1e6
"""A ν of this many typical prices that does not meet the limit is taken to mean that none does."""


def dual_function(study: Study, plan: Plan, scenarios: Scenarios) -> float:
    """D(ν; p0, g) of (7), at the plan's own ν, with the mean over `scenarios` for E."""
    check_feasible(study.microgrid, plan)
    check_no_allowance(plan)
    nu = plan.price()
    outcome = dispatch_real_time(study.microgrid, plan, scenarios)
    return float(outcome.cost.mean() + nu * (outcome.total_shed.mean() - study.elns_limit))


def saddle_function(study: Study, plan: Plan, scenarios: Scenarios) -> float:
    """h(ν, p0, g) of (10): the day-ahead cost plus the dual function."""
    return dual_function(study, plan, scenarios) + study.microgrid.day_ahead_cost(plan)


def price_of_reliability(study: Study, plan: Plan, scenarios: Scenarios) -> float:
    """The ν that maximises the dual function at the plan's (p0, g): problem (8).

    The slope of D is ELNS − η, which falls as ν rises. So the answer is 0 if the limit holds with
    no price, and otherwise the ν at which the ELNS over `scenarios` equals η.

    Raises
    ------
    UnreachableLimitError
        If this (p0, g) sheds more than η however high ν is.
    """
    check_feasible(study.microgrid, plan)
    check_no_allowance(plan)
    cap = HIGHEST_PRICE * study.microgrid.price_scale
    nu = capped_price(study, plan, scenarios, cap)
    if nu == cap:
        least = dispatch_real_time(study.microgrid, replace(plan, nu=None), scenarios).total_shed
        raise UnreachableLimitError(
            f"{study.name}: at this plan no price meets elns_limit ({study.elns_limit:g}); "
            f"the least ELNS is {number(least.mean())}. Plan more generation."
        )
    return nu


def capped_price(study: Study, plan: Plan, scenarios: Scenarios, cap: float) -> float:
    """Problem (8) with ν ≤ `cap`."""
    m = study.microgrid
    n = len(scenarios)

    def slope(nu: float) -> float:
        nonlocal scenarios
        shed = observe(m, replace(plan, nu=nu), scenarios.chunks(study.chunk_size)).shed
        excess = float(shed.sum()) / n - study.elns_limit
        if excess > 0:  # the answer is higher, and what sheds nothing now will shed nothing there
            scenarios = scenarios[shed > 0]
        return excess

    return least_price(slope, plan.nu or 0, m.price_scale, cap)


def least_price(excess: Callable[[float], float], guess: float, scale: float, cap: float) -> float:
    """The least ν in [0, `cap`] at which a falling `excess` is at most 0, or else `cap`."""
    excess = cache(excess)
    # Raise the price until it is high enough.
    low = min(max(guess, scale), cap)
    high = low
    while excess(high) > 0:
        if high == cap:
            return cap
        low = high
        high = min(4 * high, cap)
    # Find a price that is too low, the nearest first, and then the root between the two.
    for below in (low, 0.8 * high, min(scale, high / 2), 0.0):
        if excess(below) > 0:
            return brentq(excess, below, high, xtol=1e-8 * high)
    return 0.0
