"""Noticing a power that was typed in another unit, such as MW in a study in kW."""

from typing import Any, NamedTuple

import numpy as np

from mgtutor.base.tables import short
from mgtutor.site.studies.description import Description, DeviceTable
from mgtutor.site.studies.settings import Settings
from mgtutor.site.studies.values import in_units

# A power in the wrong unit splits the site's powers into two groups.
_APART = 200  # Their medians are 1,000 times apart, give or take 5 for the devices' true sizes,
_GAP = 30  # and their nearest members about the square root of 1,000 times.
_SHORTEST = 0.01  # the hours of load that the smallest likely battery holds
_NO_LIMIT = 20_000  # a limit this many times the load is a way to say that there is none
_CASE = "the case's load"  # which is never the one at fault
_SIZE_ENTRIES = {
    "load": ["demand"],
    "generator": ["maximum"],
    "renewable": ["capacity", "forecast"],  # the capacity first, as a forecast may be tiny at dawn
    "battery": [],  # it is compared on its own
}


class _Power(NamedTuple):
    """A power or an energy of the study. These compare by their size."""

    size: float
    key: str  # "" where it cannot be at fault
    label: str
    suffix: str = ""  # of its unit: "h" for an energy


def check_sizes(settings: Settings) -> None:
    """Refuse a power that is out of scale with the whole site, and warn of doubtful ones.

    A small load among large ones is ordinary, and so is a small device on a large case. A power
    that was written with its unit is trusted.
    """
    description = settings.description
    if description.version == 1:
        return
    loads, supplies = _powers(settings)
    # The loads count as one, under the name of the largest if that is most of them.
    whole = _Power(float(settings.load.sum()), "", "the whole load")
    if loads and max(loads).size > whole.size / 2:
        whole = max(loads)
    own = _Power(float(settings.own_load.sum()), "", _CASE)
    pair = _odd_one_out([power for power in (whole, own, *supplies) if power.size])
    if pair:
        odd, usual = pair
        if not own.size or odd.size > usual.size:
            raise description.fault(*_complaint(settings, odd, usual))
        _warn(settings, odd, usual)
    elif loads and max(loads).size >= _APART * min(loads).size:
        _warn(settings, min(loads), max(loads))

    for device in description.devices():
        if device.kind == "battery":
            _check_battery(settings, device)
    key = "prices.day_ahead"
    _check_steps(description, key, key, description.given.get(key))
    for device in description.devices():
        for entry in device.table.keys() & {"demand", "forecast"}:
            label = f"{entry} of {device.label}"
            _check_steps(description, f"{device.key}.{entry}", label, device.table[entry])


def _powers(settings: Settings) -> tuple[list[_Power], list[_Power]]:
    """The size of each load, and of each source and limit. A tiny forecast gets a warning."""
    loads = []
    supplies = []
    for device in settings.description.devices():
        peaks = [_peak(settings, device, entry) for entry in _SIZE_ENTRIES[device.kind]]
        sizes = [peak for peak in peaks if peak]
        if device.kind == "load":
            loads += sizes
        else:
            supplies += sizes[:1]
        if len(sizes) == 2:
            capacity, forecast = sizes
            if capacity.size >= _APART * forecast.size:
                _warn(settings, forecast, capacity)
    for key in ("grid.import_limit", "grid.export_limit", "line_limit"):
        size = settings.description.given.get(key)
        if isinstance(size, float) and 0 < size < _NO_LIMIT * settings.load.sum():
            supplies.append(_Power(size, key, key))
    return loads, supplies


def _check_battery(settings: Settings, battery: DeviceTable) -> None:
    """This only warns, because a sweep tries batteries of every size."""
    load = _Power(float(settings.load.sum()), "", "the mean load")
    if not load.size:
        return
    energy = _peak(settings, battery, "energy")
    if energy and not _SHORTEST < energy.size / load.size < _APART:
        _warn(settings, energy._replace(suffix="h"), load)
        return
    energy = _Power(settings["battery"][0]["energy"], "battery.0.energy", "its energy", "h")
    power = _peak(settings, battery, "power")
    if power and energy.size:
        is_huge = _APART * max(energy.size, load.size) <= power.size < _NO_LIMIT * load.size
        is_tiny = _APART * power.size <= energy.size
        if is_huge or is_tiny:
            _warn(settings, power, energy)


