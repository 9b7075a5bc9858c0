"""What the tables of a case mean, and which tables are refused."""

import numpy as np
import pytest
from pytest import approx

import mgtutor as mg

DIRECT = "10 30 0 0.1 0 0 0 0 0 0 1"
COST = "2 0 0 3 0.5 40 7 0 0 0"


def test_the_triangle(edited):
    case = edited()
    units = case.generators
    assert case.flows() == approx([10, 40, 50])
    assert case.network.bus_ids.tolist() == [10, 20, 30]
    assert case.network.rating.tolist() == [np.inf, 70, np.inf]
    assert case.network.susceptance == approx([1000] * 3)
    assert (units.minimum.tolist(), units.maximum.tolist()) == ([0, 5], [200, 80])
    assert units.costs.total(np.array([1.0, 2.0])) == 20 + 2 + 80
    assert units.cost_faults == ("", "")


@pytest.mark.parametrize(
    ("changes", "flows"),
    [
        ({DIRECT: "10 30 0 0.05 0 0 0 0 2 0 1"}, [10, 40, 50]),
        ({DIRECT: "10 30 0 0 0 NaN 0 0 0 0 0"}, [60, 90, 0]),
        ({DIRECT: "10 30 NaN 0.1 0 Inf 0 0 0 0 1"}, [10, 40, 50]),
        ({DIRECT: "10 30 0 0.1 0 0 0 0 0 0.03*180/pi 1"}, [20, 50, 40]),
        ({"30 1 90 0 0": "30 1 60 0 30"}, [10, 40, 50]),
        ({"100 1 80": "100 0 80"}, [30, 30, 60]),
        ({"20 2 0 0 0": "20 4 5 0 0"}, [0, 0, 90]),
        ({"10 3 0": "10 2 0", "30 1 90": "30 3 0"}, [10, 40, 50]),
        ({"20 2 0 0 0;": "", "10 3 0": "20 2 0 0 0; 10 3 0"}, [10, 40, 50]),
    ],
)
def test_flows(edited, changes, flows):
    assert edited(changes).flows() == approx(flows)


def test_a_unit_that_is_off_takes_its_cost_with_it(edited):
    assert edited({"100 1 200": "100 0 200"}).generators.costs.linear.tolist() == [40]


@pytest.mark.parametrize(
    ("then", "message"),
    [
        ("mpc.bus(2, 1) = 10;", r"case.m, line 6 \(bus row 2\): bus 10 is listed twice"),
        ("mpc.bus(2, 1) = 2.5;", "line 6 .* not a bus number"),
        ("mpc.bus(2, 2) = 7;", "line 6 .* not a bus type"),
        ("mpc.bus(1, 2) = 1;", "no reference bus"),
        ("mpc.bus(3, 3) = NaN;", "line 7 .* PD .* nan"),
        ("mpc.bus(3, 3) = 1e300;", "line 7 .* too large"),
        ("mpc.bus = [];", "no buses"),
        ("mpc.gen(2, 1) = 21;", "line 11 .* no bus 21"),
        ("mpc.gen(2, 9) = NaN;", "line 11 .* PMAX is nan"),
        ("mpc.gen = mpc.gen(:, 1:9);", "9 values, but PMIN is column 10"),
        ("mpc.branch(3, 2) = 99;", "line 16 .* no bus 99"),
        ("mpc.branch(3, 2) = 10;", "line 16 .* where it starts"),
        ("mpc.branch(2, 4) = -0.2;", "case.m: .* negative reactances cancel"),
        ("mpc.branch(2, 6) = -5;", "line 15 .* RATE_A is -5"),
        ("mpc.branch(2, 6) = NaN;", "line 15 .* RATE_A is nan"),
        ("mpc.branch(2, 9) = -1;", "line 15 .* tap ratio is -1"),
        ("mpc.branch(2, 11) = NaN;", "line 15 .* BR_STATUS"),
        ("mpc.branch([1 3], 11) = 0;", "2 islands.* buses 20, 30 to the reference bus, 10"),
        ("mpc.baseMVA = 0;", "baseMVA is 0"),
        ("mpc.baseMVA = [1 2];", "one number"),
        ("mpc.dcline = [10 30 1 5 4.9];", "line 22 .* DC line carries power"),
    ],
)
def test_bad_tables(edited, then, message):
    with pytest.raises(mg.InputError, match=message):
        edited(then=then)


