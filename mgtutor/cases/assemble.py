"""From MATPOWER's tables to a checked case. Every case, typed or read, passes through here."""

from dataclasses import replace

import numpy as np

from mgreaders.matpower.columns import CaseTables, listed
from mgtutor.base.arrays import Array, BoolArray, IntArray
from mgtutor.base.errors import InputError
from mgtutor.cases.case import Case, Generators
from mgtutor.cases.gencost import read_costs
from mgtutor.cases.notes import notes_on
from mgtutor.cases.topology import groups, join_substations, switch_loop
from mgtutor.network import Network

# MATPOWER's types of bus. The DC model treats the other two, 1 and 2, alike.
_REFERENCE = 3
_ISOLATED = 4
# Far beyond any real network, and far enough from overflow for sums and products to stay finite.
_LARGEST = 1e15


def assemble(tables: CaseTables) -> Case:
    """The case that `tables` describe, less what is switched off or at an isolated bus."""
    if not 0 < tables.base_mva < _LARGEST:
        raise InputError(
            f"{tables.name}: baseMVA is {tables.base_mva:g}. Give a positive number, such as 100."
        )
    ids, kinds = _buses(tables)
    live = kinds != _ISOLATED
    position = np.where(live, np.cumsum(live) - 1, -1)  # among the live buses

    def locate(table: str, column: str) -> IntArray:
        """The position of the bus that each row names, or −1 if that bus is isolated."""
        named = tables.column(table, column)
        problem = "there is no bus {}. Correct the number, or add the bus."
        tables.refuse(table, ~np.isin(named, ids), problem, named)
        order = np.argsort(ids)
        bus_rows = order[np.searchsorted(ids, named, sorter=order)]
        return position[bus_rows]

    start = locate("branch", "F_BUS")
    end = locate("branch", "T_BUS")
    on = _switched_on(tables, "branch", "BR_STATUS") & (start >= 0) & (end >= 0)
    problem = "the branch ends at the bus where it starts. Correct one end, or remove it."
    tables.refuse("branch", on & (start == end), problem)
    reference, *substations = position[kinds == _REFERENCE].tolist()
    network = Network(
        bus_ids=ids[live],
        from_bus=start[on],
        to_bus=end[on],
        susceptance=_susceptance(tables, on),
        shift=np.radians(_bounded(tables, "branch", "SHIFT", on)),
        rating=_rating(tables, on),
        reference=reference,
    )
    _refuse_dc_lines(tables)
    _refuse_switch_loops(tables, network, on)
    if substations:
        angle = np.radians(_bounded(tables, "bus", "VA", kinds == _REFERENCE, optional=True))
        network = join_substations(network, np.array(substations), angle[0] - angle[1:])
    _check_solvable(network, tables.name)

    load = _bounded(tables, "bus", "PD", live)
    shunt = _bounded(tables, "bus", "GS", live)
    generators, cost_notes = _generators(tables, locate("gen", "GEN_BUS"))
    case = Case(
        name=tables.name,
        base_mva=tables.base_mva,
        network=network,
        load=load,
        shunt=shunt,
        generators=generators,
        in_service=on,
        substations=tuple(substations),
    )
    return replace(case, notes=(*tables.notes, *notes_on(case, tables), *cost_notes))


def _buses(tables: CaseTables) -> tuple[IntArray, Array]:
    """Each bus's number and type."""
    ids = tables.column("bus", "BUS_I")
    kinds = tables.column("bus", "BUS_TYPE")
    if not len(ids):
        raise InputError(f"{tables.name}: the case has no buses. Give it at least one.")
    problem = "{} is not a bus number. Use a whole number, from 0 up to 15 digits."
    tables.refuse("bus", (ids % 1 != 0) | (ids < 0) | (ids >= _LARGEST), problem, ids)
    _, first_rows = np.unique(ids, return_index=True)
    repeated = np.ones(len(ids), dtype=bool)
    repeated[first_rows] = False
    tables.refuse("bus", repeated, "bus {} is listed twice. Give each bus its own number.", ids)
    problem = "{} is not a bus type. Use 1 (load), 2 (generator), 3 (reference) or 4 (isolated)."
    tables.refuse("bus", ~np.isin(kinds, (1, 2, _REFERENCE, _ISOLATED)), problem, kinds)
    if _REFERENCE not in kinds:
        raise InputError(
            f"{tables.name}: the case has no reference bus. Give type 3 to each bus where the "
            "network meets the external grid."
        )
    return ids.astype(np.intp), kinds


def _switched_on(tables: CaseTables, table: str, column: str) -> BoolArray:
    return tables.column(table, column) > 0


