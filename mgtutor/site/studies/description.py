"""What the user said about a study: each key checked alone, and known by its line."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mgreaders.files import PathLike
from mgreaders.overwriting import note_input
from mgtutor.base.errors import InputError
from mgtutor.cases.case import Case
from mgtutor.cases.load import BUILT_IN, CASE_SUFFIXES, load_case
from mgtutor.site.studies import keys
from mgtutor.site.studies.devices import Site, tables_of
from mgtutor.site.studies.file import beside, read_toml
from mgtutor.site.studies.keys import DEVICES, FULL_KEYS, KEYS, PRESETS, TABLES, nearest

Source = PathLike | Case | Site | Mapping[str, Any]
_HORIZON = ("horizon.steps", "horizon.minutes")


@dataclass
class Description:
    """The keys that were given, in their standard forms.

    `given` has dotted keys, and a list of tables for each kind of device. A device's key is known
    by its kind and position, as in ``load.0.demand``. `version` is the one that applies. A
    profile from a file is in `given` as its values, and in `files` as a note on their origin.
    `history` is the table of that name, which is checked only when it is used.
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
    def is_metered(self) -> bool:
        """Whether a device has a history, or the prices of a day have."""
        own = any("history" in table for *_, table in self.devices())
        return own or (self.is_day and self.history is not None)

    @property
    def minutes(self) -> float:
        """The length of a step."""
        return float(self.given.get("horizon.minutes", 60))

    @property
    def is_day(self) -> bool:
        """Whether the study has a horizon or a battery."""
        return any(map(self.given.get, [*_HORIZON, "battery"]))

    def at(self, step: Any) -> str:
        """The words that place a fault at the position `step`, if there are several."""
        return f" in step {step + 1} of {self.steps}" if self.steps > 1 else ""

    def line_of(self, key: str) -> int:
        """The line of `key` or else of its table, or 0 if it has none."""
        while key and key not in self.lines:
            key = key.rpartition(".")[0]
        return self.lines.get(key, 0)

    def fault(self, key: str, text: str) -> InputError:
        """The error that says `text`, at the line of `key`."""
        line = self.line_of(key)
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {text}")

    def devices(self) -> list[tuple[str, str, dict[str, Any]]]:
        """The kind, the key and the table of each device."""
        tables = ((kind, enumerate(self.given.get(kind, []))) for kind in DEVICES)
        return [(kind, f"{kind}.{i}", table) for kind, listed in tables for i, table in listed]

    def place_of(self, key: str) -> tuple[dict[str, Any], str, str]:
        """The table and the entry that a key such as ``diesel.maximum`` sets, and its own key."""
        if (key := FULL_KEYS.get(key, key)) in KEYS or key in DEVICES:
            return self.given, key, key
        owner, _, entry = key.rpartition(".")
        devices = self.devices()
        named = [x for x in devices if str(x[2].get("name", "")).strip() == owner]
        if owner and len(found := named or [x for x in devices if x[0] == owner]) == 1:
            return found[0][2], entry, f"{found[0][1]}.{entry}"
        if owner == "battery" and not found:
            raise self.fault("", f"{key} needs a battery. Add a table [[battery]] to the study.")
        if devices and owner not in ("", *TABLES):
            names = ", ".join(str(table.get("name")) for *_, table in devices)
            raise self.fault("", f"{key} names no single device. Their names are {names}.")
        raise self.fault("", keys.unknown(key))

    def case(self) -> Case:
        """The case, which is read once."""
        case = self.given.get("case", KEYS["case"].default)
        return case if isinstance(case, Case) else load_case(case)


def is_case_file(source: PathLike) -> bool:
    """Whether `source` is a case, and not a study file."""
    return Path(source).suffix.lower() in CASE_SUFFIXES


