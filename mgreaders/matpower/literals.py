"""Tables typed out in brackets: nearly all of a case file, so they have a quick path."""

import re
from statistics import mode

import numpy as np

from mgreaders.arrays import Array
from mgreaders.matpower.columns import MAX_ROWS
from mgreaders.matpower.expressions import evaluate
from mgreaders.matpower.statements import CONTINUED, LineError
from mgreaders.matpower.workspace import NotUnderstoodError, Workspace

_ROW = re.compile(r"[^;\s][^;\n]*")
_D_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+\d])")  # 1d3 for 1e3
_EMPTY_CELL = re.compile(r",\s*+,")
# In a row whose values are set apart by spaces, `0,05` is one number and not 0 and 05.
_SPACED = re.compile(r"\d\s++\d")
_DECIMAL_COMMA = re.compile(r"(?<=\d),0\d")


def read_table(body: str, line: int, workspace: Workspace) -> tuple[Array, list[int]]:
    r"""The table between a pair of brackets that opens on `line`, and the line of each row.

    >>> table, lines = read_table("\n1, 2; 3 4\n\n5 12/2\n", 10, Workspace())
    >>> table.tolist(), lines
    ([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]], [11, 11, 13])
    """
    rows: list[str] = []
    lines = []
    at = 0
    for found in _ROW.finditer(body):
        row = found[0]
        line += body.count("\n", at, found.start()) + body.count(CONTINUED, at, found.start())
        at = found.start()
        if len(rows) == MAX_ROWS:
            raise LineError(line, f"a table may have {MAX_ROWS:,} rows. Use a smaller case.")
        if "," in row:
            _check_commas(row, line)
        rows.append(row)
        lines.append(line)
    table = _plain_numbers(rows) if rows else np.zeros((0, 0))
    if table is not None:
        workspace.spend(values=table.size)
        return table, lines
    return _row_by_row(rows, lines, workspace)


def _check_commas(row: str, line: int) -> None:
    if row.startswith(",") or _EMPTY_CELL.search(row):
        raise LineError(line, "a value is missing before a comma. Fill it in.")
    if _DECIMAL_COMMA.search(row) and _SPACED.search(row):
        raise LineError(line, "a number has a decimal comma. Write 0.05, not 0,05.")


def _plain_numbers(rows: list[str]) -> Array | None:
    try:
        return np.loadtxt([row.replace(",", " ") for row in rows], ndmin=2, comments=None)
    except ValueError:
        return None


def _row_by_row(rows: list[str], lines: list[int], workspace: Workspace) -> tuple[Array, list[int]]:
    """The slow path, for rows that hold expressions. A variable may stand for several rows."""
    blocks = []
    for row, line in zip(rows, lines, strict=True):
        block = _plain_numbers([_D_EXPONENT.sub("e", row)])
        try:
            if block is None:
                block = evaluate(f"[{row}]", workspace)
            workspace.spend(values=block.size)
        except NotUnderstoodError as error:
            raise LineError(line, f"this row cannot be read: {error}. Write numbers.") from None
        if block.size:
            blocks.append((block, workspace.lines.get(row.strip()) or [line] * len(block)))
    if not blocks:
        return np.zeros((0, 0)), []
    usual = mode(block.shape[1] for block, _ in blocks)
    for block, at in blocks:
        if block.shape[1] != usual:
            raise LineError(
                at[0],
                f"this row has {block.shape[1]} values where others in its table have {usual}. "
                "Give every row the same number, and write decimals with a point.",
            )
    table = np.vstack([block for block, _ in blocks], dtype=float)
    return table, [line for _, at in blocks for line in at]
