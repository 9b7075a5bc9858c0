import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mgtutor as mg
from mgtutor.jobs.checkpoint import Checkpoint
from mgtutor.site.record import COLUMNS
from mgtutor.site.replay import one_hour

# The studies here keep version 1's prices, which follow the case's base.
pytestmark = pytest.mark.filterwarnings("ignore:.*defaults of version 1")
ZONE = "Europe/Berlin"
ONE_BUS = """function mpc = one
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [1 3 20 0 0 0 1 1 0 10 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 10 1 50 0];
mpc.branch = [];
"""


def market(seed=0):
    rng = np.random.default_rng(seed)
    time = pd.date_range("2024-10-01", "2024-10-30", freq="h", tz=ZONE, inclusive="left")
    load, wind, price = rng.uniform([900, 100, -20], [1100, 700, 120], (len(time), 3)).T
    errors = rng.normal(0, [40, 30, 60], (len(time), 3)).T
    columns = [load + errors[0], load, np.abs(wind + errors[1]), wind, price, price + errors[2]]
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), time.rename("time")).round(2)


@pytest.fixture
def write(tmp_path):
    def study(frame, head='units = "MW"'):
        (tmp_path / "one.m").write_text(ONE_BUS)
        frame.to_csv(tmp_path / "market.csv")
        entries = [f'{x} = {{ file = "market.csv", column = "{x}" }}' for x in COLUMNS]
        lines = ['case = "one.m"', head, "[history]", f'timezone = "{ZONE}"', *entries]
        (tmp_path / "study.toml").write_text("\n".join(lines))
        return tmp_path / "study.toml"

    return study


def one_day(path, day="2024-10-27", **options):
    return mg.backtest(path, day, day, **{"workers": 1} | options)


@pytest.mark.slow
def test_plans_use_nothing_that_was_unknown_at_noon_the_day_before(write):
    frame, hour = market(), pd.Timestamp("2024-10-24 18:00", tz=ZONE)
    honest = one_day(write(frame), "2024-10-24").ledger.loc[hour]

    changed = frame.copy()
    unknown = frame.index >= pd.Timestamp("2024-10-23 12:00", tz=ZONE)
    changed[unknown] = 1.5 * market(seed=1)[unknown]
    own = ["demand_forecast", "wind_forecast", "day_ahead_price"]
    changed.loc[hour, own] = frame.loc[hour, own]
    again = one_day(write(changed), "2024-10-24").ledger.loc[hour]
    plans = [x for x in honest.index if x.endswith(("_p0", "_generation", "_nu"))]
    plans.remove("sa_feedback_nu")  # which is set in the hour itself
    assert len(plans) == 11
    assert again[plans].tolist() == honest[plans].tolist()
    assert again["sa_cost"] != honest["sa_cost"]

    changed.loc["2024-10-20", "demand"] *= 1.2  # this was known, so it must matter
    assert one_day(write(changed), "2024-10-24").ledger.loc[hour, "sa_p0"] != honest["sa_p0"]


def test_settlement_by_hand(write):
    frame = market()
    spike, tie, low = frame.index[frame.index.date == date(2024, 10, 27)][[8, 9, 10]]
    frame.loc[spike, ["imbalance_price", "demand"]] = 15_000, 1600
    frame.loc[tie, "imbalance_price"] = frame.loc[tie, "day_ahead_price"]
    frame.loc[low, ["day_ahead_price", "imbalance_price"]] = -50, -9000
    result = one_day(write(frame))
    rows, day, past = result.ledger, frame.loc["2024-10-27"], frame.loc[:"2024-10-25"]
    assert len(rows) == result.to_dict()["hours"] == 25
    assert_allclose(rows["demand"], 20 * day["demand"] / past["demand"].mean())
    assert_allclose(rows["wind"], 0.8 * 20 * day["wind"] / past["wind"].mean())
    prices = day[["day_ahead_price", "imbalance_price"]]
    assert_allclose(rows["buy_price"], prices.max(axis=1), atol=1e-9)
    assert_allclose(rows["sell_price"], prices.min(axis=1), atol=1e-9)
    for method in ("sa", "sa_feedback", "mean", "reserve", "worst_case"):
        p0, shed, cut = (rows[f"{method}_{x}"] for x in ("p0", "shed", "curtailed"))
        trade = rows["demand"] - shed - rows["wind"] + cut - p0
        settled = trade * np.where(trade > 0, rows["buy_price"], rows["sell_price"])
        cost = p0 * day["day_ahead_price"] + settled + 50 * shed**2 + 100 * cut
        assert_allclose(rows[f"{method}_cost"], cost, atol=1e-2)
        assert result.to_dict()[method]["cost"] == pytest.approx(cost.sum(), abs=0.1)
    assert rows.loc[spike, "sa_shed"] > 0 == rows.loc[spike, "mean_shed"]