def test_idle_dc_lines_change_nothing(edited):
    assert edited(then="mpc.dcline = [10 30 0 5 5; 10 20 1 0 0];").flows() == approx([10, 40, 50])


@pytest.mark.parametrize("then", ["mpc.gencost = [];", "mpc.gencost(2, :) = [];"])
def test_a_missing_cost_names_its_bus_and_the_study_file(edited, then):
    for bus, fault in zip((10, 20), edited(then=then).generators.cost_faults, strict=True):
        for part in ("gencost", f"generator at bus {bus} ", "[[generator]]", "version = 2"):
            assert part in fault


@pytest.mark.parametrize(
    ("cost", "linear"),
    [
        ("mpc.gencost(3, :) = [1 0 0 2 -9 -900 0 0 0 0];", 100),
        ("mpc.gencost(3, :) = [2 0 0 3 -1 400 0 0 0 0];", 0),
        ("mpc.gencost(3, :) = 0;", 0),
        ("mpc.gencost(6, :) = NaN;", 0),
        ("", 0),
    ],
    ids=["sound", "concave", "blank", "reactive half", "absent"],
)
def test_a_dispatchable_load_needs_no_cost(edited, cost, linear):
    case = edited(then="mpc.gen(3, :) = [30 -9 0 0 0 1 100 1 0 -9];" + cost)
    units = case.generators
    assert (units.minimum[2], units.maximum[2], units.cost_faults) == (-9, 0, ("", "", ""))
    assert units.costs.linear.tolist() == [20, 40, linear]
    assert case.flows() == approx([13, 43, 56])


def test_costs_are_not_guessed_when_a_load_comes_before_a_generator(edited):
    units = edited(then="mpc.gen = [30 -9 0 0 0 1 100 1 0 -9; mpc.gen];").generators
    assert [bool(fault) for fault in units.cost_faults] == [False, True, True]


@pytest.mark.parametrize(
    ("row", "cost_of_30"),
    [
        ("2 0 0 1 9 0 0 0 0 0", 0),
        ("2 0 0 2 40 9 0 0 0 0", 1200),
        ("2 0 0 4 0 1 40 9 0 0", 2100),
        ("1 0 0 2 5 100 15 300 0 0", 600),
        ("1 0 0 3 0 50 10 250 20 550", 800),
        ("1 0 0 3 0 0 3 100.0001 6 200", 1000.001),
    ],
)
def test_costs(edited, row, cost_of_30):
    units = edited({COST: row}).generators
    assert units.cost_faults == ("", "")
    assert units.costs.total(np.array([0.0, 30.0])) == approx(cost_of_30)


def test_reactive_costs_are_ignored(edited):
    units = edited(then="mpc.gencost = [mpc.gencost; -mpc.gencost];").generators
    assert (units.costs.linear.tolist(), units.cost_faults) == ([20, 40], ("", ""))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({COST: "2 0 0 4 1 0 40 9 0 0"}, "line 20 (gencost row 2): the cost is a polynomial"),
        ({COST: "2 0 0 3 -1 40 9 0 0 0"}, "not convex"),
        ({COST: "1 0 0 3 0 0 10 300 20 500"}, "slope falls at 10 MW"),
        ({COST: "1 0 0 3 0 0 10 300 10 500"}, "make no curve"),
        ({COST: "1 0 0 4 0 0 10 300 20 900"}, "NCOST is 4"),
        ({COST: "2 0 0 3 0 NaN 0 0 0 0"}, "NaN"),
        ({COST: "3 0 0 3 0 40 0 0 0 0"}, "not a cost"),
        ({COST: ""}, "1 rows of costs for 2 generators"),
        ({"mpc.gencost": "mpc.other"}, "no costs"),
        ({"1 80 5": "1 Inf 5"}, "line 11 (gen row 2): PMIN is 5 and PMAX is inf"),
        ({"1 80 5": "1 4 5"}, "PMIN is 5 and PMAX is 4"),
    ],
)
def test_a_unit_that_cannot_be_planned_with_still_flows(edited, changes, cause):
    case = edited(changes)
    assert case.flows() == approx([10, 40, 50])
    assert "case.m" in case.generators.cost_faults[1]
    assert cause in case.generators.cost_faults[1]
    assert case.generators.costs.total(np.array([0.0, 30.0])) == 0
