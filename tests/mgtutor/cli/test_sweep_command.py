import json
import os
import socket
import sys
from importlib import import_module

import pytest

from mgtutor import SolverError
from mgtutor.cli import workers

SWEEP = ("sweep", "paper", "--scenarios", 512, "--max-scenarios", 2000)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MGTUTOR_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "cache"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("over", "values"),
    [
        ("buy=[4000,8000], [5000,9000],", [[4000, 8000], [5000, 9000]]),
        ("islanded=false,True", [False, True]),
        ("line_limit=2,inf", [2, "inf"]),
        ("prices.redispatch=6000,{steps=[5000,7000]}", [6000, {"steps": [5000, 7000]}]),
        ("elns_limit=.5,0.001", [0.5, 0.001]),
    ],
)
def test_any_kind_of_value(run, over, values):
    files = ("--csv", "a.csv", "--plot", "a.png")
    status, out, _ = run(*SWEEP, "--over", over, "--workers", 1, "--json", *files)
    points = json.loads(out)["points"]
    assert status == 0
    assert [point["value"] for point in points] == values
    assert set(points[1]["worst_case"]["cost"]) == {"mean", "half_width"}
    assert sorted(os.listdir()) == ["a.csv", "a.png", "cache"]


def test_running_again_reuses_work_and_old_work_is_forgotten(run, cache):
    command = (*SWEEP, "--over", "wind_penetration=0.5")
    first, second = run(*command), run(*command)
    assert first[1] == second[1]
    assert "reused 1 of 1" in second[2]
    assert "reused" not in run(*command, "--no-checkpoint")[2]
    os.utime(next(cache.glob("*/*.jsonl")), (0, 0))
    assert "reused" not in run(*command)[2]


def test_a_cache_that_cannot_be_written_is_only_a_warning(run, cache):
    cache.write_text("")
    status, _, err = run(*SWEEP, "--over", "wind_penetration=0.5")
    assert status == 0
    assert "cannot be resumed" in err


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyboardInterrupt, 130, "again to resume"), (SolverError, 1, "failed at some values")],
)
def test_trouble_in_a_run(run, monkeypatch, error, status, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(import_module("mgtutor.analysis.sweeps"), "solve_sa", fail)
    result = run(*SWEEP, "--over", "wind_penetration=0.5", "--plot", "a.png")
    assert result[0] == status
    assert message in result[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["buy=[1,2"], "bracket"),
        (["buy="], "empty value"),
        (["buy=5000,dear"], "dear"),
        (["buy=5000", "--over", "sell=1"], "one key"),
        (["buy=5000", "--set", "seed=1"], "unknown key"),
        (["buy=5000", "--checkpoint", "absent/a"], "cannot be written"),
        (["buy=5000", "--checkpoint", "a.csv", "--csv", "a.csv"], "two files"),
        (["buy=5000", "--workers", 2, "--scheduler", "127.0.0.1:1"], "not allowed"),
    ],
)
def test_bad_input(run, arguments, message):
    status, out, err = run(*SWEEP, "--over", *arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_a_scheduler_that_does_not_answer_and_a_missing_dask(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        command = (*SWEEP, "--over", "buy=5000", "--scheduler", address)
        status, _, err = run(*command)
        assert status == 2
        assert "no Dask scheduler answers" in err
        monkeypatch.setitem(sys.modules, "distributed", None)
        status, _, err = run(*command)
        assert status == 2
        assert "needs Dask" in err
