"""Repeated scenarios and like offers are cleared once, and must come out as if they were not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg
from mgtutor.fast import congestion


@pytest.fixture
def sizes(monkeypatch):
    """The (scenarios, offers) of each call of Newton's method."""
    seen, newton = [], congestion.newton
    monkeypatch.setattr(congestion, "newton", lambda *x: seen.append(x[-2].shape) or newton(*x))
    return seen


def station(redispatch=60):
    """Two units that can add 10 and 30 MW, at a load behind a line of 20 MW."""
    case = mg.make_case([0, 100], [(1, 2, 0.1, 20)], [(2, 10, 30), (2, 30, 30)])
    return mg.load_study(case, units="MW", redispatch_share=1, redispatch=redispatch).microgrid


def test_units_of_one_station_share_pro_rata(sizes):
    scenarios = mg.Scenarios([[0, 40], [0, 70]], np.zeros((2, 2)), 50, 10)
    outcome = mg.dispatch_real_time(station(), mg.Plan(0, [0, 0], 1000), scenarios)
    assert_allclose(outcome.redispatch, [[5, 15], [10, 30]], atol=1e-6)
    assert_allclose(outcome.total_shed, [0, 10], atol=1e-6)
    assert sizes == [(2, 5)]  # the station, buying, selling, shedding and dumping


def test_units_with_a_slope_are_not_pooled():
    m = station({"linear": 60, "quadratic": 1})
    scenario = mg.Scenarios([0, 30], [0, 0], 50, 10)
    outcome = mg.dispatch_real_time(m, mg.Plan(0, [0, 0], 1000), scenario)
    assert_allclose(outcome.redispatch, [[5, 5]], atol=1e-6)


def test_only_scenarios_that_are_equal_in_everything_count_as_repeats(sizes):
    buy = np.tile([50, 70, 50, 55], 25)
    scenarios = mg.Scenarios(np.tile([0, 70], (100, 1)), np.zeros((100, 2)), buy, 10)
    outcome = mg.dispatch_real_time(station(), mg.Plan(0, [0, 0], 1000), scenarios)
    assert_allclose(outcome.lam, buy, rtol=1e-6)
    assert [n for n, _ in sizes] == [3]
