"""Checks for the chapter on stochastic approximation."""

from dataclasses import replace

import numpy as np

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor.base.arrays import Array
from mgtutor.first_stage import Plan
from mgtutor.sa import sa_step, subgradient
from mgtutor.scenarios import Scenarios
from mgtutor.site.studies.load import load_study
from mgtutor.study import Study

_BETA = 3000
_V = 5000
_ETA = 0.02


def _saddle(eta: float = 0.045) -> Answers:
    """(p0, ν) on one bus, where load is shed with the probability s."""

    def point(s: float) -> list[float]:
        return [1 - s, _BETA / s - _V * s]

    s = np.sqrt(2 * eta)
    p0, nu = point(s)
    return {
        CORRECT: [p0, nu],
        "ELNS is s²/2. You lost the half.": point(np.sqrt(eta)),
        "Your ν is too high. The penalty V pays for part of β, and ν for the rest.": [
            p0,
            _BETA / s,
        ],
        "s is the chance of shedding, not the import: p0 = 1 - s.": [s, nu],
    }


def _one_step(nu_in_price: float | None = 10_000, descent: int = 1) -> list[float]:
    """(p0, ν) after one step. λ includes `nu_in_price`, or for None the new ν."""
    p0 = 0.7
    nu = 10_000
    d = 0.9
    epsilon = 1e-5
    mu = 10_000
    new_nu = nu + mu * (d - p0 - _ETA)
    lam = 2 * _V * (d - p0) + (new_nu if nu_in_price is None else nu_in_price)
    return [p0 - descent * epsilon * (_BETA - lam), new_nu]


def _step_g(g: Array, marginal: Array, lmp: Array, epsilon: float, g_max: Array) -> Answers:
    def projected(price: Array) -> Array:
        return np.clip(g - epsilon * (marginal - price), 0, g_max)

    price = lmp.mean(0)
    stepped = g - epsilon * (marginal - price)
    return {
        CORRECT: projected(price),
        "Your price has the opposite sign. θ is minus the nodal price.": projected(-price),
        "You left out the projection. Keep each unit between 0 and g_max.": stepped,
        "You mixed the generators' prices. Average over the scenarios only, with axis=0.": (
            projected(lmp.mean())
        ),
        "You kept g above 0, but not below g_max.": np.maximum(stepped, 0),
        "Average the prices first, then step and project once.": projected(lmp).mean(0),
        "Each unit has its own g_max, which need not be 1.": stepped.clip(0, 1),
    }


def _batches() -> Trials:
    """Three units: one stays inside its bounds, and the others reach one bound each."""
    g = np.array([1.2, 0.01, 0.79])
    marginal = np.array([3000.0, 4000.0, 2000.0])
    lmp = np.array([[1000.0, 900.0, 1200.0], [6000.0, 5500.0, 7000.0]])
    return [(g, marginal, lmp, epsilon, np.array([1.4, 1.0, 0.8])) for epsilon in (2e-5, 1e-4)]


def _decay(iterations: int) -> Array:
    """1/√k, from k = 1."""
    return 1 / np.sqrt(np.arange(1, iterations + 1))


def _last_half(iterates: Array, steps: Array) -> Answers:
    half = len(iterates) // 2
    usual = np.average(iterates[half:], weights=_decay(len(steps))[half:])
    return {
        CORRECT: np.average(iterates[half:], weights=steps[half:]),
        "You gave the iterates equal weights. Weigh each by its step.": iterates[half:].mean(),
        "You averaged the whole run. Drop the first half.": np.average(iterates, weights=steps),
        "Use the steps that you are given. They need not fall as 1/√k.": usual,
    }


def _runs() -> Trials:
    short = np.arange(1.0, 5)
    long = np.arange(1.0, 11)
    return [(short**2, 0.1 / np.sqrt(short)), (long**2, 3 / long**2)]


def _after(gap_rate: float, elns_rate: float = 0.5) -> list[float]:
    """The scenarios and the gap that go with a quarter of the error in ELNS."""
    more = 4 ** (1 / elns_rate)
    return [10_000 * more, 0.008 / more**gap_rate]


