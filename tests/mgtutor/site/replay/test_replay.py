"""A site replayed from its meters, and one date planned from them."""

import json
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.optimize import linprog
from scipy.signal import lfilter

import mgtutor as mg
from mgtutor.site.replay.planning import plan_sa
from mgtutor.storage import backward_pass

ZONE = "Europe/Berlin"
FARM = f"""version = 2
case = "one_bus"
units = "kW"
elns_limit = 0.05
grid = {{ import_limit = 100, export_limit = 0 }}
prices = {{ lost_load = 5, curtailment = 0 }}
battery = [{{ name = "store", energy = 40, power = 15, efficiency = 0.81, start = 10 }}]

[history]
timezone = "{ZONE}"
day_ahead_price = {{ file = "meters.csv", column = "price" }}

[[load]]
name = "farm"
history = {{ file = "meters.csv", column = "load" }}

[[renewable]]
name = "roof"
capacity = 40
history = {{ file = "meters.csv", column = "sun" }}
"""
TWO_BUSES = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 0.1;
mpc.bus = [1 3 0 0 0 0 1 1 0 0.4 1 1.1 0.9; 2 1 0 0 0 0 1 1 0 0.4 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 0.1 1 0.1 0];
mpc.branch = [1 2 0 0.1 0 0.012 0 0 0 0 1 -360 360];
"""
NO_BATTERY = ("battery =", "# battery =")
IMBALANCE = ("[history]", '[history]\nimbalance_price = { file = "meters.csv", column = "late" }')
FORECAST = ('"farm"', '"farm"\nforecast_history = { file = "meters.csv", column = "forecast" }')
DIESEL = ("[history]", '[[generator]]\nname = "diesel"\nmaximum = 9\ncost = 0.3\n[history]')
WEAK = ("import_limit = 100", "import_limit = 9")


def meters(start="2024-10-01", days=30, seed=0, zone=ZONE):
    rng = np.random.default_rng(seed)
    time = pd.date_range(start, periods=24 * days, freq="h", tz=zone, name="time")
    hour = time.hour.to_numpy()
    weather = lfilter([0.6], [1, -0.8], rng.normal(size=(3, len(time))))
    load = (10 + 5 * (hour >= 17)) * np.exp(0.2 * weather[0])
    sun = 30 * np.sin((hour - 6) * np.pi / 12).clip(0) / (1 + np.exp(-weather[1]))
    price = np.where(hour < 6, 0.1, 0.2) + 0.1 * (hour >= 17) + 0.01 * weather[2]
    columns = {"load": load, "sun": sun, "price": price}
    columns |= {"forecast": load + rng.normal(0, 0.2, len(time))}
    columns |= {"late": price + rng.normal(0, 0.05, len(time))}
    return pd.DataFrame(columns, time).round(3)


@pytest.fixture
def write(tmp_path):
    def site(frame, *edits):
        text = FARM
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        frame.to_csv(tmp_path / "meters.csv")
        (tmp_path / "site.toml").write_text(text)
        return tmp_path / "site.toml"

    return site


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    """Three days, of which the second has 25 hours."""
    folder = tmp_path_factory.mktemp("farm")
    meters().to_csv(folder / "meters.csv")
    (folder / "site.toml").write_text(FARM)
    return mg.backtest(folder / "site.toml", "2024-10-26", "2024-10-28")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*wrong unit")
@pytest.mark.parametrize("lost_load", [5, 1000, 1e5])
def test_a_load_far_beyond_the_connection_is_shed_and_the_books_balance(write, lost_load):
    """The limit is out of reach, so feedback runs at a ν that dwarfs the penalty's slope."""
    frame = meters()
    frame["load"] *= 300
    edits = [
        ("import_limit = 100, export_limit = 0", "import_limit = 40"),
        ("lost_load = 5, curtailment = 0", f"lost_load = {lost_load}"),
        ("energy = 40, power = 15", "energy = 10, power = 5"),
    ]
    rows = mg.backtest(write(frame, *edits), "2024-10-24", "2024-10-25").ledger
    assert rows.demand.max() > 5000
    for method in ("sa", "sa_feedback", "mpc", "rule"):
        given = sum(rows[f"{method}_{name}"] for name in ("exchange", "battery", "shed"))
        assert_allclose(given + rows.wind - rows[f"{method}_curtailed"], rows.demand, atol=1e-3)
        assert_allclose(rows[f"{method}_exchange"], 40, atol=1e-3)


