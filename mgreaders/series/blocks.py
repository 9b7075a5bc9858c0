"""A sheet cut into runs of data, wherever a header stands between them."""

import re
from dataclasses import dataclass, field
from itertools import takewhile

from mgreaders.series.cells import HEAD, Row, Sheet, tidy
from mgreaders.series.header import NO_DATA, is_comment, shape
from mgreaders.series.names import NoSuchColumnError
from mgreaders.series.numbers import is_number
from mgreaders.series.spelling import STAMP
from mgreaders.series.vocabulary import says, strays

_FEW = 20  # rows of data that are kept of each later block


@dataclass
class Block:
    """A run of data rows under one header."""

    head: list[Row] = field(default_factory=list)  # the rows above it, and its first ones
    headed: bool = False
    first: list[str] = field(default_factory=list)
    at: int = 0  # the column with the date or, failing that, with the last number
    count: int = 0
    end: float = 0  # its last line


def names_time(name: str) -> bool:
    """Whether a column of this name may tell the time."""
    return any(says(name, x) for x in ("when", "month", "hour", "period", "start", "end"))


def find_blocks(sheet: Sheet) -> list[Block]:
    """The sheet's blocks, from the top. Titles and footers belong to none."""
    blocks = [block := Block()]
    waiting: list[Row] = []
    for line, row in sheet.rows():
        cell = row[block.at] if block.at < len(row) else ""
        # Most rows plainly go on from the one before. The others are looked at cell by cell.
        if waiting or block.count < 3 or not (cell[:1].isdigit() or STAMP.fullmatch(cell)):
            row = [*map(tidy, row)]
            date = shape(row) if any(row) else None
            top = None if date is None else _header_in(waiting, row, date, blocks)
            if top is not None and (block.headed or block.count > 2):
                blocks.append(block := Block())
                waiting = waiting[top:]
            if top is not None:
                block.headed = True
                block.count = 0
            # The first rows with a date may still be a title's, so the date's column can move.
            if date is not None and block.count < (2 if block.headed else 3):
                block.first = block.first if block.count and date == block.at else row
                block.at = date if date >= 0 else max(i for i, x in enumerate(row) if is_number(x))
            elif not (block.count and _continues(row, block.at, date)):
                if not block.count and len(waiting) >= HEAD:
                    raise NoSuchColumnError(NO_DATA)
                waiting.append((line, row))
                continue
        if block.count < (_FEW if len(blocks) > 1 else HEAD):
            block.head += [*waiting, (line, row)]
        block.count = block.count + 1
        block.end = line
        waiting = []
    block.head += waiting[:HEAD] if len(blocks) == 1 and block.count < HEAD else []
    block.end = float("inf")
    return blocks


def _header_in(above: list[Row], data: list[str], date: int, blocks: list[Block]) -> int | None:
    """Where a new table begins in the rows `above` this row of data, if one does."""
    last = blocks[-1]
    # Amid data, words are a header only if the rows start afresh, or if they plainly name a time.
    amid = last.count > 2
    afresh = amid and (len(data) != len(last.first) or date >= 0 and data[date] == last.first[date])

    def is_header(row: list[str]) -> bool:
        wordy = sum(bool(re.search(r"[^\W\d]", cell)) for cell in row)
        if wordy < 2 or sum(map(is_number, row)) > (wordy > 3) or shape(row) is not None:
            return False
        over = row[date : date + 1] if date >= 0 else row
        known = (cell for block in blocks[:3] for _, x in block.head for cell in x)
        named = any(names_time(cell) and not (amid and strays(cell)) for cell in over)
        return not (is_comment(row[0]) or row[0].endswith(":")) and (
            afresh or named or (date >= 0 and any(over) and over[0] in known)
        )

    upwards = takewhile(lambda i: shape(above[i][1] or [""]) != date, reversed(range(len(above))))
    top = next((i for i in upwards if is_header(above[i][1])), None)
    while top and not any(map(is_number, above[top - 1][1])):  # totals stay behind
        top -= 1
    return top


def _continues(row: list[str], at: int, date: int | None) -> bool:
    """Whether the row is like those above, which have a date or a number in the column `at`."""
    cell = "".join(row[at : at + 1])
    if not cell or is_number(cell):  # a date may be written in its day's first row only
        return sum(x.lstrip("-")[:1].isdigit() for x in row) > 1
    return date == at or cell[0].isdigit()
