"""What is known at the end of a step and bears on later ones, as a small Markov chain.

Its state is whether the connection is down, and one forecast error: that of the net load in the
steps to come, as far as the errors seen so far foretell it. With one random device that loses
nothing. With several it is the one weighted sum of their errors that matters most.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, IntArray
from mgtutor.day.distributions import DayDistributions
from mgtutor.scenarios import Scenarios

# The error is rounded to so many nodes, a fifth of a standard deviation apart.
_NODES = 41
_WIDEST = 4.0  # in standard deviations. An error beyond it comes once in 16,000 steps.
_REACH = 4.5  # how far out a step's scenarios are drawn: a little beyond the last node
_NARROWEST = 0.1  # a transition's deviation, so that some scenarios fall within it


class Transitions(NamedTuple):
    """n scenarios of a step, the state that each leads to, and its chance from each state."""

    scenarios: Scenarios
    state: IntArray  # (n,)
    chances: Array  # (states, n)
    offset: Array  # (n,): a uniform number for each, which is independent of the rest


@dataclass(frozen=True, eq=False)
class Chain:
    """The states of a day with these `distributions`: every error node up, then every one down."""

    distributions: DayDistributions

    @cached_property
    def nodes(self) -> Array:
        """The values that the error is rounded to. Errors that do not persist need only one."""
        model = self.distributions
        persists = model.correlation > 0 and model.sensitivity.size
        return np.linspace(-_WIDEST, _WIDEST, _NODES) if persists else np.zeros(1)

    @property
    def sides(self) -> int:
        """2 if the connection can fail, or else 1."""
        return 2 if self.distributions.outages.chance > 0 else 1

    @property
    def states(self) -> int:
        """How many states there are."""
        return self.sides * len(self.nodes)

    @property
    def dimension(self) -> int:
        """How many uniform numbers `transitions` takes for each scenario."""
        return 2 + self.distributions.sensitivity.shape[1] + len(self.distributions.random_prices)

    @cached_property
    def _weights(self) -> Array:
        """Those of the errors in the sum after each step, scaled to give it a variance of 1."""
        model = self.distributions
        weights = np.zeros(model.sensitivity.shape)
        for t in range(len(weights) - 1, 0, -1):
            weights[t - 1] = model.sensitivity[t] + model.correlation * weights[t]
        deviation = np.sqrt(np.vecdot(weights, weights @ model.covariance))[:, None]
        return weights / np.where(deviation > 1e-100, deviation, np.inf)

    def state(self, t: int, outage: BoolArray, errors: Array) -> IntArray:
        """The state after step `t` of each day."""
        last = len(self.nodes) - 1
        error = self._weights[t] @ errors
        node = np.rint((error / _WIDEST + 1) * last / 2).clip(0, last).astype(np.intp)
        return np.where(outage, node + self.states - len(self.nodes), node)

    def transitions(self, t: int, uniform: Array) -> Transitions:
        """Scenarios of step `t`, one for each column of `uniform` and each side of the connection.

        They are spread evenly over the error of the net load, so the rare ones are well covered.
        All states share them, each with its own weights: the stochastic mesh of Broadie and
        Glasserman (2004).
        """
        model = self.distributions
        weights = self._weights[t - 1]
        n = uniform.shape[1]
        (net_error, offset), errors, prices = np.split(uniform, [2, 2 + len(weights)])

        # Draw all the errors, and then shift them so that their weighted sum is `net_error`.
        net_error = _REACH * (2 * net_error - 1)
        errors = model.errors(errors)
        errors += np.outer(model.covariance @ weights, net_error - weights @ errors)

        # From each node, a scenario's chance is in proportion to the AR(1) density of its error.
        rounding = np.ptp(self.nodes[:2]) ** 2 / 12  # adds this variance, so the step has less
        variance = max(1 - model.correlation**2 - rounding, _NARROWEST**2)
        if not weights.any():  # then the error tells nothing, and all scenarios count alike
            variance = np.inf
        distance = (net_error - model.correlation * self.nodes[:, None]) ** 2 / (2 * variance)
        chances = np.exp(distance.min(1, keepdims=True) - distance)
        chances /= chances.sum(1, keepdims=True)

        # The same scenarios serve with the connection up, and again with it down.
        sides = self.sides
        down = np.arange(sides * n) >= n
        errors = np.tile(errors, sides)
        return Transitions(
            scenarios=model.scenarios(t, errors, np.tile(prices, sides), down),
            state=self.state(t, down, errors),
            chances=np.kron(model.outages.transitions[:sides, :sides], chances),
            offset=np.tile(offset, sides),
        )
