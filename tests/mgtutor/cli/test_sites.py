"""What the commands say about a site."""

import json
import re
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import mgtutor as mg
from mgtutor import teach

QUICK = ("--scenarios", 4096)
NASTY = "_=1+$x^$ <b>&\\frac{"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def test_the_readme_shows_what_its_site_prints(run):
    readme = (Path(__file__).parents[3] / "README.md").read_text(encoding="utf-8")
    site, shown = (re.search(rf"(?s)```{kind}\n(.*?)```", readme)[1] for kind in ("toml", "text"))
    Path("site.toml").write_text(site, encoding="utf-8")
    # Another processor may round differently, and so take another path to the same answer.
    texts = [
        re.sub(r" ± \S+|\(iterations.*|--+", "", x) for x in (shown, run("solve", "site.toml")[1])
    ]
    then, now = (re.split(r"(\d[\d,.]*\d|\d)", " ".join(text.split())) for text in texts)
    assert then[::2] == now[::2]
    then, now = ([float(x.replace(",", "")) for x in parts[1::2]] for parts in (then, now))
    assert then == pytest.approx(now, rel=0.03)


def test_new_writes_a_site_that_solves_and_never_overwrites(run):
    assert run("new", "mine.toml")[0] == 0
    status, out, error = run("solve", "mine.toml", "--json", *QUICK)
    data = json.loads(out)
    assert (status, error, data["converged"], data["generators"]) == (0, "", True, ["diesel"])
    assert data["nu"] > 0 and data["assumed"]["defaults"] == ["prices.dump"]
    Path("mine.toml").write_text("my work")
    assert run("new", "mine.toml")[0] == 2 and Path("mine.toml").read_text() == "my work"


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["solve", *QUICK],
        ["solve", "--method", "saa", "--sample", 256, *QUICK],
        ["solve", "--method", "lshaped", "--sample", 256, *QUICK],
        ["solve", "--cvar", 0.8, "--sample", 256, "--set", "elns_limit=40", *QUICK],
        ["compare", *QUICK],
        ["certify", "--replications", 2, "--scenarios", 512],
        ["sweep", "--over", "diesel.maximum=300,500", "--workers", 1, "--no-checkpoint", *QUICK],
    ],
)
def test_every_command_starts_with_what_it_assumed_in_the_sites_words(run, command):
    status, out, _ = run(*command, "campus", "--set", "currency=NOK", "--plot", "a.svg")
    assumed, *results = out.split("\n\n")
    assert status == 0 and assumed.startswith("Assumed for campus") and "% of the load" in assumed
    assert "NOK" in results[-1] and "$" not in out and "p.u." not in out
    assert "p.u." not in Path("a.svg").read_text(encoding="utf-8")


def test_a_default_is_marked_only_while_it_holds():
    study = mg.load_study("paper", day_ahead=3100)
    items = mg.assumptions(study).items
    assert items["wind added at each load"].startswith("80% (default)")
    assert items["ELNS limit η"] == "0.01 p.u. (default), which is 0.39% of the load"
    assert items["day-ahead price"] == "3,100 $/p.u."
    looser = replace(study, elns_limit=0.02)
    result = mg.evaluate(looser, mg.plan_mean(looser), 64)
    assert "limit 0.02 p.u., which is 0.77%" in repr(result).split("Performance")[0]


def test_a_warning_is_said_once_and_spoils_no_json(run):
    status, out, error = run(
        *("sweep", "campus", "--over", "dump=0,1", "--set", "elns_limit=2000", "--json"),
        *("--workers", 1, "--no-checkpoint", *QUICK),
    )
    assert status == 0 and json.loads(out)["assumed"]["elns_limit"] == 2000
    assert error.count("warning: campus: elns_limit (2,000) is above the whole load") == 1


def test_a_name_stays_text_in_pages_spreadsheets_and_plots():
    devices = [mg.Load(NASTY, 500), mg.Load("b", 300), mg.Genset("=cmd|$_$", 900, 0.02)]
    site = mg.Site(devices, currency="$^$", import_limit=200, elns_limit=20)
    study = mg.load_study(site)
    solution = mg.solve_sa(study)
    result = mg.sweep(site, "=cmd|$_$.maximum", [900], scenarios=256, workers=1)
    for shown in (mg.assumptions(study), mg.evaluate(study, solution.plan, 256)):
        assert NASTY in repr(shown) and "&lt;b&gt;&amp;" in shown._repr_html_()
    result.to_csv("a.csv")
    assert Path("a.csv").read_text().splitlines()[1].startswith("'=cmd")
    figures = [teach.plot_supply(study, solution.plan), teach.plot_history(study, solution)]
    for figure in [*figures, teach.plot_sweep(result), teach.plot_comparison(result[0].comparison)]:
        figure.savefig("a.png")  # a name read as a formula would raise
    legend = [text.get_text() for text in figures[0].axes[1].get_legend().get_texts()]
    assert NASTY.replace("$", r"\$") in legend


def test_the_plot_of_supply_adds_up_to_the_load():
    study = mg.load_study("campus", demand_spread=0)
    top, bottom = teach.plot_supply(study, mg.Plan(700, [50], 0.2)).axes
    widths = [[bar.get_width() for bar in bars] for bars in top.containers]
    assert [sum(kind) for kind in zip(*widths, strict=True)] == pytest.approx([1100] * 3)
    buildings = bottom.lines[2].get_xdata()  # they are shed in most of the 44 hours of outage
    assert 30 < buildings.max() < 44
