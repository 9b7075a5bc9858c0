"""The default step rule: growing batches, a matrix for ε, and a μ in proportion to ν.

After each step it asks Kesten's (1958) question, with a test for noise: is the new slope against
the step just taken, or still strongly with it? The first means that the step overshot and the
second that it was timid. The constants say how hard to react. They are heuristics, not theory.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.fast.dispatch import Batch
from mgtutor.first_stage import Plan
from mgtutor.scenarios import Resampler, Scenarios, SobolBatches
from mgtutor.steps import Step
from mgtutor.study import Study

SIGNIFICANT = 2.0  # standard errors
_LEAST_SPREAD = 0.05  # in typical powers
_TINY = 1e-16  # keeps a step of no length, or a ν of 0, from dividing by zero


class Adaptive:
    """Runs in stages, and doubles the batch after each: noise then falls while steps stay long.

    The answer is the average of the last two stages, as in Polyak and Juditsky (1992).
    """

    SHORTEST, LONGEST = 12, 16  # iterations in a stage

    def __init__(self, study: Study, first_batch: int) -> None:
        self.study = study
        self.first_batch = first_batch
        # The matrix learns one direction a step, so each of the first generators adds a step.
        directions = len(study.microgrid.first_stage.bus) - 1
        self.stage_length = min(self.SHORTEST + directions, self.LONGEST)
        self._plan_steps = PlanSteps(study)
        self._price_steps = PriceSteps(study)
        self._sobol: SobolBatches | None = None

    def batch_size(self, k: int) -> int:
        """How many scenarios iteration `k` asks for."""
        return self.first_batch * 2 ** ((k - 1) // self.stage_length)

    def is_exact(self, size: int) -> bool:
        """Whether a batch of this size is the study's whole table, and so has no noise."""
        return is_whole_table(self.study, size)

    def draw(self, k: int, rng: np.random.Generator) -> Iterator[Scenarios]:
        """The batch of iteration `k`."""
        return self.scenarios(self.batch_size(k), rng)

    def scenarios(self, n: int, rng: np.random.Generator) -> Iterator[Scenarios]:
        """`n` scenarios, a power of two: Sobol points that go on from the last, if possible."""
        study = self.study
        size = min(n, self.study.chunk_size)
        sobol = self._sobol = self._sobol or study.sobol_batches(rng)
        if self.is_exact(n):
            return study.pilot.chunks(study.chunk_size)
        sizes = [size] * (n // size)
        return map(sobol.follow_on, sizes) if sobol else (study.sample(x, rng) for x in sizes)

    def step(self, k: int, plan: Plan, batch: Batch) -> Step:
        """ε and μ, after learning from `batch`."""
        exact = self.is_exact(size := self.batch_size(k))
        mu = self._price_steps.mu(plan.price(), batch.shed, exact)
        if k % self.stage_length == 0 and k > self.stage_length:  # the first stage finds the way
            self._plan_steps.hasten(self.stage_length)
        start, prices, epsilon = self._plan_steps.step(plan, batch, exact)
        forget = max(k - 2 * self.stage_length, k // 3)
        return Step(start, batch._replace(prices=prices), epsilon, mu, size, forget)


class PlanSteps:
    """A matrix ε = M⁻¹ for x = (p0, g): variable-metric SA, as in Sunehag and others (2009).

    One number cannot serve: moving energy from p0 to a generator hardly changes the real-time
    problem and needs long steps, while changing the total needs short ones. M learns the
    curvature of h by the two halves of a BFGS update, each only where the evidence is clear.
    """

    SHIFT_CURVATURE = 0.25  # the first guess for a shift between sources; the total's is 1
    MISJUDGED = 3  # a curvature this many times off lengthens the step, or takes it back
    SOFTENING = 0.6  # the share of M that a timid step removes in its direction
    LEAST_GROWTH, MOST_GROWTH = 2, 30  # of M in one step
    CRAWL, HASTE = 0.75, 0.9  # net over total movement in a crawl, and the share of M it removes
    FLATTEST, ROUNDING = 1e-6, 1e-7  # the least curvature in M, and the error of (9)'s prices

    def __init__(self, study: Study) -> None:
        self._power = supply_spread(study)
        self._price = study.microgrid.price_scale
        size = len(study.microgrid.first_stage.bus)
        self._metric = np.ones((size, size)) + self.SHIFT_CURVATURE * np.eye(size)
        self._last: tuple[Plan, Array] | None = None
        self._path: list[Array] = []

    def step(self, plan: Plan, batch: Batch, exact: bool) -> tuple[Plan, Array, Array]:
        """Where to step from, the prices there, and ε."""
        if self._last is None or not self._learn(*self._last, plan, batch, exact):
            self._last = plan, batch.prices
        start, prices = self._last
        self._path.append(start.x / self._power)
        epsilon = np.linalg.inv(self._metric) * self._power / self._price
        return replace(start, nu=plan.nu), prices, epsilon

    def hasten(self, steps: int) -> None:
        """Soften M along the last few `steps` if nearly all of them went the same way.

        A kink leaves M stiff. Once the plan is off it, noise in other directions hides each timid
        step from `_learn`, and only their sum shows the crawl.
        """
        moves = np.diff(self._path[-steps - 1 :], axis=0)
        expected = self._metric @ (net := moves.sum(0))
        along = moves @ expected
        if along.sum() > max(self.CRAWL * np.abs(along).sum(), self.FLATTEST * net @ net + _TINY):
            self._metric -= np.outer(expected, expected) / along.sum() * self.HASTE

    def _learn(self, last: Plan, last_prices: Array, plan: Plan, batch: Batch, exact: bool) -> bool:
        """Correct M. Returns whether the step went so far that it raised the cost."""
        moved = (plan.x - last.x) / self._power
        change = (last_prices.mean(0) - batch.prices.mean(0)) / self._price
        along = batch.prices @ moved / self._price
        sheds = batch.shed > 0
        margin = 0.0 if exact else SIGNIFICANT * along.std() / np.sqrt(len(along))
        # Where load is shed, prices also move with ν, which says nothing about curvature.
        highest = np.abs(batch.prices[sheds]).max(1, initial=plan.price() + _TINY)
        margin += abs((plan.price() - last.price()) * (along[sheds] / highest).sum()) / len(along)

        expected = self._metric @ moved
        predicted = moved @ expected
        observed = moved @ change
        curved = observed > self.ROUNDING
        flattest = self.FLATTEST * moved @ moved + _TINY
        if curved and observed - margin > predicted:
            growth = change @ np.linalg.solve(self._metric, change) / observed
            # Noise after a very short step looks like a kink, so a big change needs more proof.
            proven = (observed - 2 * margin) / max(predicted, _TINY)
            most = np.clip(proven, self.LEAST_GROWTH, self.MOST_GROWTH)
            self._metric += np.outer(change, change) / observed * min(1, most / growth)
        elif predicted > max(self.MISJUDGED * (observed + margin), flattest):
            self._metric -= np.outer(expected, expected) / predicted * self.SOFTENING
        return bool(curved and observed - margin > self.MISJUDGED * predicted)


class PriceSteps:
    """A μ that moves ν by a factor, exp(gain × (ELNS/η − 1)).

    ν runs from 0 to 100,000 across ordinary studies, so it has to move by factors. The gain
    shrinks when the excess changes sign and grows when it does not, after Plakhov and Cruz.
    """

    FIRST_GAIN = 0.25
    LEAST_GAIN = 1e-4
    MOST_GAIN = 8
    SHRINK = 0.5
    GROW = 1.4
    LONG_MOVE, LONGEST_MOVE = 0.1, 0.7  # of log ν
    TIMID = 2 / 3  # a step that leaves this share of the excess
    PATIENCE = 2  # timid steps before the gain grows
    MEMORY = 0.7  # what is left, after a batch, of the weight of earlier shortfalls
    OFFSET, HIGHEST = 0.1, 1e7  # in typical prices. The offset lets ν reach 0, and leave it.

    def __init__(self, study: Study) -> None:
        self._eta = study.elns_limit
        self._price = study.microgrid.price_scale
        self._gain = self.FIRST_GAIN
        self._moments = np.zeros(2)
        self._last_excess = self._last_move = self._side = 0.0
        self._timid_steps = 0
        self._patience = self.PATIENCE

    def mu(self, nu: float, shed: Array, exact: bool) -> float:
        """μ, from the total `shed` in each scenario of a batch."""
        # A batch may hold no shedding at all. So its noise is judged as if ELNS were η, with the
        # typical size of a shortfall remembered from earlier batches.
        if shed.any():
            self._moments = self.MEMORY * self._moments + np.array([shed.sum(), shed @ shed])
        size = self._moments[1] / self._moments[0] if self._moments[0] else self._eta
        noise = 0.0 if exact else SIGNIFICANT * np.sqrt(max(size / self._eta - 1, 0) / len(shed))
        slope = shed.mean() - self._eta
        excess = min(slope / self._eta, max(1, 2 * noise))  # capped, as a shortfall is at −1
        if abs(excess) > noise:
            self._adapt(excess)
        move = np.clip(self._gain * excess / (1 + noise**2), -self.LONGEST_MOVE, self.LONGEST_MOVE)
        room = self.HIGHEST * self._price - nu
        rise = min((nu + self.OFFSET * self._price) * np.expm1(move), room)
        self._last_move = move
        self._last_excess = excess if nu + rise > 0 else 0.0
        return rise / slope if slope else 0.0

    def _adapt(self, excess: float) -> None:
        if excess * self._side < 0:
            # The plan follows ν with a lag, and the two can swing slowly together. Waiting
            # longer after each swing before the gain may grow again damps that.
            self._gain = max(self._gain * self.SHRINK, self.LEAST_GAIN)
            self._timid_steps = 0
            self._patience = self._patience + self.PATIENCE
        elif np.sign(excess) * self._last_move < -self.LONG_MOVE:
            self._gain *= self.SHRINK  # a long step, taken on noise alone, went too far
        elif abs(excess) > self.TIMID * abs(self._last_excess) > 0:
            self._timid_steps += 1
            if self._timid_steps > self._patience:
                self._gain = min(self._gain * self.GROW, self.MOST_GAIN)
        self._side = np.sign(excess)


def supply_spread(study: Study) -> float:
    """How far supply may need to move: the net load's deviation, with a floor."""
    return max(float(study.pilot.net_load.std()), _LEAST_SPREAD * study.microgrid.power_scale)


def is_whole_table(study: Study, size: int) -> bool:
    """Whether the study draws from a table of at most `size` scenarios."""
    return isinstance(study.sampler, Resampler) and size >= len(study.sampler.scenarios)
