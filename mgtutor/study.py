"""A study: one complete instance of problem (4)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mgtutor.base.arrays import Seed, check_count, power_of_two, random_generator
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, number
from mgtutor.microgrid import Microgrid, check_scenarios
from mgtutor.scenarios import (
    Resampler,
    Sampler,
    Scenarios,
    SobolBatches,
    SobolPoints,
    UniformSampler,
)

MAX_VALUES = 50_000_000
"""The most scenarios × buses that are put in memory at once."""
MAX_SCENARIOS = 1_000_000_000
"""The most scenarios that any computation streams through."""
_CHUNK_VALUES = 2**17  # scenarios × buses in a chunk. It decides memory, and no result.
_UNIT_VALUES = 2**17  # scenarios × buses in a `sample_unit`
_LEAST_WIDTH = 16  # a network smaller than the paper's gets no larger samples than it does
_FEWEST_SCENARIOS = 64  # however large the network, a mean needs this many


@dataclass(frozen=True, eq=False, repr=False)
class Study(Tabular):
    """A microgrid, the uncertainty that it faces, and its reliability limit.

    Attributes
    ----------
    microgrid : Microgrid
        The data known the day before.
    sampler : callable
        Draws ξ: ``sampler(n, rng)`` returns n `Scenarios`.
    elns_limit : float
        η, the limit (4i) on the expected load not served.
    name : str
        A preset's name or a file's path, for titles and messages.
    defaults : mapping
        The settings that the user left out, with the values that they took.
    notes : tuple of str
        What was read but not used, or was taken in a way that the user might not expect.
    """

    microgrid: Microgrid
    sampler: Sampler = field()
    elns_limit: float
    name: str = "study"
    defaults: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < self.elns_limit < np.inf:
            raise InputError(f"{self.name}: elns_limit must be above 0, not {self.elns_limit}.")

    def sample(self, n: int, seed: Seed = 0) -> Scenarios:
        """Draw `n` independent scenarios."""
        loads = len(self.microgrid.bus_of("load"))
        n = check_size(self, n)
        scenarios = self.sampler(n, random_generator(seed))
        if not isinstance(scenarios, Scenarios) or scenarios.demand.shape != (n, loads):
            raise InputError(
                f"{self.name}: asked for {n} scenarios, the sampler must return mg.Scenarios "
                f"whose demand has the shape ({n}, {loads})."
            )
        return scenarios

    def stream(self, n: int, seed: Seed = 0, *, sobol: bool = False) -> Iterator[Scenarios]:
        """Draw `n` scenarios in chunks, so that memory does not grow with `n`.

        With `sobol` they are one scrambled Sobol sequence, where the sampler allows it. Their
        mean is then more accurate, but its error shows only across independent streams.
        """
        n = check_count(n, "The number of scenarios", MAX_SCENARIOS)
        rng = random_generator(seed)
        points = self.sobol_batches(rng) if sobol else None
        for start in range(0, n, self.chunk_size):
            size = min(self.chunk_size, n - start)
            yield points.follow_on(size) if points else self.sample(size, rng)

    def sobol_batches(self, rng: np.random.Generator) -> SobolBatches | None:
        """A source of evenly spread scenarios, or None if the sampler cannot use Sobol points."""
        sampler = self.sampler
        if isinstance(sampler, UniformSampler) and sampler.dimension <= SobolPoints.MAX_DIMENSION:
            return SobolBatches(sampler, rng)
        return None

    @property
    def chunk_size(self) -> int:
        """How many scenarios to hold at a time: a power of two."""
        return _scenarios_in(self, _CHUNK_VALUES)

    def with_sampler(self, sampler: Sampler) -> "Study":
        """The same study, drawing from ``sampler(n, rng)``."""
        return replace(self, microgrid=replace(self.microgrid, retail=False), sampler=sampler)

    def with_scenarios(self, scenarios: Scenarios) -> "Study":
        """The same study, drawing rows of a table of scenarios, such as past days."""
        m = self.microgrid
        check_scenarios(m, scenarios)
        prices = np.append(scenarios.buy_price, scenarios.sell_price)
        if m.retail and (prices != m.day_ahead_price).any():
            m = replace(m, retail=False)
        return replace(self, microgrid=m, sampler=Resampler(scenarios))

    @cached_property
    def pilot(self) -> Scenarios:
        """A fixed sample that shows the problem's scales. A table stands for itself."""
        if isinstance(self.sampler, Resampler):
            return self.sampler.scenarios
        own_seed = np.random.SeedSequence(0, spawn_key=(2**31,))  # one that no user's seed gives
        return self.sample(sample_unit(self), own_seed)

    @cached_property
    def mean_scenario(self) -> Scenarios:
        """E[ξ]. For a user's own sampler it is estimated from `pilot`."""
        if isinstance(self.sampler, UniformSampler):
            return self.sampler.mean()
        return self.pilot.mean()

    def check_no_arbitrage(self) -> None:
        """Refuse prices at which (4) has no minimum."""
        beta = self.microgrid.day_ahead_price
        mean = self.mean_scenario
        sell = mean.sell_price[0]
        buy = mean.buy_price[0]
        if self.microgrid.allows_arbitrage(buy, sell):
            raise InputError(
                f"{self.name}: prices.day_ahead ({beta:g}) allows arbitrage: trading the day "
                "before and undoing it in real time earns without limit. Put it between the mean "
                f"sell price ({sell:g}) and the mean buy price ({buy:g})."
            )

    def table(self) -> Table:
        """The study's main figures, as a labelled table."""
        unit = self.microgrid.power_unit
        rows = [
            *self.microgrid.table().rows,
            [f"mean renewable output ({unit})", number(self.mean_scenario.wind.sum())],
            [f"ELNS limit ({unit})", number(self.elns_limit)],
        ]
        return Table(f"Study: {self.name}", ["item", "value"], rows, "\n".join(self.notes))


def sample_unit(study: Study) -> int:
    """What default sample sizes are multiples of: 8,192, and less where a scenario is more work."""
    return _scenarios_in(study, _UNIT_VALUES)


def check_size(study: Study, n: int, values: int = MAX_VALUES, least: int = 1) -> int:
    """`n`, if that many scenarios × buses are at most `values`."""
    buses = study.microgrid.network.buses
    return check_count(
        n, f"The number of scenarios on {buses} buses", values // _width(study), least
    )


def _scenarios_in(study: Study, values: int) -> int:
    """How many scenarios make up so many `values`, as a power of two."""
    scenarios = values / max(_width(study), _LEAST_WIDTH)
    return max(power_of_two(scenarios), _FEWEST_SCENARIOS)


def _width(study: Study) -> int:
    """How many values one scenario takes: a named device counts as a bus."""
    m = study.microgrid
    return max(m.network.buses, len(m.bus_of("load")), len(m.bus_of("renewable")))
