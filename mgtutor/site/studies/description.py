"""What the user gave for a study: its keys, each checked alone and known by its line."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from mgreaders.files import PathLike
from mgreaders.overwriting import note_input
from mgtutor.base.errors import InputError
from mgtutor.cases.case import Case
from mgtutor.cases.load import BUILT_IN, CASE_SUFFIXES, load_case
from mgtutor.site.studies import spelling
from mgtutor.site.studies.checking import check_devices, check_settings
from mgtutor.site.studies.devices import Site, tables_of
from mgtutor.site.studies.file import beside, read_toml
from mgtutor.site.studies.keys import DEVICES, FULL_KEYS, KEYS, PRESETS, TABLES, nearest

Source = PathLike | Case | Site | Mapping[str, Any]


class DeviceTable(NamedTuple):
    """A device's `table` of entries, its `kind`, such as "load", and its `key`, as "load.0"."""

    kind: str
    key: str
    table: dict[str, Any]

    @property
    def label(self) -> str:
        """What messages call the device."""
        return f"{self.kind} {self.table['name']!r}"


class Place(NamedTuple):
    """Where a value is kept, ``table[entry]``, and its full `key`, such as "load.0.demand"."""

    table: dict[str, Any]
    entry: str
    key: str


@dataclass
class Description:
    """The keys that were given, in their standard forms.

    Attributes
    ----------
    version : int
        The version of the format that applies.
    given : dict
        Each setting by its dotted key, and a list of tables for each kind of device. A profile
        from a file is here as its values. A checkpoint is known by a digest of this.
    lines : dict
        The line of each key. A device's key has its kind and position, as in ``load.0.demand``.
    files : dict
        For each key that was read from a file, a note on how.
    history : dict or None
        The table of that name, which is checked only when it is used.
    warnings : list of str
        What loading has found doubtful.
    """

    name: str
    version: int = 1
    is_file: bool = False
    given: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    history: Any = None
    warnings: list[str] = field(default_factory=list)

    @property
    def steps(self) -> int:
        """T, the number of steps."""
        return int(self.given.get("horizon.steps", 1))

    @property
    def minutes(self) -> float:
        """The length of a step."""
        return float(self.given.get("horizon.minutes", 60))

    @property
    def is_day(self) -> bool:
        """Whether the study has a horizon or a battery."""
        return any(self.given.get(key) for key in ("horizon.steps", "horizon.minutes", "battery"))

    @property
    def is_metered(self) -> bool:
        """Whether a device has a history, or the prices of a day have."""
        if any("history" in device.table for device in self.devices()):
            return True
        return self.is_day and self.history is not None

    def at(self, step: Any) -> str:
        """The words that place a fault at the position `step`, if there are several."""
        return f" in step {step + 1} of {self.steps}" if self.steps > 1 else ""

    def line_of(self, key: str) -> int:
        """The line of `key` or else of its table, or 0 if it has none."""
        while key and key not in self.lines:
            key, _, _ = key.rpartition(".")
        return self.lines.get(key, 0)

    def message(self, key: str, text: str) -> str:
        """`text`, after the study's name and the line of `key`."""
        line = self.line_of(key)
        return f"{self.name}, line {line}: {text}" if line else f"{self.name}: {text}"

    def fault(self, key: str, text: str) -> InputError:
        """The error with that message."""
        return InputError(self.message(key, text))

    def warn(self, key: str, text: str) -> None:
        """Keep a warning with that message. It is given once the study has proved sound."""
        self.warnings.append(self.message(key, text))

    def devices(self) -> list[DeviceTable]:
        """Every device, kind by kind."""
        return [
            DeviceTable(kind, f"{kind}.{i}", table)
            for kind in DEVICES
            for i, table in enumerate(self.given.get(kind, []))
        ]

    def place_of(self, key: str) -> Place:
        """The place that a key such as ``buy`` or ``diesel.maximum`` sets."""
        key = FULL_KEYS.get(key, key)
        if key in KEYS or key in DEVICES:
            return Place(self.given, key, key)
        owner, _, entry = key.rpartition(".")
        devices = self.devices()
        found = [device for device in devices if str(device.table.get("name", "")).strip() == owner]
        if not found:  # the only device of a kind also goes by that
            found = [device for device in devices if device.kind == owner]
        if owner and len(found) == 1:
            return Place(found[0].table, entry, f"{found[0].key}.{entry}")
        if owner == "battery" and not found:
            raise self.fault("", f"{key} needs a battery. Add a table [[battery]] to the study.")
        if devices and owner and owner not in TABLES:
            names = ", ".join(str(device.table.get("name")) for device in devices)
            raise self.fault("", f"{key} names no single device. Their names are {names}.")
        raise self.fault("", spelling.unknown_key(key))

    def case(self) -> Case:
        """The case. It is read from its file, unless `given` already holds it."""
        case = self.given.get("case", KEYS["case"].default)
        return case if isinstance(case, Case) else load_case(case)