@pytest.mark.slow
def test_per_unit_and_mw_pay_the_same(write):
    mw, pu = (one_day(write(market(), f'units = "{x}"')).ledger for x in ("MW", "pu"))
    assert_allclose(pu["mean_cost"], mw["mean_cost"], atol=1e-3)
    assert_allclose(10 * pu["sa_p0"], mw["sa_p0"], atol=0.05)


@pytest.mark.slow
def test_the_command_resumes_and_reports_what_it_skipped(write, run, tmp_path):
    frame = market()
    frame.loc["2024-10-27 05:00", "wind"] = np.nan
    path, files = write(frame), [tmp_path / name for name in ("saved.jsonl", "a.csv", "a.png")]
    first = one_day(path, checkpoint=files[0])
    flags = ["--checkpoint", files[0], "--csv", files[1], "--plot", files[2], "--workers", 2]
    status, out, err = run(
        "backtest", path, "--start", "2024-10-26", "--end", "2024-10-27", "--json", *flags
    )
    data, table = json.loads(out), pd.read_csv(files[1])
    assert (status, data["hours"], data["hours_skipped"]) == (0, 48, 1)
    assert "reused 24 hours" in err
    assert table.loc[table["note"] == "no wind", "start"].tolist() == ["2024-10-27T05:00:00+01:00"]
    assert data["sa"]["energy_not_served"] == pytest.approx(table["sa_shed"].sum())
    assert files[2].stat().st_size > 0
    with ThreadPoolExecutor(2) as pool:
        alone = one_day(path, "2024-10-26", workers=None, executor=pool)
    assert_allclose(
        table["sa_cost"], [*alone.ledger["sa_cost"], *first.ledger["sa_cost"]], rtol=1e-12
    )
    assert "Hours skipped: 1" in repr(first)
    assert sum("marks the start of each interval" in x for x in data["assumed"]["notes"]) == 6
    daily = (table["mean_cost"] - table["sa_feedback_cost"]).groupby(table["start"].str[:10]).sum()
    # Student's t with one degree of freedom is 12.706.
    saving = {"mean": daily.sum(), "half_width": 12.706 * abs(daily.iloc[0] - daily.iloc[1])}
    assert data["sa_feedback"]["saving"] == pytest.approx(saving, rel=1e-4)
    assert first.to_dict()["sa"]["saving"]["half_width"] is None


def test_an_hour_whose_limit_is_out_of_reach_is_still_planned(write):
    result = one_day(write(market(), 'units = "MW"\nislanded = true'))
    assert result.to_dict()["hours"] == 25
    assert result.to_dict()["notes"]["limit out of reach"] > 0


def spiky():
    """From the 24th, spikes that the history does not show."""
    frame = market()
    frame.loc[frame.loc["2024-10-24":].index[5::7], "imbalance_price"] = 3000
    return frame


def two_days(path, **options):
    return mg.backtest(path, "2024-10-24", "2024-10-25", workers=1, **options)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [0.02, 0.3])
def test_feedback_keeps_the_promise_at_every_hour_where_sa_breaks_it(write, limit):
    rows = two_days(write(spiky()), elns_limit=limit).ledger
    promised = limit * np.arange(1, len(rows) + 1)
    assert rows["sa_shed"].sum() > 1.05 * promised[-1]
    assert_allclose(rows["sa_feedback_debt"], rows["sa_feedback_shed"].cumsum() - promised)
    assert rows["sa_feedback_debt"].max() <= 0
    assert rows["sa_feedback_shed"].max() > 2 * limit  # a spike is met from the credit


