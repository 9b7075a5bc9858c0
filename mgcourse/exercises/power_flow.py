"""Checks for the chapter on DC power flow."""

import numpy as np

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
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
    """A row of A has +1 where its line starts, and -1 where it ends. Buses count from 1."""
    return [Line(1 + row.argmax(), 1 + row.argmin(), 1 / b[k]) for k, row in enumerate(A)]


def _ptdf(A: Array, b: Array) -> Array:
    return make_case(np.zeros(A.shape[1]), _lines(A, b)).network.ptdf()


def _networks() -> Trials:
    ieee14, _ = _ieee14()
    return [(net.incidence.toarray(), net.susceptance) for net in (_triangle(0.2), ieee14)]


def _shift_factors(A: Array, b: Array) -> Answers:
    H = _ptdf(A, b)
    return {
        CORRECT: H,
        "The reference bus's column of zeros is missing.": H[:, 1:],
        "You treated b as reactances. They are already 1/x.": _ptdf(A, 1 / b),
        "These are angle differences. Multiply by diag(b) to get flows.": H / b[:, None],
    }


def _relief(index: int | None) -> float:
    """The generation at a bus's `index` that relieves line 1→2; for None, the overload itself."""
    network, d = _ieee14()
    excess = network.flows(0.4 * d - d)[0] - 0.6
    return excess if index is None else -excess / network.ptdf()[0, index]


def _overloaded(H: Array, p: Array, f_max: float) -> Answers:
    flows = p @ H.T
    over = abs(flows) > f_max
    by_row = over.any(axis=1)
    by_line = over.mean(0)
    forwards = (flows > f_max).any(axis=1).mean()
    return {
        CORRECT: by_row.mean(),
        "You missed the overloads in the negative direction. Take the absolute value.": forwards,
        "You averaged over the lines too. One overloaded line is enough for a row to count.": (
            over.mean()
        ),
        "That is the worst line's chance. Other lines fail in other rows.": by_line.max(),
        "You added the lines' chances, so some rows count twice.": by_line.sum(),
        "Lines do not fail independently. Count the rows.": 1 - (1 - by_line).prod(),
        "That is a count. Divide it by the number of rows.": by_row.sum(),
    }


def _injections() -> Trials:
    """Equal swings at all buses, so that no one line is the first to fail in every row."""
    network, _ = _ieee14()
    p = np.random.default_rng(0).uniform(-0.3, 0.3, (200, network.buses))
    return [(network.ptdf(), p, f_max) for f_max in (0.3, 0.45)]


def _outages() -> Trials:
    net, d = _ieee14()
    return [(net.ptdf(), net.flows(-d), k, net.from_bus[k], net.to_bus[k]) for k in (2, 6, 9)]


def _after_outage(H: Array, f: Array, k: int, m: int, n: int) -> Answers:
    net, d = _ieee14()
    kept = np.arange(net.lines) != k
    H_after = _ptdf(net.incidence.toarray()[kept], net.susceptance[kept])
    t = H[:, m] - H[:, n]
    return {
        CORRECT: np.insert(H_after @ -d, k, 0),
        "Set the failed line's flow to zero.": f + t * f[k] / (1 - t[k]),
        "You left out the divisor 1 - t[k].": np.where(kept, f + t * f[k], 0),
        "You swapped the two columns.": np.where(kept, f - t * f[k] / (1 + t[k]), 0),
    }


def _markets() -> Trials:
    """A line is full forwards in the first, and backwards in the second, which exports."""
    net, d = _ieee14()
    fleet = np.array([[1, 1.4, 2000, 2500], [2, 0.6, 3500, 500], [5, 1, 4000, 800]], dtype=float)
    A = net.incidence.toarray()
    b = net.susceptance
    return [(A, b, d, 0.6, 3000, fleet), (A, b, 0.3 * d, 0.5, 6000, fleet)]


def _opf(A: Array, b: Array, d: Array, f_max: float, beta: float, fleet: Array) -> Answers:
    generators = [
        Generator(1 + int(index), most, linear, square) for index, most, linear, square in fleet
    ]
    indices = fleet[:, 0].astype(int)
    case = make_case(d, _lines(A, b), generators)
    H = _ptdf(A, b)

    def solved(rating: float) -> tuple:
        certain = load_study(
            case,
            units="MW",
            line_limit=rating,
            day_ahead=beta,
            buy=2 * beta,
            sell=0,
            wind_penetration=0,
            demand_spread=0,
            redispatch_share=0,
        )
        plan = plan_mean(certain)
        flows = H[:, indices] @ plan.g - H @ d
        return plan.p0, plan.g, flows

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
    2: Exercise(_shift_factors, _networks),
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
