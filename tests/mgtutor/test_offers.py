"""An action that the package does not know, added from outside it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg
from mgtutor.offers import Offers

DEVICES = {
    "a second supplier": lambda xi: Offers(bus=[8], quantity=0.3, price=4800),
    "one without limit": lambda xi: Offers(bus=[8], quantity=np.inf, price=5800),
    "one that undercuts the grid": lambda xi: Offers([3, 8], 0.1, 0.9 * xi.buy_price[:, None]),
    "one with a rising price": lambda xi: Offers([2, 8], 0.4, [4000, 5000], slope=3000),
    "a heater that pays": lambda xi: Offers([2], 0.2 * xi.demand[:, [2]], -2000, direction=-1),
}


def with_device(study, device):
    return replace(study, microgrid=replace(study.microgrid, devices={"toy": device}))


@pytest.mark.parametrize("solver", [mg.dispatch_real_time, mg.dispatch_reference])
def test_a_second_supplier_by_hand(solver):
    """Behind a full 8 MW line, 2 MW come at 60 before the generator's 1 MW at 70."""
    case = mg.make_case([0, 10], [(1, 2, 0.1, 8)], [mg.Generator(2, 10, 40)])
    study = with_device(mg.load_study(case, units="MW", redispatch=70), lambda _: Offers(1, 2, 60))
    xi = mg.Scenarios([[0, 6], [0, 9], [0, 10.5]], np.zeros((3, 2)), buy_price=50, sell_price=20)
    outcome = solver(study.microgrid, mg.Plan(0, [0], nu=100), xi)
    assert_allclose(outcome.taken["toy"][:, 0], [0, 1, 2], atol=1e-5)
    assert_allclose(outcome.cost, [300, 400 + 60, 400 + 120 + 35], atol=1e-3)
    assert_allclose(outcome.lmp[:, 1], [50, 60, 70], atol=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["paper", "congested", "islanded"])
@pytest.mark.parametrize("device", DEVICES)
def test_the_readable_and_the_fast_solver_agree(optimum, preset, device):
    study = with_device(mg.load_study(preset), DEVICES[device])
    arguments = study.microgrid, optimum[preset][0], study.sample(20, seed=1)
    fast, readable = mg.dispatch_real_time(*arguments), mg.dispatch_reference(*arguments)
    assert fast.taken["toy"].any()
    assert_allclose(fast.taken["toy"].sum(1), readable.taken["toy"].sum(1), atol=1e-4)
    assert_allclose(fast.cost, readable.cost, atol=0.1)
    assert_allclose(fast.lmp, readable.lmp, atol=1)


@pytest.mark.slow
def test_every_day_ahead_method_plans_with_it():
    plain = mg.load_study("congested")
    sample = plain.sample(200, seed=1)
    study = with_device(plain, DEVICES["a second supplier"]).with_scenarios(sample)
    plans = [solve(study).plan for solve in (mg.solve_saa, mg.solve_lshaped, mg.solve_sa)]
    costs = [mg.saddle_function(study, plan, sample) for plan in plans]
    assert_allclose(costs, costs[0], rtol=1e-3)
    without = mg.saddle_function(plain, mg.solve_saa(plain, scenarios=sample).plan, sample)
    assert costs[0] < 0.98 * without


def test_an_unlimited_supply_below_the_sell_price_is_refused(optimum):
    study = with_device(mg.load_study("paper"), lambda _: Offers(8, np.inf, 1))
    with pytest.raises(mg.InputError, match="arbitrage"):
        mg.dispatch_real_time(study.microgrid, optimum["paper"][0], study.sample(3))
