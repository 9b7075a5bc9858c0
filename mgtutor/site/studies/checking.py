"""Checking each key of a description alone, and putting its value in the standard form."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mgtutor.base.errors import InputError
from mgtutor.site.studies.keys import DEVICES, KEYS, MAX_DEVICES, MINUTES_A_DAY, REQUIRED, Key
from mgtutor.site.studies.spelling import unknown_key

if TYPE_CHECKING:
    from mgtutor.site.studies.description import Description, DeviceTable


def check_settings(description: "Description") -> None:
    """Check every key but those of devices, and settle which version applies."""
    given = description.given
    # The version comes first, because a later one has keys that we do not know. The horizon comes
    # before the profiles that must fill it.
    for key in ("version", "horizon.steps", "horizon.minutes"):
        if key in given:
            given[key] = _checked(description, key, key, KEYS[key], given[key])
    description.version = given.get("version", description.version)
    if description.is_metered:  # a history is cut into whole days
        given.setdefault("horizon.steps", round(MINUTES_A_DAY / description.minutes))

    for key, value in given.items():
        if key in KEYS:
            given[key] = _checked(description, key, key, KEYS[key], value)
        elif key not in DEVICES:
            raise description.fault(key, unknown_key(key))
        feature = _feature_of_version_2(description, key)
        if feature and description.version == 1:
            if description.is_file or "version" in given:
                cure = "Put the line `version = 2` at the top of the file"
                raise description.fault(key, f"{feature} needs version 2. {cure}.")
            description.version = 2


def check_devices(description: "Description") -> None:
    """Check every device, and name those that have no name."""
    devices = description.devices()
    if len(devices) > MAX_DEVICES:
        raise description.fault(
            devices[MAX_DEVICES].key,
            f"a study has at most {MAX_DEVICES} devices, and this one has {len(devices):,}. "
            "Merge those that are alike.",
        )
    if len(description.given.get("battery", [])) > 1:
        raise description.fault(
            "battery.1",
            "a study has one battery, and this is a second. Merge the two into one, with the sum "
            "of their energies and of their powers.",
        )
    names = set()
    for device in devices:
        _check_device(description, device)
        name = device.table["name"]
        if name.casefold() in names:
            text = f"two devices have the name {name!r}. Rename one of them."
            raise description.fault(f"{device.key}.name", text)
        names.add(name.casefold())


def _check_device(description: "Description", device: "DeviceTable") -> None:
    kind, key, table = device
    count = int(key.removeprefix(f"{kind}.")) + 1
    table.setdefault("name", f"{kind} {count}" if count > 1 else kind)
    label = f"{kind} {table['name']!r:.62}"  # the name is not checked yet, and may be long
    for entry, value in table.items():
        if entry not in DEVICES[kind]:
            raise description.fault(f"{key}.{entry}", unknown_key(f"{kind}.{entry}"))
        rule = DEVICES[kind][entry]
        table[entry] = _checked(description, f"{key}.{entry}", f"{entry} of {label}", rule, value)
    if "history" in table:
        return
    if "forecast_history" in table:
        text = f"{label} has a forecast_history, but no history. Add that key."
        raise description.fault(key, text)
    if kind in REQUIRED and REQUIRED[kind] not in table:
        raise description.fault(key, f"{label} has no {REQUIRED[kind]}. Add that key.")


def _checked(description: "Description", key: str, label: str, rule: Key, value: Any) -> Any:
    """The standard form of the `value` of `key`, which messages call `label`."""
    if rule.profile:
        if isinstance(value, str) and value.lower().endswith((".csv", ".xlsx")):
            value = {"file": value}  # so that the message asks for the column
        if np.iterable(value) and not isinstance(value, str | bytes):
            return _profile(description, key, label, rule._replace(profile=False), value)
    try:
        return rule.check(value)
    except ValueError as error:
        raise description.fault(key, f"{label} {error}, but is {value!r:.80}.") from None


def _profile(description: "Description", key: str, label: str, rule: Key, value: Any) -> Any:
    """A list with a value for each step, or that value alone if there is one step."""
    steps = description.steps
    if isinstance(value, Mapping):
        from mgtutor.site.studies.profile_file import read_profile  # pandas is slow to import

        try:
            value, note = read_profile(value, steps, description.minutes, rule.is_power)
        except InputError as error:
            raise description.fault(key, f"{label}: {error}") from None
        description.files[key] = f"{label} {note}"
    items = value.tolist() if hasattr(value, "tolist") else list(value)
    if len(items) != steps:
        count = "1 value" if len(items) == 1 else f"{len(items):,} values"
        if "horizon.steps" in description.given or not items:
            cure = f"horizon.steps is {steps}. Give one for each step, or one number"
        else:
            cure = f"the study has one step. Add a table [horizon] with steps = {len(items)}"
        raise description.fault(key, f"{label} has {count}, but {cure}.")
    for t, item in enumerate(items):
        items[t] = _checked(description, key, label + description.at(t), rule, item)
    return items if steps > 1 else items[0]


def _feature_of_version_2(description: "Description", key: str) -> str:
    """What this setting uses that version 1 lacks, or ""."""
    value = description.given[key]
    if key in description.files:
        return f"a file for {key}"
    if key in DEVICES:
        return f"[[{key}]]"
    if (key, value) in (("units", "kW"), ("case", "one_bus")):
        return f'{key} = "{value}"'
    if isinstance(value, Mapping) and "markup" in value:
        return f"the markup of {key}"
    return key if KEYS[key].since > 1 else ""
