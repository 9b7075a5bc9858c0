"""Replaying a period hour by hour: plan with what was known, then settle against what happened."""

import hashlib
from collections.abc import Iterator
from concurrent.futures import Executor
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mgreaders.files import PathLike
from mgtutor.base.arrays import Progress, check_count
from mgtutor.base.errors import InputError
from mgtutor.feedback import Feedback
from mgtutor.jobs.checkpoint import fingerprint
from mgtutor.jobs.run import run_jobs
from mgtutor.site.record import read_record
from mgtutor.site.replay.hours import Hour, hours
from mgtutor.site.replay.ledger import Backtest
from mgtutor.site.replay.one_hour import Row, replay_hour, replay_with_feedback, sampler_of
from mgtutor.site.replay.run import replay_site
from mgtutor.site.studies import values
from mgtutor.site.studies.description import describe
from mgtutor.site.studies.load import study_of
from mgtutor.study import Study

MAX_DAYS = 1100  # three years


def backtest(
    source: Any,
    start: date | str,
    end: date | str,
    *,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress | None = None,
    **changes: Any,
) -> Backtest:
    """Replay the days from `start` to `end` with SA, SA with feedback, and their rivals.

    Parameters
    ----------
    source
        A study file with a ``[history]`` table, or a site whose devices have a ``history``.
    start, end
        The first and last day, as YYYY-MM-DD in the table's time zone. Both are included.
    workers, executor, checkpoint
        Where the hours run and where finished ones are kept, as in `sweep`. A site's days follow
        from one another, so they run in this process.
    progress
        Called with the number of hours just finished.
    **changes
        Study keys to override, as in `load_study`.
    """
    first, last = period(start, end)
    seed = check_count(seed, "seed", 2**63, least=0)
    description = describe(source, changes)
    if description.is_metered:
        return replay_site(description, first, last, seed, checkpoint, progress)
    study = study_of(description)
    if not study.microgrid.nominal_load.any():
        raise InputError(f"{source}: the case has no load to scale the series to. Give it some.")
    record, readings = read_record(source)
    every = {_key(hour): hour for hour in hours(record, first, last)}
    jobs = {key: partial(replay_hour, study, h, seed) for key, h in every.items() if not h.skipped}
    inputs = ["backtest", _inputs(study), seed]
    run = partial(run_jobs, inputs=inputs, workers=workers, executor=executor)
    done, reused = run(jobs, checkpoint=checkpoint, progress=progress)

    # The debt is a function of the hours before, so a checkpoint need not hold it.
    settled = {key: row for key, row in done.items() if "sa_cost" in row}
    # An older checkpoint has SA's total generation, but not each unit's.
    settled |= run({key: jobs[key] for key, row in settled.items() if "sa_g" not in row}).results
    replayed = [every[key] for key in settled]
    with threadpool_limits(1):  # as in a job
        fed = list(_with_feedback(study, replayed, list(settled.values()), seed))
    done |= {key: done[key] | columns for key, columns in zip(settled, fed, strict=True)}
    rows = [done.get(key) or {"note": hour.skipped} for key, hour in every.items()]
    return Backtest.of(study, [hour.start for hour in every.values()], rows, reused, readings)


def period(start: date | str, end: date | str) -> tuple[date, date]:
    """The first and last day, checked."""
    days = []
    for name, day in {"start": start, "end": end}.items():
        try:
            days.append(date.fromisoformat(values.day(day)))
        except ValueError as error:
            raise InputError(f"{name} {error}, not {day!r:.40}.") from None
    first, last = days
    if not 0 <= (last - first).days < MAX_DAYS:
        raise InputError(
            f"The period from {first} to {last} must run forwards, for at most {MAX_DAYS:,} days. "
            "Swap the dates, or split the period."
        )
    return first, last


def _with_feedback(study: Study, replayed: list[Hour], rows: list[Row], seed: int) -> Iterator[Row]:
    """The columns of `sa_feedback`, hour after hour, from the `rows` that hold SA's plans."""
    clock = [hour.start.tz_localize(None) for hour in replayed]
    accounts = [Feedback(study.elns_limit)]  # as it stood before each hour
    known = 0  # how many hours were over when this one was planned
    for hour, start, row in zip(replayed, clock, rows, strict=True):
        noon_before = start.normalize() - pd.Timedelta(hours=12)
        while clock[known] + pd.Timedelta(hours=1) <= noon_before:
            known += 1
        x = np.append(row["sa_p0"], row["sa_g"])
        plan = study.microgrid.first_stage.plan(x, row["sa_nu"])
        columns = replay_with_feedback(study, hour, seed, plan, accounts[known], accounts[-1])
        accounts.append(accounts[-1].after(columns["sa_feedback_shed"]))
        yield columns | {"sa_feedback_debt": accounts[-1].debt}


def _key(hour: Hour) -> str:
    """The hour and a digest of its data, so that a corrected file redoes the hours it touches."""
    data = np.concatenate([[hour.day_ahead_price], hour.possible.ravel(), hour.actual.ravel()])
    digest = hashlib.sha256(data.astype("<f4").tobytes()).hexdigest()
    return f"{hour.start.isoformat()} {digest[:16]}"


def _inputs(study: Study) -> list[Any]:
    """What every hour depends on. Listed by hand, so that a new field spoils no checkpoint."""
    m = study.microgrid
    net = study.microgrid.network
    sampler = sampler_of(study)
    site: list[Any] = [m.load_bus, m.renewable_bus, m.lost_load, m.capped]
    site += [m.import_limit, m.export_limit, sampler.renewables.forecast]
    # The first checkpoints had none of these, so a study without them keeps its old fingerprint.
    is_plain = fingerprint(site) == fingerprint([None, None, 0, False, np.inf, np.inf, []])
    return [
        [study.elns_limit, sampler.wind_penetration, m.islanded, m.mw_per_unit],
        [net.reference, net.from_bus, net.to_bus, net.susceptance, net.shift, net.rating],
        [m.nominal_load, m.fixed_injection, m.generator_bus, m.g_min, m.g_max, m.redispatch_max],
        [[c.quadratic, c.linear, c.kinks, c.rises] for c in (m.generation_cost, m.redispatch_cost)],
        [m.curtailment_price, m.shedding_penalty, m.dump_price],
        *([] if is_plain else [site, sampler.nominal_load, sampler.renewables.capacity]),
    ]
