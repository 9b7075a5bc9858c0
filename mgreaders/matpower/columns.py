"""MATPOWER's tables, and the names of their columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mgreaders.arrays import Array, BoolArray, IntArray
from mgreaders.errors import InputError

MAX_ROWS = 500_000


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# Columns count from 1, as in MATLAB. Each entry lists what MATPOWER's idx_* function for that
# table returns, in the order in which it returns them.
COLUMNS = {
    "bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "branch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "gencost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
    "dcline": _numbered("F_BUS T_BUS BR_STATUS PF PT"),
}


@dataclass(frozen=True, eq=False)
class CaseTables:
    """A case's numbers in MATPOWER's layout, not yet checked.

    `values` holds the tables by their names in `COLUMNS`. `lines` holds the line of the file on
    which each row stands, for the tables that were typed out in one. `notes` says what else the
    source held.
    """

    name: str
    base_mva: float
    values: Mapping[str, Array]
    lines: Mapping[str, Sequence[int]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def rows(self, table: str) -> Array:
        """A whole table, which is empty if the case lacks it."""
        return self.values.get(table, np.zeros((0, 0)))

    def where(self, table: str, row: int) -> str:
        """The opening of a message about one row."""
        line = f", line {self.lines[table][row]}" if table in self.lines else ""
        return f"{self.name}{line} ({table} row {row + 1})"

    def refuse(self, table: str, rows: BoolArray, problem: str, *values: Array) -> None:
        """Raise `problem` for the first row marked in `rows`, with its `values` filled in."""
        if rows.any():
            row = int(rows.argmax())
            shown = [f"{column[row]:.15g}" for column in values]
            raise InputError(f"{self.where(table, row)}: {problem.format(*shown)}")

    def column(self, table: str, name: str, finite: BoolArray | bool = True) -> Array:
        """One column, which must hold finite numbers in the rows marked in `finite`."""
        rows = self.rows(table)
        number = COLUMNS[table][name]
        if not len(rows):
            return np.zeros(0)
        if rows.shape[1] < number:
            raise InputError(
                f"{self.where(table, 0)}: the row has {rows.shape[1]} values, but {name} is "
                f"column {number}. Add the missing columns."
            )
        column = rows[:, number - 1]
        problem = f"{name} (column {number}) is {{}}. Give a finite number."
        self.refuse(table, finite & ~np.isfinite(column), problem, column)
        return column

    def optional(self, table: str, name: str) -> Array:
        """A column that a table may lack, with 0 for each value that is absent or NaN."""
        rows = self.values[table]
        number = COLUMNS[table][name]
        return np.nansum(rows[:, number - 1 : number], axis=1)


def listed(items: Sequence[Any] | IntArray, noun: str = "", most: int = 20) -> str:
    """The first of `items`, for a message.

    >>> listed([7], "bus"), listed([1, 2, 3], "row", most=2)
    ('bus 7', 'rows 1, 2 and 1 more')
    """
    if noun and len(items) > 1:
        noun += "es" if noun.endswith("s") else "s"
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return f"{noun} {', '.join(map(str, items[:most]))}{more}".lstrip()
