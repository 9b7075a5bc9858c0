from dataclasses import replace

import numpy as np
import pytest

import mgtutor as mg
from mgtutor.fast.dispatch import observe
from mgtutor.fast.whole_table import best_plan


def solve(m, table, limit):
    return best_plan(m, table, limit, guess=mg.Plan(0, m.g_min))


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("paper", {}),
        ("congested", {}),
        ("islanded", {}),
        ("congested", {"import_limit": 0.3, "export_limit": 0.1, "lost_load": 500.0}),
        ("islanded", {"capped": np.array([True, False, True, False]), "g_max": np.full(4, 0.4)}),
        ("paper", {"g_min": np.array([0.3, 0.1, 0, 1])}),
    ],
)
def test_it_agrees_with_the_extensive_form(preset, changes):
    study = mg.load_study(preset)
    m, table = replace(study.microgrid, **changes), study.sample(60)
    study = replace(study, microgrid=m)
    ours, theirs = solve(m, table, study.elns_limit), mg.solve_saa(study, scenarios=table).plan
    assert ours.nu == pytest.approx(theirs.nu, rel=1e-3)
    assert observe(m, ours, [table]).shed.mean() == pytest.approx(study.elns_limit, rel=0.01)
    h, least = (mg.saddle_function(study, plan, table) for plan in (ours, theirs))
    assert h == pytest.approx(least, rel=1e-5)


def test_a_slack_limit_has_no_price_and_one_out_of_reach_no_plan():
    study = mg.load_study("islanded")
    m, table = study.microgrid, study.sample(30)
    assert solve(m, table, limit=10.0).nu == 0
    assert solve(m, replace(table, demand=10 * table.demand), limit=0.01) is None


def test_it_buys_no_more_than_is_needed_where_selling_back_is_free():
    case = mg.make_case([0, 10], [mg.Line(1, 2, reactance=0.1)], [])
    m = mg.load_study(case, units="MW", day_ahead=40).microgrid
    table = mg.Scenarios([[0, 8], [0, 12]], np.zeros((2, 2)), [90, 90], [40, 40])
    assert solve(m, table, limit=1e-3).p0 == pytest.approx(12, abs=0.01)
