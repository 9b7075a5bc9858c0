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
from mgreaders.overwriting import check_not_reserved
from mgtutor.base.errors import InputError
from mgtutor.cli.output import warn

if TYPE_CHECKING:
    from concurrent.futures import Executor

CONNECT_SECONDS = 5
KEEP_DAYS = 30
"""A checkpoint in the cache folder is deleted when nothing was added to it for so long."""


def add_workers(parser: argparse.ArgumentParser) -> None:
    """The options --workers or --scheduler, and --checkpoint or --no-checkpoint."""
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
    if checkpoint is not None:
        check_not_reserved("--checkpoint", checkpoint)
    elif not args.no_checkpoint:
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

    versions = " ".join(version(library) for library in ("numpy", "scipy", "daqp"))
    code = hashlib.sha256(versions.encode())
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
    """Delete old checkpoints. Only names that we give match, as the folder may be the user's."""
    oldest = time.time() - KEEP_DAYS * 24 * 3600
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
    """An executor on the Dask cluster at this address."""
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
