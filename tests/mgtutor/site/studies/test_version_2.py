import json
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg

SITE = """version = 2
case = "one_bus"
currency = "€"
elns_limit = 4

[grid]
import_limit = 800

[[load]]
name = "café"
demand = 700
lost_load = 3

[[generator]]
name = "diesel"
maximum = 400
cost = 0.25

[[renewable]]
name = "roof"
capacity = 900
forecast = 300
"""
FEEDER = """function mpc = feeder
mpc.version = '2';
mpc.baseMVA = {base};
mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1.1 0.9; 2 1 0.3 0 0 0 1 1 0 11 1 1.1 0.9;
           7 1 0.5 0 0 0 1 1 0 11 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 1 1 2 0.1; 7 0 0 0 0 1 1 1 0.4 0{more}];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360; 2 7 0 0.1 0 0 0 0 0 0 1 -360 360];
"""
COSTS = "mpc.gencost = [2 0 0 3 5 90 0; 2 0 0 3 20 22 0{more}];"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(text, encoding="utf-8", **changes):
    with open("site.toml", "wb") as file:
        file.write(text.encode(encoding))
    return mg.load_study("site.toml", **changes)


def feeder(base=100, costs=True, dispatchable=False):
    more = ("; 2 0 0 0 0 1 1 1 0 -0.2", "; 2 0 0 3 0 400 0") if dispatchable else ("", "")
    with open("feeder.m", "w") as file:
        file.write(FEEDER.format(base=base, more=more[0]) + COSTS.format(more=more[1]) * costs)
    return "feeder.m"


def test_a_file_and_the_classes_give_the_same_study():
    devices = [mg.Load("café", 700, lost_load=3), mg.Genset("diesel", 400, 0.25)]
    devices.append(mg.Renewable("roof", capacity=900, forecast=300))
    typed = mg.load_study(mg.Site(devices, currency="€", elns_limit=4, import_limit=800))
    assert mg.assumptions(typed).to_dict() == mg.assumptions(load(SITE)).to_dict()
    assert mg.plan_mean(typed).to_dict() == mg.plan_mean(load(SITE)).to_dict()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_gives_the_same_however_it_was_saved(encoding, line_end):
    clean = mg.assumptions(load(SITE)).to_dict()
    assert mg.assumptions(load(SITE.replace("\n", line_end), encoding)).to_dict() == clean
    with pytest.raises(mg.InputError, match="line 16:"):
        load(SITE.replace("400", "-400").replace("\n", line_end), encoding)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[[load]]", "[load]"),
        ("700", "[700]"),
        ("700", '"0.7 MW"'),
        ("400", '"400000W"'),
        ("[grid]\n", "grid."),
        ("cost = 0.25", "cost = 0.25\nbus = 1"),
    ],
)
def test_other_spellings(old, new):
    assert mg.assumptions(load(SITE.replace(old, new))).items == mg.assumptions(load(SITE)).items


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("maximum", "maximun", "line 16: unknown key generator.maximun. Did you mean maximum"),
        ("maximum", "size", "line 16: .*has name, bus, maximum, cost, redispatch"),
        ("import_limit", "import_limt", r"line 7: .*Did you mean import_limit.*\[grid\]"),
        ("[[load]]", "[[loads]]", r"line 9: .*Did you mean \[\[load\]\]"),
        ("[[renewable]]", "[[pv]]", r"line 19: .*Did you mean \[\[renewable\]\]"),
        ("[[renewable]]", "[[storage]]", r"line 19: .*Did you mean \[\[battery\]\]"),
        ("elns_limit = 4", "battery = 4", "line 4: each battery is a table"),
        ("forecast = 300", "forecast = 300\nelns_limit = 3", "line 23: .*at the top"),
        ("cost = 0.25", "cost = 0.25\nbus = 5", "line 18: 'diesel' is on bus 5.*leave bus out"),
        ('case = "one_bus"', "", "line 9: 'café' has no bus.*1, 2, 3.*one_bus"),
        ('"roof"', '" Diesel"', "line 20: two devices have the name 'Diesel'. Rename"),
        ('"roof"', "3", "line 20: name .* must be text"),
        ("900", "-900", "line 21: capacity of renewable 'roof' must be 0 or more"),
        ("800", "-800", "line 7: grid.import_limit must be 0 or more"),
        ("400", "400000", "line 16: maximum .* factor of 1,000: did you mean 400\\?"),
        ("400", "0.4", 'line 16: .*did you mean 400\\?.*"0.4 kW"'),
        ("700", "0.7", "line 11: demand .*did you mean 700"),
        ("800", "800000", "line 7: grid.import_limit .*did you mean 800"),
        ("900", "0.9", "line 21: capacity .*did you mean 900"),
        ("300", "300000", "line 22: forecast .* above its capacity"),
        ("700", "[700, 650]", "line 11: .*one step"),
        ("[grid]", "[grid]\noutage_chance = 3", "line 7: .*3% is 0.03"),
        ("300", "300\nspread = 30", "line 23: .*30% is 0.3"),
        ("[grid]", "uncertainty.demand_spread = 10\n[grid]", "line 6: .*30% is 0.3"),
        ("400", '"400 kVA"', 'line 16: .*as in "1200 kW"'),
        ("demand = 700", "", "line 9: load 'café' has no demand"),
        ("cost = 0.25", "", "line 14: generator 'diesel' has no cost"),
        ("cost = 0.25", "cost = 0.25\ncost = 1", "line 18.*once"),
        ("700", "0", "line 2: one_bus has no load"),
        ("[grid]", "[prices]\nday_ahead = 0.2\n[grid]", "line 7: .*the default prices.buy.*markup"),
        ("[grid]", "[prices]\nbuy = { markups = 1 }\n[grid]", "line 7: .*markup ="),
        ("version = 2", "", 'line 2: case = "one_bus" needs version 2.*`version = 2`'),
    ],
)
def test_a_fault_gets_one_message_with_its_line_and_cure(old, new, message):
    with pytest.raises(mg.InputError, match=f"^site.toml.*{message}"):
        load(SITE.replace(old, new))


