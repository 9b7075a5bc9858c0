"""From a file and a column's name to a series."""

import re
from collections.abc import Mapping
from itertools import islice

import numpy as np
import pandas as pd

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.files import PathLike, read_bytes
from mgreaders.series.cells import HEAD, MAX_BYTES, Sheet, open_sheets, tidy_row
from mgreaders.series.clocks import Intervals, place_in_utc
from mgreaders.series.grid import check_steps
from mgreaders.series.header import LongTable
from mgreaders.series.names import NoSuchColumnError
from mgreaders.series.numbers import is_number, read_numbers
from mgreaders.series.options import ReadOptions, RowError, first, give, listing, quote
from mgreaders.series.result import Series
from mgreaders.series.rows import DataRows, chosen_rows, collect_rows
from mgreaders.series.stacked import find_table
from mgreaders.series.stamps import read_stamps
from mgreaders.series.time_columns import find_time_columns
from mgreaders.series.years import set_in
from mgreaders.series.zones import find_zone

_SHEETS_SHOWN = 10  # in the message that none has the column
_YES = ["Y", "y", "True", "TRUE", "true"]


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
            column=column,
            where={} if where is None else where,
            timezone=timezone,
            time_column=time_column,
            stamps=stamps,
            date_order=date_order,
            decimal=decimal,
            missing=missing,
            repeats=repeats,
            clock_change=clock_change,
            sheet=sheet,
            encoding=encoding,
            year=year,
        )
        if timezone:
            find_zone(timezone)  # a misspelt zone is refused even if the file needs none
        table, place = _locate(open_sheets(data, options), options)
        return _read(table, place, options)
    except InputError as error:
        error.args = (f"{file}: {error}",)  # it keeps its type, which a caller may look for
        raise error from None


def _locate(sheets: list[Sheet], options: ReadOptions) -> tuple[LongTable, int]:
    """The table that has the column, in the one sheet that has it, and the column's place."""
    found = []
    faults = []
    for sheet in sheets:
        try:
            found.append(find_table(sheet, options))
        except NoSuchColumnError as error:
            where = f"in sheet {quote(sheet.name)}, " if len(sheets) > 1 else ""
            faults.append(f"{where}{error}")
    if len(found) > 1:
        names = listing(table.sheet.name for table, _ in found)
        raise InputError(f"the sheets {names} all have this column; {give('sheet', 'NAME')}.")
    if not found:
        raise InputError("\n".join(faults[:_SHEETS_SHOWN]) or "the workbook has no sheet of cells.")
    return found[0]


def _read(table: LongTable, column: int, options: ReadOptions) -> Series:
    name = table.name(column)
    sample = [tidy_row(row) for _, row in islice(chosen_rows(table, options), HEAD)]
    time_columns = find_time_columns(table, sample, column, options)
    rows, notes = collect_rows(table, time_columns, column, options)
    timing = set(time_columns.columns.values())
    other_cells = (cell for row in sample for i, cell in enumerate(row) if i not in timing)
    try:
        readings = read_stamps(rows.times, time_columns, options)
        texts = _without_unit(rows.values, name)
        values = read_numbers(texts, other_cells, table.sheet.separator, options)
        flags = np.isin(rows.times.get("flag", [""] * len(values)), _YES)
        intervals = place_in_utc(readings, time_columns, np.isnan(values), flags, options)
        if not options.repeats:
            _refuse_repeats(table, rows, intervals.starts, values, timing | {column})
        check_steps(intervals.lengths, rows.stamps)
        notes += _unplaced(intervals, values, rows.stamps, options)
    except RowError as error:
        spot = f"sheet {quote(table.sheet.name)}, row" if table.sheet.name else "line"
        raise InputError(f"{spot} {rows.lines[error.row]}: {error}") from None
    intervals.remarks.extend(table.remarks)
    return _series(name, intervals, values, notes, options)