def notes(result):
    return " ".join(result.assumed.notes)


@pytest.mark.slow
def test_every_method_obeys_the_physics_and_pays_the_tariff(farm):
    rows, frame = farm.ledger, meters().loc["2024-10-26":"2024-10-28"]
    assert list(farm.methods) == ["sa", "sa_feedback", "rule", "mpc", "perfect_foresight"]
    assert rows.index.equals(frame.index) and len(rows) == 73
    assert_allclose(rows[["demand", "wind", "buy_price"]], frame[["load", "sun", "price"]])
    for method in farm.methods:
        own = rows.filter(regex=f"^{method}_[a-z]+$").rename(columns=lambda x: x.split("_")[-1])
        supply = own.exchange + own.battery + frame.sun - own.curtailed - own.dumped
        assert_allclose(supply, frame.load - own.shed, atol=1e-4)
        stored = np.where(own.battery > 0, -own.battery / 0.9, -own.battery * 0.9)
        if method != "perfect_foresight":  # which may lose a surplus in the battery
            assert_allclose(own.level, 10 + stored.cumsum(), atol=1e-6)  # across midnight too
        assert own.level.between(-1e-4, 40 + 1e-4).all() and own.exchange.min() > -1e-4
        assert_allclose(own.bill, own.exchange * frame.price, atol=1e-4)
        totals = farm.to_dict()[method]
        assert totals["bill"] == pytest.approx(own.bill.sum())
        assert totals["final_level"] == own.level.iloc[-1]


def test_the_rule_by_hand(farm):
    level, bill = 10.0, 0.0
    for hour in meters().loc["2024-10-26":"2024-10-28"].itertuples():
        net = hour.load - hour.sun
        output = np.clip(net, -min(15, (40 - level) / 0.9), min(15, 0.9 * level))
        level -= output / 0.9 if output > 0 else output * 0.9
        bill += hour.price * max(net - output, 0)
    assert farm.to_dict()["rule"]["bill"] == pytest.approx(bill)


def test_foresight_is_the_linear_program_of_the_whole_period(farm):
    frame = meters().loc["2024-10-26":"2024-10-28"]
    one, sums = np.eye(n := len(frame)), np.tri(n)
    level = np.hstack([0 * one, 0.9 * sums, -sums / 0.9])  # of the import, charge and discharge
    best = linprog(
        np.r_[frame.price, np.zeros(2 * n)],
        np.vstack([np.hstack([-one, one, -one]), level, -level]),
        np.r_[frame.sun - frame.load, np.full(n, 30), np.full(n - 1, 10), 0],
        bounds=[(0, 100)] * n + [(0, 15)] * 2 * n,
    )
    assert farm.to_dict()["perfect_foresight"]["cost"] == pytest.approx(best.fun, rel=1e-5)


def test_the_saving_is_counted_from_the_rule_day_by_day(farm):
    rows, saving = farm.ledger, farm.saving("sa")
    daily = (rows.rule_cost - rows.sa_cost).groupby(rows.index.date).sum()
    assert 0 < saving.mean == pytest.approx(daily.sum())
    # Student's t with two degrees of freedom is 4.303.
    assert saving.half_width == pytest.approx(4.303 * daily.std() * 3**0.5, rel=1e-3)
    assert "saving against rule" in repr(farm).lower()


@pytest.mark.slow
def test_files_that_end_with_the_period_give_the_same_ledger(farm, write):
    cut = mg.backtest(write(meters().loc[:"2024-10-28"]), "2024-10-26", "2024-10-28")
    assert_frame_equal(cut.ledger, farm.ledger, check_exact=True)


