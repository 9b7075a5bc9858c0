"""The policy of a day: against exact answers, and against the laws that it must keep."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mgtutor as mg
from mgtutor.day.clearing import battery_output, dispatch_with_battery
from mgtutor.fast.dispatch import take_offers
from mgtutor.scenarios import SobolPoints
from mgtutor.storage import backward_pass, battery_offers, price_before

ROUGH = {"gap": 0.01, "elns_error": 0.1}


def charged(run, nu):
    return run.cost + nu * run.day.hours * run.shed.sum(1)


def windy(tree, seed, **changes):
    """A small day in which everything is random, and being rid of power may cost money."""
    site = tree(seed, buses=1 + 2 * (seed % 2), steps=5)
    random = {"demand_spread": 0.2, "panels.spread": 0.6, "persistence": 0.8 * (seed % 3 > 0)}
    random |= {"buy": {"markup": [0.01, 0.2]}, "curtailment": 0.3 * (seed % 5 < 2), "dump": 0.4}
    return site.day(5, **(random | changes))


def some_policy(day, seed, slices=12):
    rng, steps = np.random.default_rng(seed), len(day.steps)
    m = day.steps[0].microgrid
    p0, g = rng.uniform(-m.export_limit, m.import_limit, steps), rng.uniform(0, m.g_max, (steps, 1))
    plan = mg.DayPlan(p0, g, rng.uniform(0, 3))
    return backward_pass(day, plan, SobolPoints(day.chain.dimension, rng).draw(16).T, slices)


@pytest.mark.slow
@pytest.mark.parametrize(("buses", "steps", "seed"), [(1, 6, 0), (1, 6, 1), (3, 4, 0), (3, 4, 1)])
def test_the_policy_comes_within_half_a_percent_of_the_whole_tree(tree, buses, steps, seed):
    site = tree(seed, buses, steps)
    best = site.solve(eta := site.binding_limit())
    day = site.day(eta)
    run = mg.simulate(day, mg.solve_sa(day).policy, site.days())
    excess = run.mean(run.shed).mean() - eta
    cost = run.mean(run.cost) + best.nu * day.duration * excess
    assert best.cost * (1 - 1e-6) <= cost <= best.cost * 1.005  # less would mean that it peeked
    assert excess <= 0.05 * eta
    if buses == 3:
        site.rating *= 10
        assert site.solve(eta).cost < 0.99 * best.cost  # so the line was congested


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cost", "nu"),
    [("evening", 180.03, 1.171), ("campus", 1626, 10), ("island", 1101.6, 1.2)],
)
def test_the_reference_days(shared, name, cost, nu):
    day = mg.load_study(shared / f"reference/sites/{name}.toml")
    result = mg.evaluate(day, (solution := mg.solve_sa(day)).policy)
    excess = result.elns.mean - day.elns_limit
    assert solution.converged and abs(excess) <= 0.05 * day.elns_limit
    assert result.cost.mean + nu * day.duration * max(excess, 0) == pytest.approx(cost, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("buses", [1, 3])
def test_with_no_randomness_every_planner_meets_the_optimum(tree, buses):
    site = tree(3, buses, steps=8, chance=0)
    site.lost_load = np.array([0.02, 0.05])  # so cheap that the limit binds
    best = site.solve(eta := site.binding_limit())
    result = mg.compare(day := site.day(eta))
    assert best.nu > 0.01 and result.converged
    assert result["sa"].plan.nu == pytest.approx(best.nu, rel=0.02)
    bound = result.charged["perfect_foresight"].mean
    assert bound == pytest.approx(best.cost + result["sa"].plan.nu * day.duration * eta, rel=0.002)
    for method in ("sa", "mpc"):
        assert bound * (1 - 1e-5) <= result.charged[method].mean <= bound * 1.002
    assert result["sa"].cost.half_width == 0


@pytest.mark.slow
def test_one_step_with_no_battery_is_the_hour(optimum):
    day, (best, cost) = mg.load_study("paper", steps=1), optimum["paper"]
    policy = mg.solve_sa(day).policy
    assert policy.nu == pytest.approx(best.nu, rel=0.03)
    assert_allclose([*policy.p0, *policy.g[0]], [best.p0, *best.g], atol=0.02)
    assert mg.optimality_gap(mg.load_study("paper"), policy[0], best, 2**14).mean < 1e-4
    assert mg.evaluate(day, policy).cost.mean == pytest.approx(cost, rel=0.002)


def test_a_limit_that_no_policy_meets_reports_the_least(tree):
    site = tree(1)
    least = site.solve(nu=1000).elns
    with pytest.raises(mg.UnreachableLimitError, match="the least ELNS is") as refusal:
        mg.solve_sa(site.day(0.9 * least))
    said = float(str(refusal.value).partition("the least ELNS is ")[2].split()[0])
    assert said == pytest.approx(least, rel=0.02)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("method", ["sa", "mpc", "rule"])
def test_a_change_later_in_the_day_changes_no_earlier_action(tree, method, seed):
    day = windy(tree, seed)
    makers = {"sa": lambda x: some_policy(x, seed), "mpc": lambda x: mg.plan_mpc(x, 2)}
    plan = makers.get(method, mg.plan_rule)(day)
    one, other = day.sample(40, 1), day.sample(40, 2)
    first = mg.simulate(day, plan, one)
    for t in range(1, len(day.steps)):
        second = mg.simulate(day, plan, mg.Days(one.steps[:t] + other.steps[t:]))
        for name in ("output", "shed", "exchange", "generation"):
            assert_array_equal(getattr(first, name)[:, :t], getattr(second, name)[:, :t])
        assert not np.allclose(first.exchange[:, t:], second.exchange[:, t:])


@pytest.mark.slow
@settings(max_examples=20)
@given(seed=st.integers(0, 10_000), method=st.sampled_from(["sa", "sa", "rule", "mpc"]))
def test_every_step_keeps_the_laws(tree, seed, method):
    day = windy(tree, seed)
    plan = mg.plan_rule(day) if method == "rule" else some_policy(day, seed)
    plan = mg.plan_mpc(day, 1) if method == "mpc" else plan
    run, b = mg.simulate(day, plan, days := day.sample(30, seed)), day.battery
    charge, discharge = (
        run.each_step(lambda x, k=k: x.taken[k][:, 0]) for k in ("charge", "discharge")
    )
    supply = run.exchange + run.generation + discharge - charge + run.shed
    net_load = np.array([x.net_load for x in days.steps]).T
    assert_allclose(supply - run.curtailed - run.dumped, net_load, atol=1e-4)
    stored = day.hours * (b.efficiency**0.5 * charge - discharge / b.efficiency**0.5)
    assert_allclose(np.diff(run.level), stored, atol=1e-6)
    assert (run.level >= 0).all() and (run.level <= b.energy).all()
    assert not (charge * discharge).any() and (charge + discharge).max() <= b.power + 1e-6
    assert_allclose(run.exchange[np.array([x.outage for x in days.steps]).T], 0, atol=1e-6)
    flows = np.abs(run.each_step(lambda x: x.flows))
    assert (flows <= day.steps[0].microgrid.network.rating + 1e-4).all()


@settings(max_examples=40)
@given(seed=st.integers(0, 10_000))
def test_the_bisection_agrees_with_all_of_the_batterys_offers(tree, seed):
    day, rng = windy(tree, seed), np.random.default_rng(seed)
    plan, seen, m = some_policy(day, seed)[2], day.sample(50, seed).steps[2], day.steps[2].microgrid
    w = -np.sort(rng.uniform(-1.5, 0.5, (3, 10)) ** 3)
    state, level = (
        rng.integers(0, 3, 50),
        day.battery.energy * rng.uniform(-0.2, 1.2, 50).clip(0, 1),
    )
    fast = dispatch_with_battery(day, 2, plan, seen, level, w, state, battery_offers)
    offers = battery_offers(day, level, w[state])
    slow = take_offers(m, plan, seen, m.offers(seen) | offers)
    assert not (np.minimum(*(slow.taken[k].sum(1) for k in offers)) > 1e-4).any()
    assert_allclose(battery_output(fast), battery_output(slow), atol=1e-3)
    assert_allclose(fast.total_shed, slow.total_shed, atol=1e-3)
    assert_allclose(fast.lmp, slow.lmp, atol=1e-5)
    paid = sum(x.cost(slow.taken[name]) for name, x in offers.items())
    wear = day.battery.wear * slow.taken["discharge"].sum(1)
    assert_allclose(fast.cost, slow.cost - paid + wear, atol=1e-3)


@pytest.mark.parametrize("seed", [2, 3])
def test_the_price_before_a_step_is_the_slope_of_its_cost_to_go(tree, seed):
    day, slices, points = windy(tree, seed, dump=0), 8, 400
    plan, m, size = some_policy(day, seed), day.steps[1].microgrid, day.battery.energy / slices
    w, edges = np.linspace(1.2, 0.05, slices), size * np.arange(slices + 1)
    for row in range(4):
        seen = day.sample(4, seed).steps[1][np.full(slices + 1, row)]
        x = dispatch_with_battery(
            day, 1, plan[1], seen, edges, w[None], np.zeros(slices + 1, int), battery_offers
        )
        after = day.battery.level_after(edges, battery_output(x), day.hours)
        worth = np.interp(after, edges, np.append(0, size * w.cumsum()))
        to_go = day.hours * (x.cost + plan.nu * x.total_shed) - worth
        offsets, rows = (np.arange(points) + 0.5) / points, np.zeros(points, int)
        found = price_before(day, 1, plan, seen[rows], np.tile(w, (points, 1)), offsets)
        assert_allclose(found.mean(0), -np.diff(to_go) / size, atol=0.02 * m.price_scale)


@cache
def evening():
    devices = [
        mg.Load("homes", [60, 90, 130, 120, 80, 60]),
        mg.Renewable("turbine", forecast=20, capacity=50, spread=0.6),
        mg.Genset("diesel", 30, 0.3, redispatch=0.4),
        mg.Battery("battery", 200, 100, start=120, wear=0.01, final_value=0.1),
    ]
    prices = {"day_ahead": [0.2, 0.4, 0.3, 0.2, 0.1, 0.1], "lost_load": 0.5, "shedding": 0.002}
    prices |= {"buy": {"markup": 0.05}, "sell": {"markup": -0.05}, "curtailment": 0}
    grid = {"import_limit": 130, "export_limit": 40, "outage_chance": 0.05, "outage_hours": 2}
    site = mg.Site(devices, steps=6, persistence=0.7, elns_limit=0.5, **prices, **grid)
    day = mg.load_study(site, demand_spread=0.1)
    return day, mg.solve_sa(day, **ROUGH)


@pytest.mark.slow
def test_foresight_is_a_bound_on_every_day_and_the_policy_beats_its_rivals():
    day, solution = evening()
    nu, days = solution.policy.nu, day.sample(60, 3)
    bound = charged(mg.perfect_foresight(day, days, nu), nu)
    for plan in (solution.policy, mg.plan_rule(day), mg.plan_mpc(day, nu)):
        assert (bound <= charged(mg.simulate(day, plan, days), nu) + 1e-2).all()
    more = mg.compare(day, scenarios=1024, solution=solution).above_sa
    assert more["perfect_foresight"].high < 0 < min(more["mpc"].low, more["rule"].low)


def test_energy_is_worth_more_when_it_is_scarce():
    policy = evening()[1].policy
    usual, down, calm = (policy.energy_prices(*x).w for x in ((), (True,), (False, 2)))
    assert (np.diff(policy.w) <= 1e-12).all() and (usual[-1] == 0.1).all()
    assert (down[:-1].mean(1) > usual[:-1].mean(1)).all() and calm.mean() > usual.mean()


def test_a_higher_nu_holds_a_larger_reserve():
    day, solution = evening()
    points, days = (
        SobolPoints(day.chain.dimension, np.random.default_rng(0)).draw(128).T,
        day.sample(4000),
    )
    policies = (backward_pass(day, replace(solution.policy, nu=nu), points, 32) for nu in (0, 30))
    cheap, careful = (mg.simulate(day, policy, days) for policy in policies)
    assert careful.level[:, 3].mean() > cheap.level[:, 3].mean() + 10
    assert careful.shed.mean() < 0.8 * cheap.shed.mean()


def test_the_rule_stores_a_surplus_and_covers_a_deficit_first():
    day = evening()[0]
    plan, b = mg.plan_rule(day), day.battery
    run = mg.simulate(day, plan, days := day.sample(200))
    for t, seen in enumerate(days.steps):
        deficit = seen.net_load - plan.g[t].sum() - plan.p0[t] * ~seen.outage
        room = (b.energy - run.level[:, t]) / b.one_way, run.level[:, t] * b.one_way
        assert_allclose(
            run.output[:, t], deficit.clip(-room[0], room[1]).clip(-100, 100), atol=1e-6
        )


def test_a_controller_does_what_a_simulation_does():
    day, solution = evening()
    run = mg.simulate(day, solution.policy, days := day.sample(40, 5))
    row = int(np.argmax(sum(x.outage for x in days.steps)))
    controller = solution.policy.controller()
    for t, seen in enumerate(days[row].steps):
        action = controller.step({"homes": seen.demand[0, 0]}, seen.wind[0], outage=seen.outage[0])
        assert action.discharge - action.charge == pytest.approx(run.output[row, t], abs=1e-6)
        assert action.level == controller.level == pytest.approx(run.level[row, t + 1], abs=1e-6)
        assert action.shed == pytest.approx(run.shed[row, t], abs=1e-6)
    assert "The step from 05:00" in repr(action)
    with pytest.raises(mg.InputError, match="All 6 steps are done"):
        controller.step(60, 10)


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        ({"demand": [60, 5], "renewables": 3}, "demand needs 1 value.*homes"),
        ({"demand": {"home": 60}, "renewables": 3}, "homes"),
        ({"demand": 60}, "renewables needs 1 value.*turbine"),
        ({"demand": np.nan, "renewables": 3}, "NaN"),
        ({"demand": 60, "renewables": 3, "level": 250}, "from 0 to 200"),
        ({"demand": 60, "renewables": 3, "buy_price": 0.01, "sell_price": 1}, "sell_price"),
        ({"demand": mg.Scenarios([60], [3], 0.2, 0.1), "outage": True}, "whole observation"),
    ],
)
def test_a_bad_reading_is_refused_and_changes_nothing(reading, cause):
    controller = evening()[1].policy.controller(level=70)
    with pytest.raises(mg.InputError, match=cause):
        controller.step(**reading)
    assert (controller.t, controller.level) == (0, 70)


def test_an_evaluation_agrees_with_the_exact_tree(tree):
    site = tree(4, chance=0.02)
    policy = some_policy(day := site.day(1), 0)
    run, result = mg.simulate(day, policy, site.days()), mg.evaluate(day, policy, 8192)
    for found, exact in ((result.cost, run.cost), (result.elns, run.shed.mean(1))):
        assert abs(found.mean - run.mean(exact)) < 2 * found.half_width < 0.05 * abs(found.mean)
    assert_allclose(result.schedule.means["level"], run.mean(run.level)[1:], rtol=0.01, atol=0.1)
    assert result.schedule.means["shed"].mean() == pytest.approx(result.elns.mean, rel=0.01)
    assert mg.evaluate(day, policy, site.days()).cost.mean == pytest.approx(run.mean(run.cost))


@pytest.mark.parametrize(
    "call",
    [
        mg.certify, mg.solve_saa, mg.solve_lshaped, mg.solve_cvar, mg.plan_mean, mg.plan_reserve,
        mg.plan_worst_case, lambda day: mg.reliability_frontier(day, [1, 2]),
        mg.uncertainty_costs,
        lambda day: mg.solve_sa(day, steps="constant"),
        lambda day: mg.shedding_cvar(day, mg.Plan(0, [0])),
        lambda day: mg.optimality_gap(day, mg.Plan(0, [0]), mg.Plan(0, [0])),
    ],
)  # fmt: skip
def test_what_has_no_meaning_for_a_day_says_so(call):
    with pytest.raises(mg.InputError, match="no meaning for a day yet"):
        call(evening()[0])


def test_an_hour_and_a_day_do_not_mix(tree):
    (day, solution), hour = evening(), mg.load_study("campus")
    for call, cause in [
        (lambda: mg.evaluate(day, mg.plan_mean(hour)), "6 steps"),
        (lambda: mg.evaluate(hour, solution.policy), "for a day"),
        (lambda: mg.evaluate(day, solution.policy, hour.sample(9)), "mg.Days"),
        (lambda: mg.evaluate(tree(0).day(1), solution.policy), "another battery"),
        (lambda: mg.plan_rule(hour), "takes a day"),
    ]:
        with pytest.raises(mg.InputError, match=cause):
            call()


def test_a_battery_cannot_count_on_charging_from_nothing():
    devices = [mg.Load("pump", [0, 0, 100]), mg.Battery("battery", 80, 80, start=20, efficiency=1)]
    prices = {"shedding": 1, "lost_load": 0, "curtailment": 0, "dump": 0, "demand_spread": 0}
    day = mg.load_study(mg.Site(devices, steps=3, islanded=True, elns_limit=30, **prices))
    w = mg.solve_sa(day).policy.w[:, 0]
    assert_allclose(w[0], w[1])
    assert w[1, 0] == pytest.approx(200, rel=0.01)  # the slope of V·δd² at 100 kW


def test_a_controller_charges_in_an_hour_that_pays_for_it():
    controller = evening()[1].policy.controller(level=0)
    action = controller.step(60, 10, buy_price=-0.05)
    assert action.exchange == pytest.approx(130) and action.charge >= 80


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_elns_that_is_claimed_is_the_policys(seed):
    """Cheap load and a rough sample make the ELNS respond sharply to the last change in ν."""
    devices = [
        mg.Load("mill", [40, 60, 80, 50], lost_load=0.1),
        mg.Renewable("turbine", forecast=40, capacity=90, spread=0.5),
        mg.Genset("diesel", 90, 0.3, redispatch=0.4),
        mg.Battery("battery", 600, 60, final_value=0.3),
    ]
    site = mg.Site(devices, steps=4, islanded=True, elns_limit=0.05, shedding=1e-4, curtailment=0)
    solution = mg.solve_sa(day := mg.load_study(site, demand_spread=0.1), seed, **ROUGH)
    claimed = float(solution.message.split()[3])
    assert claimed == pytest.approx(mg.evaluate(day, solution.policy, 2**15).elns.mean, abs=0.01)


@pytest.mark.slow
def test_a_battery_that_lasts_for_days_costs_no_more_than_a_small_one(tree):
    site = tree(2, steps=8, chance=0)
    site.start, costs = 0, []
    for site.energy in (1500, 40_000):  # neither can fill in a day
        day = site.day(50, demand_spread=0.1)
        costs.append(mg.evaluate(day, mg.solve_sa(day).policy, 4096).cost.mean)
    assert costs[1] == pytest.approx(costs[0], rel=0.003)
