"""The certificate, the frontier, and what uncertainty costs."""

import json

import numpy as np
import pytest

import mgtutor as mg


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["paper", "congested", "islanded"])
def test_the_certificate_is_narrow_and_contains_the_optimum(run, optimum, preset, tmp_path):
    data = json.loads(run("certify", preset, "--json", "--plot", tmp_path / "a.png")[1])
    cost = optimum[preset][1]  # itself good to 0.05%
    assert data["lower"] <= cost * 1.0005
    assert data["upper"] >= cost * 0.9995
    assert 0 < data["upper"] - data["lower"] <= 0.01 * cost


@pytest.mark.slow
def test_a_plan_that_breaks_the_limit_cannot_pull_the_upper_bound_down(optimum):
    study, cheat = mg.load_study("paper"), mg.Plan(0.5, [0.2, 0, 0, 0], nu=5000)
    cost = optimum["paper"][1]
    assert mg.evaluate(study, cheat, 8192).cost.high < 0.9 * cost
    result = mg.certify(study, plan=cheat, replications=4, scenarios=2048)
    assert result.lower < cost < result.upper < np.inf
    assert result.safe_share > 0.9


@pytest.mark.slow
def test_the_frontier_falls_and_is_convex_with_slope_minus_nu():
    frontier = mg.reliability_frontier(mg.load_study("congested"), [0.04, 0.005, 0.01, 0.02])
    slopes = [slope.mean for slope in frontier.slopes]
    assert max(slopes) < 0
    assert slopes == sorted(slopes)
    for slope, tight, loose in zip(frontier.slopes, frontier.nu, frontier.nu[1:], strict=False):
        assert -tight <= slope.high
        assert slope.low <= -loose
    assert (np.diff([x.mean for x in frontier.lolp]) > 0).all()

    close = mg.reliability_frontier(mg.load_study("paper"), [0.009, 0.01, 0.011])
    assert np.mean([x.mean for x in close.slopes]) == pytest.approx(-close.nu[1], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["paper", "congested", "islanded"])
def test_perfect_information_beats_the_stochastic_plan_beats_the_mean_plan(preset):
    x = mg.uncertainty_costs(mg.load_study(preset), scenarios=2048)
    assert x.perfect_information.mean < x.stochastic.mean < x.mean_charged.mean <= x.mean.mean
    assert x.evpi.low > 0
    assert x.vss.low > 0
    if preset != "congested":  # there the mean plan is near the limit, and the sample decides
        assert np.isinf(x.mean.mean) == (preset == "islanded")


def test_the_value_of_information_by_hand():
    keys = {"buy": 60, "sell": 10, "shedding": 1e6, "wind_penetration": 0, "elns_limit": 50}
    study = mg.load_study(mg.make_case([100]), units="MW", **keys)
    x = mg.uncertainty_costs(study, scenarios=4096)
    # The newsvendor with a Gaussian demand pays (γB − γS)·σ·φ(z) for a plan at z deviations.
    assert x.perfect_information.mean == pytest.approx(30 * 100, rel=0.002)
    assert x.evpi.mean == pytest.approx(50 * 30 * 0.38634, rel=0.005)
    assert x.evpi.mean + x.vss.mean == pytest.approx(50 * 30 * 0.39894, rel=0.005)


def test_knowing_a_price_below_beta_is_worth_any_sum():
    x = mg.uncertainty_costs(mg.load_study("paper", day_ahead=5000), scenarios=256)
    assert x.evpi.mean == np.inf
