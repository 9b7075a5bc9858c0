"""The one controller: what it refuses, and that every use of it gives the same steps."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg


@pytest.fixture(scope="module")
def village():
    return mg.load_study("village")


@pytest.fixture(scope="module")
def policy(village):
    """A policy whose w falls from 0.4 to 0.1 as the battery fills. It need not be a good one."""
    w = np.full((24, village.chain.states, 8), np.linspace(0.4, 0.1, 8))
    return mg.Policy(np.full(24, 30), np.zeros((24, 1)), 1.0, village, w)


def idle(steps=24, p0=0, g=0):
    return mg.DayPlan(np.full(steps, p0), np.full((steps, 1), g), nu=1)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (idle(g=500), "diesel at bus 1, is set to 500. Keep it within its bounds, from 0 to 90"),
        (idle(p0=5000), "p0 is 5000"),
        (idle(steps=3), "has 24 steps"),
        (idle(steps=30), "has 24 steps"),
        (mg.DayPlan(np.zeros(24), [], nu=1), "g has 0 values"),
        (mg.Plan(0, [0], nu=1), "has 24 steps"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused_at_once(village, plan, message):
    with pytest.raises(mg.InputError, match=message):
        mg.Controller(village, plan)


def test_a_policy_for_another_battery(village, policy):
    larger = replace(village, battery=replace(village.battery, energy=1000))
    with pytest.raises(mg.InputError, match="another battery"):
        mg.Controller(larger, policy)
    slower = replace(village, battery=replace(village.battery, power=5))
    with pytest.warns(mg.InputWarning, match="another battery, whose power"):
        controller = mg.Controller(slower, policy)
    assert controller.step([300, 50], 0).discharge == pytest.approx(5)


def test_a_policy_for_other_devices_is_refused(village, policy):
    battery = mg.Battery("battery", village.battery.energy, village.battery.power)
    site = mg.Site([mg.Load("homes", 80), mg.Genset("diesel", 90, 0.4), battery])
    with pytest.raises(mg.InputError, match="other loads"):
        mg.Controller(mg.load_study(site, **{"horizon.steps": 24}), policy)


def test_a_refused_step_changes_nothing(policy):
    controller = policy.controller(level=100)
    with pytest.raises(mg.InputError, match="columns of demand"):
        controller.step(mg.Scenarios([1, 2, 3], [0], 1, 0), level=50)
    assert (controller.t, controller.level) == (0, 100)


def test_one_day_live_is_that_day_in_a_simulation_even_on_another_site(village, policy):
    """The policy reads the errors by its own model, whichever day it runs on."""
    other = mg.load_study("village", demand_spread=0.4)
    days = other.sample(3, seed=1)
    controller = mg.Controller(other, policy)
    levels = [controller.step(seen).level for seen in days[2].steps]
    assert_allclose(levels, mg.simulate(other, policy, days).level[2, 1:])
    own = policy.controller()
    for seen in days[2].steps:
        own.step(seen)
    assert_allclose(controller.state.errors, own.state.errors)


def test_over_a_gap_the_battery_rests_and_the_errors_fade(village, policy):
    controller = policy.controller()
    controller.step([90, 20], 0)
    before = controller.state
    controller.skip()
    assert (controller.t, controller.level) == (2, before.level[0])
    assert before.errors.any()
    assert_allclose(controller.state.errors, village.persistence * before.errors)


def test_a_policy_comes_back_whole_from_its_data(village, policy):
    data = json.loads(json.dumps(policy.to_dict()))
    days = village.sample(20)
    with pytest.raises(mg.InputError, match=r"idle. Give mg.Policy\(day=day, \*\*policy.to_dict"):
        mg.simulate(village, mg.DayPlan(**data), days)
    again = mg.simulate(village, mg.Policy(day=village, **data), days)
    assert again.output.any()
    assert_allclose(again.cost, mg.simulate(village, policy, days).cost)
    with pytest.raises(mg.InputError, match="Give the day that this policy was made for"):
        mg.Policy(day=mg.load_study("village", persistence=0), **data)


@pytest.mark.slow
def test_no_method_loses_its_battery_in_silence(village, policy):
    plans = [mg.plan_rule(village), mg.plan_mpc(village, nu=1)]
    parts = [mg.DayPlan(**plan.to_dict()) for plan in plans]
    solution = mg.DaySolution(policy, True, "", 0.0, mg.Estimate(0, 0), None, 0)
    stored = mg.compare(village, solution=solution, scenarios=2).to_dict()
    assert "w" not in stored["sa"]
    parts += [result.plan for result in mg.DayComparison.from_dict(stored).values()]
    for part in parts:
        with pytest.raises(mg.InputError, match="only the day-ahead part"):
            mg.evaluate(village, part, 2)
        bare = replace(part, part_of="")
        assert not mg.simulate(village, bare, village.sample(2)).output.any()
