import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

from mgcourse.network_plot import layout
from mgcourse.style import BLUE, ORANGE, VERMILION
from mgtutor import InputError, load_case, make_case
from mgtutor.teach import draw_network, plot_flows


def network(pairs):
    buses = max((max(pair) for pair in pairs), default=1)
    return make_case(np.zeros(buses), [(m, n, 0.1) for m, n in pairs]).network


def test_arrows_follow_the_flow_and_colours_its_size():
    row = network([(1, 2), (2, 3), (3, 4)])
    places = [(x, 0) for x in range(4)]
    ax = draw_network(row, [0.2, 0.5, -0.7], f_max=0.5, positions=places, ax=Figure().subplots())
    arrows = [line for line in ax.lines if isinstance(line.get_marker(), np.ndarray)]
    assert [arrow.get_marker()[0, 0] for arrow in arrows] == [1, 1, -1]
    assert [arrow.get_color() for arrow in arrows] == [BLUE, ORANGE, VERMILION]


def test_prices_equal_but_for_rounding_share_a_colour():
    ax = draw_network(network([(1, 2)]), bus_values=[3000, 3000 + 1e-6], ax=Figure().subplots())
    first, second = (line.get_markerfacecolor() for line in ax.lines[-2:])
    assert np.allclose(first, second, atol=0.02)


@pytest.mark.parametrize("feeders", [2, 30])
def test_ties_between_substations_are_not_drawn(feeders):
    bus = [[n, 1 if n % 2 else 3, n % 2, 0, 0] for n in range(2 * feeders)]
    branch = [[n, n + 1, 0, 0.1, 0, 0, 0, 0, 0, 0, 1] for n in range(0, 2 * feeders, 2)]
    figure = plot_flows(load_case({"baseMVA": 1, "bus": bus, "gen": [], "branch": branch}))
    plt.close(figure)
    [ax] = figure.axes
    if feeders == 2:
        marks = [line.get_marker() for line in ax.lines]
        assert [mark for mark in marks if isinstance(mark, str)] == ["None"] * 2 + ["s", "o"] * 2
    else:
        assert len(ax.collections[0].get_segments()) == feeders


def test_no_ieee14_lines_cross():
    grid = load_case("ieee14").network
    z = layout(grid) @ (1, 1j)
    start, end = z[grid.from_bus], z[grid.to_bus]
    sides = [((point - start[:, None]) / (end - start)[:, None]).imag for point in (start, end)]
    straddles = sides[0] * sides[1] < -1e-9
    assert not (straddles & straddles.T).any()


@pytest.mark.parametrize(
    "pairs",
    [
        [(1, 2), (1, 2)],
        [(1, 2), (1, 3)],
        [(1, n) for n in range(2, 9)],
        [(n // 2, n) for n in range(2, 32)],
    ],
)
def test_the_automatic_layout_keeps_buses_apart(pairs):
    assert pdist(layout(network(pairs))).min() > 0.3


@pytest.mark.parametrize(
    "options", [{"flows": [1, 2]}, {"bus_values": [1, np.nan]}, {"notes": {7: "town"}}]
)
def test_bad_input_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        draw_network(network([(1, 2)]), **options)
