"""The command `series`."""

import argparse
from typing import Any

import mgtutor as mg
from mgtutor.base.errors import InputError
from mgtutor.cli.common import add_command, key_and_text
from mgtutor.cli.output import report, warn

_OPTIONS = {
    "timezone": ("ZONE", "such as Europe/Berlin or UTC+01:00, if the file does not state it"),
    "time_column": ("NAME", "the column that tells the time, where several do"),
    "stamps": ("start|end|inside", "what a stamp marks in its interval"),
    "date_order": ("dmy|mdy|ymd", "the order of day, month and year"),
    "decimal": (".|,", "the decimal mark"),
    "missing": ("TEXT", "a further mark for a missing value, such as -999"),
    "repeats": ("first|last|mean", "what to keep of rows with the same stamp"),
    "clock_change": ("drop", "leave out rows at a clock change that cannot be placed"),
    "sheet": ("NAME", "a workbook's sheet"),
    "encoding": ("NAME", "a text file's encoding, such as cp1250"),
}


def register(commands: Any) -> None:
    """Add the command."""
    parser = add_command(
        commands,
        "series",
        _series,
        "read a time series from a download, and report its span and gaps",
        """mgtutor series load.csv --column "grid load" --timezone Europe/Berlin
        mgtutor series prices.xlsx --column price --where Area=DK1 --plot prices.png""",
        plot="the series and its gaps",
    )
    parser.add_argument("file", metavar="FILE", help="CSV, TSV or xlsx, up to 200 MB")
    parser.add_argument(
        "--column", required=True, metavar="NAME", help="its name, or a unique part of it"
    )
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        type=key_and_text,
        metavar="COLUMN=VALUE",
        help="keep only these rows of a long table; may be repeated",
    )
    for name, (metavar, text) in _OPTIONS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
    parser.add_argument("--year", type=int, help="the year in which to set a typical year")


def _series(args: argparse.Namespace) -> None:
    where = dict(args.where)
    if len(where) < len(set(args.where)):
        raise InputError("--where gives one column two values. Read one series at a time.")
    options = {name: getattr(args, name) for name in [*_OPTIONS, "year"]}
    series = mg.read_series(args.file, args.column, where=where, **options)
    gaps = [{"start": f"{start}+00:00", "end": f"{end}+00:00"} for start, end in series.gaps]
    if gaps and args.json:
        warn(f"gaps in the series: {len(gaps):,}, the first from {gaps[0]['start']}.")
    step_seconds = series.step.astype("timedelta64[s]").astype(float)
    data = {
        "column": series.name,
        "rows": len(series.values),
        "missing": series.missing,
        "mean": series.mean,
        "start": f"{series.stamps[0]}+00:00",
        "end": f"{series.stamps[-1]}+00:00",
        "step_minutes": step_seconds / 60,
        "gaps": gaps,
        "reading": series.reading,
        "notes": series.notes,
    }
    report(args, data, [series], figure=lambda teach: teach.plot_series(series))
