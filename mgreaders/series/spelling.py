"""Dates and times of day, from text.

pandas reads one known format at a time, and knows neither foreign months, 24:00 nor intervals.
"""

import re
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.series.names import key
from mgreaders.series.options import YEARS, RowError, first, give, quote

MINUTE = 60
HOUR = 3600
DAY = 86_400
NO_YEAR = 1903
"""Stands in for a year that is not written. For 29 February the next one does."""
_CENTURY_TURNS = 70  # a year written as 69 is 2069, and one written as 70 is 1970

_MONTHS = """january januar janner janvier enero gennaio januari janeiro stycznia styczen
february februar fevrier febrero febbraio februari fevereiro lutego luty
march marz maerz mrz mars marzo maart mrt marco marts marca marzec
april avril abril aprile kwietnia kwiecien
may mai mayo maggio mei maio maj maja
june juni juin junio giugno junho czerwca czerwiec
july juli juillet julio luglio julho lipca lipiec
august aout agosto augustus augusti sierpnia sierpien
september septembre septiembre settembre setembro wrzesnia wrzesien
october oktober octobre octubre ottobre outubro pazdziernika
november novembre noviembre novembro listopada
december dezember decembre diciembre dicembre dezembro desember grudnia grudzien""".splitlines()

_WORD = r"[^\W\d_]{3,12}"
_YEAR = r"(?:\d{4}|\d\d)"
_DAY = r"\d\d?(?:st|nd|rd|th|er)?"
_DATE = (  # the first two lines have no year
    rf"(?:\d\d?[-/.]\d\d?|{_WORD}[-/. ]+{_DAY}|{_DAY}[-/. ]+{_WORD})\.?(?=,? \d\d?:\d\d)"
    r"|^\d\d?(?:/\d\d?|\.\d\d?\.)$"
    rf"|\d{{4}}[-/.] ?\d\d?[-/.] ?\d\d?\.?|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}\.?"
    rf"|{_WORD}[-/. ]*{_DAY}[-/, ]+{_YEAR}|{_DAY}[-/. ]*(?:de )?{_WORD}[-/., ]*(?:de )?{_YEAR}"
    rf"|\d{{4}}[-/. ]+{_WORD}[-/. ]+\d\d?|(?:19|20)\d\d[01]\d[0-3]\d"
)
_TIME = (
    r"(?:\d\d?(?:[ab]?[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?)?|\d{4}(?:\d\d)?)"
    r"(?: ?[ap]\.? ?m\.?| ?uhr| ?h)?"
)
_ZONE = r"z|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|[a-z]{3,4}|[a-z]+/[\w/]+"
_UNTIL = r" ?(?:[-–—/]|to|bis) ?"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? )??"
_JOIN = r"(?:[T_:]|,? (?:at |um |à |kl\.? |- )?|(?<=\d{8}))"
_END = rf"{_UNTIL}(?:{_WEEKDAY}(?:{_DATE}){_JOIN})?{_TIME}(?: ?\(?(?:{_ZONE})\)?)?"

_REST = rf"(?: ?(?:dst|\*))?(?: ?\(?(?P<zone>{_ZONE})\)?)?(?:\[[\w/]+\])?(?P<end>{_END})?"
STAMP = re.compile(
    rf"'?{_WEEKDAY}(?P<date>{_DATE})(?:(?<=\d{{8}})[.,]0+$|{_JOIN}(?P<time>{_TIME}))?{_REST}", re.I
)
"""Its groups are the date, the time, the zone, and the end if the stamp is an interval."""

CLOCK = re.compile(rf"'?(?:he? ?|hour )?({_TIME})(?: ?[abx])?(?:({_END})|{_REST})", re.I)
"""A time or an hour's number without a date: the time, an end, or else a zone and an end."""

NUMBERED = re.compile(r"(?:[^\W\d_]{1,8} ?)?(\d{1,4})(?:[.,]0)?(?: ?[abx*])?(?:[-_ ]?q(\d))?", re.I)
"""An interval's number, as in 7, HE07, 2B or H7Q3: the number, and a quarter of it."""

UNIX_TIME = re.compile(r"(\d{9,10})(?:000)?(?:\.0+)?")
"""Seconds or milliseconds since 1970. Its group is the seconds."""

SERIAL = re.compile(r"([2-6]\d{4}(?:[.,]\d+)?)")
"""A spreadsheet's count of days, for the years from 1954 to 2091."""


def each(read: Callable[[str], float], texts: Sequence[str]) -> Array:
    """`read` of every text, called once for each distinct one."""
    known = {text: read(text) for text in set(texts)}
    return np.array([known[text] for text in texts], dtype=float)


def as_datetimes(seconds: Array) -> pd.DatetimeIndex:
    """Seconds since 1970 as dates and times, in no zone."""
    return pd.DatetimeIndex(seconds.astype("int64").astype("datetime64[s]"))


def read_times(texts: Sequence[str]) -> Array:
    """Seconds since midnight.

    >>> read_times(["12:15 AM", "1 pm", "24:00", "0130", ""]) / HOUR
    array([ 0.25, 13.  , 24.  ,  1.5 ,  0.  ])
    """
    seconds = each(_seconds, texts)
    if np.isnan(seconds).any():
        row = first(np.isnan(seconds))
        raise RowError(row, f"{quote(texts[row])} is not a time of day. Correct it.")
    return seconds


