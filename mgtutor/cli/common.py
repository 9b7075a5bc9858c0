"""What the commands share: their options, and their ways of reporting."""

import argparse
import json
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mgtutor as mg
from mgreaders.files import replacing
from mgtutor.base.errors import InputError

if TYPE_CHECKING:
    from mgtutor.base.arrays import Progress
    from mgtutor.microgrid import Microgrid
    from mgtutor.results.assumptions import Assumptions
    from mgtutor.study import Study

Run = Callable[[argparse.Namespace], None]


def add_command(
    commands: Any, name: str, run: Run, summary: str, examples: str, *, plot: str = ""
) -> argparse.ArgumentParser:
    """A command with --json, and with --plot if `plot` says what that draws."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="examples:\n" + "\n".join(f"  {line.strip()}" for line in examples.splitlines()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would break when a later option shares it
    )
    parser.set_defaults(run=run, plot=None)
    parser.add_argument("--json", action="store_true", help="print one JSON object, not tables")
    if plot:
        file = output_file(".png", ".svg", ".pdf")
        parser.add_argument(
            "--plot", type=file, metavar="FILE", help=f"draw {plot} (png, svg, pdf)"
        )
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
            "--date", dest="set", action="append", type=lambda day: ("date", day), metavar="DAY",
            help="the day to plan from a site's history, as YYYY-MM-DD",
        )  # fmt: skip
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="fixes the draws (0)")


def add_accuracy(parser: argparse.ArgumentParser) -> None:
    """The options of a command that plans by SA and judges the plan."""
    add = parser.add_argument
    add("--scenarios", type=int, metavar="N", help="how many fresh scenarios or days judge a plan")
    add("--gap", type=float, metavar="SHARE", help="accuracy of the cost (0.001)")
    add("--elns-error", type=float, metavar="SHARE", help="accuracy of the ELNS (0.02)")
    add("--max-scenarios", type=int, metavar="N", help="when SA gives up")


def changes(args: argparse.Namespace) -> dict[str, Any]:
    """The study keys that --set changes, in their dotted form."""
    from mgtutor.site.studies.keys import FULL_KEYS, unknown

    for key, _ in args.set:
        if key not in FULL_KEYS and "." not in key:  # it might pass for an argument of a function
            raise InputError(f"{args.study}: {unknown(key)}")
    return {FULL_KEYS.get(key, key): parse_value(text) for key, text in args.set}


def study_from(args: argparse.Namespace) -> "Study":
    """The study that the arguments name."""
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
        if path.is_dir() or not path.parent.is_dir():
            raise argparse.ArgumentTypeError(f"{text} must be a file in a folder that exists")
        return path

    return check


@contextmanager
def progress_bar(
    label: str, total: int | None = None, unit: str = "scenarios"
) -> Iterator["Progress"]:
    """A bar on standard error. It appears only if the work lasts, and later still in a log."""
    from tqdm import tqdm

    wait, every = (1, 0.1) if sys.stderr.isatty() else (10, 10)
    scaled = total is None or total >= 10_000
    with tqdm(
        desc=label, total=total, unit=f" {unit}", unit_scale=scaled, leave=False,
        delay=wait, mininterval=every,
    ) as bar:  # fmt: skip
        yield bar.update


def about_plan(m: "Microgrid", result: Any, study: Any, solution: Any) -> dict[str, Any]:
    """What the JSON of `solve` says beside a plan and its measures."""
    return {
        "generators": list(result.assumed.generators),
        "generator_buses": m.network.bus_ids[m.generator_bus].tolist(),
        "elns_limit": study.elns_limit,
        "power_unit": m.power_unit,
        "method": solution.method,
        "converged": solution.converged,
    }


def warn(message: str) -> None:
    """Say something on standard error, where it cannot spoil --json."""
    print(f"mgtutor: warning: {message}", file=sys.stderr)


def report(
    args: argparse.Namespace,
    data: dict[str, Any],
    *tables: object,
    figure: Callable[[Any], Any] | None = None,
    assumed: "Assumptions | None" = None,
) -> None:
    """Save the plot if one was asked for, and print `data` or `tables`, after what was `assumed`.

    `figure` is given the module `mgcourse`, which is imported only then.
    """
    if args.plot and figure:
        import matplotlib

        matplotlib.use("Agg")
        from mgtutor import teach

        teach.use_style()
        with replacing(args.plot) as scratch:
            figure(teach).savefig(scratch, dpi=150)
    if assumed:
        data = {"assumed": assumed.to_dict()} | data
        tables = (assumed, *tables)
    print(json.dumps(data, allow_nan=False) if args.json else "\n\n".join(map(repr, tables)))


def report_result(args: argparse.Namespace, result: Any, figure: Callable[[Any], Any]) -> None:
    """`report` for a result that is one table."""
    report(args, result.to_dict(), result.table(), figure=figure, assumed=result.assumed)
