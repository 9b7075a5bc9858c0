import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mgtutor as mg


@pytest.mark.parametrize("sobol", [False, True])
def test_the_papers_distributions(sobol):
    study = mg.load_study("paper")
    load, xi = study.microgrid.nominal_load, mg.Scenarios.join(study.stream(50_000, sobol=sobol))
    assert len(xi) == 50_000
    assert_allclose(xi.demand.mean(0), load, rtol=0.01)
    assert_allclose(xi.demand.std(0), 0.3 * load, rtol=0.02)
    assert_allclose(xi.wind.mean(0), 0.8 * load, rtol=0.015)
    assert_allclose(xi.wind.max(0), 1.6 * load, rtol=0.001)
    assert_allclose(np.quantile(xi.buy_price, [0, 0.5, 1]), [4500, 6500, 8500], rtol=0.01)
    assert_allclose(np.quantile(xi.sell_price, [0, 0.5, 1]), [750, 1125, 1500], rtol=0.01)
    columns = np.column_stack([xi.demand[:, load > 0], xi.wind[:, load > 0], xi.buy_price])
    assert_allclose(np.corrcoef(columns.T), np.eye(23), atol=0.025)


def test_the_mean_scenario_counts_the_draws_that_were_set_to_zero():
    study = mg.load_study("paper", demand_spread=1.5)
    sample = mg.Scenarios.join(study.stream(2**15, sobol=True))
    assert_allclose(study.mean_scenario.demand, sample.mean().demand, rtol=0.005)


def test_a_seed_fixes_the_draws():
    study = mg.load_study("paper")
    assert_array_equal(study.sample(5, seed=3).wind, study.sample(5, seed=3).wind)
    assert not np.array_equal(study.sample(5, seed=3).wind, study.sample(5, seed=4).wind)


def test_a_table_is_drawn_row_by_row():
    table = mg.Scenarios([[1.0], [2.0], [3.0]], [[0.0], [5.0], [1.0]], [50, 60, 70], 10)
    study = mg.load_study(mg.make_case([2]), units="MW").with_scenarios(table)
    drawn = study.sample(30_000)
    rows, counts = np.unique(
        np.c_[drawn.demand, drawn.wind, drawn.buy_price], axis=0, return_counts=True
    )
    assert rows.tolist() == [[1, 0, 50], [2, 5, 60], [3, 1, 70]]
    assert_allclose(counts, 10_000, rtol=0.04)


@pytest.mark.parametrize("n", [0, -1, 2.5, 10**12])
def test_a_sample_count_past_its_limits_is_refused(n):
    with pytest.raises(mg.InputError, match="from 1 to 3,571,428"):
        mg.load_study("paper").sample(n)


def test_a_sampler_that_returns_the_wrong_shape_is_refused():
    study = mg.load_study("paper").with_sampler(lambda n, rng: mg.Scenarios([1], [1], 2, 1))
    with pytest.raises(mg.InputError, match=r"shape \(5, 14\)"):
        study.sample(5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([np.nan], [0], 2, 1), "NaN"),
        (([-1], [0], 2, 1), "negative"),
        (([[1], [2]], [0], 2, 1), "a row for each scenario"),
        (([1], [0], 2, 1, 0.03), "true or false"),
        (([1], [0], 1, 2), "above buy_price"),
        (([1], [0], [2, 3], 1), "one for each"),
    ],
)
def test_bad_scenarios(arguments, message):
    with pytest.raises(mg.InputError, match=message):
        mg.Scenarios(*arguments)


@pytest.mark.parametrize("arguments", [(np.nan, [0], 0), (0, [np.inf], 0), (0, [0], -1)])
def test_bad_plans(arguments):
    with pytest.raises(mg.InputError):
        mg.Plan(*arguments)


@pytest.mark.parametrize("correlation", [0.3, 0.8, 1])
def test_correlated_wind_keeps_each_bus_uniform(correlation):
    study = mg.load_study("paper", wind_correlation=correlation)
    load, xi = study.microgrid.nominal_load, study.sample(50_000)
    shares = xi.wind[:, load > 0] / (1.6 * load[load > 0])
    assert_allclose(np.corrcoef(shares.T)[np.triu_indices(11, 1)], correlation, atol=0.015)
    assert_allclose(np.quantile(shares, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.01)
    assert abs(np.corrcoef(xi.wind.sum(1), xi.buy_price)[0, 1]) < 0.02
