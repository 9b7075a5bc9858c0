"""Closed switches, and several substations."""

import numpy as np
import pytest
from pypower.api import case30, ppoption, rundcpf
from pytest import approx

import mgtutor as mg


@pytest.mark.parametrize(
    ("then", "flows"),
    [
        ("mpc.branch(2, 4) = 0;", [30, 60, 30]),
        ("mpc.branch(2, [3 4 9]) = [0.2 -0 1.05];", [30, 60, 30]),
        ("mpc.branch(1:2, 4) = 0;", [60, 90, 0]),
        ("mpc.branch(:, 4) = 0; mpc.branch(1, 11) = 0;", [0, 30, 60]),
    ],
)
def test_a_zero_reactance_is_a_closed_switch(edited, then, flows):
    case = edited(then=then)
    assert case.flows() == approx(flows)
    assert case.network.rating[case.network.from_bus == 1] == 70


def test_a_loop_of_switches_names_just_its_own_rows(edited):
    ends = [(1, 2), (5, 6), (2, 3), (6, 7), (3, 4), (4, 5), (5, 3), (7, 6)]
    with pytest.raises(
        mg.InputError, match="branch rows 5, 6, 7 have zero reactance and form a loop"
    ):
        mg.make_case(np.zeros(7), [(*pair, 0) for pair in ends])
    with pytest.raises(mg.InputError, match="line 22 .* rows 3, 4 have"):
        edited(then="mpc.branch([1 3], [4 11]) = [1 0; 0 1]; mpc.branch(4, :) = mpc.branch(3, :);")


def test_separate_feeders_meet_in_the_external_grid(edited):
    case = edited(then="mpc.bus(2, 2) = 3; mpc.branch([1 3], 11) = 0;")
    network = case.network
    assert (network.reference, case.substations) == (0, (1,))
    assert case.flows() == approx([0, 90, 0])
    assert (network.from_bus[1:], network.to_bus[1:], network.rating[1:]) == (0, 1, np.inf)
    assert network.flows([0, 0, -90]) == approx([90, 90])


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_substations_keep_their_angles_as_in_pypower():
    tables = case30()
    tables["bus"][[0, 12, 26], 1] = 3
    tables["bus"][[0, 12, 26], 8] = 1, 4, -2
    solved, _ = rundcpf(tables, ppoption(VERBOSE=0, OUT_ALL=0))
    assert mg.load_case(tables).flows() == approx(solved["branch"][:, 13], abs=1e-9)


@pytest.mark.parametrize(("row", "ties"), [(1, [2]), (2, [1]), (3, [1])])
def test_substations_that_a_switch_joins_share_a_tie(edited, row, ties):
    case = edited(then=f"mpc.bus(:, 2) = 3; mpc.branch({row}, 4) = 0;")
    assert (case.substations, case.network.to_bus[3:].tolist()) == ((1, 2), ties)
    assert case.flows()[np.arange(3) != row - 1] == approx([0, 0])
