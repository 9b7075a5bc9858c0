"""What a network's shape settles: loops of switches, links between substations, and islands."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mgtutor.base.arrays import Array, IntArray
from mgtutor.network import Network


def groups(network: Network, lines: IntArray) -> IntArray:
    """A label for each bus, counted from 0 and shared by the buses that `lines` join."""
    _, labels = connected_components(_graph(network, lines), directed=False)
    return labels


def switch_loop(network: Network) -> list[int]:
    """The lines of a loop made only of closed switches, round which any flow could run, or []."""
    switches = np.flatnonzero(np.isinf(network.susceptance))

    def closes_loop(last: int) -> bool:
        # Without a loop, each line joins two groups into one.
        lines = switches[: last + 1]
        group_count = groups(network, lines).max() + 1
        return group_count > network.buses - len(lines)

    last = bisect_left(range(len(switches)), True, key=closes_loop)
    if last == len(switches):
        return []
    start = network.from_bus[switches]
    end = network.to_bus[switches]
    # The loop is this switch, and the path between its ends through the earlier ones.
    _, before = breadth_first_order(_graph(network, switches[:last]), start[last], directed=False)
    path = [end[last]]
    while path[-1] != start[last]:
        path.append(before[path[-1]])
    on_loop = np.isin(start, path) & np.isin(end, path)
    return switches[on_loop][: len(path)].tolist()


def join_substations(network: Network, substations: IntArray, angle: Array) -> Network:
    """`network` with a closed switch from the reference bus to each of `substations`.

    `angle` is how far each lags the reference, in radians. Where switches join several already,
    a new switch to each would close a loop, so only the first gets one.
    """
    group = groups(network, np.flatnonzero(np.isinf(network.susceptance)))
    _, first = np.unique(group[substations], return_index=True)
    first = np.sort(first[group[substations[first]] != group[network.reference]])
    infinite = np.full(len(first), np.inf)
    return replace(
        network,
        from_bus=np.append(network.from_bus, np.full(len(first), network.reference)),
        to_bus=np.append(network.to_bus, substations[first]),
        susceptance=np.append(network.susceptance, infinite),
        shift=np.append(network.shift, angle[first]),
        rating=np.append(network.rating, infinite),
    )


def _graph(network: Network, lines: IntArray) -> sparse.csr_array:
    ends = network.from_bus[lines], network.to_bus[lines]
    return sparse.csr_array((np.ones(len(lines)), ends), shape=(network.buses, network.buses))
