"""The options of the commands that run many jobs: where they run, and where they are saved."""

import argparse
import hashlib
import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mgreaders
import mgtutor
from mgtutor.base.errors import InputError
from mgtutor.cli.common import output_file, warn

if TYPE_CHECKING:
    from concurrent.futures import Executor

CONNECT_SECONDS = 5
KEEP_DAYS = 30


def add_workers(parser: argparse.ArgumentParser, csv: str) -> None:
    """The options --csv, --workers or --scheduler, and --checkpoint or --no-checkpoint."""
    parser.add_argument("--csv", type=output_file(".csv"), metavar="FILE", help=csv)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="how many local processes (one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--checkpoint", metavar="FILE", help="keep finished work here, not in your cache folder")
    add("--no-checkpoint", action="store_true", help="neither save nor reuse finished work")


@contextmanager
def job_options(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The arguments `workers`, `executor` and `checkpoint` of `run_jobs`."""
    checkpoint = args.checkpoint
    if args.csv and checkpoint and args.csv.resolve() == Path(checkpoint).resolve():
        raise InputError(f"{args.csv} cannot be both the CSV and the checkpoint. Name two files.")
    if checkpoint is None and not args.no_checkpoint:
        checkpoint = _cache_folder()
    with ExitStack() as stack:
        executor = None if args.scheduler is None else stack.enter_context(_dask(args.scheduler))
        try:
            yield {"workers": args.workers, "executor": executor, "checkpoint": checkpoint}
        except KeyboardInterrupt as interruption:
            for note in getattr(interruption, "__notes__", []):
                print(f"mgtutor: {note}", file=sys.stderr)
            raise


def _cache_folder() -> Path | None:
    """A folder for this very code, so that neither an upgrade nor an edit meets old results."""
    from importlib.metadata import version

    from platformdirs import user_cache_path

    code = hashlib.sha256(" ".join(map(version, ("numpy", "scipy", "daqp"))).encode())
    for package in (mgreaders, mgtutor):
        for source in sorted(Path(package.__path__[0]).rglob("[a-z_]*.py")):
            code.update(source.read_bytes())
    cache = os.environ.get("MGTUTOR_CACHE") or user_cache_path("mgtutor", appauthor=False)
    folder = Path(cache) / f"checkpoints-{code.hexdigest()[:12]}"
    _forget_old(Path(cache))
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if os.path.isdir(folder) and os.access(folder, os.W_OK):
        return folder
    warn(f"{cache} cannot be written, so this run cannot be resumed. Use --checkpoint FILE.")
    return None


def _forget_old(cache: Path) -> None:
    oldest = time.time() - KEEP_DAYS * 86_400
    digit = "[0-9a-f]"
    for folder in cache.glob(f"checkpoints-{digit * 12}"):
        with suppress(OSError):
            for file in folder.glob(f"{digit * 32}.jsonl"):
                if file.stat().st_mtime < oldest:
                    file.unlink()
            if folder.stat().st_mtime < oldest:
                folder.rmdir()  # only if it is empty


@contextmanager
def _dask(address: str) -> Iterator["Executor"]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In mgtutor\'s folder run pip install ".[dask]", or use '
            "--workers N."
        ) from None
    # Dask logs a traceback for a lost scheduler, which `run_jobs` reports in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    cure = "Start one with `dask scheduler`, and give the address that it prints."
    if not address.strip():
        raise InputError(f"--scheduler needs the address of a Dask scheduler. {cure}")
    try:
        client = Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, OverflowError):
        raise InputError(f"--scheduler {address}: no Dask scheduler answers. {cure}") from None
    with client:
        if not client.nthreads():
            warn(f"waiting for a worker. Start one with `dask worker {client.scheduler.address}`.")
        yield client.get_executor(pure=False)