def _bounded(
    tables: CaseTables, table: str, column: str, used: BoolArray, optional: bool = False
) -> Array:
    """The `used` rows of a column, which must hold numbers of a credible size."""
    values = tables.optional(table, column) if optional else tables.column(table, column, used)
    problem = f"{column} is {{}}, which is too large. Keep it below {_LARGEST:g}."
    tables.refuse(table, used & (abs(values) >= _LARGEST), problem, values)
    return values[used]


def _susceptance(tables: CaseTables, on: BoolArray) -> Array:
    """Each line's MW per radian. A line with no reactance is a closed switch, and has infinity."""
    tap = tables.column("branch", "TAP", on)
    problem = "the tap ratio is {}. Give a ratio near 1, or 0 for a line."
    tables.refuse("branch", on & (tap != 0) & (tap < 1 / _LARGEST), problem, tap)
    reactance = _bounded(tables, "branch", "BR_X", on)
    tap = _bounded(tables, "branch", "TAP", on)
    switch = abs(reactance) < 1 / _LARGEST
    reactance = np.where(switch, 1, reactance) * np.where(tap == 0, 1, tap)
    return np.where(switch, np.inf, tables.base_mva / reactance)


def _rating(tables: CaseTables, on: BoolArray) -> Array:
    rating = tables.column("branch", "RATE_A", finite=False)
    problem = "the rating RATE_A is {}. Give a positive limit in MW, or 0 for none."
    tables.refuse("branch", on & ~(rating >= 0), problem, rating)
    return np.where(rating == 0, np.inf, rating)[on]


def _generators(tables: CaseTables, bus: IntArray) -> tuple[Generators, list[str]]:
    on = _switched_on(tables, "gen", "GEN_STATUS") & (bus >= 0)
    low = tables.column("gen", "PMIN", finite=False)
    high = tables.column("gen", "PMAX", finite=False)
    problem = "PMIN is {} and PMAX is {}. Give a number for each."
    tables.refuse("gen", on & (np.isnan(low) | np.isnan(high)), problem, low, high)
    rows = np.flatnonzero(on)
    limit_faults = [_limit_fault(tables, row, low[row], high[row]) for row in rows.tolist()]
    costs, faults, notes = read_costs(tables, rows, limit_faults, loads=(high == 0) & (low < 0))
    generators = Generators(
        bus=bus[on],
        output=_bounded(tables, "gen", "PG", on),
        minimum=low[on],
        maximum=high[on],
        costs=costs,
        cost_faults=faults,
    )
    return generators, notes


def _limit_fault(tables: CaseTables, row: int, low: float, high: float) -> str:
    if -np.inf < low <= high < np.inf:
        return ""
    return (
        f"{tables.where('gen', row)}: PMIN is {low:g} and PMAX is {high:g}. To plan with this "
        "unit, give it finite limits with PMIN at most PMAX, or set its status to 0."
    )


def _refuse_dc_lines(tables: CaseTables) -> None:
    on = _switched_on(tables, "dcline", "BR_STATUS")
    sent = tables.column("dcline", "PF", on)
    received = tables.column("dcline", "PT", on)
    problem = (
        "this DC line carries power (PF is {} MW, PT is {} MW), and DC lines are not modelled. "
        "Set its status to 0, add PF to the load at its first bus and take PT from its second's."
    )
    tables.refuse("dcline", on & ((sent != 0) | (received != 0)), problem, sent, received)


def _refuse_switch_loops(tables: CaseTables, network: Network, on: BoolArray) -> None:
    rows = np.flatnonzero(on)[switch_loop(network)]
    if len(rows):
        raise InputError(
            f"{tables.where('branch', rows[-1])}: branch {listed(rows + 1, 'row')} have zero "
            "reactance and form a loop, so nothing settles how they share the flow. Set the "
            "status of one to 0, or give each its reactance."
        )


def _check_solvable(network: Network, name: str) -> None:
    island = groups(network, np.arange(network.lines))
    if island.any():
        cut_off = network.bus_ids[island != island[network.reference]]
        raise InputError(
            f"{name}: the network falls into {island.max() + 1} islands. No branch in service "
            f"joins {listed(cut_off, 'bus')} to the reference bus, "
            f"{network.bus_ids[network.reference]}. Add or switch on a branch, give type 3 to the "
            "substation of a separate feeder, or give type 4 (isolated) to each bus that is cut "
            "off."
        )
    # With positive reactances, the equations of a connected network always have one solution.
    if (network.susceptance < 0).any():
        try:
            network.flows(np.zeros(network.buses))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
