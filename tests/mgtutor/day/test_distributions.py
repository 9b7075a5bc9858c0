"""Random days follow the laws that the docs state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg
from mgtutor.day.stream import DayStream
from mgtutor.scenarios import SobolPoints

N = 2**15


def farm(**changes):
    devices = [
        mg.Load("farm", [50, 80, 100, 60]),
        mg.Renewable("turbine", forecast=[40, 0, 40, 60], capacity=80, spread=0.7),
        mg.Genset("diesel", 50, 0.3),
    ]
    settings = {"steps": 4, "minutes": 30, "persistence": 0.64, "demand_spread": 0.1}
    return mg.load_study(mg.Site(devices, **settings | changes))


def stream(day):
    return DayStream(day, np.random.default_rng(0)).draw(N)


@pytest.mark.parametrize("draw", [stream, lambda day: day.sample(N)])
def test_errors_persist_by_the_hour_and_devices_are_independent(draw):
    days = draw(farm())
    z = np.array([x.demand[:, 0] for x in days.steps]) / [[50], [80], [100], [60]] * 10 - 10
    assert_allclose(np.cov(z), 0.8 ** np.abs(np.subtract.outer(range(4), range(4))), atol=0.03)
    assert abs(np.corrcoef(z[0], days.steps[0].wind[:, 0])[0, 1]) < 0.02


@pytest.mark.parametrize("draw", [stream, lambda day: day.sample(4 * N)])
@pytest.mark.parametrize(("chance", "hours"), [(0.05, 2), (0.4, 1), (0.5, 0.5)])
def test_outages_are_a_stationary_chain(draw, chance, hours):
    days = draw(farm(outage_chance=chance, outage_hours=hours))
    down = np.array([x.outage for x in days.steps])
    assert_allclose(down @ days.weight / len(days), chance, rtol=0.04)
    mended = (down[:-1] & ~down[1:]) @ days.weight / (down[:-1] @ days.weight)
    assert_allclose(mended, 0.5 / hours, rtol=0.07)


def test_a_connection_that_is_always_down():
    assert all(x.outage.all() for x in stream(farm(outage_chance=1)).steps)


def test_each_step_has_the_law_of_its_own_hour():
    day = mg.load_study("paper", steps=2, persistence=0.5, wind_correlation=0.6)
    ours, theirs = stream(day).steps[1], day.steps[1].sample(N)
    for name in ("net_load", "buy_price", "sell_price"):
        found, wanted = (np.percentile(getattr(x, name), [5, 50, 95]) for x in (ours, theirs))
        assert_allclose(found, wanted, atol=0.02 * np.ptp(wanted))


def test_an_error_is_read_from_what_is_seen_and_fades_while_it_is_hidden():
    model = farm().distributions
    seen = mg.Scenarios([[55], [50], [50]], [[26], [0], [80]], 0.1, 0)
    errors = model.errors_seen(0, seen, np.array([[0, 0, 0], [0, -3, 0]]))
    assert_allclose(errors, [[1, 0, 0], [-0.5, -2.4, 1 / 0.7]], atol=1e-9)
    night = mg.Scenarios([[80]] * 3, [[0]] * 3, 0.1, 0)
    assert_allclose(model.errors_seen(1, night, errors)[1], 0.8 * errors[1])


def test_the_forecast_is_the_mean_of_what_follows():
    model, z = farm(outage_chance=0.1, outage_hours=2).distributions, np.array([[1.0], [-1.5]])
    later = 0.64 * z + np.sqrt(1 - 0.64**2) * np.random.default_rng(0).normal(size=(2, N))
    drawn = model.scenarios(3, later, np.full((2, N), 0.5), False).mean()
    forecast = model.forecast(3, 2, z, down := np.array([True]))
    assert_allclose([forecast.demand, forecast.wind], [drawn.demand, drawn.wind], rtol=0.02)
    assert forecast.outage and not model.forecast(3, 3, z, down).outage  # 0.56, then 0.42


def test_the_chains_weights_give_the_conditional_mean():
    day = farm(outage_chance=0.2, outage_hours=1, **{"turbine.spread": 0})
    chain, points = (
        day.chain,
        SobolPoints(day.chain.dimension, np.random.default_rng(0)).draw(512).T,
    )
    seen, state, chances, _ = chain.transitions(2, points)
    assert_allclose(chances @ seen.demand[:, 0], np.tile(100 + 8 * chain.nodes, 2), atol=0.4)
    assert_allclose(chances @ seen.outage, np.repeat([0.125, 0.5], len(chain.nodes)))
    assert ((state >= len(chain.nodes)) == seen.outage).all()
