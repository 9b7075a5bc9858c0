"""One hour of a backtest: each method's plan, settled against what happened."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.baselines import add_reserve, plan_mean, plan_worst_case
from mgtutor.duality import HIGHEST_PRICE, capped_price
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.fast.whole_table import best_plan
from mgtutor.feedback import Feedback
from mgtutor.first_stage import Plan, planned_generation
from mgtutor.microgrid import Microgrid
from mgtutor.results.outcome import load_shed
from mgtutor.rules.reachable import least_shedding
from mgtutor.sa import solve_sa
from mgtutor.scenarios import Distributions, Scenarios
from mgtutor.site.replay.hours import Hour
from mgtutor.study import Study

Row = dict[str, Any]
_ELNS_ERROR = 0.01  # a plan that misses η by more on its own table has its ν corrected
_PAST_A_TIE = 1 + 1e-6  # where the ELNS jumps at ν, this is on the safe side
# An hour has a few hundred scenarios, whose own sampling error is far larger than this.
_SA_ACCURACY: dict[str, Any] = {"gap": 0.004, "elns_error": 0.1, "max_scenarios": 60_000}


def replay_hour(study: Study, hour: Hour, seed: int) -> Row:
    """A row of the ledger, for the methods that need nothing from the hours before."""
    m = _microgrid(study, hour)
    if m.day_ahead_price < -m.dump_price and m.dumps_without_limit:
        return {"note": "a day-ahead price below minus prices.dump allows arbitrage"}
    planned = _problem(study, m, hour)
    actual = _scenarios(study, hour, hour.actual)
    mean = plan_mean(planned)
    sa, note = plan_hour(planned, mean, _rng(hour, seed))
    row = {
        "note": note,
        "demand": actual.demand.sum(),
        "wind": actual.wind.sum(),
        "day_ahead_price": m.day_ahead_price,
        "buy_price": actual.buy_price[0],
        "sell_price": actual.sell_price[0],
        "sa_nu": sa.nu,
        "sa_g": sa.x[1:].tolist(),
    }
    plans = {
        "sa": sa,
        "mean": mean,
        "reserve": add_reserve(m, mean),
        "worst_case": plan_worst_case(planned),
    }
    for method, plan in plans.items():
        row |= _settle(method, m, plan, actual)
    return row


def replay_with_feedback(
    study: Study, hour: Hour, seed: int, plan: Plan, day_ahead: Feedback, now: Feedback
) -> Row:
    """The columns of `sa_feedback`, from SA's `plan` and the account at the two decisions."""
    m = _microgrid(study, hour)
    nu = plan.price()
    if day_ahead.debt > 0:  # real time could not avoid it, so the plan must
        dearer = replace(m, lost_load=m.lost_load + day_ahead.price(nu, m.price_scale))
        problem = _problem(study, dearer, hour)
        plan, _ = plan_hour(problem, plan, _rng(hour, seed))
    actual = _scenarios(study, hour, hour.actual)

    @cache
    def settled(price: float | None) -> Row:
        return _settle("sa_feedback", m, replace(plan, nu=price), actual)

    price = now.capped_price(nu, m.price_scale, lambda x: settled(x)["sa_feedback_shed"])
    return settled(price) | {"sa_feedback_nu": np.inf if price is None else price}


def plan_hour(study: Study, guess: Plan, rng: np.random.Generator) -> tuple[Plan, str]:
    """The saddle point of h on a study's table of scenarios, and a note.

    An operator must plan even an hour whose limit is out of reach.
    """
    m = study.microgrid
    table = study.pilot
    note = ""
    plan = best_plan(m, table, study.elns_limit, guess)
    if plan is None:
        least = least_shedding(study, table).mean()
        if least >= study.elns_limit:
            study = replace(study, elns_limit=least + study.elns_limit)
            note = "limit out of reach"
            plan = best_plan(m, table, study.elns_limit, guess)
    if plan is None:
        solution = solve_sa(study, rng, **_SA_ACCURACY)
        return solution.plan, note or ("" if solution.converged else "not converged")

    def excess(plan: Plan) -> float:
        return dispatch_real_time(m, plan, table).total_shed.mean() / study.elns_limit - 1

    miss = excess(plan)
    if (abs(miss) if plan.nu else miss) > _ELNS_ERROR:  # ELNS is steep in ν here, or even jumps
        nu = capped_price(study, plan, table, HIGHEST_PRICE * m.price_scale)  # (8)
        plan = replace(plan, nu=nu * _PAST_A_TIE)
        miss = excess(plan)
    return plan, note or ("not converged" if miss > _ELNS_ERROR else "")


def sampler_of(study: Study) -> Distributions:
    """The study's own sampler, whose means a backtest scales its series to."""
    assert isinstance(study.sampler, Distributions)  # as load_study always makes it
    return study.sampler


def _settle(method: str, m: Microgrid, plan: Plan, actual: Scenarios) -> Row:
    outcome = dispatch_real_time(m, plan, actual)
    return {
        f"{method}_p0": plan.p0,
        f"{method}_generation": planned_generation(plan),
        f"{method}_cost": m.day_ahead_cost(plan) + outcome.cost[0],
        f"{method}_shed": load_shed(m, outcome),
        f"{method}_curtailed": outcome.curtailed.sum(),
        f"{method}_dumped": outcome.dumped.sum(),
    }


def _microgrid(study: Study, hour: Hour) -> Microgrid:
    m = study.microgrid
    return replace(m, day_ahead_price=hour.day_ahead_price * m.mw_per_unit, retail=False)


def _problem(study: Study, m: Microgrid, hour: Hour) -> Study:
    return replace(study, microgrid=m).with_scenarios(_scenarios(study, hour, hour.possible))


def _scenarios(study: Study, hour: Hour, rows: Array) -> Scenarios:
    """An hour's `rows` spread over the devices, with real-time prices by the two-price rule."""
    sampler = sampler_of(study)
    mw = study.microgrid.mw_per_unit
    demand, wind = np.maximum(rows.T[:2, :, None], 0)
    turbines = sampler.wind_penetration * (wind * sampler.nominal_load[: sampler.turbines])
    own = np.minimum(wind * sampler.renewables.forecast, sampler.renewables.capacity)
    beta = hour.day_ahead_price * mw
    imbalance = beta + rows[:, 2] * mw
    buy = np.maximum(beta, imbalance)
    sell = np.minimum(beta, imbalance)
    return Scenarios(demand * sampler.nominal_load, np.hstack([turbines, own]), buy, sell)


def _rng(hour: Hour, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, *hour.start.utctimetuple()[:4]])
