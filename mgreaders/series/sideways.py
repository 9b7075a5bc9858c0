"""A table with a row for each day and a column for each interval, turned into a long one."""

import re
from collections.abc import Iterator
from itertools import islice

from mgreaders.errors import InputError
from mgreaders.series.cells import HEAD, Row, tidy, tidy_row
from mgreaders.series.header import LongTable
from mgreaders.series.names import Name, NoSuchColumnError, find_column, key
from mgreaders.series.numbers import is_number
from mgreaders.series.options import listing, quote
from mgreaders.series.roles import find_roles
from mgreaders.series.spelling import CLOCK, NUMBERED
from mgreaders.series.vocabulary import count_other_words, says

# A day has 23 to 25 hours. Far fewer columns are not a day, and more are periods.
_FEWEST_COLUMNS = 20
_MOST_HOURS = 26


def turn_long(table: LongTable, wanted: str) -> LongTable | None:
    """A row for each cell of the days labelled `wanted`, or None if the table is not sideways."""
    prefix, times = _interval_columns(table.names)
    column_keys = [key(" ".join(name)) for name in table.names]
    if len(times) < _FEWEST_COLUMNS or key(wanted) in column_keys:
        return None
    others = [i for i in range(len(table.names)) if i not in times]
    sample = [tidy_row(row) for _, row in islice(table.rows(), HEAD)]
    unused = others
    for role, columns in find_roles(table, sample, skip=set(times)).items():
        if role:
            unused = [i for i in unused if i not in columns]
        within_day = role not in ("", "date", "year", "month", "day")
        if within_day and any(len({row[i] for row in sample}) > 1 for i in columns):
            return None  # the rows are intervals already
    column, label = _label(table, unused, wanted)

    def rows() -> Iterator[Row]:
        for line, row in table.rows():
            if column is None or _plain(row[column]) == _plain(label):
                shared = [row[i] for i in others]
                for i, time in times.items():
                    yield line, [*shared, time, row[i]]

    names = [table.names[i] for i in others] + [(_time_name(prefix, times),), (label,)]
    remark = "turned from a row for each day and a column for each interval"
    return LongTable(table.sheet, tuple(names), table.title, rows, [*table.remarks, remark])


def _interval_columns(names: tuple[Name, ...]) -> tuple[str, dict[int, str]]:
    """The commonest prefix in names such as "Hour 1", "HE01" or "0:30", and its columns' times."""
    by_prefix: dict[str, dict[int, str]] = {}
    for i, name in enumerate(names):
        for part in name:
            found = re.fullmatch(r"(\D*)(\d.*?)(?: ?[\[(]\D*[\])])?", part)
            if not found:
                continue
            prefix, time = found.groups()
            if CLOCK.fullmatch(time) or NUMBERED.fullmatch(time):
                by_prefix.setdefault(prefix.strip(), {})[i] = time
                break
    prefix = max(by_prefix, key=lambda prefix: len(by_prefix[prefix]), default="")
    return prefix, by_prefix.get(prefix, {})


def _time_name(prefix: str, times: dict[int, str]) -> str:
    """A name for the new column of times. It keeps the prefix, which may say that they are ends."""
    role = "period" if len(times) > _MOST_HOURS else "hour"
    if not all(NUMBERED.fullmatch(time) and len(time) < len("0130") for time in times.values()):
        role = "time"
    if count_other_words(prefix):
        return role
    return prefix if says(prefix, role) else f"{prefix} {role}".strip()


def _label(table: LongTable, columns: list[int], wanted: str) -> tuple[int | None, str]:
    """The column in which `wanted` labels rows, and its spelling there."""
    cells = dict.fromkeys((i, tidy(row[i])) for _, row in table.rows() for i in columns)
    for column, text in cells:
        if _plain(text) == _plain(wanted):
            return column, text
    labels = {text: i for i, text in cells if text and not is_number(text)}
    if not labels:
        return None, wanted  # the table holds one series, which has no name
    try:
        label = list(labels)[find_column(wanted, [(text,) for text in labels])]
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
