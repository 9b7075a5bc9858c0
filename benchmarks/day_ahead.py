"""Default SA against the extensive form at equal accuracy, on `congested`."""

from collections.abc import Iterator

import numpy as np

import mgtutor as mg
from benchmarks.common import elns_error, optimum, rms, seconds
from mgtutor.base.tables import Table

TIMED = (512, 1024, 2048, 4096)


def run() -> Iterator[Table]:
    """Accuracy is the root-mean-square error of the ELNS, the measure that is slowest to settle.

    The extensive form makes the ELNS of its sample equal η, so its error is, to first order, the
    error of an ELNS estimated from a sample of that size. That is cheap to measure at any size.
    """
    study = mg.load_study("congested")
    best = optimum("congested")
    plans: list[mg.Plan] = []
    times = [seconds(lambda s: plans.append(mg.solve_sa(study, s).plan), s) for s in range(16)]
    error = rms([elns_error("congested", plan) for plan in plans])

    sizes = 2 ** np.array([9, 11, 13, 15])
    spreads = [mg.evaluate(study, best.plan, 32 * int(n)).elns.half_width for n in sizes]
    errors = np.array(spreads) / 2.04 * np.sqrt(32) / study.elns_limit  # undo the t interval
    n = np.exp(np.polyval(np.polyfit(np.log(errors), np.log(sizes), 1), np.log(error)))
    check = rms(
        [elns_error("congested", mg.solve_saa(study, s, scenarios=512).plan) for s in range(8)]
    )

    timed = [seconds(mg.solve_saa, study, scenarios=size) for size in TIMED]
    fit = np.polyfit(np.log(TIMED), np.log(timed), 1)
    theirs = np.exp(np.polyval(fit, np.log(n)))
    ours = np.median(times)
    rows = [
        ["SA: median and longest time of 16 seeds", f"{ours:.2f} s, {max(times):.2f} s"],
        ["SA: ELNS error", f"{error:.2%}"],
        [
            "extensive form: ELNS error at 512, predicted and measured",
            f"{errors[0]:.0%}, {check:.0%}",
        ],
        *(
            [f"extensive form: time at {s:,}", f"{t:.1f} s"]
            for s, t in zip(TIMED, timed, strict=True)
        ),
        ["extensive form: sample with SA's error", f"{n:,.0f}"],
        [f"extensive form: time there, extrapolated as n^{fit[0]:.2f}", f"{theirs:,.0f} s"],
        ["ratio", f"{theirs / ours:,.0f}x"],
    ]
    yield Table("The whole problem on congested", ["", "value"], rows)