@pytest.mark.parametrize(
    "text",
    ["units = 'kW'", "currency = 'x'", "[[load]]", "[grid]\nimport_limit = 1", "prices.lost_load=1"]
    + ["prices.buy = { markup = 1 }", "version = 1\nuncertainty.persistence = 0"],
)
def test_a_key_of_version_2_asks_for_its_line(text):
    with pytest.raises(mg.InputError, match="line .*`version = 2`"):
        load(text)


def test_a_list_of_tables_has_its_lines_too():
    text = "version = 2\nload = [\n  { demand = 1 },\n  # next\n  { demand = -1 },\n]"
    with pytest.raises(mg.InputError, match="line 5: demand of load 'load 2'"):
        load(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[[generator]]", "[[load]]\ndemand = 0.1\n[[generator]]", "line 15: .*did you mean 100"),
        ("300", "0.3", "line 22: forecast .*did you mean 300"),
        ("0.25", "250", "line 17: cost of 'diesel' is 250.*€/kWh"),
        (
            "[grid]",
            "prices = { day_ahead = 0.3, buy = 0.3 }\n[grid]",
            "line 6: .*Exports then earn",
        ),
        ("[grid]", "prices = { day_ahead = 0.02, sell = 0.03 }\n[grid]", "line 6: .*sell back"),
    ],
)
def test_a_doubtful_site_is_solved_with_a_warning(old, new, message):
    with pytest.warns(mg.InputWarning, match=message) as caught:
        load(SITE.replace(old, new))
    assert len(caught) == 1


def test_small_devices_on_a_large_case_are_allowed_and_huge_ones_are_not():
    with pytest.warns(mg.InputWarning, match="diesel"):
        mg.load_study(mg.Site([mg.Genset("diesel", 0.4, 250, bus=3)], case="ieee14", units="MW"))
    with pytest.raises(mg.InputError, match="demand of load 'a'.*units = \"kW\""):
        mg.load_study(mg.Site([mg.Load("a", 500, bus=2)], case=feeder()))


def test_a_solver_that_is_given_a_site_says_how_to_make_a_study():
    for solver in (mg.solve_sa, mg.solve_saa, mg.compare, mg.certify, mg.assumptions):
        with pytest.raises(mg.InputError, match="load_study"):
            solver(mg.Site([mg.Load("a", 5)]))


