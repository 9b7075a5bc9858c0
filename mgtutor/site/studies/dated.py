"""A date of a site with meters, as a `Day` that is learnt from earlier ones.

Plans touch the record only here, so this alone must not look ahead. Of the day itself it takes the
forecasts and the day-ahead prices.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from mgtutor.base.arrays import Array, IntArray
from mgtutor.day.learnt import Learnt, LearntStep, autocorrelation, cross_correlations, quantiles
from mgtutor.day.model import Day
from mgtutor.day.plans import plan_at
from mgtutor.day.resolution import resolution_of
from mgtutor.microgrid import Microgrid
from mgtutor.scenarios import SobolPoints
from mgtutor.site.history import MIN_DAYS, NEARBY_HOURS
from mgtutor.site.meters import BETA
from mgtutor.site.studies.description import Description
from mgtutor.site.studies.metered import MeteredSite
from mgtutor.storage import backward_pass
from mgtutor.study import Study

PRICE_DAYS = 7
"""A day-ahead price that is not known yet is its mean over so many days."""
_PRICE_PERSISTENCE = 0.9  # after an hour, so that tonight's surprise has faded by the morning
_LATER_DAYS = 2  # that the value of the last level looks ahead


def load_date(description: Description, build: Callable[[Description], Day]) -> Day:
    """The study's ``date``, from all the history before it."""
    day = date.fromisoformat(description.given["date"])
    known = day - timedelta(1)
    site = MeteredSite(description, day, day, known, build)
    found = dated_day(site, day, known)
    rows = site.meters.rows(day, day)
    window = site.window(known)
    ends = site.meters.day[window[[0, -1]]]
    notes = [f"{day} is learnt from the days from {ends[0]} to {ends[1]}.", *site.notes(window)]
    for key, values in site.meters.values.items():
        if (key == BETA or "forecast" in key) and np.isnan(values[rows]).any():
            notes.append(
                f"{site.meters.labels[key]} lacks values for {day}. Earlier days stand in."
            )
    if found.duration != 24:
        notes.append(f"The day has {found.duration:g} hours. Times are counted from midnight.")
    return replace(found, name=f"{found.name} on {day}", notes=(*found.notes, *notes))


def dated_day(site: MeteredSite, day: date, known: date) -> Day:
    """The `day`, as the history up to the end of the day `known` foretells it."""
    meters = site.meters
    usual = site.usual
    rows = meters.rows(day, day)
    window = site.window(known)
    slots = meters.slot[rows]
    past = meters.by_day(window, site.power)
    typical = quantiles(past)

    # Where a forecast was given, it is its errors that are learnt.
    errors = meters.by_day(window, site.power - site.forecast)
    trusted = np.isfinite(errors).any(1).sum(0) >= MIN_DAYS
    given = trusted & np.isfinite(site.forecast[rows])
    around = site.forecast[rows, :, None] + quantiles(errors)[slots]
    table = np.where(given[..., None], around, typical[slots])
    mostly_given = given.mean(0) >= 0.5
    errors = np.where(mostly_given, errors, past)

    recent = np.nanmean(meters.by_day(site.window(known, PRICE_DAYS), site.beta), 0)[:, 0]
    beta = np.where(np.isnan(site.beta[rows]), recent[slots], site.beta[rows])
    beta = np.maximum(beta, site.lowest_price)
    ranges = np.stack(site.ranges(slots, beta), 1)
    spreads: tuple[Array, ...] = ()
    if site.spread is not None:
        spreads = _spreads(meters.by_day(window, site.spread)[..., 0], slots, usual.hours)
        buy_markup = [spread.clip(min=0).mean() for spread in spreads]
        sell_markup = [spread.clip(max=0).mean() for spread in spreads]
        ranges = ranges + np.column_stack([buy_markup, sell_markup])[..., None]
    today = _day(site, site.microgrids(slots, beta), ranges, table, errors, spreads)
    if not usual.battery.energy or "final_value" in site.description.given["battery"][0]:
        return today

    # Tomorrow's prices lie halfway between the recent ones and today's, with no jump at midnight.
    later = recent.copy()
    later[slots] = (recent[slots] + beta) / 2
    fading = _PRICE_PERSISTENCE ** (usual.hours * np.arange(1, len(later) + 1))
    later += (beta[-1] - later[-1]) * fading
    prices = _final_prices(site, np.maximum(later, site.lowest_price), typical, past)
    battery = replace(usual.battery, final_value=float(prices.mean()), final_prices=tuple(prices))
    return replace(today, battery=battery)


