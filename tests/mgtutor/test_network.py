"""Power flows small enough to check by hand, by the dense and the sparse path."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import mgtutor as mg
from mgtutor import InputError, make_case
from mgtutor import network as module


@pytest.fixture(params=[10**6, -1], ids=["dense", "sparse"])
def ring(request, monkeypatch):
    monkeypatch.setattr(module, "_DENSE_ENTRIES", request.param)
    return make_case([0, 0, 0], [(1, 2, 0.1), (2, 3, 0.1), (1, 3, 0.1, 50)]).network


def test_ptdf(ring):
    thirds = np.array([[0, -2, -1], [0, 1, -1], [0, -1, -2]])
    assert ring.ptdf() == approx(thirds / 3)
    assert ring.ptdf([2, 0]) == approx(thirds[[2, 0]] / 3)
    assert ring.ptdf([]).shape == (0, 3)


def test_the_reference_bus_takes_up_the_balance(ring):
    assert ring.flows([0, 0, -90]) == approx([30, 30, 60])
    assert ring.flows([[5, 0, -90], [0, 30, -30]]) == approx(
        np.array([[30, 30, 60], [-10, 20, 10]])
    )
    assert replace(ring, reference=2).flows([90, 0, 0]) == approx([30, 30, 60])


def test_a_phase_shifter_drives_a_flow_round_the_loop(ring):
    # 0.03 rad across 0.3 p.u. of reactance in series is 0.1 p.u.
    shifted = replace(ring, shift=np.array([0, 0, 0.03]))
    assert shifted.loop_flows == approx([10, 10, -10])
    assert shifted.flows([0, 0, -90]) == approx([40, 40, 50])
    per_unit = shifted.in_units_of(100)
    assert per_unit.flows([0, 0, -0.9]) == approx([0.4, 0.4, 0.5])
    assert per_unit.rating[2] == 0.5


def test_a_closed_switch_holds_its_ends_at_one_angle(ring):
    joined = replace(ring, susceptance=np.array([1000, np.inf, 1000]))
    assert joined.flows([0, 0, -90]) == approx([45, 45, 45])
    assert joined.ptdf() == approx(np.array([[0, -1, -1], [0, 1, -1], [0, -1, -1]]) / 2)
    # 0.02 rad across 0.2 p.u. is 0.1 p.u.
    assert replace(joined, shift=np.array([0, 0.02, 0])).loop_flows == approx([-10, -10, 10])


@pytest.mark.parametrize("switches", [[0], [2], [0, 2], [1, 2]])
@pytest.mark.parametrize("reference", [0, 1, 2])
def test_a_switch_is_the_limit_of_a_short_line(ring, switches, reference):
    ring = replace(ring, shift=np.array([0.01, -0.02, 0.04]), reference=reference)
    short, closed = (
        replace(ring, susceptance=np.where(np.isin(range(3), switches), b, ring.susceptance))
        for b in (1e10, np.inf)
    )
    assert closed.flows([20, 50, -70]) == approx(short.flows([20, 50, -70]), abs=1e-4)


@pytest.mark.parametrize("buses", [8, 24], ids=["by the PTDF", "by angles"])
def test_both_dispatches_respect_a_rated_switch(buses):
    lines = [mg.Line(n, n % buses + 1, 0.1) for n in range(1, buses + 1)]
    lines[0] = mg.Line(1, 2, 0, rating=15)
    lines[4] = mg.Line(5, 6, 0)
    case = make_case([0] + [80 / (buses - 1)] * (buses - 1), lines, [mg.Generator(4, 60, 40)])
    study = mg.load_study(case, wind_penetration=0.1)
    scenarios, plan = study.sample(4, seed=0), mg.Plan(0.5, [0.1], 9000)
    fast = mg.dispatch_real_time(study.microgrid, plan, scenarios)
    slow = mg.dispatch_reference(study.microgrid, plan, scenarios)
    assert fast.flows[:, 0] == approx([0.15] * 4)
    assert slow.flows == approx(fast.flows, abs=1e-6)
    assert slow.cost == approx(fast.cost, rel=1e-6)
    assert slow.lmp == approx(fast.lmp, rel=1e-4)


def test_a_used_network_can_be_pickled(ring):
    flows = ring.flows([0, 1, 2])
    assert pickle.loads(pickle.dumps(ring)).flows([0, 1, 2]) == approx(flows)


def test_injections_of_the_wrong_shape(ring):
    with pytest.raises(InputError, match="each of 3 buses"):
        ring.flows([1, 2])
