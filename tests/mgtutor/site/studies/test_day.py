import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg

DAY = """version = 2
case = "one_bus"
elns_limit = 2

[horizon]
steps = 4

[grid]
import_limit = 250
outage_chance = 0.05
outage_hours = 3

[prices]
day_ahead = [0.1, 0.2, 0.4, 0.1]
buy = { markup = [0.01, 0.05] }
sell = { markup = -0.02 }

[[load]]
name = "mill"
demand = [100, 200, 300, 200]

[[renewable]]
name = "roof"
capacity = 90
forecast = [0, 80, 40, 0]

[[battery]]
name = "shed"
energy = 400
power = 150
efficiency = 0.81
wear = 0.05
start = 120
"""
ISLAND = {"import_limit": 0, "export_limit": 0, "steps": 2}


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text=DAY, **changes):
        (tmp_path / "day.toml").write_text(text, encoding="utf-8")
        return mg.load_study("day.toml", **changes)

    return load


def site(*devices, **settings):
    return mg.load_study(mg.Site(devices, **settings))


def test_each_step_has_its_own_profiles_on_one_microgrid(load):
    day = load()
    third = day.steps[2]
    assert third.microgrid.day_ahead_price == 0.4 and third.elns_limit == 2
    assert_allclose([third.sampler.buy, third.sampler.sell], [[0.41, 0.45], [0.38, 0.38]])
    assert [step.sampler.nominal_load[0] for step in day.steps] == [100, 200, 300, 200]
    assert [step.mean_scenario.wind[0, 0] for step in day.steps] == [0, 80, 40, 0]
    assert third.microgrid.nominal_load == [200]
    assert third.microgrid.network is day.steps[0].microgrid.network
    assert (day.hours, day.outage_hours, day.battery.start) == (1, 3, 120)


def test_a_horizon_or_a_battery_makes_a_day():
    assert isinstance(mg.load_study("campus", persistence=0.5), mg.Study)
    assert len(mg.load_study("campus", minutes=30).steps) == 1
    day = mg.load_study("campus", battery={"energy": 500})
    assert (len(day.steps), day.battery.energy) == (1, 500)


def test_one_step_is_the_one_hour_study():
    hour, (step,) = mg.load_study("campus"), mg.load_study("campus", steps=1).steps
    assert mg.assumptions(step).to_dict() == mg.assumptions(hour).to_dict()


def test_defaults_follow_the_mean_load():
    hour, day = site(mg.Load("a", 200)), site(mg.Load("a", [100, 300]), steps=2)
    assert day.elns_limit == hour.elns_limit
    assert day.steps[1].microgrid.shedding_penalty == hour.microgrid.shedding_penalty


def test_only_steps_that_trade_at_the_day_ahead_price_are_retail():
    prices = {"day_ahead": [0.1, 0.2], "buy": 0.2, "sell": 0.2, "export_limit": 0}
    with pytest.warns(mg.InputWarning, match="in step 1 of 2"):
        day = site(mg.Load("a", 5), steps=2, import_limit=9, **prices)
    assert [step.microgrid.retail for step in day.steps] == [False, True]


