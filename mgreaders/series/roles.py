"""The role that a column could play in telling the time, judged by its name and its cells.

A "stamp", an "epoch" (Unix time) and a "serial" (a spreadsheet's day number) each tell all of it.
A "date", "year", "month", "day", "time", "hour", "minute" or "period" tells a part. A "zone" or a
"flag" settles which clock is meant. Any other column has the role "".
"""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from mgreaders.series.header import LongTable
from mgreaders.series.names import words
from mgreaders.series.numbers import count_numbers, is_number
from mgreaders.series.spelling import CLOCK, NUMBERED, SERIAL, STAMP, UNIX_TIME
from mgreaders.series.vocabulary import count_other_words, says
from mgreaders.series.zones import is_offset, stated_zone

_CELLS_TRIED = 50  # of each column, to save time
_LONGEST_NAME = 4  # words, in the name of a column that numbers hours, days or the like
_EVEN_SHARE = 0.75  # of a clock's steps have one of two sizes, which leaves room for gaps


class _Objections(NamedTuple):
    """What speaks against a column of numbers being a clock's. Values may name a time, too."""

    uneven: bool = False
    other_words: int = 0


def find_roles(table: LongTable, sample: list[list[str]], skip: set[int]) -> dict[str, list[int]]:
    """The columns that could play each role."""
    roles: dict[str, list[int]] = {}
    objections = {}
    for i in range(len(table.names)):
        if i in skip:
            continue
        name = table.name(i)
        cells = [row[i] for row in sample if row[i].strip("-")]
        role = role_of(name, cells)
        objections[i] = _Objections()
        if role not in ("", "epoch", "zone") and all(map(is_number, cells)):
            uneven = not _evenly_spaced(cells) and not STAMP.fullmatch(cells[0])
            objections[i] = _Objections(uneven, count_other_words(name))
        if not all(objections[i]):  # both together rule a column out
            roles.setdefault(role, []).append(i)
    # Of the columns that compete for a role, those with the fewest objections stay.
    for rivals in (["hour", "time"], ["minute"], ["period"], ["year"], ["month"], ["day"]):
        least = min((objections[i] for role in rivals for i in roles.get(role, [])), default=None)
        for role in rivals:
            roles[role] = [i for i in roles.get(role, []) if objections[i] == least]
    # With no header, rows that start as "2024 1 31 13" does speak for themselves.
    unnamed = all(name[0].startswith("column ") for name in table.names)
    if unnamed and re.match(r"(?:19|20)\d\d(?: \d\d?){3} ", " ".join(sample[0])):
        roles.update(year=[0], month=[1], day=[2], hour=[3])
    return {role: columns for role, columns in roles.items() if columns}


def role_of(name: str, cells: list[str]) -> str:
    """The role of a column with this name and these cells, none of them empty."""
    if not cells:  # periods may start further down
        return "period" if says(name, "period") and not count_other_words(name) else ""
    some = cells[:: 1 + len(cells) // _CELLS_TRIED]

    def mostly(pattern: str | re.Pattern[str]) -> bool:
        return sum(1 for cell in some if re.fullmatch(pattern, cell)) >= len(some) / 2

    numeric = count_numbers(some) > len(some) / 2
    may_be_values = numeric or mostly(r"\d\d?/\d\d?")  # as 20240131 and 1/31 may
    if mostly(STAMP) and (says(name, "when") or not may_be_values or name.startswith("column")):
        times = {found["time"] or "" for found in map(STAMP.fullmatch, cells) if found}
        all_midnight = all(re.fullmatch(r"[0:.]*|12[0:]* ?AM", time) for time in times)
        return "date" if all_midnight else "stamp"
    if says(name, "when") and mostly(UNIX_TIME):
        return "epoch"
    if says(name, "when") and mostly(SERIAL):
        return "date" if all(map(str.isdigit, cells)) else "serial"
    if says(name, "zone") or all(re.fullmatch("[ECMP][SD]T|CES?T", cell) for cell in cells):
        return "zone" if is_offset(cells[0]) or stated_zone(cells[0]) else ""
    if says(name, "flag") and mostly(r"(?i)[yn]|true|false"):
        return "flag"
    if mostly(r"(?i)h?\d\d?[abx]?[-_ ]?q[1-4]"):  # H7Q3
        return "period"
    if mostly(NUMBERED) and len(words(name).split()) <= _LONGEST_NAME:
        for role in ("hour", "minute", "period", "time", "year", "month", "day"):
            duration = role == "minute" and re.search(r"\d ?min", words(name))  # "30 min reserve"
            if says(name, role) and not duration:
                return "hour" if role == "time" else role
    if says(name, "month") and mostly(r"[^\W\d]{3,12}\.?"):
        return "month"
    if mostly(CLOCK) and (says(name, "time") or says(name, "hour") or not numeric):
        return "time"
    return ""


def _evenly_spaced(cells: list[str]) -> bool:
    distinct = set(cells)
    plain = [cell for cell in distinct if re.fullmatch(r"[0-9]+(?:[.,][0-9]*)?", cell)]
    numbers = sorted(float(cell.replace(",", ".")) for cell in plain)
    steps = Counter(round(higher - lower, 3) for lower, higher in pairwise(numbers))
    return sum(count for _, count in steps.most_common(2)) >= _EVEN_SHARE * (len(distinct) - 1)