def describe(source: Source, changes: Mapping[str, Any]) -> Description:
    """What `source` sets, with `changes` on top."""
    said = _read(source)
    for key, value in (source.settings if isinstance(source, Site) else {}).items():
        _change(said, key, value)
    for key, value in changes.items():
        _change(said, key, value)
    for entry in _file_entries(said):  # a study's files are its inputs, whether read or not
        note_input(entry["file"])

    if "version" in said.given:  # first, because a later version has keys that we do not know
        said.version = _checked(said, "version", "version", KEYS["version"], said.given["version"])
    for key in filter(said.given.__contains__, _HORIZON):  # before the profiles that fill it
        _checked(said, key, key, KEYS[key], said.given[key])
    if said.is_metered:  # a history is cut into whole days
        said.given.setdefault("horizon.steps", max(round(1440 / said.minutes), 1))
    for key, value in said.given.items():
        if key not in KEYS and key not in DEVICES:
            raise said.fault(key, keys.unknown(key))
        if key in KEYS:
            said.given[key] = _checked(said, key, key, KEYS[key], value)
        if said.version == 1 and (what := _needs_version_2(said, key)):
            if said.is_file or "version" in said.given:
                cure = "Put the line `version = 2` at the top of the file"
                raise said.fault(key, f"{what} needs version 2. {cure}.")
            said.version = 2
    _check_devices(said)
    return said


def _read(source: Source) -> Description:
    if isinstance(source, Site):
        return Description(source.name, 2, given={"case": "one_bus"} | tables_of(source))
    source = load_case(source) if isinstance(source, Mapping) else source
    if isinstance(source, Case):
        return Description(source.name, source.study_version, given={"case": source})
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"A study is a preset's name, a file, a case or an mg.Site, not a {kind}.")
    name = os.fspath(source)
    if is_case_file(source):
        return Description(name, 2, given={"case": source})
    if source in ("campus", "village"):
        source = Path(__file__).with_name(f"{source}.toml")
    elif source in PRESETS:
        return Description(name)
    elif not Path(source).suffix and not os.path.exists(source):
        meant = nearest(name, PRESETS, 0.6)
        cure = f"; did you mean {meant}?" if meant else ". `mgtutor new` writes a study file."
        raise InputError(
            f"{name}: no such preset or file. The presets are {', '.join(PRESETS)}{cure}"
        )
    tables, lines = read_toml(source)
    said = Description(name, is_file=True, lines={} if name in PRESETS else lines)
    if all(value == {} for value in tables.values()):
        said.warnings.append(
            f"{name}: its tables are empty, so this is the paper's network with every default."
        )
    said.history = tables.pop("history", None)
    for key, value in tables.items():
        if key in DEVICES:
            said.given[key] = _listed(said, key, value)
        elif key in TABLES and isinstance(value, Mapping):
            said.given |= {f"{key}.{entry}": item for entry, item in value.items()}
        elif key in TABLES or (key not in FULL_KEYS and _is_table(value)):
            raise said.fault(key, keys.unknown_table(key))
        else:
            said.given[key] = value
    if isinstance(case := said.given.get("case"), str) and case not in BUILT_IN:
        said.given["case"] = beside(source, case)
    for entry in _file_entries(said):
        entry["file"] = beside(source, entry["file"])
    return said


def _file_entries(said: Description) -> list[Any]:
    """Every value that names a file, as ``{ file = "load.csv", column = "Load" }`` does."""
    tables = [said.given, said.history, *(table for *_, table in said.devices())]
    values = [value for table in tables if isinstance(table, Mapping) for value in table.values()]
    entries = [value for value in values if isinstance(value, Mapping)]
    return [entry for entry in entries if isinstance(entry.get("file"), str | os.PathLike)]


def _is_table(value: Any) -> bool:
    return isinstance(value[0] if isinstance(value, list) and value else value, Mapping)


def _listed(said: Description, kind: str, value: Any) -> list[dict[str, Any]]:
    """A copy of the tables of one kind of device. A lone ``[load]`` is as good as ``[[load]]``."""
    if isinstance(value, Mapping):
        said.lines |= {k.replace(kind, f"{kind}.0", 1): n for k, n in said.lines.items()}
        value = [value]
    if not isinstance(value, list | tuple) or not all(isinstance(x, Mapping) for x in value):
        entries = ", ".join(DEVICES[kind])
        raise said.fault(kind, f"each {kind} is a table [[{kind}]], with the keys {entries}.")
    return [dict(table) for table in value]