def shortage(hour):
    """In one hour of the 24th, more demand than the connection and the diesel can meet."""
    frame = market()
    frame.loc[f"2024-10-24 {hour}:00", ["demand", "wind"]] = 3000, 0
    return frame


WEAK_GRID = """version = 2
units = "MW"
elns_limit = 0.05
grid.import_limit = 12
generator = [{ name = "diesel", maximum = 15, cost = 200, redispatch = 90_000 }]"""


@pytest.mark.slow
def test_a_debt_changes_the_plans_made_after_it_was_known(write):
    rows = two_days(write(shortage(11), WEAK_GRID)).ledger
    more = rows["sa_feedback_generation"] - rows["sa_generation"]
    assert rows.loc["2024-10-24 11:00", "sa_feedback_nu"] == np.inf
    assert (more["2024-10-24"] == 0).all() and more["2024-10-25"].max() > 0.1
    assert rows.loc["2024-10-25", "sa_feedback_shed"].sum() < rows["sa_shed"]["2024-10-25"].sum()

    # An hour later, the 25th has just been planned.
    rows = two_days(write(shortage(12), WEAK_GRID)).ledger
    assert rows.loc["2024-10-24 12:00", "sa_feedback_debt"] > 0
    assert rows["sa_feedback_generation"].equals(rows["sa_generation"])


@pytest.mark.slow
def test_neither_later_data_nor_the_period_nor_an_interruption_changes_an_hour(write, tmp_path):
    frame, saved = spiky(), tmp_path / "hours.jsonl"
    whole = two_days(write(frame)).ledger
    cut = one_day(path := write(frame.loc[:"2024-10-24"]), "2024-10-24").ledger
    assert_frame_equal(cut, whole.loc["2024-10-24"], check_exact=True)

    interrupt = Mock(side_effect=[None] * 9 + [KeyboardInterrupt])
    with pytest.raises(KeyboardInterrupt):
        one_day(path, "2024-10-24", checkpoint=saved, progress=interrupt)
    resumed = one_day(path, "2024-10-24", checkpoint=saved)
    assert resumed.reused == 10
    assert_frame_equal(resumed.ledger, cut, check_exact=True)

    later = one_day(write(frame), "2024-10-25").ledger
    alone = [x for x in later if not x.startswith("sa_feedback")]
    assert_frame_equal(later[alone], whole.loc["2024-10-25", alone], check_exact=True)


@pytest.mark.slow
def test_an_older_checkpoint_or_ledger_has_no_feedback_and_still_serves(write, tmp_path):
    path, saved = write(spiky()), tmp_path / "hours.jsonl"
    with pytest.MonkeyPatch.context() as patch:
        save = Checkpoint.save
        patch.setattr(
            Checkpoint,
            "save",
            lambda self, key, row: save(self, key, {k: row[k] for k in row if k != "sa_g"}),
        )
        fresh = one_day(path, checkpoint=saved)
    again = one_day(path, checkpoint=saved)
    assert again.reused == 25
    assert_frame_equal(again.ledger, fresh.ledger, check_exact=True)

    old = replace(fresh, ledger=fresh.ledger.loc[:, :"worst_case_dumped"])
    assert old.to_dict() == {k: x for k, x in fresh.to_dict().items() if k != "sa_feedback"}
    assert "SA feedback" in repr(fresh) and "SA feedback" not in repr(old)


def test_sa_takes_over_where_the_direct_method_fails(monkeypatch):
    study = mg.load_study("paper")
    study = study.with_scenarios(study.sample(64))
    direct, _ = one_hour.plan_hour(study, mg.plan_mean(study), np.random.default_rng(0))
    monkeypatch.setattr(one_hour, "best_plan", lambda *_: None)
    plan, note = one_hour.plan_hour(study, mg.plan_mean(study), np.random.default_rng(0))
    h, least = (mg.saddle_function(study, x, study.pilot) for x in (plan, direct))
    assert note == "" and h == pytest.approx(least, rel=0.004)


