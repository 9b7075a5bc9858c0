"""The cells of a text file or a workbook, as rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any

from mgreaders.errors import InputError
from mgreaders.files import decode
from mgreaders.series.names import key
from mgreaders.series.numbers import Exact, is_number
from mgreaders.series.options import ReadOptions, give, listing, quote
from mgreaders.series.spelling import STAMP

MAX_BYTES = 200_000_000
"""The limit on a file, and on what a workbook unpacks to."""
MAX_ROWS = 5_000_000
HEAD = 400
"""The layout is worked out from this many rows."""

_TOO_LONG = f"more than the limit of {MAX_ROWS:,} rows. Use a shorter period."
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "gbk", "cp932", "cp949"]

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


def open_sheets(data: bytes, options: ReadOptions) -> list[Sheet]:
    """The sheets that may hold the series. The content tells the format, not the file's name."""
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, options.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or locked Excel file. Save it as plain .xlsx or CSV.")
    text = _text(data, options)
    if text.lstrip()[:1] in ("<", "{"):
        raise InputError("this looks like a web page, XML or JSON. Download it as CSV or xlsx.")
    if text.count("\n") > MAX_ROWS:
        raise InputError(_TOO_LONG)
    return [_unpacked(_split(text))]


def _text(data: bytes, options: ReadOptions) -> str:
    encoding = options.encoding or _code_page(data, [options.column, *options.where.values()])
    try:
        data = data.decode(encoding).encode() if encoding else data
    except (LookupError, ValueError):
        raise InputError(
            f"the text cannot be read as {encoding!r}; {give('encoding', 'utf-8', 'cp1250')}."
        ) from None
    try:
        return decode(data, "")
    except InputError as error:
        raise InputError(str(error).removeprefix(": ")) from None


def _code_page(data: bytes, sought: list[str]) -> str | None:
    """The code page of a file that is neither Unicode nor Western, else None."""
    lines = [line for line in data[:100_000].splitlines()[:HEAD] if not line.isascii()]
    sample = b"\n".join(lines)
    if b"\0" in data[:2000] or "\ufffd" not in sample.decode(errors="replace")[:-1]:
        return None
    # A name that the user typed is better evidence than the statistics of a few letters.
    typed = [text for text in map(str, sought) if not text.isascii()]
    for page in _CODE_PAGES if typed else []:
        if all(key(text) in key(sample.decode(page, "replace")) for text in typed):
            return page
    from charset_normalizer import from_bytes

    letters = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", sample)))
    # Words of accented letters alone are Cyrillic or Greek. Western text never has the other
    # bytes, which are ¹ ³ ¿ Ÿ or nothing there, inside a word.
    if re.search(rb"[\xc0-\xff]{4}", letters):
        pages = ["cp1251", "cp1253"]
    elif re.search(rb"[a-z][\x9d\x9f\xa3\xb3\xb9\xbe\xbf][a-z]|\x9c\xe6", letters):
        pages = ["cp1250", "cp1257"]
    else:
        return None
    best = from_bytes(letters, cp_isolation=pages, threshold=1).best()
    return best.encoding if best else None


def _split(text: str) -> Sheet:
    if declared := re.match(r'"?sep=(.)', text, re.I):
        return Sheet(partial(_text_rows, text, declared[1]), declared[1])
    lines = text[:500_000].split("\n")[:HEAD]

    def score(separator: str) -> tuple[int, int]:
        split: list[list[str]] = [next(_reader([line[:20_000]], separator), []) for line in lines]
        rows = [[tidy(cell) for cell in row[:30]] for row in split if len(row) > 1]
        dated = sum(any(map(STAMP.fullmatch, row)) for row in rows)
        # A title may hold a date, so the separator is the one that makes most rows into data.
        return max(dated, sum(sum(map(is_number, row)) > 1 for row in rows)), len(rows)

    scores = {separator: score(separator) for separator in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if not scores[best][0] and not any(mark in lines[len(lines) // 2] for mark in "\t;|"):
        best = " " if score(" ")[0] and scores[","][1] <= score(" ")[0] else best
        if best == " " and all("  " in line.strip() for line in lines[-3:-1]):
            text = re.sub(r"(?m)(?<=\S) {2,}(?=\S)", "\t", text)
            best = "\t"
    return Sheet(partial(_text_rows, text, best), best)


def _unpacked(sheet: Sheet) -> Sheet:
    """Split again what a spreadsheet that expected another separator left in its first column."""
    head = [row for _, row in islice(sheet.rows(), HEAD) if any(row)]
    if not head or any(any(row[1:]) for row in head):
        return sheet
    inner = _split("\n".join(row[0] if row else "" for _, row in sheet.rows()))
    return Sheet(inner.rows, inner.separator, sheet.name)


def _reader(lines: Any, separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    # Unlike pandas, csv takes rows of any length and keeps count of the lines.
    reader = _reader(map(itemgetter(0), re.finditer(".*\n?", text)), separator)
    line = 1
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
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).filelist) > MAX_BYTES:
            raise InputError(
                f"unpacks to more than the limit of {MAX_BYTES / 1e6:g} MB. Save it as CSV."
            )
        pages = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    if wanted is None:
        chosen = [page for page in pages if page.sheet_state == "visible"] or pages
    elif not (chosen := [page for page in pages if key(page.title) == key(wanted)]):
        titles = listing(page.title for page in pages)
        raise InputError(f"no sheet is called {quote(wanted)}. Choose from {titles}.")
    # A workbook is slow to parse, so its rows are kept.
    return [_unpacked(Sheet(partial(iter, [*_sheet_rows(x)]), name=x.title)) for x in chosen]


def _sheet_rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some programs state a wrong size
    rows = enumerate(page.values, 1)
    while True:
        with _reading_workbook():
            some = [(line, list(map(_as_text, row))) for line, row in islice(rows, HEAD)]
        if not some:
            return
        if some[-1][0] > MAX_ROWS:
            raise InputError(_TOO_LONG)
        yield from some


def _as_text(value: object) -> str:
    if type(value) is float or type(value) is int:
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime) and value.year <= 1900:  # how Excel holds 24:00
        value = timedelta(days=1, hours=value.hour, minutes=value.minute)
    if isinstance(value, timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, datetime) and value.year < 9999:  # it is held as a fraction of a day
        value += timedelta(seconds=0.5)
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="seconds")
    return "" if value is None else str(value)
