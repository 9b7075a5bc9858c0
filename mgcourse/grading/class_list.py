"""Students' ids, from a class list as a learning platform exports it."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mgreaders.files import PathLike, decode, read_bytes
from mgreaders.series.cells import Row, open_sheets, tidy
from mgreaders.series.names import key
from mgreaders.series.options import ReadOptions, listing, quote
from mgtutor.base.errors import InputError

MAX_BYTES = 5_000_000
MAX_STUDENTS = 5_000
_MAX_ROWS = 4 * MAX_STUDENTS  # leaves room for blank and repeated rows
_TITLE_ROWS = 30  # how far down the header is looked for
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of xlsx, and of the older xls
_OPEN = "\0"  # stands for a row with an open quotation mark; decoded text never holds it

# Best first. Headers alone decide, so that a later export of the same class gives the same ids.
_ID_COLUMNS = (
    "username|(sis)?login(id)?|netid|benutzername|anmeldename|nomdutilisateur|nombredeusuario",
    "sisuserid|idnumber|student(id|number|no)|matrikelnummer|idnummer",
    "(user)?id",
    "email(address|adresse)?",
)
_NAME_COLUMNS = (
    "student|(first|last|full|given|family|sur|vor|nach)?name|(pre)?nom|nombre|apellidos?"
)
_NOT_STUDENTS = {"pointspossible", "studenttest", "teststudent"}
_PREVIEW = "_previewuser"  # ends the username of an instructor's own trial student in Blackboard
_SAFE = re.compile(r"[A-Za-z0-9_]([A-Za-z0-9_.@'+-]{0,98}[A-Za-z0-9_-])?")
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


@dataclass(frozen=True)
class ClassList:
    """The students of a class, in the file's order.

    Attributes
    ----------
    header, rows
        The columns' names, and each student's cells by the student's id.
    column
        The name of the column that held the ids.
    notes
        A sentence on each line that was left out.
    """

    header: list[str]
    rows: dict[str, list[str]]
    column: str
    notes: list[str]

    @property
    def ids(self) -> list[str]:
        """The students' ids."""
        return list(self.rows)


class _IdColumn(NamedTuple):
    """A column that may hold the ids. The best sorts first: by the widest header, then by rank."""

    minus_width: int
    rank: int  # in _ID_COLUMNS
    header_row: int
    table: int
    place: int
    name: str


def read_class_list(path: PathLike, column: str | None = None) -> ClassList:
    """Read a CSV, tab-separated or xlsx class list. Ids stay text, with their leading zeros."""
    data = read_bytes(path, MAX_BYTES)
    text = None if data.startswith(_WORKBOOK_STARTS) else decode(data, path)
    try:
        tables = _tables(data, text)
        found = _find_column(tables, column)
        return _students(tables[found.table][found.header_row :], found.place)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _tables(data: bytes, text: str | None) -> list[list[Row]]:
    """Each sheet of a workbook, or the text split in each usual way."""
    if text is None:
        sources = [sheet.rows() for sheet in open_sheets(data, ReadOptions("id", {}))]
    else:
        # The series reader finds the separator from dates and numbers, which a class list lacks.
        sources = [_split(text, separator) for separator in ",;\t|"]
    tables = []
    for rows in sources:
        table = []
        for count, (line, row) in enumerate(rows, 1):
            if count > _MAX_ROWS:
                raise InputError(f"more than the limit of {_MAX_ROWS:,} rows. Split the list.")
            cells = [tidy(cell) for cell in row]
            if any(cells):
                table.append((line, cells))
        tables.append(table)
    return tables


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # An open quotation mark would swallow the students below it.
            swallowed = any(cell.count(separator) > 1 and "\n" in cell for cell in row)
            unclosed = "\n" in "".join(row) and row[-1].endswith("\n")
            yield line, [_OPEN] if swallowed or unclosed else row
            line = reader.line_num + 1
    except csv.Error:
        yield line, [_OPEN]


def plain(text: str) -> str:
    """The letters and digits of a header or a name, without case or accents."""
    return re.sub(r"\W", "", key(text))


def loose_id(student: str) -> str:
    """An id without what a spreadsheet may change: its case and its leading zeros."""
    return student.lower().lstrip("0")


def is_id_column(header: str) -> bool:
    """Whether a column tells students apart. ``Identifier`` is from Moodle's grading worksheet."""
    return bool(re.fullmatch("|".join([*_ID_COLUMNS, "identifier"]), plain(header)))


def is_name_column(header: str) -> bool:
    """Whether a column holds students' names, or a part of them."""
    return bool(re.fullmatch(_NAME_COLUMNS, plain(header)))


