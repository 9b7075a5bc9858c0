"""The default SA on studies with too little randomness to smooth the kinks of h."""

import pytest

import mgtutor as mg
from mgtutor.rules.bundle import has_kinks

CERTAIN = {"wind_penetration": 0, "demand_spread": 0, "buy": 6500, "sell": 1125}
SITE = """version = 2
case = "one_bus"
units = "kW"
elns_limit = 100
grid = { import_limit = 800, outage_chance = 0.03 }
prices = { day_ahead = 0.14, buy = 0.2, sell = 0.08, shedding = 0.0005, lost_load = 4 }
uncertainty = { demand_spread = 0 }
load = [{ name = "works", demand = 700 }]
generator = [{ name = "diesel", maximum = 400, cost = 0.15, redispatch = 3 }]
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.toml").write_text(SITE)
    return lambda **changes: mg.load_study(tmp_path / "site.toml", **changes)


def assert_optimal(study, solution, sample):
    best = mg.solve_saa(study, scenarios=sample).plan
    assert solution.converged
    assert mg.optimality_gap(study, solution.plan, best, sample).mean < 1e-4
    assert solution.plan.nu == pytest.approx(best.nu, rel=0.02)
    elns = mg.evaluate(study, solution.plan, sample).elns.mean
    assert elns == pytest.approx(study.elns_limit, rel=0.02)


@pytest.mark.parametrize("buy", [6500, [4500, 8500]])
def test_with_certain_loads_the_plan_sheds_eta_and_buys_the_rest(buy):
    """Each of 11 loads sheds η/11, so ν + 2·5000·η/11 is β. The unit at bus 2 runs up to β."""
    solution = mg.solve_sa(mg.load_study("paper", **CERTAIN | {"buy": buy}))
    assert solution.converged
    assert solution.plan.nu == pytest.approx(3000 - 100 / 11, rel=1e-3)
    assert solution.plan.g == pytest.approx([0.2, 0, 0, 0], abs=1e-3)
    assert solution.plan.p0 + solution.plan.g.sum() == pytest.approx(2.59 - 0.01, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0, 0.001, 0.005])
@pytest.mark.parametrize("preset", ["congested", "islanded"])
def test_tiny_spreads(preset, spread):
    study = mg.load_study(preset, **CERTAIN | {"demand_spread": spread})
    sample = mg.Scenarios.join(study.stream(256, 1, sobol=True))
    assert_optimal(study, mg.solve_sa(study), sample)


@pytest.mark.parametrize(("preset", "rows"), [("paper", 2), ("islanded", 5), ("congested", 20)])
def test_a_short_table_is_solved_exactly(preset, rows):
    sample = mg.load_study(preset).sample(rows, seed=rows)
    study = mg.load_study(preset).with_scenarios(sample)
    assert_optimal(study, mg.solve_sa(study), sample)


@pytest.mark.parametrize(("chance", "diesel"), [(0.03, 400), (0.001, 0)])
def test_a_diesel_runs_if_outages_repay_it(site, chance, diesel):
    """A planned kW costs 0.01 more than the grid's, and saves 3 − 0.2 + 0.12 in an outage."""
    solution = mg.solve_sa(site(outage_chance=chance))
    assert solution.converged
    assert [solution.plan.p0, *solution.plan.g] == pytest.approx([700 - diesel, diesel], abs=0.01)
    assert solution.plan.nu == 0


def test_outages_that_shed_more_than_the_limit_are_refused(site):
    with pytest.raises(mg.UnreachableLimitError, match="no plan can meet"):
        mg.solve_sa(site(elns_limit=5))  # an outage sheds 300 kW, 3% of the time


@pytest.mark.parametrize("seed", range(4))
def test_a_limit_that_a_sample_may_miss_but_the_study_meets(site, seed):
    solution = mg.solve_sa(site(elns_limit=9.3), seed)  # 16 outages in 512 shed 9.375
    assert solution.converged
    assert solution.plan.nu == 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_step_in_elns_that_stalls_the_adaptive_rule(seed):
    """With V so small, ELNS falls from a tenth of the load to nothing as ν nears the buy price."""
    keys = {"buy": 60, "sell": 10, "day_ahead": 30, "shedding": 1e-5, "wind_penetration": 0}
    study = mg.load_study(mg.make_case([100]), units="MW", elns_limit=0.4, **keys)
    solution = mg.solve_sa(study, seed)
    assert solution.converged
    assert not has_kinks(study, 512)
    assert mg.evaluate(study, solution.plan).elns.mean == pytest.approx(0.4, rel=0.03)


def test_a_run_out_of_scenarios_says_so():
    study = mg.load_study("congested", **CERTAIN | {"demand_spread": 0.005})
    solution = mg.solve_sa(study, elns_error=1e-4, max_scenarios=1000)
    assert not solution.converged
    assert "raise max_scenarios" in solution.message


def test_kinks_are_foreseen_where_net_loads_crowd_within_eta():
    def kinked(spread):
        return has_kinks(mg.load_study("paper", wind_penetration=0, demand_spread=spread), 512)

    assert [kinked(x) for x in (0, 0.005, 0.02, 0.3)] == [True, True, False, False]
