import json
import subprocess
import sys

import pytest

import mgtutor as mg

QUICK = ("--scenarios", 2048, "--max-scenarios", 20_000)


def test_solve_prints_one_json_object(run, tmp_path):
    status, out, _ = run("solve", "paper", "--json", "--plot", tmp_path / "a.png")
    data = json.loads(out)
    assert status == 0
    assert data["converged"]
    assert [data["p0"], *data["g"]] == pytest.approx([0.516, 0.2, 0, 0, 0], abs=0.02)
    assert all(set(data[key]) == {"mean", "half_width"} for key in ("cost", "elns", "lolp"))
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


def test_solve_warns_on_standard_error_when_it_falls_short(run):
    status, out, err = run("solve", "paper", "--set", "units=MW", *QUICK)
    assert status == 0
    assert "did not converge" in err
    assert "g at bus 2 (at most 140)" in out


@pytest.mark.slow
def test_compare(run, tmp_path):
    data = json.loads(run("compare", "congested", "--json", *QUICK)[1])
    assert [data[name]["nu"] for name in ("mean", "reserve", "worst_case")] == [None] * 3
    assert data["sa"]["nu"] > 0
    _, out, _ = run("compare", "congested", "--plot", tmp_path / "a.svg", *QUICK)
    assert "AM3 worst case" in out
    assert "<svg" in (tmp_path / "a.svg").read_text()


def test_flow(run, tmp_path):
    data = json.loads(run("flow", "ieee14", "--json", "--plot", tmp_path / "a.pdf")[1])
    assert data["load_mw"] == pytest.approx(259)
    assert data["flows_mw"][0] + data["flows_mw"][1] == pytest.approx(259 - 40)
    assert "147.8" in run("flow", "ieee14")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.toml"], "missing.toml: no such file"),
        (["flow", "missing.m"], "missing.m: no such file"),
        (["solve", "paper", "--set", "elns_limt=1"], "elns_limit"),
        (["solve", "paper", "--set", "elns_limit=nan"], "finite"),
        (["solve", "paper", "--set", "day_ahead=9000"], "arbitrage"),
        (["solve", "islanded", "--set", "demand_spread=3"], "least ELNS"),
        (["solve", "paper", "--scenarios", 10**10], "1,000,000,000"),
        (["solve", "paper", "--seed", -1], "seed"),
        (["solve", "paper", "--plot", "no/such/folder.png"], "folder that exists"),
        (["compare", "paper", "--plot", "picture.txt"], ".png"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_version_and_help(run):
    assert run("--version")[1] == f"mgtutor {mg.__version__}\n"
    for command in ([], ["solve"], ["compare"], ["flow"]):
        assert "examples:\n  mgtutor " in run(*command, "--help")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "scipy", "cvxpy", "pandas", "matplotlib"}),
        (["solve", "paper", *map(str, QUICK)], {"cvxpy", "pandas", "matplotlib"}),
    ],
)
def test_heavy_libraries_load_only_when_used(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "mgtutor", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "argparse" in loaded
    assert not loaded & unwanted


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["--method", "saa"], ["--method", "lshaped"], ["--cvar", 0.5]])
def test_the_other_methods(run, flags, tmp_path):
    plot = ("--plot", tmp_path / "a.png")
    data = json.loads(
        run("solve", "paper", *flags, "--sample", 128, *QUICK[:2], "--json", *plot)[1]
    )
    assert data["converged"]
    assert data["g"] == pytest.approx([0.2, 0, 0, 0], abs=0.01)
    assert ("cvar" in data) == ("--cvar" in flags)


@pytest.mark.parametrize("flags", [["--sample", 9], ["--method", "lshaped", "--cvar", 0.9]])
def test_a_flag_of_another_method_is_refused(run, flags):
    assert run("solve", "paper", *flags)[0] == 2
