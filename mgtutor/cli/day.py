"""`solve` and `compare` on a day."""

import argparse
from dataclasses import replace
from typing import Any

import mgtutor as mg
from mgtutor.analysis.days.comparison import days_by_method
from mgtutor.analysis.days.evaluation import Sample
from mgtutor.base.errors import InputError
from mgtutor.base.tables import number, short
from mgtutor.cli import common
from mgtutor.day.model import Day
from mgtutor.day.results import DaySolution
from mgtutor.results.assessment import period, verdict


def solve(args: argparse.Namespace, day: Day) -> None:
    """Plan the day, judge the policy, and report both with the price of stored energy."""
    n = Sample.of(day, args.scenarios, args.seed).size
    solution = _solution(args, day)
    with common.progress_bar("judging", n, "days") as progress:
        result = mg.evaluate(day, solution.policy, n, args.seed, progress=progress)
    m = day.steps[0].microgrid
    eta = day.elns_limit
    nu = solution.policy.nu
    prices = [solution.policy.energy_prices()] if day.battery.energy else []
    margin = solution.nu_half_width
    data: dict[str, Any] = result.to_dict() | common.about_plan(m, result, day, solution)
    data |= {
        "minutes": 60 * day.hours,
        "nu_half_width": margin if margin < float("inf") else None,
        "least_elns": solution.least_elns.to_dict(),
        "energy_prices": prices[0].to_dict() if prices else None,
        "schedule": result.schedule.to_dict(),
    }
    notes = [f"ELNS against its limit of {short(eta)}: {verdict(result.elns, eta)}."]
    if solution.least_elns.mean:
        notes += [f"The least that any policy can reach is {solution.least_elns}."]
    if nu and solution.converged:
        tenth = m.units.money(number(nu * day.duration * eta / 10, 2))
        notes += [f"A limit a tenth tighter would cost at least {tenth} {period(result.assumed)}."]
    if m.retail and not m.islanded:
        notes += ["p0 is 0 because it makes no difference: real time trades at the same price."]
    judged = replace(result.table(), note="\n".join([result.table().note, *notes]))
    if args.csv:
        result.schedule.to_csv(args.csv)
    common.report(
        args, data, solution.table(), *prices, judged,
        figure=lambda teach: teach.plot_day(result), assumed=result.assumed,
    )  # fmt: skip


def compare(args: argparse.Namespace, day: Day) -> None:
    """Plan the day, and judge the policy beside its rivals."""
    total = sum(days_by_method(Sample.of(day, args.scenarios, args.seed, plans=4)).values())
    options = {"scenarios": args.scenarios, "solution": _solution(args, day)}
    with common.progress_bar("judging", total, "days") as progress:
        result = mg.compare(day, args.seed, progress=progress, **options)
    if args.csv:
        result.to_csv(args.csv)
    common.report_result(args, result, lambda teach: teach.plot_comparison(result))


def _solution(args: argparse.Namespace, day: Day) -> DaySolution:
    for flag in ("method", "sample", "cvar"):
        if getattr(args, flag) not in (None, "sa"):
            raise InputError(
                f"--{flag} {getattr(args, flag)} has no meaning for a day yet: a day is solved by "
                "SA, under a limit on ELNS. Leave it out."
            )
    asked = {name: getattr(args, name) for name in ("gap", "elns_error", "max_scenarios")}
    with common.progress_bar("planning", unit="days") as progress:
        solution = mg.solve_sa(day, args.seed, progress=progress, **asked)
    if not solution.converged:
        common.warn(f"sa did not converge. {solution.message}")
    return solution
