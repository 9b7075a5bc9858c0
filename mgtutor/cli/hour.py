"""`solve`, `compare` and `certify` on a study of one hour."""

import argparse
import math
from dataclasses import replace

import mgtutor as mg
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, number, short
from mgtutor.cli.common import ACCURACY
from mgtutor.cli.output import progress_bar, report, report_result, warn
from mgtutor.cli.planning import COMPARED_PLANS, RETAIL_NOTE, about_plan
from mgtutor.evaluation import sample_size
from mgtutor.microgrid import Plan
from mgtutor.results.assessment import verdict
from mgtutor.results.assumptions import labels, span
from mgtutor.results.solution import Solution
from mgtutor.study import Study

_FLAGS_OF_METHOD = {
    "sa": ACCURACY,
    "lshaped": ("gap", "sample"),
    "saa": ("sample",),
    "cvar": ("sample", "cvar"),
}
_ARGUMENT_OF_FLAG = {"sample": "scenarios", "cvar": "level"}  # where the two names differ
_FURTHER_STEPS = 3  # that `certify` reports beside its replications


def solve(args: argparse.Namespace, study: Study) -> None:
    """Plan the hour, judge the plan on fresh scenarios, and report both."""
    size = sample_size(study, args.scenarios, 1 if args.cvar is None else COMPARED_PLANS)
    solution = _solution(args, study)
    plan = solution.plan
    with progress_bar("judging", size) as progress:
        result = mg.evaluate(study, plan, size, args.seed, progress=progress)
    data = result.to_dict() | about_plan(study.microgrid, result, study, solution)
    data["nu_half_width"] = None if solution.nu_half_width == math.inf else solution.nu_half_width

    limited = result.elns
    subject = "ELNS"
    if args.cvar is not None:
        limited = mg.shedding_cvar(study, plan, args.cvar, size, args.seed)
        subject = f"The CVaR of shedding, {limited},"
        data["cvar"] = limited.to_dict()
    eta = study.elns_limit
    standing = f"{subject} against its limit of {short(eta)}: {verdict(limited, eta)}."
    planned = _plan_table(study, plan, solution.nu_in_words)
    judged = result.table()
    tables = [
        replace(planned, note=f"{planned.note}\n{solution.table().title}"),
        replace(judged, note=f"{judged.note}\n{standing}"),
    ]
    report(
        args,
        data,
        tables,
        figure=lambda teach: teach.plot_supply(study, plan, args.seed),
        assumed=result.assumed,
    )


def compare(args: argparse.Namespace, study: Study) -> None:
    """Plan the hour, and judge the plan beside its rivals."""
    size = sample_size(study, args.scenarios, COMPARED_PLANS)
    solution = _solution(args, study)
    with progress_bar("judging", size) as progress:
        result = mg.compare(study, args.seed, scenarios=size, solution=solution, progress=progress)
    report_result(args, result, lambda teach: teach.plot_comparison(result))


def certify(args: argparse.Namespace, study: Study) -> None:
    """Bound the optimal cost."""
    with progress_bar("certifying", args.replications + _FURTHER_STEPS, "steps") as progress:
        result = mg.certify(
            study,
            args.seed,
            replications=args.replications,
            scenarios=args.scenarios,
            progress=progress,
        )
    report(
        args,
        result.to_dict(),
        [_plan_table(study, result.plan, number(result.plan.nu)), result.table()],
        figure=lambda teach: teach.plot_certificate(result),
        assumed=result.assumed,
    )


def _solution(args: argparse.Namespace, study: Study) -> Solution:
    """The study's solution by the method that the flags choose."""
    method = args.method or "sa"
    if args.cvar is not None:
        if args.method not in (None, "saa"):
            raise InputError(
                "Only the extensive form limits the CVaR. Use --cvar with --method saa."
            )
        method = "cvar"
    options = {}
    for flag in (*ACCURACY, "sample", "cvar"):
        value = getattr(args, flag)
        if value is None:
            continue
        if flag not in _FLAGS_OF_METHOD[method]:
            name = flag.replace("_", "-")
            raise InputError(f"--{name} does not apply to the method {method}. Leave it out.")
        options[_ARGUMENT_OF_FLAG.get(flag, flag)] = value
    solver = getattr(mg, f"solve_{method}")
    with progress_bar("planning") as progress:
        if method in ("sa", "lshaped"):
            options["progress"] = progress
        solution = solver(study, args.seed, **options)
    if not solution.converged:
        warn(f"{solution.method} did not converge. {solution.message}")
    return solution


def _plan_table(study: Study, plan: Plan, nu: str) -> Table:
    microgrid = study.microgrid
    power = microgrid.power_unit
    price = microgrid.price_unit
    rows = [["p0, bought day-ahead", number(plan.p0), power]]
    first = microgrid.first_stage
    for i, name in enumerate(labels(microgrid, "generator") + first.other_names, 1):
        rows.append([f"{name} (at most {short(first.upper[i])})", number(plan.x[i]), power])
    rows.append(["nu, the price of reliability", nu, price])
    rows.append(["value of lost load, which nu adds to", span(microgrid.lost_load), price])

    if not plan.nu:
        note = "nu is 0 because the cheapest plan already keeps within the limit."
    elif plan.allowance:
        note = f"nu is charged only on what a scenario sheds above {number(plan.allowance)}."
    else:
        cost = microgrid.units.money(number(plan.price() * study.elns_limit / 10, 2))
        note = f"Tightening the ELNS limit by a tenth would cost about {cost} an hour."
    if microgrid.retail and not microgrid.islanded:
        note += f"\n{RETAIL_NOTE}"
    return Table(f"Day-ahead plan for {study.name}", ["decision", "value", "unit"], rows, note)
