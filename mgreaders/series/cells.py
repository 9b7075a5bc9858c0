"""The cells of a text file or a workbook, as rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from mgreaders.errors import InputError
from mgreaders.series.code_pages import decode_text
from mgreaders.series.names import key
from mgreaders.series.numbers import Exact, count_numbers
from mgreaders.series.options import ReadOptions, listing, quote
from mgreaders.series.spelling import STAMP

MAX_BYTES = 200_000_000
"""The limit on a file, and on what a workbook unpacks to."""
MAX_ROWS = 5_000_000
HEAD = 400
"""The layout is worked out from this many rows."""
LEADING_CELLS = 30
"""So many cells of a row are enough to tell whether it holds data."""

_TOO_LONG = f"more than the limit of {MAX_ROWS:,} rows. Use a shorter period."
_ZIP = b"PK\x03\x04"  # how an .xlsx file starts
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# The separator is chosen from a sample, so that a huge file or line costs no more than a small one.
_SAMPLE_CHARACTERS = 500_000
_LINE_CHARACTERS = 20_000

Row = tuple[int, list[str]]
"""A row's number in the file, and its cells."""


@dataclass(frozen=True)
class Sheet:
    """Rows that can be gone through more than once. Only a workbook's sheets have names."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    name: str = ""


def tidy(cell: str) -> str:
    """The cell with single plain spaces inside, and none around it."""
    return cell if type(cell) is Exact else " ".join(cell.split())


def tidy_row(row: list[str]) -> list[str]:
    """The row with each cell tidied."""
    return [tidy(cell) for cell in row]


def open_sheets(data: bytes, options: ReadOptions) -> list[Sheet]:
    """The sheets that may hold the series. The content tells the format, not the file's name."""
    if data.startswith(_ZIP):
        return _workbook(data, options.sheet)
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an old or locked Excel file. Save it as plain .xlsx or CSV.")
    text = decode_text(data, options)
    if text.lstrip()[:1] in ("<", "{"):
        raise InputError("this looks like a web page, XML or JSON. Download it as CSV or xlsx.")
    if text.count("\n") > MAX_ROWS:
        raise InputError(_TOO_LONG)
    return [_split_again(_split(text))]


class _Score(NamedTuple):
    """How well a separator splits some lines. A title may hold a date, so data count first."""

    data_rows: int
    split_rows: int


def _score(lines: list[str], separator: str) -> _Score:
    rows = []
    for line in lines:
        row: list[str] = next(_reader([line[:_LINE_CHARACTERS]], separator), [])
        if len(row) > 1:
            rows.append(tidy_row(row[:LEADING_CELLS]))
    dated = sum(any(map(STAMP.fullmatch, row)) for row in rows)
    numeric = sum(count_numbers(row) > 1 for row in rows)
    return _Score(max(dated, numeric), len(rows))


def _split(text: str) -> Sheet:
    """The text as cells, by the separator that it declares or that makes most rows into data."""
    declared = re.match(r'"?sep=(.)', text, re.I)
    if declared:
        return Sheet(partial(_text_rows, text, declared[1]), declared[1])
    lines = text[:_SAMPLE_CHARACTERS].split("\n")[:HEAD]
    scores = {separator: _score(lines, separator) for separator in "\t;|,"}
    best = max(scores, key=lambda separator: scores[separator])
    middle_line = lines[len(lines) // 2]
    if not scores[best].data_rows and not re.search("[\t;|]", middle_line):
        spaces = _score(lines, " ")
        if spaces.data_rows and scores[","].split_rows <= spaces.data_rows:
            best = " "
            # In columns that are lined up by runs of spaces, a single space is part of a cell.
            if all("  " in line.strip() for line in lines[-3:-1]):
                text = re.sub(r"(?m)(?<=\S) {2,}(?=\S)", "\t", text)
                best = "\t"
    return Sheet(partial(_text_rows, text, best), best)


def _split_again(sheet: Sheet) -> Sheet:
    """Split again what a spreadsheet that expected another separator left in its first column."""
    head = [row for _, row in islice(sheet.rows(), HEAD) if any(row)]
    if not head or any(any(row[1:]) for row in head):
        return sheet
    inner = _split("\n".join(row[0] if row else "" for _, row in sheet.rows()))
    return Sheet(inner.rows, inner.separator, sheet.name)


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    # Unlike pandas, csv takes rows of any length and keeps count of the lines.
    lines = map(re.Match.group, re.finditer(".*\n?", text))
    reader = _reader(lines, separator)
    line = 1
    # A cell may span lines, but one that holds a row of data has an unclosed quotation mark.
    swallowed = re.compile(rf"\n(?=.*\d\d).*{re.escape(separator)}")
    try:
        for row in reader:
            if reader.line_num > line and any(map(swallowed.search, row)):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"a cell in line {line} does not end. Close its quotation mark, or remove it."
        ) from None


@contextmanager
def _reading_workbook() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            yield
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            "this is a damaged workbook or another kind of archive. Unpack it, or save it again "
            "as .xlsx or CSV."
        ) from None


def _workbook(data: bytes, wanted: str | None) -> list[Sheet]:
    from openpyxl import load_workbook

    with _reading_workbook():
        parts = zipfile.ZipFile(io.BytesIO(data)).filelist
        if sum(part.file_size for part in parts) > MAX_BYTES:
            raise InputError(
                f"unpacks to more than the limit of {MAX_BYTES / 1e6:g} MB. Save it as CSV."
            )
        pages = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    if wanted is None:
        chosen = [page for page in pages if page.sheet_state == "visible"] or pages
    else:
        chosen = [page for page in pages if key(page.title) == key(wanted)]
        if not chosen:
            titles = listing(page.title for page in pages)
            raise InputError(f"no sheet is called {quote(wanted)}. Choose from {titles}.")
    return [_split_again(_sheet(page)) for page in chosen]


def _sheet(page: Any) -> Sheet:
    """A workbook's page as text. It is slow to parse, so its rows are kept."""
    page.reset_dimensions()  # some programs state a wrong size
    rows = []
    with _reading_workbook():
        for line, values in enumerate(page.values, 1):
            if line > MAX_ROWS:
                raise InputError(_TOO_LONG)
            rows.append((line, [_as_text(value) for value in values]))
    return Sheet(lambda: iter(rows), name=page.title)


def _as_text(value: object) -> str:
    if type(value) is float or type(value) is int:
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime) and value.year <= 1900:  # how Excel holds 24:00
        value = timedelta(days=1, hours=value.hour, minutes=value.minute)
    if isinstance(value, timedelta):
        hours, minutes = divmod(round(value.total_seconds() / 60), 60)
        return f"{hours:02}:{minutes:02}"
    # Excel holds a time as a fraction of a day, so it is rounded to the nearest second.
    if isinstance(value, datetime) and value.year < datetime.max.year:
        value += timedelta(seconds=0.5)
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="seconds")
    return "" if value is None else str(value)
