"""A table with a row for each day and a column for each interval, turned into a long one."""

import re
from collections.abc import Iterator
from itertools import islice

from mgreaders.errors import InputError
from mgreaders.series.cells import HEAD, Row, tidy
from mgreaders.series.header import Layout
from mgreaders.series.names import Name, NoSuchColumnError, find_column, key
from mgreaders.series.numbers import is_number
from mgreaders.series.options import listing, quote
from mgreaders.series.spelling import CLOCK, NUMBERED
from mgreaders.series.time_columns import find_roles
from mgreaders.series.vocabulary import says, strays

_LEAST = 20  # columns, for the hours of a day


def turned(layout: Layout, wanted: str) -> Layout | None:
    """A row for each cell of the days labelled `wanted`, or None if the table is not sideways."""
    found = {i: x for i, name in enumerate(layout.names) if (x := _interval(name))}
    lead = max((leads := [words for words, _ in found.values()]), key=leads.count, default="")
    across = {i: time for i, (words, time) in found.items() if words == lead}
    if len(across) < _LEAST or key(wanted) in (key(" ".join(name)) for name in layout.names):
        return None
    rest = [i for i in range(len(layout.names)) if i not in across]
    sample = [[*map(tidy, row)] for _, row in islice(layout.rows(), HEAD)]
    roles = {i: role for role, some in find_roles(layout, sample, {*across}).items() for i in some}
    daily = [i for i in rest if roles.get(i, "") in ("", "date", "year", "month", "day")]
    if any(len({row[i] for row in sample}) > 1 for i in rest if i not in daily):
        return None
    column, label = _label(layout, [i for i in rest if not roles.get(i)], wanted)

    def rows() -> Iterator[Row]:
        for line, row in layout.rows():
            if column is None or _plain(row[column]) == _plain(label):
                same = [row[i] for i in rest]
                yield from ((line, [*same, time, row[i]]) for i, time in across.items())

    within = "period" if len(across) > 26 else "hour"
    if not all(NUMBERED.fullmatch(time) and len(time) < 4 for time in across.values()):
        within = "time"
    if not strays(lead):  # it may say that the times are ends
        within = lead if says(lead, within) else f"{lead} {within}".strip()
    names = (*(layout.names[i] for i in rest), (within,), (label,))
    remark = "turned from a row for each day and a column for each interval"
    return Layout(layout.sheet, names, layout.title, rows, [*layout.remarks, remark])


def _interval(name: Name) -> tuple[str, str] | None:
    """The words and the time in a name such as "Hour 1", "HE01" or "0:30"."""
    for part in name:
        found = re.fullmatch(r"(\D*)(\d.*?)(?: ?[\[(]\D*[\])])?", part)
        if found and any(x.fullmatch(found[2]) for x in (CLOCK, NUMBERED)):
            return found[1].strip(), found[2]
    return None


def _label(layout: Layout, columns: list[int], wanted: str) -> tuple[int | None, str]:
    """The column in which `wanted` labels rows, and its spelling there."""
    cells = dict.fromkeys((i, tidy(row[i])) for _, row in layout.rows() for i in columns)
    for column, text in cells:
        if _plain(text) == _plain(wanted):
            return column, text
    if not (labels := {text: i for i, text in cells if text and not is_number(text)}):
        return None, wanted  # the table holds one series, which has no name
    try:
        label = [*labels][find_column(wanted, [(text,) for text in labels])]
    except NoSuchColumnError:
        raise NoSuchColumnError(
            f"the table has a row for each day, and no row has the label {quote(wanted)}. Give as "
            f"the column one of {listing(labels)}."
        ) from None
    except InputError as error:
        raise InputError(str(error).replace("several columns", "several rows' labels")) from None
    return labels[label], label


def _plain(label: str) -> str:
    return key(label).rstrip(".")
