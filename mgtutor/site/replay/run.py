"""A period, day after day. Each starts from what the last one left, so there are no workers."""

import hashlib
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mgreaders.files import PathLike
from mgtutor.base.arrays import IntArray, Progress
from mgtutor.day.distributions import Days
from mgtutor.day.facts import day_assumptions
from mgtutor.jobs.run import in_turn
from mgtutor.results.assumptions import Assumptions, with_facts
from mgtutor.results.facts import Amount, Fact
from mgtutor.scenarios import Scenarios
from mgtutor.site.replay.ledger import Backtest
from mgtutor.site.replay.one_day import LEAD, columns_of, entries, replay_day, what_happened
from mgtutor.site.replay.state import Midnight
from mgtutor.site.studies.description import Description
from mgtutor.site.studies.load import typed_study
from mgtutor.site.studies.metered import MeteredSite
from mgtutor.study import Study

# The facts that each day of a replay learns anew, so that none holds for the whole period.
_LEARNT = {"load", "named_load", "renewables", "named_renewable", "persistence"}
_LEARNT |= {"day_ahead", "buy", "sell", "final_value"}


def replay_site(
    description: Description,
    first: date,
    last: date,
    seed: int,
    checkpoint: PathLike | None,
    progress: Progress | None,
) -> Backtest:
    """`backtest` for a site with meters."""
    if description.given.get("date"):
        fault = "a backtest plans every day from start to end. Leave date out."
        raise description.fault("date", fault)
    description.given["case"] = description.case()  # read once, and known by its data
    inputs = ["replay", first.isoformat(), seed, _settings(description)]
    site = MeteredSite(description, first, last, first - LEAD, typed_study)
    hours = site.usual.hours
    period = site.meters.rows(first, last)
    if all(site.skipped(period)):
        fault = f"there are no data from {first} to {last}. {site.meters.spans}"
        raise description.fault("history", f"{fault} Choose among those days.")

    # A day's key covers all data up to it, so a corrected reading redoes the days from there on.
    history = np.arange(site.window(first - LEAD)[0], period[0])
    digest = hashlib.sha256(_data(site, history))

    midnight = Midnight()
    days = []
    rows: list[int] = []  # of the meters, for each step that was replayed
    steps: list[Scenarios] = []  # and what happened in it
    reused_steps = 0
    with in_turn(inputs, checkpoint) as run:
        for number in range((last - first).days + 1):
            actual = what_happened(site, first + timedelta(number), seed)
            digest.update(_data(site, actual.rows))
            key = f"{actual.date} {digest.hexdigest()[:16]}"
            if actual.seen:
                found, was_saved = run(key, partial(replay_day, site, actual, seed, midnight))
                midnight = Midnight(**found["carried"])
                days.append(pd.DataFrame(found["columns"]))
                rows.extend(actual.rows[list(actual.seen)])
                steps.extend(actual.seen.values())
                if was_saved:
                    reused_steps += len(actual.seen)
            if progress:
                progress(round(hours * len(actual.rows)))
        results = pd.concat(days, ignore_index=True)
        if site.usual.battery.name:
            bound, _ = run(f"foresight {key}", partial(_foresight, site, np.array(rows), steps))
            results = results.assign(**bound)

    ledger = _ledger(site, period, np.array(rows), Scenarios.join(steps), results)
    return Backtest(
        ledger,
        elns_limit=site.usual.elns_limit,
        power_unit=site.usual.units.power,
        reused=round(hours * reused_steps),
        step_hours=hours,
        assumed=_assumptions(site, np.append(history, period), ledger),
    )


def _settings(description: Description) -> dict[str, Any]:
    """What was given, but for the series. They are known by their values, wherever they lie."""
    settings = dict(description.given)
    for kind in settings.keys() & {"load", "renewable"}:
        settings[kind] = [
            {key: True if "history" in key else value for key, value in device.items()}
            for device in settings[kind]
        ]
    return settings


def _data(site: MeteredSite, rows: IntArray) -> bytes:
    """The readings in some `rows`, as bytes that are the same on any machine."""
    values = [site.meters.slot[rows], *(series[rows] for series in site.meters.values.values())]
    return np.nan_to_num(np.array(values, "<f4"), nan=-np.inf).tobytes()


def _foresight(site: MeteredSite, rows: IntArray, seen: list[Scenarios]) -> dict[str, list[float]]:
    """The columns of perfect foresight, for which the whole period is one long day."""
    from mgtutor.day.foresight import foresee  # cvxpy is slow to import

    usual = site.usual
    microgrids = site.microgrids(site.meters.slot[rows], site.beta[rows])
    steps = tuple(Study(each, usual.steps[0].sampler, usual.elns_limit) for each in microgrids)
    day = replace(usual, steps=steps, battery=replace(usual.battery, final_value=0.0))
    run = foresee(day, Days(seen), nu=0.0, promise=True)
    found = [
        entries(day, t, run.plan[t], seen[t], run.outcomes[t], run.level[0, t + 1])
        for t in range(len(seen))
    ]
    return columns_of("perfect_foresight", found)


def _ledger(
    site: MeteredSite, period: IntArray, rows: IntArray, seen: Scenarios, results: pd.DataFrame
) -> pd.DataFrame:
    """A row for each step of the `period`. Those that are not among the `rows` have only a note."""
    happened = {
        "note": results["note"],
        "demand": seen.demand.sum(1),
        "wind": seen.wind.sum(1),
        "day_ahead_price": site.beta[rows],
        "buy_price": seen.buy_price,
        "sell_price": seen.sell_price,
    }
    ledger = pd.DataFrame(happened).join(results.drop(columns="note"))
    ledger = ledger.set_index(rows).reindex(period)
    ledger = ledger.fillna({"note": pd.Series(site.skipped(period), index=period)})
    return ledger.set_index(site.meters.start[period])


def _assumptions(site: MeteredSite, rows: IntArray, ledger: pd.DataFrame) -> Assumptions:
    """The site's own, with the period's means in place of those of its first days."""
    usual = day_assumptions(site.usual)
    load = float(ledger["demand"].mean())
    wind = float(ledger["wind"].mean())
    beta = float(ledger["day_ahead_price"].mean())
    facts = [
        Fact("mean_load", {"size": Amount(load, load, usual.units.power)}),
        Fact("mean_renewables", {"size": Amount(wind, wind, usual.units.power)}),
        Fact("mean_day_ahead", {"size": Amount(beta, beta, usual.units.price)}),
    ]
    # The limit's share is of the first days' load.
    facts += [fact.without("share") for fact in usual.facts if fact.key not in _LEARNT]
    share = site.usual.elns_limit / load if load else None
    assumed = with_facts(
        usual, facts, load=load, renewables=wind, day_ahead_price=beta, elns_limit_share=share
    )
    notes = [*usual.notes, *site.notes(rows)]
    if site.usual.distributions.outages.chance:
        notes.append("Plans allow for outages, but the replay has none.")
    return replace(assumed, notes=tuple(notes))
