"""The limits hold behind a launcher, such as python.exe in a virtual environment on Windows."""

import os
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from mgcourse.grading import watchdog as module
from mgcourse.grading.watchdog import Limits, watchdog

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these use signals and fork")

# It passes on no signal, and its child outlives it.
LAUNCHER = """
import signal, subprocess, sys
signal.signal(signal.SIGINT, lambda *_: None)
sys.exit(subprocess.call([sys.executable, *sys.argv[1:]]))
"""
# It runs each line that it reads, and says how that ended.
KERNEL = """
import os, signal, subprocess, sys, time
def compute(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end: pass
print("ready")
for line in sys.stdin:
    try:
        exec(line)
        print("ended")
    except KeyboardInterrupt:
        print("interrupted")
"""
DEAF = "signal.signal(signal.SIGINT, signal.SIG_IGN)"


@pytest.fixture
def run():
    """Runs a line, and gives its reply and the overrun. No reply means that all have ended."""
    command = [sys.executable, "-c", LAUNCHER, "-u", "-c", KERNEL]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as launcher:
        assert launcher.stdout.readline() == "ready\n"

        def call(line, cpu_seconds=60, wall_seconds=60, megabytes=1000):
            overrun = []
            with watchdog(launcher.pid, Limits(cpu_seconds, wall_seconds, megabytes), overrun):
                print(line, file=launcher.stdin, flush=True)
                reply = launcher.stdout.readline().strip()
            return reply, overrun

        call.launcher = launcher
        yield call
        with suppress(ProcessLookupError):
            os.killpg(launcher.pid, 9)


def test_a_loop_is_interrupted_and_the_next_line_starts_afresh(run):
    said = "It computed for 0.3 s. An endless loop?"
    assert run("compute(5)", cpu_seconds=0.3) == ("interrupted", [said])
    assert run("time.sleep(0.3)", cpu_seconds=0.3) == ("ended", [])


def test_a_wait_is_interrupted(run):
    said = "It had not ended after 0.2 s."
    assert run("time.sleep(30)", wall_seconds=0.2) == ("interrupted", [said])


def test_a_deaf_loop_is_killed_with_its_launcher(run, monkeypatch):
    monkeypatch.setattr(module, "_GRACE_SECONDS", 0.1)
    run(DEAF)
    assert run("compute(5)", cpu_seconds=0.2) == ("", ["It computed for 0.2 s. An endless loop?"])
    assert run.launcher.wait() != 0


def test_too_much_memory_kills_at_once(run):
    reply = run("held = b'x' * 100_000_000; time.sleep(30)", megabytes=80)
    assert reply == ("", ["It took over 80 MB of memory."])


def test_memory_that_workers_share_counts_once(run):
    workers = "[os.fork() or (time.sleep(60), os._exit(0)) for _ in range(4)]"
    assert run(f"held = b'x' * 50_000_000; {workers}") == ("ended", [])
    assert run("time.sleep(0.3)", megabytes=150) == ("ended", [])


def test_workers_that_have_ended_still_count(run):
    workers = "[os.wait() if os.fork() else (compute(0.3), os._exit(0)) for _ in range(10)]"
    assert run(workers, cpu_seconds=0.5)[1] == ["It computed for 0.5 s. An endless loop?"]


def test_a_deaf_worker_does_not_outlive_an_interrupted_line(run):
    worker = f"import signal\n{DEAF}\nwhile True: pass"
    line = f"worker = subprocess.Popen([sys.executable, '-c', {worker!r}]); time.sleep(30)"
    assert run(line, cpu_seconds=0.3)[0] == "interrupted"
    assert run("print(worker.wait(30))")[0] == "-9"
    assert len(psutil.Process(run.launcher.pid).children(recursive=True)) == 1
