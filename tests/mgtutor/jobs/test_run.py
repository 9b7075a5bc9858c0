import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mgtutor import InputError, SolverError
from mgtutor.jobs.run import in_turn, run_jobs

SQUARES = {str(n): partial(pow, n, 2) for n in range(4)}
ANSWER = {"0": 0, "1": 1, "2": 4, "3": 9}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.jsonl"


def squares(path, inputs="squares"):
    return run_jobs(SQUARES, inputs, workers=1, checkpoint=path)


def test_a_file_cut_anywhere_resumes(path):
    squares(path)
    whole = path.read_bytes()
    for size in range(0, len(whole), 7):
        path.write_bytes(whole[:size])
        complete = max(whole[: size + 1].count(b"\n") - 1, 0)
        assert squares(path) == (ANSWER, complete)
        assert squares(path) == (ANSWER, 4)


def test_an_altered_result_runs_again_and_windows_line_ends_do_no_harm(path):
    squares(path)
    text = path.read_bytes().replace(b'"result": 9', b'"result": 8').replace(b"\n", b"\r\n")
    path.write_bytes(b"\xef\xbb\xbf" + text)
    assert squares(path) == (ANSWER, 3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version": 1', b'"version": 2', "Upgrade mgtutor"),
        (b'"fingerprint": "', b'"fingerprint": "0', "other inputs"),
        (b"{", b"\xff my notes", "not an mgtutor checkpoint"),
    ],
)
def test_another_file_is_refused_and_left_alone(path, old, new, message):
    squares(path)
    path.write_bytes(before := path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=message):
        squares(path)
    assert path.read_bytes() == before


def test_a_folder_holds_one_file_for_each_set_of_inputs(tmp_path):
    assert [squares(tmp_path, inputs).reused for inputs in "aba"] == [0, 0, 4]


def test_jobs_have_one_blas_thread_and_the_caller_gets_its_own_back():
    def threads():
        return sorted({pool["num_threads"] for pool in threadpool_info()})

    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before = threads()
        assert run_jobs(dict.fromkeys("ab", threads), "", executor=pool).results["b"] == [1]
        assert threads() == before
        with in_turn("", None) as run:
            assert run("a", threads) == ([1], False)
        assert threads() == before


def test_a_lost_worker_loses_no_finished_job(path):
    def die():
        deadline = time.time() + 60
        while path.read_text().count("\n") < 4 and time.time() < deadline:
            time.sleep(0.02)
        os._exit(1)

    with pytest.raises(SolverError, match="3 of 4 jobs are saved.*again to resume"):
        run_jobs(SQUARES | {"3": die}, "squares", workers=2, checkpoint=path)
    never = dict.fromkeys("012", partial(pytest.fail, "a finished job ran again"))
    assert run_jobs(SQUARES | never, "squares", workers=1, checkpoint=path) == (ANSWER, 3)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
def test_a_stopped_script_without_a_guard_keeps_its_work_and_leaves_no_process(path, how):
    script = path.with_name("script.py")
    script.write_text(
        "import signal, sys, time\n"
        "from mgtutor.jobs.run import run_jobs\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "jobs = {'2': lambda: 4, 'a': lambda: time.sleep(100), 'b': lambda: time.sleep(100)}\n"
        "say = lambda n: print(n, flush=True)\n"
        "run_jobs(jobs, 'squares', workers=2, checkpoint=sys.argv[1], progress=say)\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script, path], start_new_session=True, **pipes) as run:
        assert run.stdout.readline() == "1\n"
        children = psutil.Process(run.pid).children(recursive=True)
        if how == "kill":
            run.kill()
        else:
            os.killpg(run.pid, signal.SIGINT)
        _, errors = run.communicate(timeout=30)  # the pipes close when the last child ends
    assert len(children) >= 2
    assert how == "kill" or "1 of 3 jobs are saved" in errors
    assert squares(path) == (ANSWER, 1)


def test_a_jobs_own_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_jobs(SQUARES | {"bad": partial(divmod, 1, 0)}, "", workers=2)
