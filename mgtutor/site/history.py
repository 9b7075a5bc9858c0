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
from mgtutor.site.studies import values as v
from mgtutor.site.studies.keys import nearest

WINDOW_DAYS = 56
"""What may happen is learnt from this many earlier days,"""
MIN_DAYS = 14
"""and from no fewer than these."""
NEARBY_HOURS = 2
"""Hours this close on the clock count as alike. Errors at night are not those of noon."""
_OPTIONS = list(inspect.signature(read_series).parameters)


def local_zone(name: Any) -> tzinfo:
    """The zone in which a history's days begin."""
    try:
        return find_zone(name if isinstance(name, str) else "?")
    except InputError:
        raise InputError(
            f"history.timezone {name!r:.60} is not known. Give the site's time zone by a name such "
            'as "Europe/Berlin".'
        ) from None


def check_keys(name: str, table: Mapping[str, Any], keys: Sequence[str], needed: int) -> None:
    """Refuse a key that is not in `keys`, or the lack of one of the first `needed`."""
    for key in table:
        if key not in keys:
            raise InputError(f"unknown key {name}.{key}. Did you mean {nearest(str(key), keys)}?")
    if missing := [key for key in keys[:needed] if key not in table]:
        raise InputError(f"{name} lacks {', '.join(missing)}. Add what is missing.")


def check_entry(name: str, entry: Any, more: Sequence[str] = ()) -> None:
    """Refuse an entry of the wrong form, before any file is read."""
    part = name
    try:
        check_keys(name, v.history(entry), [*_OPTIONS, "scale", "offset", *more], needed=2)
        for key, check in {"scale": v.number, "offset": v.number, "unit": v.power_unit}.items():
            if key in entry:
                part = f"{name}.{key}"
                check(entry[key])
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{part} {error}.") from None


def read_entry(name: str, entry: Mapping[str, Any], timezone: str) -> Series:
    """The series of a checked entry, after its `scale` and `offset`."""
    options: dict[str, Any] = {key: entry[key] for key in _OPTIONS if key in entry}
    options.setdefault("timezone", timezone)
    try:
        series = read_series(**options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return replace(series, values=entry.get("scale", 1) * series.values + entry.get("offset", 0))


def how_read(name: str, entry: Mapping[str, Any], series: Series) -> str:
    """A sentence on where a series came from, and which reading of the file was taken."""
    return f"{name} is {series.name!r} in {os.path.normpath(entry['file'])}: {series.reading}."
