import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg

CASE = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
 7 3  2 0 0   0 1 1 0 10 1 1.1 0.9;
 9 1  8 0 0.5 0 1 1 0 10 1 1.1 0.9;
 4 1 -1 0 0   0 1 1 0 10 1 1.1 0.9];
mpc.gen = [
 7 0 0 0 0 1 10 1 50 0;
 4 0 0 0 0 1 10 0 5 0;
 4 0 0 0 0 1 10 1 0 0;
 9 0 0 0 0 1 10 1 6 1];
mpc.branch = [7 9 0 0.1 0 5 0 0 0 0 1 -360 360; 9 4 0 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 3 0 1 0; 2 0 0 3 0 2 0; 2 0 0 3 0 3 0; 2 0 0 3 0.5 40 99];
"""


def study_from(tmp_path, text, encoding="utf-8"):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    return mg.load_study(tmp_path / "study.toml")


def test_the_paper_preset_has_the_papers_numbers():
    m = mg.load_study("paper").microgrid
    assert m.network.bus_ids[m.generator_bus].tolist() == [2, 3, 6, 8]
    assert_allclose(m.g_max, [1.4, 1, 1, 1])
    assert_allclose(m.generation_cost.quadratic, [2500, 100, 100, 100])
    assert_allclose(m.generation_cost.linear, [2000, 4000, 4000, 4000])
    assert_allclose(m.redispatch_max, 0.1 * m.g_max)
    assert m.nominal_load.sum() == pytest.approx(2.59)
    assert np.isinf(m.network.rating).all()


def test_a_case_follows_the_rules_for_other_networks(tmp_path):
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases/small.m").write_text(CASE)
    m = study_from(tmp_path, "case = 'cases\\small.m'").microgrid
    assert m.network.bus_ids[m.generator_bus].tolist() == [9]
    assert_allclose([m.g_min, m.g_max], [[0.1], [0.6]])
    assert m.day_ahead_cost(mg.Plan(0, [0.2])) == pytest.approx(0.5 * 2**2 + 40 * 2)
    assert_allclose(m.nominal_load, [0.2, 0.8, 0])
    assert_allclose(m.fixed_injection, [0, -0.05, 0.1])
    assert_allclose(m.network.rating, [0.5, np.inf])


def test_a_case_without_costs_for_its_units_is_refused(tmp_path):
    (tmp_path / "small.m").write_text(CASE[: CASE.index("mpc.gencost")])
    with pytest.raises(mg.InputError, match="gencost"):
        mg.load_study(tmp_path / "small.m")


def test_defaults_convert_to_mw_and_given_values_do_not():
    study = mg.load_study("congested", units="MW", dump=500)
    m = study.microgrid
    assert_allclose([study.elns_limit, m.day_ahead_price, m.dump_price], [1, 30, 500])
    assert_allclose([m.shedding_penalty[0], m.network.rating[0], m.g_max[0]], [0.5, 60, 140])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = "# café\r\nelns_limit\xa0=\xa00.02\r\n[prices]\r\nbuy = [5000, 7000]\r\n"
    study = study_from(tmp_path, text, encoding)
    assert (study.elns_limit, study.sampler.buy) == (0.02, (5000, 7000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("elns_limt = 0.1", "Did you mean elns_limit"),
        ("day_ahead = 3000", r"under \[prices\]"),
        ("[prices]\nelns_limit = 0.1", "at the top"),
        ("[price]\nday_ahead = 1", r"Did you mean \[prices\]"),
        ("elns_limit = -0.1", "elns_limit must be above 0"),
        ("line_limit = -1", "line_limit must be above 0"),
        ("line_limit = nan", "finite"),
        ("elns_limit = '0.1'", "without quotes"),
        ("elns_limit = 0,1", "line 1.*decimal mark"),
        ("islanded = 'no'", "true or false"),
        ("units = 'GW'", '"kW", "MW" or "pu"'),
        ("version = 3", "later mgtutor"),
        ("case = 'missing.m'", "missing.m: no such file"),
        ("[prices]\nbuy = [4500,", "not valid TOML"),
        ("[prices]\nbuy = [8500, 4500]", "low at most high"),
        ("[prices]\nday_ahead = 9000", r"\(9000\) allows arbitrage.*\(1125\).*\(6500\)"),
        ("[prices]\nday_ahead = 1000", "arbitrage"),
        ("[prices]\nsell = [750, 5000]", "arbitrage"),
        ("[prices]\nshedding = [1, 2]", "each of the 14 buses"),
        ("[prices]\nredispatch = {steps = [7000, 6000]}", "convex"),
        ("[uncertainty]\nwind_penetration = inf", "finite"),
    ],
)
def test_a_bad_study_names_its_file_cause_and_cure(tmp_path, text, message):
    with pytest.raises(mg.InputError, match=message) as error:
        study_from(tmp_path, text)
    assert str(tmp_path) in str(error.value)


def test_a_misspelt_preset_or_keyword():
    with pytest.raises(mg.InputError, match="did you mean congested"):
        mg.load_study("congestd")
    with pytest.raises(mg.InputError, match="wind_penetration"):
        mg.load_study("paper", wind_penetraton=1)


def test_a_study_file_past_the_limit_is_refused(tmp_path):
    with pytest.raises(mg.InputError, match="limit of 2 MB"):
        study_from(tmp_path, "#" * 2_000_001)
