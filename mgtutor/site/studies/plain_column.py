"""A column of numbers with no dates beside it, and a row for each step."""

import re
from contextlib import suppress
from itertools import dropwhile, islice
from typing import Any

import numpy as np

from mgreaders.files import PathLike, read_bytes
from mgreaders.series.cells import HEAD, MAX_BYTES, Row, Sheet, open_sheets, tidy
from mgreaders.series.names import NoSuchColumnError, find_column
from mgreaders.series.numbers import is_number, read_numbers
from mgreaders.series.options import ReadOptions, RowError, first, give, listing
from mgreaders.series.spelling import CLOCK, STAMP, read_times
from mgreaders.series.vocabulary import says
from mgtutor.base.arrays import Array
from mgtutor.base.errors import InputError

_NUMBERED = re.compile(r"\W{0,2}\d")


def read_plain_column(
    file: PathLike, given: dict[str, Any], steps: int, minutes: float
) -> tuple[str, Array] | None:
    """The column's full name and its values, or None if the file's rows have dates."""
    data = read_bytes(file, MAX_BYTES)
    try:
        options = ReadOptions(where={}, **given)
        sheets = open_sheets(data, options)
        if not sheets or any(map(_is_dated, sheets)):
            return None
        sheet, names, column, rows = _locate(sheets, options.column)
        values = _values(sheet, names, column, rows, options)
        if len(values) != steps:
            raise InputError(
                f"{names[column]!r} has {len(values):,} values, in rows {rows[0][0]} to "
                f"{rows[-1][0]}, but horizon.steps is {steps}. Give a row for each step, or a date "
                "and a time in each row."
            )
        _check_times(names, column, rows, minutes)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return names[column], values


def _is_dated(sheet: Sheet) -> bool:
    rows = [[*map(tidy, row)] for _, row in islice(sheet.rows(), HEAD)]
    dated = sum(any(map(STAMP.fullmatch, row)) for row in rows)
    return 2 * dated > sum(any(map(is_number, row)) for row in rows)


def _locate(sheets: list[Sheet], wanted: str) -> tuple[Sheet, list[str], int, list[Row]]:
    found = []
    faults = []
    for sheet in sheets:
        try:
            found.append((sheet, *_table(sheet, wanted)))
        except NoSuchColumnError as error:
            faults.append(error)
    if len(found) > 1:
        titles = listing(sheet.name for sheet, *_ in found)
        raise InputError(f"the sheets {titles} all have this column; {give('sheet', 'NAME')}.")
    if not found:
        raise faults[0]
    return found[0]


def _table(sheet: Sheet, wanted: str) -> tuple[list[str], int, list[Row]]:
    """The header, the place of the column in it, and the rows of data below."""
    rows = [(line, [*map(tidy, row)]) for line, row in sheet.rows()]
    rows = [x for x in rows if any(x[1]) and not re.match("#(?![N#])|//", x[1][0])]
    # A title may hold the name too, so the header is the last row with it above a number.
    top = -1
    column = None
    for i, (_, row) in enumerate(rows[:HEAD]):
        if column is not None and any(map(is_number, row[column : column + 1])):
            break
        with suppress(NoSuchColumnError):
            column = find_column(wanted, [(cell,) for cell in row])
            top = i
    body = list(dropwhile(lambda x: not any(map(is_number, x[1])), rows[top + 1 :]))
    above = rows[: len(rows) - len(body)]
    if not body:
        raise NoSuchColumnError("no row holds a number. Give a header, and a row for each step.")
    if column is None:  # with no header, the columns are known by their numbers
        names = [f"column {i + 1}" for i in range(len(body[0][1]))]
        names = max((row for _, row in above[::-1]), key=len, default=names)
        column = find_column(wanted, [(name,) for name in names])
    else:
        names = rows[top][1]
    if len(names) == 1 and sheet.separator in (",", " "):  # there these are part of a number
        body = [(line, [sheet.separator.join(row)]) for line, row in body]
    body = [(line, row + [""] * (len(names) - len(row))) for line, row in body]
    body = body[:1] + [x for x in body[1:] if x[1] != names]  # a header may be repeated
    # Below numbered rows anything may follow, such as a total.
    while body[1:] and _NUMBERED.match(body[0][1][0]) and not _NUMBERED.match(body[-1][1][0]):
        body.pop()
    return names, column, body


def _values(
    sheet: Sheet, names: list[str], column: int, rows: list[Row], options: ReadOptions
) -> Array:
    cells = [row[column] for _, row in rows]
    others = (x for _, row in rows for x in row)
    try:
        if any(wide := [any(row[len(names) :]) for _, row in rows]):
            cure = "Put a number with a comma in quotation marks, or name every column"
            raise RowError(wide.index(True), f"there are more cells than the header has. {cure}.")
        values = read_numbers(cells, others, sheet.separator * (len(names) > 1), options)
        if np.isnan(values).any():
            raise RowError(first(np.isnan(values)), f"{names[column]!r} has no value. Fill it in.")
    except RowError as error:
        raise InputError(
            f"{'row' if sheet.name else 'line'} {rows[error.row][0]}: {error}"
        ) from None
    return values


def _check_times(names: list[str], column: int, rows: list[Row], minutes: float) -> None:
    """Refuse times of day that run backwards, or at another pace than the steps."""
    for i, name in enumerate(names):
        times = [found[1] for _, row in rows if (found := CLOCK.fullmatch(row[i]))]
        if i == column or len(times) < max(len(rows), 3):
            continue
        apart = np.median(np.diff(read_times(times))) / 60
        is_clock = ":" in times[0]
        if apart < 0 and (is_clock or any(says(name, x) for x in ("hour", "time", "period"))):
            raise InputError(f"{name!r} runs backwards. Sort the rows, with the earliest first.")
        if is_clock and apart != minutes:
            raise InputError(
                f"the times in {name!r} are {apart:g} minutes apart, but horizon.minutes is "
                f"{minutes:g}. Make the two the same."
            )
