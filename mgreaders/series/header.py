"""Where a table's data start, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mgreaders.series.cells import HEAD, Row, Sheet, tidy
from mgreaders.series.names import Name, NoSuchColumnError
from mgreaders.series.numbers import is_number
from mgreaders.series.spelling import STAMP

NO_DATA = (
    f"none of the first {HEAD} rows holds data. Each row needs a date and a time, such as "
    "2024-01-31 13:00, and a value."
)
_COMMENT = ("#", "//")
_UNIT = re.compile(
    r"[\[(].*[\])]|units?|(?:\S{1,4} ?/ ?)?[kmg]?wh?|%|m/s|eur|usd|€|utc|.*(?:yyyy|hh:mm).*", re.I
)
_NUMBERS_ONLY = -1


class Header(NamedTuple):
    """A table's column names, the rows that give them, the text above, and its first data line."""

    names: tuple[Name, ...]
    rows: tuple[tuple[str, ...], ...]
    title: str
    start: int


@dataclass(frozen=True)
class Layout:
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
    # An empty row sets a title apart from the header.
    top = max((i for i in range(1, start) if _apart(head, lines[i], rows[i])), default=0)
    header = _header(rows[top:start], rows[start])
    names = _names(header, max(map(len, header or rows[start:])), rows[start])
    title = "\n".join(" ".join(row) for row in rows[:start] if row not in header)
    return Header(names, tuple(map(tuple, header)), title, lines[start])


def _apart(head: list[Row], line: int, row: list[str]) -> bool:
    above = [any(cells) for number, cells in head if number < line][-2:]
    spaced_out = not any(any(cells) for _, cells in head[1:8:2])
    wide = _filled(row) > 1 and not row[0].startswith(_COMMENT)
    return wide and not above[-1] and not spaced_out


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def shape(row: list[str]) -> int | None:
    """Where the row's first date is, -1 if it has only numbers, or None if it is not data."""
    if row[0].startswith(_COMMENT) or row[0].endswith(":"):
        return None
    dated = (i for i, cell in enumerate(row) if STAMP.fullmatch(cell))
    if (column := next(dated, None)) is not None:
        return column
    return _NUMBERS_ONLY if sum(map(is_number, row[:30])) > 1 else None


def _first_data_row(rows: list[list[str]]) -> int:
    shapes = [shape(row) for row in rows]
    counts = Counter(found for found in shapes if found is not None)
    if not counts:
        raise NoSuchColumnError(NO_DATA)
    usual = max(counts, key=lambda found: (counts[found], found))
    data = [i for i, found in enumerate(shapes) if found == usual]
    # A title may hold a date too, but then a header comes between it and the data.
    start = data[0]
    for count, (above, below) in enumerate(zip(data[:5], data[1:], strict=False), 1):
        earlier = max(map(_filled, rows[: data[0]]), default=0)
        for row in rows[above + 1 : below]:
            wordy = _filled(row) > 1 and not any(map(is_number, row))
            if wordy and row not in rows[:above] and (_filled(row) > earlier or count == 1):
                start = start if row[0].startswith(_COMMENT) else below
    # A first row whose date is mistyped is still data, and must be reported.
    while start > 1 and _mistyped(rows[start - 2], rows[start - 1], rows[start], max(usual, 0)):
        start -= 1
    return start


def _mistyped(above: list[str], row: list[str], data: list[str], column: int) -> bool:
    ours, theirs = ([is_number(x) for i, x in enumerate(r) if i != column] for r in (row, data))
    alike = any(ours) and ours == theirs and _filled(above) >= _filled(row)
    return alike or bool(re.match(r"\d+[-/.]", "".join(row[column:][:1])))


def _header(above: list[list[str]], data: list[str]) -> list[list[str]]:
    """The rows that name columns: the last wide one, with units below it or groups above."""
    wide = [row for row in above if len(row) > 1 and (_filled(row) > 1 or not row[0])]
    plain = [row for row in wide if not row[0].startswith(_COMMENT)]
    if not any(_filled(row) >= _filled(data) - 1 for row in plain):
        plain += [row for row in wide[-1:] if row not in plain and len(row) == len(data)]
    header = plain[-1:]
    for row in plain[-2::-1][:6]:
        top = header[0]
        units = any(map(_UNIT.fullmatch, top)) and _filled(row) >= _filled(top)
        unnamed = len(set(top)) < len(top) and _filled(top) > len(set(top) - {""})
        sparse = _filled(top) < min(_filled(row), _filled(data))
        groups = len(row) == len(top) and (not row[0] or _filled(row) >= max(3, _filled(top)))
        facts = row[0].endswith(":") or any(map(STAMP.fullmatch, row))
        if facts or not (units or unnamed or sparse or groups):
            break
        header.insert(0, row)
    return header


def _names(header: list[list[str]], width: int, data: list[str]) -> tuple[Name, ...]:
    rows = [row + [""] * (width - len(row)) for row in header]
    for i, row in enumerate(rows[:-1]):
        if _filled(row) < _filled(rows[i + 1]):  # a group's name stands over its first column
            for j in range(2, width):
                row[j] = row[j] or row[j - 1]
    names = [tuple(row[i] for row in rows if row[i]) for i in range(width)]
    # A word that the header and the data share tags the rows, and is no name.
    tags = {i for i, cell in enumerate(data[:width]) if names[i] == (cell,) and not is_number(cell)}
    counts = Counter(name for i, name in enumerate(names) if i not in tags)
    names = [() if i in tags else name for i, name in enumerate(names)]
    return tuple(
        name if name and counts[name] == 1 else (*name, f"column {i + 1}")
        for i, name in enumerate(names)
    )