def _blend_cost(distance: float, halved: float = 2) -> float:
    """The bound of exercise 7, with this `distance` in the third term."""
    k = 10_000
    epsilon = 1e-6
    mu = 2000
    plan_terms = 0.3**2 / (epsilon * k) + epsilon * 6000**2
    price_terms = distance**2 / (mu * k) + mu * 0.06**2
    return (plan_terms + price_terms) / halved


def _primal_dual(
    study: Study, start: Plan, batches: list[Scenarios], epsilon: float, mu: float
) -> Answers:
    decay = _decay(len(batches))
    half = len(batches) // 2

    def path(decays: Array, mistake: str = "") -> Array:
        """A row (p0, g, ν) for the start, and one after each step."""
        plans = [start]
        for batch, size in zip(batches, decays, strict=True):
            old = plans[-1]
            new = sa_step(study, old, batch, size * epsilon, size * mu)
            if mistake == "new nu":
                new = sa_step(study, replace(old, nu=new.nu), batch, size * epsilon, 0)
            elif mistake == "no maximum":
                g = old.g - size * epsilon * subgradient(study, old, batch).g
                new = replace(new, g=np.maximum(g, 0))
            plans.append(new)
        return np.array([[plan.p0, *plan.g, plan.price()] for plan in plans])

    def average(rows: Array) -> Array:
        return np.average(rows[-half:], axis=0, weights=decay[half:])

    right = path(decay)
    return {
        CORRECT: average(right),
        "That is the last iterate. Return the average.": right[-1],
        "Weigh each iterate by its 1/√k.": right[-half:].mean(0),
        "Average the plans after each step, not before it.": average(right[:-1]),
        "Divide both steps by √k.": average(path(np.ones(len(decay)))),
        "All slopes come from the old point, before ν moves.": average(path(decay, "new nu")),
        "Keep each generator below its g_max.": average(path(decay, "no maximum")),
    }


def _networks() -> Trials:
    """Congestion, with a unit so small that it runs at its maximum; then a sale, and slack."""
    congested = load_study("congested")
    paper = load_study("paper", elns_limit=2)
    small = replace(congested.microgrid, g_max=np.array([0.12, 1, 1, 1]))
    congested = replace(congested, microgrid=small)

    def trial(study: Study, start: Plan, steps: int) -> tuple:
        batches = list(study.sample(steps * 16, seed=steps).chunks(16))
        return study, start, batches, 4e-5, 8000  # the last two are ε and μ

    return [
        trial(congested, Plan(0.5, [0.05, 0.02, 0, 0], nu=9000), steps=4),
        trial(paper, Plan(-0.9, [0.02, 0.5, 0.5, 0.5], nu=2000), steps=6),
    ]


EXERCISES = {
    1: _saddle,
    2: lambda: {
        CORRECT: _one_step(),
        "You moved p0 up the slope. When λ is above β, buy more.": _one_step(descent=-1),
        "Your λ leaves out ν. Each unit shed costs ν as well.": _one_step(0),
        "Your λ uses the new ν. Both slopes come from the old point.": _one_step(None),
    },
    3: Exercise(_step_g, _batches),
    4: Exercise(_last_half, _runs),
    5: lambda: {
        CORRECT: "lower mu",
        "A ν that swings from 0 to several times its average is not short of speed.": "raise mu",
        "With constant steps the swings never shrink, so their bias does not average out.": (
            "run longer"
        ),
    },
    6: lambda: {
        CORRECT: _after(1),
        "The error in ELNS falls as 1/√k, not as 1/k.": _after(1, elns_rate=1),
        "1/√k is the guarantee for the gap. On our smooth bus it fell faster.": _after(0.5),
    },
    7: lambda: {
        CORRECT: _blend_cost(8000),
        "That is B, with the distance from ν¹ to ν*. Measure from 0 instead.": _blend_cost(6000),
        "You left out the term in ν¹, which vanishes only if ν starts at 0.": _blend_cost(0),
        "Each term has a 2 in its denominator.": _blend_cost(8000, halved=1),
    },
    8: Exercise(_primal_dual, _networks, rtol=1e-4),
}
