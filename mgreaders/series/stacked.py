"""The table that has a column, among those that a sheet stacks one under another."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from mgreaders.errors import InputError
from mgreaders.series.blocks import find_blocks
from mgreaders.series.cells import Row, Sheet, tidy_row
from mgreaders.series.header import Header, LongTable, date_column, find_header, is_comment
from mgreaders.series.names import Name, find_column
from mgreaders.series.options import ReadOptions, give, listing
from mgreaders.series.sideways import turn_long
from mgreaders.series.vocabulary import names_time


class _SheetPart(NamedTuple):
    """Where one of a sheet's tables lies."""

    header: Header
    last_line: float


def find_table(sheet: Sheet, options: ReadOptions) -> tuple[LongTable, int]:
    """The rows of every table that has the column, and the column's place."""
    parts = []
    sizes: Counter[Header] = Counter()  # the rows of data under each distinct header
    for block in find_blocks(sheet):
        header = find_header(block.head)
        original = next((earlier for earlier in sizes if _repeats(header, earlier)), header)
        sizes[original] += block.count
        parts.append(_SheetPart(header._replace(names=original.names), block.last_line))
    title = parts[0].header.title
    # A header over a single row is a list of facts about the file.
    largest_first = [header for header, size in sizes.most_common() if size > 1] or list(sizes)
    turned = turn_long(_joined(sheet, largest_first[0], parts, title), options.column)
    if turned:
        return turned, len(turned.names) - 1

    name, candidates = _having(options.column, largest_first)
    if options.time_column:
        _, candidates = _having(options.time_column, candidates)
    main, *rivals = candidates
    for rival in rivals:
        unshared = _time_names(main) ^ _time_names(rival)
        if unshared and 2 * sizes[rival] > sizes[main]:  # a much shorter table is a summary
            raise InputError(
                f"the tables from lines {main.start} and {rival.start} both have this column, "
                f"and tell the time by {listing(sorted(unshared))}; {give('time_column', 'NAME')}."
            )
    table = _joined(sheet, main, [part for part in parts if name in part.header.names], title)
    if len(largest_first) > 1:
        table.remarks.append(f"of {len(largest_first)} stacked tables, that from line {main.start}")
    return table, main.names.index(name)


def _having(wanted: str, headers: list[Header]) -> tuple[Name, list[Header]]:
    """The full name of the column `wanted`, and the headers that have it."""
    names = list(dict.fromkeys(name for header in headers for name in header.names))
    name = names[find_column(wanted, names)]
    return name, [header for header in headers if name in header.names]


def _repeats(header: Header, earlier: Header) -> bool:
    """Whether a header comes again, perhaps without its units or under a footer."""
    now = set(header.rows)
    before = set(earlier.rows)
    if not now or not before:
        return False
    return now <= before or before <= now


def _time_names(header: Header) -> set[str]:
    return {name[0] for name in header.names if names_time(name[0])}


def _joined(sheet: Sheet, main: Header, parts: list[_SheetPart], title: str) -> LongTable:
    """The parts that tell the time as `main` does and share two names with it, as one table."""
    alike = []
    for part in parts:
        shared = set(main.names) & set(part.header.names)
        if _time_names(part.header) == _time_names(main) and len(shared) >= min(2, len(main.names)):
            alike.append(part)
    return LongTable(
        sheet,
        main.names,
        title=f"{title}\n{main.title}",
        rows=partial(_rows, sheet, main, alike),
        remarks=[f"{len(alike):,} tables joined"] if len(alike) > 1 else [],
    )


def _rows(sheet: Sheet, main: Header, parts: list[_SheetPart]) -> Iterator[Row]:
    """The parts' rows in the columns of `main`, less empty rows, comments and headers."""
    rows = sheet.rows()
    for header, last_line in parts:
        width = len(header.names)
        start = header.start
        header_starts = {row[0] for row in header.rows}
        header_rests = [list(row[1:]) for row in header.rows]
        places = {name: i for i, name in enumerate(header.names)}
        reordered = header.names != main.names
        order = [places.get(name) for name in main.names]
        for line, row in rows:
            if line < start or not any(row) or is_comment(row[0]):
                continue
            if row[0].lstrip("\ufeff") in header_starts and tidy_row(row[1:]) in header_rests:
                continue
            if len(row) < width:
                row = row + [""] * (width - len(row))
            elif sheet.separator and len(row) > width and _spills(row, width):
                raise InputError(
                    f"line {line} has {len(row)} cells but the header has {width}. Put a cell "
                    f"that holds {sheet.separator!r} in quotation marks, or name every column."
                )
            if reordered:
                row = ["" if i is None else row[i] for i in order]
            yield line, row
            if line >= last_line:
                break


def _spills(row: list[str], width: int) -> bool:
    """Whether this is a row of data with something beyond the header's last column."""
    return any(map(str.strip, row[width:])) and date_column(tidy_row(row)) is not None