@pytest.mark.slow
def test_no_policy_sees_a_later_step_and_no_plan_the_day_before(write):
    frame, edits = meters(), (WEAK, DIESEL, IMBALANCE)
    unknown = ["load", "sun", "late"]

    def replayed(changed_from):
        changed = frame.copy()
        changed.loc[changed_from:, unknown] = meters(seed=1).loc[changed_from:, unknown]
        rows = mg.backtest(write(changed, *edits), "2024-10-21", "2024-10-21").ledger
        return rows.drop(columns=rows.filter(like="foresight").columns)

    honest, later, earlier = map(replayed, ["2024-10-22", "2024-10-21 12:00", "2024-10-20"])
    assert_frame_equal(later[:12], honest[:12], check_exact=True)
    assert not later.sa_level.equals(honest.sa_level)
    plans = ["sa_p0", "sa_nu", "mpc_p0", "rule_p0"]
    assert_frame_equal(earlier[plans], honest[plans], check_exact=True)
    assert honest.sa_p0.std() > 0
    assert not replayed("2024-10-19").sa_p0.equals(honest.sa_p0)  # this was known


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_ledger(write, tmp_path):
    frame, saved = meters(), tmp_path / "days.jsonl"
    frame.loc["2024-10-21 18:00", "load"] = 60  # which leaves a debt
    path, period = write(frame, WEAK, DIESEL), ("2024-10-21", "2024-10-22")
    whole = mg.backtest(path, *period).ledger
    with pytest.raises(KeyboardInterrupt):
        mg.backtest(path, *period, checkpoint=saved, progress=Mock(side_effect=KeyboardInterrupt))
    resumed = mg.backtest(path, *period, checkpoint=saved)
    assert resumed.reused == 24
    assert_frame_equal(resumed.ledger, whole, check_exact=True)
    assert_allclose(whole.sa_feedback_debt, (whole.sa_feedback_shed - 0.05).cumsum(), atol=1e-9)
    assert whole.sa_feedback_debt.iloc[23] > 0

    frame.loc["2024-10-22 03:00", "load"] += 1
    assert mg.backtest(write(frame, WEAK, DIESEL), *period, checkpoint=saved).reused == 24
    with pytest.raises(mg.InputError, match="other inputs"):
        mg.backtest(path, *period, checkpoint=saved, import_limit=10)


@pytest.mark.slow
def test_feedback_keeps_a_promise_that_sa_breaks(write):
    frame = meters()
    frame.loc["2024-10-21":, "price"] *= 3  # now it pays to shed, and only ν can stop that
    frame.loc[frame.loc["2024-10-21":].index[5::7], "late"] = 4
    path = write(frame, IMBALANCE, ("lost_load = 5", "lost_load = 0.4, shedding = 0.1"), NO_BATTERY)
    rows = mg.backtest(path, "2024-10-21", "2024-10-22").ledger
    assert rows.sa_shed.sum() > 1.05 * 0.05 * 48
    assert rows.sa_feedback_debt.max() <= 1e-9 < rows.sa_feedback_shed.sum()


def test_gaps_and_faults_are_named_and_the_level_waits(write):
    frame = meters()
    frame.loc["2024-10-10":"2024-10-11", "load"] = np.nan
    frame.loc["2024-10-21 13:00", "sun"] = 9999
    frame.loc["2024-10-21 15:00", "load"] = 65_535
    frame.loc["2024-10-21 02:00", "sun"] = -0.5
    frame = frame.drop(frame.loc["2024-10-22"].index)
    result = mg.backtest(write(frame), "2024-10-21", "2024-10-23")
    rows, text = result.ledger, notes(result)
    assert result.to_dict()["hours_skipped"] == 26
    assert "9,999 at 2024-10-21 13:00" in text and "65,535 at 2024-10-21 15:00" in text
    assert "2024-10-10 00:00 (48 steps)" in text and text.count("2024-10-21 13:00") == 1
    assert "roof" in rows.note["2024-10-21 13:00"] and "farm" in rows.note["2024-10-21 15:00"]
    assert rows.demand.iloc[2] == pytest.approx(frame.load["2024-10-21 02:00"] + 0.5)
    output, level = result.settled.sa_battery, result.settled.sa_level
    drawn = np.where(output > 0, output / 0.9, output * 0.9)
    assert_allclose(level + drawn.cumsum(), 10)


@pytest.mark.slow
def test_without_a_battery_the_rivals_are_the_papers_and_a_day_may_have_23_hours(write):
    frame = meters("2024-03-10")
    result = mg.backtest(write(frame, NO_BATTERY, IMBALANCE), "2024-03-31", "2024-03-31")
    rows, day = result.ledger, frame.loc["2024-03-31"]
    assert list(result.methods) == ["sa", "sa_feedback", "mean", "reserve", "worst_case"]
    assert len(rows) == 23 and result.baseline == "mean"
    for method in result.methods:
        p0 = rows[f"{method}_p0"]
        trade = rows[f"{method}_exchange"] - p0
        price = np.where(trade > 0, day[["price", "late"]].max(axis=1), rows.sell_price)
        assert_allclose(rows[f"{method}_bill"], p0 * day.price + trade * price, atol=1e-9)
    assert_allclose(rows.sell_price, day[["price", "late"]].min(axis=1))


