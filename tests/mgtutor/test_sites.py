"""Sites: import limits, outages, capped generators and lost load, in every solver."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg
from mgtutor.baselines import wait_and_see


def mill(**changes):
    devices = [
        mg.Load("clinic", 100, lost_load=20),
        mg.Load("mill", 400),
        mg.Genset("diesel", 150, 0.3, redispatch=0.4),
        mg.Renewable("roof", forecast=100, capacity=900, spread=0.3),
    ]
    settings = {"import_limit": 300, "export_limit": 50, "lost_load": 1, "shedding": 0.001}
    settings |= {"day_ahead": 0.1, "buy": 0.2, "sell": 0.05, "curtailment": 0.01, "elns_limit": 60}
    return mg.load_study(mg.Site(devices, **settings), **changes)


def random_site(seed, scale=1.0):
    """A small site, on one bus or on a triangle with a weak line. Its powers are `scale` × kW."""
    rng = np.random.default_rng(seed)
    meshed = seed % 2

    def bus():
        return int(rng.integers(1, 4 if meshed else 2))

    def power(low, high):
        return rng.uniform(low, high) * scale

    def price(low, high):
        return rng.uniform(low, high) / scale

    devices = [
        mg.Load(f"load {i}", power(100, 400), lost_load=price(0, 0.2 + 3 * i), bus=bus())
        for i in range(rng.integers(1, 4))
    ]
    load = sum(device.demand for device in devices)
    devices += [
        mg.Genset(f"g {i}", power(50, 250), price(0.1, 0.3), redispatch=price(0.2, 0.6), bus=bus())
        for i in range(rng.integers(0, 3))
    ]
    devices += [
        mg.Renewable(f"r {i}", forecast=power(50, 200), capacity=250 * scale, spread=0.5, bus=bus())
        for i in range(rng.integers(0, 3))
    ]
    settings = {
        "units": "kW" if scale == 1 else "MW",
        "import_limit": rng.choice([np.inf, 0.9 * load, 0.6 * load]),
        "export_limit": rng.choice([np.inf, 0.2 * load, 0]),
        "outage_chance": rng.choice([0, 0.05]),
        "day_ahead": price(0.08, 0.2),
        "buy": {"markup": [0.01 / scale, price(0.02, 0.3)]},
        "sell": {"markup": [-0.07 / scale, price(-0.07, 0)]},
        "curtailment": price(0, 0.02),
        "dump": price(0, 0.1),
        "shedding": price(2e-4, 2e-3) / scale,
        "demand_spread": 0.15,
        "elns_limit": load / 2,
    }
    if meshed:
        lines = [(1, 2, 0.1, 0.5 * load / scale / 1000), (2, 3, 0.1), (1, 3, 0.2)]
        settings["case"] = mg.make_case([0, 0, 0], lines)
    return mg.load_study(mg.Site(devices, **settings))


def with_binding_limit(study, sample):
    """A limit halfway between the least ELNS and that with no price, where those differ."""
    m = study.microgrid
    least = mg.dispatch_real_time(m, mg.Plan(0, m.g_max, None), sample).total_shed.mean()
    free = mg.dispatch_real_time(m, mg.solve_saa(study, scenarios=sample).plan, sample).total_shed
    eta = max((least + free.mean()) / 2, 1.1 * least, 1e-3 * m.nominal_load.sum())
    return replace(study, elns_limit=eta)


@pytest.mark.parametrize("solver", [mg.dispatch_real_time, mg.dispatch_reference])
@pytest.mark.parametrize(
    ("p0", "sun", "outage", "cost", "shed", "price", "lam"),
    [
        (200, 200, False, 50 * 0.2, [0, 0], 0.2, 0.2),  # buy the rest
        (200, 100, False, 100 * 0.2 + 50 * 0.4, [0, 0], 0.4, 0.2),  # the connection is full
        (200, 0, False, 20 + 100 * 0.4 + 50 + 2.5, [0, 50], 1.6, 0.2),  # and so is the diesel
        (200, 600, False, -250 * 0.05 + 100 * 0.01, [0, 0], -0.01, 0.05),  # export 50, curtail
        (200, 100, True, -200 * 0.05 + 40 + 250 + 62.5, [0, 250], 2.0, 0.05),  # sell p0 back
        (-50, 100, True, 50 * 0.2 + 40 + 250 + 62.5, [0, 250], 2.0, 0.2),  # buy it back
    ],
)
def test_each_action_by_hand(solver, p0, sun, outage, cost, shed, price, lam):
    xi = mg.Scenarios([100, 400], [sun], 0.2, 0.05, outage)
    outcome = solver(mill().microgrid, mg.Plan(p0, [50], nu=0.5), xi)
    assert_allclose(outcome.taken["shed"][0], shed, atol=1e-3)
    assert_allclose([outcome.cost[0], outcome.shed[0, 0]], [cost, sum(shed)], atol=1e-3)
    assert_allclose([outcome.lmp[0, 0], outcome.lam[0]], [price, lam], atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_the_readable_and_the_fast_solver_agree(seed):
    study, rng = random_site(seed), np.random.default_rng(seed)
    m = study.microgrid
    p0 = np.clip(rng.uniform(-200, 600), *m.p0_bounds)
    plan = mg.Plan(p0, m.g_max * rng.random(len(m.g_max)), None if seed % 4 == 3 else rng.random())
    sample = replace(study.sample(8, seed), outage=np.arange(8) < 2)
    fast, readable = (f(m, plan, sample) for f in (mg.dispatch_real_time, mg.dispatch_reference))
    assert_allclose(fast.cost, readable.cost, atol=0.01)
    assert_allclose(fast.taken["shed"], readable.taken["shed"], atol=0.05)
    assert_allclose(fast.trade[:2], -p0, atol=1e-6)
    assert (plan.g + fast.redispatch <= m.g_max + 1e-6).all()


@pytest.mark.parametrize("seed", range(8))
def test_the_subgradient_is_the_slope_of_h(seed):
    study = random_site(seed)
    m, sample, step = study.microgrid, study.sample(400, seed), 1e-3
    x = np.append(0.4 * m.nominal_load.sum(), m.g_max / 3)

    def h(x):
        return mg.saddle_function(study, mg.Plan(x[0], x[1:], 0.3), sample)

    slope = mg.subgradient(study, mg.Plan(x[0], x[1:], 0.3), sample)
    differences = [(h(x + move) - h(x - move)) / (2 * step) for move in step * np.eye(len(x))]
    assert_allclose(np.append(slope.p0, slope.g), differences, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_sa_and_the_l_shaped_method_find_the_extensive_forms_cost(seed):
    sample = random_site(seed).sample(300, seed)
    study = with_binding_limit(random_site(seed), sample).with_scenarios(sample)
    best = mg.solve_saa(study).plan
    least = mg.saddle_function(study, best, sample)
    for solution in (mg.solve_sa(study), mg.solve_lshaped(study)):
        outcome = mg.dispatch_real_time(study.microgrid, solution.plan, sample)
        excess = outcome.total_shed.mean() - study.elns_limit
        cost = study.microgrid.day_ahead_cost(solution.plan) + outcome.cost.mean()
        assert solution.converged
        assert cost + best.nu * excess == pytest.approx(least, rel=0.002)
        assert excess < 0.03 * study.elns_limit


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_site_in_kw_and_in_mw_has_one_plan(seed):
    sample = next(random_site(seed).stream(1024, seed, sobol=True))
    eta = with_binding_limit(random_site(seed), sample).elns_limit
    kw, mw = (
        mg.solve_sa(replace(random_site(seed, scale), elns_limit=eta * scale)).plan
        for scale in (1.0, 1e-3)
    )
    assert_allclose(np.append(kw.p0, kw.g), 1000 * np.append(mw.p0, mw.g), atol=0.5)
    assert kw.nu == pytest.approx(mw.nu / 1000, rel=0.01, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_wait_and_see_solves_the_extensive_form_of_one_scenario(seed):
    study = random_site(seed)
    m = replace(study.microgrid, import_limit=500, export_limit=100)
    study = replace(study, microgrid=m, elns_limit=1e4)
    for outage, shift in [(False, 0), (True, 0), (False, 0.08), (True, -0.4)]:
        xi = study.sample(1, seed)
        xi = mg.Scenarios(xi.demand, xi.wind, xi.buy_price + shift, xi.sell_price + shift, outage)
        x, cost, _ = wait_and_see(m, xi, nu=0)
        p0, g = x[:, 0], x[:, 1:]
        own, best = mg.Plan(p0[0], g[0], 0), mg.solve_saa(study, scenarios=xi).plan
        assert_allclose([mg.saddle_function(study, x, xi) for x in (own, best)], cost[0], atol=0.01)


def test_limits_on_the_connection_make_perfect_information_finite():
    study = mill(buy=[0.06, 0.3], sell=0.05)  # at times below the day-ahead price
    assert 0 < mg.uncertainty_costs(study, scenarios=512).evpi.mean < np.inf
    unlimited = mill(buy=[0.06, 0.3], sell=0.05, export_limit=np.inf)
    assert mg.uncertainty_costs(unlimited, scenarios=512).evpi.mean == np.inf


@pytest.mark.slow
@pytest.mark.parametrize("solve", [mg.solve_sa, mg.solve_saa, mg.solve_lshaped])
def test_on_a_retail_tariff_nothing_is_bought_ahead(solve):
    study = mill(buy={"markup": 0}, sell={"markup": 0})
    plan = solve(study).plan
    assert plan.p0 == mg.plan_mean(study).p0 == 0
    costs = [mg.evaluate(study, replace(plan, p0=p0), 1024).cost.mean for p0 in (0, 250)]
    assert costs[0] == pytest.approx(costs[1])
    priced = study.with_scenarios(mill().sample(64))
    assert solve(priced).plan.p0 > 0


def test_a_plan_beyond_a_limit_is_refused_by_name():
    with pytest.raises(mg.InputError, match="p0 is 301.*-50 to 300"):
        mg.evaluate(mill(), mg.Plan(301, [0]))
    with pytest.raises(mg.InputError, match="diesel"):
        mg.evaluate(mill(), mg.Plan(0, [151]))


def test_the_draws_have_the_stated_distributions():
    study = mill(outage_chance=0.1, **{"roof.capacity": 120, "roof.spread": 0.8})
    draws = mg.Scenarios.join(study.stream(2**15, sobol=True))
    assert (draws.wind.min(), draws.wind.max()) == (0, 120)
    assert (draws.wind == 120).mean() == pytest.approx(0.4013, abs=1e-3)  # z above 0.25
    assert draws.outage.mean() == pytest.approx(0.1, abs=1e-3)
    assert_allclose(draws.wind.mean(0), study.mean_scenario.wind[0], rtol=1e-3)
    assert_allclose(draws.demand.std(0), [30, 120], rtol=0.01)
    together = np.corrcoef([*draws.demand.T, *draws.wind.T, draws.outage])
    assert_allclose(together, np.eye(4), atol=0.01)


def test_each_named_load_has_its_own_measures():
    study = mill(outage_chance=0.1, demand_spread=0, **{"roof.spread": 0})
    result = mg.evaluate(study, mg.Plan(300, [100], nu=0), 2**14)
    (clinic, _), (elns, lolp) = result.loads["clinic"], result.loads["mill"]
    assert lolp.mean == pytest.approx(0.1, abs=1 / 512)  # a replicate has 512 Sobol points
    assert_allclose([clinic.mean, elns.mean], [0, 250 * lolp.mean], atol=1e-5)
    assert result.energy_not_served.mean == pytest.approx(8760 * elns.mean)
    assert result.hours_of_shedding.mean == pytest.approx(8760 * lolp.mean)
    assert mg.Assessment.from_dict(result.to_dict()).loads == result.loads


@pytest.mark.slow
@pytest.mark.parametrize("solve", [mg.solve_saa, mg.solve_cvar, mg.solve_lshaped])
def test_a_large_network_in_kw_is_solved_as_well_as_in_per_unit(solve):
    pu, kw = (
        solve(mg.load_study("congested", units=units, elns_limit=eta), scenarios=128).plan
        for units, eta in (("pu", 0.05), ("kW", 5000))
    )
    assert_allclose(np.append(kw.p0, kw.g) / 1e5, np.append(pu.p0, pu.g), atol=1e-3)
    assert kw.nu * 1e5 == pytest.approx(pu.nu, rel=0.01)
