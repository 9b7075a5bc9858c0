"""`load_study`: describe, complete, check and build."""

import warnings
from dataclasses import replace
from typing import Any

from mgtutor.base.errors import InputWarning
from mgtutor.day.model import Day
from mgtutor.site.studies import plausible
from mgtutor.site.studies.battery import storage
from mgtutor.site.studies.build import build
from mgtutor.site.studies.description import Description, Source, describe
from mgtutor.site.studies.keys import REQUIRED
from mgtutor.site.studies.settings import complete
from mgtutor.site.studies.sizes import odd_sizes


def load_study(source: Source = "paper", /, **changes: Any) -> Any:
    """Load a study, and change some of its settings.

    Parameters
    ----------
    source
        A preset ("paper", "congested", "islanded", "campus" or "village"), the path of a TOML
        study file, a `Site`, or a case: the path of a MATPOWER file, a PYPOWER dictionary or a
        `Case`. A case takes the defaults.
    **changes
        Keys of a study file, with or without their table's name. They override the source's. A
        device's key follows its name, as in ``**{"diesel.maximum": 500}``. With
        ``date="2024-10-21"``, a site that has meters gives that day, learnt from those before it.

    Returns
    -------
    Study or Day
        A `Day` if the study has a ``[horizon]`` or a battery.

    Examples
    --------
    >>> study = load_study("congested", elns_limit=0.02, wind_penetration=0.5)
    >>> study.elns_limit, study.microgrid.network.buses
    (0.02, 14)
    """
    return study_of(describe(source, changes))


def study_of(said: Description) -> Any:
    """The `Study` or the `Day` that was described."""
    if said.given.get("date"):
        from mgtutor.site.studies.dated import load_date  # pandas is slow to import

        return load_date(said, typed_study)
    for kind, key, table in said.devices():
        if REQUIRED.get(kind, "name") not in table:
            raise said.fault(
                key,
                f"{kind} {table['name']!r} has a history but no {REQUIRED[kind]}, so say which day "
                'to plan: --date YYYY-MM-DD, or date="YYYY-MM-DD" in Python.',
            )
    if said.is_metered:
        said.files["history"] = "With no date, the profiles are used and the histories are not."
    return typed_study(said)


def typed_study(said: Description) -> Any:
    """The same from its profiles alone."""
    s = complete(said)
    doubts = list(odd_sizes(s))
    plausible.check_devices(s)
    steps = build(s)
    plausible.check_outages(s, steps[0].microgrid)
    for t, step in enumerate(steps):
        plausible.check_prices(s, t, step.microgrid)
    battery = storage(s, steps[0].microgrid)
    said.warnings += [str(doubt) for doubt in [*doubts, *plausible.doubts(s, steps)]]
    for warning in said.warnings:
        warnings.warn(warning, InputWarning, stacklevel=4)
    notes = (*steps[0].notes, *said.files.values(), *plausible.unused(s, steps[0]), *said.warnings)
    if not said.is_day:
        return replace(steps[0], notes=notes)
    in_time = s["uncertainty.persistence"], s["grid.outage_hours"]
    return Day(steps, s.hours, s["elns_limit"], battery, *in_time, said.name, s.defaults, notes)