@pytest.mark.slow
def test_a_network_with_a_typed_load_and_markups(write, tmp_path):
    (tmp_path / "two.m").write_text(TWO_BUSES)
    edits = [('"one_bus"', '"two.m"'), ("\nname = ", "\nbus = 2\nname = "), NO_BATTERY]
    edits += [("lost_load = 5", "lost_load = 5, buy.markup = [0.02, 0.04], sell.markup = -0.05")]
    edits += [("[history]", '[[load]]\nname = "pump"\nbus = 1\ndemand = 3\n[history]')]
    result = mg.backtest(write(meters(), *edits), "2024-10-21", "2024-10-21")
    rows, day = result.ledger, meters().loc["2024-10-21"]
    assert_allclose(rows.demand, day.load + 3)
    assert "profiles exactly: pump" in notes(result)
    assert (rows.buy_price - day.price).between(0.02, 0.04).all()
    assert_allclose(rows.sell_price, day.price - 0.05)
    assert_allclose(rows.mean_shed, (day.load - day.sun - 12).clip(0), atol=1e-3)
    assert rows.mean_shed.max() > 1


def test_the_command_writes_a_ledger_of_half_hours_in_a_zone_off_the_hour(write, run, tmp_path):
    frame, files = meters(zone="Asia/Kathmandu"), [tmp_path / "a.csv", tmp_path / "a.png"]
    halves = ("grid =", "horizon.minutes = 30\ngrid =")
    watts = ('column = "load"', 'column = "load", unit = "W", scale = 1000')
    path = write(frame, (ZONE, "Asia/Kathmandu"), halves, watts)
    period = ["--start", "2024-10-21", "--end", "2024-10-21"]
    status, out, _ = run("backtest", path, *period, "--json", "--csv", files[0], "--plot", files[1])
    data, table = json.loads(out), pd.read_csv(files[0])
    assert (status, data["hours"], data["promised"]) == (0, 24, pytest.approx(1.2))
    assert table.start[1] == "2024-10-21T00:30:00+05:45"
    assert_allclose(table.demand, frame.load["2024-10-21"].repeat(2))
    assert data["sa"]["bill"] == pytest.approx((table.sa_exchange * table.buy_price).sum() / 2)
    assert files[1].stat().st_size > 0


def test_a_date_is_learnt_from_the_days_before_it_alone(write):
    frame = meters()
    whole = mg.load_study(write(frame), date="2024-10-21")
    frame.loc["2024-10-21":, ["load", "sun"]] = np.nan
    cut = mg.load_study(write(frame.loc[:"2024-10-21"]), date="2024-10-21")
    for t in (3, 12, 20):
        drawn = whole.steps[t].sample(4096)
        assert_allclose(drawn.demand, cut.steps[t].sample(4096).demand)
        past = frame.load[frame.index.hour == t].dropna()
        assert drawn.demand.mean() == pytest.approx(past.mean(), rel=0.01)
        assert drawn.demand.std() == pytest.approx(past.std(), rel=0.1)
        assert whole.steps[t].microgrid.day_ahead_price == frame.price["2024-10-21"].iloc[t]
    assert whole.steps[3].sample(64).wind.max() == 0


def test_a_forecast_is_used_where_there_is_one(write):
    frame = meters()
    frame.loc["2024-10-21 12:00", "forecast"] = np.nan
    day = mg.load_study(write(frame, FORECAST), date="2024-10-21")
    known, unknown = (day.steps[t].sample(1024).demand for t in (11, 12))
    assert known.mean() == pytest.approx(frame.forecast["2024-10-21 11:00"], abs=0.15)
    assert known.std() < 0.3 and unknown.std() > 1
    assert "lacks values for 2024-10-21" in " ".join(day.notes)


@pytest.mark.slow
def test_solve_plans_the_day_after_the_files_end(write, run):
    path = write(meters().loc[:"2024-10-26"])
    rough = ["--gap", 0.01, "--scenarios", 256, "--json"]
    status, out, _ = run("solve", path, "--date", "2024-10-27", *rough)
    data = json.loads(out)
    assert (status, data["converged"], len(data["p0"])) == (0, True, 25)
    assert "to 2024-10-26" in " ".join(data["assumed"]["notes"])
    status, _, err = run("solve", path)
    assert status == 2 and "--date" in err


