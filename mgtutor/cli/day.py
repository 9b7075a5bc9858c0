"""`solve` and `compare` on a day."""

import argparse
import math
from dataclasses import replace

import mgtutor as mg
from mgtutor.analysis.days.comparison import days_by_method
from mgtutor.analysis.days.evaluation import Sample
from mgtutor.base.errors import InputError
from mgtutor.base.tables import number, short
from mgtutor.cli.common import accuracy
from mgtutor.cli.output import progress_bar, report, report_result, warn
from mgtutor.cli.planning import COMPARED_PLANS, RETAIL_NOTE, about_plan
from mgtutor.day.model import Day
from mgtutor.day.results import DaySolution
from mgtutor.results.assessment import period, verdict


def solve(args: argparse.Namespace, day: Day) -> None:
    """Plan the day, judge the policy, and report both with the price of stored energy."""
    size = Sample.of(day, args.scenarios, args.seed).size
    solution = _solution(args, day)
    policy = solution.policy
    with progress_bar("judging", size, "days") as progress:
        result = mg.evaluate(day, policy, size, args.seed, progress=progress)

    microgrid = day.plant
    prices = policy.energy_prices() if day.battery.energy else None
    data = result.to_dict() | about_plan(microgrid, result, day, solution)
    data |= {
        "minutes": 60 * day.hours,
        "nu_half_width": solution.nu_half_width if solution.nu_half_width < math.inf else None,
        "least_elns": solution.least_elns.to_dict(),
        "energy_prices": None if prices is None else prices.to_dict(),
        "schedule": result.schedule.to_dict(),
    }

    eta = day.elns_limit
    judged = result.table()
    notes = [judged.note, f"ELNS against its limit of {short(eta)}: {verdict(result.elns, eta)}."]
    if solution.least_elns.mean:
        notes.append(f"The least that any policy can reach is {solution.least_elns}.")
    if policy.nu and solution.converged:
        cost = microgrid.units.money(number(policy.nu * day.duration * eta / 10, 2))
        notes.append(
            f"A limit a tenth tighter would cost at least {cost} {period(result.assumed)}."
        )
    if microgrid.retail and not microgrid.islanded:
        notes.append(RETAIL_NOTE)
    tables = [solution.table(), prices, replace(judged, note="\n".join(notes))]
    report(
        args,
        data,
        [table for table in tables if table is not None],
        figure=lambda teach: teach.plot_day(result),
        to_csv=result.schedule.to_csv,
        assumed=result.assumed,
    )


def compare(args: argparse.Namespace, day: Day) -> None:
    """Plan the day, and judge the policy beside its rivals."""
    sample = Sample.of(day, args.scenarios, args.seed, plans=COMPARED_PLANS)
    solution = _solution(args, day)
    with progress_bar("judging", sum(days_by_method(sample).values()), "days") as progress:
        result = mg.compare(
            day, args.seed, scenarios=args.scenarios, solution=solution, progress=progress
        )
    report_result(args, result, lambda teach: teach.plot_comparison(result))


def _solution(args: argparse.Namespace, day: Day) -> DaySolution:
    for flag in ("method", "sample", "cvar"):
        value = getattr(args, flag)
        if value not in (None, "sa"):
            raise InputError(
                f"--{flag} {value} has no meaning for a day yet: a day is solved by SA, under a "
                "limit on ELNS. Leave it out."
            )
    with progress_bar("planning", unit="days") as progress:
        solution = mg.solve_sa(day, args.seed, progress=progress, **accuracy(args))
    if not solution.converged:
        warn(f"sa did not converge. {solution.message}")
    return solution
