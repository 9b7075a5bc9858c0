"""A sheet cut into runs of data, wherever a header stands between them."""

import math
import re
from dataclasses import dataclass, field

from mgreaders.series.cells import HEAD, Row, Sheet, tidy_row
from mgreaders.series.header import NO_DATA, NUMBERS_ONLY, date_column, is_comment
from mgreaders.series.names import NoSuchColumnError
from mgreaders.series.numbers import count_numbers, is_number
from mgreaders.series.spelling import STAMP
from mgreaders.series.vocabulary import count_other_words, names_time

_LATER_HEAD = 20  # rows of data that are kept of each block but the first, to find its header by
_SETTLED = 3  # fewer rows with a date may be a title's, as "From ..." and "To ..." are


@dataclass
class RowBlock:
    """A run of data rows under one header."""

    head: list[Row] = field(default_factory=list)  # the rows above it, and its first ones
    has_header: bool = False
    first_row: list[str] = field(default_factory=list)
    column: int = 0  # the one with the date or, failing that, with the last number
    count: int = 0  # of its rows of data
    last_line: float = 0

    def accepts(self, row: list[str], date: int | None) -> bool:
        """Whether the row is data of this block. The first few set which column has the date."""
        if date is not None and self.count < (2 if self.has_header else _SETTLED):
            if not self.count or date != self.column:
                self.first_row = row
            self.column = date
            if date == NUMBERS_ONLY:
                self.column = max(i for i, cell in enumerate(row) if is_number(cell))
            return True
        if not self.count:
            return False
        cell = row[self.column] if self.column < len(row) else ""
        if not cell or is_number(cell):  # a date may be written in its day's first row only
            return sum(text.lstrip("-")[:1].isdigit() for text in row) > 1
        return date == self.column or cell[0].isdigit()


def find_blocks(sheet: Sheet) -> list[RowBlock]:
    """The sheet's blocks, from the top. Titles and footers belong to none."""
    block = RowBlock()
    blocks = [block]
    waiting: list[Row] = []  # the rows since the last row of data
    for line, row in sheet.rows():
        cell = row[block.column] if block.column < len(row) else ""
        # Most rows plainly go on from the one before. The others are looked at cell by cell.
        if waiting or block.count < _SETTLED or not (cell[:1].isdigit() or STAMP.fullmatch(cell)):
            row = tidy_row(row)
            date = date_column(row)
            top = None if date is None else _table_top(waiting, row, date, blocks)
            if top is not None:
                if block.has_header or block.count >= _SETTLED:
                    block = RowBlock()
                    blocks.append(block)
                    waiting = waiting[top:]
                block.has_header = True
                block.count = 0
            if not block.accepts(row, date):
                if not block.count and len(waiting) >= HEAD:
                    raise NoSuchColumnError(NO_DATA)
                waiting.append((line, row))
                continue
        if block.count < (_LATER_HEAD if len(blocks) > 1 else HEAD):
            block.head += [*waiting, (line, row)]
        block.count += 1
        block.last_line = line
        waiting = []
    if len(blocks) == 1 and block.count < HEAD:
        block.head += waiting[:HEAD]
    block.last_line = math.inf
    return blocks


def _table_top(
    waiting: list[Row], data: list[str], date: int, blocks: list[RowBlock]
) -> int | None:
    """Where a new table begins among the rows `waiting` above this row of data, if one does."""
    above = [row for _, row in waiting]
    for top in reversed(range(len(above))):
        if date_column(above[top]) == date:
            break
        if _may_be_header(above[top]) and _heads(above[top], data, date, blocks):
            while top and not count_numbers(above[top - 1]):  # titles come along, but not totals
                top -= 1
            return top
    return None


def _may_be_header(row: list[str]) -> bool:
    """Whether the row has several words and no date. A wide header may hold one number."""
    words = sum(1 for cell in row if re.search(r"[^\W\d]", cell))
    numbers_allowed = 1 if words > 3 else 0
    if words < 2 or count_numbers(row) > numbers_allowed or date_column(row) is not None:
        return False
    return not is_comment(row[0]) and not row[0].endswith(":")


def _heads(row: list[str], data: list[str], date: int, blocks: list[RowBlock]) -> bool:
    """Whether a row of words is the header of `data`, and not a remark between rows."""
    last = blocks[-1]
    amid_data = last.count >= _SETTLED
    dated = date != NUMBERS_ONLY
    if amid_data and (
        len(data) != len(last.first_row) or dated and data[date] == last.first_row[date]
    ):
        return True  # the rows start afresh
    names = row[date : date + 1] if dated else row
    if any(names_time(name) and not (amid_data and count_other_words(name)) for name in names):
        return True
    # The name over the date may be one that an early table has too.
    earlier_rows = (cells for block in blocks[:3] for _, cells in block.head)
    return dated and any(names) and any(names[0] in cells for cells in earlier_rows)
