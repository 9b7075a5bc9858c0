"""Time zones and offsets, as options, headers and stamps spell them."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from mgreaders.errors import InputError
from mgreaders.series.names import words
from mgreaders.series.options import give, quote

ASK = give("timezone", "Europe/Berlin", "UTC", "UTC+01:00")

_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7,
    "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11, "acst": 9.5, "acdt": 10.5, "awst": 8,
    "nzst": 12, "nzdt": 13, "jst": 9,
}  # fmt: skip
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
LOOSE = {"cet": "Europe/Brussels", "mez": "Europe/Brussels", "eet": "Europe/Athens"}
"""Names of winter time that are also used for the clock all year."""

_OFFSET = r"([-+−])(\d\d?):?([0-5]\d)?"


def offset(label: str, given: tzinfo | None = None) -> float:
    """Seconds ahead of UTC, or NaN if `label` is neither an offset nor a known abbreviation.

    >>> offset("EDT"), offset("UTC+05:30")
    (-14400.0, 19800.0)
    """
    label = label.lower().replace(" ", "")
    if found := re.fullmatch(rf"(?:utc|gmt)?{_OFFSET}", label):
        seconds = int(found[2]) * 3600.0 + int(found[3] or 0) * 60
        return float("nan") if seconds > 14 * 3600 else seconds * (1 if found[1] == "+" else -1)
    for month in (1, 7) if given else ():  # CST is one thing in Chicago and another in Shanghai
        moment = datetime(2024, month, 15, tzinfo=given)
        if str(moment.tzname()).lower() == label:
            return (moment.utcoffset() or timedelta()).total_seconds()
    return _HOURS.get(label, float("nan")) * 3600.0


def find_zone(name: str) -> tzinfo:
    """The zone with this name from the tz database, or with this fixed offset."""
    plain = name.strip().lower().replace(" ", "_")
    if plain in ("utc", "gmt", "z") or re.fullmatch(rf"(?:utc|gmt)?_?{_OFFSET}", plain):
        if abs(seconds := offset(name)) >= 0:
            return timezone(timedelta(seconds=seconds))
    elif plain in _known():
        return ZoneInfo(_known()[plain])
    elif zone := stated_zone(name):
        return zone
    near = [zone for zone in _known() if zone.endswith(f"/{plain}")]
    near = near or get_close_matches(plain, _known(), 1, 0.8)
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
    if found := re.search(rf"(?:utc|gmt) ?{_OFFSET}", text, re.I):
        return timezone(timedelta(seconds=s)) if abs(s := offset(found[0])) >= 0 else None
    return (
        timezone(timedelta())
        if re.search(r"(?:\b|time|date|hour)(?:utc|gmt)(?:\b|time|date)", words(text))
        else None
    )


def zone_in_title(title: str, column: str) -> tzinfo | None:
    """The zone in a remark such as "time in UTC" or "Time zone: UTC"."""
    for subject in (rf"{re.escape(column)} in", r"time ?zone|zeitzone|all times(?: are)?(?: in)?"):
        if found := re.search(
            rf"(?<![\w-])(?:{subject})[:= ]+(\S+(?: ?[-+]\d[\d:]*)?)", title, re.I
        ):
            return stated_zone(found[1])
    return None


@cache
def _known() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}
