"""The file that keeps finished jobs: a line of JSON that names the inputs, then a line a job."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mgreaders.files import PathLike, read_bytes
from mgtutor.base.errors import InputError
from mgtutor.cases.case import Case

FORMAT = "mgtutor-checkpoint"
VERSION = 1
MAX_BYTES = 500_000_000


def fingerprint(data: Any) -> str:
    """A digest of plain data, arrays and cases, the same on any machine and in any release.

    >>> fingerprint({"a": [1, 2], "b": True}) == fingerprint({"b": True, "a": np.array([1.0, 2.0])})
    True
    """
    return hashlib.sha256(json.dumps(_canonical(data), sort_keys=True).encode()).hexdigest()[:32]


def _canonical(data: Any) -> Any:
    if isinstance(data, Case):
        # Listed by hand, so that a field added to a class leaves old checkpoints valid.
        net = data.network
        units = data.generators
        costs = data.generators.costs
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

        header = _line({"format": FORMAT, "version": VERSION, "fingerprint": self.fingerprint})
        data = read_bytes(self.path, MAX_BYTES) if os.path.exists(self.path) else b""
        if header.startswith(data):  # new, or cut off before the first result
            self._append(header[len(data) :])
            return
        first, *records = map(_parse, data.splitlines())
        self._check(first)
        for record in records:  # a torn or altered line is passed over, and its job runs again
            if record.get("check") == _digest(record.get("key"), record.get("result")):
                self.results[record["key"]] = record["result"]
        self._append(b"" if data.endswith(b"\n") else b"\n")

    def save(self, key: str, result: Any) -> None:
        """Put one result on the disk."""
        self._append(_line({"key": key, "result": result, "check": _digest(key, result)}))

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
            raise InputError(
                f"{self.path}: the checkpoint cannot be written ({error.strerror}). Name a file "
                "in a folder that exists and has room."
            ) from None


def was_written_for(path: PathLike, inputs: Any) -> bool:
    """Whether `path` holds a checkpoint of these `inputs`."""
    if not (file := _file(path, digest := fingerprint(inputs))).is_file():
        return False
    return _parse(read_bytes(file, MAX_BYTES).partition(b"\n")[0]).get("fingerprint") == digest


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


def _digest(key: Any, result: Any) -> str:
    return hashlib.sha256(json.dumps([key, result]).encode()).hexdigest()[:8]