def is_case_file(source: PathLike) -> bool:
    """Whether `source` is a case, and not a study file."""
    return Path(source).suffix.lower() in CASE_SUFFIXES


def describe(source: Source, changes: Mapping[str, Any]) -> Description:
    """What `source` sets, with `changes` on top."""
    description = _read(source)
    for key, value in changes.items():
        _change(description, key, value)
    for entry in _file_entries(description):  # these are inputs, even if they are not read
        note_input(entry["file"])
    check_settings(description)
    check_devices(description)
    return description


def _read(source: Source) -> Description:
    if isinstance(source, Site):
        given = {"case": "one_bus"} | tables_of(source)
        description = Description(source.name, version=2, given=given)
        for key, value in source.settings.items():
            _change(description, key, value)
        return description
    if isinstance(source, Mapping):
        source = load_case(source)
    if isinstance(source, Case):
        return Description(source.name, version=source.study_version, given={"case": source})
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"A study is a preset's name, a file, a case or an mg.Site, not a {kind}.")
    name = os.fspath(source)
    if is_case_file(source):
        return Description(name, version=2, given={"case": source})
    if source in ("campus", "village"):
        return _read_file(name, Path(__file__).with_name(f"{source}.toml"))
    if source in PRESETS:
        return Description(name)
    if not Path(source).suffix and not os.path.exists(source):
        meant = nearest(name, PRESETS, spelling.ALIKE)
        cure = f"; did you mean {meant}?" if meant else ". `mgtutor new` writes a study file."
        raise InputError(
            f"{name}: no such preset or file. The presets are {', '.join(PRESETS)}{cure}"
        )
    return _read_file(name, source)


def _read_file(name: str, path: PathLike) -> Description:
    tables, lines = read_toml(path)
    description = Description(name, is_file=True, lines={} if name in PRESETS else lines)
    given = description.given
    if all(value == {} for value in tables.values()):
        description.warn("", "its tables are empty, so this is the paper's network and defaults.")
    description.history = tables.pop("history", None)
    for key, value in tables.items():
        if key in DEVICES:
            given[key] = _device_tables(description, key, value)
        elif key in TABLES and isinstance(value, Mapping):
            given |= {f"{key}.{entry}": item for entry, item in value.items()}
        elif key in TABLES or (key not in FULL_KEYS and _is_table(value)):
            raise description.fault(key, spelling.unknown_table(key))
        else:
            given[key] = value

    case = given.get("case")
    if isinstance(case, str) and case not in BUILT_IN:
        given["case"] = beside(path, case)
    for entry in _file_entries(description):
        entry["file"] = beside(path, entry["file"])
    return description


def _file_entries(description: Description) -> list[Any]:
    """Every value that names a file, as ``{ file = "load.csv", column = "Load" }`` does."""
    values = list(description.given.values())
    if isinstance(description.history, Mapping):
        values += description.history.values()
    for device in description.devices():
        values += device.table.values()
    entries = [value for value in values if isinstance(value, Mapping)]
    return [entry for entry in entries if isinstance(entry.get("file"), str | os.PathLike)]


def _is_table(value: Any) -> bool:
    """Whether a value was written as a ``[table]`` or as ``[[tables]]``."""
    if isinstance(value, list) and value:
        value = value[0]
    return isinstance(value, Mapping)


def _device_tables(description: Description, kind: str, value: Any) -> list[dict[str, Any]]:
    """A copy of the tables of one kind of device. A lone ``[load]`` is as good as ``[[load]]``."""
    if isinstance(value, Mapping):
        for key, line in list(description.lines.items()):
            description.lines[key.replace(kind, f"{kind}.0", 1)] = line
        value = [value]
    if isinstance(value, list | tuple) and all(isinstance(table, Mapping) for table in value):
        return [dict(table) for table in value]
    entries = ", ".join(DEVICES[kind])
    raise description.fault(kind, f"each {kind} is a table [[{kind}]], with the keys {entries}.")


def _change(description: Description, key: str, value: Any) -> None:
    if key == "history":
        description.history = value
        return
    place = description.place_of(key)
    if place.key == "case" and isinstance(value, Mapping):
        value = load_case(value)
    if place.key in DEVICES:
        value = _device_tables(description, place.key, value)
    place.table[place.entry] = value
    # The value is no longer the file's, so a message about it or its parts names no line.
    description.lines[place.key] = 0
    for known in description.lines:
        if known.startswith(f"{place.key}."):
            description.lines[known] = 0
