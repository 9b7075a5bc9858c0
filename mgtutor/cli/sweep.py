"""The commands that run many jobs: `sweep` and `backtest`."""

import argparse
import re
import sys
from typing import Any

import mgtutor as mg
from mgtutor.base.errors import InputError, SolverError
from mgtutor.cli import common
from mgtutor.cli.output import progress_bar, report_result, warn
from mgtutor.cli.workers import add_workers, job_options

# Text in quotes, where a value may start, or else any one character.
_TOKEN = re.compile(r"""(?<![^\s,])(?:"[^"]*"|'[^']*')|.""", re.DOTALL)


def register(commands: Any) -> None:
    """Add the two commands."""
    parser = common.add_command(
        commands,
        "sweep",
        _sweep,
        "compare the methods over several values of one study key",
        """mgtutor sweep paper --over wind_penetration=0.2,0.5,0.8 --plot wind.png
        mgtutor sweep campus --over diesel.maximum=300,400,600
        mgtutor sweep village --over battery.energy=180,360,720
        mgtutor sweep congested --over elns_limit=0.005,0.01 --replications 5 --csv eta.csv
        mgtutor sweep paper --over "buy=[4000,8000],[5000,9000]" --workers 2""",
        plot="cost, ELNS and nu against the value",
        csv="every run's results",
    )
    common.add_study(parser, dated=True)
    add = parser.add_argument
    add(
        "--over",
        required=True,
        action="append",
        type=common.key_and_text,
        metavar="KEY=V1,V2,...",
        help="the key to sweep, and its values",
    )
    add("--replications", type=int, default=1, metavar="N", help="runs at each value (1)")
    common.add_accuracy(parser)
    add_workers(parser)

    parser = common.add_command(
        commands,
        "backtest",
        _backtest,
        "replay past days, and settle each plan against what happened",
        """mgtutor backtest market.toml --start 2024-10-21 --end 2024-10-27
        mgtutor backtest market.toml --start 2024-03-01 --end 2024-12-31 --csv hours.csv
        mgtutor backtest my_site.toml --start 2024-06-01 --end 2024-08-31 --plot summer.png""",
        plot="running totals of cost and energy not served",
        csv="a row for each step",
    )
    common.add_study(parser)
    add = parser.add_argument
    add("--start", required=True, metavar="DATE", help="the first day, as YYYY-MM-DD in local time")
    add("--end", required=True, metavar="DATE", help="the last day, which is included")
    add_workers(parser)


def split_values(text: str) -> list[Any]:
    """The values between those commas that lie outside brackets and quotes.

    >>> split_values('[4000,8000], 5000, "a,b.m"')
    [[4000, 8000], 5000, 'a,b.m']
    """
    items = [""]
    depth = 0
    for token in _TOKEN.findall(text):
        if token in ("[", "{"):
            depth += 1
        if token in ("]", "}"):
            depth -= 1
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    if len(items) > 1 and not items[-1].strip():
        items.pop()
    if depth or not all(item.strip() for item in items):
        fault = "a bracket without its partner" if depth else "an empty value"
        raise InputError(f"--over has {fault} in {text!r:.80}. Write it as KEY=V1,V2,V3.")
    return [common.parse_value(item.strip()) for item in items]


def _sweep(args: argparse.Namespace) -> None:
    from mgtutor.analysis.sweep_result import spell

    if len(args.over) > 1:
        raise InputError("A sweep varies one key. Give --over once, and fix others with --set.")
    key, text = args.over[0]
    values = split_values(text)
    changes = common.changes(args)
    runs = len(values) * args.replications
    with job_options(args) as where, progress_bar("sweeping", runs, "runs") as progress:
        result = mg.sweep(
            args.study,
            key,
            values,
            replications=args.replications,
            seed=args.seed,
            scenarios=args.scenarios,
            progress=progress,
            **common.accuracy(args),
            **where,
            **changes,
        )

    if result.reused:
        print(f"mgtutor: reused {result.reused:,} of {runs:,} runs.", file=sys.stderr)
    for point in result:
        if point.status != "converged":
            warn(f"{key} = {spell(point.value)}, {point.status}: {point.message}")
    report_result(args, result, lambda teach: teach.plot_sweep(result))
    if any(point.status == "failed" for point in result):
        raise SolverError("A solver failed at some values. The results at the others stand.")


def _backtest(args: argparse.Namespace) -> None:
    from mgtutor.site.replay.backtests import period

    first, last = period(args.start, args.end)
    changes = common.changes(args)
    hours = 24 * ((last - first).days + 1)
    with job_options(args) as where, progress_bar("replaying", hours, "hours") as progress:
        result = mg.backtest(
            args.study, first, last, seed=args.seed, progress=progress, **where, **changes
        )
    if result.reused:
        print(f"mgtutor: reused {result.reused:,} hours.", file=sys.stderr)
    report_result(args, result, lambda teach: teach.plot_backtest(result))