def _check_steps(description: Description, key: str, label: str, profile: Any) -> None:
    """Warn of the first step of a typed profile that is out of scale with both its neighbours."""
    if not isinstance(profile, list) or len(profile) < 3 or key in description.files:
        return
    size = np.array([step if isinstance(step, float) else 0 for step in profile])
    before = np.roll(size, 1)
    after = np.roll(size, -1)
    low = np.minimum(before, after)
    high = np.maximum(before, after)
    odd = size >= _APART * high
    if key != "prices.day_ahead":  # a price may well pass close to 0
        odd |= _APART * size <= low
    odd &= (size > 0) & (low > 0)
    if odd.any():
        t = odd.argmax()
        description.warn(
            key,
            f"{label}{description.at(t)} is {short(size[t])}, next to {short(high[t])}. Check that "
            "all its steps are in one unit.",
        )


def _peak(settings: Settings, device: DeviceTable, entry: str) -> _Power | None:
    """A device's power, or the highest of its profile, if that was written as a bare number."""
    size = device.table.get(entry)
    label = f"{entry} of {device.label}"
    if isinstance(size, list):
        t = np.argmax(in_units(size, settings.mw_per_unit))
        size = size[t]
        label += settings.description.at(t)
    if isinstance(size, float) and 0 < size < np.inf:
        return _Power(size, f"{device.key}.{entry}", label)
    return None


def _odd_one_out(powers: list[_Power]) -> tuple[_Power, _Power] | None:
    """A power from the less trusted side of a wide gap, and one from the other side."""
    if len(powers) < 2:
        return None
    powers = sorted(powers)
    sizes = np.array([power.size for power in powers])
    gaps = sizes[1:] / sizes[:-1]
    split = gaps.argmax() + 1
    if gaps.max() < _GAP or np.median(sizes[split:]) < _APART * np.median(sizes[:split]):
        return None

    def trust(side: list[_Power]) -> tuple[bool, int, bool]:
        """The side with the case's load is right, or else the larger, or else that of the loads."""
        has_case = any(power.label == _CASE for power in side)
        has_load = any(not power.key or power.key.startswith("load") for power in side)
        return has_case, len(side), has_load

    odd, usual = sorted([powers[:split], powers[split:]], key=trust)
    suspects = [power for power in odd if power.key] or odd
    return suspects[0], usual[len(usual) // 2]


def _warn(settings: Settings, odd: _Power, usual: _Power) -> None:
    settings.description.warn(*_complaint(settings, odd, usual))


def _complaint(settings: Settings, odd: _Power, usual: _Power) -> tuple[str, str]:
    """The key at fault, and what to say of it."""
    description = settings.description
    unit = settings.power_unit
    if unit == "p.u.":
        guess = 'units = "kW" or "MW"'
        exact = f"{odd.size * settings.mw_per_unit:.12g} MW{odd.suffix}"
    else:
        factor = 1000 if odd < usual else 0.001
        guess = f"{odd.size * factor:.12g}"
        exact = f"{odd.size:.12g} {unit}{odd.suffix}"
    cure = f'did you mean {guess}? If it is right, write it with its unit, as "{exact}".'
    if odd.key in description.files:
        cure = 'give the file\'s own beside its column, as unit = "W", "kW" or "MW".'
    elif usual.key in description.files:
        cure += ' A file\'s own goes beside its column, as unit = "W", "kW" or "MW".'
    line = description.line_of(usual.key)
    there = f" (line {line})" if line else ""
    text = (
        f"{odd.label} is {short(odd.size)} {unit}{odd.suffix}, but {usual.label} is "
        f"{short(usual.size)} {unit}{usual.suffix}{there}. One of them may be in the wrong unit, "
        f"by a factor of 1,000: {cure}"
    )
    return odd.key or "load", text