def _change(said: Description, key: str, value: Any) -> None:
    if key == "history":
        said.history = value
        return
    table, entry, full = said.place_of(key)
    value = load_case(value) if full == "case" and isinstance(value, Mapping) else value
    table[entry] = _listed(said, full, value) if full in DEVICES else value
    # The value is no longer the file's, so a message about it names no line.
    said.lines |= {k: 0 for k in [full, *said.lines] if f"{k}.".startswith(f"{full}.")}


def _checked(said: Description, key: str, label: str, rule: keys.Key, value: Any) -> Any:
    if rule.profile and isinstance(value, str) and value.lower().endswith((".csv", ".xlsx")):
        value = {"file": value}  # which asks for the column
    if rule.profile and np.iterable(value) and not isinstance(value, str | bytes):
        return _profile(said, key, label, rule._replace(profile=False), value)
    try:
        return rule.check(value)
    except ValueError as error:
        raise said.fault(key, f"{label} {error}, but is {value!r:.80}.") from None


def _profile(said: Description, key: str, label: str, rule: keys.Key, value: Any) -> Any:
    """A list with a value for each step. That of one step stands alone."""
    if isinstance(value, Mapping):
        from mgtutor.site.studies.profile_file import read_profile  # pandas is slow to import

        try:
            value, note = read_profile(value, said.steps, said.minutes, rule.power == 1)
        except InputError as error:
            raise said.fault(key, f"{label}: {error}") from None
        said.files[key] = f"{label} {note}"
    items = value.tolist() if hasattr(value, "tolist") else list(value)
    if len(items) != said.steps:
        fault = f"{label} has {len(items):,} value{'s' * (len(items) != 1)}, but"
        if "horizon.steps" in said.given or not items:
            fault += f" horizon.steps is {said.steps}. Give one for each step, or one number."
        else:
            fault += f" the study has one step. Add a table [horizon] with steps = {len(items)}."
        raise said.fault(key, fault)
    items = [_checked(said, key, label + said.at(t), rule, x) for t, x in enumerate(items)]
    return items if said.steps > 1 else items[0]


def _needs_version_2(said: Description, key: str) -> str:
    """What version 1 lacks of this setting, if anything."""
    value = said.given[key]
    if key in said.files:
        return f"a file for {key}"
    if key in DEVICES:
        return f"[[{key}]]"
    if (key, value) in (("units", "kW"), ("case", "one_bus")):
        return f'{key} = "{value}"'
    if isinstance(value, Mapping) and "markup" in value:
        return f"the markup of {key}"
    return key if KEYS[key].since > 1 else ""


def _check_devices(said: Description) -> None:
    if len(devices := said.devices()) > keys.MAX_DEVICES:
        raise said.fault(
            devices[keys.MAX_DEVICES][1],
            f"a study has at most {keys.MAX_DEVICES} devices, and this one has {len(devices):,}. "
            "Merge those that are alike.",
        )
    if len(said.given.get("battery", [])) > 1:
        raise said.fault(
            "battery.1",
            "a study has one battery, and this is a second. Merge the two into one, with the sum "
            "of their energies and of their powers.",
        )
    names: set[str] = set()
    for kind, key, table in devices:
        count = int(key.rpartition(".")[2]) + 1
        table.setdefault("name", f"{kind} {count}" if count > 1 else kind)
        device = f"{kind} {table['name']!r:.62}"
        for entry, value in table.items():
            if entry not in DEVICES[kind]:
                raise said.fault(f"{key}.{entry}", keys.unknown(f"{kind}.{entry}"))
            rule = DEVICES[kind][entry]
            table[entry] = _checked(said, f"{key}.{entry}", f"{entry} of {device}", rule, value)
        if "forecast_history" in table and "history" not in table:
            raise said.fault(key, f"{device} has a forecast_history, but no history. Add that key.")
        if not table.keys() & {keys.REQUIRED.get(kind, "name"), "history"}:
            raise said.fault(key, f"{device} has no {keys.REQUIRED[kind]}. Add that key.")
        if table["name"].casefold() in names:
            raise said.fault(
                f"{key}.name", f"two devices have the name {table['name']!r}. Rename one of them."
            )
        names.add(table["name"].casefold())
