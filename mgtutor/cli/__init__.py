"""The command line. Each command imports what it needs when it runs, so that help is instant."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence

import mgtutor
from mgreaders.files import explain
from mgreaders.overwriting import reserving
from mgtutor.base.errors import CheckpointWarning, InputError, InputWarning, SolverError
from mgtutor.cli import course, flow, grading, new, series, solve, sweep
from mgtutor.cli.output import warn, warned

_COMMANDS = (new, solve, sweep, flow, series, course, grading)
_EXAMPLES = """examples:
  mgtutor solve campus         a site with a diesel, panels and a weak connection
  mgtutor solve village        a day with a battery
  mgtutor new my_site.toml     a site of your own, to edit and then solve
  mgtutor solve paper          the paper's study: a plan and its price of reliability
  mgtutor compare congested    that method beside three simpler ones
  mgtutor solve my_network.m   your own MATPOWER case
  mgtutor course my_course     the book's notebooks, to work in
  mgtutor solve --help         the options of one command"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. The exit status is 0, 2 for bad input, or 1 if a solver fails."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console's code page may lack ± or η
        sys.stdout.reconfigure(errors="replace")
    args = _parser().parse_args(arguments)
    try:
        _run(args)
    except (InputError, SolverError) as error:
        print(f"mgtutor: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("mgtutor: interrupted.", file=sys.stderr)
        return 130  # as shells report Ctrl-C
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mgtutor",
        description="Plan a microgrid's day ahead under uncertainty, and price its reliability.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"mgtutor {mgtutor.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        module.register(commands)
    return parser


def _run(args: argparse.Namespace) -> None:
    """Run the command with its outputs reserved, and with each warning on one line."""
    named = {"--csv": args.csv, "--plot": args.plot, "--output": args.output}
    outputs = {flag: path for flag, path in named.items() if path}
    categories = set()

    def show_warning(message: object, category: type, *_: object, **__: object) -> None:
        categories.add(category)
        warn(str(message))

    warned.clear()
    with reserving(outputs), warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show_warning
        try:
            args.run(args)
        except OSError as error:
            if error.filename is None:
                raise
            why = explain(error, "Check the name and the folder")
            raise InputError(f"{error.filename}: cannot be used {why}") from None
    if CheckpointWarning in categories:
        raise InputError("The checkpoint could not be written to the end. The results stand.")