def test_devices_stand_at_their_buses_on_a_network():
    devices = mg.Load("a", [10, 30], bus=4), mg.Battery("b", 80, bus=9)
    day = site(*devices, case="ieee14", units="MW", steps=2)
    assert day.battery.bus == 8
    assert_allclose([step.sampler.nominal_load.sum() for step in day.steps], [269, 289])
    with pytest.raises(mg.InputError, match="'b' has no bus"):
        site(mg.Battery("b", 80), case="ieee14", units="MW")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "300, 200]",
            "300]",
            "line 20: demand of load 'mill' has 3 values, but horizon.steps is 4",
        ),
        ("[100, 200, 300, 200]", "[100]", "line 20: .* has 1 value, but"),
        ("steps = 4", "", r"line 14: .*Add a table \[horizon\] with steps = 4"),
        ("start = 120", "start = 401", 'line 33: .*above its energy .400 kWh.*start = "50%"'),
        ("start = 120", 'start = "120%"', 'line 33: .*"0%" to "100%"'),
        ("0.81", "90", r"line 31: efficiency of battery 'shed' .*90% is 0.9\)"),
        ("0.81", "0", "line 31: efficiency .* above 0"),
        ("hours = 3", "hours = 0.5", "line 11: .*shorter than a step of 60 minutes. Make it 1 or"),
        ("chance = 0.05", "chance = 0.8", "line 11: .*Make grid.outage_hours 4 or more"),
        ("start = 120", "start = 120\n[[battery]]", "line 34: a study has one battery"),
        ("energy = 400", "", "line 27: battery 'shed' has no energy"),
        ("energy = 400", "capacity = 400", "line 29: .*Did you mean energy"),
        ("energy = 400", 'energy = "400 kW"', 'line 29: .*as in "1200 kWh"'),
        ("power = 150", 'power = "150 kWh"', 'line 30: .*as in "1200 kW"'),
        ("steps = 4", "steps = 1_000_000_000", "line 6: .*from 1 to 1,000"),
        ("steps = 4", "steps = 4.5", "line 6: .*whole number"),
        ("steps = 4", "steps = 4\nminutes = 0", "line 7: horizon.minutes must"),
        ("300, 200]", "-300, 200]", "line 20: demand of load 'mill' in step 3 of 4 must be 0 or"),
        ("80, 40", "80, 91", "line 25: forecast .* in step 3 of 4 .91. is above its capacity"),
        ("200, 300", "200000, 300", "line 20: demand .* in step 2 of 4 .*did you mean 200\\?"),
        ("{ markup = [0.01, 0.05] }", "0.3", "line 15: prices.sell reaches 0.38 in step 3 of 4"),
        ("{ markup = -0.02 }", "{ markup = 0.02 }", "line 15: .* in step 1 of 4.*arbitrage"),
    ],
)
def test_a_fault_gets_one_message_with_its_line_and_cure(load, old, new, message):
    with pytest.raises(mg.InputError, match=f"^day.toml, {message}"):
        load(DAY.replace(old, new))


def test_a_day_ahead_price_that_leaves_the_real_time_range_is_refused_at_its_step():
    with pytest.raises(mg.InputError, match=r"\(0.5\) in step 3 of 3 allows arbitrage.*markup"):
        site(mg.Load("a", 5), steps=3, day_ahead=[0.2, 0.2, 0.5], buy=0.3, sell=0.1)


@pytest.mark.parametrize("text", ["[horizon]\nsteps = 2", "[[battery]]\nenergy = 1"])
def test_a_day_needs_version_2(load, text):
    with pytest.raises(mg.InputError, match="line .*`version = 2`"):
        load(text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shed.energy": 0.4, "shed.start": 0}, "energy .* 0.4 kWh.*did you mean 400"),
        ({"shed.energy": 400_000}, "energy .*did you mean 400\\?"),
        ({"shed.power": 0.15}, "power .* 0.15 kW, but its energy is 400 kWh .line 29"),
        ({"shed.power": 150_000}, "power .*did you mean 150\\?"),
        ({"shed.wear": 50}, r"wear of 'shed' is 50.*\$/kWh"),
        ({"shed.final_value": 120}, "final_value of 'shed' is 120"),
        ({"mill.demand": [100, 0.2, 300, 200]}, "in step 2 of 4 is 0.2, next to 300"),
        ({"day_ahead": [0.1, 0.2, 400, 0.1]}, "in step 3 of 4 is 400"),
        ({"buy": {"markup": 0}}, "in step 1 of 4, so the plan sells"),
    ],
)
def test_a_doubtful_day_gets_one_warning(load, changes, message):
    with pytest.warns(mg.InputWarning, match=message) as caught:
        load(**changes)
    assert len(caught) == 1


def test_a_house_whose_battery_has_no_real_limit_on_its_power_raises_no_alarm():
    devices = [mg.Load("house", [0.3, 0.9]), mg.Battery("cellar", 8, 100)]
    devices.append(mg.Renewable("roof", capacity=4, forecast=[0.001, 2]))
    with warnings.catch_warnings(action="error"):
        assert site(*devices, steps=2, import_limit=3).battery.power == 100


def test_an_outage_lasts_an_hour_or_a_step_by_default(load):
    text = DAY.replace("outage_hours = 3", "")
    assert [load(text, minutes=m).outage_hours for m in (15, 120)] == [1, 2]
    assert load(minutes=20, outage_hours=0.3333).distributions.repair == 1


def test_the_length_of_outages_that_never_come_is_noted_and_not_refused(load):
    (note,) = load(outage_chance=0, outage_hours=0.1).notes
    assert note == "grid.outage_hours has no effect, because grid.outage_chance is 0."
    assert load(persistence=0.5).notes == ()


