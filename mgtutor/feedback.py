"""Feedback: iteration (13a), driven by the load that was really shed.

A plan meets η on simulated days, and real ones may shed more. Summed over real periods, the steps
of (13a) raise ν by μ times the debt: all that was shed, less all that was promised. That price
keeps the promise in the long run. A cap on each period keeps it at every date on the way.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

_DOUBLINGS = 20
_HALVINGS = 12


@dataclass(frozen=True)
class Feedback:
    """The account of a promise to shed at most `limit` a period, on average.

    Attributes
    ----------
    limit : float
        η.
    debt : float
        What has been shed so far, less what was promised. Below 0 it is a credit.
    reserve : float
        The credit to aim for, in periods of η. It is what a price spike can be met from.

    Examples
    --------
    >>> account = Feedback(limit=1.0, reserve=10).after(0.0).after(0.5)
    >>> account.debt, account.allowed, account.price(nu=60.0, scale=40.0)
    (-1.5, 2.5, 145.0)
    """

    limit: float
    debt: float = 0.0
    reserve: float = 168.0

    def after(self, shed: float) -> "Feedback":
        """The account one period later."""
        return replace(self, debt=self.debt + shed - self.limit)  # (12a), as it really was

    @property
    def allowed(self) -> float:
        """The most that this period can shed and leave no debt."""
        return max(self.limit - self.debt, 0.0)

    def price(self, nu: float, scale: float) -> float:
        """A plan's `nu`, moved by (13a). `scale` is a typical price, so that a ν of 0 moves too."""
        aim = self.reserve * self.limit
        mu = (nu + scale) / aim
        return max(nu + mu * (self.debt + aim), 0.0)  # (13a)

    def capped_price(
        self, nu: float, scale: float, shed_at: Callable[[float | None], float]
    ) -> float | None:
        """`price`, raised as far as is needed for this period to shed no more than is `allowed`.

        ``shed_at(price)`` is what the period would shed. As in a `Plan`, a price of None sheds as
        little as possible, and that is the answer if no price is high enough.
        """
        low = self.price(nu, scale)
        if shed_at(low) <= self.allowed:
            return low
        if shed_at(None) >= self.allowed:
            return None
        for doubling in range(_DOUBLINGS):
            high = low + scale * 2**doubling
            if shed_at(high) <= self.allowed:
                break
        else:
            return None
        for _ in range(_HALVINGS):  # `high` stays on the safe side, even where shedding jumps
            middle = (low + high) / 2
            low, high = (low, middle) if shed_at(middle) <= self.allowed else (middle, high)
        return high