def test_a_typed_tariff_needs_no_horizon(write):
    tariff = [0.1] * 6 + [0.2] * 18
    typed = (
        "lost_load = 5",
        f"lost_load = 5, day_ahead = {tariff}, buy.markup = 0, sell.markup = 0",
    )
    day = mg.load_study(write(meters(), typed, ("day_ahead_price", "#")), date="2024-10-27")
    assert [step.microgrid.day_ahead_price for step in day.steps] == [0.1, *tariff]


@pytest.mark.slow
def test_one_stage_from_a_nearby_nu_meets_the_limit(write):
    """Shedding falls steeply as ν passes the evening's price, so that long steps overshoot."""
    cheap = ("lost_load = 5", "lost_load = 0, shedding = 0.01")
    day = mg.load_study(write(meters(), cheap, NO_BATTERY), date="2024-10-21")
    rng, hedge = np.random.default_rng(0), np.zeros((24, 1))
    plan, _, note = plan_sa(day, 1.05 * mg.solve_sa(day).policy.nu, hedge, rng)
    policy = backward_pass(day, plan, rng.random((day.chain.dimension, 16)), 1)
    assert mg.evaluate(day, policy, 256).elns.mean == pytest.approx(day.elns_limit, rel=0.1)
    assert note == ""


def test_a_site_in_python_is_the_same_as_its_file(write, tmp_path):
    def column(name):
        return {"file": tmp_path / "meters.csv", "column": name}

    filed = mg.load_study(write(meters()), date="2024-10-21")
    devices = [mg.Load("farm", history=column("load"))]
    devices += [mg.Renewable("roof", capacity=40, history=column("sun"))]
    site = mg.Site(devices, history={"timezone": ZONE, "day_ahead_price": column("price")})
    typed = mg.load_study(site, date="2024-10-21")
    assert_allclose(typed.steps[12].sample(8).wind, filed.steps[12].sample(8).wind)


@pytest.mark.parametrize(
    ("edit", "start", "message"),
    [
        (("", ""), "2024-10-15", "too little history.*14 days.*there are 13"),
        (("", ""), "2024-11-10", "no data from 2024-11-10.*2024-10-01 to 2024-10-30"),
        (("", ""), "2025-06-01", "too long before 2025-06-01"),
        ((f'timezone = "{ZONE}"', ""), "2024-10-21", "history lacks timezone"),
        (("grid =", "horizon.steps = 12\ngrid ="), "2024-10-21", "whole days"),
        (('"sun"', '"moon"'), "2024-10-21", "renewable 'roof'.*moon"),
        (('"sun"', '"sun", scale = 1000'), "2024-10-21", 'capacity of 40.*unit = "W"'),
        (('"load"', '"load", scale = -1'), "2024-10-21", "often negative"),
        (('"load"', '"load", scael = 2'), "2024-10-21", "Did you mean scale"),
        (('"load"', '"load", scale = "2"'), "2024-10-21", "scale"),
        (("day_ahead_price", "demand"), "2024-10-21", r"give each \[\[load\]\]"),
        (("version = 2", 'version = 2\ndate = "2024-10-21"'), "2024-10-21", "Leave date out"),
    ],
)
def test_what_is_refused(write, edit, start, message):
    with pytest.raises(mg.InputError, match=message):
        mg.backtest(write(meters(), edit), start, start)


@pytest.mark.slow
def test_the_solar_home_bench(shared):
    path = shared / "reference/sites/solar_home.toml"
    totals = mg.backtest(path, "2011-11-29", "2011-12-28").to_dict()
    assert totals["rule"]["cost"] / 30 == pytest.approx(0.5633, abs=5e-5)
    assert totals["perfect_foresight"]["cost"] / 30 == pytest.approx(0.3537, abs=5e-5)
    assert totals["sa"]["cost"] / 30 <= 0.521 and totals["sa"]["energy_not_served"] == 0


@pytest.mark.slow
def test_rye_in_january(shared):
    totals = mg.backtest(shared / "reference/sites/rye.toml", "2021-01-01", "2021-01-30").to_dict()
    assert totals["rule"]["cost"] == pytest.approx(5934, abs=0.5)
    assert totals["perfect_foresight"]["cost"] == pytest.approx(4977, abs=0.5)
    assert totals["sa"]["cost"] <= 5550