def _id_columns(tables: list[list[Row]], wanted: str | None) -> Iterator[_IdColumn]:
    """Each column that has a fitting header, and something below that."""
    patterns = [re.escape(plain(wanted))] if wanted else _ID_COLUMNS
    for number, table in enumerate(tables):
        for start, (_, header) in enumerate(table[:_TITLE_ROWS]):
            for place, name in enumerate(header):
                for rank, pattern in enumerate(patterns):
                    fits = name and re.fullmatch(pattern, plain(name))
                    if fits and any(_column(table[start + 1 :], place)):
                        yield _IdColumn(-len(header), rank, start, number, place, name)


def _column(table: list[Row], place: int) -> tuple[str, ...]:
    return tuple(row[place] if place < len(row) else "" for _, row in table)


def _find_column(tables: list[list[Row]], wanted: str | None) -> _IdColumn:
    """The one column that holds the ids."""
    found = list(_id_columns(tables, wanted))
    if not found:
        top_rows = [row for table in tables for _, row in table[:5]]
        if not top_rows:
            raise InputError("the file is empty. Export the class list again.")
        sought = f"called {quote(wanted)}" if wanted else "of ids"
        widest = max(top_rows, key=len)
        raise InputError(
            f"found no column {sought} with students in it, among {listing(widest, 12)}. "
            "Name one with --column, or put the header `id` above a bare list."
        )
    best = min(found)
    names = {
        (other.table, other.place): other.name
        for other in found
        if other.minus_width == best.minus_width and other.rank == best.rank
    }
    contents = {_column(tables[table], place) for table, place in names}
    is_bare_list = best.minus_width == -1  # every separator then finds the same column
    if len(contents) > 1 and not is_bare_list:
        raise InputError(
            f"the ids may be in any of {listing(names.values())}. Name one with --column, or "
            "remove the other columns or sheets."
        )
    return best


def _students(table: list[Row], place: int) -> ClassList:
    """The students of a `table` that begins with its header, and has their ids at `place`."""
    _, header = table[0]
    name_places = [i for i, name in enumerate(header) if is_name_column(name)]
    id_places = [i for i, name in enumerate(header) if i == place or is_id_column(name)]
    first_seen: dict[str, tuple] = {}
    notes = []
    rows = {}
    for line, row in table[1:]:
        row = _padded(row, line, len(header))
        for i in id_places:  # spreadsheets keep leading zeros by writing ="007" or '007
            row[i] = re.sub(r"""^="(.*)"$|^'(.*)""", r"\1\2", row[i])
        student = row[place]
        names = [row[i] for i in name_places]
        full_name = "".join(names)
        is_preview = any(row[i].endswith(_PREVIEW) for i in id_places)
        is_made_up = any(plain(text) in _NOT_STUDENTS for text in [*names, full_name, row[0]])
        if row == header or is_preview or is_made_up:
            notes.append(f"left out line {line}, {quote(row[0])}.")
            continue
        if student.lower() + plain(full_name) in ("", "total", "average"):
            notes.append(f"left out line {line}, which names no student.")
            continue
        _check_id(student, line, header[place])
        first_line, first_id, first_names = first_seen.setdefault(
            loose_id(student), (line, student, names)
        )
        if first_id != student or first_names != names:
            raise InputError(
                f"lines {first_line} and {line} have the ids {quote(first_id)} and "
                f"{quote(student)}, which could be taken for one student. Correct one, or "
                "name another column with --column."
            )
        if student in rows:
            notes.append(f"left out line {line}, which repeats line {first_line}.")
        else:
            rows[student] = row
    if not 0 < len(rows) <= MAX_STUDENTS:
        raise InputError(f"it has {len(rows):,} students. A list holds 1 to {MAX_STUDENTS:,}.")
    return ClassList(header, rows, column=header[place], notes=notes)


def _padded(row: list[str], line: int, width: int) -> list[str]:
    """The `row`, with a cell for each column of the header."""
    if row == [_OPEN]:
        raise InputError(f"a cell in line {line} does not end. Close its quotation mark.")
    if any(row[width:]):
        raise InputError(
            f"line {line} has more cells than the header. Put quotation marks around a name "
            "that holds the separator."
        )
    return row + [""] * (width - len(row))


def _check_id(student: str, line: int, column: str) -> None:
    if not student:
        problem = "is empty. Fill it in, remove the row"
    elif re.fullmatch(r"\d[.,]\d+[eE]\+?\d+|\d+[.,]0+", student):
        problem = "was turned into a number by a spreadsheet. Export the list again"
    elif not _SAFE.fullmatch(student) or _DEVICE.fullmatch(student):
        problem = (
            "cannot name a folder on every system. Use up to 100 of A-Z a-z 0-9 _ . @ ' + -, with "
            "a letter or digit at each end, and no device's name such as CON. Change it"
        )
    else:
        return
    raise InputError(
        f"line {line}: the id {quote(student)} in the column {quote(column)} {problem}, or name "
        "another column with --column."
    )
