"""Telling the user what a case's tables held that the case leaves out or reads in its own way."""

from collections.abc import Iterator

import numpy as np

from mgreaders.matpower.columns import CaseTables, listed
from mgtutor.base.tables import number
from mgtutor.cases.case import Case


def notes_on(case: Case, tables: CaseTables) -> Iterator[str]:
    """A sentence for each difference between `tables` and the `case` that was made of them."""
    network = case.network
    units = case.generators
    ids = case.network.bus_ids
    rows = np.flatnonzero(case.in_service) + 1
    grid = [network.reference, *case.substations]
    if case.substations:
        yield (
            f"The reference {listed(ids[grid], 'bus')} are read as substations of one external "
            "grid, which carries any power between them."
        )
    if len(switches := rows[np.isinf(network.susceptance[: len(rows)])]):
        yield f"A zero reactance is read as a closed switch, in branch {listed(switches, 'row')}."

    numbers = tables.column("bus", "BUS_I")
    load = tables.optional("bus", "PD")
    isolated = ~np.isin(numbers, ids)
    running = tables.column("gen", "GEN_BUS")[tables.column("gen", "GEN_STATUS") > 0]
    if (lost := isolated & ((load != 0) | np.isin(numbers, running))).any():
        count = int(np.isin(running, numbers[lost]).sum())
        yield (
            f"Type 4 (isolated) leaves out {listed(numbers[lost].astype(int), 'bus')}, with "
            f"{number(load[lost].sum())} MW of load and {count} generator{'s' * (count != 1)}."
        )
    if len(tables.values.get("dcline", ())):
        yield "The table 'dcline' is left out: its DC lines are idle, and stay so."

    limits = [abs(tables.optional("branch", x)[case.in_service]) for x in ("ANGMIN", "ANGMAX")]
    if any(((limit > 0) & (limit < 360)).any() for limit in limits):
        yield "The branches' limits on angle differences (ANGMIN, ANGMAX) are not enforced."
    both_ways = np.isfinite(units.minimum) & (units.minimum < 0) & (units.maximum > 0)
    if len(at := np.setdiff1d(units.bus[both_ways], grid)):
        yield (
            "A generator whose PMIN is below 0 may draw power for any length of time, at "
            f"{listed(ids[at], 'bus')}."
        )
