"""A table of data as one line of text, which a notebook's `numbers` cell can hold."""

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array


def pack(table: ArrayLike, digits: int = 3) -> str:
    """`table` to so many significant digits, with commas in a row and semicolons between rows.

    >>> pack([[1, 2 / 3], [0, 12.34]])
    '1,0.667;0,12.3'
    """
    rows = np.asarray(table, dtype=float)
    return ";".join(",".join(f"{x:.{digits}g}" for x in row) for row in rows)


def unpack(text: str) -> Array:
    """The table that `pack` wrote. A notebook reads it by this same call to NumPy.

    >>> unpack("1,0.667;0,12.3").tolist()
    [[1.0, 0.667], [0.0, 12.3]]
    """
    return np.loadtxt(text.split(";"), delimiter=",", ndmin=2)
