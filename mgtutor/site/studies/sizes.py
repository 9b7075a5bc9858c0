"""Noticing a power that was typed in another unit."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mgtutor.base.errors import InputError
from mgtutor.base.tables import short
from mgtutor.site.studies.settings import Settings
from mgtutor.site.studies.values import in_units

# A power in the wrong unit leaves a wide gap among the site's powers. The two sides lie a
# thousand times apart, give or take a factor of five for the devices' true sizes.
_GAP = 30
_APART = 200
_SHORTEST = 0.01  # the hours of load that the smallest likely battery holds
_NO_LIMIT = 20_000  # a limit this many times the load is a way to say that there is none
_CASE = "the case's load"  # which is never the one at fault
_SIZES = {"load": ["demand"], "generator": ["maximum"], "renewable": ["capacity", "forecast"]}


class _Power(NamedTuple):
    size: float
    key: str  # "" where it cannot be at fault
    label: str
    h: str = ""  # "h" for an energy


def odd_sizes(s: Settings) -> Iterator[InputError]:
    """Refuse a power that is out of scale with the whole site, and yield the doubtful ones.

    A small load among large ones is ordinary, and so is a small device on a large case. A power
    that was written with its unit is trusted.
    """
    if s.said.version == 1:
        return
    loads: list[_Power] = []
    supplies: list[_Power] = []
    for kind, key, table in s.said.devices():
        # A forecast may be tiny at dawn, so the capacity speaks for a renewable that has one.
        sizes = [x for entry in _SIZES.get(kind, []) for x in _peak(s, kind, key, table, entry)]
        (loads if kind == "load" else supplies).extend(sizes[:1])
        if len(sizes) > 1 and sizes[0].size >= _APART * sizes[1].size:
            yield _fault(s, sizes[1], sizes[0])
    for key in ("grid.import_limit", "grid.export_limit", "line_limit"):
        if isinstance(size := s.said.given.get(key), float) and 0 < size < _NO_LIMIT * s.load.sum():
            supplies.append(_Power(size, key, key))

    # The loads count as one, under the name of the largest if that is most of them.
    whole = _Power(float(s.load.sum()), "", "the whole load")
    if loads and max(loads).size > whole.size / 2:
        whole = max(loads)
    own = _Power(float(s.own_load.sum()), "", _CASE)
    if pair := _odd_one_out([x for x in (whole, own, *supplies) if x.size]):
        if not own.size or pair[0].size > pair[1].size:
            raise _fault(s, *pair)
        yield _fault(s, *pair)
    elif loads and max(loads).size >= _APART * min(loads).size:
        yield _fault(s, min(loads), max(loads))
    yield from _odd_battery(s)
    yield from _odd_steps(s)


def _odd_battery(s: Settings) -> Iterator[InputError]:
    """These are only doubts, because a sweep tries batteries of every size."""
    load = _Power(float(s.load.sum()), "", "the mean load")
    for table in s.said.given.get("battery", []) if load.size else []:
        for energy in _peak(s, "battery", "battery.0", table, "energy"):
            if not _SHORTEST < energy.size / load.size < _APART:
                yield _fault(s, energy._replace(h="h"), load)
                return
        energy = _Power(s["battery"][0]["energy"], "battery.0.energy", "its energy", "h")
        for power in _peak(s, "battery", "battery.0", table, "power"):
            huge = _APART * max(energy, load).size <= power.size < _NO_LIMIT * load.size
            if energy.size and (huge or _APART * power.size <= energy.size):
                yield _fault(s, power, energy)


def _odd_steps(s: Settings) -> Iterator[InputError]:
    """The first step of each typed profile that is out of scale with both of its neighbours."""
    profiles = {"prices.day_ahead": ("prices.day_ahead", s.said.given.get("prices.day_ahead"))}
    for kind, key, table in s.said.devices():
        for x in table.keys() & {"demand", "forecast"}:
            profiles[f"{key}.{x}"] = f"{x} of {kind} {table['name']!r}", table[x]
    for key, (label, written) in profiles.items():
        if not isinstance(written, list) or len(written) < 3 or key in s.said.files:
            continue
        sizes = np.pad([x if isinstance(x, float) else 0 for x in written], 1, "wrap")
        size = sizes[1:-1]
        (low, high) = np.sort([sizes[:-2], sizes[2:]], 0)
        # A price may well pass close to 0.
        odd = (size >= _APART * high) | ((_APART * size <= low) & (key != "prices.day_ahead"))
        for t in np.flatnonzero(odd & (size > 0) & (low > 0))[:1]:
            text = f"{label}{s.said.at(t)} is {short(size[t])}, next to {short(high[t])}."
            yield s.said.fault(key, f"{text} Check that all its steps are in one unit.")


def _peak(s: Settings, kind: str, key: str, table: dict[str, Any], entry: str) -> Iterator[_Power]:
    """A device's power, or the highest of its profile, if that was written as a bare number."""
    written = table.get(entry, 0.0)
    steps = written if isinstance(written, list) else [written]
    size = steps[t := np.argmax(in_units(steps, s.unit))]
    if isinstance(size, float) and 0 < size < np.inf:
        at = s.said.at(t) if steps[1:] else ""
        yield _Power(size, f"{key}.{entry}", f"{entry} of {kind} {table['name']!r}{at}")


def _odd_one_out(powers: list[_Power]) -> tuple[_Power, _Power] | None:
    """A power from the lesser side of a wide gap, and one from the other side."""
    powers = sorted(powers)
    sizes = np.array([x.size for x in powers])
    if len(sizes) < 2 or (gaps := sizes[1:] / sizes[:-1]).max() < _GAP:
        return None
    split = gaps.argmax() + 1
    if np.median(sizes[split:]) < _APART * np.median(sizes[:split]):
        return None

    def trust(side: list[_Power]) -> tuple[bool, int, bool]:
        is_case = any(x.label == _CASE for x in side)
        return is_case, len(side), any(x.key[:4] in ("load", "") for x in side)

    odd, usual = sorted([powers[:split], powers[split:]], key=trust)
    return max(odd, key=lambda x: bool(x.key)), usual[len(usual) // 2]


def _fault(s: Settings, odd: _Power, usual: _Power) -> InputError:
    unit = s.power_unit
    line = s.said.line_of(usual.key)
    there = f" (line {line})" if line else ""
    factor = 1000 if odd < usual else 0.001
    cure = f"did you mean {odd.size * factor:.12g}?"
    exact = f"{odd.size:.12g} {unit}{odd.h}"
    if unit == "p.u.":
        cure = 'did you mean units = "kW" or "MW"?'
        exact = f"{odd.size * s.unit:.12g} MW{odd.h}"
    cure += f' If it is right, write it with its unit, as "{exact}".'
    if odd.key in s.said.files:
        cure = 'give the file\'s own beside its column, as unit = "W", "kW" or "MW".'
    elif usual.key in s.said.files:
        cure += ' A file\'s own goes beside its column, as unit = "W", "kW" or "MW".'
    return s.said.fault(
        odd.key or "load",
        f"{odd.label} is {short(odd.size)} {unit}{odd.h}, but {usual.label} is "
        f"{short(usual.size)} {unit}{usual.h}{there}. One of them may be in the wrong unit, by a "
        f"factor of 1,000: {cure}",
    )
