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
    ids = network.bus_ids
    rows = np.flatnonzero(case.in_service) + 1
    grid = [network.reference, *case.substations]
    if case.substations:
        yield (
            f"The reference {listed(ids[grid], 'bus')} are read as substations of one external "
            "grid, which carries any power between them."
        )
    switches = rows[np.isinf(network.susceptance[: len(rows)])]
    if len(switches):
        yield f"A zero reactance is read as a closed switch, in branch {listed(switches, 'row')}."

    numbers = tables.column("bus", "BUS_I")
    load = tables.optional("bus", "PD")
    isolated = ~np.isin(numbers, ids)
    running = tables.column("gen", "GEN_BUS")[tables.column("gen", "GEN_STATUS") > 0]
    lost = isolated & ((load != 0) | np.isin(numbers, running))
    if lost.any():
        count = np.isin(running, numbers[lost]).sum()
        noun = "generator" if count == 1 else "generators"
        yield (
            f"Type 4 (isolated) leaves out {listed(numbers[lost].astype(int), 'bus')}, with "
            f"{number(load[lost].sum())} MW of load and {count} {noun}."
        )
    if len(tables.rows("dcline")):
        yield "The table 'dcline' is left out: its DC lines are idle, and stay so."

    angles = np.abs([tables.optional("branch", "ANGMIN"), tables.optional("branch", "ANGMAX")])
    if ((angles > 0) & (angles < 360) & case.in_service).any():  # 0 and 360 degrees mean no limit
        yield "The branches' limits on angle differences (ANGMIN, ANGMAX) are not enforced."
    both_ways = np.isfinite(units.minimum) & (units.minimum < 0) & (units.maximum > 0)
    drawing = np.setdiff1d(units.bus[both_ways], grid)
    if len(drawing):
        yield (
            "A generator whose PMIN is below 0 may draw power for any length of time, at "
            f"{listed(ids[drawing], 'bus')}."
        )
