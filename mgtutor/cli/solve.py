"""The commands that plan one study: `solve`, `compare` and `certify`."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import mgtutor as mg
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, number, short
from mgtutor.cli import common

if TYPE_CHECKING:
    from mgtutor.microgrid import Plan
    from mgtutor.results.solution import Solution
    from mgtutor.study import Study

# Each method's flags, and the argument of its function that each one sets.
_OPTIONS = {
    "sa": {"gap": "gap", "elns_error": "elns_error", "max_scenarios": "max_scenarios"},
    "lshaped": {"gap": "gap", "sample": "scenarios"},
    "saa": {"sample": "scenarios"},
    "cvar": {"sample": "scenarios", "cvar": "level"},
}


def register(commands: Any) -> None:
    """Add the three commands."""
    solve = common.add_command(
        commands,
        "solve",
        partial(_run, _solve, "solve"),
        "find the day-ahead plan and the price of reliability",
        """mgtutor solve campus --set diesel.maximum=600 --plot supply.png
        mgtutor solve village --plot day.png --csv schedule.csv
        mgtutor solve my_site.toml --date 2024-10-21
        mgtutor solve congested --set elns_limit=0.005
        mgtutor solve my_network.m --set units=MW --json
        mgtutor solve congested --method lshaped
        mgtutor solve islanded --set elns_limit=0.1 --cvar 0.95""",
        plot="who supplies the load, and how often it is shed",
    )
    compare = common.add_command(
        commands,
        "compare",
        partial(_run, _compare, "compare"),
        "judge that plan beside three simpler methods",
        """mgtutor compare congested
        mgtutor compare village --plot rivals.png
        mgtutor compare my_study.toml --plot methods.png""",
        plot="cost and ELNS by method",
    )
    for parser in (solve, compare):
        common.add_study(parser, dated=True)
        common.add_accuracy(parser)
        file = common.output_file(".csv")
        parser.add_argument("--csv", type=file, metavar="FILE", help="write a day's schedule")
    add = solve.add_argument
    add(
        "--method",
        choices=["sa", "saa", "lshaped"],
        help="stochastic approximation (the default), the extensive form, or cutting planes",
    )
    add("--sample", type=int, metavar="N", help="how many scenarios saa or lshaped plans on")
    add("--cvar", type=float, metavar="LEVEL", help="limit the CVaR of shedding, not its mean")
    compare.set_defaults(method=None, sample=None, cvar=None)

    parser = common.add_command(
        commands,
        "certify",
        _certify,
        "put confidence bounds on the optimal cost",
        """mgtutor certify congested
        mgtutor certify my_study.toml --replications 30 --json""",
        plot="the bounds and the replications",
    )
    common.add_study(parser)
    add = parser.add_argument
    add("--replications", type=int, default=12, metavar="N", help="independent samples (12)")
    add("--scenarios", type=int, metavar="N", help="the size of each sample")


def _run(hour: Callable[[argparse.Namespace, "Study"], None], name: str, args: Any) -> None:
    """Run the command for an `hour`, or the one of that `name` for a day."""
    if isinstance(study := common.study_from(args), mg.Day):
        from mgtutor.cli import day

        return getattr(day, name)(args, study)
    if args.csv:
        raise InputError(
            f"--csv writes the schedule of a day, and {study.name} is one hour. Give it a "
            "[horizon], or use --json."
        )
    return hour(args, study)


def _solve(args: argparse.Namespace, study: "Study") -> None:
    from mgtutor.results.assessment import verdict

    solution, n = _plan(args, study, plans=1 if args.cvar is None else 4)
    with common.progress_bar("judging", n) as progress:
        result = mg.evaluate(study, solution.plan, n, args.seed, progress=progress)
    data = result.to_dict() | common.about_plan(study.microgrid, result, study, solution)
    limited = "ELNS"
    value = result.elns
    if args.cvar is not None:
        value = mg.shedding_cvar(study, solution.plan, args.cvar, n, args.seed)
        limited = f"The CVaR of shedding, {value},"
        data["cvar"] = value.to_dict()
    eta = study.elns_limit
    standing = f"{limited} against its limit of {short(eta)}: {verdict(value, eta)}."
    plan = _plan_table(study, solution.plan)
    judged = result.table()
    common.report(
        args,
        data,
        replace(plan, note=f"{plan.note}\n{solution.table().title}"),
        replace(judged, note=f"{judged.note}\n{standing}"),
        figure=lambda teach: teach.plot_supply(study, solution.plan, args.seed),
        assumed=result.assumed,
    )


def _compare(args: argparse.Namespace, study: "Study") -> None:
    solution, n = _plan(args, study, plans=4)
    with common.progress_bar("judging", n) as progress:
        result = mg.compare(study, args.seed, scenarios=n, solution=solution, progress=progress)
    common.report_result(args, result, lambda teach: teach.plot_comparison(result))


def _plan(args: argparse.Namespace, study: "Study", plans: int) -> tuple["Solution", int]:
    """The study's solution, and how many scenarios will judge it."""
    from mgtutor.evaluation import sample_size

    n = sample_size(study, args.scenarios, plans)
    method = "cvar" if args.cvar is not None else args.method or "sa"
    if method == "cvar" and args.method not in (None, "saa"):
        raise InputError("Only the extensive form limits the CVaR. Use --cvar with --method saa.")
    options = {}
    for flag in dict.fromkeys(flag for flags in _OPTIONS.values() for flag in flags):
        if (value := getattr(args, flag)) is not None:
            if flag not in _OPTIONS[method]:
                name = flag.replace("_", "-")
                raise InputError(f"--{name} does not apply to the method {method}. Leave it out.")
            options[_OPTIONS[method][flag]] = value
    with common.progress_bar("planning") as progress:
        if method in ("sa", "lshaped"):
            options["progress"] = progress
        solution = getattr(mg, f"solve_{method}")(study, args.seed, **options)
    if not solution.converged:
        common.warn(f"{solution.method} did not converge. {solution.message}")
    return solution, n


def _plan_table(study: "Study", plan: "Plan") -> Table:
    from mgtutor.results.assumptions import labels, span

    m = study.microgrid
    rows = [["p0, bought day-ahead", number(plan.p0), m.power_unit]]
    for name, output, most in zip(labels(m, "generator"), plan.g, m.g_max, strict=True):
        rows.append([f"{name} (at most {short(most)})", number(output), m.power_unit])
    rows.append(["nu, the price of reliability", number(plan.nu), m.price_unit])
    rows.append(["value of lost load, which nu adds to", span(m.lost_load), m.price_unit])
    tenth = m.units.money(number(plan.price() * study.elns_limit / 10, 2))
    note = f"Tightening the ELNS limit by a tenth would cost about {tenth} an hour."
    if not plan.nu:
        note = "nu is 0 because the cheapest plan already keeps within the limit."
    elif plan.allowance:
        note = f"nu is charged only on what a scenario sheds above {number(plan.allowance)}."
    if m.retail and not m.islanded:
        note += "\np0 is 0 because it makes no difference: real time trades at the same price."
    return Table(f"Day-ahead plan for {study.name}", ["decision", "value", "unit"], rows, note)


def _certify(args: argparse.Namespace) -> None:
    study = common.study_from(args)
    sizes = {"replications": args.replications, "scenarios": args.scenarios}
    with common.progress_bar("certifying", args.replications + 3, "steps") as progress:
        result = mg.certify(study, args.seed, progress=progress, **sizes)
    common.report(
        args, result.to_dict(), _plan_table(study, result.plan), result.table(),
        figure=lambda teach: teach.plot_certificate(result), assumed=result.assumed,
    )  # fmt: skip