def _without_unit(cells: list[str], name: str) -> list[str]:
    """Cells such as "5 kWh" without their unit, if the column's name has it too."""
    unit = re.sub(r"^[^a-zA-Z%]*", "", cells[0])
    if unit.lower() in re.findall(r"[a-z/%]+", name.lower()):
        return [cell.removesuffix(unit) for cell in cells]
    return cells


def _series(
    name: str, intervals: Intervals, values: Array, notes: list[str], options: ReadOptions
) -> Series:
    """The series in order of time, with one value for each interval."""
    starts = intervals.starts
    meaning, *remarks = intervals.remarks
    if options.year:
        starts, leap_notes = set_in(options.year, starts, intervals.days)
        notes = notes + leap_notes
        remarks.append(f"dates set in {options.year}")
    by_start = pd.DataFrame({"value": values, "length": intervals.lengths}).groupby(starts)
    merged = by_start.agg({"value": options.repeats or "first", "length": "min"})
    if merged["value"].isna().all():
        raise InputError(f"{quote(name)} holds no values. Choose another column.")
    repeated = by_start.size().sum() - len(merged)
    if repeated:
        how = f"merged by taking the {options.repeats}" if options.repeats else "counted once"
        notes = [*notes, f"Repeated rows {how}: {repeated:,}."]
    steps = " then ".join(f"{length / 60:g}" for length in merged["length"].unique())
    reading = "; ".join([meaning, f"steps of {steps} minutes", *remarks])
    return Series(
        name,
        stamps=merged.index.to_numpy("int64").astype("datetime64[s]"),
        values=merged["value"].to_numpy(copy=True),
        lengths=merged["length"].to_numpy("int64").astype("timedelta64[s]"),
        notes=(f"Reading: {reading}.", *notes),
        reading=reading,
    )


def _refuse_repeats(
    table: LongTable, rows: DataRows, starts: Array, values: Array, used: set[int]
) -> None:
    """Refuse rows that give one interval two values."""
    starts = np.where(np.isnan(values), np.nan, starts)
    earliest = pd.Series(values).groupby(starts).transform("first").to_numpy()
    again = (earliest != values) & ~np.isnan(starts)
    if not again.any():
        return
    row = first(again)
    earlier_line = rows.lines[first(starts == starts[row])]
    pair = {line: cells for line, cells in table.rows() if line in (earlier_line, rows.lines[row])}
    one = pair[earlier_line]
    other = pair[rows.lines[row]]
    # A cell in which the two rows differ may tell two series apart, above all if it is a word.
    differing = [i for i in range(len(table.names)) if i not in used and one[i] != other[i]]
    labels = [i for i in differing if not is_number(one[i])] or differing
    example = quote(f"{table.name(labels[0])}={one[labels[0]]}") if labels else "COLUMN=VALUE"
    raise RowError(
        row,
        f"the stamp {quote(rows.stamps[row])} repeats that of row {earlier_line}. If the file "
        f"holds several series, {give('where', example)}. If the clocks went back, "
        f"{give('timezone', 'ZONE')} with summer time. Otherwise "
        f"{give('repeats', 'first', 'last', 'mean')}.",
    )


def _unplaced(
    intervals: Intervals, values: Array, shown: list[str], options: ReadOptions
) -> list[str]:
    """A note on rows that the clock cannot place. One with a value is refused, unless dropped."""
    lost = np.isnan(intervals.starts)
    valued = lost & ~np.isnan(values)
    if valued.any() and not options.clock_change:
        raise RowError(
            first(valued),
            f"{quote(shown[first(valued)])} cannot be placed in {intervals.zone}: the clocks "
            "skipped that time, or showed it twice and the file does not tell which is meant. If "
            f"the file keeps one offset all year, {give('timezone', 'UTC+01:00')} with that "
            f"offset. To leave such rows out, {give('clock_change', 'drop')}.",
        )
    return [f"Rows left out at a clock change: {lost.sum():,}."] if lost.any() else []
