"""Comparing the four methods over a list of values of one study key."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from copy import deepcopy
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from mgreaders.files import PathLike
from mgtutor.analysis.comparison import Comparison
from mgtutor.analysis.days.comparison import DayComparison, methods_of
from mgtutor.analysis.days.evaluation import Sample
from mgtutor.analysis.either import assumptions, compare, solve_sa
from mgtutor.analysis.sweep_result import Replication, Sweep, SweepPoint, spell
from mgtutor.base.arrays import Progress, check_count
from mgtutor.base.errors import InputError, InputWarning, SolverError, UnreachableLimitError
from mgtutor.base.estimates import Estimate
from mgtutor.cases.case import Case
from mgtutor.day.distributions import Days
from mgtutor.day.model import Day
from mgtutor.evaluation import sample_size
from mgtutor.jobs.checkpoint import fingerprint, was_written_for
from mgtutor.jobs.run import Job, run_jobs
from mgtutor.results.assumptions import Assumptions
from mgtutor.results.labels import LABELS
from mgtutor.rules.options import SaOptions
from mgtutor.scenarios import Scenarios
from mgtutor.site.studies.description import Description, Source, describe
from mgtutor.site.studies.keys import FULL_KEYS, PRESETS
from mgtutor.site.studies.load import study_of
from mgtutor.study import Study

MAX_POINTS = 1_000
MAX_RUNS = 10_000
"""The most values × replications."""
_OLD_CHECKPOINT = (
    "this sweep was begun with the defaults of version 1, which follow the case's base, so it goes "
    "on with those. For defaults that follow the load, name a new checkpoint."
)


def sweep(
    source: Source,
    key: str,
    values: Iterable[Any],
    *,
    replications: int = 1,
    seed: int = 0,
    scenarios: int | None = None,
    gap: float | None = None,
    elns_error: float | None = None,
    max_scenarios: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress | None = None,
    **changes: Any,
) -> Sweep:
    """Run `compare` at each of several values of one study key.

    Parameters
    ----------
    source, **changes
        The study, as `load_study` takes it.
    key, values
        A key of a study file, with or without its table's name, and up to 1,000 values for it.
        A device's key follows its name, as in "diesel.maximum". All values are checked before
        any work starts.
    replications
        How many times to plan and judge at each value, on independent draws.
    seed
        Fixes the draws, whatever the workers and the order of the values. All values share the
        same random numbers, so that a difference between them is not the luck of the draw.
    scenarios, gap, elns_error, max_scenarios
        As in `compare` and `solve_sa`.
    workers, executor
        How many local processes (one a core by default; 1 stays in this process), or else any
        ``concurrent.futures.Executor``, such as Dask's ``client.get_executor()``.
    checkpoint
        A file, or a folder for one, that keeps finished runs. A later call reuses them, also
        with more values or replications.
    progress
        Called with the number of runs just finished, out of values × replications.

    Examples
    --------
    >>> result = sweep("paper", "elns_limit", [0.005, 0.02], scenarios=4096, workers=1)
    >>> tight, loose = (point.comparison["sa"] for point in result)
    >>> tight.plan.nu > loose.plan.nu
    True
    """
    if isinstance(source, Study | Day):
        raise InputError(
            "A sweep loads the study anew for each value. Give it what load_study takes: a "
            "preset's name, a file, a case or a site, with any changes as keyword arguments."
        )
    key = FULL_KEYS.get(key, str(key))
    values = _listed(values)
    most = MAX_RUNS // len(values)
    check_count(replications, f"replications, with {len(values):,} values,", most)
    seeds = _seeds(check_count(seed, "seed", 2**64 - 1, least=0), replications)
    asked = {"gap": gap, "elns_error": elns_error, "max_scenarios": max_scenarios}
    accuracy: dict[str, Any] = {option: x for option, x in asked.items() if x is not None}
    SaOptions(**accuracy)  # so that a bad one is refused here, and not in a worker
    if isinstance(scenarios, Scenarios | Days):
        raise InputError("A sweep draws scenarios anew for each value. Give it their number.")

    changes = {FULL_KEYS.get(k, k): value for k, value in changes.items()}
    described = describe(source, changes)
    if described.place_of(key).key in {described.place_of(k).key for k in changes}:
        raise InputError(f"{key} is both swept and set to one value. Leave one of the two out.")
    if key != "case":
        changes["case"] = described.given["case"] = (
            described.case()
        )  # read once, and known by its data
    inputs = {
        "sweep": key,
        "preset": PRESETS.get(described.name, {}),
        "settings": {k: value for k, value in described.given.items() if k != key},
        "seed": seeds[0],
        "scenarios": scenarios,
        "accuracy": accuracy,
    }
    warned = []
    if described.version > described.given.get(
        "version", 1
    ):  # as a bare case is, with no key to say so
        if checkpoint is not None and was_written_for(checkpoint, inputs):
            changes["version"] = 1
            warned.append(f"{checkpoint}: {_OLD_CHECKPOINT}")
            warnings.warn(warned[0], InputWarning, stacklevel=2)
        else:
            inputs["version"] = described.version

    jobs: dict[str, Job] = {}
    rows = []
    assumed = []
    methods = []
    for value in values:
        try:
            point = describe(source, changes | {key: value})
            content = _content(point, key)
            study = study_of(point)
        except InputError as error:
            raise InputError(f"At {key} = {spell(_plain(value)):.80}: {error}") from None
        if isinstance(study, Day):
            n = Sample.of(study, scenarios, 0, len(LABELS)).size
            methods.append(methods_of(study))
            if study.learnt:  # so that new readings in the same files are not missed
                content = [content, *study.learnt.identity]
        else:
            n = sample_size(study, scenarios, len(LABELS))
            methods.append(tuple(LABELS))
        run = partial(_replicate, replace(study, name=key), n, accuracy)
        rows.append([f"{fingerprint(content)}/{i}" for i in range(replications)])
        jobs.update({job: partial(run, seeds[i]) for i, job in enumerate(rows[-1])})
        assumed.append(assumptions(study))
        warned += point.warnings

    results, reused = run_jobs(
        jobs, inputs, workers=workers, executor=executor, checkpoint=checkpoint, progress=progress
    )
    points = []
    for i, value in enumerate(values):
        runs = tuple(_from_dict(results[job], assumed[i]) for job in rows[i])
        points.append(SweepPoint(_plain(value), runs, methods[i]))
    first = replace(assumed[0], study=f"{described.name}, at {key} = {spell(points[0].value):.80}")
    first = replace(first, notes=tuple(dict.fromkeys([*first.notes, *warned])))
    return Sweep(described.name, key, tuple(points), reused, assumed=first)


def _replicate(
    study: Study | Day, scenarios: int, accuracy: dict[str, Any], seed: int
) -> dict[str, Any]:
    study = deepcopy(study)  # what a run caches, such as the PTDF, is then freed when it ends
    run = {"seed": seed, "status": "converged", "message": "", "comparison": None}
    try:
        solution = solve_sa(study, seed, **accuracy)
        run["comparison"] = compare(study, seed, scenarios=scenarios, solution=solution).to_dict()
    except (UnreachableLimitError, SolverError) as error:
        run["status"] = "failed" if isinstance(error, SolverError) else "unreachable"
        run["message"] = str(error).removeprefix(f"{study.name}: ")
        least = getattr(error, "least_elns", None)
        return run | {"least_elns": least.to_dict()} if least else run
    if not solution.converged:
        run.update(status=solution.status, message=solution.message)
    return run


def _from_dict(data: dict[str, Any], assumed: Assumptions) -> Replication:
    comparison = data["comparison"]
    known = (comparison or data).get("least_elns")
    if comparison:
        kind = DayComparison if assumed.steps else Comparison
        comparison = kind.from_dict(comparison)
        results = {method: replace(x, assumed=assumed) for method, x in comparison.items()}
        comparison = replace(comparison, assessments=results, assumed=assumed)
    least = Estimate.from_dict(known) if known else None
    return Replication(data["seed"], data["status"], data["message"], comparison, least)


def _seeds(seed: int, replications: int) -> list[int]:
    """`seed` itself, then independent ones of at most 15 digits, which a spreadsheet keeps."""
    others = np.random.SeedSequence(seed).generate_state(replications - 1, np.uint64)
    return [seed, *(int(other) >> 16 for other in others)]


def _listed(values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not np.iterable(values):
        raise InputError(f"values must be a list, such as [0.2, 0.5], not {values!r:.80}.")
    listed = list(islice(values, MAX_POINTS + 1))
    if not 1 <= len(listed) <= MAX_POINTS:
        found = "more. Split it" if listed else "none. Give a value"
        raise InputError(f"A sweep takes 1 to {MAX_POINTS:,} values, but this one has {found}.")
    return listed


def _content(described: Description, key: str) -> Any:
    """A setting in its standard form, with a case's data in place of its path."""
    described.given["case"] = described.case()
    place = described.place_of(key)
    return place.table[place.entry]


def _plain(value: Any) -> Any:
    """A value as the user gave it, in the types of JSON."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if value is None or isinstance(value, int | float):
        return value
    return value.name if isinstance(value, Case) else str(value)
