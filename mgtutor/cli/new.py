"""The command `new`."""

import argparse
import os
from importlib.resources import files
from typing import Any

from mgreaders.files import replacing
from mgtutor.base.errors import InputError
from mgtutor.cli.common import add_command, output_file
from mgtutor.cli.output import show


def register(commands: Any) -> None:
    """Add the command."""
    summary = "write a short study file of a site, to edit"
    parser = add_command(commands, "new", _new, summary, "mgtutor new my_site.toml")
    parser.add_argument("file", metavar="FILE", type=output_file(".toml"), help="a new .toml file")
    parser.add_argument("--day", action="store_true", help="a day with a battery, and not one hour")


def _new(args: argparse.Namespace) -> None:
    if os.path.lexists(args.file):
        raise InputError(f"{args.file} exists, and is unchanged. Name a new file.")
    example = "village.toml" if args.day else "new.toml"
    with replacing(args.file) as scratch:
        scratch.write_bytes(files("mgtutor.site.studies").joinpath(example).read_bytes())
    done = f"Wrote {args.file}. Edit it, then run `mgtutor solve` on it."
    show(args, {"file": str(args.file)}, done)
