"""The files in a platform's download. It is not trusted: its names are never used as paths."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mgreaders.files import read_bytes
from mgtutor.base.errors import InputError

MAX_BYTES = 500_000_000
MAX_FILES = 20_000
# What systems add by themselves. The last is Blackboard's receipt for an attempt.
_CLUTTER = re.compile(
    r"(^|/)(__MACOSX/|\.ipynb_checkpoints/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$)"
    r"|_attempt_[\d-]{19}\.txt$"
)
_UTF8_FLAG = 0x800


@dataclass(frozen=True)
class Upload:
    """A file, by its path within the download, and why it has no `content` if it has none."""

    name: str
    content: bytes = b""
    fault: str = ""


def read_download(path: Path) -> list[Upload]:
    """Every file of a zip, a folder or a single file. A zip within those is opened too."""
    if path.is_dir():
        files = [Path(root, name) for root, _, names in os.walk(path) for name in names]
        _check_size(path, [file.lstat().st_size for file in files], MAX_BYTES)
        outer = [_read(file, file.relative_to(path).as_posix()) for file in sorted(files)]
    elif (data := read_bytes(path, MAX_BYTES)).startswith(b"PK") or path.suffix.lower() == ".zip":
        outer = list(_unzip(data, path, "", MAX_BYTES))
    else:
        outer = [Upload(path.name, data)]
    room = MAX_BYTES - sum(len(x.content) for x in outer)
    uploads = []
    for upload in outer:
        inner = [upload]
        if upload.name.lower().endswith(".zip") and not upload.fault:
            try:  # one student's archive must not stop the class
                inner = list(_unzip(upload.content, "This archive", f"{upload.name}/", room))
                room -= sum(len(x.content) for x in inner)
            except InputError as error:
                inner = [Upload(upload.name, fault=str(error))]
        uploads += inner
        _check_size(path, [0] * len(uploads), MAX_BYTES)
    return [upload for upload in uploads if not _CLUTTER.search(upload.name)]


def _read(file: Path, name: str) -> Upload:
    if file.is_symlink() or not file.is_file():
        return Upload(name, fault="It is a link or a device, not a file.")
    return Upload(name, read_bytes(file, MAX_BYTES))


def _unzip(data: bytes, label: object, prefix: str, room: int) -> Iterator[Upload]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{label} is not a whole zip file. Download it again.") from None
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    _check_size(label, [entry.file_size for entry in entries], room)
    for entry in entries:
        name = entry.filename.replace("\\", "/")
        if not entry.flag_bits & _UTF8_FLAG:  # many tools write UTF-8 and do not say so
            with suppress(UnicodeError):
                name = name.encode("cp437").decode()
        try:
            # Only with these methods does Python unpack no more than it is asked for.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise NotImplementedError
            with archive.open(entry) as file:
                upload = Upload(prefix + name, file.read(entry.file_size))
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError):
            upload = Upload(prefix + name, fault="It is damaged, locked or packed in a rare way.")
        yield upload


def _check_size(label: object, sizes: list[int], room: int) -> None:
    if sum(sizes) > room or len(sizes) > MAX_FILES:
        raise InputError(
            f"{label} would pass the limit of {MAX_BYTES / 1e6:g} MB unpacked, or of "
            f"{MAX_FILES:,} files. Download the class in parts, or leave out the large files."
        )
