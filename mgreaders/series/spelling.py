"""Dates and times of day, from text.

pandas reads one known format at a time, and knows neither foreign months, 24:00 nor intervals.
"""

import re
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache

import numpy as np

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.series.names import key
from mgreaders.series.options import RowError, first, give, quote

HOUR = 3600
DAY = 86_400
NO_YEAR = 1903
"""Stands in for a year that is not written. For 29 February the next one does."""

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

_REST = rf"(?: ?(?:dst|\*))?(?: ?\(?({_ZONE})\)?)?(?:\[[\w/]+\])?({_END})?"
STAMP = re.compile(rf"'?{_WEEKDAY}({_DATE})(?:(?<=\d{{8}})[.,]0+$|{_JOIN}({_TIME}))?{_REST}", re.I)
"""Its groups are the date, the time, the zone, and the end if the stamp is an interval."""

CLOCK = re.compile(rf"'?(?:he? ?|hour )?({_TIME})(?: ?[abx])?(?:({_END})|{_REST})", re.I)
"""A time or an hour's number without a date: the time, an end, or else a zone and an end."""

NUMBERED = re.compile(r"(?:[^\W\d_]{1,8} ?)?(\d{1,4})(?:[.,]0)?(?: ?[abx*])?(?:[-_ ]?q(\d))?", re.I)
"""An interval's number, as in 7, HE07, 2B or H7Q3: the number, and a quarter of it."""


def each(read: Callable[[str], float], texts: Sequence[str]) -> Array:
    """`read` of every text, called once for each distinct one."""
    known = {text: read(text) for text in set(texts)}
    return np.array([known[text] for text in texts], dtype=float)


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
    days = {o: np.array([_day(text, o) for text in distinct]) for o in orders}
    possible = [o for o in orders if not np.isnan(days[o]).any()]
    if not possible:
        wrong = np.isnan(min(days.values(), key=lambda read: np.isnan(read).sum()))
        text = distinct[first(wrong)]
        cure = ", or change date_order" if order else ""
        raise RowError(texts.index(text), f"{quote(text)} is not a date. Correct it{cure}.")
    chosen = days[_order(distinct, {o: days[o] for o in possible}, whole_days)]
    loose = [bool(re.fullmatch(r"\d\d?\W+\d\d?\W+\d+", text)) for text in distinct]
    if any(loose) and not all(loose) and len(set(np.sign(np.diff(chosen))) - {0}) > 1:
        raise InputError(
            "the dates are spelt in two ways and are out of order, as when a spreadsheet has "
            "swapped day and month in some of them. Use the file as it was downloaded."
        )
    return each(dict(zip(distinct, chosen * DAY, strict=True)).__getitem__, texts)


def _order(texts: list[str], days: dict[str, Array], whole_days: bool) -> str:
    # Days that follow one another in one order lie a month or a year apart in the others.
    steps = {order: np.diff(np.unique(read)) for order, read in days.items()}
    running = [order for order, step in steps.items() if len(step) and np.mean(step == 1) >= 0.5]
    # Nobody writes the month first with points, or a short year first with slashes.
    usual = ["dmy"] if "." in texts[0] else ["dmy", "mdy"] if "/" in texts[0] else list(days)
    left = running if running and whole_days else list(days)
    left = [order for order in left if order in usual] or left
    for other in left[1:]:
        if (differs := days[other] != days[left[0]]).any():
            raise InputError(
                f"the order of day and month in {quote(texts[first(differs)])} cannot be told "
                f"from the file; {give('date_order', *left)}."
            )
    return left[0]


def _day(text: str, order: str) -> float:
    parts = re.findall(r"\d+", text)
    named = re.search(_WORD, text)
    if len(parts) + bool(named) == 2:
        month, day = parts[:: -1 if order == "dmy" else 1] if not named else ["", *parts]
        month = str(_month(key(named[0]))) if named else month
        parts = [str(NO_YEAR + ((int(month), int(day)) == (2, 29))), month, day]
    elif named:
        year_first = len(parts[0]) == 4
        parts = [parts[not year_first], str(_month(key(named[0]))), parts[year_first]]
    elif len(parts) == 1:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    elif len(parts[0]) != 4:
        parts = [parts[order.index(letter)] for letter in "ymd"]
    year, *rest = map(int, parts)
    if len(parts[0]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        return (date(year, *rest) - date(1970, 1, 1)).days if 1900 <= year < 2200 else np.nan
    except ValueError:
        return np.nan


@cache
def _month(word: str) -> int:
    found = [month for month, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 else 0


def _seconds(text: str) -> float:
    parts = re.findall(r"\d+", text)
    if parts and len(parts[0]) > 2:
        parts = re.findall(r"\d\d", parts[0])
    hour, minute, second = map(int, [*parts, "0", "0", "0"][:3])
    if half := re.search(r"[ap](?=\.? ?m)", text.lower()):
        if hour > 12:
            return np.nan
        hour = hour % 12 + 12 * (half[0] == "p")
    seconds = hour * HOUR + minute * 60 + second + bool(re.search(r":\d\d:\d\d[.,][5-9]", text))
    return seconds if minute < 60 and second < 60 and seconds <= DAY + HOUR else np.nan
