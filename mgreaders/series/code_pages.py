"""Decoding a text file that may be in any of Windows' code pages."""

import re

from mgreaders.errors import InputError
from mgreaders.files import decode
from mgreaders.series.names import key
from mgreaders.series.options import ReadOptions, give

_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "gbk", "cp932", "cp949"]
_CYRILLIC_OR_GREEK = ["cp1251", "cp1253"]
_CENTRAL_OR_BALTIC = ["cp1250", "cp1257"]
# The names that matter stand at the top of a file, so the guess looks no further than this.
_SAMPLE_BYTES = 100_000
_SAMPLE_LINES = 400


def decode_text(data: bytes, options: ReadOptions) -> str:
    """The file's text, in the encoding that is given or else in the likeliest one."""
    encoding = options.encoding or _code_page(data, [options.column, *options.where.values()])
    try:
        data = data.decode(encoding).encode() if encoding else data
    except (LookupError, ValueError):
        raise InputError(
            f"the text cannot be read as {encoding!r}; {give('encoding', 'utf-8', 'cp1250')}."
        ) from None
    try:
        return decode(data, "")
    except InputError as error:  # the caller adds the file's name
        raise InputError(str(error).removeprefix(": ")) from None


def _code_page(data: bytes, sought: list[str]) -> str | None:
    """The code page of a file that is neither Unicode nor Western, else None."""
    lines = data[:_SAMPLE_BYTES].splitlines()[:_SAMPLE_LINES]
    sample = b"\n".join(line for line in lines if not line.isascii())
    if b"\0" in data[:2000]:  # UTF-16 or UTF-32
        return None
    if "\ufffd" not in sample.decode(errors="replace")[:-1]:  # UTF-8, perhaps cut at the end
        return None
    # A name that the user typed is better evidence than the statistics of a few letters.
    typed = [text for text in map(str, sought) if not text.isascii()]
    for page in _CODE_PAGES:
        if typed and all(key(text) in key(sample.decode(page, "replace")) for text in typed):
            return page
    from charset_normalizer import from_bytes

    letters = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", sample)))
    # Words of accented letters alone are Cyrillic or Greek. Western text never has the other
    # bytes, which are ¹ ³ ¿ Ÿ or nothing there, inside a word.
    if re.search(rb"[\xc0-\xff]{4}", letters):
        pages = _CYRILLIC_OR_GREEK
    elif re.search(rb"[a-z][\x9d\x9f\xa3\xb3\xb9\xbe\xbf][a-z]|\x9c\xe6", letters):
        pages = _CENTRAL_OR_BALTIC
    else:
        return None
    best = from_bytes(letters, cp_isolation=pages, threshold=1).best()
    return best.encoding if best else None
