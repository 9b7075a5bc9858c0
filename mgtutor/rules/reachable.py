"""Whether any plan can meet the limit. If none can, ν grows for ever, so a solver must ask."""

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.base.errors import UnreachableLimitError
from mgtutor.base.estimates import Estimate, Tally
from mgtutor.base.tables import number, short
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.scenarios import Resampler, Scenarios, peak_demand
from mgtutor.study import Study, sample_unit


def least_shedding(study: Study, scenarios: Scenarios) -> Array:
    """In each scenario, the least that any plan sheds.

    A surplus can always be dumped, so no plan sheds less than g = g^max does.
    """
    m = study.microgrid
    parts = []
    first = m.first_stage
    idle = first.plan(np.clip(0, first.lower, first.upper), nu=None)
    full = first.plan(first.most_supply, nu=None)
    for chunk in scenarios.chunks(study.chunk_size):
        # Full output congests the grid and is slow to dispatch, so it is tried only where needed.
        parts.append(shed := dispatch_real_time(m, idle, chunk).total_shed)
        if len(rows := np.flatnonzero(shed)):
            shed[rows] = dispatch_real_time(m, full, chunk[rows]).total_shed
    return np.concatenate(parts)


def check_limit_reachable(study: Study, rng: np.random.Generator) -> None:
    """Refuse an η that no plan can meet."""
    least = _least_elns(study, rng)
    if least.low > study.elns_limit:
        margin = f" ± {number(least.half_width, 2)}" if least.half_width else ""
        eta = study.elns_limit
        unit = study.microgrid.power_unit
        usual = ", the default" if study.defaults.get("elns_limit") == eta else ""
        message = (
            f"{study.name}: no plan can meet elns_limit ({short(eta)} {unit}{usual}). With every "
            f"generator at its maximum the least ELNS is {number(least.mean, 3)}{margin} {unit}, "
            "so the price of reliability grows without bound. Raise elns_limit above that, or add "
            "generation, line capacity or import capacity."
        )
        raise UnreachableLimitError(" ".join([message, *study.notes]))  # they may hold the cause


def _least_elns(study: Study, rng: np.random.Generator) -> Estimate:
    """The least ELNS, sampled until it is two margins above or below η, and fit to be quoted."""
    if isinstance(study.sampler, Resampler):
        return Estimate(float(least_shedding(study, study.sampler.scenarios).mean()), 0.0)
    eta = study.elns_limit
    shed = np.empty(0)
    for doubling in range(-3, 8):
        for scenarios in study.stream(int(sample_unit(study) * 2.0**doubling), rng):
            shed = np.append(shed, least_shedding(study, scenarios))
        least = shed.mean()
        margin = Estimate.of(shed).half_width
        below = least + 2 * margin < eta and (least > 0 or doubling >= 0)
        above = least - 2 * margin > eta and (margin < 0.02 * least or doubling >= 2)
        if below or above:
            break
    return Tally.of_draws(shed[None]).amount(0, most=peak_demand(study.pilot))
