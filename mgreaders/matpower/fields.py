"""From the fields of a case, wherever they were read, to its tables and a list of the rest."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.matpower.columns import COLUMNS, MAX_ROWS, CaseTables

NEEDED = ("baseMVA", "bus", "gen", "branch")

# Fields that say nothing about the network's active power: labels, the results that MATPOWER and
# PYPOWER leave in a solved case, and pandapower's own records and its shunts on branches.
_OF_NO_EFFECT = re.compile(
    r"version|areas|\w+_names?|gentype|genfuel|__\w+__"
    r"|order|success|et|iterations|f|x|mu|om|raw|var|lin|nln|nle|nli|qdc|nlc|cost"
    r"|internal|branch_(g|[rgb]_asym)"
)


def tables_of(
    fields: Mapping[Any, Any],
    beside: Mapping[Any, Any],
    name: str,
    lines: Mapping[str, Sequence[int]],
) -> CaseTables:
    """The tables among `fields`, which hold all of `NEEDED`, with a note on each other field.

    `beside` holds the variables that were found next to the case. The tables are copies.
    """
    if _size(fields.get("bus3p")):
        line = f", line {lines['bus3p'][0]}" if "bus3p" in lines else ""
        raise InputError(
            f"{name}{line}: three-phase buses are not modelled. Use a single-phase equivalent."
        )
    used = {key: _numbers(fields[key], key, name) for key in (*NEEDED, *COLUMNS) if key in fields}
    base = used.pop("baseMVA").real
    if base.size != 1:
        raise InputError(f"{name}: baseMVA must be one number, such as 100.")
    others = [key for key, value in fields.items() if key not in (*NEEDED, *used) and _size(value)]
    others += [key for key, value in beside.items() if _size(value) > 1]
    notes = [
        f"The table {key[:60]!r} is left out: a case gives only buses, branches, generators and "
        "their costs."
        for key in dict.fromkeys(map(str, others))
        if not _OF_NO_EFFECT.fullmatch(key)
    ]
    notes += [
        f"The imaginary parts of the numbers in {key} are left out."
        for key, table in used.items()
        if np.iscomplexobj(table) and table.imag.any()
    ]
    real = {key: table.real for key, table in used.items()}
    return CaseTables(name, base.item(), real, lines, tuple(notes))


def _size(value: Any) -> float:
    """How many numbers `value` holds. Text holds none, and a thing of unknown kind holds many."""
    if value is None or isinstance(value, str | bytes):
        return 0
    if isinstance(value, np.ndarray) and value.dtype.kind != "V":
        return 0 if value.dtype.kind in "SU" else value.size
    if isinstance(value, Mapping | Sequence) and not value:
        return 0
    return 1 if np.isscalar(value) else np.inf


def _numbers(value: Any, key: str, name: str) -> Array:
    try:
        table = np.array([] if value is None else value, ndmin=2)
        if table.ndim > 2:
            raise ValueError
        table = table.astype(complex if table.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name}: {key} is not a table of numbers. Give numbers only, in rows of equal length."
        ) from None
    if len(table) > MAX_ROWS:
        raise InputError(
            f"{name}: {key} passes the limit of {MAX_ROWS:,} rows. Use a smaller case."
        )
    return table if table.size else np.zeros((0, 0))
