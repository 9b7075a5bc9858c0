"""A day with a battery: whole commands, a simulated day beside MPC in cvxpy, and long horizons."""

import json
import time
import tomllib
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

import mgtutor as mg
from benchmarks.common import in_new_process, seconds
from mgtutor.base.tables import Table

ROUNDS = 3
DAYS = 4096
MPC_DAYS = 40
_FOLDER = Path(__file__).resolve().parents[2] / "shared/reference/sites"
REFERENCE = {x: str(_FOLDER / f"{x}.toml") for x in ("evening", "campus", "island")}
REFERENCE = REFERENCE if _FOLDER.is_dir() else {}  # only maintainers have them
SITES = REFERENCE | {"village": str(files("mgtutor.site.studies") / "village.toml")}


def run() -> Iterator[Table]:
    """Three tables."""
    yield _commands()
    yield _simulated_day()
    yield _horizons()


def _solve(source: str, *settings: str) -> tuple[float, float, dict[str, Any]]:
    start = time.perf_counter()
    _, peak, output = in_new_process("-m", "mgtutor", "solve", source, *settings, "--json")
    return time.perf_counter() - start, peak, json.loads(output)


def _commands() -> Table:
    sources = {"paper": "paper"} | SITES
    rounds = [{name: _solve(x) for name, x in sources.items()} for _ in range(ROUNDS)]
    best = {name: min((x[name] for x in rounds), key=lambda x: x[0]) for name in sources}
    rows = [
        [name, f"{wall:.1f} s", f"{wall / best['paper'][0]:.1f}x", f"{peak:.0f} MB"]
        + ["yes" if result["converged"] else "NO"]
        for name, (wall, peak, result) in best.items()
    ]
    header = ["study", "wall time", "ratio", "peak memory", "converged"]
    return Table(f"mgtutor solve: the best of {ROUNDS} rounds", header, rows)


class CvxpyMpc:
    """MPC on one bus with one generator: a parametrised QP for each length of what is left."""

    def __init__(self, day: Any, plan: Any) -> None:
        self.day = day
        self.plan = plan
        self.problems = [self._problem(t) for t in range(len(day.steps))]

    def _problem(self, t: int) -> tuple[Any, ...]:
        m = self.day.plant
        b = self.day.battery
        h = self.day.hours
        n = len(self.day.steps) - t
        p0 = self.plan.p0[t:]
        g = self.plan.g[t:, 0]
        loads = len(m.bus_of("load"))
        demand = cp.Parameter((n, loads))
        data = cp.Parameter((4, n))
        start = cp.Parameter()
        wind = data[0]
        up = data[1]
        buy_price = data[2]
        sell_price = data[3]
        x = cp.Variable((7, n), nonneg=True)
        shed = cp.Variable((n, loads), nonneg=True)
        buy, sell, more, cut, dump, charge, discharge = (x[i] for i in range(7))
        level = start + h * cp.cumsum(b.one_way * charge - discharge / b.one_way)
        exchange = p0 + buy - sell
        unserved = cp.sum(shed, axis=1)
        supply = exchange + g + more + wind - cut - dump + discharge - charge + unserved
        rules = [supply == cp.sum(demand, axis=1), level >= 0, level <= b.energy, cut <= wind]
        rules += [exchange <= m.import_limit * up, exchange >= -m.export_limit * up]
        rules += [g + more <= m.g_max[0], x[5:] <= b.power, shed <= demand]
        cost = cp.multiply(buy_price, buy) - cp.multiply(sell_price, sell) + b.wear * discharge
        cost += m.redispatch_cost.linear[0] * more + m.curtailment_price * cut + m.dump_price * dump
        cost += shed @ (np.ones(loads) * m.lost_load + self.plan.nu)
        cost += m.shedding_penalty[0] * cp.sum(cp.square(shed), axis=1)
        problem = cp.Problem(cp.Minimize(h * cp.sum(cost) - b.final_value * level[-1]), rules)
        return problem, demand, data, start, cost[0], level[0]

    def run(self, days: Any) -> tuple[float, float]:
        """One day's cost with shedding charged at ν, and the CPU time that cvxpy took."""
        day = self.day
        model = self.day.distributions
        b = self.day.battery
        level = b.start
        errors = np.zeros(1)
        total = 0.0
        spent = 0.0
        for t, (problem, demand, data, start, cost, after) in enumerate(self.problems):
            errors = model.errors_seen(t, seen := days.steps[t], errors)
            later = range(t + 1, len(day.steps))
            x = mg.Scenarios.join(
                [seen, *(model.forecast(s, s - t, errors, seen.outage) for s in later)]
            )
            began = time.process_time()
            demand.value = x.demand
            start.value = level
            data.value = np.array([x.wind.sum(1), ~x.outage, x.buy_price, x.sell_price])
            problem.solve(cp.CLARABEL)
            spent += time.process_time() - began
            total += day.hours * (cost.value + day.steps[t].microgrid.day_ahead_cost(self.plan[t]))
            level = float(np.clip(after.value, 0, b.energy))
        return total + b.final_value * (b.start - level), spent


def _simulated_day() -> Table:
    rows = []
    for name, source in SITES.items():
        day = mg.load_study(source)
        policy = mg.solve_sa(day).policy
        days = day.sample(DAYS, seed=1)
        mpc = CvxpyMpc(day, plan := mg.plan_mpc(day, policy.nu))
        mpc.run(days[0])  # compiles every problem
        ours = theirs = np.inf
        for _ in range(ROUNDS):
            ours = min(ours, seconds(mg.simulate, day, policy, days) / DAYS)
            costs, spent = np.mean([mpc.run(days[i]) for i in range(MPC_DAYS)], 0)
            theirs = min(theirs, spent)
        own = mg.simulate(day, plan, days[:MPC_DAYS])
        charged = (own.cost + policy.nu * day.hours * own.shed.sum(1)).mean()
        times = f"{1e6 * ours:.1f} µs", f"{1e3 * theirs:.1f} ms", f"{theirs / ours:,.0f}x"
        rows.append([name, *times, f"{charged / costs - 1:+.3%}"])
    header = ["site", "the policy", "MPC in cvxpy", "ratio", "cost of plan_mpc against cvxpy's"]
    return Table("One simulated day", header, rows)


def _horizons() -> Table:
    """The same day in steps of six minutes. Its profiles are held for each hour."""
    rows = []
    for name in SITES.keys() & {"campus", "village"}:
        file = tomllib.loads(Path(SITES[name]).read_text(encoding="utf-8"))
        profiles = {"day_ahead": file["prices"]["day_ahead"]}
        profiles |= {f"{x['name']}.demand": x["demand"] for x in file["load"]}
        profiles |= {f"{x['name']}.forecast": x["forecast"] for x in file["renewable"]}
        finer = {key: np.repeat(x, 10).tolist() for key, x in profiles.items()}
        settings = [f"--set={k}={x}" for k, x in (finer | {"steps": 240, "minutes": 6}).items()]
        short, least, _ = _solve(SITES[name])
        long, most, result = _solve(SITES[name], *settings)
        times = f"{short:.1f} s", f"{long:.1f} s", f"{long / short:.1f}x"
        memory = f"{least:.0f} MB", f"{most:.0f} MB", f"{most / least:.1f}x"
        rows.append([name, *times, *memory, "yes" if result["converged"] else "NO"])
    header = ["site", "24 steps", "240 steps", "ratio", "24 steps", "240 steps", "ratio"]
    return Table("mgtutor solve on a longer horizon", [*header, "converged"], sorted(rows))
