"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mgreaders.errors import InputError
from mgreaders.overwriting import PathLike as PathLike
from mgreaders.overwriting import note_input

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 2000  # from the start of a file, to recognise UTF-16 that has no mark
_PADDING = "\x1a\0"  # DOS's end-of-file mark, and the zeros that fill a last block


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    """The file's content. A file larger than `max_bytes` is refused before it is read."""
    note_input(path)
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except (FileNotFoundError, ValueError):  # no name can hold a null character
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read {explain(error, 'Name a file')}") from None
    if too_large or len(data) > max_bytes:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes / 1e6:g} MB for this kind of file. "
            "Check that it is the right file, or use a smaller one."
        )
    return data


def decode(data: bytes, name: PathLike) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or a Windows code page, with ``\\n`` ending each line."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        raise InputError(f"{name}: the text is cut off or damaged. Save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip(_PADDING)
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file. Save it as plain text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike, max_bytes: int) -> str:
    """The decoded text of a file of at most `max_bytes`."""
    return decode(read_bytes(path, max_bytes), path)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path that becomes `path` when the block ends, and vanishes if the block fails."""
    # The scratch name is not made from the file's own, which may be as long as a name can be.
    scratch = Path(path).parent / f".mgtutor-{os.urandom(6).hex()}"
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written {explain(error, 'Choose another')}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def explain(error: OSError, cure: str) -> str:
    """The end of a message about a file: the cause, and the usual `cure` or a better one."""
    if error.errno == errno.ENAMETOOLONG:
        cure = "Shorten the name: most systems allow 255 bytes"
    if error.errno == errno.ENOSPC:
        cure = "Make room on the disk, or use another"
    return f"({error.strerror}). {cure}."


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: most characters of these files are ASCII, so half of each is zero.
    even = data[0:_SAMPLE_BYTES:2]
    odd = data[1:_SAMPLE_BYTES:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    for encoding in ("utf-8", "cp1252"):
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"