def read_dates(texts: Sequence[str], order: str | None, whole_days: bool = True) -> Array:
    """Each date's midnight in seconds since 1970, with one order of day and month for all.

    Only in a file of `whole_days` does the way that dates follow one another tell the order.
    """
    distinct = list(dict.fromkeys(texts))
    orders = [order] if order else ["dmy", "mdy", "ymd"]
    days = {tried: np.array([_day(text, tried) for text in distinct]) for tried in orders}
    possible = {tried: read for tried, read in days.items() if not np.isnan(read).any()}
    if not possible:
        wrong = min(map(np.isnan, days.values()), key=np.sum)  # in the order that fails least
        text = distinct[first(wrong)]
        cure = ", or change date_order" if order else ""
        raise RowError(texts.index(text), f"{quote(text)} is not a date. Correct it{cure}.")
    chosen = days[_order(distinct, possible, whole_days)]
    swappable = [bool(re.fullmatch(r"\d\d?\W+\d\d?\W+\d+", text)) for text in distinct]
    steps = np.diff(chosen)
    if any(swappable) and not all(swappable) and steps.min() < 0 < steps.max():
        raise InputError(
            "the dates are spelt in two ways and are out of order, as when a spreadsheet has "
            "swapped day and month in some of them. Use the file as it was downloaded."
        )
    midnights = dict(zip(distinct, chosen * DAY, strict=True))
    return np.array([midnights[text] for text in texts])


def _order(texts: list[str], days: dict[str, Array], whole_days: bool) -> str:
    """Which order is meant, of those in `days`, in each of which all the dates exist."""
    orders = list(days)
    if whole_days:  # days that follow one another in one order lie far apart in the others
        orders = [order for order in orders if _consecutive(days[order])] or orders
    # Nobody writes the month first with points, or a short year first with slashes.
    if "." in texts[0] and "dmy" in orders:
        return "dmy"
    if "." not in texts[0] and "/" in texts[0]:
        orders = [order for order in orders if order != "ymd"] or orders
    for other in orders[1:]:
        differs = days[other] != days[orders[0]]
        if differs.any():
            raise InputError(
                f"the order of day and month in {quote(texts[first(differs)])} cannot be told "
                f"from the file; {give('date_order', *orders)}."
            )
    return orders[0]


def _consecutive(days: Array) -> bool:
    """Whether at least half of these days are followed by the next."""
    steps = np.diff(np.unique(days))
    return bool(len(steps) and np.mean(steps == 1) >= 0.5)


def _day(text: str, order: str) -> float:
    """Days since 1970, or NaN if there is no such date."""
    year_text, month_text, day_text = _year_month_day(text, order)
    month = int(month_text)
    day = int(day_text)
    if not year_text:
        year = NO_YEAR + 1 if (month, day) == (2, 29) else NO_YEAR
    else:
        year = int(year_text)
    if len(year_text) == 2:
        year += 2000 if year < _CENTURY_TURNS else 1900
    try:
        return (date(year, month, day) - date(1970, 1, 1)).days if year in YEARS else np.nan
    except ValueError:
        return np.nan


def _year_month_day(text: str, order: str) -> list[str]:
    """The digits of each. The year's are "" if the date has none."""
    numbers = re.findall(r"\d+", text)
    year_first = len(numbers[0]) == 4
    word = re.search(_WORD, text)
    if word:
        month = str(_month(key(word[0])))
        if len(numbers) == 1:  # 31 Jan
            return ["", month, numbers[0]]
        year, day = numbers if year_first else reversed(numbers)
        return [year, month, day]
    if len(numbers) == 1:  # 20240131
        return [text[:4], text[4:6], text[6:]]
    if len(numbers) == 2:  # 31/01 or 01/31
        month, day = reversed(numbers) if order == "dmy" else numbers
        return ["", month, day]
    return numbers if year_first else [numbers[order.index(letter)] for letter in "ymd"]


@cache
def _month(word: str) -> int:
    """The one month whose name starts with `word` in some language, or else 0."""
    found = [month for month, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 else 0


def _seconds(text: str) -> float:
    """Seconds since midnight, up to 25:00 for the day when the clocks go back; or else NaN."""
    parts = re.findall(r"\d+", text)
    if parts and len(parts[0]) > 2:  # 1330
        parts = re.findall(r"\d\d", parts[0])
    hour, minute, second = map(int, [*parts, "0", "0", "0"][:3])
    half = re.search(r"[ap](?=\.? ?m)", text.lower())
    if minute >= 60 or second >= 60 or (half and hour > 12):
        return np.nan
    if half:
        hour = hour % 12 + (12 if half[0] == "p" else 0)
    if re.search(r":\d\d:\d\d[.,][5-9]", text):  # a fraction of a second that rounds up
        second += 1
    seconds = hour * HOUR + minute * MINUTE + second
    return seconds if seconds <= DAY + HOUR else np.nan
