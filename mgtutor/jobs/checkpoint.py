"""The file that keeps finished jobs: a line of JSON that names the inputs, then a line a job."""

import hashlib
import json
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mgreaders.files import PathLike, explain, read_bytes
from mgreaders.overwriting import note_input
from mgtutor.base.errors import CheckpointWarning, InputError
from mgtutor.cases.case import Case

FORMAT = "mgtutor-checkpoint"
VERSION = 1
MAX_BYTES = 500_000_000


def fingerprint(data: Any) -> str:
    """A digest of plain data, arrays and cases, the same on any machine and in any release.

    >>> fingerprint({"a": [1, 2], "b": True}) == fingerprint({"b": True, "a": np.array([1.0, 2.0])})
    True
    """
    text = json.dumps(_canonical(data), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _canonical(data: Any) -> Any:
    """The same data in the types of JSON, with one spelling for each number."""
    if isinstance(data, Case):
        # Listed by hand, so that a field added to a class leaves old checkpoints valid.
        net = data.network
        units = data.generators
        costs = units.costs
        data = [
            [data.base_mva, data.load, data.shunt, net.bus_ids, net.reference],
            [net.from_bus, net.to_bus, net.susceptance, net.shift, net.rating],
            [units.bus, units.minimum, units.maximum],
            [costs.quadratic, costs.linear, costs.kinks, costs.rises],
        ]
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {key: _canonical(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [_canonical(item) for item in data]
    if isinstance(data, float):  # the last bits of a computed number vary between machines
        rounded = float(f"{data:.12g}")
        return int(rounded) if rounded.is_integer() else rounded
    return data


class Checkpoint:
    """Results by key. The file is only ever added to, so no failure can spoil what it holds.

    `path` is a file, or a folder in which the file is named after the fingerprint of `inputs`.
    """

    def __init__(self, path: PathLike, inputs: Any) -> None:
        self.fingerprint = fingerprint(inputs)
        self.path = _file(path, self.fingerprint)
        self.results: dict[str, Any] = {}
        self.is_broken = False

        header = _line({"format": FORMAT, "version": VERSION, "fingerprint": self.fingerprint})
        data = read_bytes(self.path, MAX_BYTES) if os.path.exists(self.path) else b""
        if header.startswith(data):  # new, or cut off before the first result
            self._append(header[len(data) :])
        else:
            self._load(data.splitlines())
            self._append(b"" if data.endswith(b"\n") else b"\n")
        note_input(self.path)

    def save(self, key: str, result: Any) -> None:
        """Put one result on the disk. A failure only warns, so that the work is not lost."""
        if self.is_broken:
            return
        try:
            self._append(_line({"key": key, "result": result, "check": _checksum(key, result)}))
        except InputError as error:
            self.is_broken = True
            warnings.warn(f"{error} The run goes on unsaved.", CheckpointWarning, stacklevel=2)

    def _load(self, lines: list[bytes]) -> None:
        self._check(_parse(lines[0]))
        for line in lines[1:]:  # a torn or altered line is passed over, and its job runs again
            record = _parse(line)
            if record.get("check") == _checksum(record.get("key"), record.get("result")):
                self.results[record["key"]] = record["result"]

    def _check(self, header: dict[str, Any]) -> None:
        if header.get("format") != FORMAT:
            fault = "not an mgtutor checkpoint. Name a new file"
        elif header.get("version") != VERSION:
            fault = (
                f"a checkpoint of version {header.get('version')!r:.20}, but this mgtutor reads "
                f"version {VERSION}. Upgrade mgtutor, or name a new file"
            )
        elif header.get("fingerprint") != self.fingerprint:
            fault = (
                "a checkpoint of other inputs: the study, its data, the seed or an option has "
                "changed. Go back to those inputs, name a new file, or delete this one"
            )
        else:
            return
        raise InputError(f"{self.path}: {fault}. The file is unchanged.")

    def _append(self, data: bytes) -> None:
        try:
            with open(self.path, "ab") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            why = explain(error, "Name a file in a folder that exists and has room")
            raise InputError(f"{self.path}: the checkpoint cannot be written {why}") from None


def was_written_for(path: PathLike, inputs: Any) -> bool:
    """Whether `path` holds a checkpoint of these `inputs`."""
    digest = fingerprint(inputs)
    file = _file(path, digest)
    if not os.path.isfile(file):
        return False
    header, _, _ = read_bytes(file, MAX_BYTES).partition(b"\n")
    return _parse(header).get("fingerprint") == digest


def _file(path: PathLike, digest: str) -> Path:
    return Path(path, f"{digest}.jsonl") if os.path.isdir(path) else Path(path)


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _parse(line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def _checksum(key: Any, result: Any) -> str:
    return hashlib.sha256(json.dumps([key, result]).encode()).hexdigest()[:8]
