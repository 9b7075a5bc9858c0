"""Writing CSV files that are safe to open in a spreadsheet."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

from mgreaders.files import PathLike, replacing
from mgreaders.overwriting import writing_result

# Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[-=+@－＝＋＠])')


def write_csv(
    path: PathLike,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    quoting: Any = csv.QUOTE_MINIMAL,
) -> None:
    """Write a UTF-8 CSV file, whole or not at all, and never over an input."""
    with (
        writing_result(path),
        replacing(path) as scratch,
        open(scratch, "w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, quoting=quoting)
        writer.writerow([cell(name) for name in header])
        for row in rows:
            writer.writerow([cell(value) for value in row])


def cell(value: Any) -> str:
    """A number in full, nothing for None or NaN, and text that cannot be taken for a formula.

    >>> cell(-0.25), cell(None), cell(True), cell("=1+1")
    ('-0.25', '', 'true', "'=1+1")
    """
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real) and math.isfinite(value):
        return repr(float(value))
    return _FORMULA.sub(r"\1'", str(value))
