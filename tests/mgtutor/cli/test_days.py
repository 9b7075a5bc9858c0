"""The commands on a day."""

import csv
import json

import numpy as np
import pytest
from PIL import Image

import mgtutor as mg

ROUGH = ("--gap", 0.01, "--elns-error", 0.1, "--scenarios", 512)
RIVALS = ["sa", "rule", "mpc", "perfect_foresight"]
HOUR = """version = 2
case = "one_bus"
elns_limit = 1.2
grid = { import_limit = 120, export_limit = 30, outage_chance = 0.06, outage_hours = 2 }
horizon = { steps = 4, minutes = 90 }
uncertainty = { demand_spread = 0.1 }
load = [{ name = "shops", demand = [50, 90, 110, 70] }]
generator = [{ name = "=1+1 $x^$", maximum = 50, cost = 0.3, redispatch = 0.4 }]
[prices]
day_ahead = [0.1, 0.4, 0.3, 0.1]
buy = { markup = 0.05 }
sell = { markup = -0.05 }
lost_load = 0.5
shedding = 0.003
"""


@pytest.fixture
def site(tmp_path):
    (path := tmp_path / "shops.toml").write_text(HOUR + "[[battery]]\nenergy = 150\npower = 60\n")
    return path


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_solve_gives_the_plan_the_prices_the_schedule_and_a_figure(run, site, tmp_path):
    files = "--csv", tmp_path / "day.csv", "--plot", tmp_path / "day.png"
    status, out, _ = run("solve", site, *ROUGH, "--json", *files)
    data, table = json.loads(out), rows(files[1])
    assert status == 0 and (np.shape(data["p0"]), np.shape(data["g"])) == ((4,), (4, 1))
    assert data["elns"]["mean"] < 1.2 * 1.15 and data["least_elns"]["mean"] < 1.2
    assert np.shape(data["energy_prices"]["prices"]) == (4, 11)
    assert [row["start"] for row in table] == ["00:00", "01:30", "03:00", "04:30"]
    assert [float(row["p0"]) for row in table] == data["p0"] and table[0]["version"] == "1"
    for row in table:
        given = sum(float(row[x]) for x in ("imported", "generation", "discharge", "shed"))
        taken = sum(float(row[x]) for x in ("demand", "exported", "charge", "dumped"))
        assert given == pytest.approx(taken)
    assert Image.open(files[3]).height > 1000
    out = run("solve", site, *ROUGH)[1]
    for text in ("The price of stored energy ($/kWh)", "$ for 6 hours", "price of reliability"):
        assert text in out


@pytest.mark.slow
def test_compare_has_the_rivals_with_a_battery_and_the_papers_without(run, site, tmp_path):
    files = "--csv", tmp_path / "day.csv", "--plot", tmp_path / "day.svg"
    data = json.loads(run("compare", site, *ROUGH, "--json", *files)[1])
    charged = [data[method]["charged_cost"]["mean"] for method in RIVALS]
    assert charged[3] < charged[0] < min(charged[1:3]) and "mean" not in data
    assert [row["method"] for row in rows(files[1])] == np.repeat(RIVALS, 4).tolist()
    site.write_text(HOUR)
    status, out, _ = run("compare", site, *ROUGH, "--set", "elns_limit=3", *files)
    assert status == 0 and "AM3 worst case" in out and "MPC" not in out


@pytest.mark.slow
def test_a_sweep_sizes_the_battery_and_resumes(run, site, tmp_path):
    command = "sweep", site, "--over", "battery.energy=0,150,300", *ROUGH, "--workers", 1, "--json"
    files = "--checkpoint", tmp_path / "runs.jsonl", "--csv", tmp_path / "sizes.csv"
    none, small, large = (points := json.loads(run(*command, *files)[1])["points"])
    assert none["status"] == "unreachable" and "the least ELNS is" in none["message"]
    least = [point["least_elns"]["mean"] for point in points]
    assert least[0] > 1.2 > least[1] > least[2]
    assert large["sa"]["cost"]["mean"] < small["sa"]["cost"]["mean"]
    assert [row["method"] for row in rows(files[3])] == [*RIVALS, "least_possible"] * 3
    _, out, err = run(*command, *files, "--plot", tmp_path / "sizes.png")
    assert json.loads(out)["points"] == points and "reused 3 of 3" in err
    assert "least possible" in run(*command[:-1], *files)[1]


@pytest.mark.slow
def test_replications_of_a_day_are_pooled(site):
    options = {"gap": 0.01, "elns_error": 0.1, "scenarios": 64, "workers": 1}
    point = mg.sweep(site, "battery.power", [60], replications=2, **options)[0]
    runs = [x.comparison for x in point.replications]
    assert point.comparison["sa"].plan.p0 == pytest.approx(sum(x["sa"].plan.p0 for x in runs) / 2)
    assert point.comparison.charged["mpc"].mean == pytest.approx(
        sum(x.charged["mpc"].mean for x in runs) / 2
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["certify"], "no meaning for a day yet"),
        (["solve", "--method", "saa"], "--method saa has no meaning for a day yet"),
        (["solve", "--cvar", 0.9], "no meaning for a day yet"),
        (["backtest", "--start", "2024-01-01", "--end", "2024-01-02"], "no meaning for a day yet"),
        (["solve", "--set", "elns_limit=0.01"], "the least ELNS is"),
        (["solve", "--scenarios", 10**9], "The number of days"),
    ],
)
def test_what_cannot_be_done_gets_one_message(run, site, arguments, cause):
    status, out, err = run(arguments[0], site, *arguments[1:])
    assert (status, out) == (2, "") and cause in err and err.count("\n") == 1


def test_an_hour_has_no_schedule(run, tmp_path):
    status, _, err = run("solve", "campus", "--csv", tmp_path / "hour.csv")
    assert status == 2 and "[horizon]" in err and not (tmp_path / "hour.csv").exists()
