"""No result replaces an input, however the two paths are spelt.

Every file that is read is noted here, and every result is checked against those before it is
written. A command also reserves its outputs, so that a clash stops it before the work begins.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from mgreaders.errors import InputError

PathLike = str | os.PathLike[str]
Identity = tuple[int, int, int, int]

_inputs: set[str] = set()
_results: set[Identity | None] = set()  # the files that this program wrote, as it left them
_reserved: dict[str, PathLike] = {}  # the running command's outputs, by their flags


def note_input(path: PathLike) -> None:
    """Keep results from replacing this file. It is refused if it is reserved for one."""
    if _identity(path) is None:
        return
    for flag, output in _reserved.items():
        if _same_file(path, output):
            raise InputError(
                f"{path} is an input, and {flag} {output} would replace it. Give {flag} another "
                "name."
            )
    _inputs.add(os.path.realpath(path))


@contextmanager
def writing_result(path: PathLike) -> Iterator[None]:
    """Refuse a `path` that is an input. A program may still rewrite a result that it read back."""
    identity = _identity(path)
    if identity and identity not in _results:
        for source in list(_inputs):
            if _identity(source) == identity:
                raise InputError(
                    f"{path} is an input, and a result would replace it. Name another file."
                )
    yield
    _results.add(_identity(path))


@contextmanager
def reserving(outputs: Mapping[str, PathLike]) -> Iterator[None]:
    """Run a command that will write these `outputs`, which are given by their flags."""
    _inputs.clear()
    try:
        for flag, path in outputs.items():
            check_not_reserved(flag, path)
            _reserved[flag] = path
        yield
    finally:
        _reserved.clear()


def check_not_reserved(flag: str, path: PathLike) -> None:
    """Refuse an output that is the same file as another."""
    for other_flag, other in _reserved.items():
        if _same_file(path, other):
            raise InputError(f"{path} cannot be both {other_flag} and {flag}. Name two files.")


def _same_file(first: PathLike, second: PathLike) -> bool:
    identity = _identity(first)
    if identity is None:  # not written yet, so only the paths can tell
        return os.path.realpath(first) == os.path.realpath(second)
    return identity == _identity(second)


def _identity(path: PathLike) -> Identity | None:
    """What all names of one file share, or None if there is no such file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    # The size and the time tell files apart where an inode is reused, or is always 0.
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
