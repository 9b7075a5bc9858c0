"""The rows of a table that hold the series: those that `where` keeps, less totals and footers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mgreaders.errors import InputError
from mgreaders.series.cells import Row, tidy
from mgreaders.series.header import LongTable
from mgreaders.series.names import find_column, key
from mgreaders.series.numbers import is_number
from mgreaders.series.options import ReadOptions, listing, quote
from mgreaders.series.spelling import STAMP
from mgreaders.series.time_columns import TimeColumns


class DataRows(NamedTuple):
    """The cells that matter, still as text. Each list has an entry for each row."""

    lines: list[int]
    times: dict[str, list[str]]  # the time's columns, by their roles
    values: list[str]
    stamps: list[str]  # the time in one piece, for messages


def chosen_rows(table: LongTable, options: ReadOptions) -> Iterator[Row]:
    """The rows that `where` keeps."""
    rows = table.rows()
    for name, value in options.where.items():
        rows = _having(rows, table, find_column(name, table.names), str(value))
    return rows


def _having(rows: Iterator[Row], table: LongTable, column: int, value: str) -> Iterator[Row]:
    seen: dict[str, bool] = {}  # whether each text matches, as comparing is slow
    for line, row in rows:
        if row[column] not in seen:
            seen[row[column]] = key(row[column]) == key(value)
        if seen[row[column]]:
            yield line, row
    if not any(seen.values()):
        raise InputError(
            f"no row has {quote(value)} in {quote(table.name(column))}. "
            f"Choose from {listing(seen)}."
        )


def collect_rows(
    table: LongTable, time_columns: TimeColumns, column: int, options: ReadOptions
) -> tuple[DataRows, list[str]]:
    """The rows of data, and a note if others were passed over."""
    wanted = {**time_columns.columns, "value": column}
    lines = []
    cells: dict[str, list[str]] = {role: [] for role in wanted}
    targets = [(cells[role], i) for role, i in wanted.items()]
    for line, row in chosen_rows(table, options):
        lines.append(line)
        for texts, i in targets:
            texts.append(tidy(row[i]))
    kept = _data_rows(cells)
    if not kept:
        raise InputError("no row under the header has both a stamp and a value.")
    notes = []
    if len(kept) < len(lines):
        notes.append(f"Rows without a stamp passed over: {len(lines) - len(kept):,}.")
        lines = [lines[row] for row in kept]
        cells = {role: [texts[row] for row in kept] for role, texts in cells.items()}
    values = cells.pop("value")
    pieces = [texts for role, texts in cells.items() if role not in ("zone", "flag")]
    stamps = pieces[0] if len(pieces) == 1 else [" ".join(row) for row in zip(*pieces, strict=True)]
    return DataRows(lines, cells, values, stamps), notes


def _data_rows(cells: dict[str, list[str]]) -> list[int]:
    """Which rows are data. Anything may follow them, but among them only rows with no value."""
    values = cells["value"]
    dates = next(iter(cells.values()))
    times = cells.get("time") or cells.get("hour") or cells.get("period") or dates

    def stamped(row: int) -> bool:
        if "month" not in cells and re.fullmatch(r"\D+", dates[row]):  # "Total"
            return False
        text = times[row]
        if text[:1].isdigit():
            return bool(values[row]) or not re.fullmatch(r"\d+ \D{4,}", text)  # "24 rows"
        like_a_time = re.search(r"\d:\d\d$|^(?i:he?|hour|q) ?\d", text)
        return bool(STAMP.fullmatch(text) or (like_a_time and is_number(values[row])))

    rows = range(len(values))
    last = next(filter(stamped, reversed(rows)), len(rows))
    return [row for row in rows[: last + 1] if values[row] or stamped(row)]
