"""Time zones and offsets, as options, headers and stamps spell them."""

import math
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from mgreaders.errors import InputError
from mgreaders.series.names import words
from mgreaders.series.options import give, quote
from mgreaders.series.spelling import HOUR, MINUTE

ASK = give("timezone", "Europe/Berlin", "UTC", "UTC+01:00")

_HOURS_AHEAD = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7,
    "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11, "acst": 9.5, "acdt": 10.5, "awst": 8,
    "nzst": 12, "nzdt": 13, "jst": 9,
}  # fmt: skip
# Words that name a clock with its summer time.
_CLOCKS = {
    "cet cest|mez mesz": "Europe/Brussels",
    "eet eest": "Europe/Athens",
    "wet west": "Europe/Lisbon",
    "gmt bst": "Europe/London",
    "ept|est edt|eastern prevailing": "America/New_York",
    "cpt|cst cdt|central prevailing": "America/Chicago",
    "mpt|mst mdt": "America/Denver",
    "ppt|pst pdt|pacific prevailing": "America/Los_Angeles",
}
AMBIGUOUS = {"cet": "Europe/Brussels", "mez": "Europe/Brussels", "eet": "Europe/Athens"}
"""Names of winter time that are also used for the clock all year."""

_OFFSET = r"([-+−])(\d\d?):?([0-5]\d)?"
_LARGEST_OFFSET = 14 * HOUR  # of any zone on earth


def offset(label: str, given: tzinfo | None = None) -> float:
    """Seconds ahead of UTC, or NaN if `label` is neither an offset nor a known abbreviation.

    >>> offset("EDT"), offset("UTC+05:30")
    (-14400.0, 19800.0)
    """
    label = label.lower().replace(" ", "")
    found = re.fullmatch(rf"(?:utc|gmt)?{_OFFSET}", label)
    if found:
        sign, hours, minutes = found.groups("0")
        seconds = float(hours) * HOUR + float(minutes) * MINUTE
        if seconds > _LARGEST_OFFSET:
            return math.nan
        return seconds if sign == "+" else -seconds
    if given:  # CST is one thing in Chicago and another in Shanghai
        for moment in _january_and_july(given):
            if str(moment.tzname()).lower() == label:
                return _seconds_ahead(moment)
    return float(_HOURS_AHEAD.get(label, math.nan) * HOUR)


def is_offset(label: str, given: tzinfo | None = None) -> bool:
    """Whether `offset` knows this label."""
    return not math.isnan(offset(label, given))


def fixed_zone(seconds: float) -> tzinfo:
    """The zone that is this far ahead of UTC all year."""
    return timezone(timedelta(seconds=seconds))


def seasonal_offsets(zone: tzinfo) -> list[float]:
    """How many seconds the zone is ahead of UTC in January, and in July."""
    return [_seconds_ahead(moment) for moment in _january_and_july(zone)]


def find_zone(name: str) -> tzinfo:
    """The zone with this name from the tz database, or with this fixed offset."""
    plain = name.strip().lower().replace(" ", "_")
    if plain in ("utc", "gmt", "z") or re.fullmatch(rf"(?:utc|gmt)?_?{_OFFSET}", plain):
        if is_offset(name):
            return fixed_zone(offset(name))
    elif plain in _known():
        return ZoneInfo(_known()[plain])
    else:
        stated = stated_zone(name)
        if stated:
            return stated
    near = [zone for zone in _known() if zone.endswith(f"/{plain}")]
    near = near or get_close_matches(plain, _known(), n=1, cutoff=0.8)
    cure = f"did you mean {_known()[near[0]]}?" if near else f"{ASK}."
    raise InputError(f"timezone {quote(name)} is not known; {cure}")


def stated_zone(text: str) -> tzinfo | None:
    """The zone that a column's name states unambiguously."""
    for name in re.findall(r"[A-Za-z]+/[\w/]+", text):
        if name.lower() in _known():
            return ZoneInfo(_known()[name.lower()])
    for pattern, name in _CLOCKS.items():
        if re.search(rf"\b(?:{pattern})\b", words(text)):
            return ZoneInfo(name)
    found = re.search(rf"(?:utc|gmt) ?{_OFFSET}", text, re.I)
    if found:
        return fixed_zone(offset(found[0])) if is_offset(found[0]) else None
    if re.search(r"(?:\b|time|date|hour)(?:utc|gmt)(?:\b|time|date)", words(text)):
        return UTC
    return None


def zone_in_title(title: str, column: str) -> tzinfo | None:
    """The zone in a remark such as "time in UTC" or "Time zone: UTC"."""
    for subject in (rf"{re.escape(column)} in", r"time ?zone|zeitzone|all times(?: are)?(?: in)?"):
        found = re.search(rf"(?<![\w-])(?:{subject})[:= ]+(\S+(?: ?[-+]\d[\d:]*)?)", title, re.I)
        if found:
            return stated_zone(found[1])
    return None


def _january_and_july(zone: tzinfo) -> list[datetime]:
    return [datetime(2024, month, 15, tzinfo=zone) for month in (1, 7)]


def _seconds_ahead(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()


@cache
def _known() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}
