"""MATLAB's arithmetic on matrices, within a budget of work."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mgreaders.arrays import IntArray
from mgreaders.errors import InputError
from mgreaders.matpower.columns import MAX_ROWS

Matrix = NDArray[Any]
"""Always two-dimensional, of floats or of booleans."""


class Subscripts(NamedTuple):
    """What stands between the brackets of ``matrix(rows, columns)``. None stands for ``:``."""

    rows: Matrix | None
    columns: Matrix | None


# So that a short file cannot ask for hours of work or all of the memory.
MAX_TOKENS = 300_000
MAX_COMPUTED = 30_000_000

CONSTANTS = {"pi": np.pi, "true": True, "false": False}
CONSTANTS |= dict.fromkeys(("Inf", "inf"), np.inf) | dict.fromkeys(("NaN", "nan"), np.nan)


class Operator(NamedTuple):
    """How tightly an operator binds, and what it does to each pair of elements."""

    precedence: int
    function: np.ufunc


OPERATORS = {
    "||": Operator(1, np.logical_or),
    "&&": Operator(2, np.logical_and),
    "|": Operator(3, np.logical_or),
    "&": Operator(4, np.logical_and),
    "==": Operator(5, np.equal),
    "~=": Operator(5, np.not_equal),
    "<": Operator(5, np.less),
    "<=": Operator(5, np.less_equal),
    ">": Operator(5, np.greater),
    ">=": Operator(5, np.greater_equal),
    "+": Operator(7, np.add),
    "-": Operator(7, np.subtract),
    "*": Operator(8, np.multiply),
    ".*": Operator(8, np.multiply),
    "/": Operator(8, np.divide),
    "./": Operator(8, np.divide),
    "^": Operator(10, np.power),
    ".^": Operator(10, np.power),
}
RANGE = 6
SIGN = 9
"""The precedence of ``a:b``, and of a sign in front of a value."""


class NotUnderstoodError(InputError):
    """Why a statement cannot be carried out. The caller adds its line and the cure."""


@dataclass
class Workspace:
    """A file's variables, and how much more work the file may ask for.

    A variable that could not be computed holds the reason, which matters only if it is used.
    `lines` holds the line on which each row of a table was typed, where that is known, and `read`
    the variables that have been used.
    """

    variables: dict[str, Matrix | str] = field(default_factory=dict)
    lines: dict[str, list[int]] = field(default_factory=dict)
    read: set[str] = field(default_factory=set)
    tokens: int = MAX_TOKENS
    values: float = MAX_COMPUTED

    def spend(self, *, values: float = 0, tokens: int = 0) -> None:
        """Count work before it is done."""
        self.values -= values
        self.tokens -= tokens
        if not (self.values >= 0 and self.tokens >= 0):
            raise NotUnderstoodError(
                f"the file passes the limit of {MAX_COMPUTED:,} computed values or "
                f"{MAX_TOKENS:,} symbols in expressions"
            )

    def get(self, name: str) -> Matrix:
        """The value of a variable or a constant."""
        self.read.add(name)
        value = self.variables.get(name, CONSTANTS.get(name))
        if value is None:
            raise NotUnderstoodError(f"{name[:40]!r} is no known number, variable or function")
        if isinstance(value, str):
            raise NotUnderstoodError(value)
        return np.atleast_2d(value)

    def apply(self, operator: str, left: Matrix, right: Matrix) -> Matrix:
        """``left operator right``, element by element."""
        left_scalar = left.size == 1
        right_scalar = right.size == 1
        elementwise = {
            "*": left_scalar or right_scalar,
            "/": right_scalar,
            "^": left_scalar and right_scalar,
        }
        if not elementwise.get(operator, True):
            raise NotUnderstoodError(f"`{operator}` is matrix algebra here, unlike `.{operator}`")
        try:
            rows, columns = np.broadcast_shapes(left.shape, right.shape)
        except ValueError:
            raise NotUnderstoodError(f"the two sides of `{operator}` differ in size") from None
        self.spend(values=rows * columns)
        return OPERATORS[operator].function(left.astype(float), right.astype(float))

    def count(self, first: Matrix, last: Matrix, step: Matrix) -> Matrix:
        """The range ``first:step:last`` of whole numbers."""
        if any(end.size != 1 or end.item() % 1 for end in (first, last, step)) or not step.item():
            raise NotUnderstoodError("a range needs whole numbers")
        length = max(np.floor((last.item() - first.item()) / step.item()) + 1, 0)
        self.spend(values=length)
        return first + step * np.arange(length)

    def join(self, parts: Sequence[Matrix], axis: int) -> Matrix:
        """Matrices one above the other (`axis` 0) or side by side (`axis` 1)."""
        filled = [part for part in parts if part.size]
        if len({part.shape[1 - axis] for part in filled}) > 1:
            raise NotUnderstoodError("the rows or columns in brackets differ in length")
        self.spend(values=sum(part.size for part in filled))
        return np.concatenate(filled, axis) if filled else np.zeros((0, 0))

    def positions(self, subscript: Matrix, size: float) -> IntArray:
        """The places, counted from 0, that a subscript names along an axis of this `size`."""
        self.spend(values=subscript.size)
        flat = subscript.T.ravel()
        at = np.flatnonzero(flat) + 1 if flat.dtype == bool else flat
        if not ((at >= 1) & (at <= size) & (at % 1 == 0)).all():
            raise NotUnderstoodError(f"an index is not a whole number from 1 to {size:,}")
        return at.astype(np.intp) - 1

    def select(self, matrix: Matrix, index: Subscripts) -> Matrix:
        """``matrix(index)``."""
        rows, columns = self._cells(index, matrix.shape, matrix.shape)
        return matrix[np.ix_(rows, columns)]

    def put(self, matrix: Matrix, index: Subscripts, value: Matrix) -> Matrix:
        """`matrix` after ``matrix(index) = value``. It grows to fit, with zeros in the gaps."""
        whole = value.shape if matrix.shape == (0, 0) else matrix.shape
        rows, columns = self._cells(index, whole, (MAX_ROWS, MAX_ROWS))
        shape = (len(rows), len(columns))
        fits = value.shape == shape or (1 in shape and value.shape == shape[::-1])
        if value.size != 1 and not fits:
            raise NotUnderstoodError(
                f"its two sides differ in size: {len(rows)} by {len(columns)}, and "
                f"{len(value)} by {value.shape[1]}"
            )
        grown = np.maximum(matrix.shape, [at.max(initial=-1) + 1 for at in (rows, columns)])
        added = grown - matrix.shape
        if added.any():
            self.spend(values=grown.prod())
            matrix = np.pad(matrix, [(0, more) for more in added])
        matrix = matrix.astype(float, copy=False)
        matrix[np.ix_(rows, columns)] = value.reshape(shape) if fits else value
        return matrix

    def kept(self, matrix: Matrix, index: Subscripts) -> tuple[IntArray, IntArray]:
        """The rows and the columns that are left after ``matrix(index) = []``."""
        self.spend(values=matrix.size)
        rows = np.arange(len(matrix))
        columns = np.arange(matrix.shape[1])
        named_rows, named_columns = self._cells(index, matrix.shape, matrix.shape)
        other_rows = np.setdiff1d(rows, named_rows)
        other_columns = np.setdiff1d(columns, named_columns)
        if index.columns is None or (index.rows is not None and not len(other_columns)):
            return other_rows, columns
        if len(other_rows):
            raise NotUnderstoodError("only whole rows or whole columns can be deleted")
        return rows, other_columns

    def _cells(
        self, index: Subscripts, whole: Sequence[int], most: Sequence[int]
    ) -> list[IntArray]:
        """The rows and the columns named. ``:`` spans `whole`, and no other may pass `most`."""
        rows, columns = (
            np.arange(size) if subscript is None else self.positions(subscript, limit)
            for subscript, size, limit in zip(index, whole, most, strict=True)
        )
        self.spend(values=len(rows) * len(columns) + len(rows) + len(columns))
        return [rows, columns]
