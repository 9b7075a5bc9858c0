"""No output replaces an input, and a file that cannot be written costs no result."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mgtutor as mg

SITE = """version = 2
case = "one_bus"
elns_limit = 0.1
[history]
timezone = "UTC"
[[load]]
name = "house"
demand = 10
history = { file = "meter.csv", column = "load" }
"""
QUICK = ("--scenarios", 64, "--max-scenarios", 1000)
DAY = ("site.toml", "--date", "2024-10-20")
SWEEP = ("sweep", "paper", "--over", "elns_limit=0.01,0.02", "--workers", 1, *QUICK)
BACKTEST = ("backtest", "site.toml", "--start", "2024-10-20", "--end", "2024-10-20")


@pytest.fixture(autouse=True)
def meter(tmp_path, monkeypatch):
    """Works beside a site and its meter file, which must be the same afterwards."""
    monkeypatch.setenv("MGTUTOR_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    time = pd.date_range("2024-10-01", periods=24 * 21, freq="h", tz="UTC", name="time")
    load = np.random.default_rng(0).uniform(8, 12, len(time)).round(2)
    pd.DataFrame({"load": load}, time).to_csv("meter.csv")
    Path("site.toml").write_text(SITE)
    before = Path("meter.csv").read_bytes()
    yield
    assert (tmp_path / "meter.csv").read_bytes() == before


@pytest.fixture
def no_work(monkeypatch):
    """Any drawing of random numbers, and so any planning, fails the test."""
    monkeypatch.setattr(np.random, "default_rng", lambda *_: pytest.fail("the work began"))


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    "command",
    [
        ("solve", *DAY),
        ("solve", "site.toml"),  # which names the meter file, but does not read it
        ("solve", *DAY, "--set", 'house.history={file="other.csv",column="load"}'),
        ("solve", "village", "--set", 'homes.history={file="meter.csv",column="load"}'),
        ("compare", *DAY),
        ("sweep", *DAY, "--over", "elns_limit=0.1,0.2"),
        BACKTEST,
    ],
)
def test_a_csv_never_replaces_a_meter_file(run, no_work, command):
    status, out, err = run(*command, "--csv", "meter.csv")
    assert (status, out) == (2, "")
    assert "meter.csv is an input, and --csv meter.csv would replace it" in err


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(
    ("command", "source"),
    [
        (("solve", *DAY), "site.toml"),
        (("solve", *DAY), "meter.csv"),
        (("certify", "site.toml"), "site.toml"),
        (("flow", "case.m"), "case.m"),
        (("series", "meter.csv", "--column", "load"), "meter.csv"),
    ],
)
def test_nor_does_a_plot_under_another_name(run, no_work, link, command, source):
    Path("case.m").write_text("mpc.baseMVA = 100;")
    os.mkdir("folder")
    link(source, "same.png")
    status, _, err = run(*command, "--plot", "folder/../same.png")
    assert status == 2
    assert f"{source} is an input" in err


def test_a_checkpoint_is_neither_an_input_nor_another_output(run, no_work):
    assert "not an mgtutor checkpoint" in run(*BACKTEST, "--checkpoint", "meter.csv")[2]
    assert "two files" in run(*SWEEP, "--checkpoint", "./a.png", "--plot", "a.png")[2]
    os.symlink("a.csv", "b.png")
    assert "two files" in run(*SWEEP, "--csv", "a.csv", "--plot", "b.png")[2]


@pytest.mark.slow
def test_in_python_a_result_replaces_no_input_but_may_replace_itself():
    result = mg.backtest("site.toml", "2024-10-20", "2024-10-20", checkpoint="saved.jsonl")
    for name in ("meter.csv", Path("site.toml").resolve(), "saved.jsonl"):
        with pytest.raises(mg.InputError, match="is an input"):
            result.to_csv(name)
    for _ in range(2):
        result.to_csv("ledger.csv")
        assert len(mg.read_series("ledger.csv", "demand").values) == 24
        mg.read_history(mg.simulate_history("year"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "key"),
    [
        (("solve", *DAY, *QUICK, "--csv", "a.csv"), "schedule"),
        (("compare", *DAY, *QUICK, "--csv", "a.csv"), "sa"),
        (("solve", "paper", *QUICK, "--plot", "a.png"), "nu"),
        ((*SWEEP, "--csv", "a.csv"), "points"),
        ((*BACKTEST, "--csv", "a.csv"), "hours"),
        (("flow", "ieee14", "--plot", "a.png"), "flows_mw"),
    ],
)
def test_a_full_disk_costs_no_result(run, monkeypatch, command, key):
    monkeypatch.setattr(Path, "replace", full_disk)
    status, out, err = run(*command, "--json")
    assert status == 2
    assert key in json.loads(out)
    assert "cannot be written (No space left on device)" in err.splitlines()[-1]
    assert set(os.listdir()) <= {"cache", "meter.csv", "site.toml"}


@pytest.mark.slow
@pytest.mark.parametrize("command", [SWEEP, BACKTEST])
def test_nor_does_a_checkpoint_that_fills_it(run, monkeypatch, command):
    room = [lambda _: None]  # for the header alone
    monkeypatch.setattr(os, "fsync", lambda file: (room.pop() if room else full_disk)(file))
    status, out, err = run(*command, "--checkpoint", "saved.jsonl")
    assert status == 2
    assert err.count("No space left on device") == 1
    assert out == run(*command, "--no-checkpoint")[1] != ""


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_gets_one_message_and_the_file_is_saved():
    command = [sys.executable, "-m", "mgtutor", "flow", "ieee14", "--plot", "a.svg"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("mgtutor: standard output cannot be written")
    assert done.stderr.count("\n") == 1
    assert os.path.exists("a.svg")


@pytest.mark.slow
@pytest.mark.parametrize("plot", ["a.pdf", "a.png", "a.svg"])
def test_a_write_that_fails_halfway(run, plot):
    resource = pytest.importorskip("resource")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024))

    run("flow", "ieee14", "--plot", plot)
    before = Path(plot).read_bytes()
    command = [sys.executable, "-B", "-m", "mgtutor", "flow", "ieee14", "--json", "--plot", plot]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit_files)
    assert done.returncode == 2
    assert "flows_mw" in json.loads(done.stdout)
    assert f"{plot}: cannot be written" in done.stderr
    assert Path(plot).read_bytes() == before


def test_the_longest_names_work(run):
    study, csv, plot, saved = (end.rjust(255, "x") for end in (".toml", ".csv", ".PNG", ".jsonl"))
    assert run("new", study)[0] == 0
    files = ("--csv", csv, "--plot", plot, "--checkpoint", saved)
    assert run("sweep", study, "--over", "elns_limit=3", *QUICK, *files)[0] == 0
    assert {study, csv, plot, saved} < set(os.listdir())


@pytest.mark.parametrize(
    "command",
    [
        ("new", "{}.toml"),
        ("solve", "{}.toml"),
        ("solve", "{}.m"),
        ("solve", "village", "--csv", "{}.csv"),
        ("flow", "ieee14", "--plot", "{}.png"),
        ("series", "{}.csv", "--column", "load"),
        (*SWEEP, "--checkpoint", "{}"),
        ("sweep", "campus", "--over", "elns_limit=1", "--checkpoint", "{}"),
        ("course", "{}"),
    ],
)
def test_a_name_that_is_too_long(run, no_work, command):
    status, _, err = run(*(str(word).format("x" * 256) for word in command))
    assert status == 2
    assert "name too long" in err