def test_the_battery_is_changed_by_its_name_or_by_its_kind(load):
    for key in ("battery.energy", "shed.energy"):
        assert load(**{key: "0.6 MWh"}).battery.energy == pytest.approx(600)
    share = DAY.replace("120", '"25%"')
    assert [load(share, **{"battery.energy": x}).battery.start for x in (0, 800)] == [0, 200]
    assert load(**{"battery.efficiency": "85%"}).battery.efficiency == 0.85
    with pytest.raises(mg.InputError, match=r"needs a battery. Add a table \[\[battery\]\]"):
        mg.load_study("campus", **{"battery.energy": 100})


def test_a_battery_needs_only_its_energy():
    b = site(mg.Load("a", 50), mg.Battery("b", 100)).battery
    assert (b.power, b.efficiency, b.wear, b.start) == (50, 0.9, 0, 50)


def test_a_battery_with_no_limit_on_its_power_can_fill_in_one_step():
    b = site(mg.Load("a", 50), mg.Battery("b", 100, np.inf), minutes=15).battery
    assert b.output(100, 0.25) == pytest.approx(-b.power)


def test_the_last_level_is_worth_what_it_would_earn_at_the_mean_price(load):
    assert load().battery.final_value == pytest.approx(0.9 * (0.2 - 0.05))
    assert load(**{"shed.wear": 0.3}).battery.final_value == 0


def test_on_an_island_it_is_worth_the_fuel_or_the_shedding_that_it_saves():
    def value(*generators, **prices):
        devices = mg.Load("a", [50, 150]), mg.Battery("b", 100, efficiency=1), *generators
        return site(*devices, **ISLAND, **prices).battery.final_value

    assert value(mg.Genset("x", 30, 0.2), mg.Genset("y", 90, 0.4)) == pytest.approx(0.35)
    assert value(lost_load=3) == value(mg.Load("clinic", 20, lost_load=90), lost_load=3) == 3
    assert value(shedding=0.02) == pytest.approx(2 * 0.02 * 10)


@pytest.mark.parametrize("profile", [list, tuple, np.array, pd.Series])
def test_a_file_and_the_classes_give_the_same_day(load, profile):
    typed = site(
        mg.Load("mill", profile([100, 200, 300, 200])),
        mg.Renewable("roof", capacity=90, forecast=profile([0, 80, 40, 0])),
        mg.Battery("shed", 400, 150, efficiency=0.81, wear=0.05, start=120),
        **{"steps": 4, "elns_limit": 2, "day_ahead": profile([0.1, 0.2, 0.4, 0.1])},
        **{"import_limit": 250, "outage_chance": 0.05, "outage_hours": 3},
        **{"buy": {"markup": [0.01, 0.05]}, "sell": {"markup": -0.02}},
    )
    assert mg.assumptions(typed).to_dict() == mg.assumptions(load()).to_dict()
    assert_allclose(*([x.net_load for x in day.sample(3).steps] for day in (typed, load())))


def test_a_day_is_the_same_in_kw_and_in_mw():
    def day(units, kw):
        devices = mg.Load("a", ["100 kW", 300 * kw]), mg.Battery("b", "0.4 MWh", start="90 kWh")
        return site(*devices, steps=2, units=units)

    small, large = day("kW", 1), day("MW", 0.001)
    for ours, theirs in zip(small.sample(3).steps, large.sample(3).steps, strict=True):
        assert_allclose(ours.demand, 1000 * theirs.demand)
    assert small.elns_limit == pytest.approx(1000 * large.elns_limit)
    b, big = small.battery, large.battery
    assert_allclose([b.energy, b.power, b.start], [400, 200, 90])
    assert_allclose([big.energy, big.power, big.start], [0.4, 0.2, 0.09])
    assert big.final_value == pytest.approx(1000 * b.final_value)


def test_new_writes_a_day_that_loads_without_a_doubt(tmp_path, run):
    assert run("new", tmp_path / "mine.toml", "--day")[0] == 0
    with warnings.catch_warnings(action="error"):
        mine = mg.load_study(tmp_path / "mine.toml")
    assert mg.assumptions(mine).to_dict() == mg.assumptions(mg.load_study("village")).to_dict()
    assert len(mine.steps) == 24 and mine.notes == ()
