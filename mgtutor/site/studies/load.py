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
from mgtutor.site.studies.sizes import check_sizes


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


def study_of(description: Description) -> Any:
    """The `Study` or the `Day` that was described."""
    if description.given.get("date"):
        from mgtutor.site.studies.dated import load_date  # pandas is slow to import

        return load_date(description, typed_study)
    for device in description.devices():
        needed = REQUIRED.get(device.kind)
        if needed and needed not in device.table:
            raise description.fault(
                device.key,
                f"{device.label} has a history but no {needed}, so say which day to plan: "
                '--date YYYY-MM-DD, or date="YYYY-MM-DD" in Python.',
            )
    if description.is_metered:
        note = "With no date, the profiles are used and the histories are not."
        description.files["history"] = note
    return typed_study(description)


def typed_study(description: Description) -> Any:
    """The `Study` or the `Day` that its profiles give, whatever histories it has."""
    settings = complete(description)
    check_sizes(settings)
    plausible.check_site(settings)
    steps = build(settings)
    first = steps[0]
    plausible.check_outages(settings)
    for t, step in enumerate(steps):
        plausible.check_prices(settings, t, step.microgrid)
    battery = storage(settings, first.microgrid)
    plausible.warn_of_unlikely(settings, steps)

    for warning in description.warnings:
        warnings.warn(warning, InputWarning, stacklevel=4)  # at the caller of load_study
    notes = (
        *first.notes,
        *description.files.values(),
        *plausible.unused_keys(settings, first.microgrid),
        *description.warnings,
    )
    if not description.is_day:
        return replace(first, notes=notes)
    return Day(
        steps,
        hours=settings.hours,
        elns_limit=settings["elns_limit"],
        battery=battery,
        persistence=settings["uncertainty.persistence"],
        outage_hours=settings["grid.outage_hours"],
        name=description.name,
        defaults=settings.defaults,
        notes=notes,
    )
