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
    outer = _read_folder(path) if path.is_dir() else _read_file(path)
    room = MAX_BYTES - _size(outer)
    uploads = []
    for upload in outer:
        inner = [upload]
        if upload.name.lower().endswith(".zip") and not upload.fault:
            try:  # one student's archive must not stop the class
                inner = list(_unzip(upload.content, "This archive", f"{upload.name}/", room))
                room -= _size(inner)
            except InputError as error:
                inner = [Upload(upload.name, fault=str(error))]
        uploads += inner
        if len(uploads) > MAX_FILES:
            raise _too_large(path)
    return [upload for upload in uploads if not _CLUTTER.search(upload.name)]


def _read_folder(folder: Path) -> list[Upload]:
    files = [Path(root, name) for root, _, names in os.walk(folder) for name in names]
    if len(files) > MAX_FILES or sum(file.lstat().st_size for file in files) > MAX_BYTES:
        raise _too_large(folder)
    uploads = []
    for file in sorted(files):
        name = file.relative_to(folder).as_posix()
        if file.is_symlink() or not file.is_file():
            uploads.append(Upload(name, fault="It is a link or a device, not a file."))
        else:
            uploads.append(Upload(name, read_bytes(file, MAX_BYTES)))
    return uploads


def _read_file(path: Path) -> list[Upload]:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PK") or path.suffix.lower() == ".zip":
        return list(_unzip(data, label=path, prefix="", room=MAX_BYTES))
    return [Upload(path.name, data)]


def _size(uploads: list[Upload]) -> int:
    return sum(len(upload.content) for upload in uploads)


def _unzip(data: bytes, label: object, prefix: str, room: int) -> Iterator[Upload]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{label} is not a whole zip file. Download it again.") from None
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    if len(entries) > MAX_FILES or sum(entry.file_size for entry in entries) > room:
        raise _too_large(label)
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


def _too_large(label: object) -> InputError:
    return InputError(
        f"{label} would pass the limit of {MAX_BYTES / 1e6:g} MB unpacked, or of "
        f"{MAX_FILES:,} files. Download the class in parts, or leave out the large files."
    )
