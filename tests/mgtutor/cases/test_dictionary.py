"""PYPOWER's dictionaries, and the habits of pandapower's export."""

import copy

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mgtutor as mg


def each_table(ppc, change):
    return {key: change(x) if isinstance(x, np.ndarray) else x for key, x in ppc.items()}


@pytest.mark.parametrize(
    "respell",
    [
        lambda ppc: {"mpc": ppc},
        lambda ppc: {"grid": ppc, "bus": 3},
        lambda ppc: ppc | {"version": 1, "baseMVA": np.array([[100]]), 7: None, "dcline": None},
        lambda ppc: each_table(ppc, np.ndarray.tolist),
        lambda ppc: each_table(ppc, pd.DataFrame),
        lambda ppc: each_table(ppc, lambda x: x.astype(complex)),
        lambda ppc: each_table(ppc, lambda x: np.pad(x, [(0, 0), (0, 9)], constant_values=np.nan)),
    ],
    ids=["mpc", "other name", "version", "lists", "frames", "complex", "more columns"],
)
def test_spellings(ppc, respell):
    case = mg.load_case(respell(ppc))
    assert case.flows() == approx([10, 40, 50])
    assert (case.network.rating[1], case.generators.costs.linear.tolist()) == (70, [20, 40])
    assert case.notes == mg.load_case(ppc).notes


def test_a_table_of_one_row_may_be_flat(ppc):
    assert mg.load_case(ppc | {"gen": ppc["gen"][1]}).flows() == approx([10, 40, 50])


def test_pandapowers_export(ppc):
    for table, columns in (("bus", 1), ("gen", 1), ("branch", 2)):
        ppc[table][:, :columns] = ppc[table][:, :columns] / 10 - 1
    ppc["gen"][:, [6, 8, 9]] = [[np.nan, 1e9, np.nan], [np.nan, 1e-10, -5]]
    ppc["branch"] = np.vstack([ppc["branch"], [2, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1]]).astype(complex)
    ppc["branch"][:3, 4:6] = [[1j, np.nan], [0, 70], [0, 100]]
    ppc |= {"internal": {"Ybus": []}, "svc": np.zeros((0, 11)), "tcsc": np.ones((1, 17))}
    before = copy.deepcopy(ppc)
    case = mg.load_case(ppc)
    units = case.generators
    assert case.flows() == approx([10, 40, 50, 0])
    assert case.network.bus_ids.tolist() == [0, 1, 2]
    assert case.network.rating.tolist() == [np.inf, 70, 100]
    assert (units.minimum.tolist(), units.maximum.tolist()) == ([-np.inf, -5], [np.inf, 0])
    said = ["'tcsc'", "imaginary", "NaN is read as no limit", "100 MW in branch row 3", "row 4"]
    assert all(part in note for part, note in zip(said, case.notes, strict=True))
    np.testing.assert_equal(ppc, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bus": [[1, 3], [2]]}, "bus is not a table of numbers"),
        ({"gen": "none"}, "gen is not a table of numbers"),
        ({"branch": np.ones((2, 2, 11))}, "branch is not a table of numbers"),
        ({"baseMVA": None}, "baseMVA must be one number"),
        ({"bus": [[10, 3, None, 0, 0]], "gen": [], "branch": []}, r"\(bus row 1\): PD .* nan"),
        ({"gen": [[10, 0]]}, "2 values, but PMIN is column 10"),
        ({"bus": np.ones((500_001, 1))}, "limit of 500,000 rows"),
        ({"bus3p": [[1, 1]]}, "three-phase"),
    ],
)
def test_bad_tables(ppc, change, message):
    with pytest.raises(mg.InputError, match=f"^dictionary.*{message}"):
        mg.load_case(ppc | change)


def test_dictionaries_that_are_not_one_case(ppc):
    for source, message in [
        ({}, "no baseMVA or bus or gen or branch"),
        ({"mpc": {key: x for key, x in ppc.items() if key != "gen"}}, "has no gen\\."),
        ({"summer": ppc, "winter": ppc}, r"several cases \('summer', 'winter'\)"),
        ({"bus": [], "line": [], "ext_grid": []}, "pandapower network.*to_ppc"),
    ]:
        with pytest.raises(mg.InputError, match=message):
            mg.load_case(source)


def test_mpc_is_preferred_and_the_other_case_is_named(ppc):
    case = mg.load_case({"old": ppc | {"baseMVA": 1}, "mpc": ppc})
    assert (case.base_mva, case.notes[0].split()[2]) == (100, "'old'")
