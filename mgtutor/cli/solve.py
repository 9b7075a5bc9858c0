"""The commands that plan one study: `solve`, `compare` and `certify`."""

import argparse
from typing import Any

import mgtutor as mg
from mgtutor.base.errors import InputError
from mgtutor.cli import common


def register(commands: Any) -> None:
    """Add the three commands."""
    solve = common.add_command(
        commands,
        "solve",
        _solve,
        "find the day-ahead plan and the price of reliability",
        """mgtutor solve campus --set diesel.maximum=600 --plot supply.png
        mgtutor solve village --plot day.png --csv schedule.csv
        mgtutor solve my_site.toml --date 2024-10-21
        mgtutor solve congested --set elns_limit=0.005
        mgtutor solve my_network.m --set units=MW --json
        mgtutor solve congested --method lshaped
        mgtutor solve islanded --set elns_limit=0.1 --cvar 0.95""",
        plot="who supplies the load, and how often it is shed",
        csv="a day's schedule",
    )
    compare = common.add_command(
        commands,
        "compare",
        _compare,
        "judge that plan beside three simpler methods",
        """mgtutor compare congested
        mgtutor compare village --plot rivals.png
        mgtutor compare my_study.toml --plot methods.png""",
        plot="cost and ELNS by method",
        csv="a day's schedule",
    )
    for parser in (solve, compare):
        common.add_study(parser, dated=True)
        common.add_accuracy(parser)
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


def _solve(args: argparse.Namespace) -> None:
    study = common.study_from(args)
    _commands_for(args, study).solve(args, study)


def _compare(args: argparse.Namespace) -> None:
    study = common.study_from(args)
    _commands_for(args, study).compare(args, study)


def _certify(args: argparse.Namespace) -> None:
    from mgtutor.cli import hour

    hour.certify(args, common.study_from(args))


def _commands_for(args: argparse.Namespace, study: Any) -> Any:
    """The module `day` or `hour`, whichever has the commands for this study."""
    if isinstance(study, mg.Day):
        from mgtutor.cli import day

        return day
    if args.csv:
        raise InputError(
            f"--csv writes the schedule of a day, and {study.name} is one hour. Give it a "
            "[horizon], or use --json."
        )
    from mgtutor.cli import hour

    return hour