def test_the_limit_is_met_where_shedding_jumps_with_its_price():
    study = mg.load_study("paper")
    linear = replace(study.microgrid, shedding_penalty=np.zeros(14), lost_load=1000.0)
    jumps = 0
    for seed in range(4):
        table = replace(study, microgrid=linear).with_scenarios(study.sample(32, seed))
        plan, note = one_hour.plan_hour(table, mg.plan_mean(table), np.random.default_rng(0))
        at, below = (
            mg.dispatch_real_time(linear, replace(plan, nu=x * plan.nu), table.pilot).total_shed
            for x in (1, 0.999)
        )
        assert note == "" and at.mean() <= 1.01 * study.elns_limit
        jumps += below.mean() > 1.1 * study.elns_limit
    assert jumps


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("2024-10-05", "2024-10-20", "Too little history.*start on 2024-10-16"),
        ("2025-01-01", "2025-01-02", "no data.*2024-10-01 to 2024-10-29"),
        ("2024-10-21", "2024-10-20", "forwards"),
        ("2024-10-21", "2034-10-20", "1,100 days"),
        ("21.10.2024", "2024-10-22", "such as 2024-10-21"),
    ],
)
def test_a_bad_period(write, start, end, message):
    with pytest.raises(mg.InputError, match=message):
        mg.backtest(write(market()), start, end)


def test_series_that_do_not_overlap(write):
    frame = market()
    frame.loc[:"2024-10-15", "wind"] = frame.loc["2024-10-16":, "demand"] = np.nan
    with pytest.raises(mg.InputError, match="do not overlap.*wind 2024-10-15 to"):
        one_day(write(frame))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("wind_forecast =", "wind_forcast =", "Did you mean wind_forecast"),
        (', column = "wind" ', " ", "history.wind lacks column"),
        ('column = "wind" ', 'colum = "wind" ', "Did you mean column"),
        ('column = "wind" ', 'column = "sun" ', "history.wind: .*market.csv"),
        (ZONE, "Berlin", "timezone 'Berlin' is not known"),
    ],
)
def test_a_bad_history_table(write, old, new, message):
    path = write(market())
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(mg.InputError, match=message):
        one_day(path)


def test_a_study_without_history():
    with pytest.raises(mg.InputError, match=r"\[history\] table"):
        one_day("paper")


@pytest.mark.slow
def test_the_simulated_year_runs_and_overwrites_nothing(tmp_path):
    path = mg.simulate_history(tmp_path / "new")
    assert "SIMULATED" in path.read_text()
    assert one_day(path, "2025-03-30").to_dict()["hours"] == 23
    path.write_text("mine")
    with pytest.raises(mg.InputError, match="other content"):
        mg.simulate_history(tmp_path / "new")
    assert path.read_text() == "mine"


def test_a_forecast_in_another_unit_is_refused(write):
    frame = market()
    frame["wind_forecast"] /= 4
    with pytest.raises(mg.InputError, match="history.wind averages.*one unit"):
        one_day(write(frame))


@pytest.mark.slow
def test_a_site_in_kw_is_replayed_within_its_limits(write, tmp_path):
    head = """version = 2
    units = "kW"
    elns_limit = 500
    grid.import_limit = 15000
    renewable = [{ name = "roof", forecast = 4000, capacity = 4500 }]
    generator = [{ name = "diesel", maximum = 3000, cost = 0.2 }]"""
    path, saved = write(market(), head), tmp_path / "hours.jsonl"
    result = one_day(path, checkpoint=saved)
    rows = result.settled
    assert rows.wind.max() == 4500 and rows.sa_p0.max() == pytest.approx(15_000)
    assert_allclose(rows.day_ahead_price, market().day_ahead_price[rows.index] / 1000)
    assert_allclose(rows.mean_shed, (rows.demand - rows.wind - 18_000).clip(0), atol=0.01)
    assert result.energy_unit == "kWh" and "day-ahead price" not in result.assumed.items
    with pytest.raises(mg.InputError, match="other inputs"):
        one_day(path, checkpoint=saved, import_limit=16_000)
