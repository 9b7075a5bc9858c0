"""Checks for the chapter on DC power flow."""

import numpy as np

from mgcourse.checks import CORRECT, Exercise
from mgtutor.base.arrays import Array
from mgtutor.baselines import plan_mean
from mgtutor.cases.build import Generator, Line, make_case
from mgtutor.cases.load import load_case
from mgtutor.network import Network
from mgtutor.site.studies.load import load_study


def _triangle(reactance: float) -> Network:
    lines = [Line(1, 2, 0.1), Line(2, 3, 0.1), Line(1, 3, reactance)]
    return make_case([0, 0, 90], lines).network.in_units_of(100)


def _ieee14() -> tuple[Network, Array]:
    case = load_case("ieee14")
    return case.network.in_units_of(case.base_mva), case.load / case.base_mva


def _flows(reactance: float) -> Array:
    return _triangle(reactance).flows([0, 0.3, -0.9])


def _lines(A: Array, b: Array) -> list[Line]:
    return [Line(1 + row.argmax(), 1 + row.argmin(), x) for row, x in zip(A, 1 / b, strict=True)]


def _ptdf(A: Array, b: Array) -> Array:
    return make_case(np.zeros(A.shape[1]), _lines(A, b)).network.ptdf()


def _networks() -> list[tuple[Array, Array]]:
    return [(net.incidence.toarray(), net.susceptance) for net in (_triangle(0.2), _ieee14()[0])]


def _relief(index: int | None) -> float:
    """The generation at a bus's `index` that relieves line 1→2; for None, the overload itself."""
    network, d = _ieee14()
    excess = network.flows(0.4 * d - d)[0] - 0.6
    return excess if index is None else -excess / network.ptdf()[0, index]


def _overloaded(H: Array, p: Array, f_max: float) -> dict[str, object]:
    over = abs(p @ H.T) > f_max
    forwards = (p @ H.T > f_max).any(axis=1).mean()
    return {
        CORRECT: over.any(axis=1).mean(),
        "You missed the overloads in the negative direction. Take the absolute value.": forwards,
        "You averaged over the lines too. One overloaded line is enough for a row to count.": (
            over.mean()
        ),
        "That is the worst line's chance. Other lines fail in other rows.": over.mean(0).max(),
        "You added the lines' chances, so some rows count twice.": over.mean(0).sum(),
        "Lines do not fail independently. Count the rows.": 1 - (1 - over.mean(0)).prod(),
        "That is a count. Divide it by the number of rows.": over.any(axis=1).sum(),
    }


def _injections() -> list[tuple[Array, Array, float]]:
    """Equal swings at all buses, so that no one line is the first to fail in every row."""
    network, _ = _ieee14()
    p = np.random.default_rng(0).uniform(-0.3, 0.3, (200, network.buses))
    return [(network.ptdf(), p, f_max) for f_max in (0.3, 0.45)]


def _outages() -> list[tuple[Array, Array, int, int, int]]:
    net, d = _ieee14()
    return [(net.ptdf(), net.flows(-d), k, net.from_bus[k], net.to_bus[k]) for k in (2, 6, 9)]


def _after_outage(H: Array, f: Array, k: int, m: int, n: int) -> dict[str, object]:
    net, d = _ieee14()
    kept = np.arange(net.lines) != k
    new = np.insert(_ptdf(net.incidence.toarray()[kept], net.susceptance[kept]) @ -d, k, 0)
    t = H[:, m] - H[:, n]
    return {
        CORRECT: new,
        "Set the failed line's flow to zero.": f + t * f[k] / (1 - t[k]),
        "You left out the divisor 1 - t[k].": kept * (f + t * f[k]),
        "You swapped the two columns.": kept * (f - t * f[k] / (1 + t[k])),
    }


def _markets() -> list[tuple[Array, Array, Array, float, float, Array]]:
    """A line is full forwards in the first, and backwards in the second, which exports."""
    net, d = _ieee14()
    fleet = np.array([[1, 1.4, 2000, 2500], [2, 0.6, 3500, 500], [5, 1, 4000, 800]], dtype=float)
    lines = net.incidence.toarray(), net.susceptance
    return [(*lines, d, 0.6, 3000, fleet), (*lines, 0.3 * d, 0.5, 6000, fleet)]


def _opf(A: Array, b: Array, d: Array, f_max: float, beta: float, fleet: Array) -> dict:
    generators = [Generator(1 + int(index), *data) for index, *data in fleet]
    case = make_case(d, _lines(A, b), generators)
    H = _ptdf(A, b)
    market = {"day_ahead": beta, "buy": 2 * beta, "sell": 0}
    certain = {"wind_penetration": 0, "demand_spread": 0, "redispatch_share": 0}

    def solved(rating: float) -> tuple[float, Array, Array]:
        plan = plan_mean(load_study(case, units="MW", line_limit=rating, **market, **certain))
        return plan.p0, plan.g, H[:, fleet[:, 0].astype(int)] @ plan.g - H @ d

    p0, g, f = solved(f_max)
    return {
        CORRECT: (p0, g, f),
        "Your dispatch ignores the ratings.": solved(np.inf),
        "Your flows have the opposite sign. A row of A has +1 where its line starts.": (p0, g, -f),
    }


EXERCISES = {
    1: lambda: {
        CORRECT: _flows(0.2),
        "Your flows have the opposite sign. Power runs from the larger angle to the smaller, "
        "and a load is a negative injection.": -_flows(0.2),
        "These are the flows with the old reactance of 0.1.": _flows(0.1),
        "You doubled the susceptance. Doubling the reactance halves it.": _flows(0.05),
    },
    2: Exercise(
        lambda A, b: {
            CORRECT: _ptdf(A, b),
            "The reference bus's column of zeros is missing.": _ptdf(A, b)[:, 1:],
            "You treated b as reactances. They are already 1/x.": _ptdf(A, 1 / b),
            "These are angle differences. Multiply by diag(b) to get flows.": _ptdf(A, b)
            / b[:, None],
        },
        trials=_networks,
    ),
    3: Exercise(
        lambda: {
            CORRECT: _relief(2),
            "That is the overload itself. Only part of each unit from bus 3 acts on the line, "
            "and H says how much.": _relief(None),
            "You used the column of bus 4. Bus 3 is at index 2.": _relief(3),
        },
        rtol=1e-2,  # The worked solution gives two digits.
    ),
    4: Exercise(_overloaded, _injections, rtol=1e-6),
    5: lambda: {
        CORRECT: "rises",
        "Less reactance makes a line an easier path. Where does the power go?": "falls",
        "The total stays at 0.9, but the reactances decide how it divides.": "stays",
    },
    6: Exercise(_after_outage, _outages),
    7: Exercise(_opf, _markets, atol=2e-3),
}
