"""Draw a network: its buses, the flows on its lines, and a value at each bus."""

from collections import Counter
from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import shortest_path

from mgcourse.style import BLUE, GREY, INK, ORANGE, VERMILION, WIDTH
from mgtutor.base.arrays import Array
from mgtutor.base.errors import InputError
from mgtutor.network import Network

MAX_BUSES = 500

# A flow within this share of its rating is at the limit, not over it: solvers are not exact.
_AT_LIMIT = 1e-4
_LABEL_REACH = 0.06  # about how far a label stands from its line, as a share of the drawing
_BEND = 0.15  # how far a parallel line bows out, as a share of its length
_MARGIN = 0.06  # around the buses, as a share of the drawing
_LUMINANCE = (0.3, 0.6, 0.1)  # about how bright red, green and blue look
_LAYOUT_ROUNDS = 100
_STATES = {"at its limit": (ORANGE, "-"), "overloaded": (VERMILION, (0, (2, 0.7)))}

# Each IEEE 14 bus: a place at which no lines cross, and its higher-numbered neighbours.
_IEEE14 = {
    1: (0.0, 1.5, [2, 5]),
    2: (1.7, 0.0, [3, 4, 5]),
    3: (5.6, 0.0, [4]),
    4: (4.1, 1.5, [5, 7, 9]),
    5: (1.7, 1.5, [6]),
    6: (1.7, 3.0, [11, 12, 13]),
    7: (5.6, 1.5, [8, 9]),
    8: (6.9, 1.5, []),
    9: (5.6, 3.0, [10, 14]),
    10: (4.3, 3.0, [11]),
    11: (3.0, 3.0, []),
    12: (0.0, 3.7, [13]),
    13: (1.7, 4.4, [14]),
    14: (4.3, 4.4, []),
}


def draw_network(
    network: Network,
    flows: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
    f_max: ArrayLike | None = None,
    bus_values: ArrayLike | None = None,
    value_label: str = "",
    value_range: tuple[float, float] | None = None,
    notes: Mapping[int, str] | None = None,
    positions: ArrayLike | None = None,
    flow_format: str | None = ".2f",
    substations: Sequence[int] = (),
) -> Axes:
    """Draw `network` on `ax`, or on a new figure. The reference bus is the square one.

    Parameters
    ----------
    flows : (lines,)
        Arrows show their direction, and widths and labels their size.
    f_max : number or (lines,)
        The limits in the units of `flows`; by default the network's ratings. A line at its
        limit is orange, and an overloaded one is red and dashed.
    bus_values : (buses,)
        Colours the buses, by nodal price say. `value_label` names the colour bar, and
        `value_range` fixes its ends, which keeps an explorer's frames comparable.
    notes
        Text to put beside a bus, by the bus's number.
    positions : (buses, 2)
        Where the buses go; by default `layout(network)`.
    flow_format
        The format of the flows' labels, or None for no labels.
    substations
        The positions of further buses that meet the external grid. They are square too.
    """
    buses = network.buses
    lines = network.lines
    notes = notes or {}
    xy = layout(network) if positions is None else _sized(positions, (buses, 2), "positions")
    f = np.zeros(lines) if flows is None else _sized(flows, (lines,), "flows")
    limit = network.rating if f_max is None else np.asarray(f_max, dtype=float)
    if limit.ndim == 0:
        limit = np.full(lines, limit)
    limit = _sized(limit, (lines,), "f_max")
    values = None if bus_values is None else _sized(bus_values, (buses,), "bus_values")
    place = dict(zip(network.bus_ids.tolist(), xy, strict=True))
    for bus in notes:
        if bus not in place:
            raise InputError(f"notes names bus {bus}, which the network does not have.")
    if ax is None:
        _, ax = plt.subplots(figsize=(WIDTH, 3.9) if buses > 5 else (4.6, 3.2))

    if flows is None:
        _draw_lines(ax, network, xy, f, limit, usual_colour=GREY, flow_format=None)
    else:
        _draw_lines(ax, network, xy, f, limit, usual_colour=BLUE, flow_format=flow_format)
    _draw_buses(ax, network, xy, values, value_label, value_range, substations)
    for bus, note in notes.items():
        above = place[bus][1] > xy[:, 1].mean()
        ax.annotate(
            note,
            place[bus],
            (0, 15 if above else -15),
            textcoords="offset points",
            ha="center",
            va="bottom" if above else "top",
        )
    pad = _MARGIN * (np.ptp(xy, axis=0).max() or 1.0)
    ax.update_datalim([xy.min(axis=0) - pad, xy.max(axis=0) + pad])
    ax.margins(0)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def layout(network: Network) -> Array:
    """A place for each bus: fixed for IEEE 14, and otherwise found from the lines."""
    if network.buses > MAX_BUSES:
        raise InputError(
            f"{network.buses} buses are too many to lay out; the limit is {MAX_BUSES}. "
            "Pass your own positions."
        )
    ids = network.bus_ids
    pairs = {frozenset(ids[ends]) for ends in _ends(network)}
    ieee14 = {frozenset((bus, end)) for bus, (_, _, ends) in _IEEE14.items() for end in ends}
    # A line or two may be switched off, and the picture should not jump when they are.
    if set(ids) == set(_IEEE14) and pairs <= ieee14:
        return np.array([_IEEE14[bus][:2] for bus in ids])
    if network.buses < 3:
        return np.array([(bus, 0.0) for bus in range(network.buses)])
    if network.buses == len(pairs) == 3:
        return np.array([(0.0, 0.0), (0.5, 0.7), (1.0, 0.0)])
    return _spread(network)


def _ends(network: Network) -> np.ndarray:
    """A row for each line, with the positions of its two buses."""
    return np.column_stack([network.from_bus, network.to_bus])


