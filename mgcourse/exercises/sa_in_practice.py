"""Checks for the chapter on batches, Sobol points and the default step rule."""

import numpy as np

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor.base.arrays import Array
from mgtutor.first_stage import Plan
from mgtutor.sa import sa_step, subgradient
from mgtutor.scenarios import Scenarios
from mgtutor.site.studies.load import load_study
from mgtutor.study import Study


def _estimate(shed: Array) -> Answers:
    def error(values: Array, ddof: int = 1) -> tuple[float, float]:
        return values.mean(), values.std(ddof=ddof) / np.sqrt(values.size)

    means = shed.mean(1)
    return {
        CORRECT: error(means),
        "The entries of a row are not independent. Use the rows' means.": error(shed),
        "A sample is a row, so average with axis=1.": error(shed.mean(0)),
        "Pass ddof=1.": error(means, ddof=0),
        "Divide by the root of the number of rows.": (shed.mean(), means.std(ddof=1)),
    }


def _samples() -> Trials:
    rng = np.random.default_rng(0)
    return [(np.maximum(rng.normal(size=shape), 0),) for shape in ((3, 8), (5, 16))]


def _deviations(square_of_mean: float = 0.02**2, parts: int = 2) -> Array:
    """Of the mean of ten draws: independent, and one in each stratum, of which `parts` shed."""
    independent = (0.2**3 / 3 - square_of_mean) / 10
    stratified = parts * 0.1**2 / 12 / 10**2
    return np.sqrt([independent, stratified])


def _matrix_sa(
    study: Study, start: Plan, batches: list[Scenarios], metric: Array, gain: float
) -> Answers:
    def last(epsilon: Array, cap: float = 1, clip: bool = False, linear: bool = False) -> Array:
        """(p0, g, ν) after the last step. The arguments after `epsilon` make the mistakes."""
        plan = start
        for batch in batches:
            slope = subgradient(study, plan, batch)
            if clip:
                y = np.append(plan.p0, plan.g) - epsilon @ np.append(slope.p0, slope.g)
                new = Plan(y[0], y[1:].clip(0, study.microgrid.g_max))
            else:
                new = sa_step(study, plan, batch, epsilon, 0)
            push = gain * min(slope.nu / study.elns_limit, cap)
            factor = 1 + push if linear else np.exp(push)
            plan = Plan(new.p0, new.g, plan.price() * factor)
        return np.array([plan.p0, *plan.g, plan.price()])

    inverse = np.linalg.inv(metric).astype(float)
    return {
        CORRECT: last(inverse),
        "You clipped a Newton step. Minimise within the bounds.": last(inverse, clip=True),
        "The model's last term has a factor 1/2.": last(inverse / 2),
        "Cap the excess at 1.": last(inverse, cap=np.inf),
        "Multiply ν by the exponential, not by 1 + gain × excess.": last(inverse, linear=True),
    }


def _networks() -> Trials:
    """Congestion; then a price so high that the generator at bus 2 runs at its maximum."""
    congested = load_study("congested")
    dear = load_study("paper", day_ahead=12_000, buy=20_000, sell=10_000)

    def trial(study: Study, start: Plan, curvature: float, gain: float) -> tuple:
        batches = list(study.sample(96, seed=1).chunks(32))
        metric = curvature * (1 + np.eye(5) / 4)
        return study, start, batches, metric, gain

    return [
        trial(congested, Plan(0.2, [0.1, 0.05, 0, 0], nu=9000), curvature=9000, gain=0.25),
        trial(dear, Plan(-3, [1.3, 0.9, 0.9, 0.9], nu=19_000), curvature=5000, gain=0.1),
    ]


EXERCISES = {
    1: lambda: {
        CORRECT: [np.hypot(500, 1500), 144],
        "You left the true slope out of M.": [1500, 144],
        "Add the squares, and then take the root.": [2000, 144],
        "A batch divides the variance by n, and the deviation by √n.": [np.hypot(500, 375), 12],
    },
    2: lambda: {
        CORRECT: 8000 * np.exp([0.25, 0]),
        "Cap the excess at 1.": 8000 * np.exp([1, 0.75]),
        "The second step starts from the result of the first.": 8000 * np.exp([0.25, -0.25]),
        "The factor is an exponential, not 1 + gain × excess.": [10_000, 7500],
    },
    3: lambda: {
        CORRECT: [0.8, 0.6],
        "Those are the moves. Add the import that you started from.": [0.3, 0.1],
        "Clipping changes g alone. It does not give the best import.": [0.8, 0.8],
        "Newton's step uses the whole matrix, not just its diagonal.": [0.6, 0.6],
        "Step against the slope.": [0.2, 0.4],
    },
    4: Exercise(_estimate, _samples),
    5: lambda: {
        CORRECT: _deviations(),
        "Those are the variances. Take their roots.": _deviations() ** 2,
        "A variance is the mean square less the square of the mean.": _deviations(0),
        "Eight of the ten parts shed nothing, so they add no variance.": _deviations(parts=10),
    },
    6: Exercise(_matrix_sa, _networks, rtol=1e-3, atol=1e-3),
}
