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
from mgtutor.base.tables import short
from mgtutor.day.distributions import Days
from mgtutor.day.facts import day_assumptions
from mgtutor.jobs.run import in_turn
from mgtutor.results.assumptions import Assumptions
from mgtutor.scenarios import Scenarios
from mgtutor.site.replay.ledger import Backtest
from mgtutor.site.replay.one_day import LEAD, Carried, entries, happened, replay_day
from mgtutor.site.studies.description import Description
from mgtutor.site.studies.load import typed_study
from mgtutor.site.studies.metered import MeteredSite

_LEARNT = ("load", "renewable", "day-ahead", "real-time", "persistence", "the value of its last")


def replay_site(
    said: Description,
    first: date,
    last: date,
    seed: int,
    checkpoint: PathLike | None,
    progress: Progress | None,
) -> Backtest:
    """`backtest` for a site with meters."""
    if said.given.get("date"):
        raise said.fault("date", "a backtest plans every day from start to end. Leave date out.")
    said.given["case"] = said.case()  # read once, and known by its data
    inputs = ["replay", first.isoformat(), seed, _settings(said)]
    site = MeteredSite(said, first, last, first - LEAD, typed_study)
    every = site.meters.rows(first, last)
    hours = site.usual.hours
    if all(skipped := site.skipped(every)):
        fault = f"there are no data from {first} to {last}. {site.meters.spans}"
        raise said.fault("history", f"{fault} Choose among those days.")

    # A key covers all data up to its day, so a corrected reading redoes the days from there on.
    used = np.arange(site.window(first - LEAD)[0], every[-1] + 1)
    digest = hashlib.sha256(_data(site, used[: -len(every)]))
    carried = Carried()
    days = []
    kept = []
    seen = []
    reused = 0.0
    with in_turn(inputs, checkpoint) as run:
        for today in (first + timedelta(n) for n in range((last - first).days + 1)):
            rows, steps, actual = happened(site, today, seed)
            digest.update(_data(site, rows))
            key = f"{today} {digest.hexdigest()[:16]}"
            if actual:
                found, was_saved = run(key, partial(replay_day, site, today, seed, carried))
                carried = Carried(**found["carried"])
                reused = reused + was_saved * len(steps)
                days.append(pd.DataFrame(found["columns"]))
                kept.append(rows[steps])
                seen.append(actual)
            if progress:
                progress(round(hours * len(rows)))
        rows = np.concatenate(kept)
        actual = Scenarios.join(seen)
        bound = {}
        if site.usual.battery.name:
            bound, _ = run(f"foresight {key}", partial(_foresight, site, rows, actual))

    ledger = pd.concat(days, ignore_index=True).assign(**bound)
    facts = {"demand": actual.demand.sum(1), "wind": actual.wind.sum(1)}
    facts |= {"day_ahead_price": site.beta[rows], "buy_price": actual.buy_price}
    facts |= {"sell_price": actual.sell_price}
    for place, (name, values) in enumerate(facts.items(), 1):
        ledger.insert(place, name, values)
    ledger = ledger.set_index(rows).reindex(every).fillna({"note": pd.Series(skipped, every)})
    assumed = _assumptions(site, used, ledger)
    ledger = ledger.set_index(site.meters.start[every])
    limit = site.usual.elns_limit
    return Backtest(
        ledger, limit, assumed.units.power, round(hours * reused), hours, assumed=assumed
    )


def _settings(said: Description) -> dict[str, Any]:
    """What was given, but for the series. They are known by their values, wherever they lie."""
    tables = {kind: said.given[kind] for kind in said.given.keys() & {"load", "renewable"}}
    return said.given | {
        kind: [{key: "history" in key or x for key, x in table.items()} for table in listed]
        for kind, listed in tables.items()
    }


def _data(site: MeteredSite, rows: IntArray) -> bytes:
    values = [site.meters.slot[rows], *(x[rows] for x in site.meters.values.values())]
    return np.nan_to_num(np.array(values, "<f4"), nan=-np.inf).tobytes()


def _foresight(site: MeteredSite, rows: IntArray, actual: Scenarios) -> dict[str, list[float]]:
    """The columns of perfect foresight, for which the whole period is one long day."""
    from mgtutor.day.foresight import foresee  # cvxpy is slow to import

    usual = site.usual
    grids = site.microgrids(site.meters.slot[rows], site.beta[rows])
    steps = tuple(replace(usual.steps[0], microgrid=m) for m in grids)
    day = replace(usual, steps=steps, battery=replace(usual.battery, final_value=0.0))
    run = foresee(day, Days(actual.chunks(1)), 0.0, promise=True)
    found = [
        entries(day, t, run.plan[t], seen, run.outcomes[t], run.level[0, t + 1])
        for t, seen in enumerate(run.days.steps)
    ]
    return {f"perfect_foresight_{name}": [x[name] for x in found] for name in found[0]}


def _assumptions(site: MeteredSite, used: IntArray, ledger: pd.DataFrame) -> Assumptions:
    """The site's own, with the period's means in place of those of its first days."""
    usual = day_assumptions(site.usual)
    means = ledger[["demand", "wind", "day_ahead_price"]].mean()
    figures = dict(zip(["load", "renewables", "day_ahead_price"], map(float, means), strict=True))
    share = site.usual.elns_limit / figures["load"] if figures["load"] else None
    units = usual.units
    items = {k: x for k, x in usual.items.items() if not k.startswith(_LEARNT)}
    items["ELNS limit η"] = limit = items["ELNS limit η"].partition(", which")[0]
    happened = {
        "mean load": f"{short(figures['load'])} {units.power}",
        "mean renewable output": f"{short(figures['renewables'])} {units.power}",
        "mean day-ahead price": f"{short(figures['day_ahead_price'])} {units.price}",
    }
    summary = "; ".join(f"{item} {text}" for item, text in happened.items())
    notes = [*usual.notes, *site.notes(used)]
    notes += ["Plans allow for outages, but the replay has none."] * bool(
        site.laws[0].outage_chance
    )
    return replace(
        usual,
        items=happened | items,
        figures=usual.figures | figures | {"elns_limit_share": share},
        summary=usual.summary.partition("\n")[0] + f"\n{summary}; ELNS limit {limit}.",
        notes=tuple(notes),
    )