def test_the_cases_own_load_is_reported_beside_a_named_one():
    study = mg.load_study(mg.Site([mg.Load("a", 100, bus=2)], case=feeder(), units="kW"))
    assert mg.assumptions(study).items["the case's load"] == "800 kW, worth 0 $/kWh (default)"
    result = mg.evaluate(study, mg.Plan(0, [0], nu=0.03), 256)
    shares = [result.loads[name][0].mean for name in ("the case's load", "a")]
    assert min(shares) > 0 and sum(shares) == pytest.approx(result.elns.mean)


def test_a_power_with_its_unit_is_believed():
    assert load(SITE.replace("400", '"0.4 kW"')).microgrid.g_max == pytest.approx([0.4])


def test_too_many_devices_are_refused():
    with pytest.raises(mg.InputError, match="at most 200 devices"):
        mg.load_study(mg.Site([mg.Load(str(i), 1) for i in range(201)]))


def test_a_devices_key_is_changed_by_its_name_or_by_its_kind():
    study = load(SITE, **{"diesel.maximum": 500, "renewable.forecast": 100})
    assert (study.microgrid.g_max[0], study.mean_scenario.wind[0, 0]) == (500, 100)
    with pytest.raises(mg.InputError, match="^site.toml: maximum of generator 'diesel' must"):
        load(SITE, **{"diesel.maximum": -1})
    with pytest.raises(mg.InputError, match="names are café, diesel, roof"):
        load(SITE, **{"disel.maximum": 1})


@pytest.mark.parametrize("units", ["pu", "MW"])
def test_on_ieee14_the_two_versions_have_the_same_defaults(units):
    old, new = (mg.load_study("paper", version=version, units=units) for version in (1, 2))
    assert mg.assumptions(old).items == mg.assumptions(new).items
    assert_allclose(new.microgrid.shedding_penalty, old.microgrid.shedding_penalty)
    assert_allclose(new.sample(4).wind, old.sample(4).wind)


def test_defaults_follow_the_load_and_not_the_base():
    plans = []
    for base in (1, 100):
        study = mg.load_study(feeder(base))
        assert study.elns_limit * base == pytest.approx(0.8 * 0.01 / 2.59)
        assert study.microgrid.day_ahead_price == pytest.approx(30 * base)
        plan = mg.solve_sa(study).plan
        plans.append([plan.p0 * base, plan.g[0] * base, plan.nu / base])
        assert mg.evaluate(study, plan, 2**14).elns.mean * base < 0.005 * 0.8
    assert_allclose(*plans, rtol=1e-3)


def test_version_1_keeps_its_defaults_and_warns_of_absurd_ones():
    with pytest.warns(mg.InputWarning, match="elns_limit is 125% of it.*version = 2"):
        assert load(f"case = '{feeder()}'").elns_limit == 0.01
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        load("case = 'ieee14'")
        load("case = 'feeder.m'\nelns_limit = 1e-4\nprices.shedding = 1e5")


def test_wind_is_added_only_to_a_cases_own_loads_and_only_without_renewables():
    text = f"version = 2\ncase = '{feeder()}'\nunits = 'kW'\n[[load]]\nbus = 2\ndemand = 100\n"
    assert_allclose(load(text).mean_scenario.wind, [[0, 240, 400]])
    assert_allclose(load(text).microgrid.nominal_load, [0, 400, 500])
    study = load(text + "[[renewable]]\nbus = 7\nforecast = 50")
    assert_allclose(study.mean_scenario.wind, [[0, 0, 0, 50]])
    outcome = mg.dispatch_real_time(study.microgrid, mg.Plan(0, [0], None), study.mean_scenario)
    assert_allclose(outcome.flows, [[850 - 40, 450 - 40]], rtol=1e-3)  # 40 kW of redispatch


def test_a_dispatchable_load_is_a_load_and_version_1_says_that_it_is_left_out():
    study = mg.load_study(feeder(dispatchable=True), units="MW")
    assert_allclose(study.microgrid.nominal_load, [0, 0.5, 0.5])
    assert "dispatchable loads (1 at bus 2, 0.2 MW) count" in repr(mg.assumptions(study))
    assert "leaves out dispatchable" in repr(mg.load_study("feeder.m", version=1))


