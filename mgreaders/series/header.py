"""Where a table's data start, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from mgreaders.series.cells import HEAD, LEADING_CELLS, Row, Sheet, tidy
from mgreaders.series.names import Name, NoSuchColumnError
from mgreaders.series.numbers import count_numbers, is_number
from mgreaders.series.spelling import STAMP

NO_DATA = (
    f"none of the first {HEAD} rows holds data. Each row needs a date and a time, such as "
    "2024-01-31 13:00, and a value."
)
_COMMENT = ("#", "//")
_UNIT = re.compile(
    r"[\[(].*[\])]|units?|(?:\S{1,4} ?/ ?)?[kmg]?wh?|%|m/s|eur|usd|€|utc|.*(?:yyyy|hh:mm).*", re.I
)
NUMBERS_ONLY = -1
"""Stands for the date's column in a row of data that has no date."""
_MOST_HEADER_ROWS = 7
_MOST_TITLE_DATES = 5  # rows of a title that may look like data


class Header(NamedTuple):
    """A table's column names, the rows that give them, the text above, and its first data line."""

    names: tuple[Name, ...]
    rows: tuple[tuple[str, ...], ...]
    title: str
    start: int


@dataclass(frozen=True)
class LongTable:
    """A table with a row for each interval, and remarks on how it was taken from its sheet."""

    sheet: Sheet
    names: tuple[Name, ...]
    title: str
    rows: Callable[[], Iterator[Row]]
    remarks: list[str]

    def name(self, column: int) -> str:
        """A column's full name."""
        return " ".join(self.names[column])


def is_comment(cell: str) -> bool:
    """Whether a row that starts with this cell is a comment."""
    return cell.startswith(_COMMENT) and not cell.startswith(("#N/A", "##"))


def find_header(head: list[Row]) -> Header:
    """The header above the first run of data in these rows."""
    # Where files were joined, each may still have its byte-order mark.
    head = [(line, [tidy(cell.lstrip("\ufeff")) for cell in row]) for line, row in head]
    lines = [line for line, row in head if any(row)]
    rows = [row for _, row in head if any(row)]
    start = _first_data_row(rows)
    # An empty row sets a title apart from the header, unless every second row is empty.
    double_spaced = not any(any(row) for _, row in head[1:8:2])
    after_empty = {line for (_, above), (line, _) in pairwise(head) if not any(above)}
    top = 0
    for i in range(1, start):
        wide = _filled(rows[i]) > 1 and not rows[i][0].startswith(_COMMENT)
        if wide and lines[i] in after_empty and not double_spaced:
            top = i
    header = _header_rows(rows[top:start], rows[start])
    width = max(map(len, header or rows[start:]))
    return Header(
        names=_names(header, width, rows[start]),
        rows=tuple(map(tuple, header)),
        title="\n".join(" ".join(row) for row in rows[:start] if row not in header),
        start=lines[start],
    )


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def date_column(row: list[str]) -> int | None:
    """Where the row's first date is, `NUMBERS_ONLY` if it has none, or None if it is not data."""
    if not row or row[0].startswith(_COMMENT) or row[0].endswith(":"):
        return None
    for column, cell in enumerate(row):
        if STAMP.fullmatch(cell):
            return column
    return NUMBERS_ONLY if count_numbers(row[:LEADING_CELLS]) > 1 else None


def _first_data_row(rows: list[list[str]]) -> int:
    columns = [date_column(row) for row in rows]
    counts = Counter(column for column in columns if column is not None)
    if not counts:
        raise NoSuchColumnError(NO_DATA)
    usual = max(counts, key=lambda column: (counts[column], column))
    data = [i for i, column in enumerate(columns) if column == usual]
    # A title may hold a date too, but then a header comes between it and the data.
    start = data[0]
    widest_above = max(map(_filled, rows[:start]), default=0)
    for above, below in pairwise(data[: _MOST_TITLE_DATES + 1]):
        for row in rows[above + 1 : below]:
            wordy = _filled(row) > 1 and not count_numbers(row) and not row[0].startswith(_COMMENT)
            if (
                wordy
                and row not in rows[:above]
                and (_filled(row) > widest_above or above == data[0])
            ):
                start = below
    # A first row whose date is mistyped is still data, and must be reported.
    while start > 1 and _is_mistyped(rows, start - 1, max(usual, 0)):
        start -= 1
    return start


def _is_mistyped(rows: list[list[str]], at: int, date: int) -> bool:
    """Whether a row starts as a date does, or has numbers just where the data below it have."""
    above, row, data = rows[at - 1 : at + 2]
    if date < len(row) and re.match(r"\d+[-/.]", row[date]):
        return True

    def numeric(cells: list[str]) -> list[bool]:
        return [is_number(cell) for i, cell in enumerate(cells) if i != date]

    return any(numeric(row)) and numeric(row) == numeric(data) and _filled(above) >= _filled(row)


def _header_rows(above: list[list[str]], data: list[str]) -> list[list[str]]:
    """The rows that name columns: the last wide one, with units below it or groups above."""
    wide = [row for row in above if len(row) > 1 and (_filled(row) > 1 or not row[0])]
    candidates = [row for row in wide if not row[0].startswith(_COMMENT)]
    # A comment is the header if it fits the data and no other row does.
    none_fits = all(_filled(row) < _filled(data) - 1 for row in candidates)
    if none_fits and wide and wide[-1] not in candidates and len(wide[-1]) == len(data):
        candidates.append(wide[-1])
    header: list[list[str]] = []
    for row in reversed(candidates[-_MOST_HEADER_ROWS:]):
        if header and not _extends_header(row, header[0], data):
            break
        header.insert(0, row)
    return header


def _extends_header(row: list[str], top: list[str], data: list[str]) -> bool:
    """Whether a row belongs to the header whose `top` row is just below it."""
    if row[0].endswith(":") or any(map(STAMP.fullmatch, row)):  # a fact about the file
        return False
    top_has_units = any(map(_UNIT.fullmatch, top)) and _filled(row) >= _filled(top)
    top_repeats_names = _filled(top) > len(set(top) - {""})
    top_is_sparse = _filled(top) < min(_filled(row), _filled(data))
    row_has_groups = len(row) == len(top) and (not row[0] or _filled(row) >= max(3, _filled(top)))
    return top_has_units or top_repeats_names or top_is_sparse or row_has_groups


def _names(header: list[list[str]], width: int, data: list[str]) -> tuple[Name, ...]:
    """A name for each column. One that has none, or shares it, is told by its number."""
    rows = [row + [""] * (width - len(row)) for row in header]
    for row, below in pairwise(rows):
        if _filled(row) < _filled(below):  # a group's name stands over its first column
            for i in range(2, width):
                row[i] = row[i] or row[i - 1]
    names = [tuple(row[i] for row in rows if row[i]) for i in range(width)]
    # A word that the header and the data share tags the rows, and is no name.
    for i, cell in enumerate(data[:width]):
        if names[i] == (cell,) and not is_number(cell):
            names[i] = ()
    counts = Counter(names)
    return tuple(
        name if name and counts[name] == 1 else (*name, f"column {i + 1}")
        for i, name in enumerate(names)
    )
