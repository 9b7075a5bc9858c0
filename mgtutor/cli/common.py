"""The arguments that several commands share."""

import argparse
import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mgtutor as mg
from mgreaders.files import explain
from mgtutor.base.errors import InputError

Command = Callable[[argparse.Namespace], None]
ACCURACY = ("gap", "elns_error", "max_scenarios")
"""The flags that say when SA stops, as the arguments of `solve_sa` spell them."""


def add_command(
    commands: Any,
    name: str,
    run: Command,
    summary: str,
    examples: str,
    *,
    plot: str = "",
    csv: str = "",
) -> argparse.ArgumentParser:
    """A command with --json. It has --plot and --csv if `plot` and `csv` say what they hold."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="examples:\n" + "\n".join(f"  {line.strip()}" for line in examples.splitlines()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would break when a later option shares it
    )
    parser.set_defaults(run=run, plot=None, csv=None, output=None)
    add = parser.add_argument
    add("--json", action="store_true", help="print one JSON object, not tables")
    if plot:
        picture = output_file(".png", ".svg", ".pdf")
        add("--plot", type=picture, metavar="FILE", help=f"draw {plot} (png, svg, pdf)")
    if csv:
        add("--csv", type=output_file(".csv"), metavar="FILE", help=f"write {csv}")
    return parser


def add_study(parser: argparse.ArgumentParser, *, dated: bool = False) -> None:
    """The argument STUDY, with --set and --seed, and with --date if it may be `dated`."""
    parser.add_argument(
        "study",
        metavar="STUDY",
        help="a .toml study, a case, or campus, village, paper, congested or islanded",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=key_and_text,
        metavar="KEY=VALUE",
        help="change a key, such as elns_limit=2 or diesel.maximum=300; may be repeated",
    )
    if dated:
        parser.add_argument(
            "--date",
            dest="set",
            action="append",
            type=lambda day: ("date", day),
            metavar="DAY",
            help="the day to plan from a site's history, as YYYY-MM-DD",
        )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="fixes the draws (0)")


def add_accuracy(parser: argparse.ArgumentParser) -> None:
    """The options of a command that plans by SA and judges the plan."""
    add = parser.add_argument
    add("--scenarios", type=int, metavar="N", help="how many fresh scenarios or days judge a plan")
    add("--gap", type=float, metavar="SHARE", help="accuracy of the cost (0.001)")
    add("--elns-error", type=float, metavar="SHARE", help="accuracy of the ELNS (0.02)")
    add("--max-scenarios", type=int, metavar="N", help="when SA gives up")


def accuracy(args: argparse.Namespace) -> dict[str, Any]:
    """The values of the `ACCURACY` flags. One that was left out is None."""
    return {name: getattr(args, name) for name in ACCURACY}


def changes(args: argparse.Namespace) -> dict[str, Any]:
    """The study keys that --set changes, in their dotted form."""
    from mgtutor.site.studies.keys import FULL_KEYS
    from mgtutor.site.studies.spelling import unknown_key

    for key, _ in args.set:
        if key not in FULL_KEYS and "." not in key:  # it might pass for an argument of a function
            raise InputError(f"{args.study}: {unknown_key(key)}")
    return {FULL_KEYS.get(key, key): parse_value(text) for key, text in args.set}


def study_from(args: argparse.Namespace) -> Any:
    """The `Study` or the `Day` that the arguments name."""
    return mg.load_study(args.study, **changes(args))


def key_and_text(argument: str) -> tuple[str, str]:
    """The two sides of KEY=VALUE."""
    key, equals, text = argument.partition("=")
    if not equals or not key.strip():
        raise argparse.ArgumentTypeError(f"{argument!r} must have the form KEY=VALUE")
    return key.strip(), text.strip()


def parse_value(text: str) -> Any:
    """A value as a study file would spell it. Anything else stays text, so MW needs no quotes."""
    spelt = text.lower() if text.lower() in ("true", "false") else text
    try:
        return tomllib.loads(f"value = {spelt}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)  # .5 and 5. are not TOML
        except ValueError:
            return text


def output_file(*suffixes: str) -> Callable[[str], Path]:
    """An argument type that refuses, before any work is done, a file that cannot be written."""

    def check(text: str) -> Path:
        path = Path(text)
        if path.suffix.lower() not in suffixes:
            raise argparse.ArgumentTypeError(f"{text} must end in {' or '.join(suffixes)}")
        if os.path.isdir(path) or not os.path.isdir(path.parent):
            raise argparse.ArgumentTypeError(f"{text} must be a file in a folder that exists")
        try:
            path.lstat()  # only the file system knows how long a name may be
        except FileNotFoundError:
            pass
        except OSError as error:
            why = explain(error, "Choose another")
            raise argparse.ArgumentTypeError(f"{text} cannot be written {why}") from None
        return path

    return check
