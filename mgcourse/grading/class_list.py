"""Students' ids, from a class list as a learning platform exports it."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from mgreaders.files import PathLike, decode, read_bytes
from mgreaders.series.cells import Row, open_sheets, tidy
from mgreaders.series.names import key
from mgreaders.series.options import ReadOptions, listing, quote
from mgtutor.base.errors import InputError

MAX_BYTES = 5_000_000
MAX_STUDENTS = 5_000
_MAX_ROWS = 4 * MAX_STUDENTS
_TITLE_ROWS = 30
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
    """The ids in the file's order, the column that held them, and notes on rows left out.

    `rows` has each student's cells, under the `header`.
    """

    ids: list[str]
    column: str
    notes: list[str]
    header: list[str]
    rows: list[list[str]]


def read_class_list(path: PathLike, column: str | None = None) -> ClassList:
    """Read a CSV, tab-separated or xlsx class list. Ids stay text, with their leading zeros."""
    data = read_bytes(path, MAX_BYTES)
    text = None if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else decode(data, path)
    try:
        return _students(*_find_column(_tables(data, text), column))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _tables(data: bytes, text: str | None) -> list[list[Row]]:
    """Each sheet of a workbook, or the text split in each usual way."""
    if text is None:
        sources = [sheet.rows() for sheet in open_sheets(data, ReadOptions("id", {}))]
    else:
        # The series reader finds the separator from dates and numbers, which a class list lacks.
        sources = [_split(text, separator) for separator in ",;\t|"]
    tables = [
        [(line, [tidy(cell) for cell in row]) for line, row in islice(rows, _MAX_ROWS + 1)]
        for rows in sources
    ]
    if any(len(table) > _MAX_ROWS for table in tables):
        raise InputError(f"more than the limit of {_MAX_ROWS:,} rows. Split the list.")
    return [[(line, row) for line, row in table if any(row)] for table in tables]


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


def is_id_column(header: str) -> bool:
    """Whether a column tells students apart. ``Identifier`` is from Moodle's grading worksheet."""
    return bool(re.fullmatch("|".join([*_ID_COLUMNS, "identifier"]), plain(header)))


def is_name_column(header: str) -> bool:
    """Whether a column holds students' names, or a part of them."""
    return bool(re.fullmatch(_NAME_COLUMNS, plain(header)))


def _find_column(tables: list[list[Row]], wanted: str | None) -> tuple[list[Row], int]:
    """The table from its header on, and the place of the ids in each row."""
    found = [
        (-len(header), rank, start, number, place)
        for number, table in enumerate(tables)
        for start, (_, header) in enumerate(table[:_TITLE_ROWS])
        for place, name in enumerate(header)
        for rank, pattern in enumerate([re.escape(plain(wanted))] if wanted else _ID_COLUMNS)
        if name and re.fullmatch(pattern, plain(name))
        if any(any(row[place : place + 1]) for _, row in table[start + 1 :])
    ]
    if not found:
        heads = [row for table in tables for _, row in table[:5]]
        if not heads:
            raise InputError("the file is empty. Export the class list again.")
        widest = max(heads, key=len)
        raise InputError(
            f"found no column {f'called {quote(wanted)}' if wanted else 'of ids'} with students "
            f"in it, among {listing(widest, 12)}. Name one with --column, or put the "
            "header `id` above a bare list."
        )
    best = min(found)
    _, _, start, number, place = best
    rivals = [other for other in found if other[:2] == best[:2]]
    if len(names := {(n, p): tables[n][s][1][p] for _, _, s, n, p in rivals}) > 1:
        # One column of text reads alike with every separator.
        columns = {str([row[p : p + 1] for _, row in tables[n]]) for n, p in names}
        if len(columns) > 1 and best[0] < -1:
            raise InputError(
                f"the ids may be in any of {listing(names.values())}. Name one with --column, or "
                "remove the other columns or sheets."
            )
    return tables[number][start:], place


def _students(table: list[Row], place: int) -> ClassList:
    header = table[0][1]
    naming = [i for i, name in enumerate(header) if is_name_column(name)]
    numbering = {place, *(i for i, name in enumerate(header) if is_id_column(name))}
    seen: dict[str, tuple[int, str, list[str]]] = {}
    notes = []
    rows = []
    for line, row in table[1:]:
        if row == [_OPEN]:
            raise InputError(f"a cell in line {line} does not end. Close its quotation mark.")
        if any(row[len(header) :]):
            raise InputError(
                f"line {line} has more cells than the header. Put quotation marks around a name "
                "that holds the separator."
            )
        row = row + [""] * (len(header) - len(row))
        for i in numbering:  # spreadsheets keep leading zeros by writing ="007" or '007
            row[i] = re.sub(r"""^="(.*)"$|^'(.*)""", r"\1\2", row[i])
        person = [row[i] for i in naming]
        student = row[place]
        is_preview = any(row[i].endswith(_PREVIEW) for i in numbering)
        names = map(plain, [*person, "".join(person), row[0]])
        if row == header or is_preview or _NOT_STUDENTS.intersection(names):
            notes.append(f"left out line {line}, {quote(row[0])}.")
        elif student.lower() + plain("".join(person)) in ("", "total", "average"):
            notes.append(f"left out line {line}, which names no student.")
        else:
            _check_id(student, line, header[place])
            folded = student.lower().lstrip("0")
            first, spelling, who = seen.setdefault(folded, (line, student, person))
            if spelling != student or who != person:
                raise InputError(
                    f"lines {first} and {line} have the ids {quote(spelling)} and "
                    f"{quote(student)}, which could be taken for one student. Correct one, or "
                    "name another column with --column."
                )
            if first != line:
                notes.append(f"left out line {line}, which repeats line {first}.")
            else:
                rows.append(row)
    if not 0 < len(seen) <= MAX_STUDENTS:
        raise InputError(f"it has {len(seen):,} students. A list holds 1 to {MAX_STUDENTS:,}.")
    return ClassList([row[place] for row in rows], header[place], notes, header, rows)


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
