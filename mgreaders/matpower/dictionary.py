"""Cases held in a dictionary: PYPOWER's, pandapower's export, and the variables of a MAT-file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mgreaders.errors import InputError
from mgreaders.matpower.columns import CaseTables, listed
from mgreaders.matpower.fields import NEEDED, tables_of

# pandapower writes ±1e9 MW for a limit that was not given, and widens each other by 1e-10 MW.
_NO_LIMIT = 1e9
_NOTHING = 1e-9
_UNSET_RATING = 100  # MW, which it writes for a branch with no max_loading_percent


def read_dictionary(source: Mapping[Any, Any], name: str) -> CaseTables:
    """The tables of the case that `source` is, or that it holds under some key."""
    if "ext_grid" in source and "baseMVA" not in source:
        raise InputError(
            f"{name}: this is a pandapower network. Export it first: "
            "load_case(to_ppc(net, init='flat')), with to_ppc from pandapower.converter.pypower."
        )
    fields, beside = _find_case(source, name)
    missing = [key for key in NEEDED if key not in fields]
    if missing:
        raise InputError(
            f"{name}: the case has no {' or '.join(missing)}. A case needs {', '.join(NEEDED)}, "
            "spelt just so, on their own or in one struct."
        )
    tables = tables_of(fields, beside, name, lines={})
    return _without_placeholders(tables, pandapower="internal" in fields)


def _find_case(source: Mapping[Any, Any], name: str) -> tuple[Mapping[Any, Any], dict[Any, Any]]:
    """The case's fields, and the variables beside it. As in MATPOWER, the name mpc comes first."""
    inner = {key: _struct(value) for key, value in source.items()}
    whole = [key for key, fields in inner.items() if fields.keys() >= set(NEEDED)]
    keys = whole or [key for key, fields in inner.items() if "bus" in fields]
    is_case_itself = "bus" in source and ("branch" in source or not whole)
    if not keys or (is_case_itself and "mpc" not in keys):
        return source, {}
    if len(keys) > 1 and "mpc" not in keys:
        raise InputError(
            f"{name}: there are several cases ({listed([repr(key) for key in keys])}). Keep one, "
            "or call the one to read mpc."
        )
    chosen = "mpc" if "mpc" in keys else keys[0]
    return inner[chosen], {key: value for key, value in source.items() if key != chosen}


def _struct(value: Any) -> Mapping[Any, Any]:
    """The fields of a dictionary, or of a MATLAB struct as scipy reads it. Else there are none."""
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        return dict(zip(value.dtype.names, value.item(), strict=True))
    return value if isinstance(value, Mapping) else {}


def _without_placeholders(tables: CaseTables, pandapower: bool) -> CaseTables:
    """Respell, as MATPOWER would, what an export writes for a limit or a branch that is absent."""
    notes = list(tables.notes)
    for column, unlimited in (("PMIN", -np.inf), ("PMAX", np.inf)):
        limit = tables.column("gen", column, finite=False)  # a view, so the table changes too
        limit[~(abs(limit) < _NO_LIMIT)] = unlimited
        limit[abs(limit) < _NOTHING] = 0
    status = tables.column("branch", "BR_STATUS")
    on = status > 0
    rating = tables.column("branch", "RATE_A", finite=False)
    rows = np.flatnonzero(on & np.isnan(rating))
    if len(rows):
        rating[rows] = 0
        notes.append(f"A rating of NaN is read as no limit, in branch {listed(rows + 1, 'row')}.")
    rows = np.flatnonzero(on & (rating == _UNSET_RATING))
    if pandapower and len(rows):
        notes.append(
            f"The rating of 100 MW in branch {listed(rows + 1, 'row', most=5)} is kept, though "
            "pandapower writes just that where max_loading_percent is not set."
        )
    # pandapower merges the buses that a closed switch joins, and keeps a line between them.
    to_itself = tables.column("branch", "F_BUS") == tables.column("branch", "T_BUS")
    rows = np.flatnonzero(on & to_itself)
    if len(rows):
        status[rows] = 0
        notes.append(f"A branch from a bus to itself is left out, in {listed(rows + 1, 'row')}.")
    return replace(tables, notes=tuple(notes))
