"""From a file and a column's name to a series."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
import pandas as pd

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.files import PathLike, read_bytes
from mgreaders.series.cells import HEAD, MAX_BYTES, Row, Sheet, open_sheets, tidy
from mgreaders.series.clocks import Intervals, place
from mgreaders.series.grid import check_steps
from mgreaders.series.header import Layout
from mgreaders.series.names import NoSuchColumnError, find_column, key
from mgreaders.series.numbers import is_number, read_numbers
from mgreaders.series.options import ReadOptions, RowError, first, give, listing, quote
from mgreaders.series.result import Series
from mgreaders.series.spelling import STAMP
from mgreaders.series.stacked import find_table
from mgreaders.series.stamps import read_stamps
from mgreaders.series.time_columns import Source, find_source
from mgreaders.series.years import set_in
from mgreaders.series.zones import find_zone


def read_series(
    file: PathLike,
    column: str,
    *,
    timezone: str | None = None,
    where: Mapping[str, str] | None = None,
    time_column: str | None = None,
    stamps: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    missing: str | None = None,
    repeats: str | None = None,
    clock_change: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    year: int | None = None,
) -> Series:
    """Read one column of a CSV, TSV or xlsx file, hourly or finer, as it was downloaded.

    What cannot be told from the file raises an `InputError` that names the option to give.

    Parameters
    ----------
    file
        At most 200 MB, unpacked, and 5 million rows.
    column
        The column's name or a unique part of it, in any case and spacing. In a table with a row
        for each day and a column for each interval, the rows' label.
    timezone
        Such as "Europe/Berlin" or "UTC+01:00", for stamps whose zone the file does not state.
    where
        Keeps the rows that have these values in these columns.
    time_column
        The column that tells the time, where several do.
    stamps
        "start", "end" or "inside": what a stamp marks in its interval.
    date_order
        "dmy", "mdy" or "ymd".
    decimal
        "." or ",".
    missing
        A further mark for a missing value, such as "-999".
    repeats
        "first", "last" or "mean": what to keep of rows with the same stamp and other values.
    clock_change
        "drop" leaves out the rows at a clock change that cannot be placed.
    sheet
        The name of a workbook's sheet.
    encoding
        A text file's encoding, such as "cp1250".
    year
        The year in which to set a typical year, or any file of one year.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "load.csv")
    ...     _ = file.write_text("Zeit;Last\\n1.7.2024 0:00;1.200,5\\n1.7.2024 1:00;-")
    ...     series = read_series(file, "last", timezone="Europe/Berlin")
    >>> series.hourly().tolist()
    [1200.5, nan]
    """
    data = read_bytes(file, MAX_BYTES)
    try:
        options = ReadOptions(
            column, {} if where is None else where, timezone, time_column, stamps, date_order,
            decimal, missing, repeats, clock_change, sheet, encoding, year,
        )  # fmt: skip
        if timezone:
            find_zone(timezone)
        return _read(*_locate(open_sheets(data, options), options), options)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _locate(sheets: list[Sheet], options: ReadOptions) -> tuple[Layout, int]:
    found = []
    faults = []
    for sheet in sheets:
        try:
            found.append(find_table(sheet, options))
        except NoSuchColumnError as error:
            faults.append(f"in sheet {quote(sheet.name)}, {error}" if sheets[1:] else str(error))
    if len(found) > 1:
        names = listing(layout.sheet.name for layout, _ in found)
        raise InputError(f"the sheets {names} all have this column; {give('sheet', 'NAME')}.")
    if not found:
        raise InputError("\n".join(faults[:10]) or "the workbook has no sheet of cells.")
    return found[0]


def _read(layout: Layout, column: int, options: ReadOptions) -> Series:
    sample = [[*map(tidy, row)] for _, row in islice(_chosen(layout, options), HEAD)]
    source = find_source(layout, sample, column, options)
    lines, cells, notes = _collect(layout, source, column, options)
    written = cells.pop("value")
    timing = set(source.columns.values())
    unit = re.sub(r"^[^a-zA-Z%]*", "", written[0])
    if unit and unit.lower() in re.findall(r"[a-z/%]+", layout.name(column).lower()):
        written = [cell[: -len(unit)] if cell.endswith(unit) else cell for cell in written]
    others = (cell for row in sample for i, cell in enumerate(row) if i not in timing)
    parts = [cells[part] for part in cells if part not in ("zone", "flag")]
    shown = parts[0] if len(parts) == 1 else [*map(" ".join, zip(*parts, strict=True))]
    try:
        readings = read_stamps(cells, source, options)
        values = read_numbers(written, others, layout.sheet.separator, options)
        flags = np.isin(cells.get("flag", [""] * len(lines)), ["Y", "y", "True", "TRUE", "true"])
        intervals = place(readings, source, np.isnan(values), flags, options)
        if not options.repeats:
            _refuse_repeats(layout, intervals.starts, values, lines, shown, timing | {column})
        check_steps(intervals.lengths, shown)
        notes += _unplaced(intervals, values, shown, options)
    except RowError as error:
        spot = f"sheet {quote(layout.sheet.name)}, row" if layout.sheet.name else "line"
        raise InputError(f"{spot} {lines[error.row]}: {error}") from None
    starts = intervals.starts
    remarks = [*intervals.remarks, *layout.remarks]
    if options.year:
        starts, leap = set_in(options.year, starts, intervals.days)
        notes = notes + leap
        remarks = [*remarks, f"dates set in {options.year}"]
    rows = pd.DataFrame({"value": values, "length": intervals.lengths}).groupby(starts)
    table = rows.agg({"value": options.repeats or "first", "length": "min"})
    if table["value"].isna().all():
        raise InputError(f"{quote(layout.name(column))} holds no values. Choose another column.")
    if merged := rows.size().sum() - len(table):
        how = f"merged by taking the {options.repeats}" if options.repeats else "counted once"
        notes.append(f"Repeated rows {how}: {merged:,}.")
    steps = " then ".join(f"{length / 60:g}" for length in table["length"].unique())
    reading = "; ".join([remarks[0], f"steps of {steps} minutes", *remarks[1:]])
    return Series(
        layout.name(column),
        table.index.to_numpy("int64").astype("datetime64[s]"),
        table["value"].to_numpy(copy=True),
        table["length"].to_numpy("int64").astype("timedelta64[s]"),
        (f"Reading: {reading}.", *notes),
        reading,
    )


def _chosen(layout: Layout, options: ReadOptions) -> Iterator[Row]:
    """The rows that `where` keeps."""
    rows = layout.rows()
    for name, value in options.where.items():
        rows = _having(rows, layout, find_column(name, layout.names), str(value))
    return rows


def _having(rows: Iterator[Row], layout: Layout, column: int, value: str) -> Iterator[Row]:
    seen: dict[str, bool] = {}
    for line, row in rows:
        if row[column] not in seen:
            seen[row[column]] = key(row[column]) == key(value)
        if seen[row[column]]:
            yield line, row
    if not any(seen.values()):
        raise InputError(
            f"no row has {quote(value)} in {quote(layout.name(column))}. "
            f"Choose from {listing(seen)}."
        )


def _collect(
    layout: Layout, source: Source, column: int, options: ReadOptions
) -> tuple[list[int], dict[str, list[str]], list[str]]:
    """The data rows' lines, the cells that matter, and a note if rows were passed over."""
    wanted = {**source.columns, "value": column}
    lines: list[int] = []
    cells: dict[str, list[str]] = {part: [] for part in wanted}
    keep = [(cells[part].append, i) for part, i in wanted.items()]
    for line, row in _chosen(layout, options):
        lines.append(line)
        for append, i in keep:
            append(tidy(row[i]))
    lead = next(iter(cells.values()))
    within_day = next((cells[part] for part in ("time", "hour", "period") if part in cells), lead)

    def stamped(row: int) -> bool:
        text = within_day[row]
        value = cells["value"][row]
        if "month" not in cells and re.fullmatch(r"\D+", lead[row]):  # "Total"
            return False
        if text[:1].isdigit():
            return bool(value) or not re.fullmatch(r"\d+ \D{4,}", text)  # "24 rows"
        timed = re.search(r"\d:\d\d$|^(?i:he?|hour|q) ?\d", text)
        return bool(STAMP.fullmatch(text) or (timed and is_number(value)))

    # Below the data anything may follow, such as totals. Among them, only rows with no value.
    end = next((row + 1 for row in reversed(range(len(lines))) if stamped(row)), len(lines))
    kept = [row for row in range(end) if cells["value"][row] or stamped(row)]
    if not kept:
        raise InputError("no row under the header has both a stamp and a value.")
    if len(kept) == len(lines):
        return lines, cells, []
    note = f"Rows without a stamp passed over: {len(lines) - len(kept):,}."
    cells = {part: [texts[row] for row in kept] for part, texts in cells.items()}
    return [lines[row] for row in kept], cells, [note]


