"""What a command prints and saves: progress, warnings, its result and that result's files."""

import argparse
import io
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mgreaders.files import explain, replacing
from mgtutor.base.errors import InputError

if TYPE_CHECKING:
    from mgtutor.base.arrays import Progress
    from mgtutor.results.assumptions import Assumptions

Drawing = Callable[[Any], Any]
"""Makes a figure with the module `mgtutor.teach`, which is imported only if one is wanted."""

warned: set[str] = set()
"""The warnings that the running command has given."""


def warn(message: str) -> None:
    """Say something once on standard error, where it cannot spoil --json."""
    if message not in warned:
        print(f"mgtutor: warning: {message}", file=sys.stderr)
    warned.add(message)


@contextmanager
def progress_bar(
    label: str, total: int | None = None, unit: str = "scenarios"
) -> Iterator["Progress"]:
    """A bar on standard error. It appears only if the work lasts, and later still in a log."""
    from tqdm import tqdm

    in_terminal = sys.stderr.isatty()
    with tqdm(
        desc=label,
        total=total,
        unit=f" {unit}",
        unit_scale=total is None or total >= 10_000,  # 262k is easier to read than 262144
        leave=False,
        delay=1 if in_terminal else 10,  # seconds
        mininterval=0.1 if in_terminal else 10,
    ) as bar:
        yield bar.update


def show(args: argparse.Namespace, data: dict[str, Any], *lines: str) -> None:
    """Print the result: `data` with --json, and otherwise the `lines`."""
    text = json.dumps(data, allow_nan=False) if args.json else "\n".join(lines)
    try:
        print(text, flush=True)
    except OSError as error:
        # Python flushes again as it exits, which must not fail a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has seen enough
            why = explain(error, "Send it elsewhere")
            raise InputError(f"standard output cannot be written {why}") from None


def report(
    args: argparse.Namespace,
    data: dict[str, Any],
    tables: list[Any],
    *,
    figure: Drawing,
    to_csv: Callable[[Path], None] | None = None,
    assumed: "Assumptions | None" = None,
) -> None:
    """Save the files that were asked for, and print `data` or `tables` after what was `assumed`.

    A file that cannot be written costs neither the other file nor the printed result.
    """
    failures = []
    for path, save in [(args.csv, to_csv), (args.plot, partial(_save_plot, figure))]:
        try:
            if path and save:
                save(path)
        except InputError as error:
            failures.append(str(error))
    if assumed:
        data = {"assumed": assumed.to_dict()} | data
        # A warning is among the notes too, and the reader has just seen it.
        unseen = tuple(note for note in assumed.notes if note not in warned)
        tables = [replace(assumed, notes=unseen), *tables]
    show(args, data, "\n\n".join(repr(table) for table in tables))
    if failures:
        raise InputError(" ".join(failures))


def report_result(args: argparse.Namespace, result: Any, figure: Drawing) -> None:
    """`report` for a result that is one table."""
    report(
        args,
        result.to_dict(),
        [result.table()],
        figure=figure,
        to_csv=result.to_csv if args.csv else None,
        assumed=result.assumed,
    )


def _save_plot(figure: Drawing, path: Path) -> None:
    import matplotlib

    matplotlib.use("Agg")
    from mgtutor import teach

    teach.use_style()
    # Drawn in memory, because matplotlib's PDF writer turns a full disk into an error of zlib.
    picture = io.BytesIO()
    figure(teach).savefig(picture, format=path.suffix.removeprefix("."), dpi=150)
    with replacing(path) as scratch:
        scratch.write_bytes(picture.getvalue())