def _spread(network: Network) -> Array:
    """Places whose distances mimic the number of lines between buses (stress majorisation).

    These few lines spare the package a dependency on a graph library.
    """
    hops = shortest_path(abs(network.incidence.T) @ abs(network.incidence), unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    # Classical scaling gives the start: the two leading axes of the centred squared distances.
    centre = np.eye(network.buses) - 1 / network.buses
    sizes, axes = np.linalg.eigh(-centre @ hops**2 @ centre / 2)
    xy = axes[:, [-1, -2]] * np.sqrt(np.abs(sizes[[-1, -2]]))
    # Buses with the same neighbours start at one point, and a nudge lets them part.
    xy += np.random.default_rng(0).normal(scale=0.01, size=xy.shape)
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True, rtol=1e-10)
    for _ in range(_LAYOUT_ROUNDS):
        apart = np.linalg.norm(xy[:, None] - xy, axis=2)
        pull = weight * hops / np.maximum(apart, 1e-9)
        xy = inverse @ (pull.sum(axis=1)[:, None] * xy - pull @ xy)
    return xy


def _draw_lines(
    ax: Axes,
    network: Network,
    xy: Array,
    f: Array,
    limit: Array,
    usual_colour: str,
    flow_format: str | None,
) -> None:
    size = np.abs(f)
    # Widths are relative to the ratings where there are any, so they compare across figures.
    scale = max(size.max(initial=0), limit[np.isfinite(limit)].max(initial=0)) or 1.0
    states = np.select(
        [size > limit * (1 + _AT_LIMIT), size >= limit * (1 - _AT_LIMIT)],
        ["overloaded", "at its limit"],
        "",
    )
    drawn: Counter = Counter()  # the lines so far, by their pair of buses
    labels = np.empty((0, 2))  # where the labels so far stand
    reach = _LABEL_REACH * np.ptp(xy, axis=0).max()
    for line, ends in enumerate(_ends(network)):
        start, end = xy[ends] if f[line] >= 0 else xy[ends[::-1]]
        length = np.linalg.norm(end - start)
        along = (end - start) / (length or 1.0)
        side = _upper_side(along)
        # Parallel lines bend away from each other, to alternate sides.
        parallels = drawn[frozenset(ends)]
        drawn[frozenset(ends)] += 1
        side *= (-1) ** parallels
        middle = (start + end) / 2 + side * _BEND * ((parallels + 1) // 2) * length
        colour, dashes = _STATES.get(states[line], (usual_colour, "-"))
        width = 1.3 + 3.2 * size[line] / scale
        x, y = np.transpose([start, middle, end])
        ax.plot(x, y, color=colour, lw=width, ls=dashes, zorder=1)
        if size[line] > 1e-9 * scale:  # rounding has no direction
            head = np.array([along, -0.7 * along + 0.7 * side, -0.7 * along - 0.7 * side, along])
            ax.plot(*middle, marker=head, ms=7 + 1.8 * width, color=colour, mec="white", mew=0.5)
        if flow_format is not None:
            # At a fork two labels may want one place. The later one then changes sides.
            room_here = np.linalg.norm(labels - middle - side * reach, axis=1).min(initial=reach)
            room_there = np.linalg.norm(labels - middle + side * reach, axis=1).min(initial=reach)
            if room_here < room_there and not parallels:
                side = -side
            labels = np.vstack([labels, middle + side * reach])
            ax.annotate(
                format(size[line], flow_format),
                middle,
                tuple(side * (20, 12)),
                textcoords="offset points",
                ha="center",
                va="center",
                size=10,
                weight="bold" if states[line] else "normal",
            )
    keys = [
        Line2D([], [], color=colour, ls=dashes, lw=3, label=state)
        for state, (colour, dashes) in _STATES.items()
        if state in states
    ]
    if keys:
        # Out of the layout, so that the drawing keeps its size when the legend appears.
        ax.legend(handles=keys, loc="upper right", borderaxespad=0).set_in_layout(False)


def _upper_side(along: Array) -> Array:
    """The direction square to `along` that points upwards, or to the right of an upright line."""
    x, y = along
    side = np.array([-y, x])
    return side if x > 0 or (x == 0 and y < 0) else -side


def _draw_buses(
    ax: Axes,
    network: Network,
    xy: Array,
    values: Array | None,
    label: str,
    value_range: tuple[float, float] | None,
    substations: Sequence[int],
) -> None:
    faces = np.ones((network.buses, 4))
    if values is not None:
        low, high = value_range or (values.min(), values.max())
        # Equal prices differ by a solver's rounding, which must not show as colour.
        least_range = 1e-2 * (max(abs(low), abs(high)) or 1.0)
        slack = max(0.0, least_range - (high - low)) / 2
        colours = plt.cm.ScalarMappable(Normalize(low - slack, high + slack), "plasma")
        faces = colours.to_rgba(values)
        ax.figure.colorbar(colours, ax=ax, label=label, shrink=0.75)
    size = 21 * min(1.0, (14 / network.buses) ** 0.5)  # beyond 14 buses, they shrink to fit
    for bus, face in enumerate(faces):
        shape = "s" if bus in (network.reference, *substations) else "o"
        ax.plot(*xy[bus], shape, ms=size, mfc=face, mec=INK, mew=1.2, zorder=3, clip_on=False)
        ink = INK if face[:3] @ _LUMINANCE > 0.5 else "white"
        name = str(network.bus_ids[bus])
        ax.annotate(name, xy[bus], ha="center", va="center_baseline", size=size / 2, color=ink)


def _sized(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape} for this network, not {array.shape}.")
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN, which cannot be drawn.")
    return array
