"""A column of numbers with no dates beside it, and a row for each step."""

import re
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mgreaders.files import PathLike, read_bytes
from mgreaders.series.cells import HEAD, MAX_BYTES, Sheet, open_sheets, tidy
from mgreaders.series.names import NoSuchColumnError, find_column
from mgreaders.series.numbers import is_number, read_numbers
from mgreaders.series.options import ReadOptions, RowError, first, give, listing
from mgreaders.series.spelling import CLOCK, STAMP, read_times
from mgreaders.series.vocabulary import says
from mgtutor.base.arrays import Array
from mgtutor.base.errors import InputError

_NUMBERED = re.compile(r"\W{0,2}\d")
_COMMENT = re.compile("#(?![N#])|//")  # but not a spreadsheet's #N/A or ####
_FEWEST_TIMES = 3  # from which to tell the pace of the rows


class _PlainTable(NamedTuple):
    """A `sheet`'s column `names`, the position of the wanted `column`, and its `rows` of data."""

    sheet: Sheet
    names: list[str]
    column: int
    lines: list[int]  # where each row stands in the file
    rows: list[list[str]]


def read_plain_column(
    file: PathLike, given: dict[str, Any], steps: int, minutes: float
) -> tuple[str, Array] | None:
    """The column's full name and its values, or None if the file's rows have dates."""
    data = read_bytes(file, MAX_BYTES)
    try:
        options = ReadOptions(where={}, **given)
        sheets = open_sheets(data, options)
        if not sheets or any(_is_dated(sheet) for sheet in sheets):
            return None
        table = _find_table(sheets, options.column)
        name = table.names[table.column]
        values = _values(table, options)
        if len(values) != steps:
            raise InputError(
                f"{name!r} has {len(values):,} values, in rows {table.lines[0]} to "
                f"{table.lines[-1]}, but horizon.steps is {steps}. Give a row for each step, or a "
                "date and a time in each row."
            )
        _check_times(table, minutes)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return name, values


def _is_dated(sheet: Sheet) -> bool:
    """Whether most of the first rows of numbers have a date."""
    rows = [[tidy(cell) for cell in row] for _, row in islice(sheet.rows(), HEAD)]
    dated = sum(any(STAMP.fullmatch(cell) for cell in row) for row in rows)
    return dated > sum(_has_number(row) for row in rows) / 2


def _has_number(cells: list[str]) -> bool:
    return any(is_number(cell) for cell in cells)


def _find_table(sheets: list[Sheet], wanted: str) -> _PlainTable:
    """The table of the one sheet that has the `wanted` column."""
    found = []
    faults = []
    for sheet in sheets:
        try:
            found.append(_table(sheet, wanted))
        except NoSuchColumnError as error:
            faults.append(error)
    if len(found) > 1:
        titles = listing(table.sheet.name for table in found)
        raise InputError(f"the sheets {titles} all have this column; {give('sheet', 'NAME')}.")
    if not found:
        raise faults[0]
    return found[0]


def _table(sheet: Sheet, wanted: str) -> _PlainTable:
    lines = []
    rows = []
    for line, row in sheet.rows():
        cells = [tidy(cell) for cell in row]
        if any(cells) and not _COMMENT.match(cells[0]):
            lines.append(line)
            rows.append(cells)
    names, column, begin = _header(rows, wanted)

    body: dict[int, list[str]] = {}  # by line
    for line, row in zip(lines[begin:], rows[begin:], strict=True):
        if len(names) == 1 and sheet.separator in (",", " "):  # there these are part of a number
            row = [sheet.separator.join(row)]
        row = row + [""] * (len(names) - len(row))
        if row != names or not body:  # a header may be repeated
            body[line] = row
    rows = list(body.values())
    if _NUMBERED.match(rows[0][0]):  # below numbered rows anything may follow, such as a total
        while not _NUMBERED.match(rows[-1][0]):
            rows.pop()
    return _PlainTable(sheet, names, column, lines=list(body)[: len(rows)], rows=rows)


def _header(rows: list[list[str]], wanted: str) -> tuple[list[str], int, int]:
    """The columns' names, the position of the `wanted` one, and that of the first row of data."""
    # A title may hold the name too, so the header is the last row with it above a number.
    names: list[str] = []
    column = 0
    begin = 0
    for i, row in enumerate(rows[:HEAD]):
        if names and _has_number(row[column : column + 1]):
            break
        with suppress(NoSuchColumnError):
            column = find_column(wanted, [(cell,) for cell in row])
            names = row
            begin = i + 1
    while begin < len(rows) and not _has_number(rows[begin]):
        begin += 1
    if begin == len(rows):
        raise NoSuchColumnError("no row holds a number. Give a header, and a row for each step.")
    if not names:
        # The widest row above the data has the names to choose from. With no such row, the
        # columns are known by their numbers.
        numbered = [f"column {i + 1}" for i in range(len(rows[begin]))]
        names = max(reversed(rows[:begin]), key=len, default=numbered)
        column = find_column(wanted, [(name,) for name in names])
    return names, column, begin


def _values(table: _PlainTable, options: ReadOptions) -> Array:
    width = len(table.names)
    cells = [row[table.column] for row in table.rows]
    all_cells = (cell for row in table.rows for cell in row)
    separator = table.sheet.separator if width > 1 else ""
    try:
        for i, row in enumerate(table.rows):
            if any(row[width:]):
                cure = "Put a number with a comma in quotation marks, or name every column"
                raise RowError(i, f"there are more cells than the header has. {cure}.")
        values = read_numbers(cells, all_cells, separator, options)
        if np.isnan(values).any():
            name = table.names[table.column]
            raise RowError(first(np.isnan(values)), f"{name!r} has no value. Fill it in.")
    except RowError as error:
        word = "row" if table.sheet.name else "line"
        raise InputError(f"{word} {table.lines[error.row]}: {error}") from None
    return values


def _check_times(table: _PlainTable, minutes: float) -> None:
    """Refuse times of day that run backwards, or at another pace than the steps."""
    for i, name in enumerate(table.names):
        matches = [CLOCK.fullmatch(row[i]) for row in table.rows]
        times = [match[1] for match in matches if match]
        if i == table.column or len(times) < max(len(table.rows), _FEWEST_TIMES):
            continue
        apart = np.median(np.diff(read_times(times))) / 60
        is_clock = ":" in times[0]
        is_time = is_clock or any(says(name, word) for word in ("hour", "time", "period"))
        if is_time and apart < 0:
            raise InputError(f"{name!r} runs backwards. Sort the rows, with the earliest first.")
        if is_clock and apart != minutes:
            raise InputError(
                f"the times in {name!r} are {apart:g} minutes apart, but horizon.minutes is "
                f"{minutes:g}. Make the two the same."
            )
