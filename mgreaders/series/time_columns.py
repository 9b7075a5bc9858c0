"""Which columns tell the time."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import pairwise
from typing import NamedTuple

from mgreaders.errors import InputError
from mgreaders.series.header import LongTable
from mgreaders.series.names import find_column, words
from mgreaders.series.options import ReadOptions, give, listing
from mgreaders.series.roles import find_roles, role_of
from mgreaders.series.spelling import STAMP
from mgreaders.series.vocabulary import STAMPS_ARE_ENDS, count_other_words, says
from mgreaders.series.zones import find_zone, stated_zone, zone_in_title

# "Einde van het uur" is an end, so nouns come before prepositions.
_EDGE_OF_MEANING = {"start": "start", "end": "end", "from": "start", "to": "end"}


@dataclass(frozen=True)
class TimeColumns:
    """Columns that together tell the time, and what their names say about it."""

    columns: dict[str, int]  # by their roles, from the coarsest to the finest
    name: str
    zone: tzinfo | None
    edge: str | None  # "start" or "end" of the interval


class _Merits(NamedTuple):
    """What speaks for one way to tell the time, the weightiest first."""

    not_of_publication: bool
    varies: bool
    fixes_utc: bool
    states_zone: bool
    marks_starts: bool
    avoids_ends: bool
    suits_timezone: bool
    in_one_column: bool


def find_time_columns(
    table: LongTable, sample: list[list[str]], value_column: int, options: ReadOptions
) -> TimeColumns:
    """The best way to tell the time: a known zone first, and starts before ends."""
    cells = [[row[i] for row in sample if row[i]] for i in range(len(table.names))]
    roles = find_roles(table, sample, skip={value_column})
    wanted = find_column(options.time_column, table.names) if options.time_column else None
    if wanted is not None:
        role = role_of(table.name(wanted), cells[wanted])
        if role in ("hour", "time", "period"):
            roles.pop("time", None)
            roles[role] = [wanted]
    for role in ("minute", "period"):
        if "hour" in roles and role in roles:
            finer = roles[role][0]
            if not _divides(sample, roles["hour"][0], finer, table.name(finer)):
                del roles[role]
    ways = [
        _describe(table, columns)
        for columns in _combinations(roles, cells)
        if wanted is None or wanted in columns.values()
    ]
    if not ways:
        named = " under the name in time_column" if options.time_column else ""
        raise InputError(
            f"no column gives a date and a time of day{named}. Each row needs both, such as "
            "2024-01-31 13:00, in one column or in several. In a typical year, a month, a day and "
            "an hour will do."
        )
    best = _best(ways, cells, options)
    extras = {role: roles[role][0] for role in ("zone", "flag") if role in roles}
    if best.zone is not None and (best.zone == UTC or not says(best.name, "local")):
        extras.pop("zone", None)  # it is the zone of some other column
    return replace(best, columns=best.columns | extras)


def _best(ways: list[TimeColumns], cells: list[list[str]], options: ReadOptions) -> TimeColumns:
    """The way with the most merit. Others with as much must agree with it."""
    wants_local = options.timezone is not None and find_zone(options.timezone) != UTC

    def merits(way: TimeColumns) -> _Merits:
        coarsest = cells[next(iter(way.columns.values()))]
        stamp = STAMP.fullmatch(coarsest[0])
        return _Merits(
            not_of_publication=not says(way.name, "issued"),
            varies=len(way.columns) > 1 or len(set(coarsest)) > 1,
            fixes_utc=way.zone == UTC or bool(stamp and stamp["zone"]) or "epoch" in way.columns,
            states_zone=way.zone is not None,
            marks_starts=way.edge == "start",
            avoids_ends=way.edge != "end",
            suits_timezone=says(way.name, "local") == wants_local,
            in_one_column="date" not in way.columns and "day" not in way.columns,
        )

    def finest(way: TimeColumns) -> list[str]:
        return cells[list(way.columns.values())[-1]]

    top = max(map(merits, ways))
    best, *rivals = [way for way in ways if merits(way) == top]
    if top.fixes_utc and best.edge:  # then all tell the same moments, each on its own clock
        return best
    for rival in rivals:
        if finest(rival) != finest(best) and not _are_ends(finest(rival), finest(best)):
            raise InputError(
                f"the time may be that in {listing([best.name, rival.name])}; "
                f"{give('time_column', 'NAME')}."
            )
    return best


def _are_ends(ends: list[str], starts: list[str]) -> bool:
    """Whether one column runs a row ahead of another, and so holds the ends of its intervals."""
    starts = list(dict.fromkeys(starts))
    ends = list(dict.fromkeys(ends))
    return starts[1:3] == ends[:2] and ends[0] != starts[0]


def _divides(sample: list[list[str]], hour: int, finer: int, name: str) -> bool:
    """Whether a column beside the hours divides them, or may do so further down the file."""
    hours = [row[hour] for row in sample]
    parts = [row[finer] for row in sample]
    constant = len(set(parts[:24])) == 1
    if parts == hours or (constant and (not count_other_words(name) or parts[0] in ("", "0"))):
        return True
    repeats = sum(this == following for this, following in pairwise(hours))
    # One hour comes twice when the clocks go back. In just a few rows, that is the less likely.
    return repeats > (1 if len(hours) > 8 else 0)


def _combinations(roles: dict[str, list[int]], cells: list[list[str]]) -> list[dict[str, int]]:
    """Each set of columns that gives both a date and a time of day."""
    found = [{role: i} for role in ("stamp", "epoch", "serial") for i in roles.get(role, [])]
    dates = roles.get("date", [])
    varied = [i for i in dates if len(set(cells[i])) > 1] or dates
    for time in _times_of_day(roles):
        if dates:
            neighbour = next(iter(time.values())) - 1
            found.append({"date": neighbour if neighbour in dates else varied[0]} | time)
        elif "month" in roles and "day" in roles:
            date = {role: roles[role][0] for role in ("year", "month", "day") if role in roles}
            found.append(date | time)
    if dates and not found:  # a stamp at midnight looks like a date
        return [{"stamp": dates[0]}]
    return found


def _times_of_day(roles: dict[str, list[int]]) -> list[dict[str, int]]:
    """Each set of columns that gives a time of day."""
    if "time" in roles and not ("hour" in roles and "period" in roles):
        return [{"time": i} for i in roles["time"]]
    if "hour" in roles:
        finer = {role: roles[role][0] for role in ("period", "minute") if role in roles}
        return [{"hour": i} | finer for i in roles["hour"]]
    return [{"period": roles["period"][0]}] if "period" in roles else []


def _describe(table: LongTable, columns: dict[str, int]) -> TimeColumns:
    names = [table.name(i) for i in columns.values()]
    name = " + ".join(names)
    # A "start date" beside hours 1 to 24 says nothing about the hours.
    edge = _edge(names[::-1] if "time" in columns else names[-1:])
    # Markets settle an interval when it is over, and name it by that moment.
    settled = "stamp" in columns and re.fullmatch(
        "settlement ?date|interval ?datetime", words(name)
    )
    if not edge and (settled or any(map(_says_ends, table.title.splitlines()))):
        edge = "end"
    return TimeColumns(columns, name, stated_zone(name) or zone_in_title(table.title, name), edge)


def _edge(names: list[str]) -> str | None:
    """The edge that is stated by the first of these names to state one."""
    for name in names:
        for meaning, edge in _EDGE_OF_MEANING.items():
            if says(name, meaning):
                return edge
    return None


def _says_ends(remark: str) -> bool:
    if re.search(r"\d{4}|\d[./]\d", remark):  # with a date, it tells when the whole file ends
        return False
    return bool(STAMPS_ARE_ENDS.search(words(remark))) and not says(remark, "start")
