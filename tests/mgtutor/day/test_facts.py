from dataclasses import replace

import pytest

import mgtutor as mg


@pytest.fixture
def day():
    devices = [mg.Load("mill", [100, 300]), mg.Battery("shed", 400, wear=0.01)]
    devices.append(mg.Renewable("roof", forecast=[0, 50]))
    prices = {"day_ahead": [0.1, 0.3], "buy": {"markup": [0.01, 0.05]}, "sell": 0.05}
    return mg.load_study(mg.Site(devices, steps=2, minutes=30, outage_chance=0.1, **prices))


def test_a_profile_is_told_by_its_range_its_mean_and_its_energy(day):
    items = mg.assumptions(day).items
    assert items["horizon"] == "2 steps of 30 minutes"
    assert items["load"] == "100 to 300 kW (mean 200), spread 30% (default); 200 kWh in all"
    assert items["renewable: roof"].startswith("0 to 50 kW (mean 25)")
    assert items["day-ahead price"] == "0.1 to 0.3 $/kWh (mean 0.2)"
    assert items["real-time buy price"] == "the day-ahead price plus 0.01 to 0.05 $/kWh"
    assert items["real-time sell price"] == "0.05 $/kWh"


def test_the_figures_are_those_of_an_hour_as_means_over_the_steps(day):
    assumed, hour = mg.assumptions(day), mg.assumptions(day.steps[0])
    assert assumed.figures.keys() == hour.figures.keys()
    assert [assumed.figures[x] for x in ("load", "renewables", "day_ahead_price")] == [200, 25, 0.2]
    assert (assumed.steps, assumed.hours, hour.steps) == (2, 0.5, 0)


def test_defaults_are_marked_only_while_they_hold(day):
    assumed = mg.assumptions(day)
    assert assumed.items["battery: shed"] == "400 kWh and 200 kW (default)"
    assert assumed.items["mean length of an outage"] == "1 h (default)"
    battery = {key for key in assumed.figures["defaults"] if key.startswith("shed.")}
    assert battery == {"shed.power", "shed.efficiency", "shed.start", "shed.final_value"}
    changed = mg.assumptions(replace(day, elns_limit=4, persistence=0.5)).items
    assert changed["ELNS limit η"] == "4 kW, which is 2% of the load"
    assert changed["persistence of errors"] == "0.5 after an hour"


def test_what_a_day_lacks_is_left_out():
    assumed = mg.assumptions(mg.load_study("paper", steps=3))
    assert "no battery" in assumed.summary
    assert not [item for item in assumed.items if "battery" in item or "length" in item]