def _spreads(past: Array, slots: IntArray, hours: float) -> tuple[Array, ...]:
    """For each slot, the sorted values at nearby times of the `past` days."""
    reach = round(NEARBY_HOURS / hours)
    nearby = (past.take(range(k - reach, k + reach + 1), 1, mode="wrap") for k in slots)
    return tuple(np.sort(x[np.isfinite(x)]) for x in nearby)


def _day(
    site: MeteredSite,
    grids: list[Microgrid],
    ranges: Array,
    table: Array,
    errors: Array,
    spreads: tuple[Array, ...] = (),
) -> Day:
    """A day with this `table` of quantiles, whose errors hang together as past `errors` did.

    `ranges` holds those of the buy and the sell price, (steps, 2, 2).
    """
    usual = site.usual
    sign = np.where(np.arange(table.shape[1]) < site.loads, 1.0, -1.0)
    rho = autocorrelation(errors, sign, usual.hours)
    typed = site.samplers[0]
    learnt = Learnt(
        steps=tuple(
            replace(typed, buy=tuple(buy), sell=tuple(sell)) for buy, sell in ranges.tolist()
        ),
        correlation=rho,
        repair=usual.distributions.repair,
        quantiles=table.clip(0, site.capacity[:, None]),
        correlations=cross_correlations(errors),
        beta=np.array([m.day_ahead_price for m in grids]),
        spreads=spreads,
    )
    steps = (Study(m, LearntStep(learnt, t), usual.elns_limit) for t, m in enumerate(grids))
    return replace(usual, steps=tuple(steps), persistence=rho ** (1 / usual.hours), learnt=learnt)


def _final_prices(site: MeteredSite, beta: Array, table: Array, past: Array) -> Array:
    """The price of stored energy at midnight: a backward pass over days that are like the past.

    Those days have no plan yet, so all their power comes at its day-ahead cost. The dearest of
    those costs stands in for their ν.
    """
    m = site.usual.plant
    m = replace(m, redispatch_max=m.g_max - m.g_min, redispatch_cost=m.generation_cost)
    slots = np.arange(-1, len(beta))  # w[0] is at the end of a step, so one comes before midnight
    ranges = np.broadcast_to(beta[slots, None, None], (len(slots), 2, 2))
    day = _day(site, [m] * len(slots), ranges, table[slots], past)
    nu = max(m.generation_cost.marginal(m.g_max).max(initial=0), 0 if m.islanded else beta.max())
    plan = plan_at(day, day.first_stage.least_supply, nu)
    resolution = resolution_of(day)

    # Tonight's state is not known yet, so each counts by its chance in the long run.
    chain = day.chain
    down = day.distributions.outages.chance
    chances = np.kron([1 - down, down][: chain.sides], np.exp(-(chain.nodes**2) / 2))
    points = SobolPoints(chain.dimension, np.random.default_rng(0))
    for _ in range(_LATER_DAYS):
        uniform = points.draw(resolution.scenarios // 2).T  # a guess at tomorrow needs fewer
        w = backward_pass(day, plan, uniform, resolution.slices).w[0]
        prices = np.average(w, 0, chances)
        day = replace(day, battery=replace(day.battery, final_prices=tuple(prices)))
    return prices