def test_a_study_file_supplies_the_costs_that_a_case_lacks():
    text = f"version = 2\ncase = '{feeder(costs=False)}'\nunits = 'MW'\n"
    with pytest.raises(mg.InputError, match=r"\[\[generator\]\]"):
        load(text)
    m = load(text + "[[generator]]\nname = 'gas'\nbus = 7\ncost = 70").microgrid
    assert (list(m.names_of("generator")), list(m.g_max)) == (["gas"], [0.4])
    assert m.day_ahead_cost(mg.Plan(0, [0.1])) == pytest.approx(7)


def test_an_island_says_how_to_keep_the_generator_at_the_reference_bus():
    text = f"version = 2\ncase = '{feeder()}'\nunits = 'MW'\nislanded = true\n"
    assert "[[generator]] with a name and bus = 1" in load(text).notes[0]
    study = load(text + "[[generator]]\nname = 'main'\nbus = 1")
    m = study.microgrid
    assert_allclose([m.g_min, m.g_max, m.generation_cost.linear], [[0.1, 0], [2, 0.4], [90, 22]])
    assert study.notes == (
        "'main' is the case's generator of 2 MW at bus 1, and takes its maximum and cost.",
    )
    assert mg.solve_sa(study).converged
    with pytest.raises(mg.UnreachableLimitError, match=r"the default.*\[\[generator\]\]"):
        mg.solve_sa(load(text))


def test_a_described_generator_adds_to_those_of_the_case():
    text = f"version = 2\ncase = '{feeder()}'\nunits = 'MW'\n"
    text += "[prices]\nredispatch = { steps = [50, 80] }\n"
    m = load(text + "[[generator]]\nbus = 7\nmaximum = 0.3\ncost = 65").microgrid
    assert_allclose([m.g_max, m.redispatch_max], [[0.4, 0.3], [0.04, 0.3]])
    assert_allclose(m.redispatch_blocks.price, [50, 80, 65])


def test_a_dictionary_with_no_limits_on_its_generator_is_completed_by_the_study():
    bus = [[i, 3 - 2 * i, i, 0, 0, 0, 1, 1, 0, 11, 1, 1.1, 0.9] for i in (0, 1)]
    ppc = {"baseMVA": 1, "bus": bus, "gen": [[1, 0, 0, 0, 0, 1, 1, 1, 1e9, -1e9]]}
    ppc["branch"] = [[0, 1, 0, 0.1, 0, 0, 0, 0, 0, 0, 1, -360, 360]]
    with pytest.raises(mg.InputError, match=r"\[\[generator\]\]"):
        mg.load_study(ppc)
    m = mg.load_study(mg.Site([mg.Genset("gas", 0.5, 70, bus=1)], case=ppc)).microgrid
    assert_allclose([m.g_min, m.g_max], [[0], [0.5]])


def test_a_key_that_changes_nothing_is_named():
    assert load(SITE).notes == ()
    notes = load(SITE, persistence=0.8, outage_hours=3, redispatch_share=0.2).notes
    assert [note.split()[0] for note in notes] == [
        *("uncertainty.persistence", "grid.outage_hours", "redispatch_share")
    ]


@pytest.mark.slow
def test_the_reference_cases(shared, run):
    for name, expected in json.loads((shared / "reference/cases.json").read_text()).items():
        path = shared / name
        if "flows_mw" in expected:
            assert_allclose(mg.load_case(path).flows(), expected["flows_mw"], atol=1e-6)
        elif "solve_mentions" in expected:
            _, out, error = run("solve", path, "--scenarios", 4096)
            assert expected["solve_mentions"] in (out + error).replace(str(path), "")
        else:
            pair = (path, path.with_name(expected["same_plan_in_mw_as"]))
            plans = [mg.solve_sa(mg.load_study(x, units="MW")).plan for x in pair]
            assert_allclose(*([plan.p0, *plan.g, plan.nu] for plan in plans), rtol=1e-6)
            assert np.isfinite(plans[0].nu) and plans[0].nu > 0
