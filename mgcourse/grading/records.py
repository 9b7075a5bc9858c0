"""The JSON files in which a course keeps its state. Each says which version of the format it is."""

import json
from pathlib import Path
from typing import Any

from mgreaders.files import read_text, replacing
from mgtutor.base.errors import InputError

VERSION = 1
_MAX_BYTES = 100_000_000


def read_record(path: Path) -> dict[str, Any]:
    """What a record holds. One that has not been written yet holds nothing."""
    if not path.exists():
        return {}
    text = read_text(path, _MAX_BYTES)
    try:
        record = json.loads(text)
        version = record["version"]
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{path}: the file is damaged. Restore it from a backup.") from None
    if version != VERSION:
        raise InputError(
            f"{path}: its format is version {version}, and this mgtutor reads {VERSION}. "
            "Upgrade mgtutor."
        )
    return record


def record_text(path: Path, **content: Any) -> str:
    """The text of a record. One that would be too large to read back is refused."""
    text = json.dumps({"version": VERSION, **content})
    if len(text) > _MAX_BYTES:
        raise InputError(
            f"{path}: would take {len(text) / 1e6:.0f} MB, and may take "
            f"{_MAX_BYTES / 1e6:.0f}. Have the recipe draw less, or split the class "
            "between two courses."
        )
    return text


def write_record(path: Path, **content: Any) -> None:
    """Write a record whole, or not at all."""
    text = record_text(path, **content)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_text(text)
