"""What uncertainty costs: the values of perfect information (EVPI) and of planning for it (VSS)."""

from dataclasses import dataclass, replace

import numpy as np

from mgtutor.analysis.lshaped import solve_lshaped
from mgtutor.base.arrays import Array, Seed, random_generator
from mgtutor.base.errors import SolverError
from mgtutor.base.estimates import Estimate, Tally
from mgtutor.base.tables import Table
from mgtutor.baselines import plan_mean, wait_and_see
from mgtutor.duality import HIGHEST_PRICE, capped_price, least_price
from mgtutor.fast.dispatch import observe
from mgtutor.first_stage import Plan
from mgtutor.results.assumptions import Result, assumptions
from mgtutor.scenarios import Scenarios, peak_demand
from mgtutor.study import MAX_VALUES, Study, check_size, sample_unit

_REPLICATES = 16  # Sobol sets: few enough that each is even, and enough for Student's t


@dataclass(frozen=True, eq=False, repr=False)
class UncertaintyCosts(Result):
    """Four expected costs on the same scenarios, from least to greatest, and two differences.

    Attributes
    ----------
    perfect_information : Estimate
        Wait and see: each scenario is known the day before, and the limit on ELNS holds. It is
        −∞ if β ever lies outside a scenario's real-time prices, and no limit bounds the gain.
    stochastic : Estimate
        The optimum of (4).
    mean_charged : Estimate
        The mean plan, dispatched at the optimal ν and charged ν for each unit of ELNS above η.
    mean : Estimate
        The mean plan, with the best real-time rule that meets the limit; +∞ if there is none.
    evpi, vss : Estimate
        The expected value of perfect information, ``stochastic - perfect_information``, and the
        value of the stochastic solution, ``mean - stochastic``.
    """

    perfect_information: Estimate
    stochastic: Estimate
    mean_charged: Estimate
    mean: Estimate
    evpi: Estimate
    vss: Estimate

    def table(self) -> Table:
        """The costs, as a labelled table."""
        rows = {
            "with perfect information": self.perfect_information,
            "stochastic plan": self.stochastic,
            "mean plan, charged for excess ELNS": self.mean_charged,
            "mean plan, held to the limit": self.mean,
            "value of perfect information": self.evpi,
            "value of the stochastic solution": self.vss,
        }
        note = "The mean plan cannot meet the limit." if self.mean.low == np.inf else ""
        cells = [[label, repr(value)] for label, value in rows.items()]
        header = ["", f"{self.assumed.units.currency} ± 95% interval"]
        return Table("What uncertainty costs", header, cells, note)


def uncertainty_costs(
    study: Study, seed: Seed = 0, *, scenarios: int | Scenarios | None = None
) -> UncertaintyCosts:
    """Compare perfect information, the stochastic plan and the mean plan on equal terms.

    All three face one limit on ELNS and one sample: `scenarios`, or so many of them (by default
    8,192, and fewer on a large network). So their order holds exactly, not merely on average.
    """
    microgrid = study.microgrid
    price = microgrid.price_scale
    rng = random_generator(seed)
    eta = study.elns_limit
    if isinstance(scenarios, Scenarios):
        sample = scenarios
        replicates = len(scenarios)
    else:
        n = sample_unit(study) if scenarios is None else scenarios
        replicates = _REPLICATES
        size = check_size(study, n, MAX_VALUES // 4, replicates) // replicates
        streams = (study.stream(size, rng, sobol=True) for _ in range(replicates))
        sample = Scenarios.join(chunk for stream in streams for chunk in stream)
    chunks = list(sample.chunks(study.chunk_size))
    cap = HIGHEST_PRICE * price

    # Each cost is taken with its ν term. That is zero over the whole sample where the limit is
    # met, and makes each replicate show what meeting the limit would cost in it.
    def charged(plan: Plan) -> Array:
        batch = observe(microgrid, plan, chunks)
        return batch.cost + plan.price() * (batch.shed - eta)

    def with_foresight(nu: float) -> Array:
        """Each scenario's cost, and below it what it sheds."""
        return np.hstack([wait_and_see(microgrid, chunk, nu)[1:] for chunk in chunks])

    def tally(*values: Array) -> Tally:
        means = np.reshape(values, (len(values), replicates, -1)).mean(2).T
        return replace(Tally.of_draws(np.array(values)), means=means)

    solution = solve_lshaped(study, scenarios=sample)
    if not solution.converged:
        raise SolverError(f"The L-shaped method did not converge. {solution.message}")
    best = solution.plan
    mean = replace(plan_mean(study), nu=best.nu)
    stochastic = charged(best)
    best_shed = observe(microgrid, best, chunks).shed

    def estimate(values: Array) -> Estimate:
        return tally(values, best_shed).signed(0, priced=[1] if best.nu else [])

    perfect = Estimate(-np.inf, 0.0)
    evpi = held = vss = Estimate(np.inf, 0.0)
    if not microgrid.allows_arbitrage(buy=sample.buy_price.min(), sell=sample.sell_price.max()):
        nu = least_price(lambda nu: with_foresight(nu)[1].mean() - eta, 0, price, cap)
        cost, shed = with_foresight(nu)
        cost += nu * (shed - eta)
        perfect = estimate(cost)
        evpi = estimate(stochastic - cost)

    nu = capped_price(study, mean, sample, cap)
    if nu < cap:
        cost = charged(replace(mean, nu=nu))
        held = estimate(cost)
        vss = estimate(cost - stochastic)
    # Both are infinite if the mean plan cannot meet the limit, so the sample must settle that.
    least_shed = observe(microgrid, replace(mean, nu=None), chunks).shed
    least = tally(least_shed).amount(0, peak_demand(sample))
    if least.low < eta < least.high:
        held = replace(held, half_width=np.inf)
        vss = replace(vss, half_width=np.inf)
    return UncertaintyCosts(
        perfect_information=perfect,
        stochastic=estimate(stochastic),
        mean_charged=estimate(charged(mean)),
        mean=held,
        evpi=evpi,
        vss=vss,
        assumed=assumptions(study, scenarios),
    )
