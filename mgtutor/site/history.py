"""The entries of a study that name past data: ``{ file = "meter.csv", column = "kW" }``."""

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Any

from mgreaders.series import Series, read_series
from mgreaders.series.zones import find_zone
from mgtutor.base.errors import InputError
from mgtutor.site.studies import values
from mgtutor.site.studies.keys import nearest

WINDOW_DAYS = 56
"""What may happen is learnt from this many earlier days,"""
MIN_DAYS = 14
"""and from no fewer than these."""
NEARBY_HOURS = 2
"""Hours this close on the clock count as alike. Errors at night are not those of noon."""
_SERIES_OPTIONS = list(inspect.signature(read_series).parameters)
_CHECKS = {"scale": values.number, "offset": values.number, "unit": values.power_unit}


def local_zone(name: Any) -> tzinfo:
    """The zone in which a history's days begin."""
    try:
        return find_zone(name if isinstance(name, str) else "?")
    except InputError:
        raise InputError(
            f"history.timezone {name!r:.60} is not known. Give the site's time zone by a name such "
            'as "Europe/Berlin".'
        ) from None


def check_keys(
    name: str, table: Mapping[str, Any], required: Sequence[str], optional: Sequence[str] = ()
) -> None:
    """Refuse a table that has an unknown key, or lacks a `required` one."""
    known = [*required, *optional]
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {name}.{key}. Did you mean {nearest(str(key), known)}?")
    missing = [key for key in required if key not in table]
    if missing:
        raise InputError(f"{name} lacks {', '.join(missing)}. Add what is missing.")


def check_entry(name: str, entry: Any, *, has_unit: bool = False) -> None:
    """Refuse an entry of the wrong form, before any file is read."""
    _check(name, values.history, entry)
    optional = [*_SERIES_OPTIONS, "scale", "offset"]
    if has_unit:
        optional.append("unit")
    check_keys(name, entry, ["file", "column"], optional)
    for key, check in _CHECKS.items():
        if key in entry:
            _check(f"{name}.{key}", check, entry[key])


def _check(name: str, check: values.Check, value: Any) -> None:
    try:
        check(value)
    except ValueError as error:
        raise InputError(f"{name} {error}.") from None


def read_entry(name: str, entry: Mapping[str, Any], timezone: str) -> Series:
    """The series of a checked entry, after its `scale` and `offset`."""
    options = {key: entry[key] for key in _SERIES_OPTIONS if key in entry}
    options.setdefault("timezone", timezone)
    try:
        series = read_series(**options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return replace(series, values=entry.get("scale", 1) * series.values + entry.get("offset", 0))


def how_read(name: str, entry: Mapping[str, Any], series: Series) -> str:
    """A sentence on where a series came from, and which reading of the file was taken."""
    return f"{name} is {series.name!r} in {os.path.normpath(entry['file'])}: {series.reading}."
