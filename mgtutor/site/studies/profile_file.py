"""A profile that is a column of a file: ``{ file = "load.csv", column = "Load" }``."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from mgreaders.series import Series, read_series
from mgreaders.series.options import MissingZoneError, ReadOptions
from mgreaders.series.result import step_means
from mgreaders.series.zones import ASK, find_zone
from mgtutor.base.errors import InputError
from mgtutor.base.tables import short
from mgtutor.site.studies import values as v
from mgtutor.site.studies.keys import nearest
from mgtutor.site.studies.plain_column import read_plain_column

_SERIES = [field.name for field in fields(ReadOptions)]
_OWN_USE = 0.05  # an idle inverter or turbine draws less than this share of its peak


def read_profile(
    table: Mapping[str, Any], steps: int, minutes: float, is_power: bool
) -> tuple[list[Any], str]:
    """A value for each step, as a study file would list them, and a note on their origin."""
    table = _checked(table, is_power)
    file = table["file"]
    options = {key: table[key] for key in _SERIES if key in table}
    try:
        series, zone = _stamped(file, options)
    except InputError:
        if "start" in table or "where" in table:  # these mean a file with stamps
            raise
        plain = read_plain_column(file, options, steps, minutes)
        if not plain:
            raise
        name, values = plain
        whole = values
        when = "a row for each step"
    else:
        start = _start(table, series, zone, steps * minutes)
        length = timedelta(minutes=minutes)
        name = series.name
        whole = series.values
        values = step_means(series, start, steps, length)
        if np.isnan(values).any():
            t = np.isnan(values).argmax()
            raise InputError(
                f"{file}: values are missing in step {t + 1}, which starts at "
                f"{_show(start + int(t) * length, zone)}. The file runs {_span(series, zone)}. "
                "Fill the gap, or give another start."
            )
        when = f"from {_show(start, zone)}: {series.reading}"
    scale = table.get("scale", 1)
    offset = table.get("offset", 0)
    values = scale * values + offset
    whole = scale * whole + offset
    note = f"is {name!r} in {file}, {when}."
    if is_power and -_OWN_USE * np.nanmax(whole) <= values.min() < 0:
        note += f" Negative values, down to {short(values.min())}, are taken as 0."
        values = values.clip(0)
    # Twelve digits, so that a mean of values at a capacity is not above it.
    rounded = [float(f"{x:.12g}") for x in values]
    return [f"{x} {table['unit']}" for x in rounded] if "unit" in table else rounded, note


def _checked(table: Mapping[str, Any], is_power: bool) -> dict[str, Any]:
    checks: dict[str, v.Check] = {"start": _moment, "scale": v.number, "offset": v.number}
    if is_power:
        checks["unit"] = v.power_unit
    known = ["file", *checks, *_SERIES]
    checked = dict(table)
    for key, value in table.items():
        if key not in known:
            meant = "start" if key in ("date", "day") else nearest(str(key), known, 0.7)
            cure = f"Did you mean {meant}?" if meant else f"The keys are {', '.join(known)}."
            raise InputError(f"unknown key {key}. {cure}")
        try:
            checked[key] = checks[key](value) if key in checks else value
        except ValueError as error:
            raise InputError(f"{key} {error}, but is {value!r:.80}.") from None
    if "column" not in table or not isinstance(table.get("file"), str | os.PathLike):
        raise InputError('name a file and a column, as in { file = "day.csv", column = "Load" }.')
    return checked


def _moment(value: Any) -> datetime:
    with suppress(ValueError):
        moment = datetime.fromisoformat(str(value).strip())
        if 1700 < moment.year < 2200:  # pandas holds no other years
            return moment
    raise ValueError('must be a date such as "2024-06-01", or with a time, "2024-06-01 06:00"')


def _stamped(file: Any, options: dict[str, Any]) -> tuple[Series, str | None]:
    """The series, and the zone of the user's clock: "" for the file's own, None if unknown."""
    try:
        return read_series(file, **options), options.get("timezone")
    except MissingZoneError:
        return read_series(file, **options, timezone="UTC"), ""  # the stamps as they stand


def _start(table: dict[str, Any], series: Series, zone: str | None, minutes: float) -> datetime:
    """When the first step starts, in UTC."""
    first, last = _ends(series)
    if "start" not in table:
        covered = (last - first) / timedelta(minutes=1)
        if abs(covered - minutes) > 1e-6:
            cure = "Give a file that covers the horizon, or shorten that"
            if covered > minutes:
                cure = f'Pick a day with start = "{_show(first, zone)[:10]}", or mend [horizon]'
            raise InputError(
                f"{table['file']}: the file covers {short(covered / 60)} hours, "
                f"{_span(series, zone)}, but the horizon has {short(minutes / 60)}. {cure}."
            )
        return first
    start = table["start"]
    if start.tzinfo is None and zone is None:
        raise InputError(
            f"{table['file']}: the stamps have a time zone, but start has none. Say whose clock it "
            'is on, as in timezone = "Europe/Berlin" or "UTC".'
        )
    if start.tzinfo and zone == "":
        raise InputError(
            f"{table['file']}: start has a time zone, but the stamps have none; {ASK}."
        )
    return start.replace(tzinfo=start.tzinfo or find_zone(zone or "UTC")).astimezone(UTC)


def _ends(series: Series) -> list[datetime]:
    ends = series.stamps[0], series.stamps[-1] + series.lengths[-1]
    return [end.item().replace(tzinfo=UTC) for end in ends]


def _span(series: Series, zone: str | None) -> str:
    return "from {} to {}".format(*(_show(end, zone) for end in _ends(series)))


def _show(moment: datetime, zone: str | None) -> str:
    clock = f"{moment.astimezone(find_zone(zone or 'UTC')):%Y-%m-%d %H:%M}"
    return clock if zone == "" else f"{clock} {zone or 'UTC'}"
