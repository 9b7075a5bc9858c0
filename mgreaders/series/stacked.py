"""The table that has a column, among those that a sheet stacks one under another."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from mgreaders.errors import InputError
from mgreaders.series.blocks import find_blocks, names_time
from mgreaders.series.cells import Row, Sheet, tidy
from mgreaders.series.header import Header, Layout, find_header, is_comment, shape
from mgreaders.series.names import find_column
from mgreaders.series.options import ReadOptions, give, listing
from mgreaders.series.sideways import turned

Tables = list[tuple[Header, float]]
"""Each table's header and last line."""


def find_table(sheet: Sheet, options: ReadOptions) -> tuple[Layout, int]:
    """The rows of every table that has the column, and the column's place."""
    tables: Tables = []
    sizes: Counter[Header] = Counter()
    for block in find_blocks(sheet):
        header = find_header(block.head)
        same = next((earlier for earlier in sizes if _repeats(header, earlier)), header)
        sizes[same] += block.count
        tables.append((header._replace(names=same.names), block.end))
    # A header over a single row is a list of facts about the file.
    ranked = [header for header, size in sizes.most_common() if size > 1] or [*sizes]
    if wide := turned(_joined(sheet, ranked[0], tables, tables[0][0].title), options.column):
        return wide, len(wide.names) - 1
    having = ranked
    names = []
    for wanted in filter(None, (options.column, options.time_column)):
        every = list(dict.fromkeys(name for header in having for name in header.names))
        names.append(every[find_column(wanted, every)])
        having = [header for header in having if names[-1] in header.names]
    main = having[0]
    for rival in having[1:]:  # a much shorter one is a summary
        if 2 * sizes[rival] > sizes[main] and (other := _clock(main) ^ _clock(rival)):
            raise InputError(
                f"the tables from lines {main.start} and {rival.start} both have this column, "
                f"and tell the time by {listing(sorted(other))}; {give('time_column', 'NAME')}."
            )
    chosen = [(header, end) for header, end in tables if names[0] in header.names]
    layout = _joined(sheet, main, chosen, tables[0][0].title)
    if ranked[1:]:
        layout.remarks.append(f"of {len(ranked)} stacked tables, that from line {main.start}")
    return layout, main.names.index(names[0])


def _repeats(header: Header, earlier: Header) -> bool:
    """Whether a header comes again, if without its units or under a footer."""
    fewer, more = sorted([{*header.rows}, {*earlier.rows}], key=len)
    return bool(fewer) and fewer <= more


def _clock(header: Header) -> set[str]:
    return {name[0] for name in header.names if names_time(name[0])}


def _joined(sheet: Sheet, main: Header, tables: Tables, title: str) -> Layout:
    """The tables that tell the time as `main` does, as one."""
    ours = {*main.names}
    least = min(2, len(main.names))
    tables = [
        (header, end)
        for header, end in tables
        if _clock(header) == _clock(main) and len(ours & {*header.names}) >= least
    ]
    rows = partial(_rows, sheet, main, tables)
    remarks = [f"{len(tables):,} tables joined"] if tables[1:] else []
    return Layout(sheet, main.names, f"{title}\n{main.title}", rows, remarks)


def _rows(sheet: Sheet, main: Header, tables: Tables) -> Iterator[Row]:
    """The rows under the headers at full width, less empty rows, comments and the headers."""
    rows = sheet.rows()
    for header, end in tables:
        width = len(header.names)
        start = header.start
        openers = {row[0] for row in header.rows}
        places = {name: i for i, name in enumerate(header.names)}
        order = [] if header.names == main.names else [places.get(x, -1) for x in main.names]
        for line, row in rows:
            if line < start or not any(row) or is_comment(row[0]):
                continue
            if row[0].lstrip("\ufeff") in openers and (*map(tidy, row[1:]),) in (
                above[1:] for above in header.rows
            ):
                continue
            if len(row) < width:
                row = row + [""] * (width - len(row))
            elif sheet.separator and len(row) > width and _spills(row, width):
                raise InputError(
                    f"line {line} has {len(row)} cells but the header has {width}. Put a cell "
                    f"that holds {sheet.separator!r} in quotation marks, or name every column."
                )
            yield line, [row[i] if i >= 0 else "" for i in order] if order else row
            if line >= end:
                break


def _spills(row: list[str], width: int) -> bool:
    return any(map(str.strip, row[width:])) and shape([*map(tidy, row)]) is not None
