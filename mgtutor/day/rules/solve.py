"""SA on a day from start to end: the loop of `storage.iterate`, with the rules of this folder."""

import numpy as np

from mgtutor.base.arrays import Progress, Seed, random_generator
from mgtutor.base.errors import UnreachableLimitError
from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import number, short
from mgtutor.day.facts import day_assumptions
from mgtutor.day.model import Day, check_day
from mgtutor.day.plans import plan_at
from mgtutor.day.resolution import resolution_of
from mgtutor.day.results import DaySolution
from mgtutor.day.rules.estimator import Estimator
from mgtutor.day.rules.step_sizes import StepSizes, highest_price
from mgtutor.day.rules.stopping import DayStop
from mgtutor.rules.options import SaOptions
from mgtutor.storage import iterate


def solve_day(
    day: Day,
    seed: Seed = 0,
    *,
    gap: float = 0.001,
    elns_error: float = 0.02,
    max_scenarios: int | None = None,
    progress: Progress | None = None,
) -> DaySolution:
    """Find a day's plan, its one price of reliability, and its battery's policy.

    This is what `solve_sa` does with a `Day`.

    Parameters
    ----------
    seed
        Fixes the days that are drawn.
    gap, elns_error
        It stops when smaller steps change the cost by less than the share `gap`, and the ELNS is
        at most the share `elns_error` above η. It may lie below η only if that costs less than
        `gap`, as it does where ν is 0.
    max_scenarios
        After how many simulated days it gives up: by default about a million, and fewer on a
        network. Checking its last answer takes some more. A small budget also makes batches small.
    progress
        Called with the number of days just simulated.

    Raises
    ------
    UnreachableLimitError
        If no policy can meet η. The message gives the least ELNS that can be reached.
    """
    check_day(day)
    options = SaOptions(gap=gap, elns_error=elns_error, max_scenarios=max_scenarios)
    rng = random_generator(seed)
    rule = StepSizes(day)
    estimator = Estimator(day, options, rng, progress)
    least_elns = _least_elns(day, estimator)
    stop = DayStop(estimator, rule, options)
    answer = iterate(day, rule, stop, resolution_of(day, gap), rng)

    message = f"The ELNS is {answer.elns}, against a limit of {short(day.elns_limit)}."
    if 0 < answer.change < np.inf:
        message += f" The last, smaller steps changed the cost by {answer.change:.3%}."
    return DaySolution(
        policy=answer.policy,
        converged=answer.converged,
        message=f"{message} {answer.advice}".strip(),
        nu_half_width=answer.nu_half_width,
        least_elns=least_elns,
        history=stop.history(),
        scenarios=estimator.used,
        assumed=day_assumptions(day),
    )


def _least_elns(day: Day, estimator: Estimator) -> Estimate:
    """The ELNS with the most supply, at a ν at which only shedding counts. Refuses a lower η."""
    safest = plan_at(day, day.first_stage.most_supply, highest_price(day))
    least = estimator.elns(estimator.policy(safest), units=1)
    eta = day.elns_limit
    if least.low <= eta:
        return least
    margin = f" ± {number(least.half_width, 2)}" if least.half_width else ""
    default = ", the default" if day.defaults.get("elns_limit") == eta else ""
    unit = day.units.power
    message = (
        f"{day.name}: no policy can meet elns_limit ({short(eta)} {unit}{default}). Even when only "
        f"shedding counts, the least ELNS is {number(least.mean, 3)}{margin} {unit}. Raise "
        "elns_limit above that, or add storage, generation, line capacity or import capacity."
    )
    error = UnreachableLimitError(" ".join([message, *day.notes]))  # they may hold the cause
    error.least_elns = least
    raise error
