"""Which columns tell the time."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import pairwise

from mgreaders.errors import InputError
from mgreaders.series.header import Layout
from mgreaders.series.names import find_column, words
from mgreaders.series.numbers import is_number
from mgreaders.series.options import ReadOptions, give, listing
from mgreaders.series.spelling import CLOCK, NUMBERED, STAMP
from mgreaders.series.vocabulary import ENDS, says, strays
from mgreaders.series.zones import find_zone, offset, stated_zone, zone_in_title

_PLAIN = re.compile(r"[0-9]+(?:[.,][0-9]*)?")


@dataclass(frozen=True)
class Source:
    """The column that plays each part in a stamp, and what their names say."""

    columns: dict[str, int]
    name: str
    zone: tzinfo | None
    edge: str | None


def find_roles(layout: Layout, sample: list[list[str]], skip: set[int]) -> dict[str, list[int]]:
    """The columns that could play each part in a stamp."""
    roles: dict[str, list[int]] = {}
    doubts: dict[int, tuple[bool, int]] = {}
    for i in sorted(set(range(len(layout.names))) - skip):
        name = layout.name(i)
        cells = [row[i] for row in sample if row[i].strip("-")]
        role = _role(name, cells)
        doubts[i] = (False, 0)
        # Values may have a time in their name, too. But only a clock's numbers are evenly spaced.
        if role not in ("", "epoch", "zone") and all(map(is_number, cells)):
            doubts[i] = (not _even(cells) and not STAMP.fullmatch(cells[0]), strays(name))
        if not all(doubts[i]):
            roles.setdefault(role, []).append(i)
    for rivals in (["hour", "time"], ["minute"], ["period"], ["year"], ["month"], ["day"]):
        least = min((doubts[i] for role in rivals for i in roles.get(role, [])), default=None)
        for role in rivals:
            roles[role] = [i for i in roles.get(role, []) if doubts[i] == least]
    unnamed = all(name[0].startswith("column ") for name in layout.names)
    if unnamed and re.match(r"(?:19|20)\d\d(?: \d\d?){3} ", " ".join(sample[0])):
        roles |= {role: [i] for i, role in enumerate(("year", "month", "day", "hour"))}
    return {role: columns for role, columns in roles.items() if columns}


def find_source(
    layout: Layout, sample: list[list[str]], value: int, options: ReadOptions
) -> Source:
    """The best way to tell the time: a known zone first, and starts before ends."""
    cells = [[row[i] for row in sample if row[i]] for i in range(len(layout.names))]
    roles = find_roles(layout, sample, {value})
    if options.time_column:
        wanted = find_column(options.time_column, layout.names)
        if (role := _role(layout.name(wanted), cells[wanted])) in ("hour", "time", "period"):
            roles = {r: columns for r, columns in roles.items() if r != "time"} | {role: [wanted]}
    for role in {"minute", "period"} & set(roles) if "hour" in roles else ():
        finer = roles[role][0]
        if not _divides(sample, roles["hour"][0], finer, layout.name(finer)):
            del roles[role]
    sources = [_describe(layout, columns) for columns in _combinations(roles, cells)]
    if options.time_column:
        sources = [source for source in sources if wanted in source.columns.values()]
    if not sources:
        raise InputError(
            "no column gives a date and a time of day"
            + (" under the name in time_column" if options.time_column else "")
            + ". Each row needs both, such as 2024-01-31 13:00, in one column or in several. In "
            "a typical year, a month, a day and an hour will do."
        )
    local = options.timezone is not None and find_zone(options.timezone) != UTC

    def rank(source: Source) -> tuple[object, ...]:
        sampled = cells[next(iter(source.columns.values()))]
        found = STAMP.fullmatch(sampled[0])
        exact = source.zone == UTC or bool(found and found[3]) or "epoch" in source.columns
        return (
            not says(source.name, "issued"),
            len(source.columns) > 1 or len(set(sampled)) > 1,
            exact,
            source.zone is not None,
            {"start": 2, None: 1, "end": 0}[source.edge],
            says(source.name, "local") == local,
            "date" not in source.columns and "day" not in source.columns,
        )

    top = max(map(rank, sources))
    best, *rivals = [source for source in sources if rank(source) == top]
    for rival in rivals:
        ours, theirs = (cells[list(source.columns.values())[-1]] for source in (best, rival))
        # A column that runs one row ahead of another holds the ends of its intervals.
        if _follows(ours, theirs):
            continue
        if ours != theirs and not (top[2] and best.edge):
            raise InputError(
                f"the time may be that in {listing([best.name, rival.name])}; "
                f"{give('time_column', 'NAME')}."
            )
    extras = {role: roles[role][0] for role in ("zone", "flag") if role in roles}
    if best.zone is not None and (best.zone == UTC or not says(best.name, "local")):
        extras.pop("zone", None)
    return replace(best, columns=best.columns | extras)


def _follows(starts: list[str], ends: list[str]) -> bool:
    starts, ends = (list(dict.fromkeys(column)) for column in (starts, ends))
    return starts[1:3] == ends[:2] and ends[0] != starts[0]


def _even(cells: list[str]) -> bool:
    numbers = sorted(float(x.replace(",", ".")) for x in {*cells} if _PLAIN.fullmatch(x))
    steps = Counter(round(b - a, 3) for a, b in pairwise(numbers))
    return sum(count for _, count in steps.most_common(2)) >= 0.75 * (len({*cells}) - 1)


def _divides(sample: list[list[str]], hour: int, finer: int, name: str) -> bool:
    """Whether a column beside the hours divides them, or may do so further down the file."""
    hours, parts = ([row[i] for row in sample] for i in (hour, finer))
    idle = len(set(parts[:24])) == 1 and (not strays(name) or parts[0] in ("", "0"))
    return idle or parts == hours or sum(a == b for a, b in pairwise(hours)) > (len(hours) > 8)


def _role(name: str, cells: list[str]) -> str:
    if not cells:  # periods may start further down
        return "period" if says(name, "period") and not strays(name) else ""

    some = cells[:: 1 + len(cells) // 50]

    def mostly(pattern: str | re.Pattern[str]) -> bool:
        return sum(bool(re.fullmatch(pattern, cell)) for cell in some) >= len(some) / 2

    numeric = sum(map(is_number, some)) > len(some) / 2
    bare = numeric or mostly(r"\d\d?/\d\d?")
    if mostly(STAMP) and (says(name, "when") or not bare or name.startswith("column")):
        times = {found[2] or "" for found in map(STAMP.fullmatch, cells) if found}
        return "date" if all(re.fullmatch(r"[0:.]*|12[0:]* ?AM", t) for t in times) else "stamp"
    if says(name, "when") and mostly(r"\d{9,10}(?:000)?(?:\.0+)?"):
        return "epoch"
    if says(name, "when") and mostly(r"[2-6]\d{4}(?:[.,]\d+)?"):
        return "serial" if any(not cell.isdigit() for cell in cells) else "date"
    if says(name, "zone") or all(re.fullmatch("[ECMP][SD]T|CES?T", cell) for cell in cells):
        return "zone" if abs(offset(cells[0])) >= 0 or stated_zone(cells[0]) else ""
    if says(name, "flag") and mostly(r"(?i)[yn]|true|false"):
        return "flag"
    if mostly(r"(?i)h?\d\d?[abx]?[-_ ]?q[1-4]"):
        return "period"
    if mostly(NUMBERED):
        for role in ("hour", "minute", "period", "time", "year", "month", "day"):
            lasting = role == "minute" and re.search(r"\d ?min", words(name))  # "30 min reserve"
            if says(name, role) and len(words(name).split()) <= 4 and not lasting:
                return "hour" if role == "time" else role
    if says(name, "month") and mostly(r"[^\W\d]{3,12}\.?"):
        return "month"
    timely = says(name, "time") or says(name, "hour")
    return "time" if mostly(CLOCK) and (timely or not numeric) else ""


def _combinations(roles: dict[str, list[int]], cells: list[list[str]]) -> list[dict[str, int]]:
    found = [{role: i} for role in ("stamp", "epoch", "serial") for i in roles.get(role, [])]
    within_day = [{"time": i} for i in roles.get("time", [])]
    finer: dict[str, int] = {role: roles[role][0] for role in ("period", "minute") if role in roles}
    if not within_day or finer.get("period") is not None and "hour" in roles:
        within_day = [{"hour": i, **finer} for i in roles.get("hour", [])]
    if not within_day and "period" in finer:
        within_day = [{"period": finer["period"]}]
    dates = roles.get("date", [])
    for part in within_day:
        place = next(iter(part.values()))
        varied = [i for i in dates if len(set(cells[i])) > 1] or dates
        if varied:
            nearest = place - 1 if place - 1 in dates else varied[0]
            found.append({"date": nearest, **part})
        elif "month" in roles and "day" in roles:
            found.append({r: roles[r][0] for r in ("year", "month", "day") if r in roles} | part)
    return found or [{"stamp": i} for i in dates[:1]]


def _describe(layout: Layout, columns: dict[str, int]) -> Source:
    names = [layout.name(i) for i in columns.values()]
    name = " + ".join(names)
    # A "start date" beside hours 1 to 24 says nothing about the hours.
    telling = names[::-1] if "time" in columns else names[-1:]
    edge = next(filter(None, map(_edge, telling)), None)
    # Markets settle an interval when it is over, and name it by that moment.
    settled = "stamp" in columns and re.fullmatch(
        "settlement ?date|interval ?datetime", words(name)
    )
    # A remark with a date in it tells when the file ends, and not its intervals.
    remarks = [line for line in layout.title.splitlines() if not re.search(r"\d{4}|\d[./]\d", line)]
    told = any(ENDS.search(words(line)) and not says(line, "start") for line in remarks)
    edge = edge or ("end" if settled or told else None)
    return Source(columns, name, stated_zone(name) or zone_in_title(layout.title, name), edge)


def _edge(name: str) -> str | None:
    # "Einde van het uur" is an end, so nouns count before prepositions.
    meanings = {"start": "start", "end": "end", "from": "start", "to": "end"}
    return next((edge for meaning, edge in meanings.items() if says(name, meaning)), None)
