"""Whether any plan can meet the limit. If none can, ν grows for ever, so a solver must ask."""

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.base.errors import UnreachableLimitError
from mgtutor.base.estimates import Estimate, Tally
from mgtutor.base.tables import number, short
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.scenarios import Resampler, Scenarios, peak_demand
from mgtutor.study import Study, sample_unit

# The sample starts at an eighth of a unit, which settles most studies, and doubles up to 128 units.
_SIZES = 2.0 ** np.arange(-3, 8)
_QUOTED_ERROR = 0.02  # a refusal quotes the least ELNS, so it should be known to about this share,
_QUOTED_UNITS = 4  # unless that would take samples of more units than these


def least_shedding(study: Study, scenarios: Scenarios) -> Array:
    """In each scenario, the least that any plan sheds.

    A surplus can always be dumped, so no plan sheds less than g = g^max does.
    """
    microgrid = study.microgrid
    first = microgrid.first_stage
    idle = first.plan(np.clip(0, first.lower, first.upper), nu=None)
    full = first.plan(first.most_supply, nu=None)
    parts = []
    for chunk in scenarios.chunks(study.chunk_size):
        # Full output congests the grid and is slow to dispatch, so it is tried only where needed.
        shed = dispatch_real_time(microgrid, idle, chunk).total_shed
        rows = np.flatnonzero(shed)
        if rows.size:
            shed[rows] = dispatch_real_time(microgrid, full, chunk[rows]).total_shed
        parts.append(shed)
    return np.concatenate(parts)


def check_limit_reachable(study: Study, rng: np.random.Generator) -> None:
    """Refuse an η that no plan can meet."""
    least = _least_elns(study, rng)
    eta = study.elns_limit
    if least.low > eta:
        margin = f" ± {number(least.half_width, 2)}" if least.half_width else ""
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
    for units in _SIZES:
        for scenarios in study.stream(int(units * sample_unit(study)), rng):
            shed = np.append(shed, least_shedding(study, scenarios))
        least = shed.mean()
        margin = Estimate.of(shed).half_width
        # A small sample that sheds nothing has no margin, but may just have missed a rare event.
        below = least + 2 * margin < eta and (least > 0 or units >= 1)
        can_quote = margin < _QUOTED_ERROR * least or units >= _QUOTED_UNITS
        above = least - 2 * margin > eta and can_quote
        if below or above:
            break
    return Tally.of_draws(shed[None]).amount(0, most=peak_demand(study.pilot))
