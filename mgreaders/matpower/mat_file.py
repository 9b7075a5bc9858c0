"""Reading MATLAB's binary files with scipy, once it is safe to.

`loadmat` trusts the types and sizes that a file declares: one wrong byte can crash the interpreter
or ask for all of its memory. So the file's outline is checked first.
"""

import io
import math
import struct
import warnings
import zlib
from dataclasses import dataclass
from typing import Any

from mgreaders.errors import InputError

MAX_UNPACKED = 100_000_000
MAX_ARRAYS = 500_000
MAX_DEPTH = 50

_CURE = "Load it in MATLAB or Octave, and save it again with save('case.mat', 'mpc', '-v7')"
_OTHER_FORMATS = {
    b"MATLAB 7.3": "MATLAB's v7.3 (HDF5) format",
    b"\x89HDF": "HDF5 format",
    b"# Created by Octave": "Octave's text format",
    b"# name:": "Octave's text format",
    b"Octave-1-": "Octave's binary format",
    b"\x1f\x8b": "gzip format",
}
_HEADER = 128  # bytes, of which the last two tell the byte order
_HDF5_START = 512  # past the header that MATLAB puts before it
_TAG = 8  # bytes before each element, which give its type and its size
_MOST_DIMENSIONS = 32
_COMPLEX_FLAG = 0x800
# The types of an element, and the classes of an array, in MathWorks' "MAT-File Format".
_PLAIN = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_ARRAY = 14
_COMPRESSED = 15
_CELL = 1
_STRUCT = 2
_OBJECT = 3
_TEXT = 4
_SPARSE = 5
_FUNCTION = 16
_OPAQUE = 17
_NUMERIC = range(_SPARSE, _FUNCTION)
# How many plain elements follow an array's flags, shape and name, where that is not one.
_ELEMENTS = {_CELL: 0, _STRUCT: 2, _OBJECT: 3, _SPARSE: 3, _FUNCTION: 0}


def read_variables(data: bytes, name: str) -> dict[str, Any]:
    """The variables of a MAT-file of version 7 or earlier."""
    from scipy.io.matlab import loadmat, matfile_version

    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start) or data.startswith(start, _HDF5_START):
            raise InputError(f"{name}: the file is in {kind}, which is not read. {_CURE}.")
    try:
        # Version 4 holds bare matrices, and scipy reads it in Python.
        major_version, _ = matfile_version(io.BytesIO(data))
        if major_version:
            little_endian = data[:_HEADER].endswith(b"IM")
            _Outline(byte_order="<" if little_endian else ">").check(data)
        with warnings.catch_warnings(action="error"):
            return loadmat(io.BytesIO(data))
    except InputError as error:
        raise InputError(f"{name}: {error}. Save the case alone, or use a smaller one.") from None
    except Exception:  # scipy raises a dozen kinds, and documents none
        raise InputError(
            f"{name}: this is not a MAT-file, or it is damaged or cut off. Fetch it again, or "
            "save the case again with save('case.mat', 'mpc', '-v7')."
        ) from None


@dataclass
class _Outline:
    """A walk over a file's elements. It raises InputError at a limit, and ValueError at damage."""

    byte_order: str
    unpacked: int = 0
    arrays: int = 0

    def check(self, data: bytes) -> None:
        file = io.BytesIO(data)
        at = _HEADER
        while file.seek(at) < len(data):
            kind, size = self.numbers(file.read(_TAG))
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(file.read(size), MAX_UNPACKED + 1)
                self.spend(unpacked=len(unpacked))
                self.array(io.BytesIO(unpacked[_TAG:]), depth=1)
            else:
                self.array(file, depth=1)
            at += _TAG + size

    def spend(self, *, unpacked: int = 0, arrays: int = 0, depth: int = 0) -> None:
        self.unpacked += unpacked
        self.arrays += arrays
        if self.unpacked > MAX_UNPACKED or self.arrays > MAX_ARRAYS or depth > MAX_DEPTH:
            raise InputError(
                f"the file passes the limit of {MAX_UNPACKED / 1e6:g} MB unpacked, "
                f"{MAX_ARRAYS:,} arrays, or nesting {MAX_DEPTH} deep"
            )

    def numbers(self, content: bytes) -> tuple[int, ...]:
        """The content as whole numbers of four bytes. Too many for a shape raise an error."""
        count = min(len(content) // 4, _MOST_DIMENSIONS)
        return struct.unpack(f"{self.byte_order}{count}I", content)

    def plain(self, file: io.BytesIO) -> bytes:
        """The content of the next element, which must hold numbers or text."""
        tag = file.read(_TAG)
        kind, size = self.numbers(tag)
        if kind >> 16:  # an element of up to 4 bytes shares 8 with its tag
            size, kind = divmod(kind, 1 << 16)
            content = tag[4 : 4 + size]
        else:
            padding = -size % 8
            content = file.read(size + padding)[:size]
        if kind not in _PLAIN or len(content) < size:
            raise ValueError
        return content

    def array(self, file: io.BytesIO, depth: int) -> None:
        """Step over the elements that an array's class and shape promise, as scipy will."""
        self.spend(arrays=1, depth=depth)
        for _ in range(self.header(file)):
            kind, size = self.numbers(file.read(_TAG))
            if kind != _ARRAY:
                raise ValueError
            if size:
                self.array(file, depth + 1)
            else:
                self.spend(arrays=1)

    def header(self, file: io.BytesIO) -> int:
        """Step over an array's plain elements, and count the arrays that follow them."""
        flags, _ = self.numbers(self.plain(file))
        kind = flags & 0xFF
        more = _ELEMENTS.get(kind, 1)
        if flags & _COMPLEX_FLAG and kind in _NUMERIC:
            more += 1  # for the imaginary parts
        shape = self.plain(file)
        self.plain(file)  # the name
        rest = [self.plain(file) for _ in range(more)]
        if kind in (_FUNCTION, _OPAQUE):
            return 1
        if len(shape) < 8:  # two dimensions at least
            raise ValueError
        cells = math.prod(self.numbers(shape))
        if kind == _CELL:
            return cells
        if kind in (_STRUCT, _OBJECT):
            name_length, names = rest[-2:]
            fields = len(names) // self.numbers(name_length)[0]
            self.spend(arrays=0 if fields else cells)
            return cells * fields
        # Blank text may be stored as its shape alone.
        self.spend(unpacked=cells if kind == _TEXT and not rest[0] else 0)
        return 0
