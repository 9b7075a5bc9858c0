"""From a policy that has settled to an answer: ν is corrected, and the accuracy is checked.

An epoch's few days leave ν a little off. So a large sample measures the policy's ELNS, and (8)
moves ν to where that meets η. p0 and g stay as they are.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mgtutor.base.estimates import Estimate
from mgtutor.day.rules.estimator import Estimator
from mgtutor.day.rules.step_sizes import Epoch, scaled_price
from mgtutor.rules.options import SaOptions
from mgtutor.storage import Policy

_FIRST_UNITS = 4  # of days for the ELNS. The estimator takes more where these are too few.
_MOST_CORRECTION = 1.25  # a larger change in ν would call for another p0 and g too
_MOST_TRIALS = 6  # of ν in that narrow range. Each costs a backward pass and a unit of days.
_NEAR_ENOUGH = 0.1  # of the error allowed in ELNS: the search for ν ends there
_TRUSTED = 0.5  # of that error: a larger correction is measured again on fresh days

_MORE_DAYS = "Raise max_scenarios, or ask for less accuracy."
_UNSETTLED = "The cost did not settle in as many epochs as SA allows. A larger gap accepts that."
_JUMP = (
    "The ELNS may jump as nu changes. A larger prices.shedding smooths that, and a larger gap or "
    "elns_error accepts it."
)


class Review(NamedTuple):
    """How an epoch's average does on the common days."""

    epoch: Epoch
    policy: Policy
    cost: float
    elns: float
    cost_scale: float  # what a gap is a share of
    change: (
        float  # in cost since an epoch with larger steps, as a share; infinite if there was none
    )
    descent: float  # the share of the cost that the epoch's later iterates still gained

    def has_settled(self, gap: float) -> bool:
        """Whether neither smaller steps nor more of them gain more than the share `gap`."""
        return self.change <= gap and self.descent <= gap


class Answer(NamedTuple):
    """A policy that SA could return."""

    policy: Policy
    elns: Estimate
    miss: float  # ELNS/η − 1. With ν = 0 only an excess counts.
    change: float  # as in its review
    nu_half_width: float
    advice: str  # what to do for the accuracy that it lacks, or "" if there is none

    @property
    def converged(self) -> bool:
        """Whether it is as accurate as was asked."""
        return not self.advice


class _Correction(NamedTuple):
    policy: Policy
    elns: Estimate
    response: float  # how fast the ELNS falls as ν rises


def answer_from(review: Review, estimator: Estimator, options: SaOptions) -> Answer:
    """The reviewed policy with its ν corrected, and whether it is as accurate as was asked."""
    day = estimator.day
    eta = day.elns_limit
    policy = review.policy
    elns = estimator.elns(policy, _FIRST_UNITS)
    nu_half_width = 0.0
    limit_is_slack = policy.nu == 0 and elns.high < eta
    if not limit_is_slack:
        correction = _corrected(review, elns, estimator, options.elns_error * eta)
        policy = correction.policy
        elns = correction.elns
        nu_half_width = _nu_half_width(review, correction, eta)

    miss = elns.mean / eta - 1
    if policy.nu == 0:
        miss = max(miss, 0)
    # Shedding less than η allows is safe, but each unit of that costs about ν.
    wasted = policy.price() * day.duration * (eta - elns.high) / review.cost_scale
    misses_limit = miss > options.elns_error or wasted > options.gap
    has_settled = review.has_settled(options.gap)
    is_noisy = elns.half_width > options.elns_error * eta and not limit_is_slack

    advice = ""
    if is_noisy or (estimator.is_spent and (misses_limit or not has_settled)):
        advice = _MORE_DAYS
    elif misses_limit:
        advice = _JUMP
    elif not has_settled:
        advice = _UNSETTLED
    return Answer(policy, elns, miss, review.change, nu_half_width, advice)


def _corrected(
    review: Review, elns: Estimate, estimator: Estimator, allowed_error: float
) -> _Correction:
    """Problem (8) near the reviewed ν, at which a large sample gave this `elns`."""
    eta = estimator.day.elns_limit
    nu = review.policy.price()
    policy_at = {nu: review.policy}
    elns_at = {nu: elns.mean}

    def excess(price: float) -> float:
        """ELNS − η at another ν. The common days show by what factor the ELNS differs there."""
        if price not in elns_at:
            policy_at[price] = estimator.policy(replace(review.policy, nu=price))
            common = estimator.on_common_days(policy_at[price]).elns
            elns_at[price] = common * elns.mean / review.elns if review.elns else common
        over = elns_at[price] - eta
        return over if abs(over) > _NEAR_ENOUGH * allowed_error else 0.0

    def badness(price: float) -> float:
        """How far the ELNS is from η. To break the limit is twice as bad as to stay under it."""
        over = elns_at[price] - eta
        return 2 * over if over > 0 else -over

    must_rise = elns.mean > eta or nu == 0
    far = scaled_price(estimator.day, nu, _MOST_CORRECTION if must_rise else 1 / _MOST_CORRECTION)
    best = nu
    if excess(nu) * excess(far) < 0:  # η lies between the two. If not, it is x that must move.
        brentq(excess, nu, far, maxiter=_MOST_TRIALS, disp=False)  # its trials fill `elns_at`
        best = min(elns_at, key=badness)
    response = abs((elns_at[far] - elns.mean) / (far - nu))

    if abs(elns_at[best] - elns.mean) > _TRUSTED * allowed_error:
        elns = estimator.elns(policy_at[best], _FIRST_UNITS)
    else:
        elns = replace(elns, mean=elns_at[best])
    return _Correction(policy_at[best], elns, response)


def _nu_half_width(review: Review, correction: _Correction, eta: float) -> float:
    """How far off ν may be: by what would undo the ELNS's error, and by how far it still moved."""
    nu = correction.policy.price()
    corrected_by = abs(nu - review.policy.price())
    if review.epoch.step == 0 and corrected_by == 0:  # a QP gave it exactly
        return 0.0
    elns_error = correction.elns.half_width + abs(correction.elns.mean - eta)
    to_undo = elns_error / correction.response if correction.response else np.inf
    moved = 2 * review.epoch.nu_deviation() + corrected_by
    half_width = float(np.hypot(to_undo, moved))
    return half_width if half_width < 2 * nu else np.inf  # a wider one says nothing of ν
