"""Small random sites whose only uncertainty is an outage, and their exact scenario trees."""

import itertools
import warnings
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest

import mgtutor as mg

PTDF = np.array([0, -1 / 3, -2 / 3])  # of the line from bus 1 to bus 3, in an even triangle


class Tree:
    """A site as plain numbers. `solve` shares no code with the package."""

    def __init__(self, seed, buses=1, steps=6, chance=0.1):
        u = (rng := np.random.default_rng(seed)).uniform
        self.steps, self.chance, self.buses = steps, chance, buses
        self.h, self.mend = rng.choice([0.5, 1.0]), u(0.3, 0.8)
        self.demand, self.wind = u(40, 160, (2, steps)) * [[1], [0.4]], u(0, 130, steps)
        self.lost_load, self.v = u(0.1, 1.5, 2) * [1, 4], 10 ** u(-3.3, -2)
        self.beta, self.up, self.down = u(0.05, 0.4, steps), u(0.02, 0.15), u(0.01, 0.05)
        self.imports, self.exports, self.rating = u(110, 220), u(10, 80), u(55, 80)
        self.most, self.cost, self.late = u(20, 70), u(0.2, 0.35), u(0.36, 0.6)
        self.energy, self.power = u(80, 400) * self.h, u(40, 150)
        self.efficiency, self.wear = u(0.75, 1), u(0, 0.04)
        self.start, self.final = self.energy * u(0, 1), u(0.05, 0.25)
        # The buses of the two loads, the diesel, the panels and the battery.
        self.at = [2, 1, *rng.integers(0, 3, 2), 2] if buses == 3 else [0] * 5

    def day(self, eta, **changes):
        bus = [int(x) + 1 for x in self.at]
        devices = [
            *(
                mg.Load(f"load {i}", self.demand[i], lost_load=self.lost_load[i], bus=bus[i])
                for i in (0, 1)
            ),
            mg.Genset("diesel", self.most, self.cost, redispatch=self.late, bus=bus[2]),
            mg.Renewable("panels", forecast=self.wind, capacity=150, spread=0, bus=bus[3]),
            mg.Battery(
                "battery", self.energy, self.power, efficiency=self.efficiency, wear=self.wear,
                start=self.start, final_value=self.final, bus=bus[4],
            ),
        ]  # fmt: skip
        settings = {
            "steps": self.steps, "minutes": 60 * self.h, "units": "kW", "elns_limit": eta,
            "import_limit": self.imports, "export_limit": self.exports,
            "outage_chance": self.chance, "outage_hours": self.h / self.mend,
            "day_ahead": self.beta, "buy": {"markup": self.up}, "sell": {"markup": -self.down},
            "shedding": self.v, "curtailment": 0, "dump": 0, "demand_spread": 0,
        }  # fmt: skip
        if self.buses == 3:
            lines = [(1, 2, 0.1), (2, 3, 0.1), (1, 3, 0.1, self.rating / 1000)]
            settings["case"] = mg.make_case([0, 0, 0], lines)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mg.InputWarning)
            return mg.load_study(mg.Site(devices, **settings), **changes)

    def paths(self, steps):
        """Every history of the connection over so many steps, and its chance."""
        down = np.array([*itertools.product([0, 1][: 1 + (self.chance > 0)], repeat=steps)])
        fail = self.mend * self.chance / (1 - self.chance)
        moves = np.array([[1 - fail, fail], [self.mend, 1 - self.mend]])
        first = np.where(down[:, 0], self.chance, 1 - self.chance)
        return down, first * moves[down[:, :-1], down[:, 1:]].prod(1)

    def days(self):
        """All the leaves as days, each weighted by its chance."""
        down, chance = self.paths(self.steps)
        rows = np.ones((len(down), 1))
        steps = [
            mg.Scenarios(rows * d, rows * w, beta + self.up, beta - self.down, out)
            for d, w, beta, out in zip(self.demand.T, self.wind, self.beta, down.T, strict=True)
        ]
        return mg.Days(steps, chance * len(down))

    def solve(self, eta=None, nu=0.0):
        """The best policy: with a decision for each history, so that none sees the future."""
        p0, g = cp.Variable(self.steps), cp.Variable(self.steps, nonneg=True)
        rules = [p0 <= self.imports, p0 >= -self.exports]
        cost, elns, level, k = 0, 0, np.array([self.start]), self.efficiency**0.5
        for t, beta in enumerate(self.beta):
            down, chance = self.paths(t + 1)
            up, n = 1 - down[:, -1], len(down)
            x = [cp.Variable(n, nonneg=True) for _ in range(9)]
            buy, sell, more, cut, dump, charge, discharge, *shed = x
            level = level[np.arange(n) // (1 + (self.chance > 0))]
            level = level + self.h * (k * charge - discharge / k)
            exchange = p0[t] + buy - sell
            power = [*(shed[i] - self.demand[i, t] for i in (0, 1)), g[t] + more - dump]
            power += [self.wind[t] - cut, discharge - charge]
            rules += [exchange + sum(power) == 0, level >= 0, level <= self.energy]
            rules += [exchange <= self.imports * up, exchange >= -self.exports * up]
            rules += [g[t] + more <= self.most, cut <= self.wind[t]]
            rules += [charge <= self.power, discharge <= self.power]
            rules += [shed[i] <= self.demand[i, t] for i in (0, 1)]
            if self.buses == 3:
                flow = sum(PTDF[bus] * p for bus, p in zip(self.at, power, strict=True))
                rules += [cp.abs(flow) <= self.rating]
            late = (beta + self.up) * buy - (beta - self.down) * sell + self.late * more
            late += sum(self.lost_load[i] * shed[i] + self.v * shed[i] ** 2 for i in (0, 1))
            cost += self.h * (beta * p0[t] + self.cost * g[t])
            cost += self.h * chance @ (late + self.wear * discharge)
            elns += chance @ sum(shed) / self.steps
        cost += self.final * (self.start - chance @ level)
        hours, limit = self.steps * self.h, [] if eta is None else [elns <= eta]
        cp.Problem(cp.Minimize(cost + nu * hours * elns), rules + limit).solve(cp.CLARABEL)
        nu = limit[0].dual_value / hours if limit else nu
        return SimpleNamespace(cost=float(cost.value), elns=float(elns.value), nu=float(nu))

    def binding_limit(self):
        """An η between the least ELNS and that of the cheapest policy."""
        return max(0.6 * self.solve(nu=300).elns + 0.4 * self.solve().elns, 0.01) * 1.02


@pytest.fixture(scope="session")
def tree():
    return Tree
