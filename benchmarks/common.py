"""What the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import mgtutor as mg

PRESETS = ("paper", "congested", "islanded")

# A child inherits its parent's peak memory, so a small process stands in between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print("\\n", usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


class Optimum(NamedTuple):
    """A preset's plan, solved far more accurately than by default, with its cost and ELNS."""

    plan: Any
    cost: float
    elns: float


@cache
def optimum(preset: str) -> Optimum:
    """The yardstick for a preset. Its cost is h, on four million scenarios."""
    study = mg.load_study(preset)
    plan = mg.solve_sa(study, seed=1000, gap=1e-4, elns_error=0.004).plan
    result = mg.evaluate(study, plan, 2**22, seed=1001)
    cost = result.cost.mean + plan.price() * (result.elns.mean - study.elns_limit)
    return Optimum(plan, cost, result.elns.mean)


def elns_error(preset: str, plan: Any) -> float:
    """ELNS/η − 1, measured against the yardstick on common scenarios to cut the noise."""
    study = mg.load_study(preset)
    best = optimum(preset)
    ours, theirs = (mg.evaluate(study, p, 2**16, seed=1002).elns.mean for p in (plan, best.plan))
    return (ours - theirs + best.elns) / study.elns_limit - 1


def seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    """The CPU time of one call."""
    start = time.process_time()
    work(*arguments, **options)
    return time.process_time() - start


def in_new_process(*arguments: str) -> tuple[float, float, str]:
    """The CPU seconds, peak megabytes and output of a Python process. Needs Linux or macOS."""
    env = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    command = [sys.executable, "-c", _MEASURE, sys.executable, *arguments]
    run = subprocess.run(command, stdout=subprocess.PIPE, text=True, env=env, check=True)
    output, _, usage = run.stdout.rstrip().rpartition("\n")
    cpu, peak = map(float, usage.split())
    return cpu, peak / (1e6 if sys.platform == "darwin" else 1e3), output


def rms(values: Any) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))
