"""What a step rule and a stopping rule are, and the paper's two step rules.

The default rules, which tune themselves, are in the folder `rules`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.fast.dispatch import Batch
from mgtutor.first_stage import Plan
from mgtutor.results.solution import Run
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study


class Step(NamedTuple):
    """The arguments of one `sa_step`, and the place of its result in the average."""

    plan: Plan  # the latest iterate, unless the rule takes the last step back
    batch: Batch
    epsilon: float | Array
    mu: float
    weight: float = 1.0
    forget: int = 0  # how many of the first iterates the average leaves out


class StepRule(Protocol):
    """Chooses the scenarios and the step sizes of iteration k = 1, 2, …"""

    def draw(self, k: int, rng: np.random.Generator) -> Iterable[Scenarios]:
        """The iteration's scenarios, in one or more chunks."""

    def step(self, k: int, plan: Plan, batch: Batch) -> Step:
        """The step to take, now that those scenarios have been dispatched at `plan`."""


StopRule = Callable[[Run], tuple[bool, str] | None]
"""Gives None to go on. To stop, it says whether the run converged, and what it reached."""


@dataclass(frozen=True)
class PaperSteps:
    """The paper's rules: steps that are constant or divided by √k, on independent scenarios.

    Constant steps average every iterate. Diminishing ones weigh the last half by their steps.
    """

    study: Study
    epsilon: float
    mu: float
    batch: int = 1
    constant: bool = False

    def draw(self, k: int, rng: np.random.Generator) -> list[Scenarios]:
        """`batch` fresh scenarios."""
        return [self.study.sample(self.batch, rng)]

    def step(self, k: int, plan: Plan, batch: Batch) -> Step:
        """ε and μ at iteration `k`."""
        if self.constant:
            return Step(plan, batch, self.epsilon, self.mu)
        decay = 1 / np.sqrt(k)
        return Step(plan, batch, self.epsilon * decay, self.mu * decay, weight=decay, forget=k // 2)
