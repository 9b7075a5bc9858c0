"""What to say of a key or a table that a study does not have."""

from mgtutor.site.studies.keys import DEVICES, FULL_KEYS, TABLES, nearest

ALIKE = 0.6
"""How alike two words must be, from 0 to 1, for one to be suggested. It is difflib's default."""
# Within a device's table a guess must be closer, since the message can list its few keys instead.
_ALIKE_OWN_KEY = 0.75
_ALIKE_OTHER_KEY = 0.8
_KIND_OF_WORD = {
    "solar": "renewable",
    "pv": "renewable",
    "wind": "renewable",
    "turbine": "renewable",
    "diesel": "generator",
    "genset": "generator",
    "storage": "battery",
    "bess": "battery",
}
_SYNONYMS = {"battery.capacity": "energy", "battery.soc": "start", "battery.initial": "start"}


def unknown_key(key: str) -> str:
    """Why a dotted key is refused, and its cure. A device's key starts with its kind."""
    return f"unknown key {key}. {_cure(key)}"


def unknown_table(name: str) -> str:
    """Why a table is refused, and its cure."""
    headers = {table: f"[{table}]" for table in [*TABLES, "history"]}
    headers |= {kind: f"[[{kind}]]" for kind in DEVICES}
    meant = _KIND_OF_WORD.get(name.lower()) or nearest(name, headers, ALIKE)
    if meant:
        return f"{name} is not a table of a study. Did you mean {headers[meant]}?"
    return f"{name} is not a table of a study. Those are {', '.join(headers.values())}."


def _cure(key: str) -> str:
    table, _, name = key.rpartition(".")
    own_keys = DEVICES.get(table, {})
    listing = f"A [[{table}]] has {', '.join(own_keys)}."
    meant = _SYNONYMS.get(key) or nearest(name, own_keys, _ALIKE_OWN_KEY)
    if meant and name not in FULL_KEYS:
        return f"Did you mean {meant}? {listing}"

    meant = nearest(name, FULL_KEYS, _ALIKE_OTHER_KEY if own_keys else ALIKE)
    if meant in DEVICES:
        return f"Did you mean a table [[{meant}]]?"
    if meant:
        home = _table_of(meant)
        place = f"under [{home}]" if home else "at the top of a file, before any [table]"
        return f"Did you mean {meant}, which goes {place}?"
    if own_keys:
        return listing
    for kind, keys in DEVICES.items():
        if name in keys:
            return f"It goes under a [[{kind}]]."
    neighbours = [other for other in FULL_KEYS if _table_of(other) == table]
    return f"The keys there are {', '.join(neighbours)}."


def _table_of(name: str) -> str:
    table, _, _ = FULL_KEYS[name].rpartition(".")
    return table