def _refuse_repeats(
    layout: Layout, starts: Array, values: Array, lines: list[int], shown: list[str], used: set[int]
) -> None:
    """Refuse rows that give one interval two values."""
    starts = np.where(np.isnan(values), np.nan, starts)
    earliest = pd.Series(values).groupby(starts).transform("first").to_numpy()
    again = (earliest != values) & ~np.isnan(starts)
    if not again.any():
        return
    row = first(again)
    pair = (lines[first(starts == starts[row])], lines[row])
    found = {line: cells for line, cells in layout.rows() if line in pair}
    one = found[pair[0]]
    other = found[pair[1]]
    differing = [i for i in range(len(layout.names)) if i not in used and one[i] != other[i]]
    labels = [i for i in differing if not is_number(one[i])] or differing
    example = quote(f"{layout.name(labels[0])}={one[labels[0]]}") if labels else "COLUMN=VALUE"
    raise RowError(
        row,
        f"the stamp {quote(shown[row])} repeats that of row {pair[0]}. If the file holds several "
        f"series, {give('where', example)}. If the clocks went back, {give('timezone', 'ZONE')} "
        f"with summer time. Otherwise {give('repeats', 'first', 'last', 'mean')}.",
    )


def _unplaced(
    intervals: Intervals, values: Array, shown: list[str], options: ReadOptions
) -> list[str]:
    """A note on the rows that the clock cannot place. Only empty ones go without leave."""
    lost = np.isnan(intervals.starts)
    if (valued := lost & ~np.isnan(values)).any() and not options.clock_change:
        raise RowError(
            first(valued),
            f"{quote(shown[first(valued)])} cannot be placed in {intervals.zone}: the clocks "
            "skipped that time, or showed it twice and the file does not tell which is meant. If "
            f"the file keeps one offset all year, {give('timezone', 'UTC+01:00')} with that "
            f"offset. To leave such rows out, {give('clock_change', 'drop')}.",
        )
    return [f"Rows left out at a clock change: {lost.sum():,}."] if lost.any() else []
