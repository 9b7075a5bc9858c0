"""The default step rule: growing batches, a matrix for ε, and a μ in proportion to ν.

It runs in *epochs*: a dozen or so iterations with one size of batch. The batch doubles after each,
so that noise falls while steps stay long. The answer is the average of the last two epochs, as in
Polyak and Juditsky (1992).
"""

from collections.abc import Iterator

import numpy as np

from mgtutor.fast.dispatch import Batch
from mgtutor.first_stage import Plan
from mgtutor.rules.plan_steps import PlanSteps
from mgtutor.rules.price_steps import PriceSteps
from mgtutor.scenarios import Resampler, Scenarios, SobolBatches
from mgtutor.steps import Step
from mgtutor.study import Study

# The iterations of an epoch. ε learns one direction a step, so each generator adds one.
_SHORTEST = 12
_LONGEST = 16  # in trials on networks with many generators, longer epochs bought no accuracy


class Adaptive:
    """A `StepRule` that tunes itself."""

    def __init__(self, study: Study, first_batch: int) -> None:
        self.study = study
        self.first_batch = first_batch
        self.epoch_length = min(_SHORTEST + len(study.microgrid.first_stage.bus) - 1, _LONGEST)
        self.plan_steps = PlanSteps(study)
        self._price_steps = PriceSteps(study)
        self._sobol: SobolBatches | None = None

    def batch_size(self, k: int) -> int:
        """How many scenarios iteration `k` asks for."""
        return self.first_batch * 2 ** ((k - 1) // self.epoch_length)

    def draw(self, k: int, rng: np.random.Generator) -> Iterator[Scenarios]:
        """The batch of iteration `k`."""
        return self.scenarios(self.batch_size(k), rng)

    def scenarios(self, n: int, rng: np.random.Generator) -> Iterator[Scenarios]:
        """`n` scenarios, a power of two: Sobol points that go on from the last, if possible."""
        study = self.study
        if is_whole_table(study, n):
            return study.pilot.chunks(study.chunk_size)
        self._sobol = self._sobol or study.sobol_batches(rng)
        if not self._sobol:
            return study.stream(n, rng)
        size = min(n, study.chunk_size)
        return (self._sobol.follow_on(size) for _ in range(n // size))

    def step(self, k: int, plan: Plan, batch: Batch) -> Step:
        """ε and μ, after learning from `batch`."""
        size = self.batch_size(k)
        length = self.epoch_length
        exact = is_whole_table(self.study, size)
        mu = self._price_steps.mu(plan.price(), batch.shed, exact)
        if k % length == 0 and k > length:  # the first epoch goes one way because it starts far off
            self.plan_steps.hasten(length)
        start, prices = self.plan_steps.learn(plan, batch, exact)
        batch = batch._replace(prices=prices)
        forget = max(k - 2 * length, k // 3)  # early on, the first third is still on its way
        return Step(start, batch, self.plan_steps.epsilon, mu, weight=size, forget=forget)


def is_whole_table(study: Study, size: int) -> bool:
    """Whether the study draws from a table of at most `size` scenarios. That has no noise."""
    return isinstance(study.sampler, Resampler) and size >= len(study.sampler.scenarios)
