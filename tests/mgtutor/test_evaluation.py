import json

import numpy as np
import pytest
from scipy.stats import norm

import mgtutor as mg
from mgtutor.teach import plot_comparison


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "costs", "elns"),
    [
        ("paper", [2705, 3075, 6796], [0, 0, 0]),
        ("congested", [2671, 3167, 11_388], [0.0127, 0.0019, 0]),
    ],
)
def test_the_alternatives_match_an_independent_solver(preset, costs, elns):
    result = mg.compare(mg.load_study(preset), scenarios=2**15)
    alternatives = [result[name] for name in ("mean", "reserve", "worst_case")]
    assert [x.cost.mean for x in alternatives] == pytest.approx(costs, rel=0.01)
    assert [x.elns.mean for x in alternatives] == pytest.approx(elns, abs=5e-4)
    assert result["sa"].cost.high < min(x.cost.low for x in alternatives)
    assert mg.Comparison.from_dict(result.to_dict()).to_dict() == result.to_dict()


def test_the_reserve_stops_at_capacity_and_keeps_the_import():
    case = mg.make_case([50, 0], [(1, 2, 0.1)], [(2, 10, 20), (2, 30, 45)])
    study = mg.load_study(case, units="MW", demand_spread=0)
    mean, reserve = mg.plan_mean(study), mg.plan_reserve(study)
    assert [mean.p0, *mean.g] == pytest.approx([0, 10, 0], abs=1e-5)
    assert [reserve.p0, *reserve.g] == pytest.approx([0, 10, 3], abs=1e-5)


def island():
    case = mg.make_case([10, 0], [(1, 2, 0.1)], [(2, 20, 0)])
    keys = {"islanded": True, "wind_penetration": 0, "redispatch_share": 0}
    return mg.load_study(case, units="MW", **keys)


@pytest.mark.slow
def test_intervals_cover_the_truth_as_often_as_they_claim():
    """An island with 13 MW of generation against a Gaussian load has a known ELNS and LOLP."""
    results = [mg.evaluate(island(), mg.Plan(0, [13], 1e3), 256, seed) for seed in range(100)]
    for name, truth in [("elns", 3 * (norm.pdf(1) - norm.sf(1))), ("lolp", norm.sf(1))]:
        covered = sum(getattr(r, name).low <= truth <= getattr(r, name).high for r in results)
        assert 88 <= covered <= 99


def test_given_scenarios_are_averaged_as_they_are():
    study = mg.load_study(mg.make_case([10]), units="MW")
    scenarios = mg.Scenarios([[8.0], [14.0]], np.zeros((2, 1)), 60, 10)
    result = mg.evaluate(study, mg.Plan(10, nu=None), scenarios)
    assert result.cost.mean == pytest.approx(10 * 30 + (-2 * 10 + 4 * 60) / 2)
    assert result.lolp.mean == 0 < result.lolp.half_width


def test_no_chunk_grows_with_the_sample():
    study, sizes = mg.load_study("paper"), []
    mg.evaluate(study, mg.plan_mean(study), 600_001, progress=sizes.append)
    assert (sum(sizes), max(sizes)) == (600_001, study.chunk_size)


@pytest.mark.slow
@pytest.mark.parametrize(("level", "n"), [(0.9, 320), (0.99, 3200), (0.5, 100)])
def test_the_cvar_is_unbiased_and_covered(level, n):
    """Its load is Gaussian, 10 ± 3 MW against 13, so the tail's mean is known."""
    z = max(norm.ppf(level), 1)
    truth = 3 * (norm.pdf(z) - norm.sf(z)) / (1 - level)
    found = [mg.shedding_cvar(island(), mg.Plan(0, [13], 1e3), level, n, s) for s in range(40)]
    assert np.mean([x.mean for x in found]) == pytest.approx(truth, rel=0.04)
    assert sum(x.low <= truth <= x.high and x.high < np.inf for x in found) >= 34


def test_a_tail_of_three_scenarios_is_too_small(optimum):
    result = mg.shedding_cvar(mg.load_study("paper"), optimum["paper"][0], 0.99, 320)
    assert "sample too small" in repr(result)


def test_shedding_that_was_not_seen_is_not_ruled_out():
    result = mg.evaluate(island(), mg.Plan(0, [20], 1e3), 64)
    z = 10 / 3
    assert result.elns.mean == 0 < 3 * (norm.pdf(z) - norm.sf(z)) < result.elns.high
    assert result.curtailed == mg.Estimate(0, 0)  # there is no wind


@pytest.mark.slow
def test_a_price_on_events_that_were_hardly_seen_gives_no_interval(optimum):
    study, best = mg.load_study("paper"), optimum["paper"][0]
    estimates = [
        mg.optimality_gap(study, mg.plan_mean(study), best, 64),
        mg.reliability_frontier(study, [0.01], scenarios=64).cost[0],
        mg.uncertainty_costs(study, scenarios=64).evpi,
    ]
    assert [x.half_width for x in estimates] == [np.inf] * 3
    assert mg.certify(study, plan=best, replications=2, scenarios=2).upper == np.inf


def test_the_command_line_says_that_a_sample_is_too_small(run):
    assert "sample too small" in run("solve", "paper", "--scenarios", 8)[1]
    data = json.loads(run("solve", "paper", "--scenarios", 8, "--json")[1])
    assert data["cost"]["half_width"] is None


def test_replications_that_all_miss_an_event_do_not_rule_it_out():
    point = mg.sweep("paper", "elns_limit", [0.01], scenarios=64, replications=2, workers=1)[0]
    unseen = point.comparison["mean"]
    assert unseen.elns.mean == 0 < unseen.elns.half_width
    assert "sample too small" in plot_comparison(point.comparison).axes[0].get_xlabel()
    assert unseen.lolp.half_width == pytest.approx(3 / 128)
